package metricapi

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// Steps cut a range into minutes, hours or days of some time zone.
type Steps struct {
	Starts []time.Time
	End    time.Time
	Length time.Duration
}

// Series gives a metric's values at the Starts of steps, for the entities of one name or else for all that a filter covers.
func Series(ctx context.Context, db *stores.All, wanted *oal.Metric, steps Steps, entity string, only model.ServiceID) ([]metrics.Series, error) {
	h, resolution, first := handler{db, db.Metrics}, cell.Hours, steps.Starts[0]
	// In a zone such as India's, no stored hour is one of the steps.
	if oldest, _ := h.metrics.Window(cell.Minutes); steps.Length < time.Hour || !first.Truncate(time.Hour).Equal(first) && cell.Minutes.Floor(first) >= oldest {
		resolution = cell.Minutes
	}
	table, entities, err := h.read(ctx, wanted, resolution, resolution.Beginning(first, steps.End), entity, newFilter(only), func(at int32) int32 {
		return int32(sort.Search(len(steps.Starts), func(i int) bool { return steps.Starts[i].After(resolution.Time(at)) }) - 1)
	})
	if err != nil {
		return nil, err
	}
	byStep := cell.Resolution{Unit: steps.Length}
	all := wanted.Read(table, mergeByName(table, entities), byStep)
	for _, one := range all {
		for i, point := range one.Points {
			one.Points[i].Time = steps.Starts[byStep.Floor(point.Time)]
		}
	}
	return all, nil
}

// Entities lists those of a stream that have records in [from, to), busiest first. A relation goes by its caller's name.
func Entities(ctx context.Context, db *stores.All, stream string, from, to time.Time, of model.ServiceID) ([]metrics.Entity, error) {
	only, ids := newFilter(of), cell.AllIDs
	if only.Name != "" {
		ids = cell.ServiceIDs(only.Name)
	}
	totals, err := handler{db, db.Metrics}.totals(ctx, stream, ids, minutesOf(from, to), false)
	slices.SortFunc(totals, func(a, b *total) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.ID, b.ID)) })
	var entities []metrics.Entity
	for _, sum := range totals {
		if model.IsNamed(only.Name, sum.Source.Service) && (filter{Group: only.Group, Environment: only.Environment}).touches(sum.Entity.Entity) {
			entities = append(entities, sum.Entity.Entity)
		}
	}
	return entities, err
}

// MapNode is a node of the map, by its bare name.
type MapNode struct {
	Name string
	Kind cell.Kind
}

// MapEdge has the sides that saw its calls.
type MapEdge struct {
	From, To           MapNode
	AtClient, AtServer bool
}

// Map gives the map of [from, to) for a group and an environment, without its figures and in no order.
func Map(ctx context.Context, db *stores.All, from, to time.Time, only model.ServiceID) (nodes []MapNode, edges []MapEdge, err error) {
	totals, err := handler{db, db.Metrics}.mapTotals(ctx, minutesOf(from, to))
	if err != nil {
		return nil, nil, err
	}
	g, bare := newGraph(totals.only(newFilter(only)), false), map[*node]MapNode{}
	for key, n := range g.nodes {
		bare[n] = MapNode{key.Name, n.Kind}
	}
	for _, e := range g.edges {
		edges = append(edges, MapEdge{bare[e.from], bare[e.to], e.client.calls > 0, e.server.calls > 0})
	}
	return slices.Collect(maps.Values(bare)), edges, nil
}
