package oal

import (
	"time"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

// Stream sums up the records of one source that pass its filters. Any number of metrics read its cells.
type Stream struct {
	// Name is what its rows are stored under.
	Name string
	// Index numbers the streams of one scope from 0.
	Index int
	// MaxLabels is how many labels an entity may have in a minute. It is 0 where the stream has none.
	MaxLabels int

	label   func(*Record) string
	filters []predicate
	// standard streams keep latency, failures and a histogram, which is all that most metrics need.
	standard bool
	apdex    bool
	value    func(*Record) (int64, bool)
	// succeeds is the condition whose failures are a cell's misses.
	succeeds func(*Record) bool
	step     int64
	// peakSign is 1 to keep the maximum and -1 to keep the minimum.
	peakSign int64
}

// Sample is what one record adds to a stream.
type Sample struct {
	// value is in nanoseconds in a standard stream.
	value           int64
	missed, untimed bool
	slowness        int8
}

// Sample gives what a record adds to the stream, if anything.
func (s *Stream) Sample(record *Record) (sample Sample, ok bool) {
	for i := range s.filters {
		if !s.filters[i].holds(record) {
			return sample, false
		}
	}
	var value int64
	if s.value != nil {
		if value, ok = s.value(record); !ok {
			return sample, false
		}
	}
	if s.standard {
		sample, value = Sample{value: int64(record.Latency), missed: record.Failed, untimed: record.Untimed}, record.Latency.Milliseconds()
	} else {
		sample = Sample{value: value, missed: s.succeeds != nil && !s.succeeds(record)}
	}
	switch {
	case !s.apdex || sample.missed || record.Untimed || value <= record.ApdexThreshold:
	case value <= 4*record.ApdexThreshold:
		sample.slowness = 1
	default:
		sample.slowness = 2
	}
	return sample, true
}

// Label gives a record's label in a stream that has MaxLabels, or "" if it has none.
func (s *Stream) Label(record *Record) string { return s.label(record) }

// Add counts a sample.
func (s *Stream) Add(sums *cell.Cell, sample Sample) {
	sums.Count++
	sums.Slowness += int64(sample.slowness)
	if sample.missed {
		sums.Misses++
	}
	if s.standard {
		if sums.Durations = true; sample.untimed {
			sums.Untimed++
		} else {
			sums.AddDuration(time.Duration(sample.value))
		}
		return
	}
	sums.Sum += sample.value
	if s.step != 0 {
		sums.Observe(sample.value / s.step)
	}
	if s.peakSign != 0 {
		sums.RaisePeak(s.peakSign * sample.value)
	}
}

// Subtract takes back a sample, which may have been added to another part of the cell.
func (s *Stream) Subtract(sums *cell.Cell, sample Sample) {
	var added cell.Cell
	s.Add(&added, sample)
	sums.Subtract(&added)
}
