package spanstore

import (
	"context"

	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

const defaultLimit = 50

// Search gives one page of the spans that match.
func (s *Store) Search(ctx context.Context, query search.Query) (result search.Result, err error) {
	var after *rank
	if query.After != "" {
		if after, err = parseCursor(query.After, query.Order); err != nil {
			return result, err
		}
	}
	if query.Limit <= 0 {
		query.Limit = defaultLimit
	}
	result.TotalExact = true
	err = s.execute(ctx, query, 0, func(q *execution) error {
		if result, err = q.page(ctx, after); err != nil {
			return err
		}
		result.Total, result.TotalExact = int64(len(result.Spans)), after == nil && result.Next == ""
		if !result.TotalExact && query.Counting != search.CountNothing {
			var total int64
			total, result.TotalExact, err = q.count(ctx)
			result.Total = max(result.Total, total)
		}
		return err
	})
	return result, err
}

func (q *execution) page(ctx context.Context, after *rank) (search.Result, error) {
	where, bound := q.blocks(), "start_max"
	switch {
	case q.Order == search.Slowest:
		bound = q.durationColumn()
	case q.Order == search.Oldest:
		if bound = "-start_min"; after != nil {
			where = where.And("start_max >= %s", -after.key())
		}
	case after != nil:
		where = where.And("start_min <= %s", after.key())
	}
	// One more than the page tells whether another follows.
	top := topSpans{size: q.Limit + 1, onePerTrace: q.OnePerTrace}
	var row block.Row
	wanted := func(next blockstore.Listed) bool { return !top.beyond(next.Bound) }
	_, err := q.snapshot.Walk(ctx, q.selection(where), bound, wanted, func(reader *block.Reader) error {
		for position := range reader.Len() {
			if row = reader.Row(position); !top.beyond(sortKey(q.Order, &row)) && q.matches(&row) {
				if rank := rankOf(q.Order, &row); after == nil || after.before(&rank) {
					top.offer(rank, row)
				}
			}
		}
		return top.settle(ctx)
	})
	var result search.Result
	for _, entry := range top.best[:min(len(top.best), q.Limit)] {
		result.Spans = append(result.Spans, entry.span)
	}
	if len(top.best) > q.Limit {
		result.Next = top.best[q.Limit-1].rank.cursor()
	}
	return result, err
}
