package promapi

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
)

// report stores one metric of a process of the service shop.
func (r *rig) report(instance string, pid int, name, unit string, fill func(pmetric.Metric)) {
	batch := pmetric.NewMetrics()
	resource := batch.ResourceMetrics().AppendEmpty()
	require.NoError(r.t, resource.Resource().Attributes().FromRaw(map[string]any{"service.name": "shop", "service.namespace": "eu", "service.instance.id": instance, "process.pid": pid}))
	m := resource.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	m.SetName(name)
	m.SetUnit(unit)
	fill(m)
	_, err := r.db.Meters.WriteMetrics(r.t.Context(), batch)
	require.NoError(r.t, err)
}

func stamp(minutesAgo int) pcommon.Timestamp { return pcommon.NewTimestampFromTime(ago(minutesAgo)) }

// numbers appends a point for each minute, from so many ago. NaN is none.
func numbers(points pmetric.NumberDataPointSlice, first int, labels map[string]any, values ...float64) {
	for i, value := range values {
		if !math.IsNaN(value) {
			point := points.AppendEmpty()
			point.SetTimestamp(stamp(first - i))
			point.SetDoubleValue(value)
			_ = point.Attributes().FromRaw(labels)
		}
	}
}

func sum(temporality pmetric.AggregationTemporality, first int, values ...float64) func(pmetric.Metric) {
	return func(m pmetric.Metric) {
		m.SetEmptySum().SetIsMonotonic(true)
		m.Sum().SetAggregationTemporality(temporality)
		numbers(m.Sum().DataPoints(), first, nil, values...)
	}
}

func (r *rig) reportSummary() {
	r.report("a", 1, "gc.pause", "ms", func(m pmetric.Metric) {
		m.SetEmptySummary()
		for i := range 3 {
			point := m.Summary().DataPoints().AppendEmpty()
			point.SetTimestamp(stamp(2 - i))
			point.SetCount(uint64(10 * i))
			point.SetSum(float64(70 * i))
			quantile := point.QuantileValues().AppendEmpty()
			quantile.SetQuantile(0.99)
			quantile.SetValue(float64(20 + i))
		}
	})
}

func TestMeterNamesAndLabels(t *testing.T) {
	r := newRig(t)
	gauge := func(labels map[string]any) func(pmetric.Metric) {
		return func(m pmetric.Metric) { numbers(m.SetEmptyGauge().DataPoints(), 1, labels, 7) }
	}
	r.report("a", 1, "jvm.memory.used", "By", gauge(map[string]any{"pool.name": "old", "pool_name": `"2"`, "job": "nightly", "service": "db", "__name__": "x", "区": 1, "": "lost"}))
	r.report("a", 1, "cpu.utilization", "1", gauge(nil))
	r.report("a", 1, "订单", "s", gauge(nil))
	r.report("a", 1, "service.cpm", "", gauge(nil))
	r.report("a", 1, "age", "s", gauge(nil))
	r.report("b", 1, "age", "ms", gauge(nil))
	r.reportSummary()

	const source = `group="eu", instance="a", job="eu/shop"`
	r.instant(`jvm_memory_used_bytes`, noon,
		`jvm_memory_used_bytes{exported___name__="x", exported_job="nightly", exported_service="db", `+source+`, pool_name="old;\"2\"", service="shop", 区="1"} 7`)
	r.instant(`count by (__name__) ({job="eu/shop"})`, noon, "jvm_memory_used_bytes 1", "cpu_utilization_ratio 1", "订单 1", "age_seconds 1", "age_milliseconds 1",
		"gc_pause_milliseconds 1", "gc_pause_milliseconds_sum 1", "gc_pause_milliseconds_count 1")
	r.instant(`sum({"订单"})`, noon, "{} 7")
	r.instant(`gc_pause_milliseconds`, noon, `gc_pause_milliseconds{`+source+`, quantile="0.99", service="shop"} 22`)
	r.instant(`sum(rate(gc_pause_milliseconds_sum[5m]) / rate(gc_pause_milliseconds_count[5m]))`, noon, `{} 7`)
	r.chart(`age_seconds`, ago(2), ago(-4), time.Minute, "_ 7 7 7 7 7 _")
}

func TestCounters(t *testing.T) {
	const cumulative, delta = pmetric.AggregationTemporalityCumulative, pmetric.AggregationTemporalityDelta
	r, none := newRig(t), math.NaN()
	r.report("a", 1, "restarts", "", sum(cumulative, 6, 600, 660, 720))
	r.report("a", 2, "restarts", "", sum(cumulative, 3, 60, 120, 180, 240))
	r.chart(`rate(restarts_total[2m])`, ago(5), noon, time.Minute, "1 1 1 1 1 1")

	r.report("a", 1, "workers", "", sum(cumulative, 3, 1000, 1060, 1120, 1180))
	r.report("a", 2, "workers", "", sum(cumulative, 2, 120, 240, 360))
	r.instant(`sum by (spoor_replica) (rate(workers_total[2m]))`, noon, `{} 1`, `{spoor_replica="2"} 2`)

	r.report("a", 1, "steady", "By", sum(delta, 30, slices.Repeat([]float64{120}, 31)...))
	r.chart(`rate(steady_bytes_total[5m])`, ago(3), noon, time.Minute, "2 2 2 2")
	r.instant(`sum(rate(steady_bytes_total[5m]))`, time.Time{}, "{} 2")
	r.instant(`sum(steady_bytes_total - steady_bytes_total offset 10m)`, noon, "{} 1200")

	r.report("a", 1, "rare", "", sum(delta, 20, 120, none, none, none, none, none, none, none, 60))
	r.chart(`rate(rare_total[2m])`, ago(20), ago(5), time.Minute, "_ 1 0 0 0 0 0 0 0 1 0 0 0 0 _ _")

	_, warnings, err := r.Query(t.Context(), `rate(steady_bytes_total[1m])`, noon)
	require.NoError(t, err)
	assert.Equal(t, []string{errShortRange.Error()}, []string(warnings))
}

func fillHistogram(m pmetric.Metric, data metricdata.Aggregation, at pcommon.Timestamp) {
	temporalities := map[metricdata.Temporality]pmetric.AggregationTemporality{
		metricdata.CumulativeTemporality: pmetric.AggregationTemporalityCumulative, metricdata.DeltaTemporality: pmetric.AggregationTemporalityDelta,
	}
	switch data := data.(type) {
	case metricdata.Histogram[float64]:
		m.SetEmptyHistogram().SetAggregationTemporality(temporalities[data.Temporality])
		from, to := data.DataPoints[0], m.Histogram().DataPoints().AppendEmpty()
		to.SetTimestamp(at)
		to.SetCount(from.Count)
		to.SetSum(from.Sum)
		to.ExplicitBounds().FromRaw(from.Bounds)
		to.BucketCounts().FromRaw(from.BucketCounts)
	case metricdata.ExponentialHistogram[float64]:
		m.SetEmptyExponentialHistogram().SetAggregationTemporality(temporalities[data.Temporality])
		from, to := data.DataPoints[0], m.ExponentialHistogram().DataPoints().AppendEmpty()
		to.SetTimestamp(at)
		to.SetCount(from.Count)
		to.SetSum(from.Sum)
		to.SetScale(from.Scale)
		to.Positive().SetOffset(from.PositiveBucket.Offset)
		to.Positive().BucketCounts().FromRaw(from.PositiveBucket.Counts)
	}
}

// Two processes record with OpenTelemetry's SDK, in ranges that widen, so that exponential histograms change their scale.
func TestHistogramsOfTheSDK(t *testing.T) {
	wide := make([]float64, 60)
	for i := range wide {
		wide[i] = 0.05 * float64(i+1)
	}
	r := newRig(t)
	for name, c := range map[string]struct {
		aggregation sdkmetric.Aggregation
		// fromAPI and fromTruth are the relative errors that are allowed.
		fromAPI, fromTruth float64
	}{
		"explicit":    {sdkmetric.AggregationExplicitBucketHistogram{Boundaries: []float64{0.05, 0.1, 0.25, 0.5, 1, 2.5, 5}}, 1e-9, 0.6},
		"wide":        {sdkmetric.AggregationExplicitBucketHistogram{Boundaries: wide}, 1e-9, 0.1},
		"exponential": {sdkmetric.AggregationBase2ExponentialHistogram{MaxSize: 160, MaxScale: 20}, 0.01, 0.03},
	} {
		for _, temporality := range []metricdata.Temporality{metricdata.CumulativeTemporality, metricdata.DeltaTemporality} {
			const minutes = 6
			name, random := name+temporality.String(), rand.New(rand.NewPCG(1, 2))
			var recorded [minutes + 1][]float64
			for pid, median := range []float64{0.1, 0.4} {
				reader := sdkmetric.NewManualReader(sdkmetric.WithTemporalitySelector(func(sdkmetric.InstrumentKind) metricdata.Temporality { return temporality }),
					sdkmetric.WithAggregationSelector(func(sdkmetric.InstrumentKind) sdkmetric.Aggregation { return c.aggregation }))
				histogram, err := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)).Meter("test").Float64Histogram(name, metric.WithUnit("s"))
				require.NoError(t, err)
				for minute := minutes; minute > 0; minute-- {
					for range 300 {
						value := median * math.Exp(random.NormFloat64()*0.6/float64(minute))
						recorded[minute] = append(recorded[minute], value)
						histogram.Record(t.Context(), value)
					}
					var collected metricdata.ResourceMetrics
					require.NoError(t, reader.Collect(t.Context(), &collected))
					r.report(fmt.Sprint("pod-", pid), pid, name, "s", func(m pmetric.Metric) { fillHistogram(m, collected.ScopeMetrics[0].Metrics[0].Data, stamp(minute)) })
				}
			}
			for _, minute := range []int{3, 1} {
				at := ago(minute)
				if temporality == metricdata.DeltaTemporality {
					at = at.Add(time.Minute) // a delta counts at the end of its minute
				}
				compare := func(value, query string, tolerance float64) float64 {
					var answer struct {
						Series []struct{ Points []struct{ Value float64 } }
					}
					r.v1.GetJSON(fmt.Sprintf("/meters/%s?by=-&value=%s&from=%s", name, value, ago(minute).Format(time.RFC3339)), &answer)
					got := float64(r.vector(query, at)[0].Value)
					assert.InEpsilon(t, answer.Series[0].Points[0].Value, got, tolerance, "%s, %d minutes ago", query, minute)
					return got
				}
				rate := func(by, part string) string {
					return fmt.Sprintf("sum by (%s) (rate(%s_seconds_%s[2m]))", by, name, part)
				}
				assert.InEpsilon(t, 10, compare("rate", rate("", "count"), 1e-9), 1e-9)
				compare("mean", rate("", "sum")+"/"+rate("", "count"), 1e-9)
				slices.Sort(recorded[minute])
				for _, rank := range []int{25, 75, 95} {
					// rate also extrapolates, and less so for a bucket that was empty a moment ago.
					quantile := fmt.Sprintf("histogram_quantile(0.%d, %s)", rank, rate("le", "bucket"))
					compare(fmt.Sprint("p", rank), quantile, 0.03)
					got := compare(fmt.Sprint("p", rank), strings.Replace(quantile, "rate", "irate", 1), c.fromAPI)
					assert.InEpsilon(t, recorded[minute][len(recorded[minute])*rank/100], got, c.fromTruth, "p%d of %s", rank, name)
				}
			}
			r.instant(fmt.Sprintf("sum(resets(%s_seconds_bucket[10m]))", name), noon, "{} 0")
			r.instant(fmt.Sprintf(`sum(%s_seconds_bucket{le="+Inf"})`, name), noon, "{} 3600")
		}
	}
}
