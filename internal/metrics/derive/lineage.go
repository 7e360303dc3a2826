package derive

import "github.com/spoor-apm/spoor/internal/metrics/cell"

const (
	lineageSets = 1 << 16
	// A set of four entries is two cache lines, which the processor fetches together. The table takes 8 MiB.
	lineageWays = 4
	// maxDepth ends a walk through a cycle of parents.
	maxDepth = 64
)

// node is what a span's descendants need to know of it.
type node struct {
	// tag is the part of the key that the set does not imply.
	tag uint32
	// identity tells a repeat from another span with the same ids. host is a hash of a call's host.
	identity, host uint16
	// link is an endpoint's id in an anchor, a shape in a placeholder, and else the parent's key.
	link uint64
	// end is in nanoseconds. A placeholder has its span's start here.
	end int64
	// service and instance are hashes.
	service  uint32
	instance uint16
	form     form
	flags    flags
}

type flags uint8

const (
	// isAnchor marks a span that has an endpoint.
	isAnchor flags = 1 << iota
	// isPlaceholder marks a span that was settled without an ancestor, and stands under that ancestor's key.
	isPlaceholder
	isRoot
	// The sender may say where the parent is.
	hasRemoteParent
	hasLocalParent
	// namesPeer is set where a span says what is at its other end, and hasAddress where that is an address.
	namesPeer
	hasAddress
	// isLongLived marks a stream, or a root with no kind that is as long. Whole requests may come and go under it.
	isLongLived
)

func (n *node) is(wanted flags) bool { return n.flags&wanted != 0 }

func (n *node) sameProcess(other *node) bool {
	return n.service == other.service && n.instance == other.instance
}

// isNearerThan tells which of two spans with one id is the parent of below: the one in its process, else the one
// in its service, else the server span.
func (n *node) isNearerThan(other, below *node) bool {
	switch {
	case n.sameProcess(below) != other.sameProcess(below):
		return n.sameProcess(below)
	case (n.service == below.service) != (other.service == below.service):
		return n.service == below.service
	default:
		return other.form == formClient
	}
}

// lineage remembers about the last 200,000 spans. That tells what a span is from its ancestors in other
// batches, finds the request in which a call was made, and recognises spans that come again.
type lineage struct {
	sets [lineageSets][lineageWays]node
	// prefetched keeps the compiler from dropping prefetch's reads.
	prefetched uint32
}

// prefetch brings the spans' sets into the processor's cache. With no branch between them, the misses overlap.
func (l *lineage) prefetch(spans []spanInfo) {
	var sum uint32
	for i := range spans {
		set := l.set(spans[i].key)
		sum += set[0].tag + set[lineageWays-1].tag
	}
	l.prefetched = sum
}

func (l *lineage) set(key uint64) *[lineageWays]node { return &l.sets[key%lineageSets] }

func tagOf(key uint64) uint32 { return uint32(key>>32) | 1 }

// add remembers a span, unless it is known already.
func (l *lineage) add(key uint64, span node) (isNew bool) {
	if key == 0 {
		return true
	}
	set, free := l.set(key), lineageWays-1
	span.tag = tagOf(key)
	for i := range set {
		switch known := &set[i]; {
		case known.tag == 0:
			free = min(free, i)
		case known.tag == span.tag && known.identity == span.identity && known.form == span.form && known.is(isPlaceholder) == span.is(isPlaceholder):
			return false
		}
	}
	copy(set[1:free+1], set[:free])
	set[0] = span
	return true
}

// anchor gives a remembered span its endpoint, or takes that away.
func (l *lineage) anchor(span *spanInfo) {
	anchored, link := flags(0), span.link
	if span.endpoint != nil {
		anchored, link = isAnchor, uint64(span.endpoint.ID)
	}
	set, tag := l.set(span.key), tagOf(span.key)
	for i := range set {
		if known := &set[i]; known.tag == tag && known.identity == span.identity && !known.is(isPlaceholder) {
			known.flags, known.link = known.flags&^isAnchor|anchored, link
		}
	}
}

// find gives the span with a key, or nil. Zipkin's client and server spans share one.
func (l *lineage) find(key uint64, below *node) (found *node) {
	set, tag := l.set(key), tagOf(key)
	for i := range set {
		if known := &set[i]; known.tag == tag && !known.is(isPlaceholder) && (found == nil || known.isNearerThan(found, below)) {
			found = known
		}
	}
	return found
}

// takePlaceholder removes one of the placeholders under a key.
func (l *lineage) takePlaceholder(key uint64) (taken node, ok bool) {
	set, tag := l.set(key), tagOf(key)
	for i := range set {
		if set[i].tag == tag && set[i].is(isPlaceholder) {
			taken, set[i] = set[i], node{}
			return taken, true
		}
	}
	return taken, false
}

// endpoint walks up from the span with this key to a request.
func (l *lineage) endpoint(key uint64, service uint32) (cell.ID, bool) {
	for depth := 0; depth < maxDepth && key != 0; depth++ {
		switch above := l.find(key, &node{service: service}); {
		case above == nil, above.service != service:
			return 0, false
		case above.is(isAnchor):
			return cell.ID(above.link), true
		default:
			key = above.link
		}
	}
	return 0, false
}

// caller walks up from a request's parent, past its own service's wrappers and polls, to the first span of another.
// The key is 0 where there is none.
func (l *lineage) caller(key uint64, callee uint32) (callerKey uint64, service uint32) {
	for depth := 0; depth < maxDepth && key != 0; depth++ {
		switch above := l.find(key, &node{}); {
		case above == nil, above.service == callee && (above.is(isAnchor) || above.form == formClient):
			return 0, 0
		case above.service != callee:
			return key, above.service
		default:
			key = above.link
		}
	}
	return 0, 0
}
