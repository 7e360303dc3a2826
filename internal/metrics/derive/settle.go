package derive

import (
	"slices"
	"strings"
)

// A span is settled when its role is known. Most are by their own batch. The rest go through these states, and
// leave any of them when the missing ancestor comes:
//
//	waiting      It is held and not counted. A span of a shape that needs no wait skips this.
//	presumed     It has counted as an orphan, and is held with a receipt. If it turns out otherwise, it counts again.
//	placeholder  It is no longer held, and the lineage only knows that it has counted. If an outer span comes
//	             after all, that becomes the inner one.
//
// A state that has no room is skipped. Whenever a span is settled other than as it was stored, the store gets an amendment.

const (
	// maxAmendments bounds those between two flushes, at about 100 bytes each.
	maxAmendments = 100_000
	// presumedFactor times PairWait is how long a span is held in all, while there is room.
	presumedFactor = 60
)

// undecided holds spans by the key of their missing ancestor, and polls under 0.
type undecided struct {
	held map[uint64][]*spanInfo
	// size counts all that are held, up to room, and presumed those of them that have counted.
	size, presumed, room int
	// spare is how many spans that need no wait may still be held before the next sweep. They are many and all
	// but never nested, so this bounds their time as well as their memory.
	spare int
}

func (u *undecided) renewSpare()      { u.spare = u.room/20 - u.presumed }
func (u *undecided) canPresume() bool { return u.presumed < u.room/5 }

func (u *undecided) presume(info *spanInfo) {
	info.receipt = new(receipt)
	u.presumed++
}

// settleBatch gives the batch's spans their final roles, and adds the held spans that are now to count to released.
func (a *Analyzer) settleBatch(b *spanBatch, released []*spanInfo) []*spanInfo {
	for i := range b.spans {
		info := &b.spans[i]
		if info.role == roleUndecided {
			info.role, info.above = a.judgeFrom(info.parent, info)
		}
		if info.role != roleUndecided && info.role != roleIgnored && info.shape != 0 {
			a.shapes.note(info.shape, info.role)
		}
		b.offerDetails(info)
	}
	for i := range b.spans {
		if info := &b.spans[i]; info.role != roleIgnored && info.key != 0 {
			released = a.release(info.key, b, released)
			a.reviewPlaceholders(info.key, b)
		}
	}
	for i := range b.spans {
		if info := &b.spans[i]; info.role == roleUndecided {
			released = a.hold(info, released)
		}
	}
	return released
}

func (a *Analyzer) judgeFrom(ancestor uint64, info *spanInfo) (role, uint64) {
	find := a.lineage.find
	if info.instance.owner.service.sharesIDs {
		// The parent may be the service's own server span, which has yet to come, and not its caller's of the same id.
		find = func(key uint64, below *node) *node {
			if above := a.lineage.find(key, below); above == nil || above.form != formClient || above.service == below.service {
				return above
			}
			return nil
		}
	}
	return judge(&info.node, ancestor, int64(info.example.start), find)
}

// judgeHeld judges a span whose missing ancestor has come.
func (a *Analyzer) judgeHeld(info *spanInfo) (role, uint64) {
	verdict, above := a.judgeFrom(info.parent, info)
	if verdict == roleUndecided && info.above != info.parent {
		// The lineage may have forgotten the spans in between, which made no difference.
		if verdict, above = a.judgeFrom(info.above, info); verdict == roleRelay {
			verdict = roleCall
		}
	}
	return verdict, above
}

// release judges the spans that were held for the one with this key.
func (a *Analyzer) release(key uint64, b *spanBatch, released []*spanInfo) []*spanInfo {
	held := a.undecided.held[key]
	if held == nil {
		return released
	}
	delete(a.undecided.held, key)
	for _, info := range held {
		var verdict role
		if verdict, info.above = a.judgeHeld(info); verdict == roleUndecided {
			a.undecided.held[info.above] = append(a.undecided.held[info.above], info)
			continue
		}
		a.shapes.note(info.shape, verdict)
		if a.conclude(info, verdict) {
			released = append(released, info)
		}
		b.offerDetails(info)
	}
	return released
}

// conclude gives a held span its last role, and reports whether it has yet to count in that.
func (a *Analyzer) conclude(info *spanInfo, verdict role) (mustCount bool) {
	a.undecided.size--
	if info.receipt != nil {
		if a.undecided.presumed--; verdict == info.role {
			*info.receipt = receipt{state: receiptClosed}
			return false
		}
		a.takeBack(info)
	}
	info.role = verdict
	return true
}

// reviewPlaceholders finds out whether the spans that did not wait for the one with this key should have.
func (a *Analyzer) reviewPlaceholders(key uint64, b *spanBatch) {
	early := &a.placeholder
	for range lineageWays {
		var ok bool
		if *early, ok = a.lineage.takePlaceholder(key); !ok {
			return
		}
		switch verdict, above := judge(early, key, early.end, a.lineage.find); verdict {
		case orphanRole(early):
			if verdict == roleCall {
				b.markWrapper(above, early)
			}
		case roleUndecided:
			a.lineage.add(above, *early)
		default:
			a.shapes.note(early.link, verdict)
			if outer := b.find(above, early); outer != nil && (verdict == roleInnerRequest || verdict == roleInnerCall) {
				outer.role, outer.above, outer.judged = verdict, 0, true
			}
		}
	}
}

// hold keeps an undecided span as far as that may help. One that counts at once though it is held is added to released.
func (a *Analyzer) hold(info *spanInfo, released []*spanInfo) []*spanInfo {
	u, room := &a.undecided, a.undecided.room
	if info.form == formInternal {
		room /= 2 // they wait longest, and seldom count
	}
	needsNoWait := a.shapes.needsNoWait(info)
	if u.size >= room || needsNoWait && u.spare <= 0 || info.isProcessedPoll() {
		a.settleAlone(info)
		a.leavePlaceholder(info)
		return released
	}
	held := new(*info)
	held.tags, held.callers = slices.Clone(info.tags), slices.Clone(info.callers)
	if u.held == nil {
		u.held = map[uint64][]*spanInfo{}
	}
	u.held[info.above] = append(u.held[info.above], held)
	if u.size++; !needsNoWait {
		return released
	}
	u.spare--
	a.settleAlone(held)
	u.presume(held)
	return append(released, held)
}

// settleAlone gives a span the role that it has without its missing ancestor.
func (a *Analyzer) settleAlone(info *spanInfo) {
	if info.form == formPoll {
		info.role = a.pollRole(info)
		return
	}
	if info.form == formServer && !info.instance.owner.service.hasOutermost {
		// With no outer spans in sight, the parent is one that is never sent, and nobody else will count the request.
		info.flags, info.isPresumed = info.flags&^hasLocalParent, true
	}
	info.role = orphanRole(&info.node)
}

func (a *Analyzer) leavePlaceholder(info *spanInfo) {
	if info.form == formPoll {
		return
	}
	placeholder := info.node
	placeholder.flags, placeholder.link, placeholder.end = info.flags|isPlaceholder, info.shape, int64(info.example.start)
	placeholder.identity = uint16(info.shape) // siblings share one, and leave the set to other spans
	a.lineage.add(info.above, placeholder)
}

func (info *spanInfo) isProcessedPoll() bool {
	return info.form == formPoll && info.instance.owner.service.isProcessing(info.detail)
}

// pollRole leaves a message to the span that processes it. Where the service writes none, the poll stands for it.
func (a *Analyzer) pollRole(info *spanInfo) role {
	parent := a.lineage.find(info.parent, &info.node)
	switch {
	case info.isProcessedPoll():
		return roleInner
	case info.is(hasRemoteParent), parent != nil && (parent.service != info.service || parent.form == formClient):
		info.untimed = !info.hasChild // it began with its message in hand, and did the work
		return roleRequest
	case info.hasMessage:
		return roleRequest
	default:
		return roleEdge
	}
}

// settleOverdue moves on the held spans whose time is up, or lets go of all if final.
func (a *Analyzer) settleOverdue(now, wait uint32, final bool) {
	u, horizon := &a.undecided, presumedFactor*wait
	if !u.canPresume() {
		horizon = lingerFactor * wait
	}
	var overdue []*spanInfo
	leaves := func(info *spanInfo) bool {
		switch age := now - info.since; {
		case info.receipt == nil && !final && age < a.patience(info)*wait:
			if info.form == formClient && !info.isAccess() {
				a.aliases.want(a.entities.peerOf(info), now) // it may be due for its server span at the same time
			}
			return false
		case info.receipt == nil:
			a.settleAlone(info)
			a.shapes.note(info.shape, info.role)
			if overdue = append(overdue, info); !final && u.canPresume() {
				u.presume(info)
				return false
			}
		case info.role != roleInner && info.isProcessedPoll():
			overdue = append(overdue, info)
			return a.conclude(info, roleInner)
		case !final && age < horizon:
			return false
		}
		a.conclude(info, info.role)
		a.leavePlaceholder(info)
		return true
	}
	for key, held := range u.held {
		if rest := slices.DeleteFunc(held, leaves); len(rest) == 0 {
			delete(u.held, key)
		} else if len(rest) < len(held) {
			u.held[key] = rest
		}
	}
	if u.renewSpare(); u.size == 0 {
		u.held = nil
	}
	a.countSettled(overdue)
}

// patience times PairWait is how long a span waits. One that most likely counts nowhere can wait for a slow caller or a long call.
func (a *Analyzer) patience(info *spanInfo) uint32 {
	if info.form == formInternal || a.shapes[info.shape].role == roleInnerCall {
		return lingerFactor
	}
	return 1
}

// amend tells the store of a span that turned out other than it was stored.
func (a *Analyzer) amend(info *spanInfo) {
	if !info.judged || info.key == 0 || info.isDropped {
		return
	}
	switch amendment, differs := info.restate(info.role); {
	case !differs:
	case len(a.amendments) >= maxAmendments:
		a.droppedAmendments++
	default:
		amendment.Endpoint = strings.Clone(amendment.Endpoint)
		a.amendments = append(a.amendments, amendment)
	}
}
