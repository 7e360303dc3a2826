package derive

import (
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

func (a *Analyzer) countCall(info *spanInfo) {
	client := info.side(sideClient)
	client.peer = a.entities.peerOf(info)
	switch {
	case info.isAccess():
		if client.peer != nil {
			a.countAccess(info, &client)
		}
		return
	case info.layer == layerMQ && client.peer != nil:
		queue := a.entities.virtualNode(client.peer, cell.KindQueue)
		a.countMessage(info, queue.owner, oal.MQProduce)
		a.countClientSide(&client, queue, nil)
	}
	a.findEndpoint(&client)
	a.clientArrived(&client)
}

// countInnerCall counts no call, but lets the callee find its caller.
func (a *Analyzer) countInnerCall(info *spanInfo) {
	if info.isAccess() {
		a.offerInnerStatement(info)
		return
	}
	client := info.side(sideClient)
	client.peer, client.counted, client.outer = a.entities.peerOf(info), true, info.above
	a.findEndpoint(&client)
	a.clientArrived(&client)
}

// offerInnerStatement keeps a statement that a span has which is no call, as an ORM's may be.
func (a *Analyzer) offerInnerStatement(info *spanInfo) {
	if info.statement == "" {
		return
	}
	database := a.entities.peerOf(info)
	if database == nil {
		database = a.entities.peer(peerAddress{service: unknownDatabase}, info.instance)
	}
	a.statements.offer(a.entities.virtualNode(database, info.accessKind()).owner, info, true, &a.settings.Tuning)
}

func (info *spanInfo) accessKind() cell.Kind {
	if info.layer == layerCache {
		return cell.KindCache
	}
	return cell.KindDatabase
}

func (a *Analyzer) countAccess(info *spanInfo, client *callSpan) {
	source := oal.SourceDatabase
	if info.layer == layerCache {
		source = oal.SourceCache
	}
	target, r := a.entities.virtualNode(client.peer, info.accessKind()), a.describe(&info.outcome)
	r.Service, r.Variant = target.Source.Service, info.detail
	a.cells.add(source, target.owner, &info.outcome, r)
	a.statements.offer(target.owner, info, false, &a.settings.Tuning)
	if info.role != roleLocalAccess {
		a.countClientSide(client, target, nil)
	}
}

func (a *Analyzer) countMessage(info *spanInfo, queue *entity, operation string) {
	r := a.describe(&info.outcome)
	r.Service, r.Endpoint, r.Variant = queue.Source.Service, info.detail, operation
	r.Latency, r.Untimed = milliseconds(info.transmission), false
	a.cells.add(oal.SourceMQ, queue, &info.outcome, r)
	if info.detail != "" {
		a.cells.add(oal.SourceMQEndpoint, a.entities.endpoint(queue, info.detail), &info.outcome, r)
	}
}
