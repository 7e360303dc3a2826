package explain

import (
	"cmp"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
)

// finding is a change that chance does not explain.
type finding struct {
	kind Kind
	// service is the one to blame, which for a call may be the callee.
	service model.ServiceID
	// It comes from a feature or a timing.
	feature *feature
	timing  *timing
	shift
	// before and after are a timing's typical values.
	before, after float64
	// harm is how much the change matters to a trace that has it, from 0 to 1.
	harm float64
	// affected are the period's traces that show it.
	affected []hit
	// beganEarlier is set where the end of the baseline was counted with the period.
	beganEarlier bool
	isVictim     bool
	score        float64
}

// shift is how many of how many traces show something, in the baseline and in the period.
type shift struct {
	hits, of [2]int
	// magnitude is the further surprise at how far beyond the baseline the hits lie.
	magnitude float64
}

func (s shift) share(side int) float64 { return float64(s.hits[side]) / float64(max(s.of[side], 1)) }

// effect is the part of the greater share that the other lacks: 1 for what is wholly new, or wholly gone.
func (s shift) effect() float64 {
	return math.Abs(s.share(current)-s.share(baseline)) / max(s.share(current), s.share(baseline), math.SmallestNonzeroFloat64)
}

func (s shift) surprise() float64 {
	return aggregate.Surprise(s.share(baseline), float64(s.of[baseline]), s.share(current), float64(s.of[current])) + s.magnitude
}

// isReal asks for a share that has doubled or halved, since the mix of traffic moves any a little.
func (s shift) isReal() bool {
	return s.of[baseline] > 0 && s.of[current] > 0 && s.effect() >= 0.5 && s.surprise() >= aggregate.LeastSurprise
}

// The harm of what takes no time. An error's is 1, and that of something missing is how surely it used to follow.
const (
	harmOfWarning = 0.5
	harmOfNovelty = 0.25
	leastHarm     = 0.1
)

func (s *study) findings() (findings []*finding) {
	for _, t := range s.timingList {
		findings = append(findings, s.slowdown(t))
	}
	for _, f := range s.featureList {
		findings = append(findings, s.change(f))
	}
	tried := s.countTrials()
	findings = slices.DeleteFunc(findings, func(f *finding) bool {
		// The more measures of a kind there are, the further chance takes one of them.
		return f == nil || f.harm < leastHarm || f.surprise() < 3*math.Log(tried[familyOf(f.timing, f.feature)])
	})
	named := map[*measures]int{}
	for _, f := range findings {
		if f.kind == Errors && f.feature.failure != anyFailure {
			named[f.feature.of] += f.hits[current]
		}
	}
	findings = slices.DeleteFunc(findings, func(f *finding) bool {
		return f.kind == Errors && f.feature.failure == anyFailure && 2*named[f.feature.of] >= f.hits[current]-f.hits[baseline]*f.of[current]/f.of[baseline]
	})
	for _, f := range findings {
		// The root of the G statistic is in standard deviations.
		f.score = f.harm * f.effect() * math.Sqrt(f.surprise())
	}
	return findings
}

// family is measures of one kind.
type family struct {
	timing    Kind
	isTrouble bool
}

func familyOf(t *timing, f *feature) family {
	if t != nil {
		return family{timing: t.kind}
	}
	return family{isTrouble: f.isTrouble()}
}

// countTrials counts the measures that have enough traces to pass by chance.
func (s *study) countTrials() map[family]float64 {
	tried := map[family]float64{}
	count := func(of family, traces [2]int, hits int) {
		// At best, all hits or all others lie on the smaller side.
		rarer, small := min(hits, traces[0]+traces[1]-hits), min(traces[0], traces[1])
		if (shift{hits: [2]int{0, min(rarer, small)}, of: [2]int{max(traces[0], traces[1]), small}}).isReal() {
			tried[of]++
		}
	}
	for _, t := range s.timingList {
		traces := [2]int{len(t.samples[baseline]), len(t.samples[current])}
		count(familyOf(t, nil), traces, (traces[0]+traces[1])/2)
	}
	for _, f := range s.featureList {
		own := f.shift()
		count(familyOf(nil, f), own.of, own.hits[baseline]+own.hits[current])
	}
	return tried
}

func (f *feature) isTrouble() bool {
	return f.failure != "" || f.pattern != nil && f.pattern.severity >= warning
}

func (f *feature) shift() (s shift) {
	for side := range s.hits {
		s.hits[side], s.of[side] = min(len(f.hits[side]), len(f.parent.hits[side])), len(f.parent.hits[side])
	}
	return s
}

func (s *study) change(f *feature) *finding {
	found := &finding{service: f.of.service, feature: f, shift: f.shift(), affected: f.hits[current]}
	if !found.isReal() {
		return nil
	}
	isRise, isTrouble := found.share(current) > found.share(baseline), f.isTrouble()
	switch {
	case isRise && f.failure != "":
		found.kind, found.harm, found.service = Errors, 1, s.blameForFailure(found)
	case isRise && f.number.digits != "", !isRise && (isTrouble || f.isDisplaced() || s.wasPartOfTrouble(f)):
		return nil
	case isRise && f.call != nil && f.call.callee != nil:
		return nil // the same call as ever, which nobody answers now
	case f.pattern != nil && !isTrouble && (len(s.periods[baseline].lines) == 0 || f.of.name == "" && f.parent == f.of.logged):
		return nil // logs were turned on, or a service's work comes and goes
	case isRise && isTrouble:
		if found.kind, found.harm = LogsNew, 1; f.pattern.severity == warning {
			found.harm = harmOfWarning
		}
	case isRise && found.hits[baseline] == 0 && f.call != nil:
		p := s.periods[current]
		found.kind = CallsNew
		for _, each := range found.affected {
			found.harm += p.partOfTrace(each.node, float64(p.Nodes[each.node].Duration)) / float64(len(found.affected))
		}
		// What is new in few traces is more likely another kind of request than another way to serve it.
		found.harm = max(found.harm, harmOfNovelty) * found.share(current)
	case isRise && found.hits[baseline] == 0:
		found.kind, found.harm = LogsNew, harmOfNovelty*found.share(current)
	case !isRise:
		found.kind, found.harm, found.affected = LogsMissing, found.share(baseline), without(f.parent.hits[current], f.hits[current])
		if f.call != nil {
			found.kind = CallsMissing
		}
	}
	return found
}

var warning = model.Level{Number: plog.SeverityNumberWarn}.Range()

// isDisplaced reports whether a feature's place was taken by its like, as when users ask for other things.
// New words or calls in its place are a change of behaviour, but a new number is just the next one.
func (f *feature) isDisplaced() bool {
	own, taken := f.shift(), 0.0
	for _, other := range f.parent.children {
		isLike := other.failure == "" && (other.number.digits == "") == (f.number.digits == "") && other.number.place == f.number.place
		if theirs := other.shift(); isLike && (theirs.hits[baseline] > 0 || other.number.digits != "") {
			taken += max(theirs.share(current)-theirs.share(baseline), 0)
		}
	}
	return taken >= (own.share(baseline)-own.share(current))/2
}

// wasPartOfTrouble reports whether a feature came mostly with errors of its service, as a rollback does. Its going is good news.
func (s *study) wasPartOfTrouble(f *feature) bool {
	rest := f.hits[baseline]
	for _, other := range slices.Concat(f.of.logged.children, s.measuresOf(operation{service: f.of.service}).runs.children) {
		if other.failure != "" || other.pattern != nil && other.pattern.severity > warning {
			rest = without(rest, other.hits[baseline])
		}
	}
	return 10*len(rest) < len(f.hits[baseline])
}

// without needs both lists in the order of their traces.
func without(all, some []hit) []hit {
	return slices.DeleteFunc(slices.Clone(all), func(each hit) bool {
		_, found := slices.BinarySearchFunc(some, each, func(a, b hit) int { return cmp.Compare(a.trace, b.trace) })
		return found
	})
}

// blameForFailure blames a callee that used to answer a call which now fails with no span of its.
func (s *study) blameForFailure(found *finding) model.ServiceID {
	p, node := s.periods[current], found.example().node
	if op := s.operations[p.ClassOf(node).operation]; op.callee != nil && op.peer != "" && len(p.served(node)) == 0 {
		return op.callee.service
	}
	return found.service
}

// example is a typical one of the affected traces.
func (f *finding) example() hit { return f.affected[len(f.affected)/2] }
