package blockstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store/block"
)

const (
	// maxBlocksPerRead is how many blocks one statement fetches, once a search has had to go on.
	maxBlocksPerRead = 64
	// fewBlocks take less time to read than to list.
	fewBlocks = 16
)

// Selection picks blocks by their summaries.
type Selection struct {
	Where Condition
	// Service, if set, is one that the blocks hold.
	Service string
	// Candidates, if not nil, are the only blocks worth reading, in order.
	Candidates []int64
}

// Between is the condition on the blocks that may hold an item between two times, both included.
func (s Snapshot) Between(from, to int64) Condition {
	return Condition{}.And("at >= %s AND at <= %s AND start_max >= %s", s.partitionStart(s.partitionOf(from)), time.Unix(0, to), from)
}

// Walk visits blocks by the SQL of their bound, greatest first, in ever larger reads, for as long as wanted says of the next one.
// Where the index leaves only a few, it visits them all, so visit must check each item itself.
func (s Snapshot) Walk(
	ctx context.Context, selection Selection, bound string, wanted func(Listed) bool, visit func(*block.Reader) error,
) (complete bool, err error) {
	each := func(_ int64, reader *block.Reader) error { return visit(reader) }
	if selection.Candidates != nil && len(selection.Candidates) <= fewBlocks {
		return true, s.Read(ctx, selection.Candidates, each)
	}
	blocks := s.list(selection, bound)
	for size := 2; ; size = min(2*size, maxBlocksPerRead) {
		next, err := blocks.next(ctx, size)
		if err != nil || len(next) == 0 {
			return true, err
		}
		var ids []int64
		for len(ids) < len(next) && wanted(next[len(ids)]) {
			ids = append(ids, next[len(ids)].id)
		}
		if err = s.Read(ctx, ids, each); err != nil || len(ids) < len(next) {
			return false, err
		}
	}
}

// Sum adds up a column of the summaries.
func (s Snapshot) Sum(ctx context.Context, column string, where Condition) (total int64, err error) {
	var statements pgx.Batch
	for _, table := range []string{"{inbox}", "{blocks}"} {
		statement := s.sql("SELECT coalesce(sum(" + column + "), 0)::bigint FROM " + table + " WHERE " + where.sql())
		statements.Queue(statement, where.arguments...).QueryRow(func(row pgx.Row) error {
			var part int64
			err := row.Scan(&part)
			total += part
			return err
		})
	}
	err = s.Tx.SendBatch(ctx, &statements).Close()
	return total, err
}
