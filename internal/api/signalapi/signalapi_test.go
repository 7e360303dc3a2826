package signalapi

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	event "skywalking.apache.org/repo/goapi/collect/event/v3"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	logging "skywalking.apache.org/repo/goapi/collect/logging/v3"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/logstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestRoutes(t *testing.T) {
	db, clock := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	check := func(path, want string) {
		t.Helper()
		// A line's own cursor is random.
		require.JSONEq(t, want, regexp.MustCompile(`,"cursor":"[\w-]+"`).ReplaceAllString(string(client.Get(path).Body), ""))
	}
	check("/logs", `{"logs": [], "next": null}`)
	check("/events", `{"events": []}`)
	check("/meters", `{"meters": []}`)
	check("/meters/absent", `{"series": [], "step_seconds": 60, "truncated": false}`)

	logs, metrics := translate.NewLogs(clock.Now), translate.NewMetrics(clock.Now)
	require.NoError(t, logs.AddLog(&logging.LogData{Service: "shop", Timestamp: storetest.Now.Add(-48 * time.Hour).UnixMilli(),
		TraceContext: &logging.TraceContext{TraceId: "1.2.3", TraceSegmentId: "4"}}, new(translate.Sender)))
	for range 2 {
		require.NoError(t, logs.AddLog(&logging.LogData{Service: "stock"}, new(translate.Sender)))
	}
	require.NoError(t, logs.AddEvent(&event.Event{Source: &event.Source{Service: "shop"}, Name: "Start", Message: "up"}))
	require.NoError(t, metrics.AddMeter(&agent.MeterData{Service: "shop", Metric: &agent.MeterData_Histogram{Histogram: &agent.MeterHistogram{
		Name: "a/b c", Values: []*agent.MeterBucketValue{{Bucket: 10, Count: 2}}}}}, new(translate.Sender)))
	_, err := db.Logs.WriteLogs(t.Context(), logs.Batch())
	require.NoError(t, err)
	_, err = db.Meters.WriteMetrics(t.Context(), metrics.Batch())
	require.NoError(t, err)

	for _, id := range []string{"1.2.3", model.TraceID("1.2.3").String()} {
		check("/logs?trace_id="+id, `{"next": null, "logs": [{"time": "2026-11-29T12:00:00Z", "service": "shop", "instance": "", "severity": "", "body": "",
			"observed_time": "2026-12-01T12:00:00Z", "severity_number": 0, "scope": "",
			"trace_id": "`+model.TraceID("1.2.3").String()+`", "span_id": "`+model.SpanID("4", 0).String()+`",
			"attributes": {"spoor.source_trace_id": "1.2.3"}, "resource": {"spoor.protocol": "skywalking"}}]}`)
	}
	check("/logs?service=shop", `{"logs": [], "next": null}`)
	var page struct{ Next string }
	client.GetJSON("/logs?limit=1", &page)
	check("/logs?limit=1&cursor="+page.Next, `{"next": null, "logs": [{"time": "2026-12-01T12:00:00Z", "service": "stock", "instance": "", "severity": "", "body": "",
			"observed_time": "2026-12-01T12:00:00Z", "severity_number": 0, "scope": "",
		"trace_id": null, "span_id": null, "attributes": {}, "resource": {"spoor.protocol": "skywalking"}}]}`)
	check("/events?service=shop", `{"events": [{"time": "2026-12-01T12:00:00Z", "end": null, "service": "shop", "group": "", "environment": "", "instance": "",
		"name": "Start", "type": "Normal", "message": "up", "attributes": {}}]}`)
	check("/meters?service=shop", `{"meters": [{"name": "a/b c", "unit": "", "kind": "histogram"}]}`)
	check("/meters/a%2Fb%20c", `{"step_seconds": 60, "truncated": false, "series": [{"service": "shop", "group": "", "environment": "", "instance": "", "unit": "", "kind": "histogram",
		"delta": false, "labels": {}, "points": [{"time": "2026-12-01T12:00:00Z", "value": 2,
		"buckets": [{"lower": "-Infinity", "upper": 10, "count": 0}, {"lower": 10, "upper": "Infinity", "count": 2}]}]}]}`)
	for _, path := range []string{"/logs", "/events", "/meters", "/meters/a"} {
		require.Equal(t, http.StatusOK, client.Get(path+"?from=0001-01-01T00:00:00Z&to=9999-01-01T00:00:00Z").Status)
	}

	for _, query := range []string{"severity=loud", "cursor=x", "limit=0", "from=yesterday", "q=" + strings.Repeat("a", maxTextLength+1)} {
		name, _, _ := strings.Cut(query, "=")
		require.Regexp(t, "^"+name, client.Get("/logs?"+query).Failure(http.StatusBadRequest).Message)
	}
}

// logOnce stores one record with no body, and gives the API over it.
func logOnce(t *testing.T, attributes map[string]any) (*apitest.API, *stores.All) {
	db, _ := storestest.Open(t)
	logs := plog.NewLogs()
	resource := logs.ResourceLogs().AppendEmpty()
	resource.Resource().Attributes().PutInt("boot", 1<<60)
	record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTraceID(model.TraceID("trace"))
	require.NoError(t, record.Attributes().FromRaw(attributes))
	_, err := db.Logs.WriteLogs(t.Context(), logs)
	require.NoError(t, err)
	return apitest.New(t, db, Mount), db
}

func logsAt(client *apitest.API, path string) []logstore.Log {
	var page struct{ Logs []logstore.Log }
	client.GetJSON(path, &page)
	return page.Logs
}

func TestAnExceptionWithNoBodyIsNoBlankRow(t *testing.T) {
	client, _ := logOnce(t, map[string]any{"exception.type": "IOError", "exception.message": "disk full", "exception.stacktrace": "at save"})
	require.Equal(t, "IOError: disk full", logsAt(client, "/logs?q=disk")[0].Body)
	for attributes, want := range map[string]string{
		`{"exception.type": "IOError", "event.name": "exception"}`: "IOError",
		`{"exception.message": "disk full"}`:                       "disk full",
		`{"exception.stacktrace": "Error: x\n at save"}`:           "Error: x",
		`{"event.name": "cart.emptied"}`:                           "cart.emptied",
		`{"exception.type": 7}`:                                    "",
	} {
		require.Equal(t, want, headline([]byte(attributes)))
	}
}

func TestAPastedIDFindsTheLinesOfItsTrace(t *testing.T) {
	client, _ := logOnce(t, nil)
	for _, parameter := range []string{"q", "trace_id"} {
		for _, form := range []string{"%s", "00-%s-00f067aa0ba902b7-01", "[TID: %s]", "traceId=%s"} {
			for trace, want := range map[string]int{"trace": 1, "other": 0} {
				path := "/logs?" + parameter + "=" + url.QueryEscape(fmt.Sprintf(form, model.TraceID(trace)))
				require.Len(t, logsAt(client, path), want, path)
			}
		}
	}
}

func TestLargeIntegersAreAsInSpans(t *testing.T) {
	attributes := map[string]any{"n": 1 << 60, "list": []any{-1 << 60, 1 << 53, 1e18, 1e300, 0.1234567890123456}, "text": `\" 1152921504606846976 \`}
	client, db := logOnce(t, attributes)
	var inSQL string
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT concat_ws(' ', attributes -> 'n', attributes #> '{list,0}', resource -> 'boot') FROM spoor.logs`).Scan(&inSQL))
	require.Equal(t, "1152921504606846976 -1152921504606846976 1152921504606846976", inSQL)

	ofSpan := pcommon.NewMap()
	require.NoError(t, ofSpan.FromRaw(attributes))
	want, err := json.Marshal(model.JSONAttributes(ofSpan))
	require.NoError(t, err)
	line := logsAt(client, "/logs")[0]
	require.JSONEq(t, string(want), string(line.Attributes))
	require.JSONEq(t, `{"boot": "1152921504606846976"}`, string(line.Resource))
}
