package meterstore

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	maxMeters       = 10_000
	maxSeries       = 200
	maxSeriesPoints = 360
)

// Meter is a metric that an agent or an SDK reported.
type Meter struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	Kind string `json:"kind"`
}

// MeterQuery selects series that have points in a range. What is empty selects all.
type MeterQuery struct {
	Service, Instance string
	// Group and Environment may be model.Unset.
	Group, Environment string
	From, To           time.Time
}

// Series is one meter of one instance with one set of labels.
type Series struct {
	Meter
	store.Source
	Labels json.RawMessage
	// IsDelta is set where each point is the sum over its step, and not the step's latest sample.
	IsDelta bool
	Points  []Point
}

// Point is a series' reading for the step that begins at Time.
type Point struct {
	Time time.Time
	Reading
}

// SeriesResult holds the series of one meter.
type SeriesResult struct {
	Series []Series
	Step   time.Duration
	// Truncated is set when the meter has more series than these.
	Truncated bool
}

const matchingSeries = `
	FROM spoor_data.meter_series
	WHERE $1 IN ('', service) AND $2 IN ('', instance) AND last_hour + interval '1 hour' > $3 AND first_hour <= $4
		AND spoor_data.selects($5, grp) AND spoor_data.selects($6, environment)`

// arguments are those of matchingSeries, and further ones.
func (q MeterQuery) arguments(from, to time.Time, further ...any) []any {
	return append([]any{model.CleanText(q.Service), model.CleanText(q.Instance), from, to, model.CleanText(q.Group), model.CleanText(q.Environment)}, further...)
}

// Meters lists the meters by name.
func (s *Store) Meters(ctx context.Context, query MeterQuery) ([]Meter, error) {
	from, to := s.db.Clamp(store.MeterChunks, query.From, query.To)
	rows, _ := s.db.Reads.Query(ctx, `SELECT name, max(unit), min(kind)`+matchingSeries+` GROUP BY name ORDER BY name LIMIT $7`, query.arguments(from, to, maxMeters)...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Meter])
}

// LabelKeys lists the labels that any series of these meters has.
func (s *Store) LabelKeys(ctx context.Context, names []string, query MeterQuery) ([]string, error) {
	from, to := s.db.Clamp(store.MeterChunks, query.From, query.To)
	rows, _ := s.db.Reads.Query(ctx, `SELECT DISTINCT jsonb_object_keys(labels)`+matchingSeries+` AND name = ANY ($7) ORDER BY 1 LIMIT $8`, query.arguments(from, to, names, maxSeries)...)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// stepFor gives whole minutes, as few as keep a series within 360 points.
func stepFor(from, to time.Time) time.Duration {
	return (max(to.Sub(from)-1, 0) / maxSeriesPoints).Truncate(time.Minute) + time.Minute
}

// list finds a meter's series, without their points.
func (s *Store) list(ctx context.Context, name string, query MeterQuery, from, to time.Time, limit int) (keys []seriesKey, series []Series, err error) {
	rows, _ := s.db.Reads.Query(ctx, `SELECT `+seriesColumns+matchingSeries+`
		AND name = $7 ORDER BY service, instance, labels, id LIMIT $8`, query.arguments(from, to, model.CleanText(name), limit)...)
	series, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (Series, error) {
		key, series, err := scanSeries(row)
		keys = append(keys, key)
		return series, err
	})
	return keys, series, err
}

const seriesColumns = `id, coalesce(source, 0), name, unit, kind, service, grp, environment, instance, labels, is_delta`

func scanSeries(row pgx.CollectableRow) (key seriesKey, series Series, err error) {
	err = row.Scan(&key.id, &key.source, &series.Name, &series.Unit, &series.Kind, &series.Service, &series.Group, &series.Environment, &series.Instance, &series.Labels, &series.IsDelta)
	key.isDelta = series.IsDelta
	return key, series, err
}

// Series reads one meter as it was reported.
func (s *Store) Series(ctx context.Context, name string, query MeterQuery) (SeriesResult, error) {
	from, to := s.db.Clamp(store.MeterChunks, query.From, query.To)
	result := SeriesResult{Step: stepFor(from, to)}
	keys, series, err := s.list(ctx, name, query, from, to, maxSeries+1)
	if err != nil {
		return result, err
	}
	if result.Truncated = len(keys) > maxSeries; result.Truncated {
		keys, series = keys[:maxSeries], series[:maxSeries]
	}
	byID := make(map[int64]*Series, len(keys))
	for i, key := range keys {
		byID[key.id] = &series[i]
	}
	from = from.Truncate(time.Minute)
	err = s.readSamples(ctx, keys, from, to, func(id int64, samples []sample) {
		byID[id].Points = nil
		for _, sample := range samples {
			if at := time.UnixMicro(sample.slot()); !at.Before(from) && !at.After(to) {
				byID[id].add(Point{at.Truncate(result.Step).UTC(), sample.Reading})
			}
		}
	})
	result.Series = slices.DeleteFunc(series, func(series Series) bool { return len(series.Points) == 0 })
	return result, err
}

func (s *Series) add(point Point) {
	last := len(s.Points) - 1
	switch {
	case last < 0 || !s.Points[last].Time.Equal(point.Time):
		s.Points = append(s.Points, point)
	case s.IsDelta:
		addDelta(&s.Points[last].Reading, point.Reading)
	default:
		s.Points[last] = point
	}
}

// addDelta sums two deltas. Where their buckets differ, a count stays under its own upper bound.
func addDelta(r *Reading, other Reading) {
	r.Value += other.Value
	if r.Total == nil {
		r.Total = other.Total
	} else if other.Total != nil {
		r.Total = new(*r.Total + *other.Total)
	}
	if len(other.Bounds) == 0 {
		return
	}
	counts := map[float64]float64{}
	for _, reading := range []Reading{*r, other} {
		for i, upper := range reading.Bounds {
			counts[upper] += reading.Amounts[i]
		}
	}
	r.Bounds = slices.Sorted(maps.Keys(counts))
	r.Amounts = store.Column(r.Bounds, func(upper *float64) float64 { return counts[*upper] })
}
