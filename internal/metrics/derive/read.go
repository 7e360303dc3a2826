package derive

import (
	"cmp"
	"encoding/json"
	"math"
	"strings"
	"time"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
)

// maxLinks bounds the callers of one span, as OpenTelemetry's SDKs bound its links.
const maxLinks = 128

func (b *spanBatch) readSpan(span ptrace.Span, from *resource) {
	t := &b.attributes
	t.read(span)
	b.spans = append(b.spans, spanInfo{})
	info := &b.spans[len(b.spans)-1]
	kind, start, trace := span.Kind(), span.StartTimestamp(), traceKey(span.TraceID())
	info.example = example{span.TraceID(), span.SpanID(), start}
	info.key, info.parent = spanKey(trace, span.SpanID()), spanKey(trace, span.ParentSpanID())
	if info.parent == info.key && info.key != 0 {
		info.parent = ^info.key // or the span would be part of itself
	}
	info.resource, info.kind = int32(len(b.resources)-1), uint8(kind)
	info.minute, info.latency = int32(start/pcommon.Timestamp(time.Minute)), time.Duration(min(max(span.EndTimestamp(), start)-start, math.MaxInt64))

	identity := mix(from.hash^uint64(info.latency), info.key^uint64(kind))
	if !t.repaired { // a repaired start may be the time of arrival, which a retry does not share
		identity = mix(identity, uint64(start))
	}
	info.node = node{
		identity: uint16(identity), link: info.parent, end: int64(start) + int64(info.latency),
		service: from.serviceHash, instance: uint16(from.hash), flags: t.parentFlags(span, from.protocol),
	}
	if info.key != 0 {
		info.twin, b.index[info.key] = b.index[info.key], int32(len(b.spans))
	}
	info.layer = t.layer(kind)
	t.classify(info, span, from.protocol)
	if info.form != formInternal || info.parent == 0 || info.role != roleUndecided || t.statement.present() || t.logic.present() {
		b.readDetails(info, span)
	}
	if t.logic.present() && !t.skip && info.form != formClient {
		b.readLogic(*info, span)
	}
}

func (t *spanAttributes) parentFlags(span ptrace.Span, protocol string) flags {
	switch {
	case span.ParentSpanID().IsEmpty():
		return isRoot
	// In SkyWalking only an Entry span's reference leads to another process.
	case model.HasRemoteParent(span), t.hasReference && (span.Kind() == ptrace.SpanKindServer || span.Kind() == ptrace.SpanKindConsumer):
		return hasRemoteParent
	case model.HasLocalParent(span), protocol == model.ProtocolSkyWalking:
		return hasLocalParent
	default:
		return 0
	}
}

// classify gives a span its form, and its role where no other span has a say in that.
func (t *spanAttributes) classify(info *spanInfo, span ptrace.Span, protocol string) {
	kind := ptrace.SpanKind(info.kind)
	byKind := model.DeriveType(kind, info.parent != 0)
	if info.storedType = t.endpointType.text(); !model.IsType(info.storedType) {
		info.storedType = byKind
	}
	switch {
	case kind == ptrace.SpanKindServer:
		info.form = formServer
	case kind == ptrace.SpanKindConsumer:
		info.form = formConsumer
	case model.IsOutgoing(kind):
		info.form = formClient
	default:
		info.form = formInternal
	}
	isAccess := (info.layer == layerDatabase || info.layer == layerCache) && t.skywalkingLayer.present()
	switch operation := t.messagingOperation(info.layer, span.Name()); {
	case isAccess && (t.skip || info.storedType == model.TypeMethod) && !model.IsRequest(info.storedType, kind):
		info.role = roleLocalAccess
	case t.skip:
		info.role = roleInner
	case protocol == model.ProtocolUAV: // its probes say what each span is
		info.role = statedRole(info.storedType, kind)
	case operation == "receive" && t.messageCount.present() && t.messageCount.number() == 0, operation == "settle":
		info.form, info.role, info.judged = formPoll, roleInner, true
	case operation == "receive":
		info.form, info.role, info.judged = formPoll, roleUndecided, true
	case operation == "create", info.form == formClient && t.managesConnection(info.layer, span):
		info.form, info.role, info.judged = formClient, roleInnerCall, true
	case info.storedType != byKind: // by the sender, or by a collector before this one
		info.role = statedRole(info.storedType, kind)
	case info.form == formClient && t.hasReference: // SkyWalking's call on another thread, whose parent is no call
		info.role = roleCall
	default:
		info.role, info.judged = roleUndecided, true
	}
}

func statedRole(endpointType string, kind ptrace.SpanKind) role {
	switch {
	case model.IsRequest(endpointType, kind):
		return roleRequest
	case endpointType != model.TypeMethod:
		return roleCall
	case model.IsOutgoing(kind):
		return roleInnerCall
	default:
		return roleInner
	}
}

// readDetails reads what only a span that may count needs.
func (b *spanBatch) readDetails(info *spanInfo, span ptrace.Span) {
	t := &b.attributes
	info.failed, info.untimed = span.Status().Code() == ptrace.StatusCodeError, info.form == formPoll || model.IsStream(span)
	info.httpStatus, info.component, info.rpcStatus = int16(t.httpStatus.number()), int32(t.component.number()), t.rpcStatusName()
	info.name = span.Name()
	if info.layer == layerMQ {
		info.detail, info.transmission = t.topicName(), t.transmission.number()
	}
	if info.untimed && info.form == formServer || info.form == formInternal && info.parent == 0 && info.latency >= 2*model.ShortestStream {
		info.flags |= isLongLived
	}
	if info.layer == layerCache {
		info.detail = t.cacheVariant(info.name)
	}
	if info.form != formServer {
		info.remote, info.statement = t.remote(info.layer, info.name), t.statement.text()
		info.system = firstText(t.cacheType, t.dbType, t.dbSystem)
	}
	if info.role == roleRequest || info.role == roleUndecided && info.form != formClient {
		b.readRequest(info, span)
		return
	}
	info.forwarded, info.section = t.isProxy && info.remote.host != upstreamInName(info.name), sectionOf(t.url.text())
	switch {
	case info.role == roleInnerCall: // it counts nowhere, so it covers no other
	// A socket's address is not to be compared with a host's name.
	case info.remote.host != "" && info.remote.host != t.socketHost.text():
		info.flags, info.host = info.flags|namesPeer|hasAddress, hashHost(info.remote.host)
	case info.remote != peerAddress{}:
		info.flags |= namesPeer
	}
}

// sectionOf hashes the first segment of a URL's path, by which a balancer most often routes.
func sectionOf(url string) uint8 {
	_, rest, isURL := strings.Cut(url, "//")
	if !isURL {
		return 0
	}
	_, path, _ := strings.Cut(rest, "/")
	hash := uint32(0)
	for i := 0; i < len(path) && path[i] != '/' && path[i] != '?'; i++ {
		hash = (hash + uint32(path[i])) * 0x9e3779b1
	}
	return uint8(hash>>26) + 1
}

func hashHost(address string) uint16 {
	host, _ := model.SplitAddress(address)
	return uint16(xxh3.HashString(host))
}

func (b *spanBatch) readRequest(info *spanInfo, span ptrace.Span) {
	t := &b.attributes
	info.storedName = cmp.Or(t.endpoint.text(), info.name)
	info.nameRank = grouping.RankOf(b.resources[info.resource].service.Name, info.name, info.storedName, t.route.text())
	info.tags = b.readTags(span.Attributes())
	info.name = info.storedName
	if t.hasClient || t.socketHost.present() || t.peerHost.present() {
		info.flags |= hasAddress
	}
	if info.layer == layerMQ {
		info.hasMessage = t.hasMessage || t.messageCount.number() > 0 || span.Links().Len() > 0 || info.is(hasRemoteParent)
	} else if t.host.present() && info.form == formServer {
		info.remote = peerAddress{host: t.host.text(), port: t.port.number()}
	}
	first := len(b.callers)
	if t.hasReference {
		b.callers = append(b.callers, readCaller(info.parent, span.Attributes()))
	}
	if t.hasReference || info.layer == layerMQ {
		for i, link := range span.Links().All() {
			if i < maxLinks {
				b.callers = append(b.callers, readCaller(spanKey(traceKey(link.TraceID()), link.SpanID()), link.Attributes()))
			}
		}
	}
	info.callers = b.callers[first:]
}

func readCaller(key uint64, attributes pcommon.Map) caller {
	c := caller{key: key}
	var grouped string
	for name, value := range attributes.All() {
		switch name {
		case model.AttrSkyWalkingRefParentService:
			c.service = value.Str()
		case model.AttrSkyWalkingRefParentInstance:
			c.instance = value.Str()
		case model.AttrSkyWalkingRefParentEndpoint:
			c.endpoint = value.Str()
		case model.AttrSkyWalkingRefAddress:
			c.address = value.Str()
		case model.AttrCallerEndpoint:
			grouped = value.Str()
		}
	}
	c.endpoint = cmp.Or(grouped, c.endpoint)
	return c
}

func (b *spanBatch) readTags(attributes pcommon.Map) []oal.Tag {
	transmission := b.attributes.transmission
	if len(b.tagKeys) == 1 && !transmission.present() {
		return nil
	}
	first := len(b.tags)
	b.tags = append(b.tags, oal.Tag{Value: transmission.text(), Present: transmission.present()})
	for _, key := range b.tagKeys[1:] {
		b.tags = append(b.tags, readTag(attributes, key))
	}
	return b.tags[first:]
}

// readLogic adds the endpoint that a span's x-le tag declares. A tag that makes no sense adds nothing.
func (b *spanBatch) readLogic(logic spanInfo, span ptrace.Span) {
	var tag struct {
		Itself  bool   `json:"logic-span"`
		Name    string `json:"name"`
		Latency int64  `json:"latency"`
		Status  bool   `json:"status"`
	}
	switch err := json.Unmarshal([]byte(b.attributes.logic.text()), &tag); {
	case err == nil && tag.Itself && !model.IsRequest(logic.storedType, span.Kind()):
		logic.name = span.Name()
	case err == nil && tag.Name != "":
		logic.name, logic.latency, logic.failed, logic.untimed = tag.Name, milliseconds(tag.Latency), !tag.Status, false
	default:
		return
	}
	logic.source, logic.tags = int32(len(b.spans)-1), b.readTags(span.Attributes())
	b.logic = append(b.logic, logic)
}

func milliseconds(count int64) time.Duration {
	return time.Duration(min(max(count, 0), math.MaxInt32)) * time.Millisecond
}
