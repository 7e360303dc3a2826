package keptapi

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/jackc/pgx/v5"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/api/jaegerapi"
	"github.com/spoor-apm/spoor/internal/api/signalapi"
	"github.com/spoor-apm/spoor/internal/api/traceapi"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const day = 24 * time.Hour

type fixture struct {
	*apitest.API
	t        *testing.T
	db       *stores.All
	clock    *clockwork.FakeClock
	importer *Importer
}

func newFixture(t *testing.T) *fixture {
	t.Parallel()
	f := &fixture{t: t}
	f.db, f.clock = storestest.Open(t)
	f.importer = NewImporter(t.Context(), f.db, nil)
	t.Cleanup(f.importer.Wait)
	f.API = apitest.New(t, f.db, Mount, traceapi.Mount, signalapi.Mount, func(router fiber.Router, db *stores.All) {
		f.importer.Mount(router)
		next := func(c *fiber.Ctx) error { return c.Next() }
		jaegerapi.Mount(router.Group("/jaeger"), db, next, next)
	})
	return f
}

// send stores a span, and a line with its name, that began at a time.
func (f *fixture) send(trace int, name string, at time.Time) {
	traces, logs := ptrace.NewTraces(), plog.NewLogs()
	span := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	span.SetTraceID(spantest.TraceID(trace))
	span.SetSpanID(model.SpanID(name, 0))
	span.SetName(name)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(at))
	span.SetEndTimestamp(span.StartTimestamp() + 1000)
	line := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	line.SetTraceID(span.TraceID())
	line.SetTimestamp(span.StartTimestamp())
	line.Body().SetStr(name)
	require.NoError(f.t, f.db.Spans.Write(f.t.Context(), traces))
	f.writeLogs(logs)
}

func (f *fixture) writeLogs(logs plog.Logs) {
	_, err := f.db.Logs.WriteLogs(f.t.Context(), logs)
	require.NoError(f.t, err)
}

func (f *fixture) pass(length time.Duration) {
	f.clock.Advance(length)
	require.NoError(f.t, f.db.Kept.Tidy(f.t.Context()))
}

// dropPartitions lets the retention pass with no upkeep of kept traces.
func (f *fixture) dropPartitions() {
	ctx := f.t.Context()
	require.NoError(f.t, f.db.Spans.Tidy(ctx))
	require.NoError(f.t, f.db.Logs.Tidy(ctx))
	f.clock.Advance(9 * day)
	require.NoError(f.t, f.db.Expire(ctx))
	for _, table := range []store.Table{store.SpanBlocks, store.LogBlocks, store.Payloads} {
		left, err := f.db.Partitions(ctx, f.db.Reads, table)
		require.NoError(f.t, err)
		require.Empty(f.t, left)
	}
}

func (f *fixture) sql(statement string, arguments ...any) []string {
	rows, _ := f.db.Writes.Query(f.t.Context(), statement, arguments...)
	texts, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(f.t, err)
	return texts
}

func path(trace int) string { return "/kept-traces/" + spantest.TraceID(trace).String() }

func (f *fixture) keep(trace int, note string) apitest.Response {
	return f.Send(http.MethodPut, path(trace), map[string]string{"note": note})
}

func (f *fixture) names(trace int) string {
	return strings.Join(f.sql(`SELECT name FROM spoor.trace($1) ORDER BY 1`, spantest.TraceID(trace).String()), " ")
}

type list struct {
	Traces []keptstore.Trace
	Total  int
	Next   string
	Usage  keptstore.Usage
}

func (f *fixture) list(query string) (l list) {
	f.GetJSON("/kept-traces?"+query, &l)
	return l
}

func TestAKeptTraceReadsTheSameAfterItsPartitionIsDropped(t *testing.T) {
	f := newFixture(t)
	g := spantest.New(1, f.clock.Now().Add(-time.Hour))
	g.Traces = 2
	traces, id := g.Batch(120), spantest.TraceID(0)
	require.NoError(t, f.db.Spans.Write(t.Context(), traces))
	logs := g.Logs(120)
	heavy := logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().AppendEmpty()
	heavy.SetTraceID(id)
	heavy.SetTimestamp(pcommon.NewTimestampFromTime(g.From))
	heavy.Attributes().PutStr(model.AttrRecord, model.RecordPayload)
	f.writeLogs(logs)

	readAll := func() map[string]any {
		spans, err := f.db.Spans.Trace(t.Context(), id)
		require.NoError(t, err)
		payloads, err := f.db.Logs.Payloads(t.Context(), id)
		require.NoError(t, err)
		var summary struct{ Total int }
		f.GetJSON("/logs/summary?trace_id="+id.String(), &summary)
		read := map[string]any{"spans": spantest.Exact(spans), "payloads": len(payloads), "total": summary.Total}
		for _, route := range []string{"/traces/%s", "/traces/%s/outline", "/jaeger/api/traces/%s", "/logs?limit=1000&trace_id=%s", "/logs?limit=7&trace_id=%s", "/logs?limit=1000&search=%s"} {
			answer := f.Get(fmt.Sprintf(route, id))
			require.Equal(t, http.StatusOK, answer.Status, route)
			require.Greater(t, len(answer.Body), 1000, route)
			read[route] = string(answer.Body)
		}
		for _, function := range []string{"trace", "trace_logs"} {
			read[function] = f.sql(`SELECT (to_jsonb(r) - '{block_id,block_start,block_end}'::text[])::text FROM spoor.`+function+`($1) r ORDER BY 1`, id.String())
			require.NotEmpty(t, read[function])
		}
		return read
	}
	before := readAll()
	var answer struct{ Holds []keptstore.Trace }
	f.keep(0, "first").Decode(&answer)
	f.keep(0, " why <b>\x00 ").Decode(&answer)
	require.Len(t, answer.Holds, 1)
	assert.Equal(t, []any{"why <b>\uFFFD", before["total"], 1}, []any{answer.Holds[0].Note, answer.Holds[0].Lines, before["payloads"]})
	assert.Equal(t, before, readAll(), "nothing shows twice")

	f.dropPartitions()
	assert.Equal(t, before, readAll())
	f.Get("/traces/" + spantest.TraceID(1).String()).Failure(http.StatusNotFound)
	f.keep(1, "").Failure(http.StatusNotFound)
	f.keep(0, "the note can still change").Decode(&answer)
	assert.Equal(t, 1, f.list("q=STILL").Total)

	f.Send(http.MethodDelete, path(0), nil).Decode(&answer)
	assert.Empty(t, answer.Holds)
	f.Get("/traces/" + id.String()).Failure(http.StatusNotFound)
	f.Send(http.MethodDelete, path(0), nil).Failure(http.StatusNotFound)
	assert.Empty(t, f.sql(`SELECT trace_id FROM spoor_data.kept_lines UNION SELECT trace_id FROM spoor_data.kept_payloads UNION SELECT trace_id FROM spoor_data.kept_traces`))
}

func TestWhatArrivesAfterTheKeepingIsKeptToo(t *testing.T) {
	f := newFixture(t)
	began := f.clock.Now()
	f.send(0, "a", began)
	f.keep(0, "").Decode(new(any))
	f.send(0, "b", began)
	assert.Equal(t, "a b", f.names(0))
	f.pass(time.Minute)
	assert.Equal(t, 2, f.list("").Traces[0].Spans)

	// The next time after this one would be past the retention.
	f.pass(3 * day)
	f.send(0, "c", began)
	f.pass(4*day - 6*time.Minute)
	f.dropPartitions()
	assert.Equal(t, "a b c", f.names(0))
	assert.Equal(t, 3, f.list("").Traces[0].Lines)
	f.pass(30 * day)
	assert.Empty(t, f.sql(`SELECT trace_id FROM spoor_data.holds WHERE due IS NOT NULL`))
}

func (f *fixture) fireWith(traces ...int) {
	var examples []map[string]string
	for _, trace := range traces {
		examples = append(examples, map[string]string{"trace_id": spantest.TraceID(trace).String()})
	}
	f.sql(`
		INSERT INTO spoor_data.alarms (id, started, last_fired, rule, scope, name, service, instance, endpoint, services, wording, message, expression, entity, tags, series, examples)
		VALUES (md5('')::uuid, $1, $1, 'slow_rule', '', '', '', '', '', '{}', '', '', '', '{}', '[]', '[]', $2)
		ON CONFLICT (id) DO UPDATE SET examples = excluded.examples`, f.clock.Now(), examples)
	f.pass(time.Minute)
}

func TestAnAlarmsExamplesLastAsLongAsTheAlarm(t *testing.T) {
	f := newFixture(t)
	for trace := range 4 {
		f.send(trace, fmt.Sprint("t", trace), f.clock.Now())
	}
	f.fireWith(0)
	f.fireWith(1)
	f.fireWith(2, 3, 99)
	f.keep(3, "").Decode(new(any))
	f.sql(`UPDATE spoor_data.alarms SET ended = $1`, f.clock.Now())
	f.dropPartitions()
	f.pass(0)
	all := func() []string { return []string{f.names(0), f.names(1), f.names(2), f.names(3)} }
	assert.Equal(t, []string{"t0", "", "t2", "t3"}, all(), "the first firing's and the last's")
	held := f.list("reason=alarm")
	assert.Equal(t, []any{3, "slow_rule", 2 * held.Usage.Chosen.Bytes}, []any{held.Total, *held.Traces[0].Rule, held.Usage.Alarms.Bytes})

	f.clock.Advance(f.db.Retention().MinuteMetrics)
	require.NoError(t, f.db.Alarms.Prune(t.Context()))
	f.pass(0)
	assert.Equal(t, []string{"", "", "", "t3"}, all())
}

func TestTheCapFollowsTheSizeBudgetAndRefusesClearly(t *testing.T) {
	f := newFixture(t)
	for trace := range 8 {
		f.send(trace, "a", f.clock.Now())
	}
	f.keep(0, "").Decode(new(any))
	usage := f.list("").Usage
	assert.Equal(t, []int64{1 << 30, 1 << 28}, []int64{usage.Chosen.MaxBytes, usage.Alarms.MaxBytes})
	require.NoError(t, f.db.SetRetention(t.Context(), store.Values{store.MaxSize: 5 * (4*usage.Chosen.Bytes + 100)}))
	for trace := range 4 {
		f.keep(trace, "").Decode(new(any))
	}
	refusal := f.keep(4, "").Failure(http.StatusConflict)
	assert.Regexp(t, `^the room for kept traces is full: .+ KiB of .+ KiB are taken, and the trace needs .+; let some kept traces go`, refusal.Message)
	f.keep(3, "a note needs no room").Decode(new(any))
	assert.Contains(t, f.importFile(zipkinFile(1)).Problems[0].Cause, "the room for kept traces is full")

	f.fireWith(6, 7)
	assert.Equal(t, 1, f.list("reason=alarm").Total, "alarms have a room of their own")
	f.Send(http.MethodDelete, path(0), nil).Decode(new(any))
	f.keep(4, "").Decode(new(any))
	assert.Equal(t, 4, f.list("reason=person").Total)
}

func TestADamagedCopyIsSetAside(t *testing.T) {
	f := newFixture(t)
	f.send(0, "a", f.clock.Now())
	f.keep(0, "").Decode(new(any))
	f.sql(`UPDATE spoor_data.kept_spans SET checksum = checksum # 1`)
	f.GetJSON("/traces/"+spantest.TraceID(0).String(), new(any))
	assert.Equal(t, []string{"kept_spans"}, f.sql(`SELECT source FROM spoor_data.damaged_rows`))
}

func TestBadRequestsNameTheirCause(t *testing.T) {
	f := newFixture(t)
	for query, cause := range map[string]string{"reason=me": "reason", "sort=best": "slowest", "import=7": "import", "cursor=x": "cursor", "q=" + strings.Repeat("q", 257): "256"} {
		assert.Contains(t, f.Get("/kept-traces?"+query).Failure(http.StatusBadRequest).Message, cause)
	}
	assert.Contains(t, f.keep(0, strings.Repeat("长", maxNote+1)).Failure(http.StatusBadRequest).Message, "4001 characters")
	assert.Contains(t, f.Send(http.MethodPut, path(0), map[string]string{"notes": ""}).Failure(http.StatusBadRequest).Message, `"notes"`)
	assert.Contains(t, f.Send(http.MethodPost, "/imports?size=3000000000", nil).Failure(http.StatusRequestEntityTooLarge).Message, "2048 MiB")
	f.Send(http.MethodPost, "/imports?size=1", []byte("{}")).Failure(http.StatusBadRequest)
	f.Send(http.MethodPost, "/imports/7?offset=0", nil).Failure(http.StatusNotFound)
	f.Send(http.MethodDelete, "/imports/7", nil).Failure(http.StatusNotFound)
}
