package graphqlapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/access"
	"github.com/spoor-apm/spoor/internal/api/serving"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type object = map[string]any

// at is a time in the hour before storetest.Now, which is noon.
func at(minute, ms int) time.Time {
	return storetest.Now.Add(time.Duration(minute-60)*time.Minute + time.Duration(ms)*time.Millisecond)
}

// abbreviations stand for what many queries and answers have.
var abbreviations = strings.NewReplacer(
	"RANGE", `{start: "2026-12-01 1157", end: "2026-12-01 1159", step: MINUTE}`, "PAGE", "paging: {pageSize: 10}",
	"ORDERS", "b3JkZXJz.1", "FRONT", "ZnJvbnQ=.1", "PACK", "d2g6OnBhY2s=.1", "CART_TRACE", pcommon.TraceID{0xaa}.String(),
	"T57", fmt.Sprint(at(57, 0).UnixMilli()), "T58", fmt.Sprint(at(58, 0).UnixMilli()), "T59", fmt.Sprint(at(59, 0).UnixMilli()),
)

type fixture struct {
	t      *testing.T
	db     *stores.All
	app    *fiber.App
	memory *budget.Pool
	// path and headers go into every request.
	path    string
	headers map[string]string
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	db, _ := storestest.Open(t)
	f := &fixture{t: t, db: db, memory: budget.NewPool(1 << 30), path: api.GraphQLPath}
	f.serveIn(time.UTC)
	return f
}

func (f *fixture) serveIn(zone *time.Location) {
	f.app = api.NewApp(1 << 20)
	access.Mount(f.app, access.Settings{Loopback: true, Clock: f.db.Clock, Store: f.db.Access, Logger: f.db.Logger})
	require.NoError(f.t, Mount(f.app, f.db, Settings{Version: "1.2", Zone: zone, Health: func() error { return nil }}, serving.ShareMemory(f.memory)))
}

// withShop stores a trace from front to orders, two more requests to orders in two environments, and two SkyWalking segments.
func (f *fixture) withShop() *fixture {
	native := translate.NewTraces()
	native.AddSegment(&wire.Segment{TraceID: "t.1.2", SegmentID: "s1", Service: "wh::pack", Instance: "w1", Spans: []wire.Span{
		{ParentID: -1, Name: "/pack", Start: at(57, 0).UnixMilli(), End: at(57, 40).UnixMilli(), Component: 1, Layer: agent.SpanLayer_Http},
		{ID: 7, Name: "wrap", Type: agent.SpanType_Local, Start: at(57, 5).UnixMilli(), End: at(57, 9).UnixMilli(), Tags: []wire.Pair{{Key: "box", Value: "large"}}},
	}})
	native.AddSegment(&wire.Segment{TraceID: "t.1.2", SegmentID: "s2", Service: "wh::pack", Instance: "w1", Spans: []wire.Span{{
		ParentID: -1, Name: "label", Type: agent.SpanType_Local, Start: at(57, 6).UnixMilli(), End: at(57, 8).UnixMilli(),
		Refs: []wire.Ref{{Type: agent.RefType_CrossThread, TraceID: "t.1.2", SegmentID: "s1", SpanID: 7}},
	}}})
	traces := native.Batch()
	add := func(trace, id, parent byte, instance, name string, kind ptrace.SpanKind, start time.Time, ms float64, attributes object) ptrace.Span {
		resource := traces.ResourceSpans().AppendEmpty()
		require.NoError(f.t, resource.Resource().Attributes().FromRaw(map[string]object{
			"f1": {"service.name": "front", "service.namespace": "shop", "deployment.environment.name": "prod"},
			"o1": {"service.name": "orders", "deployment.environment.name": "prod"},
			"o2": {"service.name": "orders", "deployment.environment.name": "staging"},
		}[instance]))
		resource.Resource().Attributes().PutStr("service.instance.id", instance)
		span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		span.SetTraceID(pcommon.TraceID{trace})
		span.SetSpanID(pcommon.SpanID{7: id})
		span.SetParentSpanID(pcommon.SpanID{7: parent})
		span.SetName(name)
		span.SetKind(kind)
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
		span.SetEndTimestamp(span.StartTimestamp() + pcommon.Timestamp(ms*1e6))
		require.NoError(f.t, span.Attributes().FromRaw(attributes))
		return span
	}
	const server, client = ptrace.SpanKindServer, ptrace.SpanKindClient
	add(0xaa, 1, 0, "f1", "/cart", server, at(58, 0), 100, object{"http.request.method": "GET"})
	add(0xaa, 2, 1, "f1", "render", ptrace.SpanKindInternal, at(58, 1), 10, nil).Events().AppendEmpty().SetName("drawn")
	add(0xaa, 3, 1, "f1", "call", client, at(58, 20), 60, object{"server.address": "orders"})
	add(0xaa, 4, 3, "o1", "/pay", server, at(58, 25), 50, nil).Status().SetCode(ptrace.StatusCodeError)
	add(0xaa, 5, 4, "o1", "select", client, at(58, 30), 20, object{"db.system": "mysql", "server.address": "sql.lan", "db.statement": "SELECT a"})
	add(0xaa, 6, 4, "o1", "get", client, at(58, 55), 2, object{"db.system": "redis", "server.address": "kv.lan", "db.statement": "GET k"})
	add(0xbb, 1, 0, "o2", "/pay", server, at(59, 0), 10.5, nil)
	add(0xcc, 1, 0, "o1", "/pay", server, at(59, 10_000), 30, nil)

	ctx := f.t.Context()
	catalog, _, err := oal.Load("")
	require.NoError(f.t, err)
	analyzer := derive.New(derive.Settings{
		Catalog: catalog, PairWait: time.Second, MaxUnpaired: 1000, Clock: f.db.Clock, Window: func() (int32, int32) { return 0, math.MaxInt32 },
	})
	require.NoError(f.t, analyzer.Traces(ctx, traces, consumertest.NewNop()))
	require.NoError(f.t, f.db.Spans.Write(ctx, traces))
	for i, flush := range analyzer.Take(true) {
		require.NoError(f.t, f.db.Metrics.Write(ctx, 1, int64(i+1), flush))
	}
	return f
}

type answer struct {
	status int
	Data   json.RawMessage
	Errors []api.GraphQLError
}

func (f *fixture) post(query string, variables object) (a answer) {
	f.t.Helper()
	body, err := json.Marshal(object{"query": abbreviations.Replace(query), "variables": variables})
	require.NoError(f.t, err)
	request := httptest.NewRequestWithContext(f.t.Context(), http.MethodPost, f.path, bytes.NewReader(body))
	request.Host = "localhost"
	request.Header.Set("Content-Type", "application/json")
	for name, value := range f.headers {
		request.Header.Set(name, value)
	}
	response, err := f.app.Test(request, -1)
	require.NoError(f.t, err)
	defer response.Body.Close()
	require.NoError(f.t, json.NewDecoder(response.Body).Decode(&a))
	a.status = response.StatusCode
	return a
}

var punctuation = regexp.MustCompile(`"\w+":|"`)

// ask gives the values of one field's answer, without keys and quotes.
func (f *fixture) ask(field string) string {
	f.t.Helper()
	if !strings.HasPrefix(field, "mutation") {
		field = "{" + field + "}"
	}
	a := f.post(field, nil)
	require.Empty(f.t, a.Errors, field)
	return punctuation.ReplaceAllString(string(a.Data[1:len(a.Data)-1]), "")
}

func (f *fixture) check(field, want string) {
	f.t.Helper()
	assert.Equal(f.t, abbreviations.Replace(want), f.ask(field), field)
}

func (f *fixture) refuses(query, want string) {
	f.t.Helper()
	if a := f.post(query, nil); assert.NotEmpty(f.t, a.Errors, "%.200s", query) {
		assert.Contains(f.t, a.Errors[0].Message, want)
	}
}
