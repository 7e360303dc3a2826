package model

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Item reads what a span and a log line both have, wherever they are held. Searches run on
// stored blocks through it, without building pdata for what does not match.
type Item interface {
	TraceID() pcommon.TraceID
	// ScopeName names the instrumentation library.
	ScopeName() string
	// Attribute gives an attribute as pcommon.Value.AsString writes it.
	Attribute(key string) (string, bool)
	// ResourceAttribute does the same for the resource.
	ResourceAttribute(key string) (string, bool)
}

// View reads one span.
type View interface {
	Item
	Name() string
	Kind() ptrace.SpanKind
	// Type is the endpoint type.
	Type() string
	Failed() bool
	Duration() time.Duration
	// EventValues is what Span.EventValues gives.
	EventValues(key string) []string
}

// Span is a span together with its resource and scope. It is a View.
type Span struct {
	Resource pcommon.Resource
	Scope    pcommon.InstrumentationScope
	Span     ptrace.Span
	// The schema URLs that came with the resource and the scope.
	ResourceSchema, ScopeSchema string
}

// Spans lists every span of traces, in order.
func Spans(traces ptrace.Traces) []Span {
	spans := make([]Span, 0, traces.SpanCount())
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				spans = append(spans, Span{resource.Resource(), scope.Scope(), span, resource.SchemaUrl(), scope.SchemaUrl()})
			}
		}
	}
	return spans
}

func (s Span) TraceID() pcommon.TraceID { return s.Span.TraceID() }
func (s Span) Name() string             { return s.Span.Name() }
func (s Span) Kind() ptrace.SpanKind    { return s.Span.Kind() }
func (s Span) Type() string             { return Type(s.Span) }
func (s Span) Failed() bool             { return s.Span.Status().Code() == ptrace.StatusCodeError }
func (s Span) ScopeName() string        { return s.Scope.Name() }

func (s Span) Duration() time.Duration {
	return time.Duration(s.Span.EndTimestamp() - s.Span.StartTimestamp())
}

func (s Span) Attribute(key string) (string, bool) { return text(s.Span.Attributes(), key) }

func (s Span) ResourceAttribute(key string) (string, bool) {
	return text(s.Resource.Attributes(), key)
}

// EventValues lists what the span's events have under a key. Their names stand under AttrEventName,
// and the status message under AttrOTelStatusDescription.
func (s Span) EventValues(key string) (values []string) {
	if message := s.Span.Status().Message(); key == AttrOTelStatusDescription && message != "" {
		return []string{message}
	}
	for _, event := range s.Span.Events().All() {
		value, found := text(event.Attributes(), key)
		if !found && key == AttrEventName {
			value = event.Name()
		}
		if value != "" {
			values = append(values, value)
		}
	}
	return values
}

func text(attributes pcommon.Map, key string) (string, bool) {
	value, ok := attributes.Get(key)
	if !ok {
		return "", false
	}
	return value.AsString(), true
}
