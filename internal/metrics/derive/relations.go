package derive

import (
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// join counts whatever is still uncounted of a call whose spans have met.
func (a *Analyzer) join(client, server *callSpan) {
	a.takeBackGuess(client)
	a.countClientSide(client, server.instance, server.endpoint)
	if client.receipt.isOpen() && client.layer != layerMQ {
		client.receipt.answer = new(server.asAnswer(client.key))
	}
	if client.outer != 0 {
		a.answerOuterCall(client, server)
	} else {
		a.counts.Paired++
	}
	var queue *peer
	if client.layer == layerMQ {
		queue = client.peer
	} else if !client.forwarded && client.peer != nil {
		client.peer.answers.noteAnswered(client.section)
		a.aliases.prove(client.peer, server.instance)
	}
	a.countServerSide(server, client.instance, queue)
	if server.endpointsCounted {
		return
	}
	if a.findEndpoint(client) {
		a.countEndpoints(server, client.instance, client.endpoint)
		return
	}
	// The caller's request is still running, or its span is in a later batch.
	pending := *server
	pending.side, pending.counterpart, pending.parent = sideAwaitingRequest, client.instance, client.parent
	pending.since = a.unpaired.now()
	a.unpaired.add(0, &pending)
}

// answerOuterCall passes an inner call's server span on to the call around it, which may have yet to be settled.
func (a *Analyzer) answerOuterCall(inner, server *callSpan) {
	answer := server.asAnswer(inner.outer)
	inner.outer = 0 // which also ends a cycle of parents
	if !a.joinClientAt(answer.parent, &answer) {
		a.unpaired.add(answer.parent, &answer)
	}
}

// asAnswer gives a copy of a server span that counts nothing itself, and only tells a call where it went.
func (server *callSpan) asAnswer(call uint64) callSpan {
	answer := *server
	answer.key, answer.parent, answer.counted, answer.endpointsCounted = 0, call, true, true
	return answer
}

// findEndpoint reports whether the request in which a client span was made is known.
func (a *Analyzer) findEndpoint(client *callSpan) bool {
	if client.endpoint == nil {
		client.endpoint = a.endpointAbove(client.parent, client.instance.owner)
	}
	return client.endpoint != nil
}

// endpointAbove gives the endpoint of the service's nearest request at or above one of its spans, or nil.
func (a *Analyzer) endpointAbove(key uint64, service *entity) *entity {
	if id, ok := a.lineage.endpoint(key, service.service.hash); ok {
		return a.entities.endpointByID(id)
	}
	return nil
}

func (a *Analyzer) countClientSide(client *callSpan, to, endpoint *entity) {
	if !client.counted {
		client.counted = true
		a.countRelation(&client.outcome, oal.DetectClient, client.instance, to, endpoint)
	}
}

// countServerSide counts a request as a call from an instance or, if that is all that is known, a service.
// A message comes from its queue instead, by the producer's name for it unless the consumer knows its address.
func (a *Analyzer) countServerSide(server *callSpan, from *entity, producerQueue *peer) {
	if server.counted {
		return
	}
	server.counted = true
	queue := server.peer
	if producerQueue != nil && (queue == nil || !queue.isAddress) {
		queue = producerQueue
	}
	if queue != nil {
		from = a.entities.virtualNode(queue, cell.KindQueue)
	}
	a.countRelation(&server.outcome, oal.DetectServer, from, server.instance, server.endpoint)
}

func (a *Analyzer) countRelation(o *outcome, detectPoint string, from, to, endpoint *entity) {
	r := a.describe(o)
	r.DetectPoint, r.DestEndpoint = detectPoint, ""
	r.Service, r.Instance, r.DestService, r.DestInstance = from.Source.Service, from.Source.Member, to.Source.Service, to.Source.Member
	if endpoint != nil {
		r.DestEndpoint = endpoint.Source.Member
	}
	if from.Scope == metrics.ScopeService {
		a.cells.add(oal.SourceServiceRelation, a.entities.relation(from, to.owner), o, r)
		return
	}
	relation := a.entities.relation(from, to)
	a.cells.add(oal.SourceInstanceRelation, relation, o, r)
	a.cells.add(oal.SourceServiceRelation, relation.owner, o, r)
}

// countEndpoints counts the endpoint relation of a request.
func (a *Analyzer) countEndpoints(server *callSpan, from, endpoint *entity) {
	if server.endpointsCounted {
		return
	}
	server.endpointsCounted = true
	r := a.describe(&server.outcome)
	r.DetectPoint = oal.DetectServer
	r.Service, r.Instance, r.Endpoint = from.Source.Service, from.Source.Member, endpoint.Source.Member
	r.DestService, r.DestInstance, r.DestEndpoint = server.instance.Source.Service, server.instance.Source.Member, server.endpoint.Source.Member
	a.cells.add(oal.SourceEndpointRelation, a.entities.relation(endpoint, server.endpoint), &server.outcome, r)
}

// countFromOutside counts a request that has no caller.
func (a *Analyzer) countFromOutside(server *callSpan) {
	a.countServerSide(server, a.entities.user, nil)
	if server.peer == nil {
		a.countEndpoints(server, a.entities.user, a.entities.userEndpoint)
	}
}

// countUnpairedClient counts a call to the service known to answer at its address, or else to the address.
// For as long as the call lingers, a doubt about that service moves it to the address.
func (a *Analyzer) countUnpairedClient(client *callSpan) {
	if client.peer == nil || client.counted && client.counterpart == nil || client.receipt.isVoid() {
		return
	}
	if !client.counted {
		a.counts.Unpaired++
	}
	if a.weighSilence(client); client.counted && (client.counterpart.Source.Virtual || !client.peer.answers.someUntraced) {
		return
	}
	var to *entity
	if alias, ok := a.aliases.resolve(client.peer, client.instance); ok && !client.forwarded {
		to = a.entities.instance(alias.Service, alias.Instance)
	} else {
		to = a.entities.virtualNode(client.peer, cell.KindExternal)
	}
	if !client.counted || to.Source.Virtual {
		a.uncountClientSide(client)
		a.countClientSide(client, to, nil)
		client.counterpart = to
	}
}

// takeBackGuess undoes what a call has counted by its address, now that its server span has come after all.
func (a *Analyzer) takeBackGuess(client *callSpan) {
	if client.isSilent {
		client.isSilent = false
		client.peer.answers.silent--
	}
	a.uncountClientSide(client)
}

func (a *Analyzer) uncountClientSide(client *callSpan) {
	if client.counterpart != nil {
		reversal := client.outcome
		reversal.reversed = true
		a.countRelation(&reversal, oal.DetectClient, client.instance, client.counterpart, nil)
		client.counted, client.counterpart = false, nil
	}
}

// countUnpairedServer counts what can be told without a client span. The parent may be of
// another kind, or have paired already; a parent that never came here gives no relation.
func (a *Analyzer) countUnpairedServer(server *callSpan) {
	if server.isRelay {
		return
	}
	if server.parent == 0 {
		a.countFromOutside(server)
		return
	}
	if server.counted && server.endpointsCounted {
		return
	}
	key, hash := a.lineage.caller(server.parent, server.instance.owner.service.hash)
	if from := a.entities.reporters[hash]; key != 0 && from != nil {
		a.countServerSide(server, from, nil)
		if endpoint := a.endpointAbove(key, from); endpoint != nil {
			a.countEndpoints(server, from, endpoint)
		}
	} else if server.peer != nil {
		a.countServerSide(server, nil, nil)
	}
}
