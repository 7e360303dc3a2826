package alarmstore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// Progress gives what the last commit left. A row that is damaged is set aside and made anew.
func (s *Store) Progress(ctx context.Context) (progress alarm.Progress, err error) {
	if progress, err = s.ruleProgress(ctx); err == nil {
		progress.Incidents, err = s.openIncidents(ctx)
	}
	return progress, err
}

func (s *Store) ruleProgress(ctx context.Context) (progress alarm.Progress, err error) {
	var states []byte
	err = s.db.Control.QueryRow(ctx, `SELECT revision, checked, states FROM spoor_data.alarm_progress`).Scan(&progress.Revision, &progress.Checked, &states)
	if err == nil {
		damage := json.Unmarshal(states, &progress.States)
		if damage == nil {
			return progress, nil
		}
		_, err = s.db.SetAside(ctx, s.db.Control, "alarm_progress", fmt.Errorf("the rules' states are damaged: %w", damage), `states = $1`, states)
	}
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return progress, err
	}
	if progress.States, err = s.statesOfOpenAlarms(ctx); err != nil {
		return progress, err
	}
	if states, err = json.Marshal(progress.States); err != nil {
		return progress, err
	}
	progress.Revision++
	_, err = s.db.Control.Exec(ctx, `INSERT INTO spoor_data.alarm_progress VALUES (true, $1, $2, $3) ON CONFLICT DO NOTHING`, progress.Revision, progress.Checked, states)
	return progress, err
}

// statesOfOpenAlarms have no fingerprint, so the next check takes each as it would after an edit of its rule: it goes on, or ends.
func (s *Store) statesOfOpenAlarms(ctx context.Context) ([]alarm.State, error) {
	rows, _ := s.db.Control.Query(ctx, `SELECT id::text, rule, entity, started, last_fired, mute IS NOT NULL FROM spoor_data.alarms WHERE ended IS NULL ORDER BY started`)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (alarm.State, error) {
		state := alarm.State{Apart: true, FiringID: uuid.NewString()}
		var entity []byte
		err := row.Scan(&state.AlarmID, &state.Rule, &entity, &state.StartedAt, &state.FiredAt, &state.Withheld)
		_ = json.Unmarshal(entity, &state.Entity) // an entity that is damaged too matches nothing, so its alarm ends
		// A check is of the minute before it.
		state.FirstFired, state.LastFired = alarm.MinuteOf(state.StartedAt)-1, alarm.MinuteOf(state.FiredAt)-1
		state.LastMatched = state.LastFired
		return state, err
	})
}
