package meter

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Whatever the buckets, the totals on a common grid lose no observation, and never fall along the bounds or in time.
func TestTotalsOnAGrid(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		series, observations := Series{Kind: KindHistogram, IsDelta: true}, 0.0
		for i := range 20 {
			sample, width := Sample{Time: time.Unix(int64(45*i), 0)}, math.Pow(10, float64(random.IntN(int(1+10*seed))))
			for range random.IntN(60) {
				count := float64(random.IntN(5))
				sample.Bounds, sample.Amounts, sample.Value = append(sample.Bounds, random.NormFloat64()*width), append(sample.Amounts, count), sample.Value+count
			}
			slices.Sort(sample.Bounds)
			series.Samples, observations = append(series.Samples, sample), observations+sample.Value
		}
		var grid Grid
		grid.Add(series.Samples)
		bounds := grid.Bounds()
		require.LessOrEqual(t, len(bounds), MaxBounds)
		before := make([]float64, len(bounds))
		for total := range series.Totals(bounds, time.Unix(3600, 0)) {
			for i, count := range total.Amounts {
				if !(count >= before[i]) || i > 0 && count < total.Amounts[i-1]-1e-9 {
					require.Failf(t, "a count fell", "seed %d, up to %g at %s", seed, bounds[i], total.Time)
				}
			}
			copy(before, total.Amounts)
		}
		require.Equal(t, observations, before[len(bounds)-1], "seed %d", seed)
	}
}
