package promapi

import (
	"context"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// The labels that derived metrics and meters share.
const (
	labelName        = "__name__"
	labelService     = "service"
	labelGroup       = "group"
	labelEnvironment = "environment"
)

// querier is the storage as one request sees it. It is for one goroutine, as the engine is.
type querier struct {
	// The engine asks for no labels.
	storage.LabelQuerier

	db  *stores.All
	now time.Time
	// earliest is the first time that any selector of a query reads.
	earliest time.Time
	// definitions is nil until they are needed.
	definitions metricstore.Definitions
	// series, samples and held count towards the limits.
	series, samples int
	held            int64
	notes           annotations.Annotations
	// err is the first failure, which the engine would pass on as one of its own.
	err error
}

func newQuerier(db *stores.All) *querier { return &querier{db: db, now: db.Clock.Now()} }

// selector chooses series by their labels, in a range that includes both its ends.
type selector struct {
	matchers []*labels.Matcher
	from, to time.Time
}

func (s selector) takes(set labels.Labels) bool {
	return !slices.ContainsFunc(s.matchers, func(m *labels.Matcher) bool { return !m.Matches(set.Get(m.Name)) })
}

// allows looks at one label alone.
func (s selector) allows(name, value string) bool {
	return !slices.ContainsFunc(s.matchers, func(m *labels.Matcher) bool { return m.Name == name && !m.Matches(value) })
}

// without leaves out the matchers of some labels.
func (s selector) without(names ...string) selector {
	s.matchers = slices.DeleteFunc(slices.Clone(s.matchers), func(m *labels.Matcher) bool { return slices.Contains(names, m.Name) })
	return s
}

// only gives the one value that a label may have, or "". Grafana writes even a single choice as a regular expression.
func (s selector) only(name string) string {
	for _, m := range s.matchers {
		if m.Name == name && m.Type == labels.MatchEqual {
			return m.Value
		}
		if values := m.SetMatches(); m.Name == name && m.Type == labels.MatchRegexp && len(values) == 1 {
			return values[0]
		}
	}
	return ""
}

func (q *querier) loadDefinitions(ctx context.Context) (err error) {
	if q.definitions == nil {
		q.definitions, err = q.db.Metrics.Definitions(ctx, "")
	}
	return err
}

// Querier implements storage.Queryable.
func (q *querier) Querier(_, _ int64) (storage.Querier, error) { return q, nil }

// Close implements storage.Querier.
func (q *querier) Close() error { return nil }

// Select implements storage.Querier. The series are always sorted.
func (q *querier) Select(ctx context.Context, _ bool, hints *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
	var found []*series
	if q.err == nil {
		found, q.err = q.read(ctx, selector{matchers, time.UnixMilli(max(hints.Start, 0)), time.UnixMilli(max(hints.End, 0))}, hints)
	}
	if q.err != nil {
		return storage.ErrSeriesSet(q.err)
	}
	return &seriesSet{rest: found}
}

func (q *querier) read(ctx context.Context, s selector, hints *storage.SelectHints) ([]*series, error) {
	if err := q.loadDefinitions(ctx); err != nil {
		return nil, err
	}
	derived, err := q.readDerived(ctx, s, hints)
	if err != nil {
		return nil, err
	}
	meters, err := q.readMeters(ctx, s, hints)
	if err != nil {
		return nil, err
	}
	found, steps := distinguish(append(derived, meters...)), int64(1)
	if len(found) == 0 {
		q.adviseOnArguments(s)
	}
	if hints.Step > 0 {
		steps += min((hints.End-hints.Start)/hints.Step, maxHeldSamples)
	}
	return found, q.hold(ctx, steps*int64(len(found)))
}
