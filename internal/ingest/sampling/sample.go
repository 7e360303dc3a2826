package sampling

import (
	"time"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// segmentKey names a SkyWalking segment. Other protocols have none, and there it is what one resource of a batch has of a trace.
type segmentKey struct {
	resource int
	trace    pcommon.TraceID
	id       string
}

type segment struct {
	start, end pcommon.Timestamp
	failed     bool
	slow       time.Duration
}

func (s *segment) isKept(keepFailed bool) bool {
	return s.failed && keepFailed || s.slow >= 0 && s.end-min(s.start, s.end) >= pcommon.Timestamp(s.slow)
}

// Drops tells for each span, in the batch's order, whether it is left out. It is nil if none is.
//
// A trace has one draw, made of its id alone. So every collector and every attempt agrees, and a trace that
// one service keeps by its rate is also kept by each service with the same rate or a higher one.
func (p *Policy) Drops(traces ptrace.Traces, keepFailed bool) (drops []bool) {
	if p == nil {
		return nil
	}
	// unlucky has, by the span's position, the segments that the rate does not keep.
	unlucky, segments, count := map[int]*segment{}, map[segmentKey]*segment{}, 0
	for i, resource := range traces.ResourceSpans().All() {
		own := p.of(model.Identify(resource.Resource().Attributes()).Name)
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				count++
				key := segmentKey{resource: i, trace: span.TraceID()}
				if own.rate >= wholeRate || int64(xxh3.Hash(key.trace[:])%wholeRate) < own.rate {
					continue
				}
				if id, ok := span.Attributes().Get(model.AttrSkyWalkingSegmentID); ok {
					key.id = id.Str()
				}
				s := segments[key]
				if s == nil {
					s = &segment{start: span.StartTimestamp(), slow: own.slow}
					segments[key] = s
				}
				s.start, s.end = min(s.start, span.StartTimestamp()), max(s.end, span.EndTimestamp())
				s.failed = s.failed || span.Status().Code() == ptrace.StatusCodeError
				unlucky[count-1] = s
			}
		}
	}
	for position, s := range unlucky {
		if s.isKept(keepFailed) {
			continue
		}
		if drops == nil {
			drops = make([]bool, count)
		}
		drops[position] = true
	}
	return drops
}

// Without copies the spans that are not dropped. The batch itself stays whole, since its receiver may offer it again.
func Without(traces ptrace.Traces, drops []bool) ptrace.Traces {
	kept, position := ptrace.NewTraces(), 0
	for _, resource := range traces.ResourceSpans().All() {
		scopes := ptrace.NewScopeSpansSlice()
		for _, scope := range resource.ScopeSpans().All() {
			spans := ptrace.NewSpanSlice()
			for _, span := range scope.Spans().All() {
				if !drops[position] {
					span.CopyTo(spans.AppendEmpty())
				}
				position++
			}
			if spans.Len() > 0 {
				into := scopes.AppendEmpty()
				scope.Scope().CopyTo(into.Scope())
				into.SetSchemaUrl(scope.SchemaUrl())
				spans.MoveAndAppendTo(into.Spans())
			}
		}
		if scopes.Len() > 0 {
			into := kept.ResourceSpans().AppendEmpty()
			resource.Resource().CopyTo(into.Resource())
			into.SetSchemaUrl(resource.SchemaUrl())
			scopes.MoveAndAppendTo(into.ScopeSpans())
		}
	}
	return kept
}
