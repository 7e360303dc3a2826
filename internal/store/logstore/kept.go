package logstore

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Kept gives the lines that the traces have outside retention.
func (s *Store) Kept(ctx context.Context, ids []pcommon.TraceID) (traces map[pcommon.TraceID][]model.Log, err error) {
	err = s.blocks.View(ctx, func(snapshot blockstore.Snapshot) (err error) {
		traces, err = readKept(ctx, snapshot, ids)
		return err
	})
	return traces, err
}

func readKept(ctx context.Context, snapshot blockstore.Snapshot, ids []pcommon.TraceID) (map[pcommon.TraceID][]model.Log, error) {
	traces := map[pcommon.TraceID][]model.Log{}
	return traces, snapshot.ReadKept(ctx, ids, func(reader *block.Reader) error {
		for position := range reader.Len() {
			line := reader.Line(position)
			if err := budget.Take(ctx, line.Bytes()); err != nil {
				return err
			}
			traces[line.TraceID()] = append(traces[line.TraceID()], line.Log())
		}
		return nil
	})
}

// KeptSince gives the time of the oldest kept line of traces, or nil if they have none.
func (s *Store) KeptSince(ctx context.Context, ids []pcommon.TraceID) (*time.Time, error) {
	return s.blocks.KeptSince(ctx, ids)
}

// TraceLines gives a trace's lines in the partitions, in no order.
func (s *Store) TraceLines(ctx context.Context, id pcommon.TraceID) (lines []model.Log, err error) {
	_, newest := s.db.Window(store.LogBlocks)
	withRows := !s.hasNoRows.Load()
	err = s.blocks.View(ctx, func(snapshot blockstore.Snapshot) (err error) {
		lines, err = execution{snapshot: snapshot, to: newest.UnixNano(), withRows: withRows}.linesOf(ctx, []pcommon.TraceID{id})
		return err
	})
	return lines, err
}

// linesOf asks the same snapshot and range for all lines of some traces.
func (q execution) linesOf(ctx context.Context, ids []pcommon.TraceID) (lines []model.Log, err error) {
	all := &execution{LogQuery: &LogQuery{TraceIDs: ids}, snapshot: q.snapshot, from: q.from, to: q.to, withRows: q.withRows}
	if err = all.prepare(ctx); err != nil {
		return nil, err
	}
	visit := func(reader *block.Reader) (err error) {
		all.each(reader, func(int64) bool { return err == nil }, func(line *block.Line) {
			lines, err = append(lines, line.Detached()), budget.Take(ctx, line.Bytes())
		})
		return err
	}
	always := func(blockstore.Listed) bool { return true }
	if _, err = all.snapshot.Walk(ctx, all.selection, "start_max", always, visit); err == nil && all.withRows {
		err = all.walkRows(ctx, true, always, visit)
	}
	return lines, err
}

// QueueKept adds to a trace's kept lines those of the offered ones that it lacks. It gives these, and their size.
func (s *Store) QueueKept(statements *pgx.Batch, id pcommon.TraceID, kept, offered []model.Log) (added []model.Log, bytes int64) {
	added = blockstore.Lacking(kept, offered, identity)
	return added, s.blocks.QueueKept(statements, id, added)
}

// QueueKeptPayloads copies those of a trace's payloads that are not kept yet, and tells their size.
func (s *Store) QueueKeptPayloads(ctx context.Context, statements *pgx.Batch, id pcommon.TraceID) (bytes int64, err error) {
	const lacking = ` FROM spoor_data.payloads WHERE trace_id = $1 AND id NOT IN (SELECT id FROM spoor_data.kept_payloads WHERE trace_id = $2)`
	err = s.db.Reads.QueryRow(ctx, `SELECT coalesce(sum(octet_length(record)), 0)`+lacking, [16]byte(id), id.String()).Scan(&bytes)
	if bytes > 0 {
		statements.Queue(`INSERT INTO spoor_data.kept_payloads SELECT at, id, $2, record`+lacking+` ON CONFLICT DO NOTHING`, [16]byte(id), id.String())
	}
	return bytes, err
}

// identity is of the fields that spoor.trace_logs compares too.
func identity(line *model.Log) uint64 {
	return store.Hash(uint64(line.Time), line.TraceID().String(), line.SpanID().String(), model.Service(line.Resource.Attributes()), line.Body())
}

// namedTraces are those whose kept lines a query reads.
func (q *LogQuery) namedTraces() []pcommon.TraceID {
	ids := slices.Concat(q.TraceIDs, q.TextTraceIDs)
	for _, term := range slices.Concat(q.Needs...) {
		if term.TraceID != [16]byte{} {
			ids = append(ids, term.TraceID)
		}
	}
	return ids
}

// clamp cuts a query's range down to retention, or to the kept lines of the traces that it names.
func (s *Store) clamp(ctx context.Context, query *LogQuery) (from, to time.Time, hasKept bool, err error) {
	from, to = s.db.Clamp(store.LogBlocks, query.From, query.To)
	since, err := s.KeptSince(ctx, query.namedTraces())
	if since != nil && since.Before(from) {
		from = slices.MaxFunc([]time.Time{query.From, *since}, time.Time.Compare)
	}
	return from, to, since != nil, err
}

// walkKept visits the kept lines of the named traces, but for those that the partitions still have.
func (q *execution) walkKept(ctx context.Context, visit func(*block.Reader) error) error {
	if !q.hasKept {
		return nil
	}
	kept, err := readKept(ctx, q.snapshot, q.namedTraces())
	if err != nil || len(kept) == 0 {
		return err
	}
	live, err := q.linesOf(ctx, slices.Collect(maps.Keys(kept)))
	if err != nil {
		return err
	}
	return visitAsBlocks(blockstore.Lacking(live, slices.Concat(slices.Collect(maps.Values(kept))...), identity), visit)
}
