package spanstore

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// maxTraceSpans bounds the work of one read. The context's budget bounds its memory.
const maxTraceSpans = 500_000

// ErrTooLarge says that the traces asked for hold more spans than one read may.
var ErrTooLarge = fmt.Errorf("%w: it holds more than %d spans", budget.ErrTooLarge, maxTraceSpans)

// Trace gives a trace's spans as they are stored or kept, repeats included, in no order. An unknown trace has none.
func (s *Store) Trace(ctx context.Context, id pcommon.TraceID) ([]model.Span, error) {
	traces, err := s.Traces(ctx, []pcommon.TraceID{id})
	return traces[id], err
}

// Traces is Trace for several ids, reading each block once.
func (s *Store) Traces(ctx context.Context, ids []pcommon.TraceID) (map[pcommon.TraceID][]model.Span, error) {
	traces := make(map[pcommon.TraceID][]model.Span, len(ids))
	if len(ids) == 0 {
		return traces, nil
	}
	terms := make([]uint32, len(ids))
	for i, id := range ids {
		terms[i] = block.TraceTerm(id)
	}
	err := s.blocks.View(ctx, func(snapshot blockstore.Snapshot) error {
		clear(traces)
		found, err := snapshot.LookUp(ctx, terms, 0, math.MaxInt64)
		if err != nil {
			return err
		}
		wanted := map[int64][]pcommon.TraceID{}
		for i, id := range ids {
			for _, blockID := range found[terms[i]] {
				if !slices.Contains(wanted[blockID], id) {
					wanted[blockID] = append(wanted[blockID], id)
				}
			}
		}
		count := 0
		err = snapshot.Read(ctx, slices.Sorted(maps.Keys(wanted)), func(blockID int64, reader *block.Reader) error {
			for _, id := range wanted[blockID] {
				rows := reader.Trace(id)
				if count += len(rows); count > maxTraceSpans {
					return ErrTooLarge
				}
				spans, err := appendDecoded(ctx, traces[id], reader, rows)
				if err != nil {
					return err
				}
				if len(spans) > 0 {
					traces[id] = spans
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		kept, err := readKept(ctx, snapshot, ids)
		for id, spans := range kept {
			traces[id] = append(traces[id], blockstore.Lacking(traces[id], spans, identity)...)
		}
		return err
	})
	return traces, err
}

// appendDecoded lets the spans share their block's text only if they are all of it. Otherwise
// a trace with a few spans in each of many blocks would keep all those blocks alive.
func appendDecoded(ctx context.Context, spans []model.Span, reader *block.Reader, rows []block.Row) ([]model.Span, error) {
	decode := (*block.Row).Detached
	if len(rows) == reader.Len() {
		decode = (*block.Row).Span
	}
	spans = slices.Grow(spans, len(rows))
	for i := range rows {
		if err := budget.Take(ctx, rows[i].Bytes()); err != nil {
			return nil, err
		}
		spans = append(spans, decode(&rows[i]))
	}
	return spans, nil
}
