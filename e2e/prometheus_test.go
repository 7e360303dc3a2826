package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	promclient "github.com/prometheus/client_golang/api"
	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

func TestPrometheusOnTheDemo(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_UI_PASSWORD=secret"))
	output, err := spoor.Command("demo", "--history-only").CombinedOutput()
	require.NoError(t, err, "%s", output)
	// The demo has no environments.
	staged := ptrace.NewTraces()
	resource := staged.ResourceSpans().AppendEmpty()
	require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{"service.name": "payments", "deployment.environment.name": "staging"}))
	span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	span.SetTraceID(pcommon.TraceID{1})
	span.SetSpanID(pcommon.SpanID{1})
	span.SetKind(ptrace.SpanKindServer)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(time.Now().Add(-5 * time.Minute)))
	span.SetEndTimestamp(span.StartTimestamp())
	spoor.SendTraces(staged)
	address := "http://admin:secret@" + spoor.Address(harness.UI) + "/prometheus"
	client, err := promclient.NewClient(promclient.Config{Address: address})
	require.NoError(t, err)
	prometheus, now := promv1.NewAPI(client), time.Now()
	// finds waits, since metrics are written a moment after their spans.
	finds := func(t *testing.T, query string, ask func() (any, promv1.Warnings, error)) {
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			found, warnings, err := ask()
			assert.NoError(c, err)
			assert.Empty(c, warnings)
			assert.NotEmpty(c, found)
		}, harness.Patience, 200*time.Millisecond, query)
	}

	t.Run("dashboard", func(t *testing.T) {
		var dashboard struct {
			Templating struct {
				List []struct{ Name, Type, Query string }
			}
			Panels []struct {
				Type, Title string
				Targets     []struct {
					Expr    string
					Instant bool
				}
			}
		}
		content, err := os.ReadFile(filepath.Join(harness.Root(t), "packaging", "grafana", "services.json"))
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(content, &dashboard))
		require.NotEmpty(t, dashboard.Panels)
		for _, length := range []time.Duration{time.Hour, 30 * 24 * time.Hour} {
			within := promv1.Range{Start: now.Add(-length), End: now, Step: max(time.Minute, length/1440)}
			within.Start = within.Start.Truncate(within.Step)
			fill := strings.NewReplacer("$environment", ".*", "$group", ".*", "$service", "payments", "$__range", length.String()).Replace
			for _, variable := range dashboard.Templating.List {
				if variable.Type == "query" {
					parts := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`).FindStringSubmatch(fill(variable.Query))
					require.NotNil(t, parts, variable.Name)
					finds(t, variable.Query, func() (any, promv1.Warnings, error) {
						return prometheus.LabelValues(t.Context(), parts[2], parts[1:2], within.Start, now)
					})
				}
			}
			for _, panel := range dashboard.Panels {
				assert.Equal(t, panel.Type == "row", len(panel.Targets) == 0, panel.Title)
				for _, target := range panel.Targets {
					finds(t, fill(target.Expr), func() (any, promv1.Warnings, error) {
						if target.Instant {
							return prometheus.Query(t.Context(), fill(target.Expr), now)
						}
						return prometheus.QueryRange(t.Context(), fill(target.Expr), within)
					})
				}
			}
		}
	})

	t.Run("access", func(t *testing.T) {
		ask, path := newBrowser(t), "/prometheus/api/v1/query"
		stranger := ask(http.MethodGet, spoor.URL(harness.UI, path+"?query=1"), "")
		assert.Equal(t, http.StatusUnauthorized, stranger.status)
		assert.Contains(t, stranger.body, `"status":"error"`)
		rebound := ask(http.MethodPost, address+"/api/v1/query", "query=1", "Content-Type", formType, "Host", "other.example")
		assert.Equal(t, http.StatusForbidden, rebound.status)
		assert.Contains(t, rebound.body, `"status":"error"`)
		assert.Equal(t, http.StatusNotFound, ask(http.MethodGet, address+"/api/v1/rules", "").status)
	})

	t.Run("promtool", func(t *testing.T) {
		promtool, err := exec.LookPath("promtool")
		if err != nil {
			t.Skip("promtool is not installed; Debian has it in the package prometheus")
		}
		for want, arguments := range map[string][]string{
			`service="payments"} => `: {"instant", address, `sum by (service) (rate(db_client_connection_timeouts_total[5m]))`},
			`p="99"`:                  {"range", "--start", now.Add(-time.Hour).Format(time.RFC3339), "--step", "1m", address, "service_percentile"},
			`le="+Inf"`:               {"series", "--match", "db_client_connection_wait_time_seconds_bucket", address},
			"VIRTUAL_DATABASE":        {"labels", address, "layer"},
		} {
			output, err := exec.CommandContext(t.Context(), promtool, append([]string{"query"}, arguments...)...).CombinedOutput()
			require.NoError(t, err, "%s", output)
			assert.Contains(t, string(output), want)
		}
	})
}
