package spanstore

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Scan makes the store a search.Scanner.
func (s *Store) Scan(ctx context.Context, query search.Query, sampling search.Sampling, begin func() func(*search.Batch) error) (read search.Sample, err error) {
	var margin time.Duration
	if sampling.WholeTraces {
		margin = min(max(query.To.Sub(query.From)/8, 5*time.Second), time.Minute)
	}
	read.Share = 1
	begin() // for a range of which nothing is kept
	err = s.execute(ctx, query, margin, func(q *execution) (err error) {
		if read, err = q.scan(ctx, sampling, begin()); errors.Is(err, blockstore.ErrPastFront) {
			sampling.FewTexts = false
			read, err = q.scan(ctx, sampling, begin())
		}
		return err
	})
	return read, err
}

func (q *execution) scan(ctx context.Context, sampling search.Sampling, visit func(*search.Batch) error) (read search.Sample, err error) {
	selection := q.selection(q.blocks())
	if sampling.TroubleOnly {
		if selection, err = q.snapshot.Troubled(ctx, selection, "errors > 0", sampling.TroubledTraces, q.from, q.to); err != nil {
			return read, err
		}
	}
	sample, err := q.snapshot.Plan(ctx, selection, q.From.UnixNano(), q.To.UnixNano(), sampling)
	if err != nil {
		return read, err
	}
	scan := q.snapshot.Scan
	if sampling.FewTexts {
		scan = q.snapshot.ScanFronts
	}
	return search.Sample{Share: sample.Share, Slices: &sample}, scan(ctx, sample, func() blockstore.Visitor {
		var rows, excepted block.Rows
		batch := search.Batch{Columns: &rows}
		return func(id int64, reader *block.Reader) error {
			if q.sift(&rows, reader); q.except != nil {
				q.except.sift(&excepted, reader)
				rows.Positions = slices.DeleteFunc(rows.Positions, func(position int) bool {
					_, found := slices.BinarySearch(excepted.Positions, position)
					return found
				})
			}
			if len(rows.Positions) == 0 {
				return nil
			}
			rows.Fill(&batch)
			batch.Weights = batch.Weights[:0]
			blockWeight := sample.BlockWeight(id)
			for _, start := range batch.Starts {
				weight := blockWeight
				if sampling.WholeTraces {
					weight *= sample.TimeWeight(start)
				}
				batch.Weights = append(batch.Weights, weight)
			}
			return visit(&batch)
		}
	})
}

// sift sets rows to those of a block that match.
func (q *execution) sift(rows *block.Rows, reader *block.Reader) {
	rows.Reset(reader)
	for position := range reader.Len() {
		if row := reader.Row(position); q.matchesNumbers(&row) {
			rows.Positions = append(rows.Positions, position)
		}
	}
	if q.hasTexts() {
		rows.Keep(search.Holds(rows, func(span search.Span) bool { return q.matchesTexts(span.(*block.Row)) }))
	}
}

type traceSet map[pcommon.TraceID]struct{}

const (
	traceSetEntryBytes = 40
	// fewTraces are quicker to find by the index than by reading the range.
	fewTraces = 32
)

// tracesOf never samples, since a trace that it missed would change the answer.
func (s *Store) tracesOf(ctx context.Context, snapshot blockstore.Snapshot, query search.Query) (traceSet, error) {
	q, err := s.prepare(ctx, snapshot, query, search.CompanionMargin)
	if err != nil {
		return nil, err
	}
	traces := traceSet{}
	var mutex sync.Mutex
	_, err = q.scan(ctx, search.Sampling{}, func(batch *search.Batch) error {
		mutex.Lock()
		defer mutex.Unlock()
		known := len(traces)
		for index := range batch.Starts {
			traces[batch.Span(index).TraceID()] = struct{}{}
		}
		return budget.Take(ctx, (len(traces)-known)*traceSetEntryBytes)
	})
	return traces, err
}

// needs is empty where the index would not help.
func (t traceSet) needs() (clause []search.Term) {
	if len(t) <= fewTraces {
		for id := range t {
			clause = append(clause, search.Term{TraceID: id})
		}
	}
	return clause
}
