package metricapi

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

var now = storetest.Now

type fixture struct {
	*apitest.API
	t        *testing.T
	db       *stores.All
	store    *metricstore.Store
	clock    *clockwork.FakeClock
	analyzer *derive.Analyzer
	traces   ptrace.Traces
	count    uint64
}

func newFixture(t *testing.T) *fixture {
	db, clock := storestest.Open(t)
	catalog, _, err := oal.Load(`slowest = from(Endpoint.latency).max();
		by_status = from(Service.*).labelCount(httpResponseStatusCode, 2);
		by_tenant = from(Service.*).labelAvg(tag["tenant"], latency);`)
	require.NoError(t, err)
	require.NoError(t, db.Metrics.Publish(t.Context(), catalog.Metrics()))
	return &fixture{API: apitest.New(t, db, Mount), t: t, db: db, store: db.Metrics, clock: clock, traces: ptrace.NewTraces(), analyzer: derive.New(derive.Settings{
		Catalog: catalog, PairWait: time.Second, MaxUnpaired: 1000, Clock: clock, Window: func() (int32, int32) { return 0, math.MaxInt32 },
	})}
}

func (f *fixture) span(service, name string, kind ptrace.SpanKind, ago time.Duration, ms int, attributes ...string) ptrace.Span {
	resource := f.traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", service)
	resource.Resource().Attributes().PutStr("service.instance.id", "pod")
	span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	f.count++
	span.SetTraceID(pcommon.TraceID{0xab})
	span.SetSpanID(pcommon.SpanID(binary.BigEndian.AppendUint64(nil, f.count)))
	span.SetName(name)
	span.SetKind(kind)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(now.Add(-ago)))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(now.Add(time.Duration(ms)*time.Millisecond - ago)))
	for i := 0; i < len(attributes); i += 2 {
		span.Attributes().PutStr(attributes[i], attributes[i+1])
	}
	return span
}

func (f *fixture) request(service, name string, ago time.Duration, ms int) ptrace.Span {
	return f.span(service, name, ptrace.SpanKindServer, ago, ms)
}

func (f *fixture) flush() {
	require.NoError(f.t, f.analyzer.Traces(f.t.Context(), f.traces, consumertest.NewNop()))
	f.traces = ptrace.NewTraces()
	for _, flush := range f.analyzer.Take(true) {
		f.count++
		require.NoError(f.t, f.store.Write(f.t.Context(), 1, int64(f.count), flush))
	}
}

func (f *fixture) expect(path, wanted string) {
	f.t.Helper()
	require.JSONEq(f.t, wanted, string(f.Get(path).Body), path)
}

func from(ago time.Duration) string { return "from=" + now.Add(-ago).Format(time.RFC3339) }

func TestSeries(t *testing.T) {
	f := newFixture(t)
	f.request("orders", "/pay", 90*time.Second, 100)
	f.request("orders", "/pay", 30*time.Second, 20)
	f.flush()
	f.request("orders", "/pay", 30*time.Second, 41)
	f.request("mail", "/send", 30*time.Second, 7)
	f.flush()

	f.expect("/metrics/service_resp_time?entity=orders", `{"step_seconds": 60, "series": [{"entity": "orders", "labels": {},
		"points": [{"time": "2026-12-01T11:58:00Z", "value": 100}, {"time": "2026-12-01T11:59:00Z", "value": 30.5}]}]}`)
	f.expect("/metrics/slowest?service=orders&"+from(10*time.Second), `{"step_seconds": 60, "series": [{"entity": "/pay in orders", "labels": {},
		"points": [{"time": "2026-12-01T11:59:00Z", "value": 41}]}]}`)
	f.expect("/metrics/service_relation_server_cpm?service=orders&"+from(72*time.Hour), `{"step_seconds": 3600, "series": [{"entity": "User to orders",
		"labels": {}, "points": [{"time": "2026-12-01T11:00:00Z", "value": 0.05}]}]}`)
	f.expect("/metrics/service_cpm?entity=nobody%00", `{"step_seconds": 60, "series": []}`)

	var ranks struct{ Series []series }
	f.GetJSON("/metrics/endpoint_percentile?step=hour&entity="+url.QueryEscape("/pay in orders"), &ranks)
	require.Len(t, ranks.Series, 5)
	require.Equal(t, series{"/pay in orders", map[string]string{"p": "99"}, []point{{now.Add(-time.Hour), 100.0}}}, ranks.Series[4])

	var list struct{ Metrics []definition }
	f.GetJSON("/metrics", &list)
	require.Subset(t, list.Metrics, []definition{{"slowest", "endpoint", "ms", false}, {"service_percentile", "service", "ms", true}})

	require.Contains(t, f.Get("/metrics/nothing").Failure(http.StatusNotFound).Message, `"nothing"`)
	require.Contains(t, f.Get("/metrics/service_cpm?step=day").Failure(http.StatusBadRequest).Message, "step")
	require.Contains(t, f.Get("/metrics/service_cpm?from=yesterday").Failure(http.StatusBadRequest).Message, "from")
}

func TestAnAnswerHasABoundedNumberOfPoints(t *testing.T) {
	f := newFixture(t)
	for i := range maxPoints/5 + 1 {
		f.request("orders", strconv.Itoa(i%1000), time.Duration(1+i/1000)*time.Minute, 1)
	}
	f.flush()
	require.Contains(t, f.Get("/metrics/endpoint_percentile").Failure(http.StatusBadRequest).Message, "name an entity")
	require.Equal(t, http.StatusOK, f.Get("/metrics/endpoint_percentile?step=hour").Status)
}

func TestTables(t *testing.T) {
	f := newFixture(t)
	const service = "shop::a/b c?"
	f.request(service, "/pay", 30*time.Second, 100)
	f.request(service, "/pay", 30*time.Second, 700)
	f.request(service, "/list", 150*time.Second, 5).Status().SetCode(ptrace.StatusCodeError)
	f.span(service, "query", ptrace.SpanKindClient, time.Second, 300, "db.system", "mysql", "server.address", "db", "db.statement", "select\x00 1")
	f.span(service, "query", ptrace.SpanKindClient, time.Second, 2, "db.system", "redis")
	f.span(service, "GET", ptrace.SpanKindClient, time.Second, 2, "server.address", "outside.example")
	f.flush()

	f.expect("/overview?"+from(3*time.Minute), `{"services": [{"name": "shop::a/b c?", "group": "", "environment": "", "calls": 3, "errors": 1, "timed": 3, "cpm": 1, "success": 0.6666666666666666,
		"avg_ms": 268.33, "p50": 100, "p75": 100, "p90": 700, "p95": 700, "p99": 700,
		"p50_ms": 100, "p75_ms": 100, "p90_ms": 700, "p95_ms": 700, "p99_ms": 700, "apdex": 0.5, "from_users": {"calls": 3, "errors": 1, "avg_ms": 268.33},
		"spark": {"start": "2026-12-01T11:57:00Z", "step_seconds": 60, "calls": [1, 0, 2], "errors": [1, 0, 0], "avg_ms": [5, null, 400]}}]}`)
	names := func(table, key string) (found []string) {
		var answer map[string][]stats
		f.GetJSON("/services/"+url.PathEscape(service)+"/"+table, &answer)
		for _, row := range answer[key] {
			found = append(found, strings.TrimSpace(row.Name+" "+string(row.Kind)))
		}
		return found
	}
	require.Equal(t, []string{"/pay", "/list"}, names("endpoints", "endpoints"))
	require.Equal(t, []string{"pod"}, names("instance-stats", "instances"))
	require.Equal(t, []string{"db database", "redis cache"}, names("databases", "databases"))
	f.expect("/services/nobody/endpoints", `{"endpoints": []}`)
	f.expect("/slow-statements?database=db&service="+url.QueryEscape(service), `{"statements": [{"time": "2026-12-01T11:59:59Z", "database": "db",
		"service": "shop::a/b c?", "group": "", "environment": "", "statement": "select\ufffd 1", "duration_ms": 300, "trace_id": "ab000000000000000000000000000000", "span_id": "0000000000000004"}]}`)
	f.expect("/slow-statements?service=nobody", `{"statements": []}`)
}

func TestLongRangesAreExactToTheMinute(t *testing.T) {
	f := newFixture(t)
	for minute := 1; minute <= 3*24*60; minute += 7 {
		f.request("orders", "/pay", time.Duration(minute)*time.Minute, 1)
	}
	f.request("orders", "/pay", 100*24*time.Hour, 1)
	f.flush()
	check := func(query string, wanted int) {
		var answer struct{ Services []stats }
		f.GetJSON("/overview?"+query, &answer)
		row, sparked := answer.Services[0], 0
		for _, calls := range row.Spark.Calls {
			sparked += int(calls)
		}
		require.Equal(t, []int{wanted, wanted}, []int{int(row.Calls), sparked}, query)
		require.LessOrEqual(t, len(row.Spark.Calls), maxSparkSteps)
	}
	for _, minutes := range []int{61, 359, 400, 1500, 4000} {
		check(from(time.Duration(minutes)*time.Minute)+"&to=2026-12-01T11:45:00Z", (minutes+6)/7-3)
	}
	check("from=0001-01-01T00:00:00Z&to=9999-01-01T00:00:00Z", 619)
	check(from(100*24*time.Hour-10*time.Minute)+"&to="+now.Add(20*time.Minute-100*24*time.Hour).Format(time.RFC3339), 1)
}

func TestTopology(t *testing.T) {
	f := newFixture(t)
	f.expect("/topology", `{"minutes": 60, "nodes": [], "edges": []}`)
	call := func(ms int, attributes ...string) ptrace.Span {
		span := f.span("front", "call", ptrace.SpanKindClient, time.Second, ms, attributes...)
		span.SetParentSpanID(pcommon.SpanID{7: 1})
		return span
	}
	f.request("front", "/buy", time.Second, 100)
	call(30, "server.address", "10.0.0.7") // its server span is lost, and the address is not known yet
	call(8, "server.address", "outside.example")
	call(1, "messaging.system", "kafka").SetKind(ptrace.SpanKindProducer)
	f.flush()
	timedOut := call(50, "server.address", "10.0.0.7")
	timedOut.Status().SetCode(ptrace.StatusCodeError)
	f.request("orders", "/pay", time.Second, 60).SetParentSpanID(timedOut.SpanID())
	f.flush()

	const front = `{"id": "front", "name": "front", "group": "", "environment": "", "kind": "service", "calls": 1, "errors": 0, "avg_ms": 100}`
	const orders = `{"id": "orders", "name": "orders", "group": "", "environment": "", "kind": "service", "calls": 1, "errors": 0, "avg_ms": 60}`
	const toOrders = `{"source": "front", "target": "orders", "calls": 2, "errors": 1, "avg_ms": 40}`
	f.expect("/topology", `{"minutes": 60, "nodes": [{"id": "User", "name": "User", "group": "", "environment": "", "kind": "user", "calls": 1, "errors": 0, "avg_ms": 100}, `+front+`,
		{"id": "kafka", "name": "kafka", "group": "", "environment": "", "kind": "queue", "calls": 1, "errors": 0, "avg_ms": 1}, `+orders+`,
		{"id": "outside.example", "name": "outside.example", "group": "", "environment": "", "kind": "external", "calls": 1, "errors": 0, "avg_ms": 8}],
		"edges": [{"source": "User", "target": "front", "calls": 1, "errors": 0, "avg_ms": 100},
		{"source": "front", "target": "kafka", "calls": 1, "errors": 0, "avg_ms": 1}, `+toOrders+`,
		{"source": "front", "target": "outside.example", "calls": 1, "errors": 0, "avg_ms": 8}]}`)
	f.expect("/topology?service=orders", `{"minutes": 60, "nodes": [`+front+`, `+orders+`], "edges": [`+toOrders+`]}`)
}

func TestNamesakesAreApartAndABareNameCoversThem(t *testing.T) {
	f := newFixture(t)
	for i, where := range [][2]string{{"billing", "production"}, {"lending", "production"}, {"billing", "staging"}, {"", ""}} {
		request := f.request("api", "/pay", time.Second, 0)
		request.SetEndTimestamp(request.StartTimestamp() + 100_000)
		resource := f.traces.ResourceSpans().At(i).Resource().Attributes()
		resource.PutStr("service.namespace", where[0])
		resource.PutStr("deployment.environment.name", where[1])
	}
	f.flush()
	rows := func(path, key string) (found []string) {
		var answer map[string][]stats
		f.GetJSON(path, &answer)
		for _, row := range answer[key] {
			found = append(found, fmt.Sprint(row.Name, "|", row.Group, "|", row.Environment, "|", row.Calls, row.P50, row.P50MS, row.AvgMS))
		}
		return found
	}
	require.Equal(t, []string{"api|||1 0 0.1 0.1", "api|billing|production|1 0 0.1 0.1", "api|lending|production|1 0 0.1 0.1", "api|billing|staging|1 0 0.1 0.1"}, rows("/overview", "services"))
	require.Equal(t, []string{"api|billing|staging|1 0 0.1 0.1"}, rows("/overview?environment=staging", "services"))
	for query, calls := range map[string]int{"": 4, "environment=production": 2, "group=billing&environment=production": 1} {
		require.Equal(t, []string{fmt.Sprint("/pay|||", calls, " 0 0.1 0.1")}, rows("/services/api/endpoints?"+query, "endpoints"))
		f.expect("/metrics/service_cpm?entity=api&"+query, fmt.Sprintf(`{"step_seconds": 60, "series": [{"entity": "api", "labels": {},
			"points": [{"time": "2026-12-01T11:59:00Z", "value": %d}]}]}`, calls))
	}
	targets := func(query string) (found []string) {
		var answer struct{ Edges []edge }
		f.GetJSON("/topology?"+query, &answer)
		for _, e := range answer.Edges {
			found = append(found, fmt.Sprint(e.Target, " ", e.Calls))
		}
		return found
	}
	require.Equal(t, []string{"api 4"}, targets(""))
	require.Equal(t, []string{"api 1"}, targets("apart=true&environment=staging"))
	require.Equal(t, []string{"api (billing, production) 1", "api (lending, production) 1"}, targets("apart=true&environment=production"))
	require.Contains(t, f.Get("/topology?apart=perhaps").Failure(http.StatusBadRequest).Message, "apart")
}

func TestAnInnerSpansStatementIsListedUnlessACallRepeatsIt(t *testing.T) {
	f := newFixture(t)
	request := f.request("a", "/x", time.Second, 900)
	for _, text := range []string{"select 1", "select 2"} {
		f.span("a", "orm", ptrace.SpanKindInternal, time.Second, 400, "db.statement", text).SetParentSpanID(request.SpanID())
	}
	f.span("a", "query", ptrace.SpanKindClient, time.Second, 300, "db.statement", "select 2", "server.address", "db").SetParentSpanID(request.SpanID())
	f.flush()
	var answer struct{ Statements []statement }
	f.GetJSON("/slow-statements", &answer)
	var found []string
	for _, s := range answer.Statements {
		found = append(found, s.Statement+" in "+s.Database)
	}
	require.Equal(t, []string{"select 1 in database", "select 2 in db"}, found)
}

func (f *fixture) edges() (found []string) {
	var answer struct{ Edges []edge }
	f.GetJSON("/topology", &answer)
	for _, e := range answer.Edges {
		found = append(found, fmt.Sprint(e.Source, " to ", e.Target, " ", e.Calls))
	}
	return found
}

func TestTheMapSaysTheNamespaceOfAnAddressOnlyWhereThereAreSeveral(t *testing.T) {
	f := newFixture(t)
	for i, call := range [][3]string{{"a", "north", "postgres"}, {"b", "south", "postgres"}, {"a", "north", "mysql"}, {"c", "", "mysql"}} {
		f.span(call[0], "SELECT", ptrace.SpanKindClient, time.Second, 1, "db.system", "sql", "server.address", call[2])
		f.traces.ResourceSpans().At(i).Resource().Attributes().PutStr("k8s.namespace.name", call[1])
	}
	f.flush()
	require.Equal(t, []string{"a to mysql 1", "a to postgres (north) 1", "b to postgres (south) 1", "c to mysql 1"}, f.edges())
}

func TestTheMapKeepsTheCallsToUntracedBackendsAtTheirBalancer(t *testing.T) {
	f := newFixture(t)
	f.span("a", "GET", ptrace.SpanKindClient, time.Second, 1, "server.address", "lb")
	f.flush()
	learn := func(sequence int64, service string) {
		alias := cell.Alias{Address: cell.Address{Name: "lb"}, Service: model.ServiceID{Name: service}, Proven: true}
		require.NoError(t, f.store.Write(t.Context(), 2, sequence, &cell.Flush{Aliases: []cell.Alias{alias}}))
	}
	learn(1, "b")
	require.Equal(t, []string{"a to b 1"}, f.edges())
	learn(2, "")
	require.Equal(t, []string{"a to lb 1"}, f.edges())
}

func TestWhatWasTakenBackLeavesNoRow(t *testing.T) {
	f := newFixture(t)
	f.request("a", "inner", time.Second, 5).SetParentSpanID(pcommon.SpanID{7: 99})
	require.NoError(t, f.analyzer.Traces(t.Context(), f.traces, consumertest.NewNop()))
	f.clock.Advance(2 * time.Second)
	require.NoError(t, f.store.Write(t.Context(), 2, 1, f.analyzer.Take(false)[0]))
	require.Contains(t, string(f.Get("/services/a/endpoints").Body), `"inner"`)

	f.traces = ptrace.NewTraces()
	f.request("a", "/outer", time.Second, 50).SetSpanID(pcommon.SpanID{7: 99})
	f.flush()
	var answer struct{ Endpoints []stats }
	f.GetJSON("/services/a/endpoints", &answer)
	require.Len(t, answer.Endpoints, 1)
	require.Equal(t, "/outer 1 50", fmt.Sprint(answer.Endpoints[0].Name, " ", answer.Endpoints[0].Calls, answer.Endpoints[0].P50MS))
	require.NotContains(t, string(f.Get("/metrics/endpoint_sla").Body), "inner")
}
