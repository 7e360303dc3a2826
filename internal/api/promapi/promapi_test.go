package promapi

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

func (r *rig) send(method, path, contentType, body string) (int, string) {
	request := httptest.NewRequest(method, "/prometheus/api/v1/"+path, strings.NewReader(body))
	request.Header.Set(fiber.HeaderContentType, contentType)
	response, err := r.v1.App.Test(request, -1)
	require.NoError(r.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	require.NoError(r.t, err)
	return response.StatusCode, string(content)
}

func TestEnvelopes(t *testing.T) {
	r := newRig(t)
	for path, want := range map[string]string{
		"query?query=1%2B1&time=4":                               `{"resultType": "scalar", "result": [4, "2"]}`, // Grafana's health check
		"query?query=absent_metric":                              `{"resultType": "vector", "result": []}`,
		"query?query=vector(0/0)&time=1970-01-01T01:00:01+01:00": `{"resultType": "vector", "result": [{"metric": {}, "value": [1, "NaN"]}]}`,
		"query?query='a'&time=1.5":                               `{"resultType": "string", "result": [1.5, "a"]}`,
		"query_range?query=none&start=0&end=60&step=1m":          `{"resultType": "matrix", "result": []}`,
		"query_range?query=time()&start=1&end=2&step=1":          `{"resultType": "matrix", "result": [{"metric": {}, "values": [[1, "1"], [2, "2"]]}]}`,
		"series?match[]=none&start=-1e18&end=1e18":               `[]`,
		"labels":               `[]`,
		"label/service/values": `[]`,
		"metadata?metric=none": `{}`,
	} {
		_, got := r.send(http.MethodGet, path, "", "")
		assert.JSONEq(t, `{"status": "success", "data": `+want+`}`, got, path)
	}

	info, err := r.Buildinfo(t.Context())
	require.NoError(t, err)
	var major, minor, patch int
	_, err = fmt.Sscanf(info.Version, "%d.%d.%d", &major, &minor, &patch)
	require.NoError(t, err)
	modules, err := os.ReadFile("../../../go.mod")
	require.NoError(t, err)
	assert.Contains(t, string(modules), fmt.Sprintf("github.com/prometheus/prometheus v0.%d%02d.%d\n", major, minor, patch), "engineVersion")
}

func TestRefusals(t *testing.T) {
	r := newRig(t)
	r.requests("a", ago(1), 1)
	r.requests("b", ago(1), 1)
	r.flush()
	refused := func(path, contentType, body string, status int, errorType, cause string) {
		t.Helper()
		got, content := r.send(http.MethodPost, path, contentType, body)
		var answer envelope
		require.NoError(t, json.Unmarshal([]byte(content), &answer))
		assert.Equal(t, []any{status, "error", errorType}, []any{got, answer.Status, answer.ErrorType}, "%.100s: %.200s", body, content)
		assert.Contains(t, answer.Error, cause)
	}
	bad := func(path, form, cause string) {
		t.Helper()
		refused(path, fiber.MIMEApplicationForm, form, http.StatusBadRequest, "bad_data", cause)
	}
	failed := func(query, cause string) {
		t.Helper()
		refused("query", fiber.MIMEApplicationForm, "query="+url.QueryEscape(query), http.StatusUnprocessableEntity, "execution", cause)
	}
	bad("query", "", "no expression")
	bad("query", "query=sum(", "1:5")
	bad("query", "query=1&time=NaN", "time:")
	bad("query", "query=1&limit=ten", "limit:")
	bad("query", "query="+strings.Repeat("(", maxQueryBytes+1), "longer than")
	bad("query", "query=a"+strings.Repeat("*a", maxSelectors), "selectors")
	bad("query_range", "query=1&start=0&end=60", "step: it is required")
	bad("query_range", "query=1&start=0&end=60&step=0", "step:")
	bad("query_range", "query=1&start=60&end=0&step=1", "before start")
	bad("query_range", "query=1&start=0&end=11001&step=1", "11000 steps")
	bad("query_range", "query=a[5m]&start=0&end=1&step=1", "range vector")
	bad("series", "", "match[]")
	bad("labels", "match[]=sum(a)", "match[]")
	failed("service_cpm * on (layer) service_sla", "duplicate series")
	refused("query", fiber.MIMEApplicationJSON, `{"query": "1"}`, http.StatusUnsupportedMediaType, "bad_data", "x-www-form-urlencoded")
	refused("rules", "", "", http.StatusNotFound, "not_found", "no route")
	refused("query", fiber.MIMEApplicationForm, "timeout=1ms&query=max_over_time(vector(1)[30d:1s])", http.StatusServiceUnavailable, "timeout", "out of time")
	r.memory.Resize(1 << 20)
	failed("max_over_time(vector(1)[1y:1s])", "SPOOR_MEMORY_MIB")
}

func TestLimitsOnSeriesAndSamples(t *testing.T) {
	one := &series{}
	one.add(noon, 1)
	_, err := (&querier{series: maxSeries - 1, samples: maxSamples - 1}).keep(t.Context(), nil, one)
	require.NoError(t, err)
	_, err = (&querier{series: maxSeries}).keep(t.Context(), nil, one)
	require.ErrorContains(t, err, "series")
	_, err = (&querier{samples: maxSamples}).keep(t.Context(), nil, one)
	require.ErrorContains(t, err, "samples")
}

func TestASeriesLongerThanAChunk(t *testing.T) {
	long := &series{labels: labels.EmptyLabels()}
	for i := range 70_000 {
		long.add(ago(-i), float64(i))
	}
	samples := long.Iterator(nil)
	require.Equal(t, chunkenc.ValFloat, samples.Seek(ago(-69_999).UnixMilli()))
	_, last := samples.At()
	assert.Equal(t, 69_999.0, last)
}

func TestLists(t *testing.T) {
	r := newRig(t)
	r.requests("orders/shop", ago(1), 1)
	r.requests("gone", ago(100), 1)
	r.requests("ancient", ago(60*24*60), 1)
	r.flush()
	r.reportSummary()
	r.report("a", 1, "wait", "s", func(m pmetric.Metric) {
		point := m.SetEmptyHistogram().DataPoints().AppendEmpty()
		point.SetTimestamp(stamp(1))
		point.ExplicitBounds().FromRaw([]float64{0.5, 1})
		point.BucketCounts().FromRaw([]uint64{0, 0, 0})
	})
	values := func(name string, from time.Time, match ...string) string {
		got, _, err := r.LabelValues(t.Context(), name, match, from, time.Time{})
		require.NoError(t, err)
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(got), "[]"), " ", ", ")
	}
	assert.Equal(t, "orders", values("service", ago(60), "service_cpm"))
	assert.Equal(t, "gone, orders", values("service", ago(24*60), "service_cpm"))
	assert.Equal(t, "User, ancient, gone, orders, shop", values("service", time.Time{}))
	assert.Equal(t, "/pay", values("endpoint", ago(60), `endpoint_cpm{service=~"orders|other"}`))
	assert.Equal(t, "50, 75, 90, 95, 99", values("p", ago(60)))
	assert.Equal(t, "+Inf, 0.5, 1", values("le", ago(60)))
	assert.Equal(t, "0.99", values("quantile", ago(60)))
	assert.Equal(t, "wait_seconds_bucket", values("__name__", ago(60), `{le="1"}`))
	assert.Subset(t, strings.Split(values("__name__", ago(60)), ", "), []string{"service_cpm", "slow", "wait_seconds_count", "gc_pause_milliseconds"})

	names, _, err := r.LabelNames(t.Context(), []string{"wait_seconds_bucket", "endpoint_percentile"}, ago(60), noon)
	require.NoError(t, err)
	assert.Equal(t, "__name__, endpoint, group, instance, job, layer, le, p, service", fmt.Sprint(names))

	sets, warnings, err := r.Series(t.Context(), []string{`service_cpm{service="orders"}`, "service_cpm"}, ago(120), noon, promv1.WithLimit(1))
	require.NoError(t, err)
	assert.Equal(t, []model.LabelSet{{"__name__": "service_cpm", "group": "shop", "layer": "GENERAL", "service": "orders"}}, sets)
	assert.Equal(t, promv1.Warnings{errTruncated.Error()}, warnings)

	described, err := r.Metadata(t.Context(), "", "")
	require.NoError(t, err)
	assert.Equal(t, []promv1.Metadata{{Type: "histogram", Help: "Reported as wait.", Unit: "s"}}, described["wait_seconds"])
	assert.Equal(t, promv1.MetricTypeGauge, described["service_resp_time"][0].Type)

	for query, advice := range map[string]string{
		`service_cpm{layer='GENERAL', top_n='10'}`: "topk", `service_percentile{p='50,99'}`: `p=~"50|99"`, `endpoint_traffic{service='orders'}`: "endpoint_cpm",
	} {
		_, warnings, err := r.Query(t.Context(), query, noon)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(warnings, ""), advice)
	}
}
