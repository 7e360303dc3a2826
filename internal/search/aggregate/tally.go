package aggregate

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Figures sum up some spans.
type Figures struct {
	Count  int64   `json:"count"`
	Errors int64   `json:"errors"`
	Avg    float64 `json:"avg_ms"`
	P50    float64 `json:"p50_ms"`
	P95    float64 `json:"p95_ms"`
	P99    float64 `json:"p99_ms"`
}

const (
	// maxListed is how many durations a tally keeps as they are, for exact percentiles.
	maxListed = 512
	// A bucket is the sign, the exponent and six bits of a float32, so its middle is within 0.8% of all in it.
	bucketShift = 23 - 6
	// tallyBytes is an empty tally with its place in a map.
	tallyBytes = 160
)

// tally adds up weighted spans.
type tally struct {
	count, errors, total float64
	shortest, longest    time.Duration
	listed               []weighted
	// buckets begin at firstBucket, and take the place of listed once that is full.
	buckets     []float32
	firstBucket int
}

type weighted struct{ duration, weight float32 }

// add gives the bytes by which the tally grew.
func (t *tally) add(duration time.Duration, failed bool, weight float32) (grown int) {
	if duration = max(duration, 0); t.count == 0 || duration < t.shortest {
		t.shortest = duration
	}
	t.count, t.total, t.longest = t.count+float64(weight), t.total+float64(weight)*float64(duration), max(t.longest, duration)
	if failed {
		t.errors += float64(weight)
	}
	if t.buckets == nil && len(t.listed) < maxListed {
		t.listed = append(t.listed, weighted{float32(duration), weight})
		return 12
	}
	for _, entry := range t.listed {
		grown += t.countIn(entry)
	}
	t.listed = nil
	return grown + t.countIn(weighted{float32(duration), weight})
}

func (t *tally) countIn(entry weighted) (grown int) {
	bucket := int(math.Float32bits(max(entry.duration, 1)) >> bucketShift)
	if at := bucket - t.firstBucket; at < 0 || at >= len(t.buckets) {
		const margin = 32
		first, end := bucket-margin, bucket+margin
		if t.buckets == nil {
			t.firstBucket = first
		}
		first, end = min(first, t.firstBucket), max(end, t.firstBucket+len(t.buckets))
		wider := make([]float32, end-first)
		copy(wider[t.firstBucket-first:], t.buckets)
		grown, t.buckets, t.firstBucket = 4*(len(wider)-len(t.buckets)), wider, first
	}
	t.buckets[bucket-t.firstBucket] += entry.weight
	return grown
}

// percentile gives, in milliseconds, the first duration at which the running count reaches its share. Sort first.
func (t *tally) percentile(percent float64) float64 {
	left := t.count * percent / 100 * (1 - 1e-9)
	for _, entry := range t.listed {
		if left -= float64(entry.weight); left <= 0 {
			return milliseconds(float64(entry.duration))
		}
	}
	for i, weight := range t.buckets {
		if left -= float64(weight); left <= 0 {
			middle := significant(float64(math.Float32frombits(uint32(t.firstBucket+i)<<bucketShift|1<<(bucketShift-1))), 4)
			return milliseconds(min(max(middle, float64(t.shortest)), float64(t.longest)))
		}
	}
	return milliseconds(float64(t.longest))
}

func (t *tally) figures() Figures {
	slices.SortFunc(t.listed, func(a, b weighted) int { return cmp.Compare(a.duration, b.duration) })
	return Figures{round(t.count), round(t.errors), milliseconds(t.total / t.count), t.percentile(50), t.percentile(95), t.percentile(99)}
}
