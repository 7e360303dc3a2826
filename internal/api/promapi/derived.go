package promapi

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/storage"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
)

const (
	// settleTime lets the last spans of a minute arrive, as alarm rules do by default. Until then it is left out, or every chart would end in a dip.
	settleTime = 10 * time.Second
	// A range up to longestByMinute is read by the minute, as in /api/v1, and so is one in steps below shortestHourlyStep.
	longestByMinute    = 26 * time.Hour
	shortestHourlyStep = 5 * time.Minute
)

var memberLabels = map[metrics.Scope]string{
	metrics.ScopeInstance: "service_instance", metrics.ScopeInstanceRelation: "service_instance",
	metrics.ScopeEndpoint: "endpoint", metrics.ScopeEndpointRelation: "endpoint",
}

// derivedLabels takes the series' own, such as its rank.
func derivedLabels(name string, entity cell.Entity, own map[string]string) labels.Labels {
	set := labels.NewBuilder(labels.FromMap(own)).Set(labelName, name)
	add := func(prefix string, side metrics.Side) {
		set.Set(prefix+labelService, side.Service).Set(prefix+labelGroup, side.Group).Set(prefix+labelEnvironment, side.Environment)
		set.Set(prefix+"layer", entity.Layer(side))
		if member, has := memberLabels[entity.Scope]; has {
			set.Set(prefix+member, side.Member)
		}
	}
	if entity.Scope != metrics.ScopeAll {
		add("", entity.Source)
	}
	if entity.Scope >= metrics.ScopeServiceRelation {
		add("dest_", entity.Dest)
	}
	return set.Labels()
}

// eachDerived visits the metrics that a selector names, each with those of its entities that have records in the range.
func (q *querier) eachDerived(ctx context.Context, s selector, visit func(*oal.Metric, []cell.Entity) error) error {
	minutes := cell.Selection{IDs: cell.AllIDs, From: cell.Minutes.Floor(s.from), To: cell.Minutes.Floor(s.to) + 1}
	if service := s.only(labelService); service != "" {
		minutes.IDs = cell.ServiceIDs(service)
	}
	byStream := map[string][]cell.Entity{}
	for _, name := range slices.Sorted(maps.Keys(q.definitions)) {
		if !s.allows(labelName, name) {
			continue
		}
		metric := q.definitions[name]
		entities, known := byStream[metric.Stream]
		if !known {
			var err error
			if entities, err = q.db.Metrics.Active(ctx, metric.Stream, minutes); err != nil {
				return err
			}
			byStream[metric.Stream] = entities
		}
		if err := visit(&metric, entities); err != nil {
			return err
		}
	}
	return nil
}

func (s selector) derivedSeries(metric *oal.Metric, entity cell.Entity) (taken []labels.Labels) {
	for _, own := range metric.SeriesLabels(entity) {
		if set := derivedLabels(metric.Name, entity, own); s.takes(set) {
			taken = append(taken, set)
		}
	}
	return taken
}

func (q *querier) listDerived(ctx context.Context, s selector, visit func(labels.Labels) error) error {
	return q.eachDerived(ctx, s, func(metric *oal.Metric, entities []cell.Entity) error {
		for _, entity := range entities {
			for _, set := range s.derivedSeries(metric, entity) {
				if err := visit(set); err != nil {
					return err
				}
			}
		}
		return ctx.Err()
	})
}

func (q *querier) readDerived(ctx context.Context, s selector, hints *storage.SelectHints) (found []*series, err error) {
	unsettled := cell.Minutes.Floor(q.now.Add(-settleTime))
	query := metricstore.TimelineQuery{From: cell.Minutes.Floor(s.from), To: min(cell.Minutes.Floor(s.to)+1, unsettled), MaxPoints: maxPoints}
	if hoursWillDo(s, hints) {
		query.HoursUntil = unsettled
	}
	// A range function must see each minute of an hour. Otherwise it is enough that the look-back reaches a sample.
	spacing := time.Minute
	if hints.Range == 0 {
		spacing = meter.Lookback - time.Minute
	}
	err = q.eachDerived(ctx, s, func(metric *oal.Metric, entities []cell.Entity) error {
		query.Entities = slices.DeleteFunc(slices.Clone(entities), func(e cell.Entity) bool { return s.derivedSeries(metric, e) == nil })
		return q.db.Metrics.Timelines(ctx, metric, query, func(line metricstore.Timeline) (err error) {
			if set := derivedLabels(metric.Name, line.Entity, line.Labels); s.takes(set) {
				found, err = q.keep(ctx, found, seriesOf(set, line, spacing, cell.Minutes.Time(unsettled)))
			}
			return err
		})
	})
	return found, err
}

// hoursWillDo is false of functions such as max_over_time, whose answer an hour's mean would change.
func hoursWillDo(s selector, hints *storage.SelectHints) bool {
	return s.to.Sub(s.from) > longestByMinute && (hints.Step == 0 || hints.Step >= shortestHourlyStep.Milliseconds()) &&
		(hints.Range == 0 || hints.Func == "sum_over_time" || hints.Func == "avg_over_time")
}

// seriesOf marks the series stale wherever a cell is missing, so that the look-back invents no traffic.
// Only the last settled minute stands for longer than itself.
func seriesOf(set labels.Labels, line metricstore.Timeline, spacing time.Duration, unsettled time.Time) *series {
	s := &series{labels: set}
	var end time.Time
	endBefore := func(next time.Time) {
		if !end.IsZero() && end.Before(next) {
			s.add(end, math.Float64frombits(value.StaleNaN))
		}
	}
	add := func(points []metrics.Point, length time.Duration) {
		for _, point := range points {
			endBefore(point.Time)
			end = point.Time.Add(length)
			for at := point.Time; at.Before(end); at = at.Add(spacing) {
				s.add(at, point.Value)
			}
		}
	}
	add(line.Hours, time.Hour)
	add(line.Minutes, time.Minute)
	endBefore(unsettled)
	return s
}
