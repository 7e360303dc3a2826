package blockstore

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// keptTable has the blocks that stand outside retention. Each holds one trace.
func (l *Layout) keptTable() string { return "kept_" + l.Items }

// QueueKept adds items to the kept copy of their trace, and tells their size before compression.
func (s *Store[Item]) QueueKept(statements *pgx.Batch, trace pcommon.TraceID, items []Item) (bytes int64) {
	for len(items) > 0 {
		b := s.kind.Encode(items, block.Unlisted{}, block.MaxText)
		items, bytes = items[b.Rows:], bytes+int64(len(b.Numbers)+len(b.Dictionary))
		// No block within retention has a negative id.
		statements.Queue(s.sql(`
			INSERT INTO {kept} (trace_id, at, id, start_max, items, trace_offset, version, checksum, numbers, dictionary)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`),
			trace.String(), blockTime(&b), ^rand.Int64(), b.StartMax, b.Rows, b.TraceOffset, b.Version, b.Checksum, b.Numbers, b.Dictionary)
	}
	return bytes
}

// ReadKept is Read for the kept blocks of traces.
func (s Snapshot) ReadKept(ctx context.Context, traces []pcommon.TraceID, visit func(*block.Reader) error) error {
	rows, _ := s.Tx.Query(ctx, s.sql(`SELECT `+storedColumns+` FROM {kept} WHERE trace_id = ANY ($1)`), store.Column(traces, (*pcommon.TraceID).String))
	return s.scanBlocks(rows, block.Copied, func(_ int64, reader *block.Reader) error { return visit(reader) })
}

// KeptSince gives the time of the oldest kept item of traces, or nil if they have none.
func (s *Store[Item]) KeptSince(ctx context.Context, traces []pcommon.TraceID) (since *time.Time, err error) {
	if len(traces) > 0 {
		err = s.db.Reads.QueryRow(ctx, s.sql(`SELECT min(at) FROM {kept} WHERE trace_id = ANY ($1)`), store.Column(traces, (*pcommon.TraceID).String)).Scan(&since)
	}
	return since, err
}

// Lacking gives those of the offered items whose identity none of the held ones has.
func Lacking[Item any](held, offered []Item, identity func(*Item) uint64) []Item {
	if len(held) == 0 || len(offered) == 0 {
		return offered
	}
	known := make(map[uint64]bool, len(held))
	for i := range held {
		known[identity(&held[i])] = true
	}
	return slices.DeleteFunc(slices.Clone(offered), func(item Item) bool { return known[identity(&item)] })
}
