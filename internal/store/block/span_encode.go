package block

import (
	"slices"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// MaxSpans is the most spans in a block. Larger blocks compress little better, and a trace by id reads whole blocks.
const MaxSpans = 1024

// EncodeSpans makes a block of the first spans: at least one, and at most MaxSpans or about maxText bytes of text.
func EncodeSpans(spans []model.Span, contents Contents, maxText int) Block {
	e := newEncoder(contents)
	for i := range spans[:min(len(spans), MaxSpans)] {
		if e.addSpan(&spans[i]); e.textBytes() >= maxText {
			break
		}
	}
	e.sortRows(fieldName)
	e.listOperations(spans)
	e.linkParents()
	e.packColumns(fieldStart, fieldDuration)
	return e.finish()
}

func (e *encoder) addSpan(source *model.Span) {
	span := source.Span
	r := e.addRow(origin{source.Resource, source.Scope, source.ResourceSchema, source.ScopeSchema}, span.TraceID(), int64(span.StartTimestamp()), span.Attributes())
	endpointType, duration := model.Type(span), int64(source.Duration())
	r.id, r.parentID = span.SpanID(), span.ParentSpanID()
	r.fields[fieldDuration], r.fields[fieldName] = duration, e.string(span.Name())
	r.fields[fieldKind], r.fields[fieldStatus] = int64(span.Kind()), int64(span.Status().Code())
	r.fields[fieldType] = int64(slices.Index(endpointTypes[:], endpointType))
	r.fields[fieldFlags], r.fields[fieldDetails] = int64(span.Flags()), e.details(span)
	if e.newTrace {
		e.terms.add(TraceTerm(span.TraceID()))
	}
	e.summary.addSpan(duration, model.IsRequest(endpointType, span.Kind()), source.Failed())
}

func (s *Summary) addSpan(duration int64, request, failed bool) {
	s.MaxDuration = max(s.MaxDuration, duration)
	if request {
		s.Requests++
		s.MaxRequestDuration = max(s.MaxRequestDuration, duration)
	}
	if failed {
		s.Errors++
	}
}

func (e *encoder) details(span ptrace.Span) int64 {
	if !hasDetails(span) {
		return 0
	}
	line, added := e.json(appendDetails(e.scratch[:0], span))
	if added {
		e.terms.addWords(span.Status().Message())
		for _, event := range span.Events().All() {
			e.terms.addLeadingWords(model.AttrEventName, event.Name())
			e.terms.addLeadingWordsOf(event.Attributes())
			e.listEventKey(model.AttrEventName)
			for key := range event.Attributes().All() {
				e.listEventKey(key)
			}
		}
	}
	return line
}

// maxEventKeys keeps the search for a known key short.
const maxEventKeys = 32

// listEventKey spares the Contents the keys that every event repeats.
func (e *encoder) listEventKey(key string) {
	if !slices.Contains(e.eventKeys, key) {
		if e.contents.Key(key); len(e.eventKeys) < maxEventKeys {
			e.eventKeys = append(e.eventKeys, key)
		}
	}
}

func (e *encoder) listOperations(spans []model.Span) {
	var previous [3]int64
	for position, key := range e.order {
		fields := &e.sorted(position).fields
		if operation := [3]int64{fields[fieldName], fields[fieldKind], fields[fieldResource]}; operation != previous {
			previous = operation
			span := &spans[uint16(key)]
			e.contents.Operation(span.Resource.Attributes(), span.Name(), span.Kind())
		}
	}
}

// linkParents lists the span ids in stored order, followed by the parents that are not in the block.
func (e *encoder) linkParents() {
	for position := range e.order {
		e.addSpanID(e.sorted(position).id)
	}
	for position := range e.order {
		r := e.sorted(position)
		r.fields[fieldParent] = e.spanReference(r.parentID)
	}
}
