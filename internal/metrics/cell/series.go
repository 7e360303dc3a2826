package cell

import "slices"

// Series is one entity's cells in time order.
type Series struct {
	Entity ID
	Cells  []Cell
	// recent is the index that At last gave. The spans of a batch lie close in time.
	recent int
}

// At gives the cell of a time, adding an empty one if there is none. It is valid until the next call.
func (s *Series) At(time int32) *Cell {
	if s.recent >= len(s.Cells) || s.Cells[s.recent].Time != time {
		s.seek(time)
	}
	return &s.Cells[s.recent]
}

func (s *Series) seek(time int32) {
	low, high := 0, len(s.Cells)
	if s.recent < high {
		// Times are distinct and in order, so the cell is no farther from the recent one than its time is.
		if distance := int(time) - int(s.Cells[s.recent].Time); distance > 0 {
			low, high = s.recent+1, min(high, s.recent+distance)
		} else {
			low, high = max(0, s.recent+distance), s.recent
		}
	}
	for low < high {
		if middle := int(uint(low+high) >> 1); s.Cells[middle].Time < time {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if s.recent = low; low == len(s.Cells) {
		s.Cells = append(s.Cells, Cell{Time: time})
	} else if s.Cells[low].Time != time {
		s.Cells = slices.Insert(s.Cells, low, Cell{Time: time})
	}
}

// Add merges other's cells into s.
func (s *Series) Add(other *Series) {
	for i := range other.Cells {
		s.At(other.Cells[i].Time).Add(&other.Cells[i])
	}
}

// Hourly rolls a series of minutes up into hours, for Pack. Its cells are not sorted yet.
func (s *Series) Hourly() *Series {
	hours := &Series{Entity: s.Entity}
	for i := range s.Cells {
		minute, last := &s.Cells[i], len(hours.Cells)-1
		if last >= 0 && hours.Cells[last].Time == minute.Time/60 {
			hours.Cells[last].addUnsorted(minute)
			continue
		}
		// Most hours have only this minute, whose durations they share until they get more.
		hour := *minute
		hour.Time, hour.Buckets, hour.unsorted = minute.Time/60, slices.Clone(minute.Buckets), slices.Clip(minute.unsorted)
		hours.Cells = append(hours.Cells, hour)
	}
	return hours
}
