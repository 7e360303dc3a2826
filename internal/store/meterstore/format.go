package meterstore

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"
	"time"
)

// chunkWidth is the time that a row covers. It divides a partition's, and is part of the stored format.
const chunkWidth = 30 * time.Minute

// Packed points begin with a version byte and the CRC-32 of the rest. Each point then fills these slots in turn,
// each with a number that is coded against what the slot held before, at first 0. spoor_data.unpack_points reads the same.
const (
	shapeSlot = iota // the flags below, plus perBucket times the number of buckets
	timeSlot         // microseconds from the point before, or from the row's time
	valueSlot
	totalSlot  // skipped without hasTotal
	bucketSlot // from here on, each bucket's bound, skipped without newBounds, and its amount
)

const (
	isDelta = 1 << iota
	hasTotal
	newBounds
	perBucket
)

// Numbers are coded as varints.
const (
	// A code up to longestRun says that this many numbers in a row are unchanged.
	longestRun = 15
	// rawFloat is followed by eight bytes, big-endian.
	rawFloat = 0
	// From firstStep on, a code is the zigzag code of a step from the slot's number if that is whole, and else from 0.
	firstStep = longestRun + 1
)

const (
	formatVersion = 1
	headerSize    = 5
)

var errDamaged = errors.New("the meter points are damaged")

// sample is a point as it is stored. A delta of 0 stands at the start of its minute.
type sample struct {
	series, micros int64
	isDelta        bool
	Reading
}

// slot is the time that a series has one point for: a delta's own, or else the minute.
func (s *sample) slot() int64 {
	if s.isDelta {
		return s.micros
	}
	return s.micros - s.micros%time.Minute.Microseconds()
}

func (s *sample) chunk() int64 { return s.micros - s.micros%chunkWidth.Microseconds() }

// settle orders one series' samples, which come in the order that they were written, and keeps one for each slot:
// the latest, or the last written of those. A delta of 0 gives way to a change.
func settle(samples []sample) []sample {
	changes := func(s sample) int {
		if s.isDelta && s.Value != 0 {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Or(cmp.Compare(a.micros, b.micros), changes(a)-changes(b)) })
	kept := samples[:0]
	for i := range samples {
		if i == len(samples)-1 || samples[i].slot() != samples[i+1].slot() {
			kept = append(kept, samples[i])
		}
	}
	return kept
}

// wholeOrZero is a number if steps from it are exact.
func wholeOrZero(number float64) int64 {
	if math.Abs(number) <= 1<<52 && number == math.Trunc(number) {
		return int64(number)
	}
	return 0
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

// slots is the state that the writer and the reader of packed points share.
type slots []float64

func (s *slots) fit(buckets int) {
	*s = append(*s, make([]float64, max(bucketSlot+2*buckets-len(*s), 0))...)
}

// pack takes one or more samples of one chunkWidth.
func pack(samples []sample) []byte {
	packed, last := make([]byte, headerSize, 12*len(samples)), slots{}
	inRun := false
	put := func(slot int, number float64) {
		unchanged := sameBits(number, last[slot])
		switch whole := wholeOrZero(number); {
		case unchanged && inRun && packed[len(packed)-1] < longestRun:
			packed[len(packed)-1]++
		case unchanged:
			packed = append(packed, 1)
		case sameBits(number, float64(whole)):
			step := whole - wholeOrZero(last[slot])
			packed = binary.AppendUvarint(packed, firstStep+uint64(step<<1^step>>63))
		default:
			packed = binary.BigEndian.AppendUint64(append(packed, rawFloat), math.Float64bits(number))
		}
		last[slot], inRun = number, unchanged
	}
	var bounds []float64
	micros := samples[0].chunk()
	for i := range samples {
		sample := &samples[i]
		shape := perBucket * len(sample.Bounds)
		if sample.isDelta {
			shape |= isDelta
		}
		if sample.Total != nil {
			shape |= hasTotal
		}
		if len(sample.Bounds) > 0 && !slices.EqualFunc(bounds, sample.Bounds, sameBits) {
			shape, bounds = shape|newBounds, sample.Bounds
		}
		last.fit(len(sample.Bounds))
		put(shapeSlot, float64(shape))
		put(timeSlot, float64(sample.micros-micros))
		micros = sample.micros
		put(valueSlot, sample.Value)
		if sample.Total != nil {
			put(totalSlot, *sample.Total)
		}
		for bucket, amount := range sample.Amounts {
			if shape&newBounds != 0 {
				put(bucketSlot+2*bucket, bounds[bucket])
			}
			put(bucketSlot+2*bucket+1, amount)
		}
	}
	packed[0] = formatVersion
	binary.BigEndian.PutUint32(packed[1:], crc32.ChecksumIEEE(packed[headerSize:]))
	return packed
}

// packedRow is a row of the inbox, with the series of each point, or a chunk, with one series.
type packedRow struct {
	series []int64
	at     time.Time
	points []byte
}

// unpack appends the samples of the wanted series, or of all without a filter. After an error, it has appended none.
func (r packedRow) unpack(to []sample, wanted func(series int64) bool) ([]sample, error) {
	if len(r.points) < headerSize || r.points[0] != formatVersion || binary.BigEndian.Uint32(r.points[1:]) != crc32.ChecksumIEEE(r.points[headerSize:]) {
		return to, errDamaged
	}
	rest, last, sound := r.points[headerSize:], make(slots, bucketSlot), true
	var run uint64
	get := func(slot int) float64 {
		if run > 0 {
			run--
			return last[slot]
		}
		code, size := binary.Uvarint(rest)
		if sound = sound && size > 0 && (code != rawFloat || len(rest) >= size+8); !sound {
			return 0
		}
		if rest = rest[size:]; code == rawFloat {
			last[slot], rest = math.Float64frombits(binary.BigEndian.Uint64(rest)), rest[8:]
		} else if code <= longestRun {
			run = code - 1
		} else {
			code -= firstStep
			last[slot] = float64(wholeOrZero(last[slot]) + (int64(code>>1) ^ -int64(code&1)))
		}
		return last[slot]
	}
	var bounds []float64
	samples, micros := to, r.at.UnixMicro()
	for n := 0; len(rest) > 0 || run > 0; n++ {
		shape := int(wholeOrZero(get(shapeSlot)))
		buckets := shape / perBucket
		if shape < 0 || buckets > longestRun*(len(rest)+1) || buckets > 0 && shape&newBounds == 0 && buckets != len(bounds) || len(r.series) != 1 && n >= len(r.series) {
			return to, errDamaged
		}
		last.fit(buckets)
		micros += int64(get(timeSlot))
		next := sample{series: r.series[min(n, len(r.series)-1)], micros: micros, isDelta: shape&isDelta != 0}
		next.Value = get(valueSlot)
		if shape&hasTotal != 0 {
			next.Total = new(get(totalSlot))
		}
		if shape&newBounds != 0 {
			bounds = make([]float64, buckets)
		}
		if buckets > 0 {
			next.Bounds, next.Amounts = bounds, make([]float64, buckets)
		}
		for bucket := range buckets {
			if shape&newBounds != 0 {
				bounds[bucket] = get(bucketSlot + 2*bucket)
			}
			next.Amounts[bucket] = get(bucketSlot + 2*bucket + 1)
		}
		if !sound {
			return to, errDamaged
		}
		if wanted == nil || wanted(next.series) {
			samples = append(samples, next)
		}
	}
	return samples, nil
}
