package profile

import (
	"slices"
	"strings"
	"time"
)

// segmentLabel is how the Go agent marks the samples of a request.
const segmentLabel = "traceSegmentID"

// The places of a Trace task's measures.
const (
	samplesAt = iota
	durationAt
)

func newRequestBuilder() *Builder {
	return NewBuilder(&Measure{Type: samplesMeasure, Unit: "count"}, &Measure{Type: "duration", Unit: "nanoseconds"})
}

// Snapshot is the stack of a request's thread at one moment.
type Snapshot struct {
	Segment  string
	Sequence int32
	Time     time.Time
	// Stack has a signature on each line, the outermost first.
	Stack string
}

// Period is a stretch of time, with both its ends.
type Period struct{ From, To time.Time }

// Join adds a period to others that are apart, as one with those that it overlaps.
func (p Period) Join(others []Period) (all []Period) {
	for _, other := range others {
		if other.To.Before(p.From) || other.From.After(p.To) {
			all = append(all, other)
			continue
		}
		if other.From.Before(p.From) {
			p.From = other.From
		}
		if other.To.After(p.To) {
			p.To = other.To
		}
	}
	return append(all, p)
}

// Without gives the parts of a period that none of the others covers.
func (p Period) Without(others []Period) (rest []Period) {
	for _, other := range slices.SortedFunc(slices.Values(others), func(a, b Period) int { return a.From.Compare(b.From) }) {
		if other.From.After(p.To) {
			break
		}
		if other.From.After(p.From) {
			rest = append(rest, Period{p.From, other.From})
		}
		if other.To.After(p.From) {
			p.From = other.To
		}
	}
	if p.From.Before(p.To) {
		rest = append(rest, p)
	}
	return rest
}

// Within makes a series of each period of each segment, from snapshots in the order of segment and sequence.
// A segment that has no entry in periods is one series.
func Within(snapshots []Snapshot, periods map[string][]Period) (series [][]Snapshot) {
	for len(snapshots) > 0 {
		length := 1
		for length < len(snapshots) && snapshots[length].Segment == snapshots[0].Segment {
			length++
		}
		segment := snapshots[:length]
		wanted, bounded := periods[segment[0].Segment]
		if snapshots = snapshots[length:]; !bounded {
			series = append(series, segment)
		}
		for _, period := range wanted {
			var taken []Snapshot
			for _, snapshot := range segment {
				if !snapshot.Time.Before(period.From) && !snapshot.Time.After(period.To) {
					taken = append(taken, snapshot)
				}
			}
			series = append(series, taken)
		}
	}
	return series
}

// FromSnapshots makes a profile of series of snapshots, each of one segment and in the order of sequence.
//
// The time between two consecutive snapshots goes to the frames that both have. That is SkyWalking's rule, and the
// reason for which lines are dropped here and not later: a function holds time that none of its lines does.
func FromSnapshots(series [][]Snapshot, byLine bool) *Profile {
	b, stacks := newRequestBuilder(), map[string]Stack{}
	locate := func(text string) Stack {
		if stacks[text] == nil {
			for _, signature := range slices.Backward(strings.Split(text, "\n")) {
				frame := ParseFrame(signature)
				if !byLine {
					frame.Line = 0
				}
				stacks[text] = append(stacks[text], b.Locate(frame))
			}
		}
		return stacks[text]
	}
	for _, snapshots := range series {
		var last Snapshot
		var lastStack Stack
		for _, snapshot := range snapshots {
			stack := locate(snapshot.Stack)
			b.Values(stack, "")[samplesAt]++
			if shared := outerPart(stack, lastStack); len(shared) > 0 && snapshot.Sequence == last.Sequence+1 {
				b.Values(shared, "")[durationAt] += int64(max(snapshot.Time.Sub(last.Time), 0))
			}
			last, lastStack = snapshot, stack
		}
	}
	return b.Profile
}

// outerPart gives the outer frames that two stacks share.
func outerPart(a, b Stack) Stack {
	shared := 0
	for shared < min(len(a), len(b)) && a[len(a)-1-shared] == b[len(b)-1-shared] {
		shared++
	}
	return a[len(a)-shared:]
}

// OfRequests keeps, of the Go agent's CPU profile, the samples that belong to a request. It also counts them by segment.
func OfRequests(cpu *Profile) (requests *Profile, samples map[string]int64) {
	b, samples := newRequestBuilder(), map[string]int64{}
	for _, sample := range cpu.Sample {
		segment := sample.Label[segmentLabel]
		if len(segment) == 0 || segment[0] == "" || len(sample.Value) == 0 {
			continue
		}
		var stack Stack
		for _, frame := range framesOf(sample, nil) {
			stack = append(stack, b.Locate(frame))
		}
		values := b.Values(stack, segment[0])
		values[samplesAt] += sample.Value[0]
		values[durationAt] += sample.Value[0] * cpu.Period
		samples[segment[0]] += sample.Value[0]
	}
	return b.Profile, samples
}

// KeepSegments drops the samples of all other requests from a profile that OfRequests made.
func KeepSegments(p *Profile, wanted func(segment string) bool) {
	kept := p.Sample[:0]
	for _, sample := range p.Sample {
		if slices.ContainsFunc(sample.Label[segmentLabel], wanted) {
			kept = append(kept, sample)
		}
	}
	p.Sample = kept
}
