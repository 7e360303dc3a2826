package profilestore

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store"
)

// AddFile stores a file that names no instance.
func (s *Store) AddFile(ctx context.Context, task *profile.Task, file profile.File) error {
	return s.db.WriteTo(ctx, store.ProfileFiles, []time.Time{task.Created}, func(tx pgx.Tx) error { return insertFile(ctx, tx, task, "", file) })
}

func insertFile(ctx context.Context, tx pgx.Tx, task *profile.Task, instance string, file profile.File) error {
	segments := map[string]int64{}
	for segment, samples := range file.Segments {
		segments[model.CleanText(segment)] += samples
	}
	encoded, err := json.Marshal(segments)
	if err == nil {
		_, err = tx.Exec(ctx, `
			INSERT INTO spoor_data.profile_files (at, task, id, instance, segments, memory, content)
			VALUES ($1, $2, $3, $4, $5::text::jsonb, $6, $7) ON CONFLICT DO NOTHING`,
			task.Created, task.ID, int64(store.Hash(0, instance, string(file.Content))), instance, string(encoded), file.Memory, file.Content)
	}
	return err
}

// Files gives a task's files as profiles: those of an instance, or with "" all.
func (s *Store) Files(ctx context.Context, task *profile.Task, instance string) ([]*profile.Profile, error) {
	rows, _ := s.db.Reads.Query(ctx, `SELECT memory, content FROM spoor_data.profile_files WHERE task = $1 AND at = $2 AND $3 IN ('', instance) ORDER BY id`,
		task.ID, task.Created, model.CleanText(instance))
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (*profile.Profile, error) {
		var file profile.File
		if err := row.Scan(&file.Memory, &file.Content); err != nil {
			return nil, err
		}
		if err := budget.Take(ctx, file.Memory); err != nil {
			return nil, err
		}
		return profile.Parse(file.Content)
	})
}
