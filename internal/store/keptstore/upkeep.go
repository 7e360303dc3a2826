package keptstore

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// UpkeepInterval is how often a collector calls Tidy.
	UpkeepInterval = 30 * time.Second
	// firstWait is the time from a hold to the second copying. Each later wait is three times the hold's age.
	firstWait = time.Minute
	// lastCall is how long before a trace leaves retention it is copied once more.
	lastCall = 10 * time.Minute
	// copiesPerTidy leaves the lock to others.
	copiesPerTidy = 200
)

// Tidy makes holds follow the alarms, and copies what has arrived of held traces. Any number of collectors may run it.
func (s *Store) Tidy(ctx context.Context) error {
	if err := s.followAlarms(ctx); err != nil {
		return err
	}
	rows, _ := s.db.Reads.Query(ctx, `SELECT trace_id FROM spoor_data.holds WHERE due <= $1 GROUP BY 1 ORDER BY min(due) LIMIT $2`, s.db.Clock.Now(), copiesPerTidy)
	due, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return err
	}
	var refusals []error
	for _, id := range due {
		refusal, err := s.catchUp(withCopyMemory(ctx), id)
		if err != nil {
			return err
		} else if refusal != nil {
			refusals = append(refusals, refusal)
		}
	}
	if len(refusals) > 0 {
		s.db.Logger.Warn("Alarms' examples or late spans of kept traces could not be kept", zap.Int("traces", len(refusals)), zap.Error(refusals[0]))
	}
	return nil
}

// followAlarms holds the examples that alarms list. Each firing lists others, and the first ones stay, since the first notification links to them.
func (s *Store) followAlarms(ctx context.Context) error {
	oldest, _ := s.db.Window(store.SpanBlocks)
	return s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) error {
		_, err := tx.Exec(ctx, `
			INSERT INTO spoor_data.holds (trace_id, holder, reason, added, due, note)
			SELECT example #>> '{}', id, 'alarm', $1, $1, '' FROM spoor_data.alarms, jsonb_path_query(examples, '$[*].trace_id ? (@.type() == "string")') example
			WHERE (ended IS NULL OR ended > $2) AND NOT EXISTS (SELECT 1 FROM spoor_data.holds WHERE trace_id = example #>> '{}' AND holder = id)
			ON CONFLICT DO NOTHING`, s.db.Clock.Now(), oldest)
		if err == nil {
			_, err = release(ctx, tx, statements, `reason = 'alarm' AND NOT EXISTS (
				SELECT 1 FROM spoor_data.alarms a WHERE a.id = h.holder AND (
					a.examples @> jsonb_build_array(jsonb_build_object('trace_id', h.trace_id))
					OR h.added = (SELECT min(added) FROM spoor_data.holds WHERE reason = 'alarm' AND holder = a.id)))`)
		}
		return err
	})
}

// catchUp copies a trace again, and sets the next time. That ends once the trace and its hold have both left retention.
func (s *Store) catchUp(ctx context.Context, id string) (refusal, err error) {
	err = s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) error {
		now := s.db.Clock.Now()
		claimed, err := tx.Exec(ctx, `
			UPDATE spoor_data.holds SET due = (
				SELECT min(next) FROM unnest(ARRAY[
					CASE WHEN added + $3::interval > $2 THEN $2::timestamptz + greatest($4::interval, 3 * ($2 - added)) END,
					(SELECT spoor_data.from_nanoseconds(start_ns) + $3 - $5::interval FROM spoor_data.kept_traces WHERE trace_id = $1)]) next
				WHERE next > $2)
			WHERE trace_id = $1 AND due <= $2`, id, now, s.db.Retention().Spans, firstWait, lastCall)
		if err != nil || claimed.RowsAffected() == 0 { // another collector was first
			return err
		}
		switch err = s.queueLiveCopy(ctx, tx, statements, model.TraceID(id), false); {
		case errors.Is(err, ErrFull), errors.Is(err, ErrTooLarge), errors.Is(err, budget.ErrTooLarge):
			refusal = err
		case !errors.Is(err, ErrNoTrace):
			return err
		}
		return nil
	})
	return refusal, err
}
