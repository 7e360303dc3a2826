package blockstore

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"golang.org/x/sync/errgroup"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// leastCost is what fetching any block costs, in items.
const leastCost = 64

// Troubled narrows a selection to the blocks that meet a condition, or that may hold an exception or one of some traces.
func (s Snapshot) Troubled(ctx context.Context, selection Selection, condition string, traces []pcommon.TraceID, from, to int64) (Selection, error) {
	terms := []uint32{block.WordTerm(model.ExceptionEvent)}
	for _, id := range traces {
		terms = append(terms, s.layout.TraceTerm(id))
	}
	found, err := s.LookUp(ctx, terms, from, to)
	selection.Where = selection.Where.And("("+condition+" OR id = ANY (%s))", sortedSet(slices.Concat(slices.Collect(maps.Values(found))...)))
	return selection, err
}

// Plan lists the selected blocks, and chooses among them if they are more than may be read. from and to are the query's.
func (s Snapshot) Plan(ctx context.Context, selection Selection, from, to int64, sampling search.Sampling) (Sample, error) {
	var all []summary
	var statements pgx.Batch
	for _, table := range []string{"{inbox}", "{blocks}"} {
		for _, where := range selection.branches() {
			// The lengths are in the row: nothing is decompressed for them.
			statement := fmt.Sprintf(`
				SELECT id, service_hash, start_min, start_max, {items}, (octet_length(numbers) + octet_length(dictionary)) / %d
				FROM %s WHERE %s`, search.BytesPerItem, table, where.sql())
			statements.Queue(s.sql(statement), where.arguments...).Query(func(rows pgx.Rows) error {
				b := summary{inInbox: table == "{inbox}"}
				_, err := pgx.ForEachRow(rows, []any{&b.id, &b.service, &b.from, &b.to, &b.items, &b.cost}, func() error {
					if b.cost = max(b.cost, b.items, leastCost); selection.allows(b.id) && (sampling.Within == nil || sampling.Within.Overlaps(b.from, b.to)) {
						all = append(all, b)
					}
					return nil
				})
				return err
			})
		}
	}
	err := s.Tx.SendBatch(ctx, &statements).Close()
	return choose(all, from, to, sampling), err
}

// Scan reads a sample's blocks on all cores. Each goroutine has a visitor of its own, which must clone any text that it keeps.
// The snapshot matters only for the inbox: what is final stays as it is, so other connections may read that.
func (s Snapshot) Scan(ctx context.Context, sample Sample, newVisitor func() func(id int64, reader *block.Reader) error) error {
	s.borrows = true
	var waiting, final []int64
	for _, b := range sample.blocks {
		if b.inInbox {
			waiting = append(waiting, b.id)
		} else {
			final = append(final, b.id)
		}
	}
	final = sortedSet(final)
	parts := make(chan []int64, len(final)/maxBlocksPerRead+1)
	for ids := range slices.Chunk(final, maxBlocksPerRead) {
		parts <- ids
	}
	close(parts)
	// The first error must not cancel the others' statements, which would close their connections.
	var readers errgroup.Group
	readParts := func(send func(context.Context, *pgx.Batch) pgx.BatchResults, visit func(int64, *block.Reader) error) (err error) {
		for ids := range parts {
			if err == nil {
				var statements pgx.Batch
				s.queueRead(&statements, ids).Query(func(rows pgx.Rows) error { return s.scanBlocks(rows, visit) })
				err = send(ctx, &statements).Close()
			}
		}
		return err
	}
	// A helper only ever adds speed: it gives up waiting for a connection once the rest is done.
	waitCtx, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	for range s.helpers(len(parts)) {
		readers.Go(func() error {
			conn, err := s.others.Acquire(waitCtx)
			if err != nil {
				return nil
			}
			defer conn.Release()
			return readParts(conn.SendBatch, recovering(newVisitor()))
		})
	}
	readers.Go(func() error {
		defer stopWaiting()
		visit := recovering(newVisitor())
		if len(waiting) > 0 {
			rows, _ := s.Tx.Query(ctx, s.sql(`SELECT `+storedColumns+` FROM {inbox} WHERE id = ANY ($1)`), waiting)
			if err := s.scanBlocks(rows, visit); err != nil {
				return err
			}
		}
		return readParts(s.Tx.SendBatch, visit)
	})
	return readers.Wait()
}

// recovering makes a panic the query's error. On a goroutine of its own it would end the process.
func recovering(visit func(int64, *block.Reader) error) func(int64, *block.Reader) error {
	return func(id int64, reader *block.Reader) (err error) {
		defer func() {
			if fault := recover(); fault != nil {
				err = fmt.Errorf("scanning block %d: panic: %v", id, fault)
			}
		}()
		return visit(id, reader)
	}
}

// helpers leaves a third of the pool, and all that is in use, to other queries.
func (s Snapshot) helpers(parts int) int {
	if s.others == nil {
		return 0
	}
	pool := s.others.Stat()
	return min(runtime.GOMAXPROCS(0)-1, parts-1, int(pool.MaxConns()*2/3-pool.AcquiredConns()))
}
