package traceapi

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/uav"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type page struct {
	pageHead
	Spans []Span `json:"spans"`
}

var shortID = pcommon.TraceID{14: 0xab, 15: 0xcd}

func spanID(n int) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

// wideTrace gives the spans from to before to of a trace in which each span has eight children.
func wideTrace(from, to int) ptrace.Traces {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr(model.AttrService, "shop")
	spans := resource.ScopeSpans().AppendEmpty().Spans()
	for i := from; i < to; i++ {
		span := spans.AppendEmpty()
		span.SetTraceID(shortID)
		span.SetSpanID(spanID(i + 1))
		span.SetParentSpanID(spanID((i + 7) / 8))
		span.SetName("GET")
		span.SetKind(ptrace.SpanKindClient)
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(storetest.Now) + pcommon.Timestamp(i))
		span.SetEndTimestamp(span.StartTimestamp() + 1000)
		span.Attributes().PutStr("url.full", fmt.Sprint("http://stock:8080/items/", i))
		span.Attributes().PutStr("http.request.method", "GET")
		span.Attributes().PutInt("http.response.status_code", 200)
	}
	return traces
}

func write(t testing.TB, db *stores.All, traces ptrace.Traces) {
	require.NoError(t, db.Spans.Write(t.Context(), traces))
}

func TestASpanInFull(t *testing.T) {
	db, _ := storestest.Open(t)
	traces := wideTrace(0, 1)
	span := model.Spans(traces)[0]
	span.Scope.SetName("http\xff")
	span.Span.Status().SetCode(ptrace.StatusCodeError)
	span.Span.Status().SetMessage("no")
	span.Span.TraceState().FromRaw("a=b")
	span.Span.Attributes().PutInt("big", math.MaxInt64)
	span.Span.Attributes().PutDouble("odd", math.NaN())
	event := span.Span.Events().AppendEmpty()
	event.SetName("retry")
	event.SetTimestamp(span.Span.StartTimestamp() + 1)
	link := span.Span.Links().AppendEmpty()
	link.SetTraceID(shortID)
	link.SetSpanID(spanID(9))
	write(t, db, traces)

	client := apitest.New(t, db, Mount)
	const rendered = `{"trace_id":"0000000000000000000000000000abcd","span_id":"0000000000000001","parent_span_id":null,"sequence":"1","depth":0,
		"type":"E","kind":"client","group":"","service":"shop","instance":"","name":"GET","endpoint":"","url":"http://stock:8080/items/0",
		"class":"http\ufffd","method":"GET","state":"200","node":"","address":"stock:8080","error":true,"status":{"code":"error","message":"no"},
		"start":"2026-12-01T12:00:00Z","duration_ns":1000,"skew_ns":0,"orphan":false,"trace_state":"a=b",
		"attributes":{"url.full":"http://stock:8080/items/0","http.request.method":"GET","http.response.status_code":200,"big":"9223372036854775807","odd":"NaN"},
		"resource":{"service.name":"shop"},"scope":{"name":"http\ufffd","version":"","attributes":{}},
		"events":[{"time":"2026-12-01T12:00:00.000000001Z","name":"retry","attributes":{}}],
		"links":[{"trace_id":"0000000000000000000000000000abcd","span_id":"0000000000000009","trace_state":"","attributes":{}}],
		"payload":null,"warnings":["holds bytes that are not UTF-8: shown as \ufffd, and stored as they came"]}`
	for _, id := range []string{"abcd", "ABCD", "%20abcd%0A", shortID.String()} {
		assert.JSONEq(t, `{"trace_id":"0000000000000000000000000000abcd","source_trace_id":"0000000000000000000000000000abcd","span_count":1,
			"start":"2026-12-01T12:00:00Z","duration_ns":1000,"next":null,"spans":[`+rendered+`]}`, string(client.Get("/traces/"+id).Body))
	}
	assert.JSONEq(t, rendered, string(client.Get("/traces/abcd/spans/1").Body))

	assert.Contains(t, client.Get("/traces/abce").Failure(http.StatusNotFound).Message, `"abce"`)
	client.Get("/traces/abcd/spans/2").Failure(http.StatusNotFound)
	client.Get("/traces/abcd/spans/xyz").Failure(http.StatusNotFound)
	client.Get("/traces/abcd?cursor=xyz").Failure(http.StatusBadRequest)
	client.Get("/traces/abcd?limit=0").Failure(http.StatusBadRequest)
}

func TestAUAVTraceInEveryForm(t *testing.T) {
	db, _ := storestest.Open(t)
	const source = "fe80::1%eth0/a_null_1796126400000_1_1"
	batch := uav.NewBatch(&uav.Settings{MaxLineBytes: 10_000}, storetest.Now)
	batch.AddLines(&uav.Source{}, 1, []byte(source+";1.1;jdbc.client;8;select+1;1;1\n"+
		source+";1;N;E;1796126400000;9;a:1;shop;http.service,mtd=GET,src=b;Cart;show;http://a:1/"+strings.Repeat("证", 1000)+";500\n"+
		source+";1.1;1;C;1796126400002;3;a:1;shop;jdbc.client,mtd=Q;Dao;load;jdbc:mysql://db:3306/shop;1%3FQ\n"+
		source+";1.2.1;1.2;C;1796126400004;1;c:1;stock;redis.client.Jedis,mtd=GET;;;redis://r:1;1\n"))
	_, err := db.Logs.WriteLogs(t.Context(), batch.Logs)
	require.NoError(t, err)
	write(t, db, batch.Traces)
	client, path := apitest.New(t, db, Mount), "/traces/"+url.PathEscape(source)

	var drawn outline
	client.GetJSON(path+"/outline", &drawn)
	texts := func(indexes []int) (list []string) {
		for _, index := range indexes {
			list = append(list, drawn.Strings[index])
		}
		return list
	}
	c := drawn.Columns
	assert.Equal(t, source, drawn.SourceTraceID)
	assert.Equal(t, []int{-1, 0, 0}, c.Parent)
	assert.Equal(t, &request{Service: "shop", Endpoint: "GET /" + strings.Repeat("证", 1000)}, drawn.Request)
	assert.Equal(t, []int{FlagError, flagPayload, flagOrphan | flagWarnings}, c.Flags)
	assert.Equal(t, []time.Duration{0, 2 * time.Millisecond, 4 * time.Millisecond}, c.StartNS)
	assert.Equal(t, [][]string{{"1", "1.1", "1.2.1"}, {"E", "C", "C"}, {"shop", "shop", "stock"}, {"a:1", "a:1", "c:1"}, {"Cart", "Dao", ""}, {"show", "load", ""}, {"b", "db:3306", "r:1"}, {"500", "1", "1"}},
		[][]string{c.Sequence, texts(c.Type), texts(c.Service), texts(c.Node), texts(c.Class), texts(c.Method), texts(c.Address), texts(c.State)})
	assert.Equal(t, "http://a:1/"+strings.Repeat("证", 679)+"…", texts(c.URL)[0])

	var query Span
	client.GetJSON(path+"/spans/"+c.SpanID[1], &query)
	assert.Equal(t, map[string]any{"sql_req": "select 1", "sql_ret": "1"}, query.Payload)

	download := client.Get(path + "/otlp")
	assert.Contains(t, download.Header.Get("Content-Disposition"), drawn.TraceID+".json")
	assert.Contains(t, download.Header.Get("Content-Type"), "application/json")
	traces, err := new(ptrace.JSONUnmarshaler).UnmarshalTraces(download.Body)
	require.NoError(t, err)
	assert.Equal(t, 3, traces.SpanCount())
	assert.Contains(t, string(download.Body), "select 1")
}

func TestPagesOfALargeTrace(t *testing.T) {
	db, _ := storestest.Open(t)
	const n = defaultPageSpans + 500
	write(t, db, wideTrace(0, n))
	client := apitest.New(t, db, Mount)
	var first, second page
	var drawn outline
	client.GetJSON("/traces/abcd/outline", &drawn)
	client.GetJSON("/traces/abcd", &first)
	require.Len(t, first.Spans, defaultPageSpans)

	// Spans that arrive between two pages shift nothing, and are there for whoever asks for them.
	write(t, db, wideTrace(n, n+2))
	client.GetJSON("/traces/abcd?cursor="+*first.Next, &second)
	var paged []string
	for _, span := range append(first.Spans, second.Spans...) {
		paged = append(paged, span.SpanID)
	}
	assert.Equal(t, drawn.Columns.SpanID, paged)
	assert.Nil(t, second.Next)
	assert.Equal(t, http.StatusOK, client.Get("/traces/abcd/spans/"+spanID(n+1).String()).Status)
	client.GetJSON("/traces/abcd?limit=1", &first)
	assert.Equal(t, n+2, first.SpanCount)

	downloaded, err := new(ptrace.JSONUnmarshaler).UnmarshalTraces(client.Get("/traces/abcd/otlp").Body)
	require.NoError(t, err)
	assert.Equal(t, n+2, downloaded.SpanCount())
}

func TestTooManySpansAreNotTheServersFault(t *testing.T) {
	client := apitest.New(t, nil, func(router fiber.Router, _ *stores.All) {
		router.Get("/huge", func(*fiber.Ctx) error { return spanstore.ErrTooLarge })
	})
	refusal := client.Get("/huge").Failure(http.StatusUnprocessableEntity)
	assert.Contains(t, refusal.Message, "500000 spans")
	assert.Contains(t, refusal.Hint, "spoor.trace(id)")
}

func BenchmarkOutlineOf100000Spans(b *testing.B) {
	db, _ := storestest.Open(b)
	for from := 0; from < 100_000; from += 500 {
		write(b, db, wideTrace(from, from+500))
	}
	client := apitest.New(b, db, Mount)
	for b.Loop() {
		require.Equal(b, http.StatusOK, client.Get("/traces/abcd/outline").Status)
	}
}
