package block

import (
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// Row is one span of a block. A *Row is a search.Span.
type Row struct{ item }

func (r *Row) Duration() time.Duration { return time.Duration(r.field(fieldDuration)) }
func (r *Row) Kind() ptrace.SpanKind   { return ptrace.SpanKind(r.field(fieldKind)) }
func (r *Row) Failed() bool            { return r.field(fieldStatus) == int64(ptrace.StatusCodeError) }
func (r *Row) Type() string            { return endpointTypes[r.field(fieldType)&3] }

func (r *Row) SpanID() pcommon.SpanID {
	r.reader.looked |= lookedAtPosition
	return pcommon.SpanID(r.reader.spanIDs[r.position*spanIDSize:])
}

func (r *Row) ParentSpanID() (id pcommon.SpanID) {
	if parent := r.field(fieldParent); parent != 0 {
		id = pcommon.SpanID(r.reader.id(r.reader.spanIDs, parent-1, spanIDSize))
	}
	return id
}

// HasEvents is also true for a span that has only a status message, links or a trace state.
func (r *Row) HasEvents() bool { return r.field(fieldDetails) != 0 }

func (r *Row) EventValues(key string) []string {
	if !r.HasEvents() {
		return nil
	}
	s := r.reader.line(r.field(fieldDetails))
	defer r.reader.done(&s)
	// Looking for the key's text is many times quicker than decoding the events.
	var written [64]byte
	if key != model.AttrEventName && key != model.AttrOTelStatusDescription && !strings.Contains(s.rest, string(appendString(written[:0], key))) {
		return nil
	}
	span := ptrace.NewSpan()
	s.details(span)
	return model.Span{Span: span}.EventValues(key)
}

func (r *Row) Name() string {
	s := r.reader.line(r.field(fieldName))
	defer r.reader.done(&s)
	return s.string()
}

// Plain reports, without decoding the span, that it has no events and that its scope has no attributes.
func (r *Row) Plain() bool {
	return !r.HasEvents() && r.reader.scope(r.field(fieldScope)).scope.Attributes().Len() == 0
}

// Detached is Span with copies of its text, so that keeping it does not keep its whole block alive.
func (r *Row) Detached() model.Span {
	defer r.reader.detach()()
	return r.Span()
}

// Bytes estimates the memory of the decoded span. Its resource and scope count with the first span that has them.
func (r *Row) Bytes() int { return r.bytes(fieldName, fieldDetails) }

// Span decodes the whole span. Spans of one block share their resource and scope.
func (r *Row) Span() model.Span {
	reader, span := r.reader, ptrace.NewSpan()
	span.SetTraceID(r.TraceID())
	span.SetSpanID(r.SpanID())
	span.SetParentSpanID(r.ParentSpanID())
	span.SetName(r.Name())
	span.SetKind(r.Kind())
	span.SetFlags(uint32(r.field(fieldFlags)))
	span.SetStartTimestamp(pcommon.Timestamp(r.Start()))
	span.SetEndTimestamp(pcommon.Timestamp(r.Start() + int64(r.Duration())))
	span.Status().SetCode(ptrace.StatusCode(r.field(fieldStatus)))

	r.decodeAttributes(span.Attributes())
	if line := r.field(fieldDetails); line != 0 {
		s := reader.line(line)
		s.details(span)
		reader.done(&s)
	}
	resource, scope := reader.resource(r.field(fieldResource)), reader.scope(r.field(fieldScope))
	return model.Span{Resource: resource.resource, Scope: scope.scope, Span: span, ResourceSchema: resource.schema, ScopeSchema: scope.schema}
}
