// Package keptstore keeps traces outside retention: those that a person chose, alarms' examples, and imported files.
//
// A trace has one copy, in blocks of its own, which only grows. It has a hold for each reason to keep it, and goes with the last.
// The stores of spans and of logs read the copy whenever they are asked for a trace by its id. No search or metric does.
package keptstore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/logstore"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
)

// Reason says who holds a trace.
type Reason string

// The reasons.
const (
	ByPerson Reason = "person"
	ByAlarm  Reason = "alarm"
	ByImport Reason = "import"
)

// keptLock is the advisory lock under which copies and holds change ("spoork" in ASCII).
const keptLock = 0x73706f6f726b

// ErrNoTrace says that there is nothing to keep.
var ErrNoTrace = errors.New("there is no such trace")

// Store is the kept traces of one database.
type Store struct {
	db    *store.DB
	spans *spanstore.Store
	logs  *logstore.Store
	// turn keeps this process from waiting for keptLock on several connections.
	turn chan struct{}
}

// New makes the store.
func New(db *store.DB, spans *spanstore.Store, logs *logstore.Store) *Store {
	return &Store{db: db, spans: spans, logs: logs, turn: make(chan struct{}, 1)}
}

// change runs plan alone among all collectors, and commits the statements that it queues.
func (s *Store) change(ctx context.Context, plan func(pgx.Tx, *pgx.Batch) error) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return pgx.BeginFunc(ctx, s.db.Writes, func(tx pgx.Tx) error {
		// A collector that freezes here must not hold the others up for ever.
		_, err := tx.Exec(ctx, `SELECT set_config('idle_in_transaction_session_timeout', '60s', true), pg_advisory_xact_lock($1)`, int64(keptLock))
		if err != nil {
			return err
		}
		var statements pgx.Batch
		if err = plan(tx, &statements); err != nil || statements.Len() == 0 {
			return err
		}
		return tx.SendBatch(ctx, &statements).Close()
	})
}

// Keep holds a trace for a person, with a note that replaces any earlier one.
func (s *Store) Keep(ctx context.Context, id pcommon.TraceID, note string) error {
	return s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) error {
		if err := s.queueLiveCopy(ctx, tx, statements, id, true); err != nil {
			return err
		}
		now := s.db.Clock.Now()
		statements.Queue(`
			INSERT INTO spoor_data.holds (trace_id, holder, reason, added, due, note) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (trace_id, holder) DO UPDATE SET note = excluded.note`, id.String(), uuid.Nil.String(), ByPerson, now, now.Add(firstWait), note)
		return nil
	})
}

// Release takes a person's hold from a trace.
func (s *Store) Release(ctx context.Context, id pcommon.TraceID) (found bool, err error) {
	err = s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) (err error) {
		found, err = release(ctx, tx, statements, `reason = $1 AND trace_id = $2`, ByPerson, id.String())
		return err
	})
	return found, err
}

// release deletes the holds that meet a condition, and the copies that nothing else holds.
func release(ctx context.Context, tx pgx.Tx, statements *pgx.Batch, where string, arguments ...any) (found bool, err error) {
	rows, _ := tx.Query(ctx, `DELETE FROM spoor_data.holds h WHERE `+where+` RETURNING trace_id`, arguments...)
	released, err := pgx.CollectRows(rows, pgx.RowTo[string])
	for ids := range slices.Chunk(released, tracesAtOnce) {
		for _, table := range []string{"kept_traces", "kept_spans", "kept_lines", "kept_payloads"} {
			statements.Queue(fmt.Sprintf(`
				DELETE FROM spoor_data.%s k WHERE trace_id = ANY ($1) AND NOT EXISTS (SELECT 1 FROM spoor_data.holds WHERE trace_id = k.trace_id)`, table), ids)
		}
	}
	return len(released) > 0, err
}
