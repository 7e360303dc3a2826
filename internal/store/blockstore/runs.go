package blockstore

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store/termindex"
)

const (
	// runTerms is how many unindexed terms start a run at once. Look-ups read all that wait.
	runTerms = 200_000
	// maxRunTerms bounds the memory of building one, at 20 bytes a term.
	maxRunTerms = 500_000
	// RunsPerMerge runs of a size class are merged into one. Each class holds runs that many
	// times larger than the one before, so a look-up meets a few dozen runs and one more for each final one.
	RunsPerMerge    = 6
	finalRunEntries = 200_000_000
	// pagesPerRead is how much of each run a merge holds at a time.
	pagesPerRead = 256
)

// indexBlocks moves waiting terms into a run, if there are at least this many, and reports whether it did.
func (s *Store[Item]) indexBlocks(ctx context.Context, least int) (indexed bool, err error) {
	err = pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		if mine, err := s.tryLock(ctx, tx, indexLock); !mine {
			return err
		}
		// As a join, the ids may be worked out again for each row.
		rows, _ := tx.Query(ctx, s.sql(`
			DELETE FROM {unindexed} WHERE NOT `+unknownTerms+` AND id = ANY (ARRAY(
				SELECT id FROM (
					SELECT id, sum(octet_length(terms)) OVER (ORDER BY id) - octet_length(terms) AS bytes_before, sum(octet_length(terms)) OVER () AS bytes
					FROM {unindexed} WHERE NOT `+unknownTerms+`
				) waiting WHERE bytes_before < $1 AND bytes >= $2))
			RETURNING id, terms`), 4*maxRunTerms, 4*least)
		blocks, err := pgx.CollectRows(rows, pgx.RowToStructByPos[termindex.BlockTerms])
		if err != nil || len(blocks) == 0 {
			return err
		}
		indexed = true
		return s.insertRun(ctx, tx, rand.Int64(), termindex.Build(blocks))
	})
	return indexed && err == nil, err
}

func (s *Store[Item]) insertRun(ctx context.Context, tx pgx.Tx, id int64, run termindex.Run) error {
	if len(run.Blocks) == 0 {
		return nil
	}
	_, err := tx.Exec(ctx, s.sql(`INSERT INTO {runs} VALUES ($1, $2, $3, $4, $5)`),
		id, partitionOfID(slices.Min(run.Blocks)), partitionOfID(slices.Max(run.Blocks)), run.Entries, packIDs(run.Blocks))
	if err != nil {
		return err
	}
	return s.insertPages(ctx, tx, id, run.Pages)
}

func (s *Store[Item]) insertPages(ctx context.Context, tx pgx.Tx, run int64, pages []termindex.Page) error {
	_, err := tx.CopyFrom(ctx, pgx.Identifier{"spoor_data", s.kind.IndexPrefix + "index_pages"}, []string{"run", "last_term", "data"},
		pgx.CopyFromSlice(len(pages), func(i int) ([]any, error) { return []any{run, int64(pages[i].LastTerm), pages[i].Data}, nil }))
	return err
}

// mergeRuns merges the runs of the smallest crowded size class, and reports whether there was one.
func (s *Store[Item]) mergeRuns(ctx context.Context) (merged bool, err error) {
	err = pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		if mine, err := s.tryLock(ctx, tx, runLock); !mine {
			return err
		}
		rows, _ := tx.Query(ctx, s.sql(`
			DELETE FROM {runs} WHERE id = ANY ((
				SELECT (array_agg(id ORDER BY last_slot))[:$2::int] FROM {runs} WHERE entries < $1::int
				GROUP BY floor(ln($1::int / (entries + 1.0)) / ln($2::int)) HAVING count(*) >= $2::int ORDER BY min(entries) LIMIT 1)::bigint[])
			RETURNING id, blocks`), finalRunEntries, RunsPerMerge)
		var old []int64
		sources, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (termindex.Source, error) {
			var id int64
			var blocks []byte
			err := row.Scan(&id, &blocks)
			old = append(old, id)
			return termindex.Source{Blocks: unpackIDs(blocks), NextPages: s.pageReader(ctx, tx, id)}, err
		})
		if err != nil || len(sources) == 0 {
			return err
		}
		id := rand.Int64()
		oldest, _ := s.db.Window(s.kind.Table)
		run, err := termindex.Merge(sources,
			func(block int64) bool { return partitionOfID(block) >= s.partitionOf(oldest.UnixNano()) },
			func(pages []termindex.Page) error { return s.insertPages(ctx, tx, id, pages) })
		if failed, ok := errors.AsType[*termindex.SourceError](err); ok && errors.Is(err, termindex.ErrDamaged) {
			return &damageError{run: old[failed.Source]}
		} else if err != nil {
			return err
		}
		if _, err = tx.Exec(ctx, s.sql(`DELETE FROM {pages} WHERE run = ANY ($1)`), old); err != nil {
			return err
		}
		merged = true
		return s.insertRun(ctx, tx, id, run)
	})
	return merged && err == nil, err
}

func (s *Store[Item]) pageReader(ctx context.Context, tx pgx.Tx, run int64) func() ([]termindex.Page, error) {
	after := int64(-1)
	return func() ([]termindex.Page, error) {
		rows, _ := tx.Query(ctx, s.sql(`
			SELECT last_term, data FROM {pages} WHERE run = $1 AND last_term > $2 ORDER BY last_term LIMIT $3`), run, after, pagesPerRead)
		pages, err := pgx.CollectRows(rows, pgx.RowToStructByPos[termindex.Page])
		if len(pages) > 0 {
			after = int64(pages[len(pages)-1].LastTerm)
		}
		return pages, err
	}
}

// dropDeadRuns deletes the runs whose blocks have all gone with their partitions.
func (s *Store[Item]) dropDeadRuns(ctx context.Context) error {
	return pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		// Under these locks no run can appear for a partition that the listing missed, and none is being merged.
		for _, lock := range []int64{indexLock, runLock} {
			if mine, err := s.tryLock(ctx, tx, lock); !mine {
				return err
			}
		}
		partitions, err := s.db.Partitions(ctx, tx, s.kind.Table)
		if err != nil {
			return err
		}
		live := make([]int64, len(partitions))
		for i, start := range partitions {
			live[i] = s.partitionOf(start.UnixNano())
		}
		_, err = tx.Exec(ctx, s.sql(`
			WITH dead AS (
				DELETE FROM {runs}
				WHERE NOT EXISTS (SELECT FROM unnest($1::bigint[]) slot WHERE slot BETWEEN first_slot AND last_slot) RETURNING id)
			DELETE FROM {pages} WHERE run = ANY (ARRAY(SELECT id FROM dead))`), live)
		return err
	})
}
