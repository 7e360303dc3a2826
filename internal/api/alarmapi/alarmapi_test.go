package alarmapi

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/otel/metric/noop"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/flush"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type body = map[string]any

func ago(minutes int) time.Time { return storetest.Now.Add(-time.Duration(minutes) * time.Minute) }

// ingest stores the spans and the metrics of an incident in some past minutes.
func ingest(t *testing.T, db *stores.All, service string, minutesAgo ...int) {
	catalog, _, err := oal.Load("")
	require.NoError(t, err)
	metrics := db.Metrics
	analyzer := derive.New(derive.Settings{
		Catalog: catalog, PairWait: time.Second, MaxUnpaired: 1000, Clock: db.Clock, Window: func() (int32, int32) { return metrics.Window(cell.Minutes) },
	})
	for _, minutes := range minutesAgo {
		traces := alarmtest.Incident(service, ago(minutes))
		require.NoError(t, analyzer.Traces(t.Context(), traces, consumertest.NewNop()))
		require.NoError(t, db.Spans.Write(t.Context(), traces))
	}
	flusher := flush.NewFlusher(flush.Settings{
		Analyzer: analyzer, Catalog: catalog, Store: metrics, MaxBacklog: flush.DefaultMaxBacklog, Clock: db.Clock, Logger: db.Logger,
	})
	require.NoError(t, flusher.Flush(t.Context(), true))
}

type page struct {
	Alarms []shownAlarm
	Next   *string
}

func TestAlarmsShowTheirEvidence(t *testing.T) {
	t.Parallel()
	const service = `or/ders "'\u0000`
	db, clock := storestest.Open(t)
	client, web := apitest.New(t, db, Mount), alarmtest.NewWeb(t)
	ingest(t, db, service, 2, 1)
	client.Send(http.MethodPut, "/alarm-rules", body{"text": `
rules:
  a_rule: {expression: "sum(service_sla < 8000) >= 2", period: 2, tags: {level: "HIGH\0"}, message: "{name} fails"}
  b_rule: {expression: "avg(endpoint_resp_time) < 100"}
  c_rule: {expression: "avg(database_access_resp_time) > 1000"}
  d_rule: {expression: "max(endpoint_relation_percentile{p='99'}) > 1000"}
webhooks: [` + web.URL + `]`}).Decode(&body{})
	running, err := runner.Start(t.Context(), runner.Settings{
		Catalog: alarmtest.Catalog(t), Reader: db.Metrics, Store: db.Alarms, Clock: clock, Logger: db.Logger,
		Counters: runner.Counters{CheckedMinutes: noop.Int64Counter{}, Events: noop.Int64Counter{}, DeliveryAttempts: noop.Int64Counter{}},
	})
	require.NoError(t, err)
	defer running.Stop(t.Context())
	list := func(query string) (p page) {
		client.GetJSON("/alarms?"+query, &p)
		return p
	}
	require.Eventually(t, func() bool { p := list(""); return len(p.Alarms) == 4 && p.Alarms[3].Deliveries[0].State == alarm.Sent }, time.Minute, 10*time.Millisecond)

	alarms := list("").Alarms
	for i := range alarms {
		client.GetJSON("/alarms/"+alarms[i].ID, &alarms[i])
		require.NotEmpty(t, alarms[i].Examples, alarms[i].Rule)
	}
	failing := alarms[0]
	assert.Equal(t, []any{"SERVICE", service, service + " fails", "firing", 8000.0, "HIGH\uFFFD"},
		[]any{failing.Scope, failing.Service, failing.Message, failing.State, *failing.Threshold, failing.Tags["level"]})
	assert.Equal(t, []alarm.Series{{Metric: "service_sla", Labels: map[string]string{}, Points: []alarm.Point{{Time: ago(2), Value: 2000}, {Time: ago(1), Value: 2000}}}}, failing.Values)
	assert.Len(t, failing.Examples, 3)
	assert.True(t, failing.Examples[0].Error)
	assert.Equal(t, []string{"/cart", "/cart"}, []string{alarms[1].Endpoint, alarms[1].Examples[0].URL})
	assert.Equal(t, []any{"db:5432", 2100 * time.Millisecond}, []any{alarms[2].Entity, alarms[2].Examples[0].Duration})
	assert.Equal(t, []any{service, "/pay", 2200 * time.Millisecond}, []any{alarms[3].Service, alarms[3].Endpoint, alarms[3].Examples[0].Duration})
	require.Len(t, alarms[3].Values, 1)
	assert.Equal(t, "99", alarms[3].Values[0].Labels["p"])

	assert.Len(t, list("service="+url.QueryEscape(service)).Alarms, 3)
	assert.Empty(t, list("service=%00%ff").Alarms)
	assert.Empty(t, list("to="+ago(1).Format(time.RFC3339)).Alarms)
	second := list("limit=3&cursor=" + *list("limit=3").Next)
	assert.Equal(t, alarms[3].ID, second.Alarms[0].ID)
	assert.Nil(t, second.Next)

	require.Eventually(t, func() bool {
		clock.Advance(2 * time.Second)
		return len(list("state=recovered").Alarms) == 4
	}, time.Minute, 10*time.Millisecond)
	assert.Empty(t, list("state=firing").Alarms)
	clock.Advance(time.Second)
	assert.Empty(t, list("from="+clock.Now().Format(time.RFC3339)).Alarms)
	var row string
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT concat_ws(' ', state, ending, message, tags->>'level') FROM spoor.alarms WHERE rule = 'a_rule'`).Scan(&row))
	assert.Equal(t, "recovered no_data "+service+" fails HIGH\uFFFD", row)

	client.Get("/alarms/nope").Failure(http.StatusNotFound)
	client.Get("/alarms/00000000-0000-0000-0000-000000000000").Failure(http.StatusNotFound)
	client.Get("/alarms?state=open").Failure(http.StatusBadRequest)
	client.Get("/alarms?cursor=-1").Failure(http.StatusBadRequest)
}

type rulesAnswer struct {
	Source, Text     string
	Error            *string
	Editable, Valid  bool
	OK               bool
	Errors, Warnings []settings.Problem
	Rules, Hooks     []body
}

func TestRulesAreEditedWithoutShowingSecrets(t *testing.T) {
	t.Parallel()
	db, _ := storestest.Open(t)
	client, web := apitest.New(t, db, Mount), alarmtest.NewWeb(t)
	call := func(method, path string, sent any) (answer rulesAnswer) {
		t.Helper()
		response := client.Send(method, path, sent)
		assert.NotContains(t, string(response.Body), "s3cret")
		response.Decode(&answer)
		return answer
	}
	builtIn := call(http.MethodGet, "/alarm-rules", nil)
	assert.Equal(t, []any{"default", settings.Default, true, 7}, []any{builtIn.Source, builtIn.Text, builtIn.Editable, len(builtIn.Rules)})

	saved := call(http.MethodPut, "/alarm-rules", body{"text": "rules:\n  a_rule: {expression: avg(nope) > 1}\nwebhooks:\n  - " + web.URL + "/s3cret\n"})
	assert.Equal(t, "api", saved.Source)
	assert.Equal(t, []settings.Problem{{Line: 2, Message: "a_rule: it can never fire: there is no metric nope"}}, saved.Warnings)
	assert.Equal(t, []body{{"name": "webhook.default", "type": "webhook", "incidents": false}}, saved.Hooks)

	draft := strings.Replace(saved.Text, "nope", "service_cpm", 1)
	assert.True(t, call(http.MethodPost, "/alarm-rules/validate", body{"text": draft}).Valid)
	assert.True(t, call(http.MethodPost, "/alarm-hooks/test", body{"hook": "webhook.default", "text": draft}).OK)
	assert.Empty(t, call(http.MethodPut, "/alarm-rules", body{"text": draft}).Warnings)
	web.Answer(http.StatusNotFound, "Cannot POST /s3cret")
	assert.Equal(t, "HTTP 404 Not Found Cannot POST /***", *call(http.MethodPost, "/alarm-hooks/test", body{"hook": "webhook.default"}).Error)
	assert.Equal(t, []string{"/s3cret", "/s3cret"}, []string{web.Requests()[0].URI, web.Requests()[1].URI})
	assert.Equal(t, "spoor_test_rule", web.Alarms()[0]["ruleName"])

	for _, bad := range []string{strings.Replace(draft, "> 1", ">", 1), strings.Replace(draft, "127.0.0.1", "localhost", 1)} {
		verdict := call(http.MethodPost, "/alarm-rules/validate", body{"text": bad})
		require.False(t, verdict.Valid)
		assert.Equal(t, verdict.Errors[0].String(), client.Send(http.MethodPut, "/alarm-rules", body{"text": bad}).Failure(http.StatusBadRequest).Message)
	}
	client.Send(http.MethodPut, "/alarm-rules", body{}).Failure(http.StatusBadRequest)
	client.Send(http.MethodPut, "/alarm-rules", body{"text": "a\x00b"}).Failure(http.StatusBadRequest)
	client.Send(http.MethodPost, "/alarm-hooks/test", body{"hook": "slack.a"}).Failure(http.StatusNotFound)
	assert.Equal(t, draft, call(http.MethodGet, "/alarm-rules", nil).Text)

	alarms := db.Alarms
	_, err := alarms.AcquireLease(t.Context(), "leader")
	require.NoError(t, err)
	require.NoError(t, alarms.PublishSource(t.Context(), "leader", alarm.SourceState{Source: alarm.SourceFile, Text: "rules:\n", Loaded: true, Error: "line 1: broken"}))
	configured := call(http.MethodDelete, "/alarm-rules", nil)
	assert.Equal(t, []string{"file", "rules:\n", "line 1: broken"}, []string{configured.Source, configured.Text, *configured.Error})
	client.ReadOnly = true
	assert.False(t, call(http.MethodGet, "/alarm-rules", nil).Editable)
}

func TestBacktest(t *testing.T) {
	t.Parallel()
	db, _ := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	// The second incident straddles two reads of the store.
	ingest(t, db, "orders", 1500, 1499, 600, 121, 120, 30, 29)
	const text = `
rules:
  a_rule: {expression: "sum(service_sla < 8000) >= 2", period: 5, silence-period: 2, message: "{name}"}
  b_rule: {expression: "avg(service_cpm) > 10"}`
	var answer struct{ Results []backtestResult }
	client.Send(http.MethodPost, "/alarm-rules/backtest", body{"text": text}).Decode(&answer)
	assert.Equal(t, []stretch{{ago(119), ago(114)}, {ago(28), ago(23)}}, answer.Results[0].Chart.Firing)
	answer.Results[0].Chart, answer.Results[1].Chart = nil, nil
	assert.Equal(t, []backtestResult{
		{Rule: "a_rule", Count: 4, Alarms: 2, Firings: []firing{
			{ago(119), "orders", "", "", "orders"}, {ago(116), "orders", "", "", "orders"}, {ago(28), "orders", "", "", "orders"}, {ago(25), "orders", "", "", "orders"},
		}},
		{Rule: "b_rule", Firings: []firing{}},
	}, answer.Results)

	client.Send(http.MethodPost, "/alarm-rules/backtest", body{"text": text, "from": ago(2000), "to": ago(1000)}).Decode(&answer)
	assert.Equal(t, 1, answer.Results[0].Alarms)
	for _, bad := range []body{{"text": "rules: 1"}, {"from": "yesterday"}, {"from": ago(-5)}, {"from": ago(50000)}} {
		client.Send(http.MethodPost, "/alarm-rules/backtest", bad).Failure(http.StatusBadRequest)
	}
}

func TestBacktestIsBounded(t *testing.T) {
	t.Parallel()
	db, _ := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	// A percentile has five points a minute, so 100 minutes of these services fill the limit.
	var flush cell.Flush
	var all []*cell.Series
	for i := range 2000 {
		entity := metrics.Entity{Scope: metrics.ScopeService, Source: metrics.Side{Service: strconv.Itoa(i)}}
		series := &cell.Series{Entity: cell.IDOf(entity)}
		for minutes := 110; minutes > 0; minutes-- {
			sums := series.At(cell.Minutes.Floor(ago(minutes)))
			sums.Count, sums.Buckets = 1, []cell.Bucket{{Index: int64(i), Count: 1}}
		}
		all, flush.Entities = append(all, series), append(flush.Entities, cell.Entity{Entity: entity, ID: series.Entity, Kind: cell.KindService})
	}
	flush.Minutes = cell.Pack(oal.StreamService, cell.Minutes, all)
	require.NoError(t, db.Metrics.Write(t.Context(), 1, 1, &flush))
	backtest := func(period, minutes int) body {
		return body{"from": ago(minutes), "text": `rules: {a_rule: {expression: "max(service_percentile{p='99'}) > 0", include-names: ["7"], silence-period: 0, period: ` + strconv.Itoa(period) + `}}`}
	}

	refused := client.Send(http.MethodPost, "/alarm-rules/backtest", backtest(10080, 2)).Failure(http.StatusUnprocessableEntity)
	assert.Regexp(t, `^a_rule \(10080 minutes of service_percentile\).* 1000000 points.*shorten the period`, refused.Message)

	var answer struct{ Results []backtestResult }
	client.Send(http.MethodPost, "/alarm-rules/backtest", backtest(1, 110)).Decode(&answer)
	assert.Equal(t, 110, answer.Results[0].Count, "a range that does not fit at once is read in parts")
}
