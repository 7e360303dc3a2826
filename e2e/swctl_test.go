package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// pluck gives the values at a path such as traces.spans.spanId, through any lists on the way, as text.
func pluck(value any, path string) (found []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			found = append(found, pluck(item, path)...)
		}
	case map[string]any:
		key, rest, _ := strings.Cut(path, ".")
		return pluck(value[key], rest)
	case float64:
		return []string{strconv.FormatFloat(value, 'f', -1, 64)}
	case string, bool:
		return []string{fmt.Sprint(value)}
	}
	return found
}

func TestRealSwctlAgreesWithTheAPI(t *testing.T) {
	program := os.Getenv("SPOOR_TEST_SWCTL")
	if program == "" {
		t.Skip("SPOOR_TEST_SWCTL does not name SkyWalking's swctl")
	}
	t.Parallel()
	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_UI_PASSWORD=secret"))
	output, err := spoor.Command("demo", "--history-only").CombinedOutput()
	require.NoError(t, err, "%s", output)
	var raised struct{ Alarms []any }
	require.Eventually(t, func() bool { return spoor.TryJSON("/api/v1/alarms", &raised) && len(raised.Alarms) > 0 }, 2*harness.Patience, 200*time.Millisecond)

	// The range is one of minutes that have ended, so that nothing changes between two questions.
	past := time.Now().UTC().Truncate(time.Minute).Add(-2 * time.Minute)
	from := past.Add(-28 * time.Minute)
	minutes := []string{"--start", from.Format("2006-01-02 1504"), "--end", past.Add(-time.Minute).Format("2006-01-02 1504")}
	run := func(password, command string, arguments ...string) ([]byte, error) {
		login := []string{"--base-url", spoor.URL(harness.SkyWalkingHTTP, "/graphql"), "--grpc-addr", spoor.Address(harness.SkyWalkingGRPC), "--username", "admin", "--password", password}
		return exec.CommandContext(t.Context(), program, slices.Concat(login, strings.Fields(command), arguments)...).CombinedOutput()
	}
	swctl := func(command string, arguments ...string) (answer any) {
		t.Helper()
		output, err := run("secret", command, arguments...)
		require.NoError(t, err, "%s: %s", command, output)
		require.NoError(t, json.Unmarshal(output, &answer), "%s: %s", command, output)
		return answer
	}
	api := func(path string) (answer any) {
		t.Helper()
		spoor.GetJSON("/api/v1/"+strings.ReplaceAll(path, "RANGE", "from="+from.Format(time.RFC3339)+"&to="+past.Add(-1).Format(time.RFC3339Nano)), &answer)
		return answer
	}
	agree := func(want any, wantPath string, got any, gotPath string) {
		t.Helper()
		require.NotEmpty(t, pluck(want, wantPath), wantPath)
		assert.ElementsMatch(t, pluck(want, wantPath), pluck(got, gotPath))
	}
	output, err = run("wrong", "service ls")
	require.Error(t, err)
	assert.Contains(t, string(output), "the credentials are missing or wrong")

	agree(api("services"), "services.name", swctl("service layer GENERAL"), "name")
	assert.Subset(t, pluck(swctl("service ls"), "name"), []string{"checkout", "ledger-db:5432"})
	for _, service := range []string{"gateway", "warehouse::fulfilment", "backoffice"} { // one of each protocol
		of := append([]string{"--service-name", service}, minutes...)
		agree(api("services/"+service+"/instances"), "instances.name", swctl("instance ls", of...), "name")
		agree(api("services/"+service+"/endpoints?RANGE"), "endpoints.name", swctl("endpoint ls", of...), "name")
		slowest := api("requests?RANGE&sort=slowest&limit=15&service=" + service)
		listed := swctl("trace ls", of...)
		agree(slowest, "requests.endpoint", listed, "traces.endpointNames")
		agree(slowest, "requests.error", listed, "traces.isError")
		id := pluck(listed, "traces.traceIds")[0]
		whole := api("traces/" + id)
		assert.Equal(t, pluck(slowest, "requests.trace_id")[:1], pluck(whole, "trace_id"))
		assert.Equal(t, pluck(whole, "spans.name"), pluck(swctl("trace", id), "spans.endpointName"))
		agree(whole, "spans.service", swctl("tv2 ls --trace-id", id), "traces.spans.serviceCode")
		agree(api("topology?RANGE&service="+service), "nodes.name", swctl("dependency service", of...), "nodes.name")
		agree(api("metrics/service_percentile?RANGE&entity="+service), "series.points.value", swctl("metrics exec --expression service_percentile", of...), "results.values.value")
	}
	payments := append([]string{"--service-name", "payments"}, minutes...)
	agree(api("logs?RANGE&limit=15&service=payments"), "logs.body", swctl("logs ls", payments...), "logs.content")
	assert.Subset(t, pluck(api("alarms"), "alarms.entity"), pluck(swctl("alarm ls"), "msgs.name"))
	assert.GreaterOrEqual(t, len(pluck(swctl("alarm ls"), "msgs.name")), min(len(raised.Alarms), 15))
	agree(api("events?RANGE"), "events.message", swctl("event ls", minutes...), "events.message")

	drawn, global := api("topology?RANGE"), swctl("dependency global", minutes...)
	agree(drawn, "nodes.name", global, "nodes.name")
	assert.Len(t, pluck(global, "calls.id"), len(pluck(drawn, "edges.source")))
	assert.Subset(t, pluck(swctl("dependency instance --service-name checkout --dest-service-name payments"), "nodes.name"), []string{"checkout-1", "payments-1"})
	assert.Contains(t, pluck(swctl("dependency endpoint --service-name checkout --endpoint-name", "POST /orders"), "nodes.name"), "POST /charges")

	calls, total := pluck(api("metrics/service_cpm?RANGE&entity=payments"), "series.points.value"), 0
	var linear []string
	for _, point := range swctl("metrics linear --name service_cpm", payments...).(map[string]any) {
		linear = append(linear, pluck(point, "Value")...)
	}
	assert.ElementsMatch(t, calls, linear)
	for _, count := range calls {
		number, _ := strconv.Atoi(count)
		total += number
	}
	assert.EqualValues(t, total/len(calls), swctl("metrics single --name service_cpm", payments...))
	assert.Len(t, swctl("metrics multiple-linear --name service_percentile", payments...), 5)
	assert.Equal(t, pluck(api("overview?RANGE"), "services.name")[:2], pluck(swctl("metrics top --name service_cpm", append(minutes, "2")...), "name"))
	agree(api("slow-statements?RANGE&database=ledger-db:5432"), "statements.trace_id",
		swctl("records ls --name top_n_database_statement --service-id bGVkZ2VyLWRiOjU0MzI=.0", append(minutes, "20")...), "refId")

	tasks := api("profile-tasks")
	agree(tasks, "tasks.id", swctl("profiling trace list --service-name warehouse::fulfilment"), "id")
	task := pluck(tasks, "tasks.id")[0]
	segments := swctl("profiling trace segment-list --task-id", task)
	agree(api("profile-tasks/"+task), "requests.instance", segments, "instanceName")
	segment := pluck(segments, "spans.segmentId")[0]
	frames := swctl("profiling trace analysis --segment-ids", segment, "--time-ranges", pluck(segments, "spans.startTime")[0]+"-"+pluck(segments, "spans.endTime")[0])
	graph := api("profile-tasks/" + task + "/flamegraph?segment_id=" + segment)
	assert.Equal(t, pluck(graph, "children.name"), pluck(frames, "trees.elements.codeSignature")[:1])
	assert.Equal(t, pluck(graph, "children.total"), pluck(frames, "trees.elements.duration")[:1])
	made := swctl("profiling trace create --service-name warehouse::shipping --endpoint-name /ship --duration 1 --dump-period 10 --max-sampling-count 1")
	agree(api("profile-tasks?service=warehouse::shipping"), "tasks.id", made, "id")
}
