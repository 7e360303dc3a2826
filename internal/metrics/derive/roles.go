package derive

import (
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// This file is the one definition of a request and of a call. Its verdict is written on the span as
// its endpoint type, which search and SQL read, so they list what is counted.

// form is what a span looks like by itself.
type form uint8

const (
	// formInternal covers spans with no kind.
	formInternal form = iota + 1
	formServer
	formConsumer
	// formClient covers producers.
	formClient
	// formPoll waits for messages, or takes them in without processing them.
	formPoll
)

// role is what a span counts as.
type role uint8

const (
	// roleInner counts nowhere; it only leads from a call up to its request.
	roleInner role = iota
	roleRequest
	// roleInnerRequest is part of the request of a span above it.
	roleInnerRequest
	roleCall
	// roleRelay is a call by which a trace enters a service, as at a gateway that writes no server spans.
	roleRelay
	// roleInnerCall is part of the call of another span. The callee may still name it as its parent.
	roleInnerCall
	// roleEdge is a poll that shows its service to be a consumer, and no more.
	roleEdge
	// roleLocalAccess uses a database or cache that is no node of the map.
	roleLocalAccess
	// roleUndecided depends on a span that has not come.
	roleUndecided
	// roleIgnored is a repeat, or lies outside the window.
	roleIgnored
)

// endpointType is how a role is written on a span.
func (r role) endpointType(span *spanInfo) string {
	switch r {
	case roleRequest:
		if span.parent == 0 && !model.IsOutgoing(ptrace.SpanKind(span.kind)) {
			return model.TypeEntry
		}
		return model.TypeServer
	case roleCall, roleRelay:
		if span.parent == 0 {
			return model.TypeEntry
		}
		if r == roleCall && span.isWrapper {
			return model.TypeMethod
		}
		return model.TypeClient
	default:
		return model.TypeMethod
	}
}

// ancestry finds a span by its key, or gives nil.
type ancestry func(key uint64, below *node) *node

// judge tells a span's role from the forms of its ancestors, and never from their roles, so the order of arrival
// does not matter. It also gives the key of the outer span for an inner one, of the missing span for an undecided one,
// and of any wrapper for a call.
func judge(span *node, parent uint64, start int64, find ancestry) (role, uint64) {
	switch span.form {
	case formInternal:
		return judgeInternal(span, parent, find)
	case formClient:
		return judgeClient(span, parent, start, find)
	case formPoll:
		return roleUndecided, 0 // it depends on what else its service sends
	default:
		return judgeServer(span, parent, start, find)
	}
}

// judgeInternal makes a request of a span that starts a trace, or by which a trace enters a service.
func judgeInternal(span *node, parent uint64, find ancestry) (role, uint64) {
	if parent == 0 || span.is(hasRemoteParent) {
		return roleRequest, 0
	}
	if span.is(hasLocalParent) {
		return roleInner, 0
	}
	switch above := find(parent, span); {
	case above == nil:
		return roleUndecided, parent
	case above.service != span.service:
		return roleRequest, 0
	default:
		return roleInner, 0
	}
}

// clockGrain is the error of an SDK that starts its spans on whole milliseconds.
const clockGrain = int64(time.Millisecond)

// judgeServer looks for a request of the same process that is still running, with no call between the two.
// One that has ended is a context that leaked into the next request. A message is not part of the job that polls for it.
func judgeServer(span *node, parent uint64, start int64, find ancestry) (role, uint64) {
	within := func(outer *node, key uint64) (role, uint64) {
		lastsAsLong := span.end-start >= int64(model.ShortestStream) && span.end >= outer.end-int64(model.ShortestStream)
		if start <= outer.end+clockGrain && (!outer.is(isLongLived) || lastsAsLong) {
			return roleInnerRequest, key
		}
		return roleRequest, 0
	}
	var passed *node
	var passedKey uint64
	for key, depth := parent, 0; key != 0 && depth < maxDepth && !span.is(hasRemoteParent); depth++ {
		above := find(key, span)
		switch {
		case above == nil:
			return roleUndecided, key
		case above.service != span.service && passed != nil && !passed.is(hasLocalParent):
			return within(passed, passedKey)
		case !above.sameProcess(span), above.form == formClient, above.form == formPoll:
			return roleRequest, 0
		case above.form == formInternal && above.is(isRoot) && span.form == formConsumer:
			return roleRequest, 0
		case above.form != formInternal, above.is(isRoot | isAnchor | hasRemoteParent):
			return within(above, key)
		}
		passed, passedKey, key = above, key, above.link
	}
	return roleRequest, 0
}

// judgeClient looks for a call of the same process to the same callee that is still running.
func judgeClient(span *node, parent uint64, start int64, find ancestry) (role, uint64) {
	if parent != 0 && span.is(hasRemoteParent) {
		return roleRelay, 0
	}
	for key, depth := parent, 0; key != 0 && depth < maxDepth; depth++ {
		above := find(key, span)
		switch {
		case above == nil:
			return roleUndecided, key
		case above.service != span.service && key == parent:
			return roleRelay, 0
		case above.sameProcess(span) && above.form == formClient && start < above.end && above.covers(span):
			return roleInnerCall, key
		case above.sameProcess(span) && above.form == formClient && start < above.end && !above.is(namesPeer):
			return roleCall, key
		case !above.sameProcess(span), above.form != formInternal, above.is(isAnchor | hasRemoteParent):
			return roleCall, 0
		}
		key = above.link
	}
	return roleCall, 0
}

// covers reports whether a call inside this one can be its transport or its retry. A call that names
// no callee would count nowhere, so it leaves the counting to those inside it.
func (n *node) covers(inner *node) bool {
	return n.is(namesPeer) && (!n.is(hasAddress) || !inner.is(hasAddress) || n.host == inner.host)
}

// orphanRole is the role of a span whose missing ancestor is not waited for.
func orphanRole(span *node) role {
	switch {
	case span.form == formClient:
		return roleCall
	// The outer span went to another collector, or is still running. But only an outermost one sees the socket.
	case span.form == formServer && span.is(hasLocalParent) && !span.is(hasAddress):
		return roleInnerRequest
	case span.form == formServer, span.form == formConsumer:
		return roleRequest
	default:
		return roleInner
	}
}
