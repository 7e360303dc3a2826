package cell

import (
	"bytes"
	"encoding/binary"
	"errors"
	"time"
)

// A stored cell is a run of unsigned varints; negative numbers take their two's complement.
//
//	header  entities skipped since the previous cell << 4 | flags
//	count   if hasCount, else 1
//	misses  if hasMisses, else 0
//	sum
//	extras  if hasExtras: slowness << 2 | extra flags, then the peak if hasPeak
//	buckets if hasBuckets, until they add up to the count: index step << 1 | (count > 1), then that count
//
// A cell with neither hasBuckets nor noHistogram has all its values in the bucket of its mean,
// so that a lone call takes a few bytes. One with both is a correction: its counts may be 0 or negative,
// so the number of its buckets stands before them.
//
// Cells with Durations follow durationsMark. Their sum is a number << 2 | its unit (0 for ns, 1 for µs, 2 for ms),
// and in place of a peak they may have the count of untimed records, which the buckets leave out.
// spoor_data.decode_cells reads the same format in SQL.
const (
	hasCount = 1 << iota
	hasMisses
	hasExtras
	hasBuckets
	flagBits = iota
)

const (
	hasPeak = 1 << iota
	noHistogram
	extraBits  = iota
	hasUntimed = hasPeak
)

// durationsMark is a cell with a count of 0, which the first format cannot hold.
var durationsMark = []byte{hasCount, 0}

const unitBits = 2

var sumUnits = [1 << unitBits]int64{1, 1e3, 1e6, 1e9}

func encodeSum(cell *Cell) uint64 {
	if !cell.Durations {
		return uint64(cell.Sum)
	}
	unit := 0
	// A sum that would not leave room for the unit gives up its last digits.
	for unit < 2 && (cell.Sum%sumUnits[unit+1] == 0 || max(cell.Sum, -cell.Sum)/sumUnits[unit]>>(63-unitBits) != 0) {
		unit++
	}
	return uint64(cell.Sum/sumUnits[unit])<<unitBits | uint64(unit)
}

// ErrCorrupt reports a row that no writer could have made.
var ErrCorrupt = errors.New("a stored row of metrics is corrupt")

func appendCell(data []byte, skipped int, cell *Cell) []byte {
	header, extras := uint64(skipped)<<flagBits, uint64(cell.Slowness)<<extraBits
	if cell.HasPeak {
		extras |= hasPeak
	} else if cell.Untimed != 0 {
		extras |= hasUntimed
	}
	isCorrection := cell.isCorrection()
	switch {
	case isCorrection:
		header, extras = header|hasBuckets, extras|noHistogram
	case len(cell.Buckets) == 0:
		extras |= noHistogram
	case len(cell.Buckets) > 1 || cell.Buckets[0].Index != meanBucket(cell):
		header |= hasBuckets
	}
	if cell.Count != 1 {
		header |= hasCount
	}
	if cell.Misses != 0 {
		header |= hasMisses
	}
	if extras != 0 {
		header |= hasExtras
	}
	data = binary.AppendUvarint(data, header)
	if header&hasCount != 0 {
		data = binary.AppendUvarint(data, uint64(cell.Count))
	}
	if header&hasMisses != 0 {
		data = binary.AppendUvarint(data, uint64(cell.Misses))
	}
	data = binary.AppendUvarint(data, encodeSum(cell))
	if extras != 0 {
		data = binary.AppendUvarint(data, extras)
	}
	if cell.HasPeak {
		data = binary.AppendUvarint(data, uint64(cell.Peak))
	} else if cell.Untimed != 0 {
		data = binary.AppendUvarint(data, uint64(cell.Untimed))
	}
	if isCorrection {
		data = binary.AppendUvarint(data, uint64(len(cell.Buckets)))
	}
	if header&hasBuckets != 0 {
		data = appendBuckets(data, cell.Buckets)
	}
	return data
}

func meanBucket(cell *Cell) int64 {
	if cell.Durations {
		return durationBucket(time.Duration(cell.Sum / cell.Timed()))
	}
	return cell.Sum / cell.Count / LatencyStep
}

func appendBuckets(data []byte, buckets []Bucket) []byte {
	var previous int64
	for _, bucket := range buckets {
		step := uint64(bucket.Index-previous) << 1
		if bucket.Count == 1 {
			data = binary.AppendUvarint(data, step)
		} else {
			data = binary.AppendUvarint(binary.AppendUvarint(data, step|1), uint64(bucket.Count))
		}
		previous = bucket.Index
	}
	return data
}

type decoder struct {
	data              []byte
	durations, broken bool
}

func newDecoder(data []byte) (d decoder) {
	d.data, d.durations = bytes.CutPrefix(data, durationsMark)
	return d
}

func (d *decoder) next() uint64 {
	value, size := binary.Uvarint(d.data)
	if size <= 0 {
		d.data, d.broken = nil, true
		return 0
	}
	d.data = d.data[size:]
	return value
}

// cell reads into cell, reusing its buckets.
func (d *decoder) cell(cell *Cell) (skipped uint64) {
	header := d.next()
	*cell = Cell{Time: cell.Time, Count: 1, Durations: d.durations, Buckets: cell.Buckets[:0]}
	if header&hasCount != 0 {
		cell.Count = int64(d.next())
	}
	if header&hasMisses != 0 {
		cell.Misses = int64(d.next())
	}
	if sum := d.next(); d.durations {
		cell.Sum = int64(sum) >> unitBits * sumUnits[sum%(1<<unitBits)]
	} else {
		cell.Sum = int64(sum)
	}
	var extras uint64
	if header&hasExtras != 0 {
		extras = d.next()
	}
	cell.Slowness = int64(extras) >> extraBits
	if d.durations && extras&hasUntimed != 0 {
		cell.Untimed = int64(d.next())
	} else if extras&hasPeak != 0 {
		cell.RaisePeak(int64(d.next()))
	}
	switch {
	case header&hasBuckets != 0 && extras&noHistogram != 0:
		for left := d.next(); left > 0 && !d.broken; left-- {
			d.bucket(cell)
		}
	case cell.Count <= 0, cell.Untimed < 0, cell.Timed() < 0, cell.Timed() == 0 && extras&noHistogram == 0:
		d.broken = true
	case header&hasBuckets != 0:
		for left := cell.Timed(); left > 0 && !d.broken; {
			left -= d.bucket(cell)
		}
	case extras&noHistogram == 0:
		cell.Buckets = append(cell.Buckets, Bucket{meanBucket(cell), cell.Timed()})
	}
	return header >> flagBits
}

// bucket reads the cell's next bucket, and gives its count.
func (d *decoder) bucket(cell *Cell) int64 {
	step := d.next()
	next := Bucket{int64(step >> 1), 1}
	if step&1 != 0 {
		next.Count = int64(d.next())
	}
	if len(cell.Buckets) > 0 {
		next.Index += cell.Buckets[len(cell.Buckets)-1].Index
	}
	cell.Buckets = append(cell.Buckets, next)
	return next.Count
}
