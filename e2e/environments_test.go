package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// ordersIn is an incident of "orders" whose resource has further attributes, given as key=value. Its ids depend on them.
func ordersIn(start time.Time, attributes ...string) ptrace.Traces {
	traces := alarmtest.Incident(fmt.Sprint(attributes), start)
	for _, attribute := range append(attributes, model.AttrService+"=orders") {
		key, value, _ := strings.Cut(attribute, "=")
		traces.ResourceSpans().At(0).Resource().Attributes().PutStr(key, value)
	}
	return traces
}

func TestStagingRaisesItsOwnAlarm(t *testing.T) {
	t.Parallel()
	r := newAlarmRig(t)
	spoor := harness.Start(t, r.options...)
	for _, start := range []time.Time{r.closed.Add(-time.Minute), r.closed} {
		// Its failed requests are the latest, but production has too few for an alarm.
		production := ordersIn(start.Add(20*time.Second), "deployment.environment.name=production", "service.namespace=shop")
		for i, span := range production.ResourceSpans().At(0).ScopeSpans().At(0).Spans().All() {
			if i > 0 {
				span.Status().SetCode(ptrace.StatusCodeOk)
			}
		}
		spoor.SendTraces(production)
		spoor.SendTraces(ordersIn(start, "deployment.environment=staging", "service.namespace=shop"))
	}
	r.await(spoor, "orders")

	told := r.web.Alarms()[0]
	assert.Equal(t, []any{"shop", "staging"}, []any{told["group"], told["environment"]})
	assert.Contains(t, r.mail.Mails()[0].Body, "[shop, staging] ")
	require.NotEmpty(t, told["examples"])
	for _, example := range told["examples"].([]any) {
		assert.Equal(t, "staging", spoor.Psql(fmt.Sprintf(`SELECT DISTINCT environment FROM spoor.spans WHERE trace_id = '%s'`, example.(map[string]any)["traceId"])))
	}
	assert.Equal(t, "orders|shop|staging", spoor.Psql(`SELECT entity, service_group, environment FROM spoor.alarms`))
	for filter, want := range map[string][]string{
		"service=orders": {"shop | staging"}, "group=shop&environment=staging": {"shop | staging"}, "environment=production": nil, "environment=-": nil,
	} {
		assert.Equal(t, want, rowsOf(spoor, "/api/v1/alarms?"+filter, "alarms", "group", "environment"), filter)
	}
}

func TestEverySignalIsFilteredByEnvironment(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	report := func(service, environment string) {
		resource := fmt.Sprintf(`"resource": {"attributes": [{"key": "service.name", "value": {"stringValue": %q}}, {"key": "host.name", "value": {"stringValue": "h"}},
			{"key": "deployment.environment", "value": {"stringValue": %q}}]}`, service, environment)
		for route, body := range map[string]string{
			"/v1/logs":    `{"resourceLogs": [{%s, "scopeLogs": [{"logRecords": [{"body": {"stringValue": "in %s"}}]}]}]}`,
			"/v1/metrics": `{"resourceMetrics": [{%s, "scopeMetrics": [{"metrics": [{"name": "in_%s", "gauge": {"dataPoints": [{"asInt": 1}]}}]}]}]}`,
		} {
			status, answer := harness.Do(http.MethodPost, spoor.URL(harness.OTLPHTTP, route), fmt.Appendf(nil, body, resource, environment), "Content-Type", "application/json")
			require.Equal(t, http.StatusOK, status, "%s", answer)
		}
	}
	start := time.Now().Add(-time.Minute)
	spoor.SendTraces(ordersIn(start, "deployment.environment.name=prod", "service.instance.id=p"))
	spoor.SendTraces(ordersIn(start, "deployment.environment=test", "service.namespace=shop", "service.instance.id=t"))
	report("orders", "prod")
	report("orders", "")
	report("backup", "test")
	spoor.Restart() // which flushes the metrics

	check := func(path, list, field string, want ...string) {
		assert.Equal(t, want, rowsOf(spoor, "/api/v1/"+path, list, strings.Fields(field)...), path)
	}
	check("services", "services", "name instances identities",
		"backup | 1 | [map[environment:test group:]]", "orders | 2 | [map[environment:prod group:] map[environment:test group:shop]]")
	check("services?environment=prod", "services", "name instances", "orders | 1")
	check("services/orders/instances?group=shop", "instances", "name", "t")
	check("services/orders/instances?group=-", "instances", "name", "p")
	check("requests?preset=L100&limit=1&environment=test", "requests", "instance", "t")
	check("requests?preset=L100&limit=1&group=-", "requests", "instance", "p")
	check("requests?preset=L100&environment=-", "requests", "instance")
	check("logs?environment=prod", "logs", "body", "in prod")
	check("logs?environment=-", "logs", "body", "in ")
	check("logs?group=shop", "logs", "body")
	check("meters?service=orders", "meters", "name", "in_", "in_prod")
	check("meters?environment=test", "meters", "name", "in_test")
	check("meters/in_prod?environment=prod", "series", "environment", "prod")
	check("topology?environment=-", "nodes", "id")
	var page struct{ Total int }
	spoor.GetJSON("/api/v1/requests?preset=L100&limit=1&environment=prod", &page)
	assert.Equal(t, 10, page.Total)

	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs", `{"resourceLogs": [{%s, "scopeLogs": [{"logRecords": [{"body": {"stringValue": "a"}}]}]}]}`, resourceOf("only-logs"))
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/metrics",
		`{"resourceMetrics": [{%s, "scopeMetrics": [{"metrics": [{"name": "a", "gauge": {"dataPoints": [{"asInt": 1}]}}]}]}]}`, resourceOf("only-metrics"))
	check("services", "services", "name", "backup", "only-logs", "only-metrics", "orders")
}

func TestAChangeOfVersionIsOneEvent(t *testing.T) {
	t.Parallel()
	database := harness.Database(pgtest.NewDatabase(t))
	a, b := harness.Start(t, database), harness.Start(t, database)
	send := func(to *harness.Spoor, minutesAgo int, environment, version, pod string) {
		to.SendTraces(ordersIn(time.Now().Add(-time.Duration(minutesAgo)*time.Minute),
			"deployment.environment.name="+environment, "service.version="+version, "service.instance.id="+pod))
	}
	send(a, 30, "prod", "1.0", "a")
	send(b, 30, "prod", "1.0", "b")
	send(a, 25, "", "1.1", "elsewhere")
	a.Restart()
	send(a, 20, "prod", "1.1", "c")
	send(b, 19, "prod", "1.0", "b")
	send(b, 18, "prod", "1.1", "d")
	send(a, 5, "prod", "1.0", "e")
	send(b, 4, "prod", "1.1", "d")
	send(b, 3, "prod", "1.0", "f")
	assert.Equal(t, []string{"Deployment | prod | Rolled back from 1.1 to 1.0", "Deployment | prod | Version 1.1 replaced 1.0"},
		rowsOf(a, "/api/v1/events?service=orders", "events", "name", "environment", "message"))
	assert.Empty(t, rowsOf(a, "/api/v1/events?environment=-", "events", "name"))
}
