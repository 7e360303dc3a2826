package blockstore

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
)

const (
	// maxQueuedItems is where Write starts to push back.
	maxQueuedItems = 200_000
	// maxGroupItems bounds one transaction, unless a single batch is larger.
	maxGroupItems = 32_768
)

// maxWriters is small because fewer writers make larger groups, and so fewer commits.
func maxWriters() int { return min(max(runtime.GOMAXPROCS(0)/2, 1), 4) }

// pendingWrite is one call of Write, waiting for its commit.
type pendingWrite[Item any] struct {
	fingerprint batch.Fingerprint
	items       []Item
	partitions  []time.Time
	repeated    bool
	done        chan error
}

// queue holds the batches that came while every writer was busy. Writers run only while it is not empty.
type queue[Item any] struct {
	sync.Mutex
	batches []*pendingWrite[Item]
	items   int
	writers int
}

// add reports whether there was room, and whether the caller must start a writer.
func (q *queue[Item]) add(b *pendingWrite[Item]) (added, needsWriter bool) {
	q.Lock()
	defer q.Unlock()
	if q.items >= maxQueuedItems {
		return false, false
	}
	q.batches = append(q.batches, b)
	q.items += len(b.items)
	if needsWriter = q.writers < maxWriters(); needsWriter {
		q.writers++
	}
	return true, needsWriter
}

func (q *queue[Item]) withdraw(b *pendingWrite[Item]) bool {
	q.Lock()
	defer q.Unlock()
	index := slices.Index(q.batches, b)
	if index >= 0 {
		q.batches = slices.Delete(q.batches, index, index+1)
		q.items -= len(b.items)
	}
	return index >= 0
}

// take gives whatever has queued. A writer that gets nothing has retired.
func (q *queue[Item]) take() []*pendingWrite[Item] {
	q.Lock()
	defer q.Unlock()
	count, items := 0, 0
	for ; count < len(q.batches) && items < maxGroupItems; count++ {
		items += len(q.batches[count].items)
	}
	if count == 0 {
		q.writers--
	}
	group := slices.Clone(q.batches[:count])
	q.batches = slices.Delete(q.batches, 0, count)
	q.items -= items
	return group
}
