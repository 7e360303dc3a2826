package meterstore

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	maxRememberedSeries = 200_000
	// A value that is repeated within this time is not written again. The stored sample then looks older than
	// it is, which only this process knows, so series that report less often are always written.
	repeatWindow = 5 * time.Second
)

type seriesRow struct {
	store.Source
	id, source          int64
	firstHour, lastHour time.Time
	isDelta             bool
	name, unit, kind    string
	labels              pcommon.Map
}

type pointKey struct{ series, atMicros int64 }

type pointRow struct {
	pointKey
	Reading
	source  int64
	sampled int32
	isDelta bool
	// isRepeat is set on a sample that is only remembered.
	isRepeat bool
}

// writtenPoints remembers the latest sample for each series. A JVM reports some fifty
// series a second, and most of them repeat their value, which then costs no write.
type writtenPoints struct {
	sync.Mutex
	last map[int64]writtenPoint
}

type writtenPoint struct {
	atMicros int64
	sampled  int32
	value    float64
}

func (w *writtenPoints) get(series int64) (writtenPoint, bool) {
	w.Lock()
	defer w.Unlock()
	point, ok := w.last[series]
	return point, ok
}

func (w *writtenPoints) remember(rows []pointRow) {
	slices.SortFunc(rows, func(a, b pointRow) int { return cmp.Compare(a.atMicros, b.atMicros) })
	w.Lock()
	defer w.Unlock()
	for _, row := range rows {
		if w.last == nil || len(w.last) >= maxRememberedSeries {
			w.last = map[int64]writtenPoint{}
		}
		// A late sample did not replace the stored one.
		if last, ok := w.last[row.series]; !ok || last.atMicros != row.atMicros || last.sampled <= row.sampled {
			w.last[row.series] = writtenPoint{row.atMicros, row.sampled, row.Value}
		}
	}
}

type meterBatch struct {
	placement *store.Placement
	written   *writtenPoints
	expired   int
	series    map[int64]seriesRow
	points    map[pointKey]pointRow
}

// WriteMetrics stores data points of every type, and counts those past retention.
// Of a gauge or a running total it keeps the latest sample of each minute; of a delta, every sample.
func (s *Store) WriteMetrics(ctx context.Context, metrics pmetric.Metrics) (expired int, err error) {
	var batch meterBatch
	err = s.db.Arrange(ctx, store.MeterChunks, func(placement *store.Placement) {
		batch = meterBatch{placement: placement, written: &s.written, series: map[int64]seriesRow{}, points: map[pointKey]pointRow{}}
		for _, resource := range metrics.ResourceMetrics().All() {
			batch.addResource(resource)
		}
	}, func() []byte {
		encoded, _ := new(pmetric.ProtoMarshaler).MarshalMetrics(metrics) // never fails
		return encoded
	})
	if err != nil {
		return 0, fmt.Errorf("storing metrics: %w", err)
	}
	samples := slices.Collect(maps.Values(batch.points))
	points := slices.DeleteFunc(slices.Clone(samples), func(row pointRow) bool { return row.isRepeat })
	if len(points) == 0 {
		s.written.remember(samples)
		return batch.expired, nil
	}
	err = s.db.WriteTo(ctx, store.MeterChunks, nil, func(tx pgx.Tx) error {
		if err := writeSeries(ctx, tx, slices.Collect(maps.Values(batch.series))); err != nil {
			return err
		}
		return s.writeInbox(ctx, tx, points)
	})
	if err != nil {
		return 0, fmt.Errorf("storing metrics: %w", err)
	}
	s.written.remember(samples)
	s.noteWritten(len(points))
	s.sweep(ctx)
	return batch.expired, nil
}

func (b *meterBatch) addResource(resource pmetric.ResourceMetrics) {
	from, resourceHash := store.SourceOf(resource.Resource().Attributes()), hashAttributes(resource.Resource().Attributes())
	for _, scope := range resource.ScopeMetrics().All() {
		scopeHash := store.Hash(resourceHash, scope.Scope().Name())
		for _, metric := range scope.Metrics().All() {
			b.addMetric(seriesRow{Source: from, source: int64(resourceHash)}, scopeHash, metric)
		}
	}
}

func (b *meterBatch) addMetric(series seriesRow, scopeHash uint64, metric pmetric.Metric) {
	series.name, series.unit = model.CleanText(metric.Name()), model.CleanText(metric.Unit())
	series.kind, series.isDelta = kindOf(metric)
	metricHash := store.Hash(scopeHash, series.name, series.unit, series.kind, strconv.FormatBool(series.isDelta))
	place := b.placement.Place
	if series.isDelta {
		place = b.placement.PlaceApart
	}
	for point, reading := range readings(metric) {
		at, kept := place(point.Timestamp())
		if !kept {
			b.expired++
			continue
		}
		series.labels = point.Attributes()
		series.id = int64(store.Hash(metricHash+hashAttributes(series.labels), ""))
		b.addPoint(series, at, reading)
	}
}

func (b *meterBatch) addPoint(series seriesRow, at time.Time, reading Reading) {
	minute := at.Truncate(time.Minute)
	row := pointRow{pointKey: pointKey{series.id, minute.UnixMicro()}, Reading: reading, sampled: int32(at.Sub(minute).Microseconds())}
	row.source, row.isDelta = series.source, series.isDelta
	written, known := b.written.get(series.id)
	writtenAt := time.UnixMicro(written.atMicros)
	redundant := known && writtenAt.Truncate(time.Minute).Equal(minute)
	earlier, pending := b.points[row.pointKey]
	switch {
	case !series.isDelta:
		sinceLast := time.Duration(row.sampled-max(written.sampled, earlier.sampled)) * time.Microsecond
		row.isRepeat = redundant && (!pending || earlier.isRepeat) && written.value == reading.Value && series.kind != meter.KindSummary && sinceLast <= repeatWindow
		redundant = redundant && row.sampled < written.sampled
	case reading.Value == 0:
		// It shows only that the minute had a sample, and gives way to a change at the very same instant.
		row.sampled = -1
	default:
		row.atMicros, row.sampled, redundant = at.UnixMicro(), 0, false
		earlier, pending = b.points[row.pointKey]
	}
	if redundant || pending && earlier.sampled > row.sampled {
		return
	}
	b.points[row.pointKey] = row
	if hour := at.Truncate(time.Hour); !known || !writtenAt.Truncate(time.Hour).Equal(hour) {
		b.addSeries(series, hour)
	}
}

func (b *meterBatch) addSeries(series seriesRow, hour time.Time) {
	row, ok := b.series[series.id]
	if !ok {
		row = series
	}
	if !ok || hour.Before(row.firstHour) {
		row.firstHour = hour
	}
	if hour.After(row.lastHour) {
		row.lastHour = hour
	}
	b.series[series.id] = row
}

func writeSeries(ctx context.Context, tx pgx.Tx, rows []seriesRow) error {
	if len(rows) == 0 {
		return nil
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO spoor_data.meter_series AS known (id, first_hour, last_hour, is_delta, service, instance, name, unit, kind, labels, grp, environment, source)
		SELECT * FROM unnest($1::bigint[], $2::timestamptz[], $3::timestamptz[], $4::boolean[],
			$5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[]::jsonb[], $11::text[], $12::text[], $13::bigint[]) ORDER BY 1
		ON CONFLICT (id) DO UPDATE SET grp = excluded.grp, environment = excluded.environment, source = excluded.source,
			first_hour = least(known.first_hour, excluded.first_hour), last_hour = greatest(known.last_hour, excluded.last_hour)
		WHERE excluded.first_hour < known.first_hour OR excluded.last_hour > known.last_hour OR known.source IS NULL`,
		store.Column(rows, func(r *seriesRow) int64 { return r.id }),
		store.Column(rows, func(r *seriesRow) time.Time { return r.firstHour }),
		store.Column(rows, func(r *seriesRow) time.Time { return r.lastHour }),
		store.Column(rows, func(r *seriesRow) bool { return r.isDelta }),
		store.Column(rows, func(r *seriesRow) string { return r.Service }),
		store.Column(rows, func(r *seriesRow) string { return r.Instance }),
		store.Column(rows, func(r *seriesRow) string { return r.name }),
		store.Column(rows, func(r *seriesRow) string { return r.unit }),
		store.Column(rows, func(r *seriesRow) string { return r.kind }),
		store.Column(rows, func(r *seriesRow) string { return store.JSONObject(r.labels) }),
		store.Column(rows, func(r *seriesRow) string { return r.Group }),
		store.Column(rows, func(r *seriesRow) string { return r.Environment }),
		store.Column(rows, func(r *seriesRow) int64 { return r.source }))
	return err
}
