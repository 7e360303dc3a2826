package alarmstore

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/alarm"
)

const maxMutes = 1000

// ErrTooManyMutes refuses a mute past the limit.
var ErrTooManyMutes = fmt.Errorf("there may be %d mutes at a time; remove some", maxMutes)

// Mutes gives those in force, the one that ends first first.
func (s *Store) Mutes(ctx context.Context) (alarm.Mutes, error) {
	rows, _ := s.db.Control.Query(ctx, `
		SELECT id::text, service, grp, environment, rule, tag, until, reason, created
		FROM spoor_data.mutes WHERE until > $1 ORDER BY until, id`, s.db.Clock.Now())
	mutes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[alarm.Mute])
	for i, m := range mutes {
		mutes[i].Until, mutes[i].Created = m.Until.UTC(), m.Created.UTC()
	}
	return mutes, err
}

// AddMute stores a mute. It holds from the next check.
func (s *Store) AddMute(ctx context.Context, m alarm.Mute) error {
	added, err := s.db.Control.Exec(ctx, `
		INSERT INTO spoor_data.mutes (id, service, grp, environment, rule, tag, until, reason, created)
		SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9 WHERE (SELECT count(*) FROM spoor_data.mutes WHERE until > $9) < $10`,
		m.ID, m.Service, m.Group, m.Environment, m.Rule, m.Tag, m.Until, m.Reason, m.Created, maxMutes)
	if err == nil && added.RowsAffected() == 0 {
		return ErrTooManyMutes
	}
	return err
}

// RemoveMute ends a mute early. It raises the rules' revision, so that what the mute held back is told at once.
func (s *Store) RemoveMute(ctx context.Context, id uuid.UUID) (found bool, err error) {
	removed, err := s.db.Control.Exec(ctx, `DELETE FROM spoor_data.mutes WHERE id = $1`, id.String())
	if err != nil || removed.RowsAffected() == 0 {
		return false, err
	}
	_, err = s.db.Control.Exec(ctx, `UPDATE spoor_data.alarm_settings SET revision = revision + 1`)
	return true, err
}
