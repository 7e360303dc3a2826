package spanstore

import (
	"context"
	"time"

	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

const (
	// quickCountBlocks is what CountQuickly may read.
	quickCountBlocks = 200
	// distinctCount is the total up to which a span that is stored twice is sure to count once.
	distinctCount = 10_000
)

// count adds up the summaries of the blocks that match whole, and reads the others.
func (q *execution) count(ctx context.Context) (total int64, exact bool, err error) {
	where := q.blocks()
	if q.Match == nil && q.Companions == nil && q.Except == nil && q.Instance == "" && q.Group == "" && q.Environment == "" && !q.FailedOnly && q.MinDuration == 0 {
		whole, arguments := "start_min >= %s AND start_max <= %s", []any{q.from, q.to}
		if q.Service != "" {
			whole, arguments = whole+" AND service_hash = %s", append(arguments, blockstore.ServiceHash(q.Service))
		}
		column := "requests"
		if q.AllSpans {
			column = "spans"
		}
		if total, err = q.snapshot.Sum(ctx, column, where.And(whole, arguments...)); err != nil {
			return 0, false, err
		}
		if total > distinctCount {
			where = where.And("NOT ("+whole+")", arguments...)
		} else {
			total = 0
		}
	}
	seen := map[rank]struct{}{}
	var row block.Row
	exact, err = q.snapshot.Walk(ctx, q.selection(where), "start_max", q.countingBudget(ctx), func(reader *block.Reader) error {
		for position := range reader.Len() {
			if row = reader.Row(position); !q.matches(&row) {
				continue
			}
			if len(seen) < distinctCount {
				rank := rankOf(search.Newest, &row)
				if _, repeated := seen[rank]; repeated {
					continue
				}
				seen[rank] = struct{}{}
			}
			total++
		}
		return nil
	})
	return total, exact, err
}

// countingBudget says, block by block, whether to read on. An exact count leaves half the time for the answer.
func (q *execution) countingBudget(ctx context.Context) func(blockstore.Listed) bool {
	if q.Counting == search.CountQuickly {
		left := quickCountBlocks
		return func(blockstore.Listed) bool {
			left--
			return left >= 0
		}
	}
	deadline, limited := ctx.Deadline()
	reserve := time.Until(deadline) / 2
	return func(blockstore.Listed) bool { return !limited || time.Until(deadline) > reserve }
}
