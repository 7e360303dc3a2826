// Package probestore remembers how to reach UAV's probes. Their switches are not stored: each probe knows its own.
package probestore

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/ingest/uav/control"
	"github.com/spoor-apm/spoor/internal/store"
)

const maxProbes = 10_000

// ErrFull refuses a probe past the limit.
var ErrFull = fmt.Errorf("the list holds %d probes; forget some", maxProbes)

// Store has a row for each address and application.
type Store struct{ db *store.DB }

// New builds the store.
func New(db *store.DB) *Store { return &Store{db} }

// List gives the probes at an address, or all if that is empty.
func (s *Store) List(ctx context.Context, address string) ([]control.Probe, error) {
	rows, _ := s.db.Control.Query(ctx, `
		SELECT address, application, agent FROM spoor_data.uav_probes WHERE $1 IN ('', address) ORDER BY application, address`, address)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[control.Probe])
}

// Save adds a probe or changes its agent. It takes the place of one that was added by its address alone.
func (s *Store) Save(ctx context.Context, p control.Probe) error {
	saved, err := s.db.Control.Exec(ctx, `
		INSERT INTO spoor_data.uav_probes SELECT $1, $2, $3
		WHERE (SELECT count(*) FROM spoor_data.uav_probes WHERE (address, application) <> ($1, $2)) < $4
		ON CONFLICT (address, application) DO UPDATE SET agent = excluded.agent`, p.Address, p.Application, p.Agent, maxProbes)
	switch {
	case err == nil && saved.RowsAffected() == 0:
		return ErrFull
	case err == nil && p.Application != "":
		_, err = s.Forget(ctx, control.Probe{Address: p.Address})
	}
	return err
}

// Forget takes a probe off the list.
func (s *Store) Forget(ctx context.Context, p control.Probe) (found bool, err error) {
	removed, err := s.db.Control.Exec(ctx, `DELETE FROM spoor_data.uav_probes WHERE address = $1 AND application = $2`, p.Address, p.Application)
	return removed.RowsAffected() > 0, err
}
