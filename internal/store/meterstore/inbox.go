package meterstore

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// A row of the inbox ends at this many points or buckets, since a chart reads whole rows.
	rowPoints  = 100
	rowBuckets = 1500
	// mergeRows bounds the memory of a merge.
	mergeRows = 1000
	// mergeRounds is how many reports a resource may leave in the inbox. A SkyWalking agent sends one a second.
	mergeRounds = 120
	// The inbox is looked at this often, and when it has grown by a tenth and by this many points.
	mergeInterval = time.Minute
	mergePoints   = 10_000
	mergeTimeout  = 10 * time.Minute
	// mergeLock is an advisory lock, so that one collector at a time merges.
	mergeLock int64 = 0x73706f6f7221
)

// writeInbox cuts each resource's points into rows by their series' ids, so that a chart finds its own by an index.
func (s *Store) writeInbox(ctx context.Context, tx pgx.Tx, points []pointRow) error {
	type place struct{ source, chunk int64 }
	groups := map[place][]sample{}
	for _, point := range points {
		stored := sample{point.series, point.atMicros + int64(max(point.sampled, 0)), point.isDelta, point.Reading}
		key := place{point.source, stored.chunk()}
		groups[key] = append(groups[key], stored)
	}
	var rows [][]any
	now := s.db.Clock.Now()
	for key, samples := range groups {
		slices.SortFunc(samples, func(a, b sample) int { return cmp.Or(cmp.Compare(a.series, b.series), cmp.Compare(a.micros, b.micros)) })
		for len(samples) > 0 {
			var size, buckets int
			var latest int64
			for ; size < min(len(samples), rowPoints) && buckets < rowBuckets; size++ {
				buckets, latest = buckets+len(samples[size].Bounds), max(latest, samples[size].micros)
			}
			row, first, last := samples[:size], samples[0].series, samples[size-1].series
			// Histograms of the same buckets then share their bounds.
			slices.SortStableFunc(row, func(a, b sample) int { return slices.Compare(a.Bounds, b.Bounds) })
			rows = append(rows, []any{
				key.source, time.UnixMicro(key.chunk), first, last, now, int32((latest - key.chunk) / 1e6),
				store.Column(row, func(s *sample) int64 { return s.series }), pack(row),
			})
			samples = samples[size:]
		}
	}
	_, err := tx.CopyFrom(ctx, pgx.Identifier{"spoor_data", store.MeterChunks.Inbox},
		[]string{"source", "at", "first_series", "last_series", "added_at", "latest", "series", "points"}, pgx.CopyFromRows(rows))
	return err
}

func (s *Store) noteWritten(points int) {
	if s.untilLook.Add(-int64(points)) <= 0 {
		select {
		case s.wake <- struct{}{}:
		default:
		}
	}
}

// Maintain merges the inbox into chunks until the context ends. Any number of collectors may run it.
func (s *Store) Maintain(ctx context.Context) {
	ticker := s.db.Clock.NewTicker(mergeInterval)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
		case <-ticker.Chan():
		}
		err := s.mergeDue(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.db.Logger.Warn("Merging meter points failed; it will be tried again", zap.Error(err))
		}
		failing = err != nil
	}
}

// mergeDue merges a resource's half hour once it has gone on to a later one, has fallen silent, or has reported often.
// It goes by the points' own times, so a backlog or a slow clock gives chunks as full as any.
func (s *Store) mergeDue(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, mergeTimeout)
	defer cancel()
	var waiting int64
	err := s.db.Upkeep.QueryRow(ctx, `SELECT count(*) FROM spoor_data.meter_inbox`).Scan(&waiting)
	if s.untilLook.Store(max(waiting*rowPoints/10, mergePoints)); waiting == 0 {
		return err
	}
	rows, _ := s.db.Upkeep.Query(ctx, `
		SELECT at, array_agg(source) FROM (
			SELECT at, source, sum(size) OVER (PARTITION BY at ORDER BY source) AS running FROM (
				SELECT source, at, count(*) AS size, at < max(at) OVER (PARTITION BY source) OR max(added_at) <= $1 OR count(DISTINCT latest) >= $2 AS due
				FROM spoor_data.meter_inbox GROUP BY source, at
			) waiting WHERE due
		) due GROUP BY at, div(running, $3) ORDER BY at`, s.db.Clock.Now().Add(-chunkWidth), mergeRounds, mergeRows/2)
	due, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct {
		At      time.Time
		Sources []int64
	}])
	if err != nil || len(due) == 0 {
		return err
	}
	for _, part := range due {
		for more := true; more; {
			if more, err = s.merge(ctx, part.At, part.Sources); err != nil {
				return err
			}
		}
	}
	// Every series' row changes each hour. Autovacuum may come only after both tables have doubled.
	_, err = s.db.Upkeep.Exec(ctx, `VACUUM (SKIP_LOCKED) spoor_data.meter_inbox, spoor_data.meter_series`)
	return err
}

// merge moves rows of the inbox into chunks in one transaction, and reports whether more may be left.
func (s *Store) merge(ctx context.Context, at time.Time, sources []int64) (more bool, err error) {
	if err := s.db.EnsurePartitions(ctx, store.MeterChunks, at); err != nil {
		return false, err
	}
	err = pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		var mine bool
		if err := tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock($1)`, mergeLock).Scan(&mine); err != nil || !mine {
			return err
		}
		// In the order of the series, so that the chunks of a resource too large for one merge are still written about once.
		rows, _ := tx.Query(ctx, `
			WITH taken AS (
				DELETE FROM spoor_data.meter_inbox WHERE ctid = ANY (ARRAY(
					SELECT ctid FROM spoor_data.meter_inbox WHERE at = $1 AND source = ANY ($2) ORDER BY source, first_series LIMIT $3))
				RETURNING series, at, points, added_at)
			SELECT series, at, points FROM taken ORDER BY added_at`, at, sources, mergeRows)
		taken, err := pgx.CollectRows(rows, scanPacked)
		if err != nil {
			return err
		}
		more = len(taken) == mergeRows
		bySeries, err := unpackInbox(taken, nil)
		if err != nil {
			return err
		}
		return writeChunks(ctx, tx, at, bySeries)
	})
	s.db.NoteWriteError(err)
	if damaged, ok := errors.AsType[*damagedRow](err); ok {
		return true, s.setAside(ctx, damaged)
	}
	return more, err
}

// writeChunks takes in the chunks that are there already.
func writeChunks(ctx context.Context, tx pgx.Tx, at time.Time, bySeries map[int64][]sample) error {
	ids := slices.Sorted(maps.Keys(bySeries))
	rows, _ := tx.Query(ctx, `DELETE FROM spoor_data.meter_chunks WHERE at = $1 AND series = ANY ($2) RETURNING ARRAY[series], at, points`, at, ids)
	earlier, err := pgx.CollectRows(rows, scanPacked)
	if err != nil {
		return err
	}
	chunks := make([][]any, 0, len(ids))
	add := func(series int64, samples []sample) {
		samples = settle(samples)
		chunks = append(chunks, []any{series, at, int32(len(samples)), pack(samples)})
		delete(bySeries, series)
	}
	for _, chunk := range earlier {
		samples, err := chunk.unpack(nil, nil)
		if err != nil {
			return &damagedRow{store.MeterChunks.Name, chunk}
		}
		add(chunk.series[0], append(samples, bySeries[chunk.series[0]]...))
	}
	for _, series := range ids {
		if samples, isNew := bySeries[series]; isNew {
			add(series, samples)
		}
	}
	_, err = tx.CopyFrom(ctx, pgx.Identifier{"spoor_data", store.MeterChunks.Name}, []string{"series", "at", "count", "points"}, pgx.CopyFromRows(chunks))
	return err
}
