package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/uavtest"
)

const formType = "application/x-www-form-urlencoded"

func loadOpenAPI(t *testing.T) *openapi3.T {
	description, err := openapi3.NewLoader().LoadFromFile(filepath.Join(harness.Root(t), "docs", "openapi.yaml"))
	require.NoError(t, err)
	return description
}

// forbidExtras makes a field that the description leaves out a mistake. Clients must not be as strict.
func forbidExtras(ref *openapi3.SchemaRef) {
	if ref == nil || ref.Value.AdditionalProperties.Has != nil && !*ref.Value.AdditionalProperties.Has {
		return // a schema may hold itself
	}
	schema := ref.Value
	if len(schema.Properties) > 0 {
		schema.AdditionalProperties.Has = new(false)
	}
	for _, property := range schema.Properties {
		forbidExtras(property)
	}
	forbidExtras(schema.Items)
	forbidExtras(schema.AdditionalProperties.Schema)
}

// describedPassword is sent always. A Spoor that has no login ignores it.
const describedPassword = "secret"

// describedAPI calls operations by their id, and holds each answer to its schema.
type describedAPI struct {
	t           *testing.T
	spoor       *harness.Spoor
	description *openapi3.T
	answered    map[string]bool
}

// call takes parameters as name, value, name, value. The name "body" is the request's JSON.
func (d describedAPI) call(id string, status int, parameters ...string) map[string]any {
	d.t.Helper()
	for path, item := range d.description.Paths.Map() {
		for method, operation := range item.Operations() {
			if operation.OperationID != id {
				continue
			}
			query, body, contentType := url.Values{}, "", "application/json"
			if operation.RequestBody != nil && operation.RequestBody.Value.Content.Get(formType) != nil {
				contentType = formType
			}
			for i := 0; i < len(parameters); i += 2 {
				switch name, value := parameters[i], parameters[i+1]; {
				case name == "body":
					body = value
				case contentType == formType:
					body += url.Values{name: {value}}.Encode() + "&"
				case operation.Parameters.GetByInAndName("query", name) != nil:
					query.Set(name, value)
				default:
					require.Contains(d.t, path, "{"+name+"}", "%s has no such parameter", id)
					path = strings.Replace(path, "{"+name+"}", url.PathEscape(value), 1)
				}
			}
			got, content := harness.Do(method, d.spoor.URL(harness.UI, path+"?"+query.Encode()), []byte(body), "Accept", "application/json, text/event-stream", "Content-Type", contentType,
				"Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("admin:"+describedPassword)))
			require.Equal(d.t, status, got, "%s: %.500s", id, content)
			response := operation.Responses.Default()
			if status == http.StatusOK {
				response, d.answered[id] = operation.Responses.Status(status), true
			}
			if response.Value.Content.Get("application/json") == nil {
				return map[string]any{"file": content}
			}
			var answer map[string]any
			require.NoError(d.t, json.Unmarshal(content, &answer), id)
			schema := response.Value.Content.Get("application/json").Schema
			forbidExtras(schema)
			brief := openapi3.SetSchemaErrorMessageCustomizer(func(e *openapi3.SchemaError) string { return strings.Join(e.JSONPointer(), ".") + ": " + e.Reason })
			assert.NoError(d.t, schema.Value.VisitJSON(answer, brief), id)
			return answer
		}
	}
	require.FailNow(d.t, "no such operation", id)
	return nil
}

// first requires a list that is not empty, so that the schema of its items has been tried.
func (d describedAPI) first(id, list string, parameters ...string) map[string]any {
	d.t.Helper()
	items, _ := d.call(id, http.StatusOK, parameters...)[list].([]any)
	require.NotEmpty(d.t, items, "%s of %s %q", list, id, parameters)
	item, _ := items[0].(map[string]any)
	return item
}

func TestAnswersFitOpenAPI(t *testing.T) {
	t.Parallel()
	database := pgtest.NewDatabase(t)
	spoor := harness.Start(t, withoutRace, harness.Database(database), harness.Env("SPOOR_UAV_NETWORKS=127.0.0.0/8"))
	output, err := spoor.Command("demo", "--history-only").CombinedOutput()
	require.NoError(t, err, "%s", output)
	var raised struct{ Alarms []struct{ ID string } }
	require.Eventually(t, func() bool { return spoor.TryJSON("/api/v1/alarms", &raised) && len(raised.Alarms) > 0 }, 2*harness.Patience, 200*time.Millisecond)
	d := describedAPI{t, spoor, loadOpenAPI(t), map[string]bool{}}
	const ok = http.StatusOK

	d.call("health", ok)
	assert.NotEmpty(t, d.call("graphql", ok, "environment", "-", "body", `{"query": "{ listServices { name } }"}`)["data"])
	assert.NotEmpty(t, d.call("graphql", http.StatusBadRequest, "body", `{"query": "{"}`)["errors"])
	d.first("status", "accepted")
	d.first("listFields", "fields")
	d.first("listServices", "services")
	d.first("overview", "services")
	d.first("topology", "edges")
	service := d.first("listSlowStatements", "statements")["service"].(string)
	for id, list := range map[string]string{"listInstances": "instances", "listEndpoints": "endpoints", "listInstanceStats": "instances", "listDatabases": "databases"} {
		d.first(id, list, "name", service)
	}
	for _, query := range []string{"error=true", "uav.span_id=*", "skywalking.segment_id=*"} {
		request := d.first("listRequests", "requests", "preset", "s100in1hr", "q", query)
		trace := request["trace_id"].(string)
		d.first("getTrace", "spans", "id", trace)
		d.first("getOutline", "strings", "id", trace)
		d.call("getSpan", ok, "id", trace, "span_id", request["span_id"].(string))
		d.first("findInTrace", "span_ids", "id", trace, "q", request["service"].(string))
		d.first("downloadTrace", "resourceSpans", "id", trace)
		d.first("jaegerTrace", "data", "id", trace)
		d.call("jaegerV3Trace", ok, "id", trace)
	}
	d.first("aggregate", "groups", "by", "service,state", "step", "auto")
	d.first("heatmap", "columns")
	d.first("facets", "facets")
	d.first("compare", "differences", "selection", "duration>1s")
	d.first("listErrors", "errors")
	d.first("listStatements", "statements")
	assert.Equal(t, "payments", d.first("explain", "causes", "from", time.Now().Add(-22*time.Minute).Format(time.RFC3339))["service"])
	d.first("listMetrics", "metrics")
	d.first("getMetric", "series", "name", "service_percentile")
	d.first("getMeter", "series", "name", d.first("listMeters", "meters")["name"].(string))
	d.first("getMetric", "series", "name", "endpoint_percentile", "by", "service")
	d.first("getMeter", "series", "name", "db.client.connection.wait_time", "value", "p99", "by", "service")
	d.first("logsAround", "logs", "cursor", d.first("listLogs", "logs", "search", "statement timeout")["cursor"].(string))
	d.first("summarizeLogs", "patterns")
	d.first("listEvents", "events")

	task := d.first("listProfileTasks", "tasks")
	profiled := task["id"].(string)
	d.first("listProfilers", "profilers", "name", task["service"].(string))
	d.first("listProfiledSpans", "spans", "id", d.first("getProfileTask", "requests", "id", profiled)["trace_id"].(string))
	d.first("getFlameGraph", "children", "id", profiled)
	require.NotEmpty(t, d.call("downloadProfile", ok, "id", profiled)["file"])
	d.call("addProfileTask", ok, "body", fmt.Sprintf(`{"kind":"async-profiler","service":%q}`, task["service"]))

	uavtest.ReplayControl(t, spoor.Host)
	d.call("setUavProbe", ok, "body", fmt.Sprintf(`{"address":"%s/shop","agent":"10101","light":true}`, spoor.Address(8080)))
	d.call("getUavProbe", ok, "address", spoor.Address(8080))
	d.first("listUavProbes", "probes")
	d.call("forgetUavProbe", ok, "address", spoor.Address(8080))

	mute := func() string { return d.call("addMute", ok, "body", `{"until":"1h"}`)["id"].(string) }
	mute()
	d.first("removeMute", "mutes", "id", mute())
	d.first("removeMuteByQuery", "mutes", "id", mute())
	d.first("listMutes", "mutes")
	d.first("listAlarms", "alarms")
	d.first("getAlarm", "values", "id", raised.Alarms[0].ID)
	d.first("getIncident", "alarms", "id", d.first("listIncidents", "incidents")["id"].(string))
	d.first("listRuleMetrics", "metrics")
	d.first("getRules", "rules")
	d.first("backtestRules", "results", "body", "{}")
	d.first("validateRules", "errors", "body", `{"text":"rules: ["}`)
	d.first("putRules", "hooks", "body", rulesBody(t, spoor.URL(harness.UI, "/healthz")))
	d.call("testHook", ok, "body", `{"hook":"webhook.default"}`)
	d.call("deleteRules", ok)

	kept := d.first("listRequests", "requests")["trace_id"].(string)
	d.first("keepTrace", "holds", "id", kept, "body", `{"note":"why"}`)
	d.first("listHolds", "holds", "id", kept)
	d.call("releaseTrace", ok, "id", kept)
	const file = `[{"traceId":"a1","id":"1","timestamp":1}, 7]`
	imported := d.call("beginImport", ok, "size", fmt.Sprint(len(file)), "body", file[:9])["id"].(string)
	for state := (map[string]any{"received": 9.0}); state["done"] != true; {
		offset := int(state["received"].(float64))
		state = d.call("resumeImport", ok, "id", imported, "offset", fmt.Sprint(offset), "body", file[offset:])
	}
	d.first("getImport", "problems", "id", imported)
	d.first("listImports", "imports")
	d.first("listKeptTraces", "traces", "import", imported)
	d.call("removeImport", ok, "id", imported)

	d.call("getCaller", ok)
	d.first("listChanges", "changes")
	d.call("addToken", http.StatusConflict, "body", `{"name":"grafana"}`)
	guarded := d
	guarded.spoor = harness.Start(t, withoutRace, harness.Database(database), harness.Env("SPOOR_UI_PASSWORD="+describedPassword))
	guarded.call("addToken", ok, "body", `{"name":"grafana"}`)
	guarded.call("addToken", ok, "body", `{"name":"deploy","role":"admin","expires":"1h"}`)
	d.first("revokeToken", "tokens", "name", "deploy")
	d.first("listTokens", "tokens")

	assert.Contains(t, d.call("mcp", ok, "body", `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`), "result")

	d.first("jaegerServices", "data")
	d.first("jaegerOperationNames", "data", "name", service)
	d.first("jaegerOperations", "data", "service", service)
	d.first("jaegerSearch", "data", "tags", `{"error":"true"}`, "limit", "5")
	d.first("jaegerV3Services", "services")
	d.first("jaegerV3Operations", "operations", "service", service)
	d.first("jaegerDependencies", "data")
	lastHour := []string{"query.startTimeMin", time.Now().Add(-time.Hour).Format(time.RFC3339), "query.startTimeMax", time.Now().Format(time.RFC3339)}
	d.call("jaegerV3Search", ok, lastHour...)
	d.first("jaegerV3Summaries", "summaries", lastHour...)

	for id, parameters := range map[string][]string{
		"prometheusQuery": {"query", "service_cpm"}, "prometheusSeries": {"match[]", "service_cpm"}, "prometheusLabels": nil,
		"prometheusQueryRange": {"query", "service_cpm", "start", lastHour[1], "end", lastHour[3], "step", "60"},
	} {
		d.call(id, ok, parameters...)
		d.call(id+"ByForm", ok, parameters...)
	}
	d.first("prometheusLabelValues", "data", "name", "service")
	d.call("prometheusMetadata", ok)
	d.call("prometheusBuildInfo", ok)

	d.call("prometheusQuery", http.StatusBadRequest, "query", "sum(")
	d.call("listRequests", http.StatusBadRequest, "q", `url="`)
	d.call("getTrace", http.StatusNotFound, "id", "ff")
	d.call("putRules", http.StatusBadRequest, "body", `{"text":"rules: ["}`)
	d.call("jaegerTrace", http.StatusNotFound, "id", "ff")
	d.call("jaegerV3Search", http.StatusBadRequest)

	for _, item := range d.description.Paths.Map() {
		for _, operation := range item.Operations() {
			assert.True(t, d.answered[operation.OperationID], "%s was not tried", operation.OperationID)
		}
	}
}
