package metricstore

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// GroupQuery asks for a metric with its entities merged by some of their labels.
type GroupQuery struct {
	Resolution cell.Resolution
	Selection  cell.Selection
	// Takes chooses the entities.
	Takes func(metrics.Entity) bool
	// By holds label keys of the metric's scope.
	By []string
	// Limit keeps the groups that stand out most over the whole range.
	Limit     int
	MaxPoints int
}

type group struct {
	labels  map[string]string
	members []cell.ID
	whole   cell.Cell
	weight  float64
}

// Grouped merges cells rather than values, so a group's mean and percentiles are those of all its records.
// It also counts the groups before the limit. The range is read twice, so that only the kept groups are held in steps.
func (s *Store) Grouped(ctx context.Context, metric *oal.Metric, query GroupQuery) (series []metrics.Series, total int, err error) {
	groups, err := s.groups(ctx, metric, query)
	if err != nil {
		return nil, 0, err
	}
	kept, places := groups[:min(len(groups), query.Limit)], map[cell.ID]cell.ID{}
	for place, g := range kept {
		for _, member := range g.members {
			places[member] = cell.ID(place)
		}
	}
	reading := metric.NewReading(query.MaxPoints)
	err = s.Scan(ctx, query.Resolution, metric.Stream, query.Selection, func(id cell.ID, sums *cell.Cell) {
		if place, wanted := places[id]; wanted {
			reading.Add(place, sums)
		}
	})
	if reading.PastLimit() {
		return nil, 0, metrics.ErrTooManyPoints
	}
	for place, g := range kept {
		for _, one := range metric.Read(reading.Table, []cell.Entity{{ID: cell.ID(place), Label: g.labels[oal.LabelKey]}}, query.Resolution) {
			labels := maps.Clone(g.labels)
			maps.Copy(labels, one.Labels)
			series = append(series, metrics.Series{Labels: labels, Points: one.Points})
		}
	}
	return series, len(groups), err
}

// groups come with the weightiest first.
func (s *Store) groups(ctx context.Context, metric *oal.Metric, query GroupQuery) ([]*group, error) {
	wholes := map[cell.ID]*cell.Cell{}
	err := s.Scan(ctx, query.Resolution, metric.Stream, query.Selection, func(id cell.ID, sums *cell.Cell) {
		if wholes[id] == nil {
			wholes[id] = &cell.Cell{}
		}
		wholes[id].Add(sums)
	})
	if err != nil {
		return nil, err
	}
	entities, err := s.Entities(ctx, slices.Collect(maps.Keys(wholes)))
	byKey := map[string]*group{}
	for _, entity := range entities {
		if wholes[entity.ID].Count <= 0 || !query.Takes(entity.Entity) {
			continue
		}
		labels := map[string]string{}
		if metric.Labelled {
			labels[oal.LabelKey] = entity.Label
		}
		for _, key := range query.By {
			if value := entity.LabelValue(key); value != "" {
				labels[key] = value
			}
		}
		key := fmt.Sprintf("%q", labels)
		if byKey[key] == nil {
			byKey[key] = &group{labels: labels}
		}
		byKey[key].members = append(byKey[key].members, entity.ID)
		byKey[key].whole.Add(wholes[entity.ID])
	}
	var groups []*group
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		byKey[key].weight = metric.Weight(byKey[key].whole)
		groups = append(groups, byKey[key])
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(b.weight, a.weight) })
	return groups, err
}
