package derive

import "github.com/spoor-apm/spoor/internal/metrics/oal"

// receipt lists what a span has added to the cells while its role is only presumed, so that all can be taken back.
// The span's sides in the pairing table share it. Other spans have none.
type receipt struct {
	state   receiptState
	entries []entry
	// answer is the server span that a call has met.
	answer *callSpan
}

type receiptState uint8

const (
	receiptOpen receiptState = iota
	// receiptClosed lets the span's sides count as any other's.
	receiptClosed
	// receiptVoid keeps them from counting.
	receiptVoid
)

// entry is one change to a cell.
type entry struct {
	stream   *oal.Stream
	about    *entity
	sample   oal.Sample
	reversed bool
}

func (r *receipt) isOpen() bool { return r != nil && r.state == receiptOpen }
func (r *receipt) isVoid() bool { return r != nil && r.state == receiptVoid }

func (r *receipt) note(made entry) {
	if !r.isOpen() {
		return
	}
	if r.entries == nil {
		r.entries = make([]entry, 0, 4) // as many as a request makes
	}
	r.entries = append(r.entries, made)
}

// takeBack undoes all that a span has counted, and leaves it to be counted in another role.
func (a *Analyzer) takeBack(info *spanInfo) {
	for _, made := range info.receipt.entries {
		made.reversed = !made.reversed
		a.cells.enter(made, info.minute)
	}
	if answer := info.receipt.answer; answer != nil {
		answer.since = a.unpaired.now()
		a.unpaired.add(info.key, answer)
	}
	*info.receipt = receipt{state: receiptVoid}
	info.receipt, info.endpoint, info.isPresumed = nil, nil, false
	a.lineage.anchor(info)
}
