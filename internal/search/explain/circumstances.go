package explain

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/search/forest"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// A value holds a change when nearly all affected requests have it, and few of the others.
const (
	leastAffectedShare  = 0.8
	mostUnaffectedShare = 0.4
)

// valueBehind compares the service's requests that show a finding with those that could and do not.
func (s *study) valueBehind(ctx context.Context, questions *aggregate.Engine, f *finding) ([]Cause, error) {
	p, all := s.periods[current], []hit(nil)
	if f.timing == nil {
		all = f.feature.parent.hits[current]
	} else {
		for _, each := range f.timing.samples[current] {
			all = append(all, each.hit)
		}
	}
	if len(f.affected) == len(all) || f.example().node == forest.None {
		return nil, nil
	}
	isAffected := make(map[pcommon.TraceID]bool, len(all))
	for _, each := range all {
		isAffected[p.Nodes[each.node].Trace] = false
	}
	for _, each := range f.affected {
		isAffected[p.Nodes[each.node].Trace] = true
	}
	service := f.service.Alone()
	query := search.Query{From: s.query.From, To: s.query.To, Service: service.Name, Group: service.Group, Environment: service.Environment}
	query.Match = func(span model.View) bool {
		_, measured := isAffected[span.TraceID()]
		return measured
	}
	// The status and the endpoint are part of the finding.
	selection := keyword.Filter[model.View]{Fields: []string{"error", "endpoint"}, Match: func(span model.View) bool { return isAffected[span.TraceID()] }}
	brief := *questions
	brief.Limits.Comparison = mostSpans / 2
	comparison, err := brief.Compare(ctx, query, aggregate.Selection{Filter: selection}, 1)
	if err != nil || len(comparison.Differences) == 0 {
		return nil, err
	}
	d, cause := comparison.Differences[0], s.causeAt(f, Value)
	if d.SelectedShare < leastAffectedShare || d.RestShare > mostUnaffectedShare || d.Value == "" {
		return nil, nil
	}
	cause.Evidence = Evidence{Subject: d.Key + "=" + d.Value, Unit: "share", Baseline: d.RestShare, Current: d.SelectedShare, BaselineCount: int(comparison.Rest), Count: int(comparison.Selected)}
	cause.Summary = fmt.Sprintf("In %s, %s of the affected requests have %s, against %s of the others.", service.Name, percent(d.SelectedShare), quoted(cause.Evidence.Subject), percent(d.RestShare))
	return []Cause{cause}, nil
}

// justBefore is how long before the period an event may lie and be told.
const justBefore = 15 * time.Minute

// deploymentOf tells of a version that took another's place, or else of the event nearest to the period's start.
func (s *study) deploymentOf(ctx context.Context, e *Explainer, f *finding) ([]Cause, error) {
	cause := s.causeAt(f, Deployment)
	if old, next := s.newVersion(f.service); next != nil {
		// One that came back has been seen before the other. One that was there all along has replaced it by now.
		after, _ := slices.BinarySearch(next.starts, old.starts[0])
		at, went := old.starts[len(old.starts)-1], "finished going"
		if next.spans.hits[baseline] == 0 || after < len(next.starts) && countBefore(old.starts, next.starts[after]) >= isAlone {
			at, went = next.starts[min(after, len(next.starts)-1)], "went"
		}
		cause.Evidence = Evidence{Subject: next.name, Time: time.Unix(0, at).UTC()}
		cause.Summary = fmt.Sprintf("%s %s from version %s to %s at %s UTC.", f.service.Name, went, old.name, next.name, cause.Evidence.Time.Format(time.DateTime))
		return []Cause{cause}, nil
	}
	events, err := e.Events(ctx, f.service, s.query.From.Add(-justBefore), s.query.To)
	if err != nil || len(events) == 0 {
		return nil, err
	}
	event := slices.MinFunc(events, func(a, b Event) int {
		return cmp.Compare(a.Time.Sub(s.query.From).Abs(), b.Time.Sub(s.query.From).Abs())
	})
	cause.Evidence = Evidence{Subject: cmp.Or(event.Message, event.Name), Time: event.Time.UTC()}
	cause.Summary = fmt.Sprintf("%s reported %s at %s UTC.", f.service.Name, quoted(strings.Trim(event.Name+": "+event.Message, ": ")), event.Time.UTC().Format(time.DateTime))
	return []Cause{cause}, nil
}

// isAlone is how many spans in a row show that a version was the only one to run.
const isAlone = 30

func countBefore(sorted []int64, at int64) int {
	count, _ := slices.BinarySearch(sorted, at)
	return count
}

type version struct {
	name string
	// starts are those of its spans, in order.
	starts []int64
	spans  shift
}

// newVersion gives the version whose share grew most, if it has doubled, and the one whose share fell most.
func (s *study) newVersion(service model.ServiceID) (old, next *version) {
	versions, total := map[string]*version{}, [2]int{}
	for side, p := range s.periods {
		ofClass := make([]*version, len(p.Classes))
		for i, c := range p.Classes {
			if c.service == service && c.version != "" {
				ofClass[i] = cmp.Or(versions[c.version], &version{name: c.version})
				versions[c.version] = ofClass[i]
			}
		}
		for _, node := range p.Nodes {
			if v := ofClass[node.Class]; v != nil && node.Weight > 0 {
				v.starts = append(v.starts, node.Start)
				v.spans.hits[side]++
				total[side]++
			}
		}
	}
	if len(versions) == 0 {
		return nil, nil
	}
	for _, v := range versions {
		v.spans.of = total
		slices.Sort(v.starts)
	}
	growth := func(v *version) float64 { return v.spans.share(current) - v.spans.share(baseline) }
	byGrowth := slices.SortedFunc(maps.Values(versions), func(a, b *version) int { return cmp.Or(cmp.Compare(growth(a), growth(b)), cmp.Compare(a.name, b.name)) })
	if old, next = byGrowth[0], byGrowth[len(byGrowth)-1]; growth(old) >= 0 || !next.spans.isReal() {
		return nil, nil
	}
	return old, next
}
