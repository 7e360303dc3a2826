package e2e

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/swtest"
)

// Each folder in testdata/formats has a backup that a release wrote, and what that release answered.
// They never change. To add one, run TestWriteFormat with SPOOR_WRITE_FORMAT set to its name.

// answers maps a route, or an SQL query, to its JSON.
type answers map[string]any

func keepForEver(t *testing.T, database string, options ...harness.Option) *harness.Spoor {
	const century = "36500d"
	return harness.New(t, append(options, harness.Database(database), harness.Env("SPOOR_RETENTION="+century), harness.Args(
		"--set", "extensions.postgres.minute_metrics_retention="+century, "--set", "extensions.postgres.hour_metrics_retention="+century))...)
}

func ask(t *testing.T, spoor *harness.Spoor, question string) (answer any) {
	if strings.HasPrefix(question, "/") {
		spoor.GetJSON(question, &answer)
		// How much of a range has passed depends on when it is asked.
		if fields, isObject := answer.(map[string]any); isObject {
			delete(fields, "minutes")
		}
		return answer
	}
	rows := spoor.Psql(`SELECT jsonb_agg(r ORDER BY to_jsonb(r)::text COLLATE "C") FROM (` + question + `) r`)
	require.NoError(t, json.Unmarshal([]byte(rows), &answer), question)
	return answer
}

// requireHolds allows a later release to add keys, and nothing else.
func requireHolds(t *testing.T, path string, want, got any) {
	switch want := want.(type) {
	case map[string]any:
		require.IsType(t, want, got, path)
		for key, value := range want {
			requireHolds(t, path+" ."+key, value, got.(map[string]any)[key])
		}
	case []any:
		require.Len(t, got, len(want), path)
		for i, item := range want {
			requireHolds(t, fmt.Sprintf("%s [%d]", path, i), item, got.([]any)[i])
		}
	default:
		require.Equal(t, want, got, path)
	}
}

func restoreFormat(t *testing.T, spoor *harness.Spoor, folder string) {
	output, err := spoor.Command("restore", filepath.Join(folder, "spoor.dump")).CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func requireAnswers(t *testing.T, spoor *harness.Spoor, folder string) {
	file, err := os.Open(filepath.Join(folder, "answers.json.gz"))
	require.NoError(t, err)
	unzipped, err := gzip.NewReader(file)
	require.NoError(t, err)
	var released answers
	require.NoError(t, json.NewDecoder(unzipped).Decode(&released))
	require.NoError(t, file.Close())
	require.NotEmpty(t, released)
	for question, want := range released {
		requireHolds(t, question, want, ask(t, spoor, question))
	}
}

func TestFaultKilledWhileTheFirstFormatIsUpgraded(t *testing.T) {
	t.Parallel()
	const folder = "testdata/formats/1"
	database := pgtest.NewDatabase(t)
	restoreFormat(t, keepForEver(t, database), folder)
	proxy := harness.NewProxy(t, database)
	spoor := keepForEver(t, proxy.URL)
	for i, marker := range []string{"CREATE TABLE spoor_data.log_blocks", conversion, conversion} {
		trap := proxy.SetTrap(marker, i == 2)
		spoor.Launch()
		awaitTrap(t, trap)
		spoor.Kill()
		close(trap.Release)
	}
	spoor.Start()
	require.Eventually(t, func() bool { return spoor.Psql(`SELECT count(*) FROM spoor_data.logs`) == "0" }, harness.Patience, auditInterval)
	requireAnswers(t, spoor, folder)
}

func TestEveryReleasedFormatOpensWhole(t *testing.T) {
	t.Parallel()
	folders, err := filepath.Glob("testdata/formats/*")
	require.NoError(t, err)
	require.NotEmpty(t, folders)
	for _, folder := range folders {
		spoor := keepForEver(t, pgtest.NewDatabase(t))
		restoreFormat(t, spoor, folder)
		spoor.Start()
		requireAnswers(t, spoor, folder)
		requireMainJob(t, spoor)
	}
}

func TestWriteFormat(t *testing.T) {
	name := os.Getenv("SPOOR_WRITE_FORMAT")
	if name == "" {
		t.Skip("set SPOOR_WRITE_FORMAT to write the dump of a new format")
	}
	folder := filepath.Join("testdata", "formats", name)
	require.NoError(t, os.MkdirAll(filepath.Dir(folder), 0o755))
	require.NoError(t, os.Mkdir(folder, 0o755), "a released dump is never written again")
	uavDir := t.TempDir()
	spoor := keepForEver(t, pgtest.NewDatabase(t), harness.Env("SPOOR_UAV_DIR="+uavDir))
	spoor.Start()
	fillForDump(t, spoor, uavDir)
	spoor.Stop() // which flushes the metrics
	output, err := spoor.Command("backup", filepath.Join(folder, "spoor.dump")).CombinedOutput()
	require.NoError(t, err, "%s", output)

	spoor.Start()
	recorded := answers{}
	for _, question := range questionsForDump(spoor) {
		recorded[question] = ask(t, spoor, question)
	}
	file, err := os.Create(filepath.Join(folder, "answers.json.gz"))
	require.NoError(t, err)
	zipped := gzip.NewWriter(file)
	require.NoError(t, json.NewEncoder(zipped).Encode(recorded))
	require.NoError(t, zipped.Close())
	require.NoError(t, file.Close())
}

// fillForDump leaves spans and log lines both in indexed blocks and in the inbox, and something in every view.
func fillForDump(t *testing.T, spoor *harness.Spoor, uavDir string) {
	await := func(sql string) {
		require.Eventually(t, func() bool { return spoor.Psql(sql) == "t" }, harness.Patience, 200*time.Millisecond, sql)
	}
	now := time.Now()
	random := spantest.New(1, now.Add(-48*time.Hour))
	random.Traces = 10
	spoor.SendTraces(random.Batch(250))
	failing := ptrace.NewTraces()
	spans := serviceSpans(failing, "failing")
	for second := range 300 {
		span := appendSpan(spans, spantest.TraceID(100+second/100), byte(1+second%100), 0, ptrace.SpanKindServer)
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(now.Add(-time.Duration(second) * time.Second)))
		span.SetEndTimestamp(span.StartTimestamp() + 2e9)
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	for i := range 3 {
		spans.At(i).Attributes().PutStr("prompt", strings.Repeat("Answer briefly. ", 3000)+fmt.Sprint(i))
	}
	spoor.SendTraces(failing)
	lines, _ := new(plog.ProtoMarshaler).MarshalLogs(random.Logs(150)) // It has no way to fail.
	_, err := postHTTPTo(spoor, "/v1/logs", lines)
	require.NoError(t, err)
	await(`SELECT EXISTS (SELECT FROM spoor.alarms) AND NOT EXISTS (SELECT FROM spoor_data.span_inbox) AND NOT EXISTS (SELECT FROM spoor_data.unindexed_blocks)
		AND NOT EXISTS (SELECT FROM spoor_data.log_inbox) AND NOT EXISTS (SELECT FROM spoor_data.log_unindexed_blocks)`)

	swtest.Replay(t, swtest.Dial(t, spoor.Address(harness.SkyWalkingGRPC)))
	copyUAV(t, uavDir, func(text []byte) []byte { return text }, "ivc", "ivcdat", "applog")
	await(`SELECT count(*) = 250 + 300 + 38 + 42 AND (SELECT count(*) FROM spoor_data.payloads) = 26 AND (SELECT count(*) FROM spoor.logs) > 155 FROM spoor.spans`)
}

func questionsForDump(spoor *harness.Spoor) []string {
	now := time.Now().UTC()
	recently := "from=" + now.Add(-72*time.Hour).Format(time.RFC3339) + "&to=" + now.Format(time.RFC3339)
	questions := []string{
		"/api/v1/requests?q=checkout&" + recently, "/api/v1/requests?service=failing&sort=oldest&limit=3&total=none&" + recently,
		"/api/v1/logs?" + recently, "/api/v1/topology?" + recently, "/api/v1/metrics/service_percentile?" + recently,
		"/api/v1/services/shop-frontend/instances", "/api/v1/meters/shop_order_amount?service=shop-frontend&" + recently,
		"SELECT trace_id, span_id, parent_span_id, service, name, type, start_ns::text, duration_ns, error, attributes, resource, events, links FROM spoor.spans",
		"SELECT extract(epoch FROM time), service, severity, body, trace_id, span_id, attributes FROM spoor.logs",
		"SELECT time_ns::text, instance, severity_number, event_name, scope, resource, sent_ns::text, observed_ns::text, flags FROM spoor.log_records",
		"SELECT body FROM spoor.trace_logs('trace 1')", "/api/v1/logs?search=timeout&" + recently,
		"SELECT name, entity, extract(epoch FROM time), value, percentile FROM spoor.metrics WHERE scope = 'service'",
		"SELECT name, entity, extract(epoch FROM time), value FROM spoor.metrics_hourly WHERE name = 'service_resp_time'",
		"SELECT id, rule, entity, message, extract(epoch FROM started) FROM spoor.alarms WHERE started < '" + now.Add(-time.Second).Format(time.RFC3339) + "'",
	}
	for id := range strings.FieldsSeq(spoor.Psql(`SELECT DISTINCT trace_id FROM spoor.spans`)) {
		questions = append(questions, "/api/v1/traces/"+id)
	}
	return questions
}
