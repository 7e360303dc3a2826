// Package alarmstore keeps alarms, their outbox, the settings texts and the leader's lease.
package alarmstore

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// Store reads and writes all that concerns alarms.
type Store struct{ db *store.DB }

// New gives the alarms of a database.
func New(db *store.DB) *Store { return &Store{db} }

// AcquireLease takes or renews the lease, unless another collector has it. The lease is one row, in one of three states:
//
//	free       Any collector acquires it: held.
//	held       Its holder renews it: held. ReleaseLease: free. No renewal for alarm.LeaseDuration: expired.
//	expired    Any collector acquires it: held. Until one does, the old holder's writes still pass asLeader.
func (s *Store) AcquireLease(ctx context.Context, holder string) (lease alarm.Lease, err error) {
	now := s.db.Clock.Now()
	// A lease from the far future was taken by a wrong clock, and would never run out. A row that was deleted comes back free.
	err = s.db.Control.QueryRow(ctx, `
		WITH restored AS (
			INSERT INTO spoor_data.alarm_lease SELECT true, '', 'epoch', 'epoch' WHERE NOT EXISTS (SELECT FROM spoor_data.alarm_lease) ON CONFLICT DO NOTHING)
		UPDATE spoor_data.alarm_lease
		SET holder = $1, renewed = $2, steady_since = CASE WHEN renewed BETWEEN $4 AND $2::timestamptz + interval '1 hour' THEN steady_since ELSE $2 END
		WHERE holder IN ($1, '') OR renewed NOT BETWEEN $3 AND $2::timestamptz + interval '1 hour'
		RETURNING true, steady_since, (SELECT revision FROM spoor_data.alarm_settings)`,
		holder, now, now.Add(-alarm.LeaseDuration), now.Add(-alarm.MaxLeaseGap),
	).Scan(&lease.Held, &lease.UpSince, &lease.RulesRevision)
	if errors.Is(err, pgx.ErrNoRows) {
		return alarm.Lease{}, nil
	}
	return lease, err
}

// ReleaseLease frees the lease for the next collector.
func (s *Store) ReleaseLease(ctx context.Context, holder string) error {
	_, err := s.db.Control.Exec(ctx, `UPDATE spoor_data.alarm_lease SET holder = '' WHERE holder = $1`, holder)
	return err
}

// asLeader runs write in a transaction during which the lease cannot change hands.
func (s *Store) asLeader(ctx context.Context, holder string, write func(pgx.Tx) error) error {
	return pgx.BeginFunc(ctx, s.db.Control, func(tx pgx.Tx) error {
		// A leader that freezes while it holds the row must not block its successor for ever.
		if _, err := tx.Exec(ctx, `SET LOCAL idle_in_transaction_session_timeout = '10s'`); err != nil {
			return err
		}
		held, err := tx.Exec(ctx, `SELECT FROM spoor_data.alarm_lease WHERE holder = $1 FOR SHARE`, holder)
		if err != nil {
			return err
		}
		if held.RowsAffected() == 0 {
			return alarm.ErrNotLeader
		}
		return write(tx)
	})
}

// LoadSettings gives the settings from every source.
func (s *Store) LoadSettings(ctx context.Context) (stored alarm.StoredSettings, err error) {
	c := &stored.Configured
	err = s.db.Reads.QueryRow(ctx, `
		SELECT source, coalesce(configured, ''), configured IS NOT NULL, configured_error, saved, mask_key FROM spoor_data.alarm_settings`,
	).Scan(&c.Source, &c.Text, &c.Loaded, &c.Error, &stored.Saved, &stored.MaskKey)
	return stored, err
}

// PublishSource records the leader's configured source, for the API and for the next start.
func (s *Store) PublishSource(ctx context.Context, holder string, c alarm.SourceState) error {
	return s.asLeader(ctx, holder, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `UPDATE spoor_data.alarm_settings SET source = $1, configured = CASE WHEN $3 THEN $2 END, configured_error = $4`,
			c.Source, model.CleanText(c.Text), c.Loaded, model.CleanText(c.Error))
		return err
	})
}

// Save stores a text that takes the place of the configured source. Nil removes it.
func (s *Store) Save(ctx context.Context, text *string) error {
	_, err := s.db.Control.Exec(ctx, `UPDATE spoor_data.alarm_settings SET saved = $1, revision = revision + 1`, text)
	return err
}

// Prune gives up on notifications that have waited too long, and drops alarms that are as old as expired minute metrics.
func (s *Store) Prune(ctx context.Context) error {
	now := s.db.ExpiryTime()
	var batch pgx.Batch
	batch.Queue(`
		UPDATE spoor_data.alarm_deliveries SET state = 'failed', notice = NULL, changed = $2, error = concat_ws(': ', 'given up', nullif(error, ''))
		WHERE state = 'pending' AND posted < $1`, now.Add(-alarm.MaxPendingTime), now)
	batch.Queue(`DELETE FROM spoor_data.alarm_collectors WHERE renewed < $1`, now.Add(-alarm.MaxLeaseGap))
	batch.Queue(`DELETE FROM spoor_data.mutes WHERE until < $1`, now.Add(-alarm.MaxPendingTime))
	oldest := now.Add(-s.db.Retention().MinuteMetrics)
	s.db.QueueExpiry(&batch, store.MinuteMetrics, `DELETE FROM spoor_data.alarms WHERE ended < $1`, oldest)
	s.db.QueueExpiry(&batch, store.MinuteMetrics, `DELETE FROM spoor_data.incidents WHERE ended < $1`, oldest)
	s.db.QueueExpiry(&batch, store.MinuteMetrics, `DELETE FROM spoor_data.alarm_deliveries WHERE posted < $1 AND state <> 'pending'`, oldest)
	return s.db.Control.SendBatch(ctx, &batch).Close()
}
