package derive

import (
	"time"

	"github.com/jonboulle/clockwork"
)

type side uint8

const (
	sideFree side = iota
	sideClient
	sideServer
	// sideAwaitingRequest is a paired request whose caller's endpoint is not known yet.
	sideAwaitingRequest
)

// callSpan is a span that waits for the other side of its call.
type callSpan struct {
	call
	// peer is what a client called, or a consumer's queue.
	peer *peer
	// counterpart is the client's instance in sideAwaitingRequest, and in sideClient the one that it has
	// counted for by its address.
	counterpart *entity
	key, parent uint64
	// outer is the key of the call around an inner call.
	outer uint64
	// under is the key by which the table finds it, or 0.
	under uint64
	// arrival numbers the spans; since is the table's clock in seconds.
	arrival, since uint32
	// previous and next chain the servers that wait under one key; next also chains free places.
	previous, next position
	side           side
	// counted covers the service and instance relations, endpointsCounted the endpoint relation.
	counted, endpointsCounted bool
	// isRelay marks a server side that is a client span, and counts only with its caller's.
	isRelay bool
	// isSilent marks a call that succeeded, though no server span came in time.
	isSilent bool
}

// position is a place in the table, from 1.
type position int32

const (
	chunkSize = 1024
	// longestPause bounds how long the table's clock stands still after a batch failed.
	longestPause = 10 * time.Minute
)

// pairingTable holds spans in chunks, so that a span costs no allocation and growth copies nothing.
// Under one key there is either a client or a chain of servers.
type pairingTable struct {
	chunks   []*[chunkSize]callSpan
	index    map[uint64]position
	used     position
	free     position
	size     int
	arrivals uint32

	elapsed  time.Duration
	lastTick time.Time
	// failedAt is set while the last batch is due to be sent again.
	failedAt time.Time
}

func (w *pairingTable) at(p position) *callSpan { return &w.chunks[(p-1)/chunkSize][(p-1)%chunkSize] }

// find gives the first span under a key, if it is of that side.
func (w *pairingTable) find(key uint64, wanted side) (position, *callSpan) {
	if p := w.index[key]; p != 0 && w.at(p).side == wanted {
		return p, w.at(p)
	}
	return 0, nil
}

func (w *pairingTable) add(key uint64, arriving *callSpan) {
	p := w.free
	if p != 0 {
		w.free = w.at(p).next
	} else {
		if int(w.used) == len(w.chunks)*chunkSize {
			w.chunks = append(w.chunks, new([chunkSize]callSpan))
		}
		w.used++
		p = w.used
	}
	w.size++
	w.arrivals++
	h := w.at(p)
	*h = *arriving
	h.under, h.arrival, h.previous, h.next = key, w.arrivals, 0, 0
	if key == 0 {
		return
	}
	if w.index == nil {
		w.index = map[uint64]position{}
	}
	if h.next = w.index[key]; h.next != 0 {
		w.at(h.next).previous = p
	}
	w.index[key] = p
}

func (w *pairingTable) remove(p position) {
	h := w.at(p)
	switch {
	case h.under == 0:
	case h.previous != 0:
		w.at(h.previous).next = h.next
	case h.next != 0:
		w.index[h.under] = h.next
	default:
		delete(w.index, h.under)
	}
	if h.next != 0 {
		w.at(h.next).previous = h.previous
	}
	*h = callSpan{next: w.free}
	w.free = p
	w.size--
}

// releaseIfEmpty gives back the memory that a burst took.
func (w *pairingTable) releaseIfEmpty() {
	if w.size == 0 && len(w.chunks) > 1 {
		w.chunks, w.index, w.used, w.free = nil, nil, 0, 0
	}
}

func (w *pairingTable) now() uint32 { return uint32(w.elapsed / time.Second) }

func (w *pairingTable) noteOutcome(willRetry bool, clock clockwork.Clock) {
	w.advance(clock.Now())
	if w.failedAt = (time.Time{}); willRetry {
		w.failedAt = w.lastTick
	}
}

// advance moves the table's clock, except while batches fail: the other spans are then held up, not lost.
func (w *pairingTable) advance(now time.Time) {
	if w.failedAt.IsZero() || now.Sub(w.failedAt) > longestPause {
		w.elapsed += max(now.Sub(w.lastTick), 0)
	}
	w.lastTick = now
}
