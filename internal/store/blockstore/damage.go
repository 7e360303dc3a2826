package blockstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/termindex"
)

const (
	// unknownTerms selects the unindexed blocks whose terms were lost. Every look-up reads them until they are indexed again.
	unknownTerms = `(octet_length(terms) = 0 OR octet_length(terms) % 4 <> 0)`
	// blocksPerRebuild keeps a rebuilt run near maxRunTerms.
	blocksPerRebuild = 128
)

// damageError names the blocks, or the run of the index, that a read could not decode.
type damageError struct {
	blocks []int64
	run    int64
}

func (e *damageError) Error() string {
	if len(e.blocks) > 0 {
		return fmt.Sprintf("block %d: %v", e.blocks[0], block.ErrDamaged)
	}
	return fmt.Sprintf("run %d: %v", e.run, termindex.ErrDamaged)
}

// pastDamage runs work, and each time that it meets damage, sets that aside and runs it afresh.
func (s *Store[Item]) pastDamage(ctx context.Context, work func() error) error {
	for previous := ""; ; {
		err := work()
		damage, found := errors.AsType[*damageError](err)
		if !found || damage.Error() == previous {
			return err
		}
		previous = damage.Error()
		err = pgx.BeginFunc(ctx, s.db.WriterOf(s.kind.Table), func(tx pgx.Tx) error {
			if len(damage.blocks) > 0 {
				return s.setBlocksAside(ctx, tx, damage.blocks)
			}
			return s.setRunAside(ctx, tx, damage)
		})
		if err != nil {
			return err
		}
		signal(s.backlog.newRun)
	}
}

func (s *Store[Item]) decodeAll(id int64, reader *block.Reader) ([]Item, error) {
	items := make([]Item, reader.Len())
	for position := range items {
		items[position] = s.kind.Decode(reader, position)
	}
	return items, cmp.Or(s.checkRows(id, reader), reader.Err())
}

// setBlocksAside looks at each row again, since a sound block may share a damaged one's id.
func (s *Store[Item]) setBlocksAside(ctx context.Context, tx pgx.Tx, ids []int64) error {
	type stored struct {
		At time.Time
		ID int64
		block.Stored
	}
	for _, table := range []string{s.kind.Table.Inbox, s.kind.Table.Name, s.kind.keptTable()} {
		for _, id := range ids {
			rows, _ := tx.Query(ctx, `SELECT at, `+storedColumns+` FROM spoor_data.`+table+` WHERE id = $1`, id)
			blocks, err := pgx.CollectRows(rows, pgx.RowToStructByPos[stored])
			if err != nil {
				return err
			}
			for _, b := range blocks {
				if reader, err := s.kind.Open(b.Stored, block.Copied); err == nil {
					if _, err = s.decodeAll(id, reader); err == nil {
						continue
					}
				}
				_, err = s.db.SetAside(ctx, tx, table, &damageError{blocks: []int64{id}},
					`id = $1 AND at = $2 AND numbers = $3 AND dictionary = $4`, id, b.At, b.Numbers, b.Dictionary)
				if err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// setRunAside leaves the run's blocks to be indexed again. Its list of them may be the damaged part,
// so every block of its partitions that no other run lists is taken for one of its own.
func (s *Store[Item]) setRunAside(ctx context.Context, tx pgx.Tx, damage *damageError) error {
	var first, last int64
	var listed []byte
	err := tx.QueryRow(ctx, s.sql(`SELECT first_slot, last_slot, blocks FROM {runs} WHERE id = $1 FOR UPDATE`), damage.run).Scan(&first, &last, &listed)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil // another collector was first
	} else if err != nil {
		return err
	}
	rows, _ := tx.Query(ctx, s.sql(`SELECT blocks FROM {runs} WHERE id <> $1 AND last_slot >= $2 AND first_slot <= $3`), damage.run, first, last)
	lists, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) ([]int64, error) {
		packed, err := pgx.RowTo[[]byte](row)
		return unpackIDs(packed), err
	})
	if err != nil {
		return err
	}
	rows, _ = tx.Query(ctx, s.sql(`SELECT id FROM {blocks} WHERE at >= $1 AND at < $2`), s.partitionStart(first), s.partitionStart(last+1))
	blocks, err := pgx.CollectRows(rows, pgx.RowTo[int64])
	if err != nil {
		return err
	}
	own, others := sortedSet(unpackIDs(listed)), sortedSet(slices.Concat(lists...))
	blocks = slices.DeleteFunc(blocks, func(id int64) bool {
		_, mine := slices.BinarySearch(own, id)
		_, covered := slices.BinarySearch(others, id)
		return covered && !mine
	})
	_, err = tx.Exec(ctx, s.sql(`
		WITH pages AS (DELETE FROM {pages} WHERE run = $1)
		INSERT INTO {unindexed} SELECT unnest($2::bigint[]), ''`), damage.run, blocks)
	if err == nil {
		_, err = s.db.SetAside(ctx, tx, s.kind.IndexPrefix+"index_runs", damage, `id = $1`, damage.run)
	}
	return err
}

// rebuildIndex makes a run for some of the blocks whose terms were lost, and reports whether there were any.
func (s *Store[Item]) rebuildIndex(ctx context.Context) (rebuilt bool, err error) {
	err = pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		if mine, err := s.tryLock(ctx, tx, runLock); !mine {
			return err
		}
		rows, _ := tx.Query(ctx, s.sql(`
			DELETE FROM {unindexed} WHERE `+unknownTerms+` AND id IN (
				SELECT id FROM {unindexed} WHERE `+unknownTerms+` ORDER BY id DESC LIMIT $1)
			RETURNING id`), blocksPerRebuild)
		ids, err := pgx.CollectRows(rows, pgx.RowTo[int64])
		if err != nil {
			return err
		}
		var terms []termindex.BlockTerms
		err = Snapshot{tables: s.tables, Tx: tx}.Read(ctx, ids, func(id int64, reader *block.Reader) error {
			items, err := s.decodeAll(id, reader)
			for err == nil && len(items) > 0 {
				encoded := s.kind.Encode(items, block.Unlisted{}, math.MaxInt)
				terms, items = append(terms, termindex.BlockTerms{Block: id, Terms: encoded.Terms}), items[encoded.Rows:]
			}
			return err
		})
		if rebuilt = len(ids) > 0; err != nil {
			return err
		}
		return s.insertRun(ctx, tx, rand.Int64(), termindex.Build(terms))
	})
	return rebuilt && err == nil, err
}
