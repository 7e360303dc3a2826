package blockstore

import "sync"

// backlog is the upkeep that this process knows to be waiting, so that an idle one asks the database nothing.
type backlog struct {
	sync.Mutex
	load
	// wake says that there is too much to wait for the next tick, and newRun that runs may need merging.
	wake, newRun chan struct{}
}

func signal(to chan struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}

func (b *backlog) add(more load) {
	b.Lock()
	defer b.Unlock()
	b.load = load{b.terms + more.terms, b.inboxBlocks + more.inboxBlocks, b.inboxItems + more.inboxItems, b.inboxText + more.inboxText, b.rewritten + more.rewritten}
	if b.terms >= runTerms || b.fillsInbox() || b.rewritten >= vacuumRewrites {
		signal(b.wake)
	}
}

func (b *backlog) setInbox(waiting load) {
	b.Lock()
	defer b.Unlock()
	waiting.terms, waiting.rewritten = b.terms, b.rewritten
	b.load = waiting
}

func (b *backlog) hasInbox() bool {
	b.Lock()
	defer b.Unlock()
	return b.inboxBlocks > 0
}

func (b *backlog) takeTerms(least int) bool { return b.take(&b.terms, least) }
func (b *backlog) takeRewrites() bool       { return b.take(&b.rewritten, vacuumRewrites) }

// take reports whether one of the backlog's counts has reached least, and if so sets it to 0.
func (b *backlog) take(count *int, least int) bool {
	b.Lock()
	defer b.Unlock()
	due := *count >= least
	if due {
		*count = 0
	}
	return due
}
