// Package accessstore keeps the tokens of programs, and the record of who changed what.
package accessstore

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store"
)

const (
	maxTokens = 200
	// useResolution spares a busy token a write for each request.
	useResolution = time.Minute
	tokenColumns  = `name, role, created, created_by, expires, last_used`
)

// The reasons for which a token is not added.
var (
	ErrNameTaken     = errors.New("a token of that name exists: revoke it first, or choose another name")
	ErrTooManyTokens = fmt.Errorf("there may be %d tokens: revoke some", maxTokens)
)

// Store is safe for concurrent use.
type Store struct {
	db *store.DB
	// finding is held by one look-up at a time, since anybody can cause them and alarms need the same connections.
	finding chan struct{}
}

// New makes the store of a database.
func New(db *store.DB) *Store { return &Store{db: db, finding: make(chan struct{}, 1)} }

// Token is all that is known of one, which its secret is not.
type Token struct {
	Name      string     `json:"name"`
	Role      string     `json:"role"`
	Created   time.Time  `json:"created"`
	CreatedBy string     `json:"created_by"`
	Expires   time.Time  `json:"expires"`
	LastUsed  *time.Time `json:"last_used"`
}

func hashOf(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

func scanToken(row pgx.CollectableRow) (Token, error) {
	token, err := pgx.RowToStructByPos[Token](row)
	token.Created, token.Expires = token.Created.UTC(), token.Expires.UTC()
	if token.LastUsed != nil {
		token.LastUsed = new(token.LastUsed.UTC())
	}
	return token, err
}

// Tokens lists them by name, with those that have expired.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	rows, _ := s.db.Reads.Query(ctx, `SELECT `+tokenColumns+` FROM spoor_data.api_tokens ORDER BY name`)
	return pgx.CollectRows(rows, scanToken)
}

// AddToken stores a token with the hash of its secret.
func (s *Store) AddToken(ctx context.Context, token Token, secret string) error {
	var hasRoom, added bool
	err := s.db.Control.QueryRow(ctx, `
		WITH room AS (SELECT count(*) < $7 AS has FROM spoor_data.api_tokens),
		added AS (
			INSERT INTO spoor_data.api_tokens (name, hash, role, created, created_by, expires)
			SELECT $1, $2, $3, $4, $5, $6 FROM room WHERE has ON CONFLICT (name) DO NOTHING RETURNING 1)
		SELECT has, EXISTS (SELECT 1 FROM added) FROM room`,
		token.Name, hashOf(secret), token.Role, token.Created, token.CreatedBy, token.Expires, maxTokens).Scan(&hasRoom, &added)
	switch {
	case err != nil || added:
		return err
	case hasRoom:
		return ErrNameTaken
	}
	return ErrTooManyTokens
}

// RemoveToken revokes one. No process remembers tokens, so it holds everywhere at once.
func (s *Store) RemoveToken(ctx context.Context, name string) (found bool, err error) {
	removed, err := s.db.Control.Exec(ctx, `DELETE FROM spoor_data.api_tokens WHERE name = $1`, name)
	return removed.RowsAffected() > 0, err
}

// UseToken finds the token of a secret, even if it has expired, and notes its use. It is nil if there is none.
func (s *Store) UseToken(ctx context.Context, secret string) (*Token, error) {
	select {
	case s.finding <- struct{}{}:
		defer func() { <-s.finding }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	rows, _ := s.db.Control.Query(ctx, `SELECT `+tokenColumns+` FROM spoor_data.api_tokens WHERE hash = $1`, hashOf(secret))
	found, err := pgx.CollectRows(rows, scanToken)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	token := &found[0]
	if now := s.db.Clock.Now(); token.LastUsed == nil || now.Sub(*token.LastUsed) >= useResolution {
		// A replica or a full disk refuses this, and can still be read.
		_, _ = s.db.Control.Exec(ctx, `UPDATE spoor_data.api_tokens SET last_used = $1 WHERE name = $2`, now, token.Name)
	}
	return token, nil
}
