package spanstore

import (
	"context"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Kept gives the spans that the traces have outside retention.
func (s *Store) Kept(ctx context.Context, ids []pcommon.TraceID) (traces map[pcommon.TraceID][]model.Span, err error) {
	err = s.blocks.View(ctx, func(snapshot blockstore.Snapshot) (err error) {
		traces, err = readKept(ctx, snapshot, ids)
		return err
	})
	return traces, err
}

func readKept(ctx context.Context, snapshot blockstore.Snapshot, ids []pcommon.TraceID) (map[pcommon.TraceID][]model.Span, error) {
	traces := map[pcommon.TraceID][]model.Span{}
	return traces, snapshot.ReadKept(ctx, ids, func(reader *block.Reader) (err error) {
		first := reader.Row(0)
		id := first.TraceID()
		traces[id], err = appendDecoded(ctx, traces[id], reader, reader.Trace(id))
		return err
	})
}

// QueueKept adds to a trace's kept spans those of the offered ones that it lacks. It gives these, and their size.
func (s *Store) QueueKept(statements *pgx.Batch, id pcommon.TraceID, kept, offered []model.Span) (added []model.Span, bytes int64) {
	added = blockstore.Lacking(kept, offered, identity)
	return added, s.blocks.QueueKept(statements, id, added)
}

// identity is of the fields that spoor.trace compares too.
func identity(s *model.Span) uint64 {
	span := s.Span
	return store.Hash(uint64(span.StartTimestamp()), span.SpanID().String(), span.ParentSpanID().String(), s.Duration().String(),
		span.Kind().String(), span.Name(), model.Service(s.Resource.Attributes()))
}
