package spanstore

import (
	"context"
	"maps"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Amend writes again the blocks that hold the amendments' spans, and gives the amendments whose spans are not there.
// It is for the few spans whose role only a later batch shows: a block that is written again leaves a dead row.
func (s *Store) Amend(ctx context.Context, amendments []model.Amendment) (missing []model.Amendment, err error) {
	pending := amendmentsByTrace{}
	for _, amendment := range amendments {
		pending[amendment.TraceID] = append(pending[amendment.TraceID], &pendingAmendment{Amendment: amendment})
	}
	find := func(snapshot blockstore.Snapshot) ([]int64, error) { return pending.blocks(ctx, snapshot) }
	if err = s.blocks.Rewrite(ctx, find, pending.apply); err != nil {
		return amendments, err
	}
	for _, ofTrace := range pending {
		for _, amendment := range ofTrace {
			if !amendment.found {
				missing = append(missing, amendment.Amendment)
			}
		}
	}
	return missing, nil
}

type pendingAmendment struct {
	model.Amendment
	found bool
}

type amendmentsByTrace map[pcommon.TraceID][]*pendingAmendment

// blocks lists those that may hold the traces.
func (p amendmentsByTrace) blocks(ctx context.Context, snapshot blockstore.Snapshot) ([]int64, error) {
	var terms []uint32
	first, last := int64(math.MaxInt64), int64(0)
	for id, amendments := range p {
		terms = append(terms, block.TraceTerm(id))
		for _, amendment := range amendments {
			first, last, amendment.found = min(first, int64(amendment.Start)), max(last, int64(amendment.Start)), false
		}
	}
	found, err := snapshot.LookUp(ctx, terms, first, last)
	return slices.Concat(slices.Collect(maps.Values(found))...), err
}

// apply gives a block's spans, amended, or nil if it holds none to amend.
func (p amendmentsByTrace) apply(reader *block.Reader) []model.Span {
	changes := map[int]*model.Amendment{}
	for position := range reader.Len() {
		row := reader.Row(position)
		for _, amendment := range p[row.TraceID()] {
			if amendment.SpanID == row.SpanID() && int64(amendment.Start) == row.Start() && amendment.Kind == row.Kind() {
				changes[position], amendment.found = &amendment.Amendment, true
			}
		}
	}
	if len(changes) == 0 {
		return nil
	}
	spans := make([]model.Span, reader.Len())
	for position := range spans {
		row := reader.Row(position)
		if spans[position] = row.Span(); changes[position] != nil {
			changes[position].Apply(spans[position].Span)
		}
	}
	return spans
}
