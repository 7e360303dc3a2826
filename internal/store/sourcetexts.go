package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
)

// SourceTexts is the dynamic.Archive that all collectors share.
type SourceTexts struct{ db *DB }

// SourceTexts gives the last good texts of configuration servers.
func (db *DB) SourceTexts() SourceTexts { return SourceTexts{db} }

// Get gives nil for a name that was never set.
func (s SourceTexts) Get(ctx context.Context, name string) (text []byte, err error) {
	err = s.db.Control.QueryRow(ctx, `SELECT text FROM spoor_data.source_texts WHERE name = $1`, name).Scan(&text)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	return text, err
}

// Set replaces a text.
func (s SourceTexts) Set(ctx context.Context, name string, text []byte) error {
	_, err := s.db.Control.Exec(ctx, `INSERT INTO spoor_data.source_texts VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET text = $2`, name, text)
	return err
}
