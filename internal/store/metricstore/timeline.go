package metricstore

import (
	"context"
	"maps"
	"slices"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

const (
	// longestListedByMinute is the longest range, in minutes, whose entities are worth finding to the minute.
	longestListedByMinute = 3 * 60
	entityBytes           = 512
)

// Active finds the entities that have records in a selection of minutes. A long or an old one is widened to whole hours.
func (s *Store) Active(ctx context.Context, stream string, minutes cell.Selection) ([]cell.Entity, error) {
	resolution, selection := cell.Minutes, minutes
	if oldest, _ := s.Window(cell.Minutes); minutes.From < oldest || minutes.To-minutes.From > longestListedByMinute {
		resolution, selection.From, selection.To = cell.Hours, minutes.From/60, (minutes.To+59)/60
	}
	counts := map[cell.ID]int64{}
	if err := s.Scan(ctx, resolution, stream, selection, func(id cell.ID, sums *cell.Cell) { counts[id] += sums.Count }); err != nil {
		return nil, err
	}
	maps.DeleteFunc(counts, func(_ cell.ID, count int64) bool { return count <= 0 })
	if err := budget.Take(ctx, entityBytes*len(counts)); err != nil {
		return nil, err
	}
	return s.Entities(ctx, slices.Collect(maps.Keys(counts)))
}

// TimelineQuery asks for the values of some entities in the minutes [From, To).
type TimelineQuery struct {
	Entities []cell.Entity
	From, To int32
	// HoursUntil is the minute before which whole hours will do. They also stand in for minutes that have expired.
	HoursUntil int32
	// MaxPoints bounds the hours, and the minutes.
	MaxPoints int
}

// Timeline is one series in the hours before some time, and in the minutes from then on.
// An hour's value is that of its mean minute, so that both are in one unit.
type Timeline struct {
	Entity         cell.Entity
	Labels         map[string]string
	Hours, Minutes []metrics.Point
}

// Timelines visits a metric's series, until visit fails.
func (s *Store) Timelines(ctx context.Context, metric *oal.Metric, query TimelineQuery, visit func(Timeline) error) error {
	if len(query.Entities) == 0 {
		return nil
	}
	oldest, _ := s.Window(cell.Minutes)
	firstHourByMinute := max(query.HoursUntil/60, (oldest+59)/60)
	if query.From >= max(oldest, query.HoursUntil) {
		firstHourByMinute = query.From / 60
	}
	hours, err := s.readCells(ctx, metric, query, cell.Hours, query.From/60, min(firstHourByMinute, (query.To+59)/60))
	if err != nil {
		return err
	}
	minutes, err := s.readCells(ctx, metric, query, cell.Minutes, max(query.From, firstHourByMinute*60), query.To)
	if err != nil {
		return err
	}
	for i, entity := range query.Entities {
		byHour, byMinute := metric.Read(hours, query.Entities[i:i+1], cell.Hours), metric.Read(minutes, query.Entities[i:i+1], cell.Minutes)
		for j := range max(len(byHour), len(byMinute)) {
			line := Timeline{Entity: entity}
			if byHour != nil {
				line.Labels, line.Hours = byHour[j].Labels, metric.PerMinute(byHour[j].Points, cell.Hours)
			}
			if byMinute != nil {
				line.Labels, line.Minutes = byMinute[j].Labels, byMinute[j].Points
			}
			if err := visit(line); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Store) readCells(ctx context.Context, metric *oal.Metric, query TimelineQuery, resolution cell.Resolution, from, to int32) (cell.Table, error) {
	wanted, ids := map[cell.ID]bool{}, cell.IDRange{First: query.Entities[0].ID, Last: query.Entities[0].ID}
	for _, entity := range query.Entities {
		wanted[entity.ID], ids = true, cell.IDRange{First: min(ids.First, entity.ID), Last: max(ids.Last, entity.ID)}
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	reading, refused := metric.NewReading(query.MaxPoints), error(nil)
	err := s.Scan(ctx, resolution, metric.Stream, cell.Selection{IDs: ids, From: from, To: to}, func(id cell.ID, sums *cell.Cell) {
		if !wanted[id] || refused != nil {
			return
		}
		before := reading.Size()
		if reading.Add(id, sums); reading.PastLimit() {
			refused = metrics.ErrTooManyPoints
		} else {
			refused = budget.Take(ctx, reading.Size()-before)
		}
		if refused != nil {
			stop()
		}
	})
	if refused != nil {
		return nil, refused
	}
	return reading.Table, err
}
