package alarmapi

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func stamp(minutesAgo int) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(ago(minutesAgo).Add(20 * time.Second))
}

// report stores ten minutes of meters, events and log lines of payments, whose trouble is 5 and 4 minutes ago.
func report(t *testing.T, db *stores.All) {
	from := func(resource pcommon.Resource, instance string) {
		require.NoError(t, resource.Attributes().FromRaw(body{model.AttrService: "payments", model.AttrInstance: instance}))
	}
	meters, logs := pmetric.NewMetrics(), plog.NewLogs()
	from(meters.ResourceMetrics().AppendEmpty().Resource(), "pod-1")
	scope := meters.ResourceMetrics().At(0).ScopeMetrics().AppendEmpty()
	troubles := 0.0
	for minute := 10; minute >= 1; minute-- {
		trouble := 0.0
		if minute == 5 || minute == 4 {
			trouble, troubles = 1, troubles+1
		}
		meter := func(name string) pmetric.Metric {
			metric := scope.Metrics().AppendEmpty()
			metric.SetName(name)
			return metric
		}
		number := func(points pmetric.NumberDataPointSlice, value float64, labels body) {
			point := points.AppendEmpty()
			point.SetTimestamp(stamp(minute))
			point.SetDoubleValue(value)
			require.NoError(t, point.Attributes().FromRaw(labels))
		}
		pool := meter("thread_pool").SetEmptyGauge().DataPoints()
		number(pool, 200, body{"pool_name": "tomcat", "metric_type": "max_pool_size"})
		number(pool, 3+190*trouble, body{"pool_name": "tomcat", "metric_type": "active_size"})
		number(meter("process_cpu_usage").SetEmptyGauge().DataPoints(), 0.07+0.9*trouble, nil)
		number(meter("tomcat_sessions_rejected").SetEmptyGauge().DataPoints(), 1000+7*troubles, nil)
		counter := meter("payments.declined").SetEmptySum()
		counter.SetIsMonotonic(true)
		counter.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		number(counter.DataPoints(), 500+31*troubles, body{"card.brand": "visa"})
		histogram := meter("queue.wait").SetEmptyHistogram()
		histogram.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
		waits := histogram.DataPoints().AppendEmpty()
		waits.SetTimestamp(stamp(minute))
		waits.SetCount(uint64(10 + 5*trouble))
		waits.ExplicitBounds().FromRaw([]float64{1, 10})
		waits.BucketCounts().FromRaw([]uint64{10, uint64(5 * trouble), 0})

		line := func(instance, text string, severity plog.SeverityNumber) plog.LogRecord {
			resource := logs.ResourceLogs().AppendEmpty()
			from(resource.Resource(), instance)
			record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
			record.SetTimestamp(stamp(minute))
			record.Body().SetStr(text)
			record.SetSeverityNumber(severity)
			return record
		}
		if line("pod-1", "a timeout is set", plog.SeverityNumberInfo); minute > 5 {
			line("pod-1", "batch done", plog.SeverityNumberInfo)
		}
		for i := range int(3 * trouble) {
			line("pod-1", fmt.Sprint("statement timeout ", i), plog.SeverityNumberError)
			event := line([]string{"pod-1", "pod-1", ""}[i], fmt.Sprint("probe ", i), plog.SeverityNumberError)
			event.SetEventName("Unhealthy")
			event.Attributes().PutStr(model.AttrRecord, model.RecordEvent)
		}
	}
	_, err := db.Meters.WriteMetrics(t.Context(), meters)
	require.NoError(t, err)
	_, err = db.Logs.WriteLogs(t.Context(), logs)
	require.NoError(t, err)
}

func TestRulesReadMetersEventsAndSearches(t *testing.T) {
	t.Parallel()
	db, _ := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	report(t, db)
	ingest(t, db, "payments", 5, 4)
	backtest := func(rule string) backtestResult {
		var answer struct{ Results []backtestResult }
		text := "rules:\n  a_rule:\n    silence-period: 0\n    " + strings.ReplaceAll(rule, "; ", "\n    ")
		client.Send(http.MethodPost, "/alarm-rules/backtest", body{"text": text, "from": ago(10).Format(time.RFC3339)}).Decode(&answer)
		return answer.Results[0]
	}
	// fires lists the entity and the minutes ago of each firing.
	fires := func(rule string, wanted ...string) {
		t.Helper()
		var firings []string
		for _, firing := range backtest(rule).Firings {
			firings = append(firings, fmt.Sprint(firing.Entity, " ", storetest.Now.Sub(firing.Time).Minutes()+1))
		}
		assert.Equal(t, wanted, firings, rule)
	}
	pod, service := []string{"pod-1 of payments 5", "pod-1 of payments 4"}, []string{"payments 5", "payments 4"}
	fires(`expression: sum(meter_thread_pool{metric_type='active_size'} > 100) >= 1`, pod...)
	fires(`expression: sum(meter_thread_pool{_='active_size-tomcat'} > 100) >= 1`, pod...)
	fires(`metrics-name: meter_thread_pool; op: ">"; threshold: 100; include-labels: [active_size-tomcat]`, pod...)
	fires(`metrics-name: meter_thread_pool; op: ">"; threshold: 100; exclude-labels-regex: max_.*`, pod...)
	fires(`metrics-name: meter_thread_pool; op: ">"; threshold: 100; include-labels: [other]`)
	fires(`metrics-name: meter_process_cpu_usage; op: "=="; threshold: 97`, pod...)
	fires(`expression: max(meter_tomcat_sessions_rejected) == 7`, pod...)
	fires(`expression: max(meter_payments_declined) == 31`, pod...)
	fires(`expression: max(payments.declined{card.brand='visa'}) > 0`, pod...)
	fires(`expression: max(queue.wait{p='99'}) > 5`, pod...)
	fires(`expression: max(queue.wait{p='50'}) > 5`)
	fires(`metrics-name: Unhealthy; op: ">"; threshold: 1`, pod...)
	fires(`metrics-name: Unhealthy; op: "=="; threshold: 1`, service...)
	fires(`expression: sum(events{name='Unhealthy',type='Error'}) >= 6; period: 3`, "payments 4", "payments 3")
	fires(`expression: sum(event_error_count) == 3`, service...)
	fires(`expression: sum(event_normal_count) > 0`)
	fires(`expression: sum(logs('level=error timeout')) == 3`, service...)
	fires(`expression: sum(logs('"batch done"')) < 1; period: 4`, "payments 2", "payments 1")
	fires(`expression: absent(logs('"batch done"'), 4)`, "payments 2", "payments 1")
	fires(`expression: sum(requests('url=/pay error=true')) == 8`, service...)
	fires(`expression: sum(requests('url=/cart') / service_cpm == 0.2) >= 1`, service...)
	fires(`expression: sum(requests('url=/pay')) > 0; exclude-names: [payments]`)

	chart := backtest(`expression: sum(logs('level=error timeout')) > 4; period: 2`).Chart
	var values []float64
	for _, point := range chart.Points {
		values = append(values, point.Value)
	}
	assert.Equal(t, []float64{0, 0, 0, 0, 0, 3, 6, 3, 0, 0}, values)
	assert.Equal(t, []any{4.0, []stretch{{ago(3), ago(2)}}}, []any{*chart.Threshold, chart.Firing}, "a count that falls to nothing has recovered")
	chart = backtest(`expression: sum(endpoint_sla < 8000) >= 2; period: 5`).Chart
	assert.Equal(t, []any{"endpoint_sla", 8000.0, 2, "/pay in payments", 0.0}, []any{chart.Metric, *chart.Threshold, len(chart.Points), chart.Points[0].Entity, chart.Points[0].Value})
}

func TestTheEditorKnowsWhatHasReported(t *testing.T) {
	t.Parallel()
	db, _ := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	report(t, db)
	ingest(t, db, "payments", 5)
	var listed struct{ Metrics []readable }
	client.GetJSON("/alarm-rules/metrics", &listed)
	assert.Subset(t, listed.Metrics, []readable{
		{"service_resp_time", "metric", "SERVICE", "ms"}, {"meter_queue_wait", "meter", "SERVICE_INSTANCE", ""},
		{"Unhealthy", "events", "", ""}, {"logs('level=error')", "logs", "SERVICE", ""},
	})

	says := func(rule, wanted string) {
		t.Helper()
		var answer struct{ Errors, Warnings []settings.Problem }
		client.Send(http.MethodPost, "/alarm-rules/validate", body{"text": "rules:\n  a_rule:\n    " + strings.ReplaceAll(rule, "; ", "\n    ")}).Decode(&answer)
		if said := slices.Concat(answer.Errors, answer.Warnings); wanted == "" {
			assert.Empty(t, said, rule)
		} else {
			assert.Contains(t, fmt.Sprint(said), wanted, rule)
		}
	}
	const slow = "expression: avg(service_resp_time) > 1; "
	says(slow+"include-names: [payments]", "")
	says(slow+"include-names: [paymnets]", `line 4: a_rule: include-names: nothing named "paymnets" has reported so far; did you mean "payments"?`)
	says(slow+"exclude-names: [stock]", `nothing named "stock" has reported so far]`)
	says("expression: avg(endpoint_resp_time) > 1; include-names: [/pay in Payments]", `did you mean "/pay in payments"?`)
	says("expression: sum(logs()) > 1; include-names: [cron]", "")
	says("expression: max(meter_thread_pool) > 1", "")
	says("expression: max(meter_thread_pool{pool_name='x',_='y'}) > max(queue.wait{p='99'})", "")
	says("expression: max(meter_thread_pool{pool='x'}) > 1", "meter_thread_pool has no label pool; it has metric_type, pool_name")
	says("expression: sum(events{kind='Error'}) > 1", "it has name, type")
	says("expression: max(meter_thread_poll) > 1", `did you mean "meter_thread_pool"?`)
	says("expression: max(thread_pool) > 1", "write meter_thread_pool")
	says("expression: sum(Unhealthz) > 1", `did you mean "Unhealthy"?`)
	says("expression: max(meter_thread_pool) > avg(service_cpm)", "it can never fire: meter_thread_pool is about SERVICE_INSTANCE")
	says(`expression: sum(logs('"open')) > 1`, "in this search")
	says("expression: sum(logs(error)) > 1", "a search in quotes")
	says("expression: sum(logs('error')) > 1; period: 181", "up to 180 minutes")
}
