package block

import (
	"math/bits"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/search"
)

// lookedAtPosition is the bit of Reader.looked for what no two rows share.
const lookedAtPosition = 1 << fieldCount

// Rows is some spans of a block. A *Rows is a search.Columns, and may serve one block after another.
type Rows struct {
	reader *Reader
	// Positions are in order.
	Positions []int
	row       Row
	classes   []int32
	known     map[uint64]int32
	runs      []valueRun
	unpacked  [len(scannedFields)][]int64
}

// scannedFields are those that a scan reads of every row.
var scannedFields = [...]int{fieldStart, fieldDuration, fieldStatus, fieldType, fieldKind}

// Reset empties the rows, for another block. The reader must not be used after the next Reset.
func (r *Rows) Reset(reader *Reader) {
	r.reader, r.Positions = reader, r.Positions[:0]
	for i, field := range scannedFields {
		if c := &reader.fields[field]; c.unpacked == nil {
			c.unpack(reader.numbers, &r.unpacked[i])
		}
	}
}

// Fill sets a batch's times and outcomes.
func (r *Rows) Fill(batch *search.Batch) {
	n, fields := len(r.Positions), &r.reader.fields
	batch.Starts, batch.Durations, batch.Failed = slices.Grow(batch.Starts[:0], n)[:n], slices.Grow(batch.Durations[:0], n)[:n], slices.Grow(batch.Failed[:0], n)[:n]
	starts, durations, statuses := *fields[fieldStart].unpacked, *fields[fieldDuration].unpacked, *fields[fieldStatus].unpacked
	for i, position := range r.Positions {
		batch.Starts[i], batch.Durations[i], batch.Failed[i] = starts[position], time.Duration(durations[position]), statuses[position] == int64(ptrace.StatusCodeError)
	}
}

func (r *Rows) Keep(kept []bool) { r.Positions = search.Kept(r.Positions, kept) }

func (r *Rows) Span(index int) search.Span {
	r.row = r.reader.Row(r.Positions[index])
	return &r.row
}

// eachShape gives the indexes of the rows that have each shape, and the position of the shape's first row.
func (r *Rows) eachShape(visit func(shape *storedShape, first, from, to int)) {
	first, from := 0, 0
	for i := range r.reader.shapes {
		shape := &r.reader.shapes[i]
		to, _ := slices.BinarySearch(r.Positions, shape.end)
		if to > from {
			visit(shape, first, from, to)
		}
		first, from = shape.end, to
	}
}

// input is a column that a reading of rows depends on, with the position of its first row.
type input struct {
	*column
	first int
}

// Classify notes which columns read looks at. Rows of one shape that have the same numbers in those are one class,
// so a service's name or a URL is worked out once a block, whatever it is made of. The result is valid until the next call.
func (r *Rows) Classify(read func(search.Span)) []int32 {
	reader, calls := r.reader, int32(0)
	if r.classes = r.classes[:0]; r.known == nil {
		r.known = map[uint64]int32{}
	}
	var inputs []input
	r.eachShape(func(shape *storedShape, first, from, to int) {
		reader.looked, inputs = 0, inputs[:0]
		for i := range shape.attributes {
			shape.attributes[i].looked = false
		}
		clear(r.known)
		var lastKey uint64
		lastClass := int32(-1)
		for index := from; index < to; index++ {
			position := r.Positions[index]
			if len(inputs) == 0 && lastClass >= 0 {
				for range to - index {
					r.classes = append(r.classes, lastClass)
				}
				return
			}
			key := reader.keyOf(inputs, position)
			class, known := lastClass, lastClass >= 0 && key == lastKey
			if !known {
				class, known = r.known[key]
			}
			if !known {
				looked := reader.looked
				read(r.Span(index))
				if class, calls = calls, calls+1; reader.looked&lookedAtPosition != 0 {
					reader.looked, r.classes = looked, append(r.classes, class)
					continue
				}
				// With a further input, the earlier keys mean nothing.
				before := len(inputs)
				if inputs = reader.inputs(inputs[:0], shape, first); len(inputs) > before {
					clear(r.known)
					key = reader.keyOf(inputs, position)
				}
				r.known[key] = class
			}
			r.classes, lastKey, lastClass = append(r.classes, class), key, class
		}
	})
	return r.classes
}

// inputs lists the columns that were looked at, but for constant ones.
func (r *Reader) inputs(inputs []input, shape *storedShape, first int) []input {
	for looked := r.looked; looked != 0; looked &= looked - 1 {
		if c := &r.fields[bits.TrailingZeros32(looked)]; c.width > 0 {
			inputs = append(inputs, input{c, 0})
		}
	}
	for i := range shape.attributes {
		if a := &shape.attributes[i]; a.looked && a.width > 0 {
			inputs = append(inputs, input{&a.column, first})
		}
	}
	return inputs
}

// keyOf is a hash, which for one input is exact.
func (r *Reader) keyOf(inputs []input, position int) (key uint64) {
	for _, in := range inputs {
		key = (key ^ uint64(in.at(r.numbers, position-in.first))) * 0x9e3779b97f4a7c15
		key ^= key >> 29
	}
	return key
}

// valueRun is the rows that have one number in a column.
type valueRun struct {
	number int64
	search.Spans
}

func (r *Rows) CountValues(wanted func(key string, spans int) bool, count func(key, value string, spans search.Spans)) {
	if r.known == nil {
		r.known = map[uint64]int32{}
	}
	r.eachShape(func(shape *storedShape, first, from, to int) {
		for i := range r.reader.attributesOf(shape) {
			if c := &shape.attributes[i]; wanted(c.key, to-from) {
				for _, run := range r.countNumbers(&c.column, first, from, to) {
					count(c.key, r.reader.numberText(c, run.number), run.Spans)
				}
			}
		}
	})
}

func (r *Rows) countNumbers(c *column, first, from, to int) []valueRun {
	if r.runs = r.runs[:0]; c.width == 0 {
		return append(r.runs, valueRun{c.base, search.Spans{Count: to - from, First: from, Last: to - 1}})
	}
	clear(r.known)
	var run int32
	for index := from; index < to; index++ {
		number := c.at(r.reader.numbers, r.Positions[index]-first)
		if index == from || number != r.runs[run].number {
			var known bool
			if run, known = r.known[uint64(number)]; !known {
				run, r.known[uint64(number)] = int32(len(r.runs)), int32(len(r.runs))
				r.runs = append(r.runs, valueRun{number, search.Spans{First: index}})
			}
		}
		r.runs[run].Count, r.runs[run].Last = r.runs[run].Count+1, index
	}
	return r.runs
}
