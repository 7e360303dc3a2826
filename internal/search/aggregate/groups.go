package aggregate

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

const (
	// MaxKeys is the most fields to group by.
	MaxKeys = 4
	// Past maxGroups, or maxPoints in all, the smaller half of the groups is forgotten.
	maxGroups = 50_000
	maxPoints = 250_000
	// Values that agree in their first maxValueBytes are one.
	maxValueBytes = 2000
)

// Grouping says how to part the spans of a search.
type Grouping struct {
	By []keyword.Field
	// Step, if set, asks for points.
	Step time.Duration
	// Order gives what the groups are listed by, greatest first. The default is the count.
	Order func(*Group) float64
	Limit int
}

// Groups is the answer to a Grouping.
type Groups struct {
	Groups []Group `json:"groups"`
	// Total and GroupCount also cover the groups past the limit.
	Total       int64   `json:"total"`
	GroupCount  int     `json:"group_count"`
	StepSeconds float64 `json:"step_seconds,omitempty"`
	Coverage
}

// Group is the spans that have the same values.
type Group struct {
	Key map[string]string `json:"key"`
	// Query selects them, unless it is empty.
	Query string `json:"query"`
	Figures
	Total float64 `json:"total_ms"`
	Max   float64 `json:"max_ms"`
	// TraceID is that of the slowest.
	TraceID string  `json:"trace_id"`
	Points  []Point `json:"points,omitempty"`

	of *group
}

// Point is a group's spans in one step.
type Point struct {
	Time time.Time `json:"time"`
	Figures
}

type groupKey [MaxKeys]string

type group struct {
	key groupKey
	tally
	slowest pcommon.TraceID
	points  map[int]*tally
	bytes   int
}

type grouper struct {
	Grouping
	steps steps

	mutex                 sync.Mutex
	groups                map[groupKey]*group
	total                 float64
	points, bytes, booked int
	hasForgotten          bool
}

// Groups counts and times the spans of a search.
func (e *Engine) Groups(ctx context.Context, query search.Query, grouping Grouping) (Groups, error) {
	var g *grouper
	read, err := e.Spans.Scan(ctx, query, search.Sampling{Most: e.Limits.Groups, Step: grouping.Step, FewTexts: true}, func() func(*search.Batch) error {
		if g = (&grouper{Grouping: grouping, groups: map[groupKey]*group{}}); g.Step > 0 {
			g.steps = stepsOf(query, g.Step)
		}
		return func(batch *search.Batch) error { return g.add(ctx, batch) }
	})
	if err != nil {
		return Groups{}, err
	}
	answer := Groups{g.list(), round(g.total), len(g.groups), g.Step.Seconds(), CoverageOf(query, read.Share)}
	answer.Exact = answer.Exact && !g.hasForgotten
	return answer, nil
}

func (g *grouper) add(ctx context.Context, batch *search.Batch) error {
	var keys []groupKey
	classes := batch.Classify(func(span search.Span) {
		var key groupKey
		for i, field := range g.By {
			if key[i] = field.Read(span); len(key[i]) > maxValueBytes {
				key[i] = model.Clip(key[i], maxValueBytes)
			}
		}
		keys = append(keys, key)
	})

	g.mutex.Lock()
	defer g.mutex.Unlock()
	for len(g.groups) > maxGroups || g.points > maxPoints {
		g.forgetSmallerHalf()
	}
	groups := make([]*group, len(keys))
	for class, key := range keys {
		groups[class] = g.groupOf(key)
	}
	var point *tally
	var pointGroup *group
	var pointStep int
	for i, class := range classes {
		of, duration, weight := groups[class], batch.Durations[i], batch.Weights[i]
		if duration > of.longest || of.count == 0 {
			of.slowest = batch.Span(i).TraceID()
		}
		grown := of.add(duration, batch.Failed[i], weight)
		if g.Step > 0 {
			if step := g.steps.of(batch.Starts[i]); step != pointStep || of != pointGroup {
				if point, pointGroup, pointStep = of.points[step], of, step; point == nil {
					point, g.points, grown = new(tally), g.points+1, grown+tallyBytes
					of.points[step] = point
				}
			}
			grown += point.add(duration, batch.Failed[i], weight)
		}
		g.total, g.bytes, of.bytes = g.total+float64(weight), g.bytes+grown, of.bytes+grown
	}
	more := max(g.bytes-g.booked, 0)
	g.booked += more
	return budget.Take(ctx, more)
}

func (g *grouper) groupOf(key groupKey) *group {
	found := g.groups[key]
	if found == nil {
		found = &group{bytes: 2 * tallyBytes}
		for i, value := range key {
			found.key[i], found.bytes = strings.Clone(value), found.bytes+len(value)
		}
		if g.Step > 0 {
			found.points = map[int]*tally{}
		}
		g.groups[found.key], g.bytes = found, g.bytes+found.bytes
	}
	return found
}

func (g *grouper) forgetSmallerHalf() {
	groups := slices.SortedFunc(maps.Values(g.groups), func(a, b *group) int { return cmp.Compare(a.count, b.count) })
	for _, small := range groups[:(len(groups)+1)/2] {
		delete(g.groups, small.key)
		g.points, g.bytes = g.points-len(small.points), g.bytes-small.bytes
	}
	g.hasForgotten = true
}

func (g *grouper) list() []Group {
	groups := make([]Group, 0, len(g.groups))
	for _, of := range g.groups {
		groups = append(groups, Group{Figures: of.figures(), Total: milliseconds(of.total), Max: milliseconds(float64(of.longest)), of: of})
	}
	slices.SortFunc(groups, func(a, b Group) int {
		order := 0
		if g.Order != nil {
			order = cmp.Compare(g.Order(&b), g.Order(&a))
		}
		if order = cmp.Or(order, cmp.Compare(b.Count, a.Count)); order != 0 {
			return order
		}
		return slices.Compare(a.of.key[:], b.of.key[:])
	})
	groups = groups[:min(len(groups), cmp.Or(g.Limit, len(groups)))]
	for i := range groups {
		g.describe(&groups[i])
	}
	return groups
}

func (g *grouper) describe(listed *Group) {
	listed.Key, listed.TraceID = map[string]string{}, listed.of.slowest.String()
	conditions := make([]string, len(g.By))
	for i, field := range g.By {
		listed.Key[field.Name()], conditions[i] = listed.of.key[i], conditionFor(field, listed.of.key[i])
	}
	if !slices.Contains(conditions, "") {
		listed.Query = strings.Join(conditions, ", ")
	}
	for _, step := range slices.Sorted(maps.Keys(listed.of.points)) {
		listed.Points = append(listed.Points, Point{g.steps.time(step), listed.of.points[step].figures()})
	}
}

// conditionFor gives "" for a value that was cut.
func conditionFor(field keyword.Field, value string) string {
	if len(value) >= maxValueBytes {
		return ""
	}
	return field.Equals(value)
}
