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
	// A commit costs as much as hundreds of items. So while fewer than lingerItems wait, a writer gives
	// the senders that it has lately seen at once this long to join.
	linger      = 10 * time.Millisecond
	lingerItems = 4096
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
	// expected is how many batches were in or behind the last commit. While a writer waits for as many, complete is not nil.
	expected int
	complete chan struct{}
}

func (q *queue[Item]) isComplete() bool {
	return len(q.batches) >= q.expected || q.items >= lingerItems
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
	if q.complete != nil {
		if q.isComplete() {
			signal(q.complete)
		}
		return true, false
	}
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
	if len(q.batches) > 0 && !q.isComplete() && q.complete == nil {
		complete := make(chan struct{}, 1)
		q.complete = complete
		q.Unlock()
		select {
		case <-complete:
		case <-time.After(linger):
		}
		q.Lock()
		q.complete = nil
	}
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

// committed must come before the group's senders hear of it, and so send more.
func (q *queue[Item]) committed(group []*pendingWrite[Item]) {
	q.Lock()
	defer q.Unlock()
	q.expected = len(group) + len(q.batches)
}
