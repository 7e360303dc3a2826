package meter

import (
	"iter"
	"maps"
	"math"
	"slices"
	"time"
)

const (
	// MaxBounds is the size of a Grid at most. Values from 1 to 500,000 then keep buckets that are 4.4% wide.
	MaxBounds = 320
	// A grid that has been rounded has 2^scale bounds between two powers of two.
	finestScale = 8
)

// Grid gathers the upper bounds of histograms, so that all can be counted on the same ones.
// Those of an exponential histogram change from sample to sample.
type Grid struct {
	bounds map[float64]bool
	// roundings counts how often there were too many.
	roundings int
}

// Add takes the samples' bounds in.
func (g *Grid) Add(samples []Sample) {
	if g.bounds == nil {
		g.bounds = map[float64]bool{}
	}
	for i, sample := range samples {
		if i > 0 && slices.Equal(sample.Bounds, samples[i-1].Bounds) {
			continue
		}
		for _, bound := range sample.Bounds {
			g.add(bound)
		}
		g.shrink()
	}
}

func (g *Grid) shrink() {
	for len(g.bounds) >= MaxBounds {
		finer := g.bounds
		g.bounds = map[float64]bool{}
		g.roundings++
		for bound := range finer {
			g.add(bound)
		}
	}
}

// add keeps a bound, or once there were too many, its neighbours among those of an exponential histogram.
func (g *Grid) add(bound float64) {
	switch {
	case !isFinite(bound) || g.bounds[bound]:
	case g.roundings == 0 || bound == 0:
		g.bounds[bound] = true
	default:
		const slack = 1e-6
		scale := finestScale + 1 - g.roundings
		index := math.Ldexp(math.Log2(math.Abs(bound)), scale)
		for _, whole := range []float64{math.Floor(index + slack), math.Ceil(index - slack)} {
			if rounded := math.Exp2(math.Ldexp(whole, -scale)); !math.IsInf(rounded, 0) {
				g.bounds[math.Copysign(rounded, bound)] = true
			}
		}
	}
}

// Bounds are in order, and end with +Inf.
func (g *Grid) Bounds() []float64 { return append(slices.Sorted(maps.Keys(g.bounds)), math.Inf(1)) }

// Totals gives a series as Prometheus has it: deltas become running totals, and a histogram's Amounts
// count the observations up to each of the bounds. Each sample is valid until the next.
func (s Series) Totals(bounds []float64, until time.Time) iter.Seq[Sample] {
	if s.IsDelta {
		return accumulate(s.Samples, bounds, until)
	}
	if s.Kind != KindHistogram {
		return slices.Values(s.Samples)
	}
	return func(yield func(Sample) bool) {
		counts := make([]float64, len(bounds))
		for i, sample := range s.Samples {
			// Only gains are spread over the bounds. A count would otherwise fall when the buckets change, which reads as a restart.
			gained := sample.Reading
			if i > 0 {
				gained = gained.since(s.Samples[i-1].Reading, true)
			}
			if gained.Value == sample.Value {
				clear(counts)
			}
			gained.countInto(bounds, counts)
			if sample.Bounds, sample.Amounts = bounds, counts; !yield(sample) {
				return
			}
		}
	}
}

// accumulate gives the total at the end of each minute, from a zero before the first. Senders leave out a delta
// of zero, so the total stands through a silence, and for Lookback after the last sample.
func accumulate(samples []Sample, bounds []float64, until time.Time) iter.Seq[Sample] {
	return func(yield func(Sample) bool) {
		if len(samples) == 0 {
			return
		}
		total, rest := Reading{Bounds: bounds, Amounts: make([]float64, len(bounds))}, samples
		if slices.ContainsFunc(samples, func(s Sample) bool { return s.Total != nil }) {
			total.Total = new(0.0)
		}
		last := min(minuteOf(samples[len(samples)-1].Time)+longestBridge, minuteOf(until))
		for at := minuteOf(samples[0].Time); at <= last; at++ {
			for ; len(rest) > 0 && minuteOf(rest[0].Time) < at; rest = rest[1:] {
				total.add(rest[0].Reading)
			}
			if !yield(Sample{time.Unix(int64(at)*60, 0), total}) {
				return
			}
		}
	}
}

func (r *Reading) add(delta Reading) {
	if isFinite(delta.Value) {
		r.Value += delta.Value
	}
	if delta.Total != nil && isFinite(*delta.Total) {
		*r.Total += *delta.Total
	}
	delta.countInto(r.Bounds, r.Amounts)
}

func isFinite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }

// countInto adds the observations up to each bound. A bound inside a bucket takes its share, as a percentile does.
func (r Reading) countInto(bounds, counts []float64) {
	var below float64
	next := 0
	for i, bound := range bounds {
		for ; next < len(r.Bounds) && r.Bounds[next] <= bound; next++ {
			below += r.Amounts[next]
		}
		count := below
		if math.IsInf(bound, 1) {
			count = max(below, r.Value) // a histogram need not have buckets
		} else if next < len(r.Bounds) {
			if b, known := bucketAt(r.Bounds, next); known && b.lower < bound && bound < b.upper {
				count += r.Amounts[next] * (bound - b.lower) / (b.upper - b.lower)
			}
		}
		counts[i] += count
	}
}
