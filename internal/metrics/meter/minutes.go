package meter

import (
	"iter"
	"time"
)

// minute counts from 1970.
type minute int64

func minuteOf(at time.Time) minute { return minute(at.Unix() / 60) }

const longestBridge = minute(Lookback / time.Minute)

// levels gives a value for each minute. It holds from one sample to the next, and never past the last.
func levels(samples []Sample) iter.Seq2[minute, float64] {
	return func(yield func(minute, float64) bool) {
		for i, sample := range samples {
			first := minuteOf(sample.Time)
			past := first + 1
			if i+1 < len(samples) && minuteOf(samples[i+1].Time)-first <= longestBridge {
				past = minuteOf(samples[i+1].Time)
			}
			for at := first; at < past; at++ {
				if !yield(at, sample.Value) {
					return
				}
			}
		}
	}
}

// rates gives each minute the growth in a second between the samples around it. The first sample has none.
func rates(samples []Sample) iter.Seq2[minute, float64] {
	return func(yield func(minute, float64) bool) {
		for i := 1; i < len(samples); i++ {
			before, sample := samples[i-1], samples[i]
			growth := sample.Value - before.Value
			if growth < 0 {
				growth = sample.Value
			}
			first, last := minuteOf(before.Time)+1, minuteOf(sample.Time)
			if last-first >= longestBridge {
				first = last
			}
			for at := first; at <= last; at++ {
				if !yield(at, growth/sample.Time.Sub(before.Time).Seconds()) {
					return
				}
			}
		}
	}
}

// deltas gives the sum of each minute over a divisor. Senders leave out a delta of zero, so a minute between two others has one.
func deltas(samples []Sample, divisor float64) iter.Seq2[minute, float64] {
	return func(yield func(minute, float64) bool) {
		rest := samples
		for at := minuteOf(rest[0].Time); len(rest) > 0; at++ {
			var sum float64
			for ; len(rest) > 0 && minuteOf(rest[0].Time) == at; rest = rest[1:] {
				sum += rest[0].Value
			}
			if !yield(at, sum/divisor) {
				return
			}
		}
	}
}

// scalar gathers the minutes of a group's series in one step.
type scalar struct {
	sum, min, max float64
	count         int
}

func (s *scalar) add(value float64) {
	if s.count == 0 {
		s.min, s.max = value, value
	}
	*s = scalar{s.sum + value, min(s.min, value), max(s.max, value), s.count + 1}
}

// combined takes the number of the step's minutes in which any series had a value.
// A sum is the mean of those minutes' sums, so a process and its successor are not added up.
func (s *scalar) combined(how Combination, minutes int) float64 {
	switch how {
	case Average:
		return s.sum / float64(s.count)
	case Min:
		return s.min
	case Max:
		return s.max
	default:
		return s.sum / float64(minutes)
	}
}
