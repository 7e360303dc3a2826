package profilestore

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store"
)

// openTasksAge is how soon a collector learns of a task that was made through another.
const openTasksAge = 2 * time.Second

// openTasks spares the database the polls, of which each agent makes several a minute.
type openTasks struct {
	mutex  sync.Mutex
	tasks  []profile.Task
	readAt time.Time
}

func (o *openTasks) forget() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.readAt = time.Time{}
}

func (s *Store) recentTasks(ctx context.Context, now time.Time) (tasks []profile.Task, err error) {
	s.open.mutex.Lock()
	defer s.open.mutex.Unlock()
	if now.Sub(s.open.readAt).Abs() >= openTasksAge {
		s.open.tasks, err = s.read(ctx, s.db.Writes, Filter{From: now.Add(-profile.LongestLife)})
		// After a failure too, so that polls do not queue up behind a database that is away.
		s.open.readAt = s.db.Clock.Now()
	}
	return s.open.tasks, err
}

// Offer gives the oldest open task of a kind that was created after a time, and notes that the instance has it.
// A process that has restarted gets a task again, unless it has reported on it.
func (s *Store) Offer(ctx context.Context, kind profile.Kind, service, instance string, after time.Time) (*profile.Task, error) {
	if len(instance) > profile.MaxName || instance != model.CleanText(instance) {
		return nil, nil
	}
	now := s.db.Clock.Now()
	tasks, err := s.recentTasks(ctx, now)
	if err != nil {
		return nil, err
	}
	for _, task := range slices.Backward(tasks) {
		if task.Kind != kind || task.Service != service || !task.Covers(instance) || !task.Created.After(after) || !now.Before(task.OfferedUntil()) {
			continue
		}
		noted := false
		err = s.db.WriteTo(ctx, store.ProfileRuns, []time.Time{task.Created}, func(tx pgx.Tx) error {
			result, err := tx.Exec(ctx, `
				INSERT INTO spoor_data.profile_runs AS known (at, task, instance, notified)
				SELECT $1, $2, $3, $4 WHERE (SELECT count(*) FROM spoor_data.profile_runs WHERE at = $1 AND task = $2 AND instance <> $3) < $5
				ON CONFLICT (task, at, instance) DO UPDATE SET notified = excluded.notified WHERE known.ended IS NULL`,
				task.Created, task.ID, instance, now, profile.MaxInstances)
			noted = result.RowsAffected() > 0
			return err
		})
		if err != nil {
			return nil, err
		}
		if noted {
			return &task, nil
		}
	}
	return nil, nil
}
