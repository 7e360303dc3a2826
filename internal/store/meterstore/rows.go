package meterstore

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store"
)

func scanPacked(row pgx.CollectableRow) (packed packedRow, err error) {
	err = row.Scan(&packed.series, &packed.at, &packed.points)
	return packed, err
}

func unpackInbox(rows []packedRow, wanted func(series int64) bool) (map[int64][]sample, error) {
	bySeries := map[int64][]sample{}
	var samples []sample
	for _, row := range rows {
		var err error
		if samples, err = row.unpack(samples[:0], wanted); err != nil {
			return nil, &damagedRow{store.MeterChunks.Inbox, row}
		}
		for _, sample := range samples {
			bySeries[sample.series] = append(bySeries[sample.series], sample)
		}
	}
	return bySeries, nil
}

// damagedRow ends a transaction, which is tried again once the row is set aside.
type damagedRow struct {
	table string
	packedRow
}

func (d *damagedRow) Error() string { return errDamaged.Error() }

func (s *Store) setAside(ctx context.Context, damaged *damagedRow) error {
	where, arguments := `at = $1 AND points = $2 AND series = $3`, []any{damaged.at, damaged.points, damaged.series}
	if damaged.table != store.MeterChunks.Inbox {
		arguments[2] = damaged.series[0]
	}
	_, err := s.db.SetAside(ctx, s.db.Writes, damaged.table, damaged, where, arguments...)
	return err
}

// seriesKey is what finds a series' points.
type seriesKey struct {
	id, source int64
	isDelta    bool
}

// readSamples gives each series' settled samples around a range, possibly twice. It reads in one snapshot, so a merge hides none.
func (s *Store) readSamples(ctx context.Context, keys []seriesKey, from, to time.Time, each func(series int64, samples []sample)) error {
	for {
		err := pgx.BeginTxFunc(ctx, s.db.Reads, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
			return readSamples(ctx, tx, keys, from, to, each)
		})
		damaged, ok := errors.AsType[*damagedRow](err)
		if !ok {
			return err
		}
		if err := s.setAside(ctx, damaged); err != nil {
			return err
		}
	}
}

func readSamples(ctx context.Context, tx pgx.Tx, keys []seriesKey, from, to time.Time, each func(series int64, samples []sample)) error {
	ids, byID := store.Column(keys, func(key *seriesKey) int64 { return key.id }), map[int64]*seriesKey{}
	for i, id := range ids {
		byID[id] = &keys[i]
	}
	rows, _ := tx.Query(ctx, `
		SELECT series, at, points FROM spoor_data.meter_inbox WHERE at BETWEEN $3 AND $4 AND ctid = ANY (ARRAY(
			SELECT inbox.ctid FROM unnest($1::bigint[], $2::bigint[]) wanted (id, source)
			JOIN spoor_data.meter_inbox inbox ON inbox.source = wanted.source AND id BETWEEN first_series AND last_series))
		ORDER BY added_at`, ids, store.Column(keys, func(key *seriesKey) int64 { return key.source }), from.Truncate(chunkWidth), to)
	waiting, err := pgx.CollectRows(rows, scanPacked)
	if err != nil {
		return err
	}
	inbox, err := unpackInbox(waiting, func(series int64) bool { return byID[series] != nil })
	if err != nil {
		return err
	}

	// One series is held at a time. Format 1 has a row for each point, and was written first.
	rows, _ = tx.Query(ctx, `
		SELECT series, at, points, 0::float8, NULL::float8, NULL::float8[], NULL::float8[] FROM spoor_data.meter_chunks
		WHERE series = ANY ($1) AND at BETWEEN $2 AND $4
		UNION ALL
		SELECT series, at + greatest(sampled, 0) * interval '1 microsecond', NULL, value, total, bounds, amounts FROM spoor_data.meter_points
		WHERE series = ANY ($1) AND at BETWEEN $3 AND $4
		ORDER BY series`, ids, from.Truncate(chunkWidth), from, to)
	var id, current int64
	var row packedRow
	var reading Reading
	var older, samples []sample
	finish := func() {
		if all := append(append(older, samples...), inbox[current]...); len(all) > 0 {
			each(current, settle(all))
		}
		delete(inbox, current)
		older, samples = older[:0], samples[:0]
	}
	_, err = pgx.ForEachRow(rows, []any{&id, &row.at, &row.points, &reading.Value, &reading.Total, &reading.Bounds, &reading.Amounts}, func() (err error) {
		if id != current {
			finish()
			current = id
		}
		if row.points == nil {
			older, reading = append(older, sample{id, row.at.UnixMicro(), byID[id].isDelta, reading}), Reading{}
			return nil
		}
		row.series = []int64{id}
		if samples, err = row.unpack(samples, nil); err != nil {
			return &damagedRow{store.MeterChunks.Name, row}
		}
		return nil
	})
	if err != nil {
		return err
	}
	finish()
	for series, samples := range inbox {
		each(series, settle(samples))
	}
	return nil
}
