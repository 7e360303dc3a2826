package demo

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/model"
)

// otlpMetrics gives the JVM metrics and the connection pools of the Java services.
func otlpMetrics(b batch) pmetric.Metrics {
	metrics := pmetric.NewMetrics()
	for _, of := range instancesOf(model.ProtocolOTLP) {
		if of.language != "java" {
			continue
		}
		for _, at := range metricTimes(b.from, b.to) {
			resource := metrics.ResourceMetrics().AppendEmpty()
			b.processAt(of, at).describe(resource.Resource())
			writeMetrics(resource.ScopeMetrics().AppendEmpty().Metrics(), b, of, at)
		}
	}
	return metrics
}

func writeMetrics(out pmetric.MetricSlice, b batch, of instance, at time.Time) {
	gauge := func(name, unit string, value float64, labels ...string) {
		metric := out.AppendEmpty()
		metric.SetName(name)
		metric.SetUnit(unit)
		point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
		point.SetTimestamp(pcommon.NewTimestampFromTime(at))
		point.SetDoubleValue(value)
		for i := 0; i < len(labels); i += 2 {
			point.Attributes().PutStr(labels[i], labels[i+1])
		}
	}
	const poolSize = 20
	busy := float64(1 + b.random.IntN(3))
	if of.service == payments && at.After(b.release) {
		busy += 16
	}
	heap := []string{model.AttrJVMMemoryType, "heap", model.AttrJVMMemoryPoolName, "G1 Old Gen"}
	gauge("jvm.cpu.recent_utilization", "1", 0.12+0.06*b.random.Float64())
	gauge("jvm.memory.used", "By", float64(heapUsed(of, at)), heap...)
	gauge("jvm.memory.limit", "By", heapLimit, heap...)
	gauge("jvm.thread.count", "{thread}", 9+busy, model.AttrJVMThreadState, "runnable")
	gauge("jvm.thread.count", "{thread}", 31, model.AttrJVMThreadState, "waiting")
	gauge("db.client.connection.count", "{connection}", busy, "state", "used")
	gauge("db.client.connection.count", "{connection}", poolSize-busy, "state", "idle")
	writePoolTotals(out, b, of, at)
}

// writePoolTotals adds a counter and a histogram, which run from a day before the release, or from the release that restarted the process.
func writePoolTotals(out pmetric.MetricSlice, b batch, of instance, at time.Time) {
	began, timeouts, waits := b.release.Add(-24*time.Hour), 0.0, []float64{3.4, 0.5, 0.1, 0, 0, 0} // in a second
	if of.service == payments && at.After(b.release) {
		began, timeouts, waits = b.release, 0.3, []float64{0.6, 0.4, 0.8, 1.4, 0.8, 0}
	}
	seconds := max(at.Sub(began).Seconds(), 0)
	add := func(name, unit string) pmetric.Metric {
		metric := out.AppendEmpty()
		metric.SetName(name)
		metric.SetUnit(unit)
		return metric
	}

	counter := add("db.client.connection.timeouts", "{timeout}").SetEmptySum()
	counter.SetIsMonotonic(true)
	counter.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	total := counter.DataPoints().AppendEmpty()
	total.SetTimestamp(pcommon.NewTimestampFromTime(at))
	total.SetIntValue(int64(timeouts * seconds))

	histogram := add("db.client.connection.wait_time", "s").SetEmptyHistogram()
	histogram.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	point, bounds := histogram.DataPoints().AppendEmpty(), []float64{0.001, 0.005, 0.05, 0.25, 1}
	point.SetTimestamp(total.Timestamp())
	point.ExplicitBounds().FromRaw(bounds)
	for i, rate := range waits {
		count := uint64(rate * seconds)
		point.BucketCounts().Append(count)
		point.SetCount(point.Count() + count)
		point.SetSum(point.Sum() + 0.6*bounds[min(i, len(bounds)-1)]*float64(count))
	}
}
