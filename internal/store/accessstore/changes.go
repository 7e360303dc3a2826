package accessstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// ChangesKept is how long a change stays in the record: a yearly review still finds all of its year.
const ChangesKept = 400 * 24 * time.Hour

// Change is one request that changed something, or may have.
type Change struct {
	ID      int64             `json:"id,string"`
	Time    time.Time         `json:"time"`
	Who     string            `json:"who"`
	Via     string            `json:"via"`
	Address string            `json:"address"`
	Request string            `json:"request"`
	Details map[string]string `json:"details"`
	// Status is nil while the request runs, and if its process died.
	Status *int `json:"status"`
}

// BeginChange records a change before it is made, and gives it its id and time. It also expires the record, which nothing else makes grow.
func (s *Store) BeginChange(ctx context.Context, change *Change) error {
	change.Time = s.db.Clock.Now()
	return s.db.Control.QueryRow(ctx, `
		WITH expired AS (DELETE FROM spoor_data.changes WHERE at < $7)
		INSERT INTO spoor_data.changes (at, who, via, address, request, details) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id`,
		change.Time, change.Who, change.Via, change.Address, change.Request, change.Details, s.oldestChange()).Scan(&change.ID)
}

// FinishChange stores the status and the details that the answer has added.
func (s *Store) FinishChange(ctx context.Context, change Change) error {
	_, err := s.db.Control.Exec(ctx, `UPDATE spoor_data.changes SET status = $2, details = $3 WHERE id = $1`, change.ID, change.Status, change.Details)
	return err
}

// CancelChange takes one that was refused out of the record.
func (s *Store) CancelChange(ctx context.Context, change Change) error {
	_, err := s.db.Control.Exec(ctx, `DELETE FROM spoor_data.changes WHERE id = $1`, change.ID)
	return err
}

// Changes lists those with an id below before, newest first.
func (s *Store) Changes(ctx context.Context, before int64, limit int) ([]Change, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT id, at, who, via, address, request, details, status FROM spoor_data.changes
		WHERE id < $1 AND at >= $2 ORDER BY id DESC LIMIT $3`, before, s.oldestChange(), limit)
	changes, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Change])
	for i := range changes {
		changes[i].Time = changes[i].Time.UTC()
	}
	return changes, err
}

func (s *Store) oldestChange() time.Time { return s.db.ExpiryTime().Add(-ChangesKept) }
