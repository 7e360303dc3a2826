// Package profilestore keeps profiling tasks, how far each instance has come with them, and their results.
package profilestore

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// taskLock, with a service's name, is held while a task of it is made.
	taskLock   = 0x73706f6f7230
	maxProblem = 1000
)

// Store reads and writes one database.
type Store struct {
	db   *store.DB
	open openTasks
}

// New gives the profiles of a database.
func New(db *store.DB) *Store { return &Store{db: db} }

// OverlapError refuses a task that an agent could not run beside an earlier one.
type OverlapError struct{ Earlier profile.Task }

func (e OverlapError) Error() string {
	return fmt.Sprintf("this service's task for %s (%s) has not finished, and an agent cannot run both",
		cmp.Or(e.Earlier.Endpoint, strings.Join(e.Earlier.Events, ", ")), e.Earlier.ID)
}

// Create stores a task for a Spec that has been checked.
func (s *Store) Create(ctx context.Context, spec profile.Spec, operation string) (profile.Task, error) {
	now := s.db.Clock.Now().UTC()
	task := profile.Task{ID: uuid.NewString(), Spec: spec, Operation: model.CleanText(operation), Created: now.Truncate(time.Millisecond)}
	encoded, err := json.Marshal(spec)
	if err != nil {
		return task, err
	}
	// Another collector's clock may be ahead, and move the task into the next partition.
	err = s.db.WriteTo(ctx, store.ProfileTasks, []time.Time{now, now.Add(time.Minute)}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(store.Hash(taskLock, spec.Service))); err != nil {
			return err
		}
		recent, err := s.read(ctx, tx, Filter{Service: spec.Service, From: now.Add(-profile.LongestLife)})
		if err != nil {
			return err
		}
		for _, earlier := range recent {
			if earlier.State(now) != profile.Finished && spec.Excludes(earlier.Spec) {
				return OverlapError{earlier}
			}
			if !earlier.Created.Before(task.Created) {
				task.Created = earlier.Created.Add(time.Millisecond)
			}
		}
		_, err = tx.Exec(ctx, `INSERT INTO spoor_data.profile_tasks (at, id, service, operation, spec) VALUES ($1, $2, $3, $4, $5::text::jsonb)`,
			task.Created, task.ID, spec.Service, task.Operation, string(encoded))
		return err
	})
	s.open.forget()
	return task, err
}

// Filter selects tasks. Empty fields select all that are kept.
type Filter struct {
	Service string
	// From and To bound the creation.
	From, To time.Time
	Limit    int

	id *string
}

// Tasks lists tasks with their runs, the newest first.
func (s *Store) Tasks(ctx context.Context, filter Filter) ([]profile.Task, error) {
	return s.read(ctx, s.db.Reads, filter)
}

// Task gives one task with its runs, or nil.
func (s *Store) Task(ctx context.Context, id string) (*profile.Task, error) {
	parsed, err := uuid.Parse(id)
	if err != nil {
		return nil, nil
	}
	// Agents' results wait for this, and must not wait for somebody's search.
	tasks, err := s.read(ctx, s.db.Writes, Filter{id: new(parsed.String())})
	if len(tasks) == 0 {
		return nil, err
	}
	return &tasks[0], err
}

func (s *Store) read(ctx context.Context, on store.Querier, filter Filter) ([]profile.Task, error) {
	from, to := s.db.Clamp(store.ProfileTasks, filter.From, filter.To)
	rows, _ := on.Query(ctx, `
		SELECT id::text, spec, operation, at, problem,
			(SELECT coalesce(jsonb_agg(r ORDER BY instance), '[]') FROM (
				SELECT instance, notified, ended, problem FROM spoor_data.profile_runs WHERE task = t.id AND at = t.at) AS r)
		FROM spoor_data.profile_tasks AS t
		WHERE at BETWEEN $1 AND $2 AND $3 IN ('', service) AND ($4::uuid IS NULL OR id = $4)
		ORDER BY at DESC, id LIMIT nullif($5::int, 0)`, from, to, model.CleanText(filter.Service), filter.id, filter.Limit)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (task profile.Task, err error) {
		err = row.Scan(&task.ID, &task.Spec, &task.Operation, &task.Created, &task.Problem, &task.Runs)
		task.Created = task.Created.UTC()
		return task, err
	})
}

// EndRun notes that an instance is done, and stores its file, if any. Only the first report counts.
func (s *Store) EndRun(ctx context.Context, task *profile.Task, instance, problem string, file *profile.File) error {
	return s.db.WriteTo(ctx, store.ProfileFiles, []time.Time{task.Created}, func(tx pgx.Tx) error {
		ended, err := tx.Exec(ctx, `
			UPDATE spoor_data.profile_runs SET ended = $4, problem = left($5, $6) WHERE task = $1 AND at = $2 AND instance = $3 AND ended IS NULL`,
			task.ID, task.Created, instance, s.db.Clock.Now(), model.CleanText(problem), maxProblem)
		if err != nil || ended.RowsAffected() == 0 || file == nil {
			return err
		}
		return insertFile(ctx, tx, task, instance, *file)
	})
}

// NoteProblem keeps the reason for which a result that names no instance was refused.
func (s *Store) NoteProblem(ctx context.Context, task *profile.Task, problem string) error {
	_, err := s.db.Writes.Exec(ctx, `UPDATE spoor_data.profile_tasks SET problem = left($3, $4) WHERE id = $1 AND at = $2`,
		task.ID, task.Created, model.CleanText(problem), maxProblem)
	return err
}
