package tracefile

import (
	"cmp"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// placeTimeless gives a span with no times, which Zipkin allows, the start of its nearest relative.
// The time of arrival, which serves for live spans, would stretch an old trace over years.
func placeTimeless(spans []model.Span) {
	isTimeless := func(s model.Span) bool { return s.Span.StartTimestamp() == 0 && s.Span.EndTimestamp() == 0 }
	if !slices.ContainsFunc(spans, isTimeless) {
		return
	}
	// The empty span id stands for the whole trace.
	type key struct {
		trace pcommon.TraceID
		span  pcommon.SpanID
	}
	starts := map[key]pcommon.Timestamp{}
	for _, s := range spans {
		for _, k := range []key{{s.TraceID(), s.Span.SpanID()}, {trace: s.TraceID()}} {
			if start := s.Span.StartTimestamp(); start != 0 {
				starts[k] = min(start, cmp.Or(starts[k], start))
			}
		}
	}
	for _, s := range spans {
		if !isTimeless(s) {
			continue
		}
		span, id := s.Span, s.TraceID()
		var start pcommon.Timestamp
		if span.Events().Len() > 0 {
			start = span.Events().At(0).Timestamp()
		}
		if start = cmp.Or(start, starts[key{id, span.SpanID()}], starts[key{id, span.ParentSpanID()}], starts[key{trace: id}]); start != 0 {
			span.SetStartTimestamp(start)
			span.SetEndTimestamp(start)
			span.Attributes().PutStr(model.AttrRepairs, "the span had no times, and is placed by its events or by the spans around it")
		}
	}
}
