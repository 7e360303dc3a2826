package keptstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/ingest/tracefile"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	maxImports = 1000
	// abandonedAfter is the silence after which an import's collector is taken to have died.
	abandonedAfter = 10 * time.Minute
)

// The refusals of an import.
var (
	ErrTooManyImports = fmt.Errorf("%w: there may be %d imported files", ErrFull, maxImports)
	ErrImportRemoved  = errors.New("the import was removed")
)

// Import is a file that was read, or is being read.
type Import struct {
	ID    string    `json:"id"`
	Name  string    `json:"name"`
	Added time.Time `json:"added"`
	Done  bool      `json:"done"`
	// Traces are those that it holds.
	Traces int `json:"traces"`
	tracefile.Report
}

// BeginImport lists a file.
func (s *Store) BeginImport(ctx context.Context, file Import) error {
	added, err := s.db.Writes.Exec(ctx, `
		INSERT INTO spoor_data.imports (id, added, changed, name, done, report)
		SELECT $1, $2, $2, $3, false, $4 WHERE (SELECT count(*) FROM spoor_data.imports) < $5`, file.ID, file.Added, file.Name, file.Report, maxImports)
	if err == nil && added.RowsAffected() == 0 {
		return ErrTooManyImports
	}
	return err
}

// UpdateImport stores how far a file has got.
func (s *Store) UpdateImport(ctx context.Context, file Import) error {
	_, err := s.db.Writes.Exec(ctx, `UPDATE spoor_data.imports SET changed = $2, done = $3, report = $4 WHERE id = $1`, file.ID, s.db.Clock.Now(), file.Done, file.Report)
	return err
}

// Added tells what became of a part of a file.
type Added struct {
	// Traces are new to the import. Spans and Lines count also those that were kept before.
	Traces, Spans, Lines int
	TooLarge             []pcommon.TraceID
}

// AddToImport keeps a part of a file. What came before an error stays.
func (s *Store) AddToImport(ctx context.Context, importID string, spans []model.Span, lines []model.Log) (added Added, err error) {
	for offers := range slices.Chunk(byTrace(spans, lines), tracesAtOnce) {
		var full error
		ctx, more := withCopyMemory(ctx), added
		err = s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) error {
			if listed, err := tx.Exec(ctx, `SELECT FROM spoor_data.imports WHERE id = $1`, importID); err != nil {
				return err
			} else if listed.RowsAffected() == 0 {
				return ErrImportRemoved
			}
			c, err := s.readCopies(ctx, tx, store.Column(offers, func(o **offer) pcommon.TraceID { return (*o).id }))
			if err != nil {
				return err
			}
			var held []string
			for _, o := range offers {
				if err := c.queue(statements, o, true); errors.Is(err, ErrTooLarge) {
					more.TooLarge = append(more.TooLarge, o.id)
				} else if full = err; full != nil {
					break
				} else {
					held, more.Spans, more.Lines = append(held, o.id.String()), more.Spans+len(o.spans), more.Lines+len(o.lines)
				}
			}
			holds, err := tx.Exec(ctx, `
				INSERT INTO spoor_data.holds (trace_id, holder, reason, added, note)
				SELECT unnest($1::text[]), id, $3, added, '' FROM spoor_data.imports WHERE id = $2 ON CONFLICT DO NOTHING`, held, importID, ByImport)
			more.Traces += int(holds.RowsAffected())
			return err
		})
		if err != nil {
			return added, err
		}
		if added = more; full != nil {
			return added, full
		}
	}
	return added, nil
}

func byTrace(spans []model.Span, lines []model.Log) (offers []*offer) {
	known := map[pcommon.TraceID]*offer{}
	of := func(id pcommon.TraceID) *offer {
		if known[id] == nil {
			known[id] = &offer{id: id}
			offers = append(offers, known[id])
		}
		return known[id]
	}
	for _, span := range spans {
		o := of(span.TraceID())
		o.spans = append(o.spans, span)
	}
	for _, line := range lines {
		o := of(line.TraceID())
		o.lines = append(o.lines, line)
	}
	return offers
}

// Imports lists the files, newest first: all, or the one with an id.
func (s *Store) Imports(ctx context.Context, id string) ([]Import, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT id::text, name, added, changed, done, report, (SELECT count(*) FROM spoor_data.holds WHERE reason = 'import' AND holder = id)
		FROM spoor_data.imports WHERE $1 IN ('', id::text) ORDER BY added DESC, id`, id)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (file Import, err error) {
		var changed time.Time
		err = row.Scan(&file.ID, &file.Name, &file.Added, &changed, &file.Done, &file.Report, &file.Traces)
		if file.Added = file.Added.UTC(); !file.Done && s.db.Clock.Since(changed) > abandonedAfter {
			file.Done = true
			file.Complain("", errors.New("the collector stopped before the end of the file"))
		}
		return file, err
	})
}

// RemoveImport takes a file off the list, with the traces that nothing else holds.
func (s *Store) RemoveImport(ctx context.Context, id string) (found bool, err error) {
	err = s.change(ctx, func(tx pgx.Tx, statements *pgx.Batch) error {
		removed, err := tx.Exec(ctx, `DELETE FROM spoor_data.imports WHERE id::text = $1`, id)
		if found = removed.RowsAffected() > 0; found {
			_, err = release(ctx, tx, statements, `reason = $1 AND holder = $2`, ByImport, id)
		}
		return err
	})
	return found, err
}
