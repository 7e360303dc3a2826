package explain

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// slowdown gives nil if a timing has not grown.
func (s *study) slowdown(t *timing) *finding {
	before, after := t.samples[baseline], t.samples[current]
	if len(before) == 0 || len(after) == 0 {
		return nil
	}
	values := [2][]float64{sortedValues(before), sortedValues(after)}
	found, threshold := t.exceedance(values)
	if found == nil {
		// An alarm, and whoever drags a range, comes late. So the baseline may end in a run of traces that are as slow already.
		slow, p := quantile(values[current], 0.1)/2, s.periods[baseline]
		lastQuick := int64(math.MinInt64)
		for _, each := range before {
			if float64(each.value) < slow {
				lastQuick = max(lastQuick, p.Nodes[each.node].Start)
			}
		}
		isLate := func(each sample) bool { return p.Nodes[each.node].Start > lastQuick }
		early := slices.DeleteFunc(slices.Clone(before), isLate)
		if len(early) == 0 || len(before)-len(early) < shortestRun {
			return nil
		}
		late := slices.DeleteFunc(slices.Clone(before), func(each sample) bool { return !isLate(each) })
		if found, threshold = t.exceedance([2][]float64{sortedValues(early), sortedValues(slices.Concat(late, after))}); found == nil {
			return nil
		}
		found.beganEarlier = true
	}
	s.weigh(found, threshold)
	return found
}

// shortestRun is how many slow traces are more than a mishap.
const shortestRun = 3

func sortedValues(samples []sample) []float64 {
	values := make([]float64, len(samples))
	for i, each := range samples {
		values[i] = float64(each.value)
	}
	slices.Sort(values)
	return values
}

func quantile(sorted []float64, q float64) float64 { return sorted[int(q*float64(len(sorted)))] }

// exceedance counts the traces above a threshold. It tries three, so that it sees a change in all traces as well as one in a few.
func (t *timing) exceedance(values [2][]float64) (found *finding, threshold float64) {
	for _, q := range []float64{0.5, 0.9, 0.99} {
		usual := quantile(values[baseline], q)
		limit := max(1.5*usual, usual+float64(time.Millisecond))
		if t.kind == CallsNew {
			limit = 2*usual + 2
		}
		var over shift
		for side, sorted := range values {
			under, _ := slices.BinarySearch(sorted, limit)
			over.hits[side], over.of[side] = len(sorted)-under, len(sorted)
		}
		if over.hits[current] >= shortestRun && over.of[baseline] >= 10 {
			// Even where times have a tail as heavy as 1/x, a few traces are seldom all many times slower than any before.
			typical, slowest := quantile(values[current][over.of[current]-over.hits[current]:], 0.5), max(slices.Max(values[baseline]), limit)
			over.magnitude = 2 * shortestRun * max(math.Log(typical/(3*slowest)), 0)
		}
		if over.share(current) > over.share(baseline) && over.isReal() && (found == nil || over.surprise() > found.surprise()) {
			found, threshold = &finding{kind: t.kind, service: t.of.service, timing: t, shift: over}, limit
			found.before, found.after = quantile(values[baseline], 0.5), quantile(values[current][over.of[current]-over.hits[current]:], 0.5)
		}
	}
	switch {
	case found == nil || t.kind != SelfTime:
	case t.of.isStatement:
		found.kind = Statement
	case t.of.isOutgoing:
		found.kind = CallTime
	}
	return found, threshold
}

// leastPartOfTrace leaves out what nobody feels.
const leastPartOfTrace = 0.05

// weigh lists the slow traces, and sets the harm by the part of their time that was added.
func (s *study) weigh(found *finding, threshold float64) {
	slow := slices.DeleteFunc(slices.Clone(found.timing.samples[current]), func(each sample) bool { return float64(each.value) < threshold })
	slices.SortFunc(slow, func(a, b sample) int { return cmp.Compare(a.value, b.value) })
	var part float64
	for _, each := range slow {
		found.affected = append(found.affected, each.hit)
		part += s.periods[current].partOfTrace(each.node, float64(each.cost)*(1-found.before/float64(each.value))) / float64(len(slow))
	}
	if part >= leastPartOfTrace {
		// A trace that takes a third longer is hurt more than a quarter as much as one that fails.
		found.harm = math.Sqrt(part)
	}
}

// partOfTrace tells how much some nanoseconds are of the time of the outermost request that waits for a node.
func (p *period) partOfTrace(node int32, nanoseconds float64) float64 {
	return min(nanoseconds/float64(max(p.Nodes[p.outermost(node)].Duration, 1)), 1)
}
