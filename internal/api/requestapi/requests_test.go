package requestapi

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// call describes a span, whose trace is named after it. It is a request to the instance web-1 of web unless it says otherwise.
type call struct {
	name                     string
	ago, took                time.Duration
	group, service, instance string
	kind                     ptrace.SpanKind
	failed                   bool
	attributes               map[string]any
	// trace is the span's name unless it is set. A parent is named within the trace.
	trace, parent    string
	version, message string
	// event, if set, has the attributes of an exception.
	event map[string]any
}

func batchOf(t *testing.T, calls ...call) ptrace.Traces {
	traces := ptrace.NewTraces()
	for _, c := range calls {
		resource := traces.ResourceSpans().AppendEmpty()
		require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{
			model.AttrGroup: c.group, model.AttrService: cmp.Or(c.service, "web"), model.AttrInstance: cmp.Or(c.instance, "web-1"),
		}))
		span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		require.NoError(t, span.Attributes().FromRaw(c.attributes))
		span.SetName(c.name)
		span.SetTraceID(model.TraceID(cmp.Or(c.trace, c.name)))
		span.Status().SetMessage(c.message)
		if c.parent != "" {
			span.SetParentSpanID(model.SpanID(c.parent, 0))
		}
		if c.version != "" {
			resource.Resource().Attributes().PutStr(model.AttrServiceVersion, c.version)
		}
		if c.event != nil {
			event := span.Events().AppendEmpty()
			event.SetName(model.ExceptionEvent)
			require.NoError(t, event.Attributes().FromRaw(c.event))
		}
		span.SetSpanID(model.SpanID(c.name, 0))
		span.SetKind(cmp.Or(c.kind, ptrace.SpanKindServer))
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(storetest.Now.Add(-c.ago)))
		span.SetEndTimestamp(span.StartTimestamp() + pcommon.Timestamp(c.took))
		if c.failed {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
	}
	return traces
}

type fixture struct {
	*apitest.API
	db    *stores.All
	clock *clockwork.FakeClock
}

func newFixture(t *testing.T, calls ...call) fixture {
	db, clock := storestest.Open(t)
	require.NoError(t, db.Spans.Write(t.Context(), batchOf(t, calls...)))
	return fixture{apitest.New(t, db, Mount), db, clock}
}

type page struct {
	Total      int
	TotalExact bool `json:"total_exact"`
	Requests   []struct{ Name string }
	Next       *string
}

func (f fixture) page(query string) (names []string, whole page) {
	f.GetJSON("/requests?"+query, &whole)
	for _, request := range whole.Requests {
		names = append(names, request.Name)
	}
	return names, whole
}

func TestFiltersAndPresets(t *testing.T) {
	f := newFixture(t,
		call{name: "now", took: 2 * time.Millisecond},
		call{name: "query", ago: time.Second, kind: ptrace.SpanKindClient},
		call{name: "second", ago: 10 * time.Second, took: 9 * time.Millisecond, instance: "web-2", failed: true},
		call{name: "edge", ago: time.Minute, took: 5 * time.Millisecond, service: "支付/v2", group: "money", attributes: map[string]any{model.AttrEndpoint: "/pay/{id}"}},
		call{name: "hour", ago: time.Hour, took: time.Second},
		call{name: "day", ago: 24 * time.Hour, took: time.Minute},
		call{name: "192.0.2.10_8080_17_1", ago: 100 * time.Hour, took: time.Hour},
	)
	check := func(query string, want ...string) {
		t.Helper()
		names, whole := f.page(query)
		assert.Equal(t, want, names, query)
		assert.Equal(t, page{Total: len(want), TotalExact: true, Requests: whole.Requests}, whole, query)
		assert.NotNil(t, whole.Requests)
	}
	check("", "now", "second", "edge")
	check("sort=oldest", "edge", "second", "now")
	check("sort=slowest", "second", "edge", "now")
	check("all=true", "now", "query", "second", "edge")
	check("preset=L1min", "now", "second", "edge")
	check("preset=s100in1hr", "hour", "second", "edge", "now")
	check("preset=L100", "now", "second", "edge", "hour", "day")
	check("preset=s100", "day", "hour", "second", "edge", "now")
	check("preset=s100&q=now+hour", "hour", "now")
	check("from=2026-12-01T11:00:00Z&to=2026-12-01T19:59:00+08:00", "edge", "hour")
	check("to=2026-12-01T11:00:30Z", "hour")
	check("from=0001-01-01T00:00:00Z&to=9999-12-31T23:59:59Z&q=day", "day")
	check("service=web", "now", "second")
	check("service="+url.QueryEscape("支付/v2"), "edge")
	check("service=web&instance=web-2", "second")
	check("service=%00%ff'")
	check("group=money", "edge")
	check("endpoint=second", "second")
	check("endpoint=/pay/%7Bid%7D&q=duration>1ms", "edge")
	check("endpoint=edge")
	check("q=@ERR", "second")
	check("q=192.0.2.10_8080_17_1", "192.0.2.10_8080_17_1")
	check("q="+model.TraceID("day").String(), "day")
	check("preset=L1min&q=" + model.TraceID("day").String())
	for _, pasted := range []string{"00-%s-00f067aa0ba902b7-01", "TID: %s", "[%s]", "traceId=%s", `"trace_id":"%s"`} {
		check("q="+url.QueryEscape(fmt.Sprintf(pasted, model.TraceID("day"))), "day")
	}
}

func TestAnEmptyAnswerSaysWhatMayBeWrong(t *testing.T) {
	f := newFixture(t, call{name: "now", attributes: map[string]any{"order.id": 1}}, call{name: "old", ago: time.Hour})
	for query, want := range map[string]api.Advice{
		"q=orderid=1":                           {Hint: `No span is known to have the key "orderid". Did you mean order.id?`, SuggestedQuery: "order.id=1"},
		"q=colour!=red":                         {Hint: `No span is known to have the key "colour".`},
		"q=order.id=2":                          {},
		"q=service.namespace=other":             {},
		"q=" + model.TraceID("absent").String(): {},
		"preset=L1min&q=" + model.TraceID("old").String(): {
			Hint: "The trace is stored, but has no request within this range and these filters.", TraceID: model.TraceID("old").String(),
		},
	} {
		var got api.Advice
		f.GetJSON("/requests?"+query, &got)
		assert.Equal(t, want, got, query)
	}
}

func TestPagesKeepTheirRange(t *testing.T) {
	f := newFixture(t, call{name: "a"}, call{name: "b", ago: time.Second}, call{name: "c", ago: time.Minute})
	names, first := f.page("limit=2")
	assert.Equal(t, []string{"a", "b"}, names)
	assert.Equal(t, 3, first.Total)
	_, uncounted := f.page("limit=2&total=none")
	assert.False(t, uncounted.TotalExact)

	f.clock.Advance(time.Hour)
	names, last := f.page("limit=2&cursor=" + *first.Next)
	assert.Equal(t, []string{"c"}, names)
	assert.Equal(t, 3, last.Total)
	assert.Nil(t, last.Next)
	assert.Contains(t, f.Get("/requests?sort=slowest&cursor="+*first.Next).Failure(http.StatusBadRequest).Message, "cursor")
}

func TestMistakes(t *testing.T) {
	f := newFixture(t)
	for query, want := range map[string]string{
		"preset=l100":               `preset: "l100" is not one of L100, L1min, s100, s100in1hr`,
		"sort=fastest":              "sort:",
		"total=some":                "total:",
		"all=yes":                   "all:",
		"limit=1001":                "from 1 to 1000",
		"from=noon":                 "from:",
		"from=2027-01-01T00:00:00Z": "is after to",
		"cursor=%21":                "cursor:",
		"cursor=" + writeCursor(search.Query{}, "junk"): "cursor:",
	} {
		assert.Contains(t, f.Get("/requests?"+query).Failure(http.StatusBadRequest).Message, want)
	}
	mistake := f.Get("/requests?q=" + url.QueryEscape(`证书, state="5`)).Failure(http.StatusBadRequest)
	assert.Equal(t, "the quote is never closed at character 11", mistake.Message)
	assert.Equal(t, 11, mistake.Position)
	assert.NotEmpty(t, mistake.Hint)
}

func TestFields(t *testing.T) {
	var answer struct{ Fields []string }
	newFixture(t, call{name: "a", attributes: map[string]any{"url": "x", "order.id": 1}}).GetJSON("/search/fields", &answer)
	assert.Equal(t, []string{"url", "state"}, answer.Fields[:2])
	assert.Contains(t, answer.Fields, "order.id")
	assert.NotContains(t, answer.Fields[1:], "url")
}

func TestServicesMergeSpansAndHeartbeats(t *testing.T) {
	assert.JSONEq(t, `{"services":[]}`, string(newFixture(t).Get("/services").Body))
	f := newFixture(t, call{name: "a", service: "a/b 100%", group: "shop"}, call{name: "b", service: "a/b 100%", instance: "web-2"})
	f.clock.Advance(time.Minute)
	heartbeats := plog.NewLogs()
	for service, instance := range map[string]string{"a/b 100%": "web-2", "idle": "idle-1"} {
		resource := heartbeats.ResourceLogs().AppendEmpty()
		require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{model.AttrService: service, model.AttrInstance: instance}))
		record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
		record.SetTimestamp(pcommon.NewTimestampFromTime(f.clock.Now()))
		require.NoError(t, record.Attributes().FromRaw(map[string]any{model.AttrRecord: model.RecordInstance, "language": "go"}))
	}
	_, err := f.db.Logs.WriteLogs(t.Context(), heartbeats)
	require.NoError(t, err)

	assert.JSONEq(t, `{"services":[
		{"name":"a/b 100%","group":"shop","identities":[{"group":"","environment":""},{"group":"shop","environment":""}],
			"protocols":["otlp"],"instances":2,"last_seen":"2026-12-01T12:01:00Z"},
		{"name":"idle","group":"","identities":[{"group":"","environment":""}],"protocols":[],"instances":1,"last_seen":"2026-12-01T12:01:00Z"}]}`, string(f.Get("/services").Body))
	assert.JSONEq(t, `{"instances":[
		{"name":"web-1","properties":{},"last_seen":"2026-12-01T12:00:00Z"},
		{"name":"web-2","properties":{"language":"go"},"last_seen":"2026-12-01T12:01:00Z"}]}`,
		string(f.Get("/services/"+url.PathEscape("a/b 100%")+"/instances").Body))
	assert.JSONEq(t, `{"instances":[]}`, string(f.Get("/services/nobody/instances").Body))
}

func TestARangeMayReachPastTheYear9999(t *testing.T) {
	db, _ := storestest.Open(t)
	require.NoError(t, db.Spans.Write(t.Context(), batchOf(t, call{name: "only"})))
	var page pageHead
	apitest.New(t, db, Mount).GetJSON("/requests?from=0000-01-01T00:00:00%2B08:00&to=9999-12-31T23:59:59-08:00", &page)
	assert.EqualValues(t, 1, page.Total)
}

func TestAnEndpointIsFoundUnderTheNameThatListsShow(t *testing.T) {
	db, _ := storestest.Open(t)
	require.NoError(t, db.Spans.Write(t.Context(), batchOf(t, call{name: "GET /caf\xe9"}, call{name: "GET /caf"})))
	var page pageHead
	apitest.New(t, db, Mount).GetJSON("/requests?endpoint="+url.QueryEscape("GET /caf\uFFFD"), &page)
	assert.EqualValues(t, 1, page.Total)
}
