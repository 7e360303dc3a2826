package derive

import "github.com/spoor-apm/spoor/internal/metrics/oal"

// call is one side of a call: a client span, or a request.
type call struct {
	outcome
	// endpoint is the request's own, or the one in which the client span was made, if that is known yet.
	instance, endpoint *entity
}

func (a *Analyzer) countSpans(b *spanBatch) {
	if a.lineage == nil {
		a.lineage = new(lineage) // not before, so that an idle collector stays small
	}
	a.identify(b)
	for i := range b.logic {
		if info, source := &b.logic[i], &b.spans[b.logic[i].source]; source.role != roleIgnored {
			a.countLogic(info, source.instance)
		}
	}
	b.settled = a.settleBatch(b, b.settled[:0])
	for i := range b.spans {
		if info := &b.spans[i]; info.role != roleIgnored && info.role != roleUndecided {
			b.settled = append(b.settled, info)
		}
	}
	a.countSettled(b.settled)
	clear(b.settled)
}

// countSettled goes by role, so that each span finds those of its own batch that it needs.
func (a *Analyzer) countSettled(spans []*spanInfo) {
	for _, info := range spans {
		a.amend(info)
		switch {
		case info.role == roleRequest:
			if info.form == formServer && !info.isPresumed {
				info.instance.owner.service.hasOutermost = true
			}
			info.endpoint = a.entities.endpoint(info.instance.owner, info.name)
		case info.role == roleRelay, info.role == roleCall && info.parent == 0 && !info.isAccess():
			info.endpoint = a.entities.rootEndpoint(info.instance.owner, info.name)
		default:
			continue
		}
		a.lineage.anchor(info)
	}
	for _, info := range spans {
		if info.role == roleCall || info.role == roleRelay || info.role == roleLocalAccess {
			a.countCall(info)
			a.makeRoom()
		}
	}
	for _, info := range spans {
		if info.role == roleInnerCall {
			a.countInnerCall(info)
			a.makeRoom()
		}
	}
	for _, info := range spans {
		switch info.role {
		case roleRequest:
			a.countRequest(info)
		case roleRelay:
			a.relayArrived(info)
		case roleEdge:
			a.countEdge(info)
		default:
			continue
		}
		a.makeRoom()
	}
}

func (info *spanInfo) isAccess() bool { return info.layer == layerDatabase || info.layer == layerCache }

func (info *spanInfo) side(which side) callSpan {
	return callSpan{call: call{info.outcome, info.instance, info.endpoint}, key: info.key, parent: info.parent, since: info.since, side: which}
}

// identify finds each span's instance, and leaves out repeats and the spans that cannot be kept.
func (a *Analyzer) identify(b *spanBatch) {
	oldest, newest := a.settings.Window()
	a.lineage.prefetch(b.spans)
	var instance *entity
	current, now := int32(-1), a.unpaired.now()
	for i := range b.spans {
		info := &b.spans[i]
		if info.minute < oldest || info.minute > newest {
			info.role = roleIgnored
			a.counts.Outside++
			continue
		}
		if !a.lineage.add(info.key, info.node) {
			info.role = roleIgnored
			a.counts.Repeated++
			continue
		}
		a.counts.Spans++
		if info.resource != current {
			current = info.resource
			instance = a.entities.reporter(&b.resources[current])
			a.claimNames(instance)
		}
		if info.instance, info.since = instance, now; info.form == formConsumer {
			instance.owner.service.noteProcessing(info.detail)
		} else if info.form == formInternal && info.role != roleLocalAccess {
			a.offerInnerStatement(info)
		}
	}
}

// describe fills the scratch record with a call's outcome. Names are left to the caller.
func (a *Analyzer) describe(o *outcome) *oal.Record {
	r := &a.record
	r.Latency, r.Untimed, r.Failed, r.Type = o.latency, o.untimed, o.failed, requestTypes[o.layer]
	r.HTTPStatus, r.RPCStatus, r.Component = int64(o.httpStatus), o.rpcStatus, int64(o.component)
	return r
}
