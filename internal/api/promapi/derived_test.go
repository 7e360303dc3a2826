package promapi

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
)

func TestDerivedLabels(t *testing.T) {
	r := newRig(t)
	r.requests("orders/shop/prod", ago(1), 10, 30)
	r.requests("orders/shop/test", ago(1), 100)
	call := r.span("mail", "SELECT", ptrace.SpanKindClient, ago(1), 5)
	require.NoError(t, call.Attributes().FromRaw(map[string]any{"db.system.name": "postgresql", "server.address": "db", "server.port": 5432}))
	r.flush()

	const prod = `environment="prod", group="shop", layer="GENERAL"`
	r.instant(`service_resp_time{environment="prod"}`, noon, `service_resp_time{`+prod+`, service="orders"} 20`)
	r.instant(`sum by (service) (service_cpm{service=~"orders"})`, noon, `{service="orders"} 3`)
	r.instant(`service_instance_cpm{environment!="test", group!=""}`, noon, `service_instance_cpm{`+prod+`, service="orders", service_instance="pod"} 2`)
	r.instant(`endpoint_percentile{environment="prod", p="99"}`, noon, `endpoint_percentile{endpoint="/pay", `+prod+`, p="99", service="orders"} 30`)
	r.instant(`by_status{environment="prod"}`, noon, `by_status{`+prod+`, n="200", service="orders"} 2`)
	r.instant(`all_heatmap > 0`, noon, `all_heatmap{bucket="0"} 2`, `all_heatmap{bucket="100"} 1`)
	r.instant(`database_access_cpm`, noon, `database_access_cpm{layer="VIRTUAL_DATABASE", service="db:5432"} 1`)
	r.instant(`service_relation_client_cpm{dest_service="db:5432"}`, noon,
		`service_relation_client_cpm{dest_layer="VIRTUAL_DATABASE", dest_service="db:5432", layer="GENERAL", service="mail"} 1`)
	r.instant(`sum by (service, layer, dest_environment) (service_relation_server_cpm{dest_environment="test"})`, noon, `{dest_environment="test", layer="UNDEFINED", service="User"} 1`)
	r.instant(`count by (__name__) ({__name__=~"service_(cpm|sla)", service="orders"})`, noon, `service_cpm 2`, `service_sla 2`)
	r.instant(`no_such_metric`, noon)
	assert.NotContains(t, r.vector(`{layer=~".+"}`, noon).String(), "replica", "entities with the same labels")
}

func TestMinutesAreThoseOfTheAPI(t *testing.T) {
	r := newRig(t)
	for minute := 1; minute < 30; minute += 1 + minute%3 {
		r.requests("orders", ago(minute).Add(40*time.Second), minute, 7*minute, 900)
	}
	r.flush()
	for _, name := range []string{"service_cpm", "service_sla", "service_apdex", "service_resp_time", "endpoint_percentile", "slow"} {
		var answer struct {
			Series []struct {
				Points []struct {
					Time  time.Time
					Value float64
				}
			}
		}
		r.v1.GetJSON("/metrics/"+name, &answer)
		var want, got []string
		for _, series := range answer.Series {
			for _, point := range series.Points {
				want = append(want, fmt.Sprint(point.Time.Unix(), point.Value))
			}
		}
		value, _, err := r.QueryRange(t.Context(), name, promv1.Range{Start: ago(60), End: ago(1), Step: time.Minute})
		require.NoError(t, err)
		for _, series := range value.(model.Matrix) {
			for _, point := range series.Values {
				got = append(got, fmt.Sprint(point.Timestamp.Unix(), float64(point.Value)))
			}
		}
		require.NotEmpty(t, want)
		assert.Equal(t, want, got, name)
	}
}

func TestGapsAndTheMinuteInProgress(t *testing.T) {
	r := newRig(t)
	r.requests("stopped", ago(4), 1, 1)
	r.requests("stopped", ago(2), 1)
	r.requests("busy", ago(1), 1, 1, 1, 1)
	r.requests("busy", noon, 1)
	r.flush()

	r.chart(`service_cpm{service="stopped"}`, ago(5), noon, 30*time.Second, "_ _ 2 2 _ _ 1 1 _ _ _")
	r.chart(`service_cpm{service="busy"}`, ago(2), noon, time.Minute, "_ 4 4")
	r.instant(`sum(sum_over_time(service_cpm{service="stopped"}[10m]))`, noon, "{} 3")
	r.instant(`sum(service_cpm)`, time.Time{}, "{} 4")
	r.clock.Advance(35 * time.Second) // the minute has ended, and its last spans are on their way
	r.instant(`sum(service_cpm)`, time.Time{}, "{} 4")
	r.clock.Advance(5 * time.Second)
	r.instant(`sum(service_cpm)`, time.Time{}, "{} 1")
	r.clock.Advance(time.Minute)
	r.instant(`sum(service_cpm)`, time.Time{})
}

func TestTooManyStoredValues(t *testing.T) {
	r := newRig(t)
	r.requests("orders", ago(1), 1)
	r.requests("orders", ago(2), 1)
	r.flush()
	definitions, err := r.db.Metrics.Definitions(t.Context(), "service_percentile")
	require.NoError(t, err)
	metric, minutes := definitions["service_percentile"], cell.Minutes.Beginning(ago(5), noon)
	entities, err := r.db.Metrics.Active(t.Context(), metric.Stream, minutes)
	require.NoError(t, err)
	for limit, want := range map[int]error{10: nil, 9: metrics.ErrTooManyPoints} {
		query := metricstore.TimelineQuery{Entities: entities, From: minutes.From, To: minutes.To, MaxPoints: limit}
		assert.Equal(t, want, r.db.Metrics.Timelines(t.Context(), &metric, query, func(metricstore.Timeline) error { return nil }))
	}
}

func TestHours(t *testing.T) {
	const hour, day = 60, 24 * 60
	r := newRig(t)
	r.clock.Advance(10 * time.Minute)
	burst := slices.Repeat([]int{100}, 30)
	// The first is past the minutes' retention, and the last in the hour in progress.
	for _, minutes := range []int{40*day - 7, 2*day - 7, 2*day - hour - 7, -7} {
		r.requests("orders", ago(minutes), burst...)
	}
	r.flush()

	for _, name := range []string{"service_cpm", "slow"} {
		r.chart(name, ago(40*day+20), ago(40*day-80), 20*time.Minute, "_ 0.5 0.5 0.5 _ _")
		r.instant("sum("+name+")", ago(40*day-59), "{} 0.5")
		r.instant("sum(sum_over_time("+name+"[50d]))", time.Time{}, "{} 120")
		r.instant("sum(max_over_time("+name+"[7d]))", time.Time{}, "{} 30")
		r.chart(name, ago(2*day-6), ago(2*day-8), time.Minute, "_ 30 _")
	}
	r.chart("service_resp_time", ago(2*day+hour), ago(day-3*hour), time.Hour, "_ 100 100"+strings.Repeat(" _", 26))

	// A month in Grafana's steps shows every hour that had traffic, though no step falls on its minute.
	value, _, err := r.QueryRange(t.Context(), "service_cpm", promv1.Range{Start: ago(30 * day), End: noon, Step: 30 * time.Minute})
	require.NoError(t, err)
	assert.Len(t, value.(model.Matrix)[0].Values, 4)
	// Fine steps get minutes, however long the range.
	value, _, err = r.QueryRange(t.Context(), "sum(service_cpm) == 30", promv1.Range{Start: ago(3 * day), End: ago(-9), Step: time.Minute})
	require.NoError(t, err)
	assert.Len(t, value.(model.Matrix)[0].Values, 3)
}
