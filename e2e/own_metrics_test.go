package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

// releasedMetric is one that people's dashboards and alerts may name. It must not change.
type releasedMetric struct {
	name, kind string
	// labels are those of one of its series.
	labels string
	// unit is the suffix that a Prometheus reader adds unless it is told without_units.
	unit string
}

// releasedMetrics lacks only the encoding extension's, which TestKafkaTopicsOfSkyWalkingAgents holds.
var releasedMetrics = []releasedMetric{
	{"otelcol_alarm_calls", "counter", `outcome="paired"`, ""},
	{"otelcol_alarm_checked_minutes", "counter", "", ""},
	{"otelcol_alarm_delivery_attempts", "counter", `state="sent"`, ""},
	{"otelcol_alarm_events", "counter", `kind="firing"`, ""},
	{"otelcol_alarm_refused", "counter", `cause="rejected",protocol="metrics"`, ""},
	{"otelcol_alarm_spans", "counter", `outcome="counted"`, ""},
	{"otelcol_extension_admission_refused", "counter", `cause="too_many_requests",protocol="otlp"`, ""},
	{"otelcol_extension_token_refused", "counter", `cause="unauthenticated",protocol="any"`, ""},
	{"otelcol_normalize_repaired_spans", "counter", "", ""},
	{"otelcol_postgres_exporter_accepted", "counter", `protocol="otlp",signal="spans"`, ""},
	{"otelcol_postgres_exporter_refused", "counter", `cause="past_retention",protocol="otlp"`, ""},
	{"otelcol_postgres_failed_checks", "counter", "", ""},
	{"otelcol_postgres_size", "gauge", "", "_bytes"},
	{"otelcol_query_request_duration", "histogram", `route="/api/v1/alarms",status="200"`, "_seconds"},
	{"otelcol_skywalking_receiver_refused", "counter", `cause="unauthorized",protocol="skywalking"`, ""},
	{"otelcol_uav_receiver_refused", "counter", `cause="unauthenticated",protocol="uav"`, ""},
}

// lines are what the page of metrics has of m, without the values.
func (m releasedMetric) lines() []string {
	lines := []string{fmt.Sprintf("# TYPE %s %s", m.name, m.kind)}
	if m.kind != "histogram" {
		return append(lines, strings.TrimSuffix(m.name+"{"+m.labels+"}", "{}"))
	}
	for _, bound := range []string{"0.002", "0.01", "0.05", "0.2", "1", "5", "30", "+Inf"} {
		lines = append(lines, fmt.Sprintf("%s_bucket{%s,le=%q}", m.name, m.labels, bound))
	}
	return lines
}

func ownMetrics(spoor *harness.Spoor) string {
	_, page := harness.Do(http.MethodGet, spoor.URL(harness.OwnMetrics, "/metrics"), nil)
	return string(page)
}

// minutesComplaint is of a released name, which counts checks.
const minutesComplaint = `otelcol_alarm_checked_minutes: use base unit "seconds" instead of "minutes"`

// lintOwnMetrics gives what "promtool check metrics" would, of which docs/operations.md tells.
func lintOwnMetrics(t *testing.T, spoor *harness.Spoor) (complaints []string) {
	problems, err := promlint.New(strings.NewReader(ownMetrics(spoor))).Lint()
	require.NoError(t, err)
	for _, problem := range problems {
		complaints = append(complaints, strings.TrimSuffix(problem.Metric, "_total")+": "+problem.Text)
	}
	return complaints
}

func TestOwnMetricsAreAsReleased(t *testing.T) {
	t.Parallel()
	spoor := countEverything(t)
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		lines := strings.Split(regexp.MustCompile(`(?m) [\d.e+-]+$`).ReplaceAllString(ownMetrics(spoor), ""), "\n")
		for _, metric := range releasedMetrics {
			for _, line := range metric.lines() {
				assert.True(t, slices.Contains(lines, line), "missing: %s", line)
			}
		}
	}, harness.Patience, auditInterval)
	complaints := lintOwnMetrics(t, spoor)
	require.Equal(t, []string{minutesComplaint}, slices.DeleteFunc(complaints, func(complaint string) bool {
		return strings.HasSuffix(complaint, `counter metrics should have "_total" suffix`)
	}))
}

// The built-in configuration leaves units and the scope out, but a reader of one's own may show them.
func TestOwnMetricsKeepTheirUnitsAndScope(t *testing.T) {
	t.Parallel()
	spoor := countEverything(t, harness.Args("--set", `service.telemetry.metrics.readers=[{pull: {exporter: {prometheus: `+
		`{host: "${env:SPOOR_HOST}", port: 8888, without_type_suffix: false, without_units: false, without_scope_info: false}}}}]`))
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		page := ownMetrics(spoor)
		for _, metric := range releasedMetrics {
			series := regexp.MustCompile(`(?m)^` + metric.name + metric.unit + `(_total|_count)?\{.*otel_scope_name="github.com/spoor-apm/spoor"`)
			assert.True(t, series.MatchString(page), "missing: %s", series)
		}
	}, harness.Patience, auditInterval)
	require.Equal(t, []string{minutesComplaint}, lintOwnMetrics(t, spoor))
}

// countEverything starts Spoor and gives each of its metrics something to count, since one that has nothing is not shown.
func countEverything(t *testing.T, options ...harness.Option) *harness.Spoor {
	r := newAlarmRig(t)
	spoor := harness.Start(t, slices.Concat(r.options, options, []harness.Option{
		harness.Env("SPOOR_TOKEN=secret"), harness.Args("--set", "extensions.admission.memory_mib=64"),
	})...)
	r.fail("orders", spoor)
	r.await(spoor, "orders")

	// From here on the database rejects the minutes' metrics, and fails the health check.
	spoor.Psql(`ALTER TABLE spoor_data.minute_metrics ADD CHECK (level / 0 = 1) NOT VALID;
		ALTER TABLE spoor_data.health ADD CHECK (false) NOT VALID`)
	needsRepair := alarmtest.Incident("stock", time.Now())
	needsRepair.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0).SetEndTimestamp(0)
	spoor.SendTraces(needsRepair)
	spoor.PostOTLP("/v1/traces", encodeTraces(alarmtest.Incident("expired", time.Now().AddDate(0, -1, 0))))
	for _, url := range []string{spoor.URL(harness.OTLPHTTP, "/v1/traces"), spoor.URL(harness.SkyWalkingHTTP, "/v3/segments"), spoor.URL(harness.UAV, "/")} {
		status, _ := harness.Do(http.MethodPost, url, []byte("[]"), "Content-Type", "application/json")
		require.Equal(t, http.StatusUnauthorized, status, url)
	}
	overloadOnce(t, spoor)
	return spoor
}

// overloadOnce keeps an upload of more than the admission budget open until another request is refused.
func overloadOnce(t *testing.T, spoor *harness.Spoor) {
	rest, finish := io.Pipe()
	upload, err := http.NewRequest(http.MethodPost, spoor.URL(harness.OTLPHTTP, "/v1/traces"), io.MultiReader(bytes.NewReader(make([]byte, 5<<20)), rest))
	require.NoError(t, err)
	upload.Header = http.Header{"Content-Type": {"application/x-protobuf"}, "Authorization": {"Bearer secret"}}
	var uploading sync.WaitGroup
	defer uploading.Wait()
	defer finish.Close()
	uploading.Go(func() {
		if response, err := http.DefaultClient.Do(upload); assert.NoError(t, err) {
			assert.NoError(t, response.Body.Close())
		}
	})
	require.Eventually(t, func() bool {
		status, _ := spoor.PostOTLP("/v1/traces", nil)
		return status == http.StatusServiceUnavailable
	}, harness.Patience, auditInterval)
}
