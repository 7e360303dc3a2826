package blockstore

import (
	"context"
	"errors"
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

// ErrPastFront ends a scan of fronts that wanted more text. Only a scan of whole blocks can tell that from damage.
var ErrPastFront = errors.New("a block's front does not have the text")

// ScanFronts is Scan for blocks of spans whose visitor may need no text of an attribute.
func (s Snapshot) ScanFronts(ctx context.Context, sample Sample, newVisitor func() Visitor) error {
	err := s.scan(ctx, sample, frontColumns, newVisitor)
	if _, isDamage := errors.AsType[*damageError](err); isDamage {
		return ErrPastFront
	}
	return err
}

// Scan reads a sample's blocks on all cores. Each goroutine has a visitor of its own, which must clone any text that it keeps.
// The snapshot matters only for the inbox: what is final stays as it is, so other connections may read that.
func (s Snapshot) Scan(ctx context.Context, sample Sample, newVisitor func() Visitor) error {
	return s.scan(ctx, sample, storedColumns, newVisitor)
}

func (s Snapshot) scan(ctx context.Context, sample Sample, columns string, newVisitor func() Visitor) error {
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
	readParts := func(send func(context.Context, *pgx.Batch) pgx.BatchResults, waiting []int64) (err error) {
		visit := recovering(newVisitor())
		each := func(rows pgx.Rows) error { return s.scanBlocks(rows, block.Borrowed, visit) }
		if len(waiting) > 0 {
			var statements pgx.Batch
			s.queueInboxRead(&statements, waiting).Query(each)
			err = send(ctx, &statements).Close()
		}
		// After an error the rest is taken unread, which stops the others too.
		for ids := range parts {
			if err == nil {
				var statements pgx.Batch
				s.queueFinalRead(&statements, columns, ids).Query(each)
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
			return readParts(conn.SendBatch, nil)
		})
	}
	readers.Go(func() error {
		defer stopWaiting()
		return readParts(s.Tx.SendBatch, waiting)
	})
	return readers.Wait()
}

// recovering makes a panic the query's error. On a goroutine of its own it would end the process.
func recovering(visit Visitor) Visitor {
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
