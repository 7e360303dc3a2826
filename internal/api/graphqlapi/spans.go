package graphqlapi

import (
	"cmp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
)

type span struct {
	TraceID, SegmentID, ServiceInstanceName id
	SpanID, ParentSpanID                    int32
	Refs                                    []ref
	ServiceCode, Type                       string
	StartTime, EndTime                      long
	EndpointName, Peer, Component, Layer    *string
	IsError                                 *bool
	Tags                                    []keyValue
	Logs                                    []spanLog
	AttachedEvents                          []attachedEvent
	Profiled                                bool
}

type ref struct {
	TraceID, ParentSegmentID id
	ParentSpanID             int32
	Type                     string
}

type spanLog struct {
	Time long
	Data *[]keyValue
}

func (s segmented) shownID() id { return id(cmp.Or(s.SourceTraceID, s.TraceID.String())) }

func (s segmented) spans() []span { return convert(s.Nodes, s.span) }

func (s segmented) span(n *tracetree.Node) span {
	stored, at := n.Stored, s.positions[n.Row]
	shown := span{
		TraceID: s.shownID(), SegmentID: id(at.segment), SpanID: at.number, ParentSpanID: noParent,
		ServiceCode: n.Service, ServiceInstanceName: id(n.Instance), EndpointName: new(stored.Name()), IsError: new(stored.Failed()),
		StartTime: millisOf(stored.Span.StartTimestamp().AsTime()), EndTime: millisOf(stored.Span.EndTimestamp().AsTime()),
		Type: "Local", Peer: new(model.SpanText(stored, model.AttrSkyWalkingPeer)), Component: new(componentOf(stored)), Layer: new(spanLayer(stored)),
		Tags: tagsOf(stored.Span.Attributes()),
	}
	_, isNative := statedPosition(stored.Span.Attributes())
	if isNative {
		shown.Tags = tagsAsSent(stored.Span.Attributes())
	}
	switch kind := stored.Kind(); {
	case model.IsOutgoing(kind):
		if shown.Type = "Exit"; !isNative {
			shown.Peer = new(model.Address(stored))
		}
	case kind == ptrace.SpanKindServer, kind == ptrace.SpanKindConsumer, !isNative && model.IsRequest(n.Type, kind):
		shown.Type = "Entry"
	}
	if message := stored.Span.Status().Message(); message != "" && !isNative {
		shown.Tags = append(shown.Tags, keyValue{model.AttrOTelStatusDescription, &message})
	}
	for _, event := range stored.Span.Events().All() {
		data := tagsOf(event.Attributes())
		if isNative {
			data = tagsAsSent(event.Attributes())
			for i := range data {
				data[i].Key = cmp.Or(exceptionKeys[data[i].Key], data[i].Key)
			}
		} else if _, isNamed := event.Attributes().Get("event"); !isNamed {
			data = slices.Insert(data, 0, keyValue{"event", new(event.Name())})
		}
		shown.Logs = append(shown.Logs, spanLog{millisOf(event.Timestamp().AsTime()), &data})
	}

	if parent := n.Parent; parent != nil && s.positions[parent.Row].segment == at.segment {
		shown.ParentSpanID = s.positions[parent.Row].number
	} else if parent != nil {
		crossesThreads := !isNative && isSameProcess(n, parent) && shown.Type != "Entry"
		shown.Refs = append(shown.Refs, newRef(shown.TraceID, s.positions[parent.Row], crossesThreads || isCrossThread(stored.Span.Attributes())))
	}
	for _, link := range stored.Span.Links().All() {
		if target, stated := statedPosition(link.Attributes()); stated {
			trace := link.TraceID().String()
			if source, found := link.Attributes().Get(model.AttrSourceTraceID); found {
				trace = source.AsString()
			}
			shown.Refs = append(shown.Refs, newRef(id(trace), target, isCrossThread(link.Attributes())))
		}
	}
	return shown
}

func isCrossThread(attributes pcommon.Map) bool {
	kind, found := attributes.Get(model.AttrSkyWalkingRefType)
	return found && kind.Str() == "CrossThread"
}

func newRef(trace id, to position, crossesThreads bool) ref {
	if crossesThreads {
		return ref{trace, id(to.segment), to.number, "CROSS_THREAD"}
	}
	return ref{trace, id(to.segment), to.number, "CROSS_PROCESS"}
}

// isBookkeeping tells the attributes that Spoor added from those that an agent sent as tags.
func isBookkeeping(key string) bool {
	return strings.HasPrefix(key, "spoor.") || strings.HasPrefix(key, "skywalking.")
}

func tagsOf(attributes pcommon.Map) (tags []keyValue) {
	for key, value := range attributes.All() {
		if !isBookkeeping(key) {
			tags = append(tags, keyValue{key, new(value.AsString())})
		}
	}
	return tags
}

// exceptionKeys are SkyWalking's for those that ingest gave an exception in a span's log.
var exceptionKeys = map[string]string{model.AttrExceptionType: model.TagErrorKind, model.AttrExceptionMessage: "message", model.AttrExceptionStacktrace: "stack"}

// tagsAsSent parts the lists that ingest made of a SkyWalking agent's repeated tags.
func tagsAsSent(attributes pcommon.Map) (tags []keyValue) {
	for _, tag := range tagsOf(attributes) {
		if value, _ := attributes.Get(tag.Key); value.Type() != pcommon.ValueTypeSlice {
			tags = append(tags, tag)
		} else {
			for _, each := range value.Slice().All() {
				tags = append(tags, keyValue{tag.Key, new(each.AsString())})
			}
		}
	}
	return tags
}

// componentOf names the library: as SkyWalking does, or else by the system that was called or the instrumentation.
func componentOf(span model.Span) string {
	system := model.SpanText(span, model.AttrSkyWalkingComponent, model.AttrDBSystemName, model.AttrDBSystem, model.AttrMessagingSystem, model.AttrRPCSystemName, model.AttrRPCSystem)
	return cmp.Or(system, span.ScopeName(), "Unknown")
}

// layerSigns has the attributes that show the layer of a span that states none.
var layerSigns = []struct {
	layer string
	keys  []string
}{
	{"Database", []string{model.AttrDBSystemName, model.AttrDBSystem}},
	{"MQ", []string{model.AttrMessagingSystem}},
	{"RPCFramework", []string{model.AttrRPCSystemName, model.AttrRPCSystem}},
	{"Http", []string{model.AttrHTTPRequestMethod, model.AttrHTTPMethod, model.AttrURLFull}},
}

func spanLayer(span model.Span) string {
	if stated := model.SpanText(span, model.AttrSkyWalkingLayer); stated != "" {
		return stated
	}
	if derive.IsCache(model.SpanText(span, model.AttrDBSystemName, model.AttrDBSystem)) {
		return "Cache"
	}
	for _, sign := range layerSigns {
		if model.SpanText(span, sign.keys...) != "" {
			return sign.layer
		}
	}
	return "Unknown"
}
