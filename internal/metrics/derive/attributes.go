package derive

import (
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

// layer is what kind of thing a span talks to or serves.
type layer uint8

const (
	layerRPC layer = iota
	layerHTTP
	layerDatabase
	layerCache
	layerMQ
)

var requestTypes = [...]string{
	layerRPC: oal.TypeRPC, layerHTTP: oal.TypeHTTP, layerDatabase: oal.TypeDatabase, layerCache: oal.TypeRPC, layerMQ: oal.TypeMQ,
}

// spanAttributes are the attributes that metrics depend on, under current and older OpenTelemetry
// conventions and SkyWalking's tags. Values are read only where a span's role needs them.
type spanAttributes struct {
	endpointType, endpoint, skywalkingLayer, skywalkingPeer, logic attributeValue
	host, port, peerHost, peerPort, socketHost, socketPort         attributeValue
	peerService, url                                               attributeValue
	httpStatus, rpcStatus, component                               attributeValue
	dbSystem, cacheType, statement, operation, cacheOperation      attributeValue
	mqSystem, mqOperation, topic, queue, destination, transmission attributeValue
	route, mqOperationName, messageCount, dbType                   attributeValue
	isProxy, hasClient, hasMessage                                 bool
	isHTTP, hasReference, skip, repaired                           bool
}

// attributeValue is an attribute's value, or the zero Value.
type attributeValue pcommon.Value

func (s attributeValue) present() bool { return s != attributeValue{} }

func (s attributeValue) text() string {
	if !s.present() {
		return ""
	}
	if text := pcommon.Value(s).Str(); text != "" {
		return text
	}
	return pcommon.Value(s).AsString()
}

func (s attributeValue) number() int64 {
	if !s.present() {
		return 0
	}
	return model.Number(pcommon.Value(s))
}

func firstText(values ...attributeValue) string {
	for _, s := range values {
		if text := s.text(); text != "" {
			return text
		}
	}
	return ""
}

func (t *spanAttributes) read(span ptrace.Span) {
	*t = spanAttributes{}
	span.Attributes().Range(t.note)
}

// note takes in one attribute. A flat switch is the quickest look-up there is.
func (t *spanAttributes) note(key string, value pcommon.Value) bool {
	switch found := attributeValue(value); key {
	case model.AttrEndpointType:
		t.endpointType = found
	case model.AttrEndpoint:
		t.endpoint = found
	case model.AttrRepairs:
		t.repaired = true
	case model.AttrHTTPRequestMethod, model.AttrHTTPMethod:
		t.isHTTP = true
	case model.AttrHTTPRoute:
		t.route, t.isHTTP = found, true
	case model.AttrClientAddress, model.AttrHTTPClientIP:
		t.hasClient = true
	case model.AttrComponent:
		t.isProxy = value.Str() == "proxy"
	case model.AttrMessagingOperationName:
		t.mqOperationName = found
	case model.AttrMessagingBatchMessageCount:
		t.messageCount = found
	case model.AttrMessagingMessageID, model.AttrMessagingKafkaOffset, model.AttrMessagingKafkaMessageOffset, model.AttrMessagingMessageBodySize:
		t.hasMessage = true
	case model.AttrHTTPResponseStatusCode, model.AttrHTTPStatusCode, model.TagStatusCode:
		t.httpStatus, t.isHTTP = found, true
	case model.AttrRPCResponseStatusCode, model.AttrRPCGRPCStatusCode, model.TagRPCStatusCode:
		t.rpcStatus = found
	case model.AttrServerAddress:
		t.host = found
	case model.AttrServerPort:
		t.port = found
	case model.AttrNetPeerName:
		t.peerHost = found
	case model.AttrNetPeerPort:
		t.peerPort = found
	case model.AttrNetworkPeerAddress, model.AttrNetSockPeerAddr, model.AttrNetPeerIP:
		t.socketHost = found
	case model.AttrNetworkPeerPort, model.AttrNetSockPeerPort:
		t.socketPort = found
	case model.AttrPeerService, model.AttrServicePeerName:
		t.peerService = found
	case model.AttrURLFull, model.AttrHTTPURL:
		t.url = found
	case model.AttrDBSystemName, model.AttrDBSystem:
		t.dbSystem = found
	case model.TagDBType:
		t.dbSystem, t.dbType = found, found
	case model.AttrDBQueryText, model.AttrDBStatement:
		t.statement = found
	case model.AttrDBOperationName, model.AttrDBOperation, model.TagCacheCmd:
		t.operation = found
	case model.TagCacheType:
		t.cacheType = found
	case model.TagCacheOp:
		t.cacheOperation = found
	case model.AttrMessagingSystem:
		t.mqSystem = found
	case model.AttrMessagingOperationType, model.AttrMessagingOperation:
		t.mqOperation = found
	case model.AttrMessagingDestinationName, model.AttrMessagingDestination:
		t.destination = found
	case model.TagMQTopic:
		t.topic = found
	case model.TagMQQueue:
		t.queue = found
	case model.TagTransmissionLatency:
		t.transmission = found
	case model.AttrSkyWalkingLayer:
		t.skywalkingLayer = found
	case model.AttrSkyWalkingPeer:
		t.skywalkingPeer = found
	case model.AttrSkyWalkingComponentID:
		t.component = found
	case model.AttrSkyWalkingSkipAnalysis:
		t.skip = value.Bool()
	case model.AttrSkyWalkingRefParentService:
		t.hasReference = true
	case "x-le":
		t.logic = found
	}
	return true
}

func (t *spanAttributes) layer(kind ptrace.SpanKind) layer {
	stated := t.skywalkingLayer.text()
	switch {
	case stated == "Cache", t.cacheType.present(), t.dbSystem.present() && IsCache(t.dbSystem.text()):
		return layerCache
	case stated == "Database", t.dbSystem.present(), t.statement.present():
		return layerDatabase
	case stated == "MQ", kind == ptrace.SpanKindProducer, kind == ptrace.SpanKindConsumer, kind == ptrace.SpanKindClient && t.mqSystem.present():
		return layerMQ
	case stated == "Http", t.isHTTP && stated != "RPCFramework":
		return layerHTTP
	default:
		return layerRPC
	}
}

// remote is what an outgoing span or a consumer says of the other end.
func (t *spanAttributes) remote(on layer, spanName string) (d peerAddress) {
	d.service = t.peerService.text()
	switch {
	case t.skywalkingPeer.text() != "":
		d.host = t.skywalkingPeer.text()
	case t.isProxy && upstreamInName(spanName) != "":
		d.host = upstreamInName(spanName)
	case t.host.present():
		d.host, d.port = t.host.text(), t.port.number()
	case t.peerHost.present():
		d.host, d.port = t.peerHost.text(), t.peerPort.number()
	case t.url.present():
		d.host, d.port = hostOf(t.url.text())
	}
	if d.host == "" && t.socketHost.present() {
		d.host, d.port = t.socketHost.text(), max(t.socketPort.number(), t.peerPort.number())
	}
	switch {
	case d.host != "" || d.service != "":
	case on == layerCache && t.cacheType.present():
		d.service = t.cacheType.text() + "-local"
	case on >= layerDatabase:
		d.service = firstText(t.dbSystem, t.mqSystem)
	}
	return d
}

// upstreamInName reads Istio's name for a span, such as "orders.shop.svc.cluster.local:8080/*".
// The span's URL is the one that the proxy was asked for.
func upstreamInName(name string) string {
	address, _, hasPath := strings.Cut(name, "/")
	if _, port := model.SplitAddress(address); !hasPath || port == "" || strings.Contains(address, " ") {
		return ""
	}
	return address
}

// hostOf gives the host of a URL, with its port attached or else its scheme's port.
func hostOf(url string) (host string, port int64) {
	scheme, _, ok := strings.Cut(url, "://")
	if !ok {
		return "", 0
	}
	host = model.Authority(url)
	switch _, own := model.SplitAddress(host); {
	case own != "":
	case scheme == "http":
		port = 80
	case scheme == "https":
		port = 443
	}
	return host, port
}

func (t *spanAttributes) topicName() string {
	topic, queue := t.topic.text(), t.queue.text()
	if topic != "" && queue != "" {
		return topic + "/" + queue
	}
	return firstText(t.topic, t.queue, t.destination)
}

func (t *spanAttributes) rpcStatusName() string {
	if !t.rpcStatus.present() {
		return ""
	}
	return model.GRPCStatusName(pcommon.Value(t.rpcStatus))
}

// messagingOperation gives the conventions' type of operation, or where that is missing one that a name implies.
func (t *spanAttributes) messagingOperation(on layer, spanName string) string {
	if on != layerMQ {
		return ""
	}
	operation := firstText(t.mqOperation, t.mqOperationName)
	if operation == "" {
		// The conventions have named spans both "loans receive" and "receive loans".
		first, _, _ := strings.Cut(spanName, " ")
		if last := spanName[strings.LastIndexByte(spanName, ' ')+1:]; last == "receive" || last == "recv" || last == "poll" || first == "receive" || first == "poll" {
			return "receive"
		}
	}
	switch operation {
	case "poll", "recv", "ReceiveMessage":
		return "receive"
	case "ack", "nack", "commit", "modack":
		return "settle"
	default:
		return operation
	}
}

// connectionVerbs end the names of drivers' spans for getting a connection, such as pg-pool.connect and redis.dial.
var connectionVerbs = []string{"connect", "dial", "acquire", "getConnection", "reset_session"}

// managesConnection reports whether a span only got a connection for a query, which has a span of its own.
// One that failed is the only sign of that query, and so stands for it.
func (t *spanAttributes) managesConnection(on layer, span ptrace.Span) bool {
	if on != layerDatabase && on != layerCache || span.Status().Code() == ptrace.StatusCodeError {
		return false
	}
	verb := firstText(t.statement, t.operation)
	if name := span.Name(); verb == "" {
		verb = name[strings.LastIndexAny(name, ".- ")+1:]
	}
	return slices.ContainsFunc(connectionVerbs, func(known string) bool { return len(known) == len(verb) && strings.EqualFold(known, verb) })
}

// readTag lets a line that was written for one convention's keys read another's.
func readTag(attributes pcommon.Map, key string) oal.Tag {
	value, ok := attributes.Get(key)
	if !ok {
		for _, renamed := range model.OtherSpellings(key) {
			if value, ok = attributes.Get(renamed); ok {
				break
			}
		}
	}
	if !ok {
		return oal.Tag{}
	}
	return oal.Tag{Value: value.AsString(), Present: true}
}
