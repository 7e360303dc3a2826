package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"testing"
	"time"

	prommodel "github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

// figures are the values of a metric by "minute/rank", the minute in Unix seconds.
type figures map[string]float64

func (f figures) note(at time.Time, rank string, value float64) {
	f[fmt.Sprint(at.Unix(), "/", rank)] = value
}

func TestEveryAPIFindsTheSameFigures(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_UI_PASSWORD=secret", "SPOOR_TOKEN=agents", "SPOOR_GRAPHQL_TIMEZONE=+0800"))
	first, zone := time.Now().Truncate(time.Minute).Add(-10*time.Minute), time.FixedZone("", 8*3600)
	last := first.Add(4 * time.Minute)
	random, traces, sent := rand.New(rand.NewPCG(5, 6)), ptrace.NewTraces(), map[string]figures{"prod": {}, "staging": {}, "": {}}
	for i := range 400 {
		environment, minute := []string{"prod", "staging"}[random.IntN(2)], first.Add(time.Duration([]int{0, 1, 3, 4}[random.IntN(4)])*time.Minute)
		resource := traces.ResourceSpans().AppendEmpty()
		require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{"service.name": "orders", "service.namespace": "shop", "deployment.environment.name": environment}))
		span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		span.SetTraceID(spantest.TraceID(i))
		span.SetSpanID(pcommon.SpanID{1})
		span.SetName("/pay")
		span.SetKind(ptrace.SpanKindServer)
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(minute.Add(time.Duration(random.IntN(50)) * time.Second)))
		span.SetEndTimestamp(span.StartTimestamp() + pcommon.Timestamp(1e6+random.IntN(90e6)))
		if random.IntN(5) == 0 {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
		for _, covering := range []string{environment, ""} {
			sent[covering][fmt.Sprint(minute.Unix(), "/")]++
		}
	}
	spoor.SendTraces(traces)

	fromAPI := func(metric, environment string) figures {
		var answer struct {
			Series []struct {
				Labels struct{ P string }
				Points []metrics.Point
			}
		}
		spoor.TryJSON("/api/v1/metrics/"+metric+"?service=orders&environment="+environment, &answer)
		found := figures{}
		for _, series := range answer.Series {
			for _, point := range series.Points {
				found.note(point.Time, series.Labels.P, point.Value)
			}
		}
		return found
	}
	post := func(user string, port int, path, query string) (status int, answer []byte) {
		body, err := json.Marshal(map[string]string{"query": query})
		require.NoError(t, err)
		return harness.Do(http.MethodPost, "http://"+user+"@"+spoor.Address(port)+path, body, "Content-Type", "application/json")
	}
	fromGraphQL := func(port int, metric, environment string) figures {
		const layout = "2006-01-02 1504"
		_, content := post("admin:secret", port, "/graphql?environment="+environment, fmt.Sprintf(`{ line: execExpression(expression: %q, entity: {serviceName: "orders", endpointName: "/pay"},
			duration: {start: %q, end: %q, step: MINUTE}) { results { metric { labels { value } } values { id value } } } }`, metric, first.In(zone).Format(layout), last.In(zone).Format(layout)))
		var answer struct {
			Data map[string]struct {
				Results []struct {
					Metric struct{ Labels [1]struct{ Value string } }
					Values []struct {
						ID    int64    `json:",string"`
						Value *float64 `json:",string"`
					}
				}
			}
		}
		require.NoError(t, json.Unmarshal(content, &answer), "%s", content)
		found := figures{}
		for _, result := range answer.Data["line"].Results {
			for _, point := range result.Values {
				if point.Value != nil {
					found.note(time.UnixMilli(point.ID), result.Metric.Labels[0].Value, *point.Value)
				}
			}
		}
		return found
	}
	fromPromQL := func(query string) figures {
		var answer struct {
			Data struct{ Result prommodel.Matrix }
		}
		spoor.GetJSON("/prometheus/api/v1/query_range?"+url.Values{"query": {query}, "start": {fmt.Sprint(first.Unix())}, "end": {fmt.Sprint(last.Unix())}, "step": {"60"}}.Encode(), &answer)
		found := figures{}
		for _, series := range answer.Data.Result {
			for _, point := range series.Values {
				found.note(point.Timestamp.Time(), string(series.Metric["p"]), float64(point.Value))
			}
		}
		return found
	}
	fromSQL := func(view, condition string) (found figures) {
		rows := spoor.Psql(`SELECT json_object_agg(concat(extract(epoch FROM time)::bigint, '/', percentile), value) FROM spoor.` + view + ` WHERE service = 'orders' AND ` + condition)
		require.NoError(t, json.Unmarshal([]byte(rows), &found), rows)
		return found
	}

	require.Eventually(t, func() bool { return maps.Equal(sent[""], fromAPI("service_cpm", "")) }, harness.Patience, 100*time.Millisecond)
	assert.Equal(t, sent["staging"], fromAPI("service_cpm", "staging"))
	assert.Equal(t, sent[""], fromPromQL(`sum(service_cpm{service="orders"})`))
	for _, metric := range []string{"service_cpm", "service_resp_time", "service_sla", "service_apdex", "endpoint_percentile"} {
		apart, together := fromAPI(metric, "staging"), fromAPI(metric, "")
		require.GreaterOrEqual(t, len(apart), 4, metric)
		assert.Equal(t, apart, fromGraphQL(harness.UI, metric, "staging"), metric)
		assert.Equal(t, apart, fromPromQL(metric+`{service="orders", group="shop", environment="staging"}`), metric)
		assert.Equal(t, apart, fromSQL("metrics_by_environment", "environment = 'staging' AND name = '"+metric+"'"), metric)
		assert.Equal(t, together, fromGraphQL(harness.SkyWalkingHTTP, metric, ""), metric)
		assert.Equal(t, together, fromSQL("metrics", "name = '"+metric+"'"), metric)
	}

	// The senders' token reads nothing, and a health check needs none.
	status, answer := post("admin:agents", harness.SkyWalkingHTTP, "/graphql", "{ checkHealth { score } listServices { name } }")
	assert.Regexp(t, `^401 {"errors"`, fmt.Sprintf("%d %s", status, answer))
	status, answer = post("", harness.SkyWalkingHTTP, "/graphql", "{ checkHealth { score } }")
	assert.Regexp(t, `^200 .*"score":0`, fmt.Sprintf("%d %s", status, answer))
}
