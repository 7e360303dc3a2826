package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/config"
	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

const day = 24 * time.Hour

func sendSpanOfAge(spoor *harness.Spoor, age time.Duration) {
	traces := ptrace.NewTraces()
	span := appendSpan(serviceSpans(traces, "shop"), randomTraceID(), 1, 0, ptrace.SpanKindServer)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(time.Now().Add(-age)))
	span.SetEndTimestamp(span.StartTimestamp())
	spoor.SendTraces(traces)
}

// awaitKept waits for the status page to have a retention and, unless that is empty, a warning.
func awaitKept(t *testing.T, spoor *harness.Spoor, period time.Duration, warning string) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var status struct {
			Warnings  []struct{ Message string }
			Retention struct {
				Seconds float64 `json:"spans_seconds"`
			}
		}
		require.True(t, spoor.TryJSON("/api/v1/status", &status))
		require.Equal(t, period.String(), (time.Duration(status.Retention.Seconds) * time.Second).String())
		if warning == "" {
			require.Empty(t, status.Warnings)
		} else {
			require.Contains(t, fmt.Sprint(status.Warnings), warning)
		}
	}, harness.Patience, auditInterval)
}

func runCommand(t *testing.T, spoor *harness.Spoor, args ...string) string {
	t.Helper()
	output, err := spoor.Command(args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestTheStoredRetentionHoldsWhereNoneIsGiven(t *testing.T) {
	t.Parallel()
	original := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_RETENTION=30d", "SPOOR_MAX_SIZE=5GiB"))
	sendSpanOfAge(original, 20*day)
	dump := filepath.Join(t.TempDir(), "spoor.dump")
	original.Stop()
	runCommand(t, original, "backup", dump)

	// A copy of the released default.yaml spells out its defaults.
	released := filepath.Join(t.TempDir(), "spoor.yaml")
	text := strings.NewReplacer("SPOOR_RETENTION:-}", "SPOOR_RETENTION:-168h}", "SPOOR_MAX_SIZE:-}", "SPOOR_MAX_SIZE:-0}").Replace(config.Default)
	require.NoError(t, os.WriteFile(released, []byte(text), 0o600))

	restored := harness.New(t, harness.Database(pgtest.NewDatabase(t)))
	runCommand(t, restored, "restore", dump)
	for _, layout := range []string{"spoor:default", "../config/query-only.yaml", "../config/tail-sampling.yaml", released} {
		restored.Args = []string{"--config", layout}
		restored.Start()
		awaitKept(t, restored, 30*day, "")
		restored.Stop()
	}
	require.Equal(t, "1", restored.Psql("SELECT count(*) FROM spoor.spans"))
	require.Regexp(t, `Size budget +5.0 GiB`, runCommand(t, restored, "retention"))

	layouts, err := filepath.Glob("../config/*.yaml")
	require.NoError(t, err)
	for _, layout := range layouts {
		text, err := os.ReadFile(layout)
		require.NoError(t, err)
		require.NotRegexp(t, `SPOOR_(RETENTION|MAX_SIZE):-[^}]`, string(text), layout)
	}
}

func TestAShorteningIsAnnouncedAndTakenBackOrApplied(t *testing.T) {
	t.Parallel()
	spoor := harness.New(t, harness.Env("SPOOR_RETENTION=30d"))
	output, err := spoor.Command("retention", "30d").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "holds no database")
	spoor.Start()
	sendSpanOfAge(spoor, 20*day)

	const announcement = "from 30 days to 3 minutes"
	spoor.Env = []string{"SPOOR_RETENTION=3m", "SPOOR_MAX_SIZE=50000"}
	spoor.Kill()
	spoor.Start()
	awaitKept(t, spoor, 30*day, announcement)
	require.Contains(t, spoor.Logs(), announcement)
	require.Contains(t, ownMetrics(spoor), "otelcol_postgres_pending_retention_changes 2")
	require.Contains(t, runCommand(t, spoor, "retention"), "from none to 50 kB")
	for _, slip := range [][]string{{"7"}, {"3mo"}, {""}, {"--max-size", "50"}, {"--max-size="}, {"--apply", "--cancel"}} {
		require.Error(t, spoor.Command(append([]string{"retention"}, slip...)...).Run(), slip)
	}

	spoor.Stop()
	require.Contains(t, runCommand(t, spoor, "retention"), announcement)
	require.NotContains(t, runCommand(t, spoor, "retention", "--cancel"), announcement)
	spoor.Start()
	awaitKept(t, spoor, 30*day, "has overruled")
	require.Equal(t, "1", spoor.Psql("SELECT count(*) FROM spoor.spans"))

	runCommand(t, spoor, "retention", "3m")
	awaitKept(t, spoor, 3*time.Minute, "size budget")
	require.Eventually(t, func() bool {
		return strings.Contains(spoor.Logs(), "past the retention of spans and logs, 3 minutes")
	}, harness.Patience, auditInterval)
}

func TestADamagedRowIsReportedWhileTheRestIsServed(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_MAX_SIZE=5GiB"))
	sendSpanOfAge(spoor, 0)
	spoor.Psql(`UPDATE spoor_data.span_inbox SET numbers = ''; UPDATE spoor_data.span_blocks SET numbers = ''`)
	sendSpanOfAge(spoor, 0)
	var found struct{ Total int }
	spoor.GetJSON("/api/v1/requests", &found)
	require.Equal(t, 1, found.Total)
	awaitKept(t, spoor, 7*day, "were set aside in spoor_data.damaged_rows: 1")
	require.Eventually(t, func() bool { return strings.Contains(ownMetrics(spoor), "otelcol_postgres_damaged_rows 1") }, harness.Patience, auditInterval)
}

func TestADamagedPayloadIsSetAsideWhileItsTraceIsServed(t *testing.T) {
	t.Parallel()
	spoor, now := harness.Start(t, harness.Database(pgtest.NewDatabase(t))), time.Now().UnixMilli()
	trace := fmt.Sprintf("192.0.2.1_8080_%d_1_1", now)
	lines := uavLine("shop", time.UnixMilli(now))
	for i, statement := range []string{"first_query", "other_query"} {
		lines += fmt.Sprintf("%[1]s;1.%[2]d;1;C;%[3]d;3;192.0.2.1:8080;shop;jdbc.client;Dao;load;jdbc:mysql://db:3306/shop;1\n%[1]s;1.%[2]d;jdbc.client;11;%[4]s;1;1\n",
			trace, i+1, now, statement)
	}
	status, answer := postJSON(spoor, harness.UAV, "/", "%s", lines)
	require.Equal(t, http.StatusOK, status, answer)
	spoor.Psql(`UPDATE spoor_data.payloads SET record = '\x0aff' WHERE position('first_query' IN record) > 0`)

	status, body := spoor.Get("/api/v1/traces/" + trace)
	require.Equal(t, http.StatusOK, status, "%s", body)
	require.Contains(t, string(body), "other_query")
	awaitKept(t, spoor, 7*day, "Damaged rows of payloads were set aside in spoor_data.damaged_rows: 1")
	require.Equal(t, "1", spoor.Psql("SELECT count(*) FROM spoor_data.payloads"))
}

func TestAnOldCopyOrALeapOfTheClockIsAnnounced(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_RETENTION=30d"))
	sendSpanOfAge(spoor, 20*day)
	spoor.Stop()
	// As if the span had been a day old, of seven, when the database was last in use.
	runCommand(t, spoor, "retention", "7d")
	spoor.Psql(`UPDATE spoor_data.expiry_clock SET trusted = now() - interval '19 days'`)
	spoor.Env = spoor.Env[:1]
	spoor.Start()
	awaitKept(t, spoor, 7*day, "the database was last in use at")
	require.Equal(t, "1", spoor.Psql("SELECT count(*) FROM spoor.spans"))

	spoor.Stop()
	spoor.Psql(`UPDATE spoor_data.expiry_clock SET due = now()`)
	spoor.Start()
	require.Eventually(t, func() bool { return strings.Contains(spoor.Logs(), "past the retention of spans and logs, 7 days") }, harness.Patience, auditInterval)
}
