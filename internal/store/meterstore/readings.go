package meterstore

import (
	"iter"
	"math"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
)

// A histogram with more buckets than this has its runs of empty buckets joined.
const manyBuckets = 32

// Reading is a data point of any type.
type Reading = meter.Reading

type dataPoint interface {
	Attributes() pcommon.Map
	Timestamp() pcommon.Timestamp
	Flags() pmetric.DataPointFlags
}

func kindOf(metric pmetric.Metric) (kind string, isDelta bool) {
	const delta = pmetric.AggregationTemporalityDelta
	switch metric.Type() {
	case pmetric.MetricTypeSum:
		if metric.Sum().AggregationTemporality() == delta {
			return meter.KindDelta, true
		}
		if metric.Sum().IsMonotonic() {
			return meter.KindCounter, false
		}
	case pmetric.MetricTypeHistogram:
		return meter.KindHistogram, metric.Histogram().AggregationTemporality() == delta
	case pmetric.MetricTypeExponentialHistogram:
		return meter.KindHistogram, metric.ExponentialHistogram().AggregationTemporality() == delta
	case pmetric.MetricTypeSummary:
		return meter.KindSummary, false
	}
	return meter.KindGauge, false
}

// TimeOf gives the time of a metric's first point, or 0.
func TimeOf(metric pmetric.Metric) pcommon.Timestamp {
	for point := range readings(metric) {
		return point.Timestamp()
	}
	return 0
}

func readings(metric pmetric.Metric) iter.Seq2[dataPoint, Reading] {
	switch metric.Type() {
	case pmetric.MetricTypeGauge:
		return readEach(metric.Gauge().DataPoints().All(), readNumber)
	case pmetric.MetricTypeSum:
		return readEach(metric.Sum().DataPoints().All(), readNumber)
	case pmetric.MetricTypeHistogram:
		return readEach(metric.Histogram().DataPoints().All(), readHistogram)
	case pmetric.MetricTypeExponentialHistogram:
		return readEach(metric.ExponentialHistogram().DataPoints().All(), readExponential)
	case pmetric.MetricTypeSummary:
		return readEach(metric.Summary().DataPoints().All(), readSummary)
	}
	return func(func(dataPoint, Reading) bool) {}
}

func readEach[Point dataPoint](points iter.Seq2[int, Point], read func(Point) Reading) iter.Seq2[dataPoint, Reading] {
	return func(yield func(dataPoint, Reading) bool) {
		for _, point := range points {
			if !point.Flags().NoRecordedValue() && !yield(point, read(point)) {
				return
			}
		}
	}
}

func readNumber(point pmetric.NumberDataPoint) Reading {
	if point.ValueType() == pmetric.NumberDataPointValueTypeInt {
		return Reading{Value: float64(point.IntValue())}
	}
	return Reading{Value: point.DoubleValue()}
}

func readHistogram(point pmetric.HistogramDataPoint) Reading {
	reading := Reading{Value: float64(point.Count())}
	if point.HasSum() {
		reading.Total = new(point.Sum())
	}
	for i, count := range point.BucketCounts().All() {
		upper := math.Inf(1)
		if i < point.ExplicitBounds().Len() {
			upper = point.ExplicitBounds().At(i)
		}
		addBucket(&reading, upper, count, point.BucketCounts().Len() > manyBuckets)
	}
	return reading
}

func readExponential(point pmetric.ExponentialHistogramDataPoint) Reading {
	reading := Reading{Value: float64(point.Count())}
	if point.HasSum() {
		reading.Total = new(point.Sum())
	}
	bound := func(buckets pmetric.ExponentialHistogramDataPointBuckets, i int) float64 {
		return math.Exp2(math.Ldexp(float64(buckets.Offset())+float64(i), -int(point.Scale())))
	}
	// Each side begins with an empty bucket, whose upper bound is the lower bound of the first real one.
	if negative := point.Negative(); negative.BucketCounts().Len() > 0 {
		addBucket(&reading, -bound(negative, negative.BucketCounts().Len()), 0, true)
		for i := negative.BucketCounts().Len() - 1; i >= 0; i-- {
			addBucket(&reading, -bound(negative, i), negative.BucketCounts().At(i), true)
		}
	}
	addBucket(&reading, point.ZeroThreshold(), point.ZeroCount(), true)
	if positive := point.Positive(); positive.BucketCounts().Len() > 0 {
		addBucket(&reading, bound(positive, 0), 0, true)
		for i, count := range positive.BucketCounts().All() {
			addBucket(&reading, bound(positive, i+1), count, true)
		}
	}
	return reading
}

func addBucket(r *Reading, upper float64, count uint64, joinEmpty bool) {
	if math.IsNaN(upper) {
		upper = math.Inf(1)
	}
	if last := len(r.Amounts) - 1; joinEmpty && count == 0 && last >= 0 && r.Amounts[last] == 0 {
		r.Bounds[last] = upper
		return
	}
	r.Bounds, r.Amounts = append(r.Bounds, upper), append(r.Amounts, float64(count))
}

func readSummary(point pmetric.SummaryDataPoint) Reading {
	reading := Reading{Value: float64(point.Count()), Total: new(point.Sum())}
	for _, quantile := range point.QuantileValues().All() {
		reading.Bounds, reading.Amounts = append(reading.Bounds, quantile.Quantile()), append(reading.Amounts, quantile.Value())
	}
	return reading
}
