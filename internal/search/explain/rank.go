package explain

import (
	"cmp"
	"slices"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/forest"
)

// suspect is a service with its findings, the strongest first.
type suspect struct {
	findings []*finding
	score    float64
}

const (
	// mostCompared bounds the search for victims, which looks at every pair.
	mostCompared = 100
	// leastScore asks more evidence of a slighter change. Among a thousand measures, a few pass any test by chance.
	leastScore = 1.5
)

func strongestFirst(a, b *finding) int { return cmp.Compare(b.score, a.score) }

func (s *study) rank(findings []*finding) []*suspect {
	blameWires(findings)
	slices.SortStableFunc(findings, strongestFirst)
	findings = findings[:min(len(findings), mostCompared)]
	s.demoteVictims(findings)
	slices.SortStableFunc(findings, strongestFirst)

	var suspects []*suspect
	byService := map[model.ServiceID]*suspect{}
	for _, found := range findings {
		of := byService[found.service]
		if of == nil {
			of = new(suspect)
			byService[found.service], suspects = of, append(suspects, of)
		}
		of.add(found)
	}
	suspects = slices.DeleteFunc(suspects, func(s *suspect) bool { return s.score < leastScore })
	slices.SortStableFunc(suspects, func(a, b *suspect) int { return cmp.Compare(b.score, a.score) })
	return suspects
}

// add takes the findings strongest first. Times add up, but changes of behaviour mostly follow from the first.
func (s *suspect) add(f *finding) {
	if f.addsUp() || !slices.ContainsFunc(s.findings, func(earlier *finding) bool { return !earlier.addsUp() }) {
		s.score += f.score
	}
	// A failure says more than the calls and the lines that it cut off.
	if len(s.findings) > 0 && f.kind == Errors && (s.findings[0].kind == CallsMissing || s.findings[0].kind == LogsMissing) && 2*f.score >= s.findings[0].score {
		s.findings = slices.Insert(s.findings, 0, f)
	} else if !slices.ContainsFunc(s.findings, f.repeats) {
		s.findings = append(s.findings, f)
	}
}

func (f *finding) addsUp() bool { return f.timing != nil && !f.isVictim }

// repeats reports whether two findings are the same news, as the lines after an early return are.
func (f *finding) repeats(other *finding) bool {
	return f.kind == other.kind && f.feature != nil && other.feature != nil && f.feature.of == other.feature.of && f.kind != Errors && f.hits == other.hits
}

// blameWires gives a slow wire to the callee, unless the caller has more of them: then it is the caller that is short of CPU or network.
func blameWires(findings []*finding) {
	slow := map[model.ServiceID]int{}
	for _, f := range findings {
		if f.kind == WireTime {
			slow[f.timing.of.service]++
			slow[f.timing.callee.service]++
		}
	}
	for _, f := range findings {
		if f.kind == WireTime && slow[f.timing.callee.service] >= slow[f.timing.of.service] {
			f.service = f.timing.callee.service
		}
	}
}

// demoteVictims finds the findings that, in most of their traces, have another service's happening inside them.
// That one is then at least as strong as its victim was, and the victim half as strong.
func (s *study) demoteVictims(findings []*finding) {
	nodes, scores := make([]map[int32]int32, len(findings)), make([]float64, len(findings))
	for i, f := range findings {
		nodes[i], scores[i] = make(map[int32]int32, len(f.affected)), f.score
		for _, each := range f.affected {
			if each.node != forest.None {
				nodes[i][each.trace] = each.node
			}
		}
	}
	follows := func(victim, cause int) bool {
		const mostLookedAt = 200
		affected, inside, looked := findings[victim].affected, 0, 0
		for i := 0; i < len(affected); i, looked = i+1+len(affected)/mostLookedAt, looked+1 {
			if node, found := nodes[cause][affected[i].trace]; found && affected[i].node != forest.None && s.isInside(node, affected[i].node, findings[victim]) {
				inside++
			}
		}
		return 2*inside > looked
	}
	for victim, v := range findings {
		for cause, c := range findings {
			// A faint change that merely shares the traces must not take the place of a glaring one.
			if v.service != c.service && 3*scores[cause] >= scores[victim] && follows(victim, cause) && !follows(cause, victim) {
				v.isVictim, c.score = true, max(c.score, scores[victim])
			}
		}
	}
	for i, f := range findings {
		if f.isVictim {
			f.score = scores[i] / 2
		}
	}
}

// isInside reports whether a node can have caused what a finding shows at another.
func (s *study) isInside(inner, outer int32, of *finding) bool {
	p := s.periods[current]
	isBelow := inner == outer
	for above := range p.Above(inner) {
		isBelow = isBelow || above == outer
	}
	isDuring := p.Nodes[inner].Start >= p.Nodes[outer].Start && p.Nodes[inner].Start <= p.Nodes[outer].End()
	// A time of its own has the spans below it taken off already. It may still wait for one beside it.
	if of.timing != nil {
		return of.kind == SelfTime && isDuring && !isBelow
	}
	return isBelow || isDuring
}
