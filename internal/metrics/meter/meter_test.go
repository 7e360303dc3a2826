package meter

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var start = time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)

func after(seconds float64) time.Time {
	return start.Add(time.Duration(seconds * float64(time.Second)))
}

// numbers takes seconds and values in turn.
func numbers(kind, pod string, samples ...float64) Series {
	series := Series{Kind: kind, IsDelta: kind == KindDelta, Labels: map[string]string{"pod": pod, "pool": "main"}}
	for pair := range slices.Chunk(samples, 2) {
		series.Samples = append(series.Samples, Sample{after(pair[0]), Reading{Value: pair[1]}})
	}
	return series
}

func counts(seconds, total float64, bounds []float64, amounts ...float64) Sample {
	sample := Sample{after(seconds), Reading{Total: &total, Bounds: bounds, Amounts: amounts}}
	for _, amount := range amounts {
		sample.Value += amount
	}
	return sample
}

// evaluate writes each line as its labels' values, and then minute=value for each point.
func evaluate(t *testing.T, query Query, all ...Series) string {
	query.From, query.To, query.Step = start, cmp.Or(query.To, after(3600)), cmp.Or(query.Step, time.Minute)
	evaluation := Evaluate(query)
	for _, series := range all {
		require.NoError(t, evaluation.Add(t.Context(), series))
	}
	var texts []string
	lines, _ := evaluation.Lines()
	for _, line := range lines {
		text := line.Labels["pod"] + line.Labels[RankLabel] + ":"
		for _, point := range line.Points {
			text += fmt.Sprintf(" %v=%.6g", point.Time.Sub(start).Minutes(), point.Value)
		}
		texts = append(texts, text)
	}
	return strings.Join(texts, "; ")
}

func TestLevelsAndRates(t *testing.T) {
	check := func(want string, query Query, all ...Series) {
		t.Helper()
		require.Equal(t, want, evaluate(t, query, all...))
	}
	level, rate, together := Query{Function: Level}, Query{Function: Rate}, []string{}

	check("a: 0=1 1=2 2=0.5", rate, numbers(KindCounter, "a", -30, 40, 30, 100, 90, 220, 150, 30))
	check("a: 1=2 2=2 20=1", rate, numbers(KindCounter, "a", 50, 1000, 125, 1150, 1225, 2250))
	check("a: 0=0.5 1=0 2=2", Query{Function: Rate, To: after(200)}, numbers(KindDelta, "a", 10, 10, 40, 20, 130, 120, 190, 1))
	check("a: 0=30", level, numbers(KindDelta, "a", 10, 10, 40, 20))
	check("a: 0=1 1=1 2=3 30=4", level, numbers(KindGauge, "a", 0, 1, 60, math.NaN(), 120, 3, 1800, 4))

	a, b := numbers(KindGauge, "a", 0, 1, 60, 2), numbers(KindGauge, "b", 0, 5, 60, 8)
	check("b: 0=5 1=8; a: 0=1 1=2", level, a, b)
	check("b: 0=5 1=8", Query{Function: Level, Limit: 1}, a, b)
	check("a: 0=1 1=2", Query{Function: Level, Where: map[string]string{"pod": "a"}}, a, b)
	for how, want := range map[Combination]string{Sum: ": 0=8", Average: ": 0=4", Min: ": 0=1", Max: ": 0=8"} {
		check(want, Query{Function: Level, By: []string{"pool"}, Combine: how, Step: 5 * time.Minute}, a, b)
	}

	// A process and its successor are one line, and are never added up.
	old, upgraded := numbers(KindGauge, "a", 30, 2, 70, 2), numbers(KindGauge, "a", 110, 19, 170, 19)
	check("a: 0=2 1=19 2=19", level, old, upgraded)
	check("a: 0=2 1=19 2=19", level, upgraded, old)
	check(": 0=7", Query{Function: Level, By: together, Step: time.Hour}, numbers(KindGauge, "a", 0, 7, 60, 7), numbers(KindGauge, "b", 120, 7))
	// One of two restarts, which a rate of their sum would take for a fall.
	check(": 1=2 2=1.5", Query{Function: Rate, By: together},
		numbers(KindCounter, "a", 0, 900, 60, 960, 120, 30), numbers(KindCounter, "b", 0, 0, 60, 60, 120, 120))
}

func TestHistogramsAndSummaries(t *testing.T) {
	inf := math.Inf(1)
	bounds := []float64{10, 20, inf}
	histogram := func(samples ...Sample) Series { return Series{Kind: KindHistogram, Samples: samples} }
	check := func(want, value string, all ...Series) {
		t.Helper()
		function, ranks, err := ParseValue(value)
		require.NoError(t, err)
		require.Equal(t, want, evaluate(t, Query{Function: function, Ranks: ranks}, all...))
	}
	running := histogram(counts(0, 5000, bounds, 1000, 0, 0), counts(60, 5150, bounds, 1000, 10, 0), counts(120, 5150, bounds, 1000, 10, 0), counts(180, 900, bounds, 2, 0, 2))
	check("50: 1=15 3=10; 90: 1=19 3=20", "p50,p90", running)
	check(": 1=15 3=225", "mean", running)
	check(": 1=0.166667 2=0 3=0.0666667", "rate", running)
	check("50: 1=3", "p50", histogram(counts(0, 0, []float64{1, 2, 3, 4}, 0, 5, 5, 0), counts(60, 0, []float64{2, 4}, 5, 9)))

	delta := func(samples ...Sample) Series { return Series{Kind: KindHistogram, IsDelta: true, Samples: samples} }
	check("50: 0=10; 75: 0=20", "p50,p75", delta(counts(0, 0, []float64{10}, 3)), delta(counts(0, 0, []float64{40}, 4), counts(9, 0, []float64{0, 10}, 0, 0), counts(9, 0, []float64{0, 40}, 0, 0), counts(9, 0, []float64{10, 20}, 0, 1)))
	check("50: 0=-5", "p50", delta(counts(0, 0, []float64{-5, inf}, 3, 1)))
	check("", "p50", delta(counts(0, 7, []float64{inf}, 3)))
	check("", "p50", numbers(KindGauge, "a", 0, 1))

	summary := func(p99 float64) Series {
		return Series{Kind: KindSummary, Samples: []Sample{{start, Reading{Value: 9, Bounds: []float64{0.5, 0.99}, Amounts: []float64{1, p99}}}}}
	}
	check("99: 0=8", "p95,p99", summary(8), summary(3))

	for _, value := range []string{"", "p", "p101", "pNaN", "99", "rate,p99", "p1,p2,p3,p4,p5,p6"} {
		_, _, err := ParseValue(value)
		require.Error(t, err, value)
	}
}

func TestAPercentileLiesInTheBucketOfTheTrueOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	bounds := []float64{1, 2, 5, 10, 20, 50, 100}
	for range 200 {
		evaluation := Evaluate(Query{Function: Percentiles, Ranks: []float64{90}, From: start, To: after(600), Step: time.Hour})
		var observed []float64
		for range 1 + random.IntN(4) {
			amounts := make([]float64, len(bounds))
			amounts[0] = 1000 // from before the range
			series := Series{Kind: KindHistogram, Samples: []Sample{counts(-60, 0, bounds, slices.Clone(amounts)...)}}
			for minute := range 5 {
				for range 1 + random.IntN(20) {
					value := math.Pow(100, random.Float64())
					i, _ := slices.BinarySearch(bounds, value)
					observed = append(observed, value)
					amounts[i]++
				}
				series.Samples = append(series.Samples, counts(float64(60*minute), 0, bounds, slices.Clone(amounts)...))
			}
			require.NoError(t, evaluation.Add(t.Context(), series))
		}
		slices.Sort(observed)
		i, _ := slices.BinarySearch(bounds, observed[(len(observed)*90+99)/100-1])
		lines, _ := evaluation.Lines()
		require.LessOrEqual(t, lines[0].Points[0].Value, bounds[i])
		require.Greater(t, lines[0].Points[0].Value, bounds[i-1])
	}
}
