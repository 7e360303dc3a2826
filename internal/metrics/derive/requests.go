package derive

import (
	"cmp"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

func (a *Analyzer) describeRequest(info *spanInfo) *oal.Record {
	service, r := info.instance.owner, a.describe(&info.outcome)
	r.Service, r.Instance, r.Endpoint = service.Source.Service, info.instance.Source.Member, info.endpoint.Source.Member
	r.Tags, r.ApdexThreshold = info.tags, service.service.apdex
	return r
}

func (a *Analyzer) countLogic(info *spanInfo, instance *entity) {
	info.instance, info.endpoint = instance, a.entities.endpoint(instance.owner, info.name)
	r := a.describeRequest(info)
	r.Type = oal.TypeLogic
	a.cells.add(oal.SourceEndpoint, info.endpoint, &info.outcome, r)
}

func (a *Analyzer) countRequest(info *spanInfo) {
	r := a.describeRequest(info)
	a.cells.add(oal.SourceAll, a.entities.all, &info.outcome, r)
	a.cells.add(oal.SourceService, info.instance.owner, &info.outcome, r)
	a.cells.add(oal.SourceInstance, info.instance, &info.outcome, r)
	a.cells.add(oal.SourceEndpoint, info.endpoint, &info.outcome, r)

	server := info.side(sideServer)
	if info.layer == layerMQ {
		a.countConsumer(info, &server)
	} else if info.form == formServer && info.remote.host != "" {
		a.claim(info.instance, info.remote)
	}
	if info.kind == uint8(ptrace.SpanKindInternal) && info.parent == 0 && len(info.callers) == 0 {
		return // a job that nobody called
	}
	if len(info.callers) == 0 {
		a.serverArrived(&server)
	}
	for i := range info.callers {
		each := server
		each.parent = info.callers[i].key
		if info.callers[i].service != "" {
			a.countReference(&each, &info.callers[i])
		}
		a.serverArrived(&each)
	}
}

func (a *Analyzer) countConsumer(info *spanInfo, server *callSpan) {
	if len(info.callers) > 0 && info.callers[0].address != "" {
		info.remote = peerAddress{host: info.callers[0].address} // as the producer wrote it
	}
	if server.peer = a.entities.peerOf(info); server.peer != nil {
		a.countMessage(info, a.entities.virtualNode(server.peer, cell.KindQueue).owner, oal.MQConsume)
	}
}

// countEdge shows a service that only polls as a consumer of its queue.
func (a *Analyzer) countEdge(info *spanInfo) {
	server := info.side(sideServer)
	if server.peer = a.entities.peerOf(info); server.peer != nil {
		a.countServerSide(&server, nil, nil)
	}
}

// relayArrived lets a gateway's client span stand for the server's side of its caller's call.
func (a *Analyzer) relayArrived(info *spanInfo) {
	server := info.side(sideServer)
	server.key, server.isRelay, server.layer = 0, true, min(info.layer, layerHTTP)
	if !a.joinClientAt(info.parent, &server) {
		a.unpaired.add(info.parent, &server)
	}
}

// countReference counts the server's side of a call from what a SkyWalking reference says of the caller.
func (a *Analyzer) countReference(server *callSpan, reference *caller) {
	service := model.ServiceID{Name: reference.service, Group: model.GroupInName(reference.service), Environment: server.instance.Source.Environment}
	from := a.entities.instance(service, reference.instance)
	if server.layer != layerMQ {
		a.aliases.prove(a.entities.peer(peerAddress{host: reference.address}, from), server.instance)
	}
	a.countServerSide(server, from, nil)
	a.countEndpoints(server, from, a.entities.endpoint(from.owner, cmp.Or(reference.endpoint, userName)))
}
