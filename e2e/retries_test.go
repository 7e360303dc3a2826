package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

func TestASpanThatIsSentAgainWithMoreIsStored(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	traces := oneSpan("shop")
	sent := model.Spans(traces)[0]
	sent.Span.Attributes().PutStr("outcome", "pending")
	spoor.SendTraces(traces)
	sent.Span.Status().SetCode(ptrace.StatusCodeError)
	sent.Span.Attributes().PutStr("outcome", "declined")
	spoor.SendTraces(traces)
	spoor.SendTraces(traces)
	require.Equal(t, "declined\npending", spoor.Psql("SELECT attributes->>'outcome' FROM spoor.spans ORDER BY 1"))

	_, trace := spoor.Get("/api/v1/traces/" + sent.Span.TraceID().String())
	require.Contains(t, string(trace), "declined")
	require.NotContains(t, string(trace), "pending")
	require.Equal(t, []string{"true"}, rowsOf(spoor, "/api/v1/requests?service=shop", "requests", "error"))

	spoor.SendTraces(oneSpan("later"))
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		require.ElementsMatch(t, []string{"later | 1", "shop | 1"}, rowsOf(spoor, "/api/v1/overview", "services", "name", "calls"))
	}, harness.Patience, auditInterval)

	sent.Resource.Attributes().PutStr(model.AttrInstance, "another")
	spoor.SendTraces(traces)
	require.Equal(t, "1", spoor.Psql("SELECT count(*) FROM spoor.spans WHERE instance = 'another'"))
}

func TestLogsAndMetersDatedFarAheadAreStoredOnce(t *testing.T) {
	t.Parallel()
	database := harness.Database(pgtest.NewDatabase(t))
	first, second := harness.Start(t, database), harness.Start(t, database)
	ahead := time.Now().AddDate(1, 0, 0).UnixNano()
	const logs = `{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"timeUnixNano": "%d", "body": {"stringValue": %q}}]}]}]}`
	for _, spoor := range []*harness.Spoor{first, first, second} {
		requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs", logs, ahead, "ahead")
		requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs", logs, ahead+1, "ahead")
		requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs", logs, 0, "undated")
		requirePosted(t, spoor, harness.OTLPHTTP, "/v1/metrics", `{"resourceMetrics": [{"scopeMetrics": [{"metrics": [{"name": "orders", "sum":
			{"aggregationTemporality": 1, "dataPoints": [{"timeUnixNano": "%d", "asInt": 2}, {"timeUnixNano": "%d", "asInt": 3}]}}]}]}]}`, ahead, ahead+1e9)
	}
	require.Equal(t, "ahead|2\nundated|3", first.Psql("SELECT body, count(*) FROM spoor.logs GROUP BY 1 ORDER BY 1"))
	require.Equal(t, "5", first.Psql("SELECT sum(value) FROM spoor_data.meter_samples"))
}

func TestARejectedLogWriteDoesNotMakeAPassingFailureFinal(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	spoor.Psql(`
		CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no' USING ERRCODE = TG_ARGV[0]; END $$;
		CREATE TRIGGER rejects BEFORE INSERT ON spoor_data.log_inbox EXECUTE FUNCTION fail('22000');
		CREATE TRIGGER passes BEFORE INSERT ON spoor_data.events EXECUTE FUNCTION fail('40001')`)
	send := func() int {
		status, _ := postJSON(spoor, harness.OTLPHTTP, "/v1/logs", `{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"body": {"stringValue": "line"}},
			{"eventName": "Start", "attributes": [{"key": %q, "value": {"stringValue": %q}}]}]}]}]}`, model.AttrRecord, model.RecordEvent)
		return status
	}
	require.Equal(t, http.StatusServiceUnavailable, send())
	spoor.Psql("DROP TRIGGER passes ON spoor_data.events")
	require.Equal(t, http.StatusBadRequest, send())
	require.Equal(t, "Start", spoor.Psql("SELECT name FROM spoor_data.events"))
}
