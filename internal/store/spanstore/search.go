package spanstore

import (
	"context"
	"slices"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

const defaultLimit = 50

// execution is one query at work in its snapshot.
type execution struct {
	search.Query
	snapshot blockstore.Snapshot
	from, to int64
	// candidates, if not nil, are the blocks that the index allows.
	candidates []int64
}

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
	from, to := s.db.Window(store.SpanBlocks)
	if query.From.After(from) {
		from = query.From
	}
	if !query.To.IsZero() && query.To.Before(to) {
		to = query.To
	}
	if from.After(to) {
		return search.Result{TotalExact: true}, nil
	}
	err = s.blocks.View(ctx, func(snapshot blockstore.Snapshot) error {
		q := &execution{Query: query, snapshot: snapshot, from: from.UnixNano(), to: to.UnixNano()}
		if err := q.findCandidates(ctx); err != nil {
			return err
		}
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

func (q *execution) findCandidates(ctx context.Context) (err error) {
	needs := slices.Concat(q.Needs, search.Needs{{{Words: words.Split(q.Instance)}}, {{Words: words.Split(q.Group)}}, {{Words: words.Split(q.Environment)}}})
	q.candidates, err = q.snapshot.FindCandidates(ctx, needs, q.from, q.to)
	return err
}

func (q *execution) durationColumn() string {
	if q.AllSpans {
		return "max_duration"
	}
	return "max_request_duration"
}

// blocks is the condition that any block with a match meets, but for the service.
func (q *execution) blocks() blockstore.Condition {
	where := q.snapshot.Between(q.from, q.to)
	if !q.AllSpans {
		where = where.And("requests > 0")
	}
	if q.FailedOnly {
		where = where.And("errors > 0")
	}
	if q.MinDuration > 0 {
		where = where.And(q.durationColumn()+" >= %s", int64(q.MinDuration))
	}
	return where
}

func (q *execution) selection(where blockstore.Condition) blockstore.Selection {
	return blockstore.Selection{Where: where, Service: q.Service, Candidates: q.candidates}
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

// matches checks the cheapest conditions first.
func (q *execution) matches(row *block.Row) bool {
	if q.FailedOnly && !row.Failed() || !q.AllSpans && !model.IsRequest(row.Type(), row.Kind()) ||
		q.MinDuration > 0 && row.Duration() < q.MinDuration {
		return false
	}
	if start := row.Start(); start < q.from || start > q.to {
		return false
	}
	if q.Service != "" || q.Instance != "" {
		if service, instance := row.Source(); !model.IsNamed(q.Service, service) || !model.IsNamed(q.Instance, instance) {
			return false
		}
	}
	if q.Group != "" {
		if group, _ := row.ResourceAttribute(model.AttrGroup); !model.Selects(q.Group, group) {
			return false
		}
	}
	if q.Environment != "" && !model.Selects(q.Environment, model.EnvironmentOf(row)) {
		return false
	}
	return q.Match == nil || q.Match(row)
}
