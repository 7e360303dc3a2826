package graphqlapi

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
	"github.com/spoor-apm/spoor/internal/model"
)

func TestSegments(t *testing.T) {
	f := newFixture(t).withShop()
	const fields = `{ spans { endpointName segmentId spanId parentSpanId type layer peer refs { parentSegmentId parentSpanId type } } }`
	const front, orders = "CART_TRACE.0000000000000001", "CART_TRACE.0000000000000004"
	f.check(`queryTrace(traceId: "CART_TRACE")`+fields, `{[`+
		`{/cart,`+front+`,0,-1,Entry,Http,,[]},{render,`+front+`,1,0,Local,Unknown,,[]},{call,`+front+`,2,0,Exit,Unknown,orders,[]},`+
		`{/pay,`+orders+`,0,-1,Entry,Unknown,,[{`+front+`,2,CROSS_PROCESS}]},{select,`+orders+`,1,0,Exit,Database,sql.lan,[]},{get,`+orders+`,2,0,Exit,Cache,kv.lan,[]}]}`)
	assert.Contains(t, f.ask(`queryTrace(traceId: "CART_TRACE") { spans { logs { data { key value } } } }`), "{event,drawn}")
	f.check(`queryTrace(traceId: "t.1.2")`+fields, `{[{/pack,s1,0,-1,Entry,Http,,[]},{wrap,s1,7,0,Local,Unknown,,[]},{label,s2,0,-1,Local,Unknown,,[{s1,7,CROSS_THREAD}]}]}`)
	f.check(`queryTrace(traceId: "`+model.TraceID("t.1.2").String()+`") { spans { traceId component tags { key value } } }`,
		`{[{t.1.2,Tomcat,[]},{t.1.2,Unknown,[{box,large}]},{t.1.2,Unknown,[]}]}`)
	f.check(`queryTrace(traceId: "nothing") { spans { spanId } }`, `{[]}`)
}

func TestTraceSearch(t *testing.T) {
	f := newFixture(t).withShop()
	check := func(filters, durations string) {
		t.Helper()
		for key, fallback := range map[string]string{"traceState": "traceState: ALL", "queryOrder": "queryOrder: BY_DURATION", "paging": "PAGE", "traceId": "queryDuration: RANGE"} {
			if !strings.Contains(filters, key) {
				filters += " " + fallback
			}
		}
		got := f.ask(`queryBasicTraces(condition: {` + filters + `}) { traces { duration } }`)
		assert.Equal(t, durations, strings.NewReplacer("{", "", "}", "").Replace(got), filters)
	}
	check(`serviceId: "", serviceInstanceId: "", endpointId: null, tags: null`, "[100,50,40,30,10,2]")
	check(`queryOrder: BY_START_TIME`, "[30,10,50,100,2,40]")
	check(`paging: {pageNum: 2, pageSize: 4}`, "[10,2]")
	check(`serviceId: "ORDERS", traceState: SUCCESS`, "[30,10]")
	check(`traceState: ERROR`, "[50]")
	check(`serviceInstanceId: "ORDERS_bzI="`, "[10]")
	check(`endpointId: "FRONT_L2NhcnQ="`, "[100]")
	check(`minTraceDuration: 30, maxTraceDuration: 50`, "[50,40,30]")
	check(`traceId: "t.1.2"`, "[40,2]")
	check(`tags: [{key: "db.system", value: "mysql"}, {key: "db.system", value: "redis"}], paging: {pageSize: 1}`, "[50]")
	check(`tags: [{key: "db.system", value: "mysql"}, {key: "http.request.method", value: "GET"}]`, "[]")
	f.check(`queryBasicTracesByName(condition: {service: {serviceName: "wh::pack"}, tags: [{key: "box", value: "large"}], queryDuration: RANGE, traceState: ALL, queryOrder: BY_DURATION, PAGE})
		{ traces { segmentId endpointNames start isError traceIds } }`, `{[{s1,[/pack],T57,false,[t.1.2]}]}`)
	f.check(`queryTraces(condition: {traceState: ALL, queryOrder: BY_DURATION, paging: {pageSize: 2}}) { traces { spans { spanId } } }`,
		`{[{[{0},{1},{2},{0},{1},{2}]},{[{0},{7},{0}]}]}`)
	assert.Contains(t, f.ask(`queryTraceTagAutocompleteKeys(duration: RANGE)`), "box,db.statement")
	f.refuses(`{ queryBasicTraces(condition: {traceState: ALL, queryOrder: BY_DURATION, PAGE}) { traces { duration } } }`, "needs a queryDuration or a traceId")
	f.refuses(`{ queryTraces(condition: {traceState: ALL, queryOrder: BY_DURATION, paging: {pageNum: 101, pageSize: 100}}) { traces { spans { spanId } } } }`, "row 10000")
	f.refuses(`{ queryTraces(condition: {serviceId: "FRONT", endpointId: "ORDERS_L3BheQ==", traceState: ALL, queryOrder: BY_DURATION, PAGE}) { traces { spans { spanId } } } }`, "not of one service")
}

func TestSegmentsComeBackAsOAPWouldGiveThem(t *testing.T) {
	f, native := newFixture(t), translate.NewTraces()
	native.AddSegment(&wire.Segment{TraceID: "t", SegmentID: "s", Service: "shop", Instance: "a", Spans: []wire.Span{
		{ParentID: -1, Name: "/cart", Start: at(57, 0).UnixMilli(), End: at(57, 40).UnixMilli()},
		{
			ID: 1, Name: "pay", Type: agent.SpanType_Exit, Start: at(57, 5).UnixMilli(), End: at(57, 9).UnixMilli(), Failed: true,
			Tags: []wire.Pair{{Key: "try", Value: "a"}, {Key: "try", Value: "b"}},
			Logs: []wire.Log{{Data: []wire.Pair{{Key: "error.kind", Value: "Timeout"}, {Key: "message", Value: "late"}, {Key: "stack", Value: "here"}}}},
		},
	}})
	traces := native.Batch()
	orphan := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	orphan.SetTraceID(pcommon.TraceID{0xaa})
	orphan.SetSpanID(pcommon.SpanID{2})
	orphan.SetParentSpanID(pcommon.SpanID{1})
	orphan.SetKind(ptrace.SpanKindClient)
	orphan.SetName("orphan")
	orphan.SetStartTimestamp(pcommon.NewTimestampFromTime(at(58, 0)))
	orphan.SetEndTimestamp(orphan.StartTimestamp())
	require.NoError(t, f.db.Spans.Write(t.Context(), traces))
	for filters, want := range map[string]string{
		`traceState: ERROR, queryDuration: RANGE`:                                 `{[{[/cart],true}]}`,
		`traceState: SUCCESS, queryDuration: RANGE`:                               `{[]}`,
		`traceState: ALL, queryDuration: RANGE, tags: [{key: "try", value: "b"}]`: `{[{[/cart],true}]}`,
		`traceState: ALL, traceId: "CART_TRACE"`:                                  `{[{[orphan],false}]}`,
	} {
		f.check(`queryBasicTraces(condition: {`+filters+`, queryOrder: BY_DURATION, PAGE}) { traces { endpointNames isError } }`, want)
	}
	f.check(`queryTrace(traceId: "t") { spans { tags { key value } logs { data { key value } } } }`,
		`{[{[],[]},{[{try,a},{try,b}],[{[{error.kind,Timeout},{message,late},{stack,here}]}]}]}`)
}
