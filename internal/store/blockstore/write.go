package blockstore

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
)

const commitTimeout = 15 * time.Second

// ErrBusy says that too much is waiting for the database. The batch may be sent again.
var ErrBusy = errors.New("too much is waiting for the database")

// Write returns once the items are committed, or are found to be stored under that fingerprint already.
// They must start within the table's window.
func (s *Store[Item]) Write(ctx context.Context, fingerprint batch.Fingerprint, items []Item) (repeated bool, err error) {
	if len(items) == 0 {
		return false, nil
	}
	return s.write(ctx, fingerprint, items)
}

// Claim is Write for a batch of which only the fingerprint is kept.
func (s *Store[Item]) Claim(ctx context.Context, fingerprint batch.Fingerprint) (repeated bool, err error) {
	return s.write(ctx, fingerprint, nil)
}

func (s *Store[Item]) write(ctx context.Context, fingerprint batch.Fingerprint, items []Item) (repeated bool, err error) {
	b := &pendingWrite[Item]{fingerprint: fingerprint, items: items, partitions: s.partitionsOf(items), done: make(chan error, 1)}
	added, needsWriter := s.queue.add(b)
	if !added {
		return false, ErrBusy
	}
	if needsWriter {
		go func() {
			for group := s.queue.take(); len(group) > 0; group = s.queue.take() {
				s.commitGroup(group)
			}
		}()
	}
	select {
	case err = <-b.done:
	case <-ctx.Done():
		// Only a batch that no writer has taken is given up, since a writer reads the caller's items.
		if s.queue.withdraw(b) {
			return false, ctx.Err()
		}
		err = <-b.done
	}
	return b.repeated, err
}

func (s *Store[Item]) partitionsOf(items []Item) (starts []time.Time) {
	last := int64(-1)
	for i := range items {
		if partition := s.partitionOf(s.kind.Start(&items[i])); partition != last {
			starts, last = append(starts, s.partitionStart(partition)), partition
		}
	}
	return starts
}

func (s *Store[Item]) commitGroup(group []*pendingWrite[Item]) {
	err := s.commit(group)
	s.queue.committed(group)
	for _, b := range group {
		if len(group) > 1 && store.IsRejection(err) {
			b.done <- s.commit([]*pendingWrite[Item]{b}) // one bad batch must not fail its neighbours
		} else {
			b.done <- err
		}
	}
}

func (s *Store[Item]) commit(group []*pendingWrite[Item]) error {
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	var partitions []time.Time
	for _, b := range group {
		partitions = append(partitions, b.partitions...)
	}
	var catalog CatalogUpdate = noCatalog{}
	if s.kind.Catalog != nil {
		catalog = s.kind.Catalog()
	}
	var written load
	err := s.db.WriteInTwoSteps(ctx, s.kind.Table, partitions,
		func(statements *pgx.Batch) { s.queueClaim(statements, group) },
		func(statements *pgx.Batch) {
			var lists [][]Item
			for _, b := range group {
				if !b.repeated && len(b.items) > 0 {
					lists = append(lists, b.items)
				}
			}
			if len(lists) == 0 {
				statements.Queue(store.AwaitStandbys)
			}
			written = queueBlocks(s, statements, s.kind.Encoder, lists, catalog, false)
			catalog.Queue(statements)
		})
	if err == nil {
		catalog.Committed()
		s.backlog.add(written)
	}
	return err
}

type noCatalog struct{ block.Unlisted }

func (noCatalog) Queue(*pgx.Batch) {}
func (noCatalog) Committed()       {}

// queueClaim records the group's fingerprints and marks the batches whose fingerprint was there already.
// It waits for any other transaction that is claiming the same one.
func (s *Store[Item]) queueClaim(statements *pgx.Batch, group []*pendingWrite[Item]) {
	fingerprints := make([][16]byte, len(group))
	for i, b := range group {
		fingerprints[i] = b.fingerprint
	}
	statements.Queue(`
		INSERT INTO spoor_data.span_batches SELECT f, $2 FROM unnest($1::uuid[]) f ORDER BY f
		ON CONFLICT DO NOTHING RETURNING fingerprint`, fingerprints, s.db.Clock.Now(),
	).Query(func(rows pgx.Rows) error {
		fresh := make(map[[16]byte]bool, len(group))
		var fingerprint [16]byte
		_, err := pgx.ForEachRow(rows, []any{&fingerprint}, func() error {
			fresh[fingerprint] = true
			return nil
		})
		for _, b := range group {
			b.repeated = !fresh[b.fingerprint]
			delete(fresh, b.fingerprint)
		}
		return err
	})
}
