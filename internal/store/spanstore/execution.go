package spanstore

import (
	"context"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// execution is one query at work in its snapshot.
type execution struct {
	search.Query
	snapshot blockstore.Snapshot
	from, to int64
	// candidates, if not nil, are the blocks that the index allows.
	candidates []int64
	// companions has the traces that each of the Companions found.
	companions []traceSet
	except     *execution
}

// execute widens the range by a margin. It does not call run for a range of which nothing is kept.
func (s *Store) execute(ctx context.Context, query search.Query, margin time.Duration, run func(*execution) error) error {
	if from, to := s.db.Clamp(store.SpanBlocks, query.From, query.To); from.After(to) {
		return nil
	}
	return s.blocks.View(ctx, func(snapshot blockstore.Snapshot) error {
		q, err := s.prepare(ctx, snapshot, query, margin)
		if err != nil {
			return err
		}
		return run(q)
	})
}

// prepare asks the index, and finds the traces of the companions.
func (s *Store) prepare(ctx context.Context, snapshot blockstore.Snapshot, query search.Query, margin time.Duration) (q *execution, err error) {
	query.From, query.To = s.db.Clamp(store.SpanBlocks, query.From, query.To)
	from, to := s.db.Clamp(store.SpanBlocks, query.From.Add(-margin), query.To.Add(margin))
	q = &execution{Query: query, snapshot: snapshot, from: 1, to: 0}
	if !from.After(to) {
		q.from, q.to = from.UnixNano(), to.UnixNano()
	}
	needs := slices.Concat(q.Needs, search.Needs{{{Words: words.Split(q.Instance)}}, {{Words: words.Split(q.Group)}}, {{Words: words.Split(q.Environment)}}})
	for _, companion := range query.Companions {
		companion.From, companion.To = query.From, query.To
		traces, err := s.tracesOf(ctx, snapshot, companion.Query)
		if err != nil {
			return nil, err
		}
		if q.companions = append(q.companions, traces); companion.Absent {
			continue
		} else if len(traces) == 0 {
			q.candidates = []int64{}
			return q, nil
		}
		needs = append(needs, traces.needs())
	}
	if query.Except != nil {
		if q.except, err = s.prepare(ctx, snapshot, *query.Except, 0); err != nil {
			return nil, err
		}
	}
	q.candidates, err = snapshot.FindCandidates(ctx, needs, q.from, q.to)
	return q, err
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

func (q *execution) matches(row *block.Row) bool {
	return q.matchesNumbers(row) && q.matchesTexts(row) && (q.except == nil || !q.except.matches(row))
}

// matchesNumbers checks the conditions that need nothing decoded.
func (q *execution) matchesNumbers(row *block.Row) bool {
	if q.FailedOnly && !row.Failed() || q.MinDuration > 0 && row.Duration() < q.MinDuration || !q.AllSpans && !model.IsRequest(row.Type(), row.Kind()) {
		return false
	}
	if start := row.Start(); start < q.from || start > q.to {
		return false
	}
	for i, traces := range q.companions {
		if _, found := traces[row.TraceID()]; found == q.Companions[i].Absent {
			return false
		}
	}
	return true
}

// hasTexts is false where matchesTexts always holds.
func (q *execution) hasTexts() bool {
	return q.Match != nil || q.Service+q.Instance+q.Group+q.Environment != ""
}

func (q *execution) matchesTexts(row *block.Row) bool {
	if q.Service != "" || q.Instance != "" {
		// These two are read without decoding the resource.
		if service, instance := row.Source(); !model.IsNamed(q.Service, service) || !model.IsNamed(q.Instance, instance) {
			return false
		}
	}
	return (q.Group == "" && q.Environment == "" || q.IsFrom(row)) && (q.Match == nil || q.Match(row))
}
