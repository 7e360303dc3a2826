package alarmstore

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// Commit stores a check's states, alarms and notifications together. It refuses, with alarm.ErrNotLeader,
// a collector that has lost the lease or that worked from an older revision.
func (s *Store) Commit(ctx context.Context, holder string, result alarm.CheckResult) error {
	states, err := json.Marshal(result.Progress.States)
	if err != nil {
		return err
	}
	var batch pgx.Batch
	for _, changed := range result.Alarms {
		if err = queueAlarm(&batch, changed); err != nil {
			return err
		}
	}
	for _, changed := range result.Incidents {
		if err = queueIncident(&batch, changed); err != nil {
			return err
		}
	}
	queueMerges(&batch, result.Incidents)
	for _, notification := range result.Notifications {
		if err = s.queueNotification(&batch, notification); err != nil {
			return err
		}
	}
	return s.asLeader(ctx, holder, func(tx pgx.Tx) error {
		advanced, err := tx.Exec(ctx, `UPDATE spoor_data.alarm_progress SET revision = revision + 1, checked = $2, states = $3 WHERE revision = $1`,
			result.Progress.Revision, result.Progress.Checked, states)
		if err != nil {
			return err
		}
		if advanced.RowsAffected() == 0 {
			return alarm.ErrNotLeader
		}
		return tx.SendBatch(ctx, &batch).Close()
	})
}

func queueAlarm(batch *pgx.Batch, a alarm.Alarm) error {
	if a.Ending != "" {
		batch.Queue(`UPDATE spoor_data.alarms SET ended = $2, ending = $3 WHERE id = $1`, a.ID, a.Ended, a.Ending)
		return nil
	}
	service, instance, endpoint := alarm.Subject(a.Entity)
	arguments := []any{a.ID, a.Started, a.LastFired, a.Threshold, []string{model.CleanText(a.Entity.Source.Service), model.CleanText(a.Entity.Dest.Service)}}
	for _, text := range []string{a.Rule, alarm.ScopeName(a.Entity.Scope), a.Entity.Name(), service, instance, endpoint, a.Wording, a.Message(), a.Expression} {
		arguments = append(arguments, model.CleanText(text))
	}
	for _, value := range []any{a.Entity, append([]alarm.Tag{}, a.Tags...), append([]alarm.Series{}, a.Values...), append([]alarm.Example{}, a.Examples...), a.Mute} {
		encoded, err := jsonb(value)
		if err != nil {
			return err
		}
		arguments = append(arguments, encoded)
	}
	batch.Queue(`
		INSERT INTO spoor_data.alarms AS a (id, started, last_fired, threshold, services, rule, scope, name, service, instance, endpoint,
			wording, message, expression, entity, tags, series, examples, mute, bad_minutes)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, nullif($19::jsonb, 'null'), $20)
		ON CONFLICT (id) DO UPDATE SET last_fired = excluded.last_fired, entity = excluded.entity, threshold = excluded.threshold,
			wording = excluded.wording, message = excluded.message, expression = excluded.expression, tags = excluded.tags,
			mute = excluded.mute, bad_minutes = excluded.bad_minutes,
			series = coalesce(nullif(excluded.series, '[]'), a.series), examples = coalesce(nullif(excluded.examples, '[]'), a.examples)`,
		append(arguments, a.BadMinutes)...)
	return nil
}

// AddExamples gives examples to an alarm that has none.
func (s *Store) AddExamples(ctx context.Context, id uuid.UUID, examples []alarm.Example) error {
	encoded, err := jsonb(examples)
	if err == nil {
		_, err = s.db.Control.Exec(ctx, `UPDATE spoor_data.alarms SET examples = $2 WHERE id = $1 AND examples = '[]'`, id.String(), encoded)
	}
	return err
}

var jsonEscape = regexp.MustCompile(`\\(?:u0000|.)`)

// jsonb encodes a value without the NUL that the type refuses.
func jsonb(value any) (string, error) {
	encoded, err := json.Marshal(value)
	return jsonEscape.ReplaceAllStringFunc(string(encoded), func(escape string) string {
		if escape == `\u0000` {
			return "\uFFFD"
		}
		return escape
	}), err
}

// orderingKey is the schema's "thread": notifications with one key reach a destination in order.
// It is stored, so for a bare entity its spelling stays that of the first format.
func orderingKey(a alarm.Alarm) int64 {
	side := func(s metrics.Side) string {
		return fmt.Sprintf("{%s %t %s}%s%s", s.Service, s.Virtual, s.Member, s.Group, s.Environment)
	}
	return int64(xxh3.HashString(fmt.Sprintf("%s{%d %s %s}", a.Rule, a.Entity.Scope, side(a.Entity.Source), side(a.Entity.Dest))))
}

// queueNotification leaves out an alarm's repeat while the firing before it still waits, so that a hook's outage does not end in a flood.
func (s *Store) queueNotification(batch *pgx.Batch, notification alarm.Notification) error {
	n := notification.Notice
	encoded, err := json.Marshal(n)
	hook := model.CleanText(notification.Destination.Hook)
	if n.Incident != nil {
		batch.Queue(`
			INSERT INTO spoor_data.alarm_deliveries (incident_id, thread, posted, changed, retry_at, hook, target, kind, notice)
			VALUES ($1, $2, $3, $3, $3, $4, $5, $6, $7)`, n.ID, int64(xxh3.HashString(n.ID)), s.db.Clock.Now(), hook, notification.Destination.Index, n.Kind, encoded)
		return err
	}
	batch.Queue(`
		INSERT INTO spoor_data.alarm_deliveries (alarm_id, thread, posted, changed, retry_at, hook, target, kind, notice)
		SELECT id, $2, $3, $3, $3, $4, $5, $6, $7 FROM spoor_data.alarms
		WHERE id = $1 AND NOT EXISTS (
			SELECT FROM spoor_data.alarm_deliveries
			WHERE state = 'pending' AND thread = $2 AND alarm_id = $1 AND hook = $4 AND target = $5 AND kind = $6)`,
		n.ID, orderingKey(n.Alarm), s.db.Clock.Now(), hook, notification.Destination.Index, n.Kind, encoded)
	return err
}
