package metricstore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/store"
)

// Write adds a flush, unless this writer has already added one with this sequence number or a later one.
// So a flush whose outcome is unknown can be written again.
func (s *Store) Write(ctx context.Context, writer, sequence int64, flush *cell.Flush) error {
	minutes, err := s.prepare(ctx, cell.Minutes, flush.Minutes)
	if err != nil {
		return err
	}
	hours, err := s.prepare(ctx, cell.Hours, flush.Hours)
	if err != nil {
		return err
	}
	now := s.db.Clock.Now()
	err = pgx.BeginFunc(ctx, s.db.Control, func(tx pgx.Tx) error {
		// The row's lock also makes this wait for an earlier attempt that is still committing.
		claimed, err := tx.Exec(ctx, `
			INSERT INTO spoor_data.metric_writers AS w VALUES ($1, $2, $3)
			ON CONFLICT (id) DO UPDATE SET sequence = $2, seen = $3 WHERE w.sequence < $2`, writer, sequence, now)
		if err != nil || claimed.RowsAffected() == 0 {
			return err
		}
		var batch pgx.Batch
		queueEntities(&batch, flush.Entities, now)
		queueAliases(&batch, flush.Aliases, now)
		queueStatements(&batch, flush.Statements, now)
		if batch.Len() > 0 {
			if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
				return err
			}
		}
		if err := insertRows(ctx, tx, cell.Minutes, minutes, 0); err != nil {
			return err
		}
		return insertRows(ctx, tx, cell.Hours, hours, 0)
	})
	s.db.NoteWriteError(err)
	if store.IsRejection(err) {
		return fmt.Errorf("%w: %w", metrics.ErrRejected, err)
	}
	return err
}

// prepare leaves out the rows that lie outside their table's window, and makes partitions for the rest.
func (s *Store) prepare(ctx context.Context, resolution cell.Resolution, rows []cell.Row) ([]cell.Row, error) {
	oldest, newest := s.Window(resolution)
	rows = slices.DeleteFunc(slices.Clone(rows), func(row cell.Row) bool {
		return row.Start+int32(row.Slots[len(row.Slots)-1]) < oldest || row.Start > newest
	})
	times := make([]time.Time, len(rows))
	for i := range rows {
		times[i] = resolution.Time(rows[i].Start)
	}
	return rows, s.db.EnsurePartitions(ctx, tableOf(resolution), times...)
}

func insertRows(ctx context.Context, tx pgx.Tx, resolution cell.Resolution, rows []cell.Row, level int16) error {
	if len(rows) == 0 {
		return nil
	}
	slices.SortFunc(rows, func(a, b cell.Row) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Stream, b.Stream))
	})
	_, err := tx.CopyFrom(ctx, pgx.Identifier{"spoor_data", tableOf(resolution).Name},
		[]string{"at", "first_entity", "last_entity", "level", "leads", "stream", "entities", "slots", "cells"},
		pgx.CopyFromSlice(len(rows), func(i int) ([]any, error) {
			row := &rows[i]
			leads := i == 0 || rows[i-1].Start != row.Start || rows[i-1].Stream != row.Stream
			return []any{resolution.Time(row.Start), row.IDs().First, row.IDs().Last, level, leads, row.Stream, row.Entities, row.Slots, row.Cells}, nil
		}))
	return err
}

func queueEntities(batch *pgx.Batch, entities []cell.Entity, now time.Time) {
	if len(entities) == 0 {
		return
	}
	batch.Queue(`
		INSERT INTO spoor_data.metric_entities AS e (id, scope, kind, name_hash, service, virtual, member, dest_service, dest_virtual, dest_member,
			grp, environment, dest_grp, dest_environment, label, seen)
		SELECT DISTINCT ON (id) *, $16::timestamptz
		FROM unnest($1::bigint[], $2::smallint[], $3::text[], $4::int[], $5::text[], $6::bool[], $7::text[], $8::text[], $9::bool[], $10::text[],
			$11::text[], $12::text[], $13::text[], $14::text[], $15::text[]) AS given (id, scope, kind)
		ORDER BY id, kind = 'external'
		ON CONFLICT (id) DO UPDATE SET seen = excluded.seen, kind = CASE WHEN e.kind = 'external' THEN excluded.kind ELSE e.kind END
		WHERE e.seen < excluded.seen - interval '12 hours' OR e.kind = 'external' AND excluded.kind <> 'external'`,
		append(columns(entities, func(e cell.Entity) []any {
			return []any{
				e.ID, int16(e.Scope), string(e.Kind), nameHash(e.Name()), e.Source.Service, e.Source.Virtual, e.Source.Member, e.Dest.Service, e.Dest.Virtual, e.Dest.Member,
				e.Source.Group, e.Source.Environment, e.Dest.Group, e.Dest.Environment, e.Label,
			}
		}), now)...)
}

// Clean deletes what the dropping of partitions does not.
func (s *Store) Clean(ctx context.Context) error {
	oldestSpan, _ := s.db.Window(store.SpanBlocks)
	oldestMinute, _ := s.db.Window(store.MinuteMetrics)
	oldestHour, _ := s.db.Window(store.HourMetrics)
	// An entity outlives its last row: the row may lie ahead, and its partition goes only when all of it has expired.
	unused := slices.MinFunc([]time.Time{oldestMinute, oldestHour}, time.Time.Compare).Add(-2 * store.HourMetrics.Width)
	const idle = 30 * 24 * time.Hour
	var batch pgx.Batch
	batch.Queue(`DELETE FROM spoor_data.metric_definitions WHERE seen < $1`, unused)
	batch.Queue(`DELETE FROM spoor_data.metric_writers WHERE seen < $1`, s.db.ExpiryTime().Add(-idle))
	s.db.QueueExpiry(&batch, store.HourMetrics, `DELETE FROM spoor_data.metric_entities WHERE seen < $1`, unused)
	batch.Queue(`DELETE FROM spoor_data.address_aliases WHERE seen < $1`, s.db.ExpiryTime().Add(-idle))
	s.db.QueueExpiry(&batch, store.SpanBlocks, `DELETE FROM spoor_data.slow_statements WHERE at < $1`, oldestSpan)
	batch.Queue(`DELETE FROM spoor_data.slow_statements WHERE at < $1 AND period % 10 <> 0`, s.db.ExpiryTime().Add(-quickStatementsAge)) // as IsQuick
	return s.db.Upkeep.SendBatch(ctx, &batch).Close()
}
