// Package cell holds the partial sums from which metrics are read, and their stored form.
// Sums from any number of flushes and collectors add up to the same result in any order.
package cell

import "slices"

// Cell sums up one entity's records in one minute or hour. Several metrics are read from one cell.
// A part of a cell may be negative, where it takes back what another part has counted. A whole with no Count has no value.
type Cell struct {
	// Time counts the units of a Resolution since 1970.
	Time int32
	// HasPeak tells a Peak of zero from none.
	HasPeak bool
	// Durations is set where Sum is in nanoseconds and Buckets are those of durations.go. Otherwise
	// they are in the stream's own unit and steps, which in a standard stream are 1 and 10 ms.
	Durations bool
	Count     int64
	// Untimed counts the records that have no response time. They are in Count, but not in Sum or Buckets.
	Untimed int64
	// Misses counts the records that failed, or that did not meet a metric's own condition.
	Misses int64
	Sum    int64
	// Slowness is what successful calls lost in Apdex: 1 for a tolerated call, 2 for a slower one.
	Slowness int64
	// Peak is the greatest value. A minimum is kept as the peak of negated values.
	Peak int64
	// Buckets is a sparse histogram in index order. If there is one, its counts add up to Timed.
	Buckets []Bucket
	// unsorted holds the buckets of durations until Sort, since finding each its place would miss the processor's cache.
	unsorted []uint16
}

// Bucket counts the values whose quotient by the histogram's step is Index.
type Bucket struct{ Index, Count int64 }

// LatencyStep is the width in milliseconds of the buckets of a standard stream that has no Durations.
const LatencyStep = 10

// exactBuckets bounds a histogram's size: an index from here on keeps three significant digits.
const exactBuckets = 10_000

// Observe counts one value in the histogram.
func (c *Cell) Observe(index int64) {
	// In a busy cell the low buckets have no gaps, so most values need no search.
	if uint64(index) < uint64(len(c.Buckets)) && c.Buckets[index].Index == index {
		c.Buckets[index].Count++
		return
	}
	c.count(coarsen(index))
}

func (c *Cell) count(index int64) {
	low, high := 0, len(c.Buckets)
	for low < high {
		if middle := int(uint(low+high) >> 1); c.Buckets[middle].Index < index {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low < len(c.Buckets) && c.Buckets[low].Index == index {
		c.Buckets[low].Count++
		return
	}
	c.Buckets = slices.Insert(c.Buckets, low, Bucket{index, 1})
}

func coarsen(index int64) int64 {
	if index < exactBuckets {
		return max(index, 0)
	}
	unit := int64(100)
	for index/unit >= 1000 {
		unit *= 10
	}
	return index / unit * unit
}

// RaisePeak keeps the greater of the peak and value.
func (c *Cell) RaisePeak(value int64) {
	if !c.HasPeak || value > c.Peak {
		c.Peak, c.HasPeak = value, true
	}
}

// Add merges other into c, and keeps no reference to it.
func (c *Cell) Add(other *Cell) {
	c.addUnsorted(other)
	c.Sort()
}

// Subtract takes back what other has added to this or another part of the cell, except for its Peak.
func (c *Cell) Subtract(other *Cell) {
	other.Sort()
	opposite := Cell{
		Durations: other.Durations, Count: -other.Count, Untimed: -other.Untimed, Misses: -other.Misses, Sum: -other.Sum, Slowness: -other.Slowness,
	}
	for _, bucket := range other.Buckets {
		opposite.Buckets = append(opposite.Buckets, Bucket{bucket.Index, -bucket.Count})
	}
	c.Add(&opposite)
}

// isCorrection reports whether the cell takes back more than it adds, of any of its counts.
func (c *Cell) isCorrection() bool {
	return c.Count <= 0 || c.Untimed < 0 || c.Timed() < 0 || slices.ContainsFunc(c.Buckets, func(b Bucket) bool { return b.Count <= 0 })
}

func (c *Cell) isZero() bool {
	return c.Count|c.Untimed|c.Misses|c.Sum|c.Slowness == 0 && !c.HasPeak && len(c.Buckets) == 0
}

func (c *Cell) addUnsorted(other *Cell) {
	if c.Durations && !other.Durations {
		other = other.refined()
	} else if other.Durations && !c.Durations {
		*c = *c.refined()
	}
	c.Count += other.Count
	c.Untimed += other.Untimed
	c.Misses += other.Misses
	c.Sum += other.Sum
	c.Slowness += other.Slowness
	if other.HasPeak {
		c.RaisePeak(other.Peak)
	}
	c.addBuckets(other.Buckets)
	c.unsorted = append(c.unsorted, other.unsorted...)
}

// addBuckets merges from the back, so that each bucket moves once at most.
func (c *Cell) addBuckets(others []Bucket) {
	if len(c.Buckets) == 0 {
		c.Buckets = append(c.Buckets, others...)
		return
	}
	own, added, emptied := c.Buckets, 0, false
	for i, j := 0, 0; j < len(others); j++ {
		for i < len(own) && own[i].Index < others[j].Index {
			i++
		}
		if i < len(own) && own[i].Index == others[j].Index {
			own[i].Count += others[j].Count
			emptied = emptied || own[i].Count == 0
		} else {
			added++
		}
	}
	c.Buckets = slices.Grow(own, added)[:len(own)+added]
	for i, j := len(own)-1, len(others)-1; added > 0; {
		if i >= 0 && c.Buckets[i].Index >= others[j].Index {
			if c.Buckets[i+added] = c.Buckets[i]; c.Buckets[i].Index == others[j].Index {
				j--
			}
			i--
		} else {
			c.Buckets[i+added] = others[j]
			j, added = j-1, added-1
		}
	}
	if emptied {
		c.Buckets = slices.DeleteFunc(c.Buckets, func(b Bucket) bool { return b.Count == 0 })
	}
}

// Rank gives the index of the bucket that holds a percentile, by SkyWalking's rule:
// the first at which the running count reaches the rank's share, rounded half up.
func (c *Cell) Rank(percent int) int64 {
	target := (c.Timed()*int64(percent) + 50) / 100
	var running int64
	for _, bucket := range c.Buckets {
		if running += bucket.Count; running >= target {
			return bucket.Index
		}
	}
	return 0
}

// Timed counts the records that are in Sum and Buckets.
func (c *Cell) Timed() int64 { return c.Count - c.Untimed }

// Apdex is in ten-thousandths. The cell must not be empty.
func (c *Cell) Apdex() int64 { return (2*(c.Count-c.Misses) - c.Slowness) * 5000 / c.Count }
