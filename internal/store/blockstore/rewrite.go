package blockstore

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// Rewrite replaces those of the blocks that find names for which change gives items. These must have the times that the block's had.
// A block that is written again leaves a dead row, and its old terms in the index, where they cost a wasted read at most.
func (s *Store[Item]) Rewrite(ctx context.Context, find func(Snapshot) ([]int64, error), change func(*block.Reader) []Item) error {
	return s.pastDamage(ctx, func() error {
		var written load
		err := pgx.BeginFunc(ctx, s.db.WriterOf(s.kind.Table), func(tx pgx.Tx) error {
			// With merges and other collectors' rewrites held off, items stay in the blocks where they are found.
			if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, s.kind.FirstLock+mergeLock); err != nil {
				return err
			}
			var blocks []int64
			err := s.viewOnce(ctx, func(snapshot Snapshot) (err error) {
				blocks, err = find(snapshot)
				return err
			})
			if err != nil {
				return err
			}
			for ids := range slices.Chunk(sortedSet(blocks), maxBlocksPerRead) {
				var statements pgx.Batch
				err := Snapshot{tables: s.tables, Tx: tx}.Read(ctx, ids, func(id int64, reader *block.Reader) error {
					if items := change(reader); items != nil && reader.Err() == nil {
						changed := s.kind.Encode(items, block.Unlisted{}, math.MaxInt)
						s.queueRewrite(&statements, id, &changed)
						written.terms += len(changed.Terms) / 4
						written.rewritten++
					}
					return nil
				})
				if err = errors.Join(err, store.SendInParts(ctx, tx.Conn(), &statements)); err != nil {
					return err
				}
			}
			return nil
		})
		if err == nil {
			s.backlog.add(written)
		}
		return err
	})
}

// queueRewrite replaces a block in whichever table it is.
func (t tables) queueRewrite(statements *pgx.Batch, id int64, b *block.Block) {
	// Two blocks may share an id, but not their times too.
	const where = ` WHERE id = $1 AND at = $2 AND start_max = $3 AND {items} = $4`
	arguments := append([]any{id, blockTime(b), b.StartMax, b.Rows, b.Version, b.Checksum, b.Numbers, b.Dictionary}, t.layout.Values(b)...)
	var set []string
	for i, column := range append([]string{"version", "checksum", "numbers", "dictionary"}, t.layout.Columns...) {
		set = append(set, fmt.Sprintf("%s = $%d", column, i+5))
	}
	statements.Queue(t.sql(`UPDATE {blocks} SET `+strings.Join(set, ", ")+where), arguments...)
	set = append(set, fmt.Sprintf("terms = $%d", len(arguments)+1))
	statements.Queue(t.sql(`UPDATE {inbox} SET `+strings.Join(set, ", ")+where), append(slices.Clone(arguments), b.Terms)...)
	statements.Queue(t.sql(`INSERT INTO {unindexed} SELECT $1::bigint, $2::bytea WHERE NOT EXISTS (SELECT FROM {inbox} WHERE id = $1)`), id, b.Terms)
}
