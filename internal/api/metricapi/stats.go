package metricapi

import (
	"math"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

type stats struct {
	Name        string    `json:"name"`
	Group       string    `json:"group"`
	Environment string    `json:"environment"`
	Kind        cell.Kind `json:"kind,omitempty"`
	Calls       int64     `json:"calls"`
	Errors      int64     `json:"errors"`
	// Timed counts the calls that the times are of: all but streams and polls.
	Timed   int64    `json:"timed"`
	CPM     float64  `json:"cpm"`
	Success float64  `json:"success"`
	AvgMS   float64  `json:"avg_ms"`
	P50     int64    `json:"p50"`
	P75     int64    `json:"p75"`
	P90     int64    `json:"p90"`
	P95     int64    `json:"p95"`
	P99     int64    `json:"p99"`
	P50MS   float64  `json:"p50_ms"`
	P75MS   float64  `json:"p75_ms"`
	P90MS   float64  `json:"p90_ms"`
	P95MS   float64  `json:"p95_ms"`
	P99MS   float64  `json:"p99_ms"`
	Apdex   *float64 `json:"apdex"`
	Spark   spark    `json:"spark"`
	// FromUsers is the part of a service's requests that had no caller. Added up over services, it counts each trace once.
	FromUsers *traffic `json:"from_users,omitempty"`
}

type spark struct {
	Start       time.Time  `json:"start"`
	StepSeconds int64      `json:"step_seconds"`
	Calls       []int64    `json:"calls"`
	Errors      []int64    `json:"errors"`
	AvgMS       []*float64 `json:"avg_ms"`
}

// mean is to two decimals, or to three significant digits, which keeps a table of thousands of sparklines small.
func mean(sum float64, count int64) float64 {
	value, scale := sum/float64(max(count, 1)), 100.0
	for value*scale < 100 && scale < 1e6 {
		scale *= 10
	}
	return math.Round(value*scale) / scale
}

func statsOf(sum *total, elapsed float64, p plan) stats {
	whole := func(ms float64) int64 { return int64(math.Round(ms)) }
	s := stats{
		Calls: sum.Count, Errors: sum.Misses, Timed: sum.Timed(), CPM: float64(sum.Count) / elapsed,
		Success: float64(sum.Count-sum.Misses) / float64(sum.Count), AvgMS: mean(sum.milliseconds, sum.Timed()), Apdex: new(float64(sum.Apdex()) / 10000),
		P50MS: sum.Percentile(50), P75MS: sum.Percentile(75), P90MS: sum.Percentile(90), P95MS: sum.Percentile(95), P99MS: sum.Percentile(99),
		Spark: spark{cell.Minutes.Time(p.origin), 60 * int64(p.width), make([]int64, p.steps), make([]int64, p.steps), make([]*float64, p.steps)},
	}
	s.P50, s.P75, s.P90, s.P95, s.P99 = whole(s.P50MS), whole(s.P75MS), whole(s.P90MS), whole(s.P95MS), whole(s.P99MS)
	means := make([]float64, p.steps)
	for i, step := range sum.steps {
		if s.Spark.Calls[i], s.Spark.Errors[i] = step.calls, step.errors; step.timed > 0 {
			means[i], s.Spark.AvgMS[i] = mean(step.milliseconds, step.timed), &means[i]
		}
	}
	return s
}
