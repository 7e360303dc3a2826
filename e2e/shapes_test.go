package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/recount"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

// The files in testdata/shapes are what real instrumentation sends. Their times count from 0.

var nanosecondsField = regexp.MustCompile(`UnixNano": "(\d+)`)

func sendShape(t *testing.T, spoor *harness.Spoor, path string, start time.Time) {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	text = nanosecondsField.ReplaceAllFunc(text, func(field []byte) []byte {
		offset, err := strconv.ParseInt(string(nanosecondsField.FindSubmatch(field)[1]), 10, 64)
		require.NoError(t, err)
		return fmt.Appendf(nil, `UnixNano": "%d`, start.UnixNano()+offset)
	})
	route := "/v1/traces"
	if bytes.Contains(text, []byte("resourceLogs")) {
		route = "/v1/logs"
	}
	status, answer := harness.Do(http.MethodPost, spoor.URL(harness.OTLPHTTP, route), text, "Content-Type", "application/json")
	require.Equal(t, http.StatusOK, status, "%s", answer)
}

// rowsOf lists the named fields of each item of an answer's list.
func rowsOf(spoor *harness.Spoor, path, list string, fields ...string) (rows []string) {
	var answer map[string]json.RawMessage
	spoor.GetJSON(path, &answer)
	var items []map[string]any
	_ = json.Unmarshal(answer[list], &items) // no rows then fails the caller
	for _, item := range items {
		var values []string
		for _, field := range fields {
			values = append(values, fmt.Sprint(item[field]))
		}
		rows = append(rows, strings.Join(values, " | "))
	}
	return rows
}

func TestShapesThatRealInstrumentationSends(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	files, err := filepath.Glob("../testdata/shapes/*.json")
	require.NoError(t, err)
	for _, file := range files {
		sendShape(t, spoor, file, time.Now().Add(-time.Minute))
	}
	spoor.Restart() // which settles and flushes

	assert.ElementsMatch(t, []string{
		"library |  | 1 | 0 | 40", "reminder |  | 1 | 0 | 10", "front-nginx |  | 1 | 1 | 20", "front-envoy |  | 1 | 1 | 20",
		"kiosk |  | 1 | 0 | 50", "catalogue |  | 1 | 0 | 20", "payroll |  | 1 | 0 | 20", "edge |  | 2 | 0 | 20",
		"api | lending | 1 | 0 | 20", "api | billing | 1 | 1 | 20", "dropbox |  | 1 | 0 | 30", "shelver |  | 1 | 0 | 20", "members |  | 1 | 0 | 950",
		"branch-north |  | 1 | 0 | 30", "branch-south |  | 1 | 0 | 30", "finder |  | 1 | 0 | 50", "l5 |  | 2 | 0 | 20",
	}, rowsOf(spoor, "/api/v1/overview", "services", "name", "group", "calls", "errors", "avg_ms"))

	edges := slices.DeleteFunc(rowsOf(spoor, "/api/v1/topology", "edges", "source", "target", "calls"), func(edge string) bool { return strings.HasPrefix(edge, "User") })
	assert.ElementsMatch(t, []string{
		"desk | kafka | 1", "kafka | reminder | 1", "kiosk | mesh-gateway | 1", "mesh-gateway | catalogue | 1", "mesh-gateway | payroll | 1",
		"dropbox | mq.example:5672 | 1", "mq.example:5672 | shelver | 1", "finder | search.example:9200 | 1",
		"branch-north | localhost:5432 (host-north) | 1", "branch-south | localhost:5432 (host-south) | 1",
	}, edges)
	assert.Contains(t, rowsOf(spoor, "/jaeger/api/dependencies", "data", "parent", "child", "callCount"), "dropbox | shelver | 1")

	endpoints := func(service string) []string {
		return rowsOf(spoor, "/api/v1/services/"+service+"/endpoints", "endpoints", "name")
	}
	assert.Equal(t, []string{"GET /books"}, endpoints("library"))
	assert.Equal(t, []string{"GET /books/{id}", "POST /loans"}, endpoints("edge"))
	assert.Regexp(t, `^[^,]+…[0-9a-f]{8},[^,]+…[0-9a-f]{8}$`, strings.Join(endpoints("l5"), ","))
	assert.Contains(t, rowsOf(spoor, "/api/v1/slow-statements", "statements", "service", "statement", "duration_ms"), "members | SELECT name FROM members | 900")
	assert.Equal(t, "fines\nholds", spoor.Psql(`SELECT DISTINCT service FROM spoor.logs ORDER BY 1`))

	for _, search := range []string{"service=front-nginx&tags=" + url.QueryEscape(`{"error":"true"}`), "service=front-envoy&tags=" + url.QueryEscape(`{"error":"true"}`)} {
		assert.Len(t, rowsOf(spoor, "/jaeger/api/traces?"+search, "data", "traceID"), 1, search)
	}
	requireRequestsAgree(t, spoor)
}

// requireRequestsAgree holds the metrics, a search and SQL to the same requests and errors.
func requireRequestsAgree(t *testing.T, spoor *harness.Spoor) {
	var overview struct {
		Services []struct {
			Name, Group   string
			Calls, Errors int
		}
	}
	spoor.GetJSON("/api/v1/overview", &overview)
	var counted []string
	for _, service := range overview.Services {
		counted = append(counted, fmt.Sprint(service.Name, ",", service.Group, ",", service.Calls, ",", service.Errors))
		var found struct{ Total int }
		spoor.GetJSON("/api/v1/requests?preset=s100in1hr&service="+service.Name+"&group="+service.Group, &found)
		assert.Equal(t, service.Calls, found.Total, service.Name)
	}
	assert.ElementsMatch(t, counted, strings.Fields(spoor.Psql(`
		SELECT concat_ws(',', service, service_group, count(*), count(*) FILTER (WHERE error)) FROM spoor.spans WHERE request GROUP BY service, service_group`)))
}

func TestSpansOfOneRequestInSeveralBatchesAreListedAsTheyAreCounted(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Args("--set", "processors.alarm.pair_wait=5m"))
	trace := randomTraceID()
	send := func(service, name string, id, parent byte, kind ptrace.SpanKind) {
		traces := ptrace.NewTraces()
		span := appendSpan(serviceSpans(traces, service), trace, id, parent, kind)
		span.SetName(name)
		span.SetEndTimestamp(span.StartTimestamp() + pcommon.Timestamp(time.Minute))
		spoor.SendTraces(traces)
	}
	send("legacy", "handle", 4, 3, ptrace.SpanKindUnspecified)
	send("front", "call", 3, 2, ptrace.SpanKindClient)
	send("front", "GET /books/[id]", 2, 1, ptrace.SpanKindServer)
	send("front", "GET", 1, 0, ptrace.SpanKindServer)
	spoor.Restart()

	assert.ElementsMatch(t, []string{"front | GET | GET /books/[id]", "legacy | handle | handle"}, rowsOf(spoor, "/api/v1/requests?preset=L100", "requests", "service", "name", "endpoint"))
	assert.Contains(t, rowsOf(spoor, "/api/v1/topology", "edges", "source", "target", "calls"), "front | legacy | 1")
	requireRequestsAgree(t, spoor)
}

func TestTheRecordingsCountAsARecountDoes(t *testing.T) {
	t.Parallel()
	for _, file := range []string{"astronomy-oteltraces.zst", "hipstershop-oteltraces.zst"} {
		spans := samples.Recorded(t, file, time.Now())
		spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Args("--set", "processors.alarm.pair_wait=5m"))
		for _, export := range samples.Exports(spans) {
			spoor.SendTraces(export.Traces)
		}
		spoor.Restart()

		var wanted []string
		for service, figures := range recount.Count(spans, func(model.Span) bool { return false }).Services {
			wanted = append(wanted, fmt.Sprint(service.Name, " | ", service.Environment, " | ", len(figures.Requests), " | ", figures.Errors))
		}
		assert.ElementsMatch(t, wanted, rowsOf(spoor, "/api/v1/overview", "services", "name", "environment", "calls", "errors"))
		requireRequestsAgree(t, spoor)
		spoor.Stop()
	}
}
