package meterstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/store"
)

// Variants lists the meters, each as often as it was reported in different units or kinds.
func (s *Store) Variants(ctx context.Context, query MeterQuery) ([]Meter, error) {
	from, to := s.db.Clamp(store.MeterChunks, query.From, query.To)
	rows, _ := s.db.Reads.Query(ctx, `SELECT DISTINCT name, unit, kind`+matchingSeries+` ORDER BY 1, 2, 3 LIMIT $7`, query.arguments(from, to, maxMeters)...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Meter])
}

// Found is a series that can be read.
type Found struct {
	Meter
	// Labels include those that name its source.
	Labels map[string]string
	key    seriesKey
}

// Find visits the series of some meters that have points in the hours of a range, until visit fails.
func (s *Store) Find(ctx context.Context, names []string, query MeterQuery, visit func(Found) error) error {
	from, to := s.db.Clamp(store.MeterChunks, query.From, query.To)
	rows, _ := s.db.Reads.Query(ctx, `SELECT `+seriesColumns+matchingSeries+` AND name = ANY ($7)`, query.arguments(from, to, names)...)
	defer rows.Close()
	for rows.Next() {
		key, series, err := scanSeries(rows)
		if err != nil {
			return err
		}
		if err := visit(Found{series.Meter, series.allLabels(false), key}); err != nil {
			return err
		}
	}
	return rows.Err()
}

// Read visits each of the series once, with its index, until visit fails. The samples may reach half an hour beyond the range.
func (s *Store) Read(ctx context.Context, found []Found, from, to time.Time, visit func(int, meter.Series) error) error {
	if len(found) == 0 {
		return nil
	}
	keys, unread := make([]seriesKey, len(found)), make(map[int64]int, len(found))
	for i, one := range found {
		keys[i], unread[one.key.id] = one.key, i
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	err := s.readSamples(ctx, keys, from, to, func(id int64, samples []sample) {
		i, first := unread[id]
		if delete(unread, id); !first || ctx.Err() != nil {
			return
		}
		series := meter.Series{Kind: found[i].Kind, IsDelta: found[i].key.isDelta, Labels: found[i].Labels}
		series.Samples = store.Column(samples, func(s *sample) meter.Sample { return meter.Sample{Time: time.UnixMicro(s.micros), Reading: s.Reading} })
		if err := visit(i, series); err != nil {
			stop(err)
		}
	})
	if cause := context.Cause(ctx); cause != nil {
		return cause
	}
	return err
}
