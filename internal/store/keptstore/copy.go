package keptstore

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// tracesAtOnce is how many traces one transaction copies, or one statement deletes.
	tracesAtOnce = 1000
	// copyMemory bounds what a transaction decodes where no query's budget does.
	copyMemory = 256 << 20
	// maxTitle is the most characters of a service or a name in the list.
	maxTitle = 256
)

func withCopyMemory(ctx context.Context) context.Context {
	ctx, _ = budget.NewPool(copyMemory).Lease(ctx) // nothing else draws on the pool
	return ctx
}

// offer is what may be added to a trace's copy.
type offer struct {
	id    pcommon.TraceID
	spans []model.Span
	lines []model.Log
	// statements already add so many bytes.
	statements pgx.Batch
	bytes      int64
}

// copies is what is kept of some traces, as a transaction finds it.
type copies struct {
	*Store
	usage  Usage
	spans  map[pcommon.TraceID][]model.Span
	lines  map[pcommon.TraceID][]model.Log
	bytes  map[string]int64
	chosen map[string]bool
}

func (s *Store) readCopies(ctx context.Context, tx pgx.Tx, ids []pcommon.TraceID) (c *copies, err error) {
	c = &copies{Store: s, bytes: map[string]int64{}, chosen: map[string]bool{}}
	var id string
	var bytes int64
	var chosen bool
	rows, _ := tx.Query(ctx, `SELECT trace_id, bytes, `+isChosen+` FROM spoor_data.kept_traces t WHERE trace_id = ANY ($1)`, store.Column(ids, (*pcommon.TraceID).String))
	_, err = pgx.ForEachRow(rows, []any{&id, &bytes, &chosen}, func() error {
		c.bytes[id], c.chosen[id] = bytes, chosen
		return nil
	})
	if err == nil {
		c.usage, err = s.usage(ctx, tx)
	}
	if err == nil {
		c.spans, err = s.spans.Kept(ctx, ids)
	}
	if err == nil {
		c.lines, err = s.logs.Kept(ctx, ids)
	}
	return c, err
}

// queueLiveCopy brings a trace's copy up to what is stored of it.
func (s *Store) queueLiveCopy(ctx context.Context, tx pgx.Tx, statements *pgx.Batch, id pcommon.TraceID, chosen bool) (err error) {
	o := offer{id: id}
	if o.spans, err = s.spans.Trace(ctx, id); err != nil {
		return err
	} else if len(o.spans) == 0 {
		return ErrNoTrace
	}
	if o.lines, err = s.logs.TraceLines(ctx, id); err != nil {
		return err
	}
	if o.bytes, err = s.logs.QueueKeptPayloads(ctx, &o.statements, id); err != nil {
		return err
	}
	c, err := s.readCopies(ctx, tx, []pcommon.TraceID{id})
	if err != nil {
		return err
	}
	return c.queue(statements, &o, chosen)
}

// queue adds what the copy lacks of an offer. It queues nothing if it refuses.
func (c *copies) queue(statements *pgx.Batch, o *offer, chosen bool) error {
	spans, spanBytes := c.Store.spans.QueueKept(&o.statements, o.id, c.spans[o.id], o.spans)
	lines, lineBytes := c.logs.QueueKept(&o.statements, o.id, c.lines[o.id], o.lines)
	spans, lines = slices.Concat(c.spans[o.id], spans), slices.Concat(c.lines[o.id], lines)
	if max(len(spans), len(lines)) > maxItems {
		return ErrTooLarge
	}
	id := o.id.String()
	had := c.bytes[id]
	bytes := max(had, traceBytes) + o.bytes + spanBytes + lineBytes
	room, needed := &c.usage.Alarms, bytes-had
	if c.chosen[id] {
		room = &c.usage.Chosen
	} else if chosen {
		room, needed = &c.usage.Chosen, bytes
	}
	if err := room.take(needed); err != nil || bytes == had {
		return err
	}
	statements.QueuedQueries = append(statements.QueuedQueries, o.statements.QueuedQueries...)
	queueSummary(statements, id, bytes, tracetree.Build(spans, nil), lines)
	return nil
}

// queueSummary takes a trace's first line for its first span, until a file brings one.
func queueSummary(statements *pgx.Batch, id string, bytes int64, tree *tracetree.Tree, lines []model.Log) {
	var service, name string
	start, failed := int64(tree.Start), 0
	if len(tree.Nodes) > 0 {
		service, name = tree.Nodes[0].Service, tree.Nodes[0].Stored.Name()
	} else {
		start, service = lines[0].Time, model.Service(lines[0].Resource.Attributes())
	}
	for _, node := range tree.Nodes {
		if node.Stored.Failed() {
			failed++
		}
	}
	statements.Queue(`
		INSERT INTO spoor_data.kept_traces (trace_id, start_ns, duration_ns, bytes, spans, errors, lines, service, name)
		VALUES ($1, $2, $3, $4, $5, $6, $7, left($8, $10), left($9, $10))
		ON CONFLICT (trace_id) DO UPDATE SET (start_ns, duration_ns, bytes, spans, errors, lines, service, name) = (
			excluded.start_ns, excluded.duration_ns, excluded.bytes, excluded.spans, excluded.errors, excluded.lines, excluded.service, excluded.name)`,
		id, start, int64(tree.End-tree.Start), bytes, len(tree.Nodes), failed, len(lines), model.CleanText(service), model.CleanText(name), maxTitle)
}
