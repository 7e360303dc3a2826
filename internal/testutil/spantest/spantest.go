// Package spantest makes seeded spans and log records that use everything OTLP can carry, and compares them exactly.
package spantest

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/xpdata/entity"

	"github.com/spoor-apm/spoor/internal/model"
)

// Generator makes batches whose spans start in [From, From+Spread) and belong to Traces traces.
type Generator struct {
	*rand.Rand
	From   time.Time
	Spread time.Duration
	Traces int
}

// New gives a generator of spans that start within a minute.
func New(seed uint64, from time.Time) *Generator {
	return &Generator{Rand: rand.New(rand.NewPCG(seed, 0)), From: from, Spread: time.Minute, Traces: 200}
}

// Services are the names that batches use.
var Services = []string{"orders", "订单/v2 100%", "nul\x00here", "billing"}

// TraceID is the id of the nth trace.
func TraceID(n int) pcommon.TraceID { return model.TraceID(fmt.Sprint("trace ", n)) }

func pick[T any](g *Generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// Batch makes n spans under a few resources and scopes.
func (g *Generator) Batch(n int) ptrace.Traces {
	traces := ptrace.NewTraces()
	var ids []pcommon.SpanID
	for n > 0 {
		resource := traces.ResourceSpans().AppendEmpty()
		resource.SetSchemaUrl(g.resource(resource.Resource()))
		for scopes := 1 + g.IntN(2); scopes > 0 && n > 0; scopes-- {
			scope := resource.ScopeSpans().AppendEmpty()
			scope.SetSchemaUrl(g.scope(scope.Scope()))
			for count := 1 + g.IntN(n); count > 0; count, n = count-1, n-1 {
				span := scope.Spans().AppendEmpty()
				ids = append(ids, g.spanID())
				span.SetSpanID(ids[len(ids)-1])
				span.SetParentSpanID(pick(g, pcommon.SpanID{}, g.spanID(), ids[g.IntN(len(ids))]))
				g.span(span)
			}
		}
	}
	return traces
}

func (g *Generator) scope(scope pcommon.InstrumentationScope) (schema string) {
	schema = pick(g, "", "https://schemas.example/2")
	scope.SetName(g.text())
	scope.SetVersion(pick(g, "", "1.0"))
	scope.SetDroppedAttributesCount(g.rare())
	g.attributes(scope.Attributes(), 1, 0)
	return schema
}

func (g *Generator) resource(resource pcommon.Resource) (schema string) {
	schema = pick(g, "", "https://schemas.example/1")
	attributes := resource.Attributes()
	attributes.PutStr(model.AttrService, pick(g, Services...))
	attributes.PutStr(model.AttrInstance, pick(g, "pod-1", "pod-2"))
	attributes.PutStr(model.AttrGroup, pick(g, "shop", "back office"))
	g.attributes(attributes, 2, 0)
	resource.SetDroppedAttributesCount(g.rare())
	if g.IntN(4) == 0 {
		ref := entity.ResourceEntityRefs(resource).AppendEmpty()
		ref.SetType("service")
		ref.SetSchemaUrl(g.text())
		ref.IdKeys().Append(model.AttrService, model.AttrInstance)
		ref.DescriptionKeys().Append(model.AttrGroup)
	}
	return schema
}

func (g *Generator) span(span ptrace.Span) {
	span.SetTraceID(TraceID(g.IntN(g.Traces)))
	span.SetName(g.text())
	span.SetKind(ptrace.SpanKind(pick(g, 0, 1, 2, 2, 3, 4, 5, 77, -1)))
	span.SetFlags(g.rare())
	start := g.From.Add(time.Duration(g.Int64N(int64(g.Spread))))
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(start.Add(time.Duration(pick(g, 0, 1e6, g.Int64N(5e9))))))
	span.Status().SetCode(ptrace.StatusCode(pick(g, 0, 0, 0, 1, 2, 9)))
	g.attributes(span.Attributes(), 6, 0)
	if g.IntN(4) > 0 {
		return
	}
	span.Status().SetMessage(g.text())
	span.TraceState().FromRaw(pick(g, "", "a=b"))
	span.SetDroppedAttributesCount(g.rare())
	span.SetDroppedEventsCount(g.rare())
	span.SetDroppedLinksCount(g.rare())
	for range g.IntN(3) {
		event := span.Events().AppendEmpty()
		event.SetName(g.text())
		event.SetTimestamp(pick(g, 0, math.MaxUint64, span.StartTimestamp()+17))
		event.SetDroppedAttributesCount(g.rare())
		g.attributes(event.Attributes(), 2, 0)
	}
	for range g.IntN(3) {
		link := span.Links().AppendEmpty()
		link.SetTraceID(pick(g, pcommon.TraceID{}, TraceID(g.IntN(g.Traces))))
		link.SetSpanID(pick(g, pcommon.SpanID{}, g.spanID()))
		link.TraceState().FromRaw(g.text())
		link.SetFlags(g.rare())
		link.SetDroppedAttributesCount(g.rare())
		g.attributes(link.Attributes(), 2, 0)
	}
}

func (g *Generator) spanID() pcommon.SpanID { return model.SpanID("random", g.Int64()) }
func (g *Generator) rare() uint32           { return pick[uint32](g, 0, 0, 0, 1, math.MaxUint32) }

func (g *Generator) text() string {
	return pick(g, "", "GET /orders", "GET /orders", "select 1", `"quoted\" \u0000`, "line\nbreak\r\ttab", "\x00\x01\x02\x04\x1f\x7f",
		"\xff\xc3 \xed\xa0\x80", "印章 😀 \uFFFD", "],[{", fmt.Sprint("order-", g.IntN(5000)))
}

func (g *Generator) attributes(into pcommon.Map, most, depth int) {
	for range g.IntN(most + 1) {
		g.value(into.PutEmpty(pick(g, "a", "a", "b", "b", "http.url", "", "k\x00\"\n")), depth)
	}
}

func (g *Generator) value(into pcommon.Value, depth int) {
	switch kind := g.IntN(12); {
	case kind == 0:
		into.SetBool(g.IntN(2) == 0)
	case kind == 1:
		into.SetDouble(pick(g, 0, math.Copysign(0, -1), 3, 1e21, 5e-324, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1), g.Float64()))
	case kind == 2:
		into.SetEmptyBytes().FromRaw([]byte(g.text()))
	case kind == 3 && depth < 3:
		g.attributes(into.SetEmptyMap(), 3, depth+1)
	case kind == 4 && depth < 3:
		for list, n := into.SetEmptySlice(), g.IntN(3); n > 0; n-- {
			g.value(list.AppendEmpty(), depth+1)
		}
	case kind == 5: // stays empty
	case kind < 9:
		into.SetInt(pick(g, 0, 200, -1, math.MinInt64, math.MaxInt64, 1<<53+1, g.Int64N(1e6)))
	default:
		into.SetStr(g.text())
	}
}

// Exact gives the spans' OTLP bytes, with their resources and scopes, in an order that does not depend on theirs.
func Exact(spans []model.Span) []string {
	list := make([]string, len(spans))
	for i, span := range spans {
		traces := ptrace.NewTraces()
		resource := traces.ResourceSpans().AppendEmpty()
		span.Resource.CopyTo(resource.Resource())
		resource.SetSchemaUrl(span.ResourceSchema)
		scope := resource.ScopeSpans().AppendEmpty()
		span.Scope.CopyTo(scope.Scope())
		scope.SetSchemaUrl(span.ScopeSchema)
		span.Span.CopyTo(scope.Spans().AppendEmpty())
		encoded, err := new(ptrace.ProtoMarshaler).MarshalTraces(traces)
		if err != nil {
			panic(err)
		}
		list[i] = span.Span.SpanID().String() + " " + hex.EncodeToString(encoded)
	}
	slices.Sort(list)
	return list
}
