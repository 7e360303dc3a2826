package meterstore

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func writeMetric(t *testing.T, s *Store, name string, fill func(pmetric.Metric)) (expired int) {
	t.Helper()
	metrics := pmetric.NewMetrics()
	resource := metrics.ResourceMetrics().AppendEmpty()
	resource.Resource().Attributes().PutStr(model.AttrService, "shop")
	metric := resource.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName(name)
	fill(metric)
	expired, err := s.WriteMetrics(t.Context(), metrics)
	require.NoError(t, err)
	return expired
}

// numbers takes seconds from now and values in turn.
func numbers(delta bool, samples ...float64) func(pmetric.Metric) {
	return func(metric pmetric.Metric) {
		points := metric.SetEmptyGauge().DataPoints()
		if delta {
			metric.SetEmptySum().SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
			points = metric.Sum().DataPoints()
		}
		for i := 0; i < len(samples); i += 2 {
			point := points.AppendEmpty()
			point.SetTimestamp(after(time.Duration(samples[i]) * time.Second))
			point.SetDoubleValue(samples[i+1])
		}
	}
}

var aroundNow = MeterQuery{From: storetest.Now.Add(-time.Hour), To: storetest.Now.Add(time.Hour)}

func requirePoints(t *testing.T, s *Store, name string, query MeterQuery, want ...string) {
	t.Helper()
	result, err := s.Series(t.Context(), name, query)
	require.NoError(t, err)
	var got []string
	for _, series := range result.Series {
		for _, point := range series.Points {
			line := fmt.Sprint(series.Kind, " ", point.Time.Sub(storetest.Now), " ", point.Value)
			if point.Total != nil {
				line += fmt.Sprint(" ", *point.Total, point.Bounds, point.Amounts)
			}
			got = append(got, line)
		}
	}
	require.Equal(t, want, got)
}

func TestGaugesKeepTheLatestSampleOfEachMinute(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	require.Equal(t, 1, writeMetric(t, s, "depth", numbers(false, 20, 2, 10, 1, 61, 2, 125, math.NaN(), -1e6, 9)))
	writeMetric(t, s, "depth", numbers(false, 5, 7))
	requirePoints(t, s, "depth", aroundNow, "gauge 0s 2", "gauge 1m0s 2", "gauge 2m0s NaN")
	writeMetric(t, s, "depth", numbers(false, 30, 3))
	writeMetric(t, s, "depth", numbers(false, 40, 4, 50, 3))
	requirePoints(t, s, "depth", MeterQuery{From: storetest.Now.Add(time.Second), To: storetest.Now.Add(59 * time.Second)}, "gauge 0s 3")
	requirePoints(t, s, "depth", MeterQuery{From: storetest.Now.Add(-23 * time.Hour), To: storetest.Now.Add(time.Hour)}, "gauge 0s NaN")
	requirePoints(t, s, "depth", MeterQuery{Service: "other"})

	before := rowsIn(t, s, "meter_inbox")
	writeMetric(t, s, "depth", numbers(false, 55, 3))
	require.Equal(t, before, rowsIn(t, s, "meter_inbox"), "a repeated value costs no write")
}

func TestALateSampleDoesNotReplaceARepeatedValue(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	send := func(name string, to *Store, samples ...float64) { writeMetric(t, to, name, numbers(false, samples...)) }
	for name, late := range map[string]*Store{"same collector": s, "other collector": New(db)} {
		send(name, s, 10, 5)
		send(name, s, 50, 5)
		send(name, late, 30, 7)
		requirePoints(t, s, name, aroundNow, "gauge 0s 5")
	}
	send("each second", s, 10, 5)
	send("each second", s, 12, 5, 11, 7)
	send("each second", s, 14, 5)
	send("each second", s, 13, 7)
	requirePoints(t, s, "each second", aroundNow, "gauge 0s 5")
	send("each second", s, 15, 8)
	requirePoints(t, s, "each second", aroundNow, "gauge 0s 8")
}

func TestDeltasAddUpOnceInAnyOrder(t *testing.T) {
	db, _ := storetest.Open(t)
	for range 2 {
		writeMetric(t, New(db), "gc", numbers(true, 1, 0, 30, 2, 31, 0, 70, 0))
		writeMetric(t, New(db), "gc", numbers(true, 0, 10, 20, 100, 21, 0))
	}
	requirePoints(t, New(db), "gc", aroundNow, "delta 0s 112", "delta 1m0s 0")
}

func TestEveryTypeOfMetric(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	writeMetric(t, s, "empty", func(pmetric.Metric) {})
	writeMetric(t, s, "counter\x00", func(metric pmetric.Metric) {
		metric.SetUnit("By")
		metric.SetEmptySum().SetIsMonotonic(true)
		for _, label := range []string{"a", "b", "gone"} {
			point := metric.Sum().DataPoints().AppendEmpty()
			point.SetIntValue(int64(label[0]))
			point.Attributes().PutStr("label", label)
			point.SetFlags(pmetric.DefaultDataPointFlags.WithNoRecordedValue(label == "gone"))
		}
	})
	writeMetric(t, s, "histogram", func(metric pmetric.Metric) {
		metric.SetEmptyHistogram().SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
		for second := range 2 {
			point := metric.Histogram().DataPoints().AppendEmpty()
			point.SetTimestamp(after(time.Duration(second) * time.Second))
			point.SetCount(3)
			point.SetSum(20)
			point.ExplicitBounds().FromRaw([]float64{5e-324, 10})
			point.BucketCounts().FromRaw([]uint64{0, 2, 1})
		}
	})
	writeMetric(t, s, "exponential", func(metric pmetric.Metric) {
		point := metric.SetEmptyExponentialHistogram().DataPoints().AppendEmpty()
		point.SetCount(10)
		point.SetSum(math.Inf(1))
		point.SetZeroCount(2)
		point.Negative().BucketCounts().FromRaw([]uint64{1})
		point.Positive().SetOffset(1)
		point.Positive().BucketCounts().FromRaw([]uint64{3, 0, 0, 4})
	})
	writeMetric(t, s, "summary", func(metric pmetric.Metric) {
		quantile := metric.SetEmptySummary().DataPoints().AppendEmpty().QuantileValues().AppendEmpty()
		quantile.SetQuantile(0.5)
		quantile.SetValue(math.NaN())
	})
	requirePoints(t, s, "counter\x00", aroundNow, "counter 0s 97", "counter 0s 98")
	requirePoints(t, s, "histogram", aroundNow, "histogram 0s 6 40 [5e-324 10 +Inf] [0 4 2]")
	requirePoints(t, s, "exponential", aroundNow, "histogram 0s 10 +Inf [-2 -1 0 2 4 16 32] [0 1 2 0 3 0 4]")
	requirePoints(t, s, "summary", aroundNow, "summary 0s 0 0 [0.5] [NaN]")

	meters, err := s.Meters(t.Context(), aroundNow)
	require.NoError(t, err)
	require.Equal(t, []Meter{{"counter\uFFFD", "By", meter.KindCounter}, {"exponential", "", meter.KindHistogram}, {"histogram", "", meter.KindHistogram}, {"summary", "", meter.KindSummary}}, meters)
	meters, err = s.Meters(t.Context(), MeterQuery{From: storetest.Now.Add(2 * time.Hour)})
	require.NoError(t, err)
	require.Empty(t, meters)
}

func TestAMeterWithManySeriesIsCutShort(t *testing.T) {
	db, _ := storetest.Open(t)
	writeMetric(t, New(db), "wide", func(metric pmetric.Metric) {
		points := metric.SetEmptyGauge().DataPoints()
		for i := range maxSeries + 1 {
			points.AppendEmpty().Attributes().PutInt("user", int64(i))
		}
	})
	result, err := New(db).Series(t.Context(), "wide", aroundNow)
	require.NoError(t, err)
	require.True(t, result.Truncated)
	require.Len(t, result.Series, maxSeries)
}

func TestMain(m *testing.M) { pgtest.Main(m) }

func after(offset time.Duration) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(storetest.Now.Add(offset))
}
