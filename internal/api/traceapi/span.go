package traceapi

import (
	"cmp"
	"iter"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
)

// Span is the API's span object.
type Span struct {
	TraceID      string  `json:"trace_id"`
	SpanID       string  `json:"span_id"`
	ParentSpanID *string `json:"parent_span_id"`
	Sequence     string  `json:"sequence"`
	Depth        int     `json:"depth"`
	Type         string  `json:"type"`
	Kind         string  `json:"kind"`
	Group        string  `json:"group"`
	Service      string  `json:"service"`
	Instance     string  `json:"instance"`
	Name         string  `json:"name"`
	// Endpoint is the grouped name of a request, and "" on any other span.
	Endpoint string    `json:"endpoint"`
	URL      string    `json:"url"`
	Class    string    `json:"class"`
	Method   string    `json:"method"`
	State    string    `json:"state"`
	Node     string    `json:"node"`
	Address  string    `json:"address"`
	Error    bool      `json:"error"`
	Status   Status    `json:"status"`
	Start    time.Time `json:"start"`
	// DurationNS and SkewNS are numbers, or strings past 2^53.
	DurationNS any            `json:"duration_ns"`
	SkewNS     any            `json:"skew_ns"`
	Orphan     bool           `json:"orphan"`
	TraceState string         `json:"trace_state"`
	Attributes map[string]any `json:"attributes"`
	Resource   map[string]any `json:"resource"`
	Scope      Scope          `json:"scope"`
	Events     []Event        `json:"events"`
	Links      []Link         `json:"links"`
	Payload    map[string]any `json:"payload"`
	Warnings   []string       `json:"warnings"`
}

// Status is a span's status. Its code is unset, ok or error.
type Status struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Scope is the library that made a span.
type Scope struct {
	Name       string         `json:"name"`
	Version    string         `json:"version"`
	Attributes map[string]any `json:"attributes"`
}

// Event is something that happened during a span.
type Event struct {
	Time       time.Time      `json:"time"`
	Name       string         `json:"name"`
	Attributes map[string]any `json:"attributes"`
}

// Link points at a related span.
type Link struct {
	TraceID    string         `json:"trace_id"`
	SpanID     string         `json:"span_id"`
	TraceState string         `json:"trace_state"`
	Attributes map[string]any `json:"attributes"`
}

// Render gives a span without what only its whole trace can tell: its depth, skew and payload,
// and its sequence unless UAV stated one.
func Render(stored model.Span) Span {
	span := render(stored, stored.Type(), model.JSONAttributes(stored.Resource.Attributes()))
	span.Sequence, _ = stored.Attribute(model.AttrUAVSpanID)
	span.Warnings = append(span.Warnings, tracetree.Defects(stored)...)
	return span
}

// renderNodes renders spans in their trace, one at a time.
func renderNodes(nodes []*tracetree.Node) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		var resource map[string]any
		for i, node := range nodes {
			if i == 0 || node.Stored.Resource != nodes[i-1].Stored.Resource {
				resource = model.JSONAttributes(node.Stored.Resource.Attributes())
			}
			if !yield(renderNode(node, resource)) {
				return
			}
		}
	}
}

func renderNode(node *tracetree.Node, resource map[string]any) Span {
	span := render(node.Stored, node.Type, resource)
	span.SpanID, span.ParentSpanID = node.ID.String(), optionalID(node.ParentID)
	span.Sequence, span.Depth, span.Orphan, span.SkewNS = node.Sequence, node.Depth, node.Orphan, model.JSONInt(int64(node.Skew))
	span.Warnings = append(span.Warnings, node.Warnings...)
	if node.Payload != nil {
		span.Payload = model.JSONAttributes(*node.Payload)
	}
	return span
}

func render(stored model.Span, endpointType string, resource map[string]any) Span {
	span, identity := stored.Span, stored.Resource.Attributes()
	rendered := Span{
		TraceID: span.TraceID().String(), SpanID: span.SpanID().String(), ParentSpanID: optionalID(span.ParentSpanID()),
		Type: endpointType, Kind: model.KindName(span.Kind()), Name: span.Name(), Endpoint: endpointOf(stored, endpointType),
		Group: model.Group(identity), Service: model.Service(identity), Instance: model.Instance(identity),
		URL: model.URL(stored), Class: model.Class(stored), Method: model.Method(stored),
		State: model.State(stored), Node: model.Node(stored), Address: model.Address(stored),
		Error: stored.Failed(), Status: Status{statusName(span.Status().Code()), span.Status().Message()},
		Start: span.StartTimestamp().AsTime(), DurationNS: model.JSONInt(int64(stored.Duration())), SkewNS: 0,
		TraceState: span.TraceState().AsRaw(), Attributes: model.JSONAttributes(span.Attributes()), Resource: resource,
		Scope:  Scope{stored.Scope.Name(), stored.Scope.Version(), model.JSONAttributes(stored.Scope.Attributes())},
		Events: make([]Event, span.Events().Len()), Links: make([]Link, span.Links().Len()), Warnings: []string{},
	}
	for i, event := range span.Events().All() {
		rendered.Events[i] = Event{event.Timestamp().AsTime(), event.Name(), model.JSONAttributes(event.Attributes())}
	}
	for i, link := range span.Links().All() {
		rendered.Links[i] = Link{link.TraceID().String(), link.SpanID().String(), link.TraceState().AsRaw(), model.JSONAttributes(link.Attributes())}
	}
	return rendered
}

// endpointOf is "" for a span that is no request.
func endpointOf(stored model.Span, endpointType string) string {
	if !model.IsRequest(endpointType, stored.Kind()) {
		return ""
	}
	endpoint, _ := stored.Attribute(model.AttrEndpoint)
	return cmp.Or(endpoint, stored.Name())
}

func optionalID(id pcommon.SpanID) *string {
	if id.IsEmpty() {
		return nil
	}
	return new(id.String())
}

func statusName(code ptrace.StatusCode) string {
	switch code {
	case ptrace.StatusCodeOk:
		return "ok"
	case ptrace.StatusCodeError:
		return "error"
	default:
		return "unset"
	}
}
