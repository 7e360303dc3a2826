// Package meter is the arithmetic on what agents report: rates of counters, percentiles of histograms, and groups of series.
package meter

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// The kinds of meter.
const (
	KindGauge = "gauge"
	// KindCounter is a running total that only grows.
	KindCounter = "counter"
	// KindDelta is the change since the sample before.
	KindDelta     = "delta"
	KindHistogram = "histogram"
	KindSummary   = "summary"
)

// Reading is a data point of any type.
type Reading struct {
	// Value is the number of observations for a histogram or a summary.
	Value float64
	// Total is the sum of the observations, where that is known.
	Total *float64
	// Bounds and Amounts are a histogram's upper bounds and counts, or a summary's quantiles and values.
	Bounds, Amounts []float64
}

// Sample is a reading with its time.
type Sample struct {
	Time time.Time
	Reading
}

// Series is what one process reported under one set of labels.
type Series struct {
	Kind    string
	IsDelta bool
	// Labels include those that name the process. A process that is restarted or upgraded may go on with the same ones.
	Labels map[string]string
	// Samples are in time order, and at most one a minute unless they are deltas.
	Samples []Sample
}

// Function is what is read from the samples.
type Function string

// The functions.
const (
	// Level is the value as reported: for a delta its sum in a minute, and for a histogram or a summary its count.
	Level Function = "level"
	// Rate is the growth of that in a second. A fall is a restart from zero.
	Rate Function = "rate"
	// Mean is the mean of a histogram's or a summary's new observations.
	Mean Function = "mean"
	// Percentiles are interpolated in the buckets of a histogram's new observations.
	// A summary's cannot be merged, so they are the highest that were reported.
	Percentiles Function = "percentiles"
)

// Combination is how the levels or the rates of a group's series become one.
type Combination string

// The combinations.
const (
	Sum     Combination = "sum"
	Average Combination = "avg"
	Min     Combination = "min"
	Max     Combination = "max"
)

// RankLabel tells the percentiles of one group apart.
const RankLabel = "p"

// Lookback is how long before its range a query wants samples, and the longest silence that is bridged.
const Lookback = 5 * time.Minute

const maxRanks = 5

// Query says what to compute.
type Query struct {
	Function Function
	// Ranks are the percentiles, from 0 to 100.
	Ranks []float64
	// By lists the labels that make a group. Nil is all of them.
	By []string
	// Combine is Sum unless it is set.
	Combine Combination
	// Where lists values that a series' labels must have.
	Where    map[string]string
	From, To time.Time
	// Step is a whole number of minutes.
	Step time.Duration
	// Limit keeps the groups with the highest values. Zero keeps all.
	Limit int
}

// ParseValue reads "level", "rate", "mean", or percentiles such as "p50,p99.9".
func ParseValue(text string) (Function, []float64, error) {
	if function := Function(text); function == Level || function == Rate || function == Mean {
		return function, nil, nil
	}
	var ranks []float64
	for part := range strings.SplitSeq(text, ",") {
		digits, marked := strings.CutPrefix(strings.TrimSpace(part), "p")
		rank, err := strconv.ParseFloat(digits, 64)
		if inRange := rank >= 0 && rank <= 100; !marked || err != nil || !inRange || len(ranks) == maxRanks {
			return "", nil, fmt.Errorf("%.100q is not level, rate, mean, or up to %d percentiles such as p50,p99.9", text, maxRanks)
		}
		ranks = append(ranks, rank)
	}
	return Percentiles, ranks, nil
}

// Takes reports whether a series with these labels meets Where.
func (q *Query) Takes(labels map[string]string) bool {
	for key, value := range q.Where {
		if labels[key] != value {
			return false
		}
	}
	return true
}

// AppliesTo reports whether the function can be read from a kind of meter.
func (f Function) AppliesTo(kind string) bool {
	return f == Level || f == Rate || kind == KindHistogram || kind == KindSummary
}
