package meter

import (
	"math"
	"slices"
)

// since gives the observations that a cumulative reading has gained. After a restart, all of them are new.
// Its bounds may be fewer than before, as when an exponential histogram is scaled down.
func (r Reading) since(before Reading, hasBuckets bool) Reading {
	if r.Value < before.Value {
		return r
	}
	gained := Reading{Value: r.Value - before.Value}
	if r.Total != nil && before.Total != nil {
		gained.Total = new(*r.Total - *before.Total)
	}
	if !hasBuckets {
		return gained
	}
	gained.Bounds, gained.Amounts = r.Bounds, slices.Clone(r.Amounts)
	old := 0
	for i, upper := range r.Bounds {
		for ; old < len(before.Bounds) && before.Bounds[old] <= upper; old++ {
			gained.Amounts[i] -= before.Amounts[old]
		}
		if gained.Amounts[i] < 0 {
			return r
		}
	}
	return gained
}

// bucket holds observations spread evenly between its edges, which may be the same.
type bucket struct{ lower, upper float64 }

// bucketAt closes the open ends as Prometheus does: the first bucket begins at zero if it can, and the last is its lower edge.
func bucketAt(bounds []float64, i int) (b bucket, known bool) {
	b = bucket{min(0, bounds[i]), bounds[i]}
	if i > 0 {
		b.lower = bounds[i-1]
	}
	if math.IsInf(b.upper, 1) {
		b.upper, known = b.lower, i > 0
	} else {
		known = true
	}
	if math.IsInf(b.lower, -1) {
		b.lower = b.upper
	}
	return b, known && !math.IsInf(b.upper, 0) && b.lower <= b.upper
}

// distribution merges histograms. Their buckets may differ, and so overlap.
type distribution map[bucket]float64

func (d distribution) add(reading Reading) {
	for i, count := range reading.Amounts {
		if b, known := bucketAt(reading.Bounds, i); known && count > 0 {
			d[b] += count
		}
	}
}

// upTo counts the observations below a value, and those just at it.
func (d distribution) upTo(value float64) (below, at float64) {
	for b, count := range d {
		switch {
		case b.lower == value && b.upper == value:
			at += count
		case b.upper <= value:
			below += count
		case b.lower < value:
			below += count * (value - b.lower) / (b.upper - b.lower)
		}
	}
	return below, at
}

// percentile needs at least one observation.
func (d distribution) percentile(rank float64) float64 {
	var edges []float64
	var total float64
	for b, count := range d {
		edges, total = append(edges, b.lower, b.upper), total+count
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	wanted := total * rank / 100
	i, _ := slices.BinarySearchFunc(edges[:len(edges)-1], wanted, func(edge, wanted float64) int {
		if below, at := d.upTo(edge); below+at < wanted {
			return -1
		}
		return 1
	})
	high, _ := d.upTo(edges[i])
	if i == 0 || high <= wanted {
		return edges[i]
	}
	below, at := d.upTo(edges[i-1])
	return edges[i-1] + (edges[i]-edges[i-1])*(wanted-below-at)/(high-below-at)
}
