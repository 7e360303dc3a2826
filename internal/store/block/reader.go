package block

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// ErrDamaged says that stored bytes are not a block.
var ErrDamaged = errors.New("a stored block is damaged")

// Reader reads a block in place, decoding only what is asked for. It is for one goroutine.
type Reader struct {
	numbers           []byte
	traceIDs, spanIDs []byte
	rows              int
	fields            [fieldCount]column
	shapes            []storedShape
	text              string
	lineEnds          []int32
	resources         map[int64]storedResource
	scopes            map[int64]storedScope
	damaged           bool
	// copying and ownsKeys keep what is decoded from pointing into text.
	copying, ownsKeys bool
	// looked has a bit for each field that was read, for Classify.
	looked uint32
	// logs is nil in a block of spans.
	logs *logReader
}

type storedShape struct {
	rows, end int // end is one past its last row
	// unread is the layout of the attributes, until attributesOf has read it. Many scans want none.
	unread     string
	attributes []storedAttribute
}

type storedAttribute struct {
	column
	key     string
	integer bool
	looked  bool
}

type storedResource struct {
	resource pcommon.Resource
	schema   string
}

type storedScope struct {
	scope  pcommon.InstrumentationScope
	schema string
}

// OpenSpans reads the layout of a block of spans. The reader keeps Numbers.
func OpenSpans(stored Stored, texts Texts) (*Reader, error) {
	r, err := open(stored, texts, MaxSpans)
	if err == nil && len(r.spanIDs) < r.rows*spanIDSize {
		return nil, ErrDamaged
	}
	return r, err
}

func open(stored Stored, texts Texts, maxRows int) (*Reader, error) {
	// A newer version cannot be here: its schema would have been refused.
	if isFirst := stored.Version == 1 && stored.Checksum == 0; !isFirst && (stored.Version != Version || stored.Checksum != stored.sum()) {
		return nil, ErrDamaged
	}
	dictionary, sound := withRepeats(stored.Dictionary, texts == Borrowed)
	if !sound {
		return nil, ErrDamaged
	}
	r := &Reader{numbers: stored.Numbers, text: dictionary}
	r.findLines(0)
	if !r.readLayout(&scanner{rest: dictionary[:r.lineEnds[0]]}, maxRows) {
		return nil, ErrDamaged
	}
	return r, nil
}

// findLines extends lineEnds to a line, or to the last. Many scans need only the first few.
func (r *Reader) findLines(number int64) {
	start := 0
	if known := len(r.lineEnds); known > 0 {
		start = int(r.lineEnds[known-1]) + 1
	}
	if number >= fewLines && cap(r.lineEnds) < 2*fewLines {
		r.lineEnds = slices.Grow(r.lineEnds, max(strings.Count(r.text, "\n")+1, 2*fewLines))
	}
	for start <= len(r.text) && int64(len(r.lineEnds)) <= number {
		length := strings.IndexByte(r.text[start:], '\n')
		if length < 0 {
			length = len(r.text) - start
		}
		r.lineEnds = append(r.lineEnds, int32(start+length))
		start += length + 1
	}
}

// fewLines are not worth counting all lines for.
const fewLines = 32

func (r *Reader) readLayout(s *scanner, maxRows int) bool {
	s.open()
	r.rows = s.int()
	traces, traceOffset, spanOffset := s.int(), s.int(), s.int()
	if r.rows < 1 || r.rows > maxRows || traces < 1 || traces > r.rows || traceOffset < 0 || traceOffset > len(r.numbers) ||
		spanOffset != traceOffset+traces*traceIDSize || spanOffset > len(r.numbers) {
		return false
	}
	r.traceIDs, r.spanIDs = r.numbers[traceOffset:spanOffset], r.numbers[spanOffset:]
	s.open()
	for field := range r.fields {
		s.open()
		r.fields[field] = r.readColumn(s, r.rows)
		r.fields[field].scale = s.int64()
		s.close()
	}
	s.close()
	end := 0
	for s.open(); s.more(); s.close() {
		s.open()
		first, rows := s.int(), s.int()
		if first != end || rows < 1 || rows > r.rows {
			return false
		}
		end += rows
		r.shapes = append(r.shapes, storedShape{rows: rows, end: end, unread: s.skipList()})
	}
	return !s.broken && end == r.rows
}

func (r *Reader) readColumn(s *scanner, rows int) column {
	c := column{offset: s.int(), width: s.int(), base: s.int64(), scale: 1, rows: rows}
	if end := len(r.numbers) - len(r.traceIDs) - len(r.spanIDs); c.width < 0 || c.width > 8 || c.offset < 0 || c.offset > end-c.width*rows {
		s.fail()
	}
	return c
}

func (r *Reader) attributesOf(shape *storedShape) []storedAttribute {
	if shape.unread == "" {
		return shape.attributes
	}
	s := &scanner{rest: shape.unread}
	shape.unread, shape.attributes = "", make([]storedAttribute, 0, strings.Count(s.rest, `["`))
	for s.open(); s.more(); s.close() {
		s.open()
		shape.attributes = append(shape.attributes, storedAttribute{key: s.string(), integer: s.int() == 1, column: r.readColumn(s, shape.rows)})
	}
	if r.done(s); s.broken {
		shape.attributes = nil
	}
	return shape.attributes
}

// CopyNumbers frees the reader from the Numbers that it was opened with.
func (r *Reader) CopyNumbers() {
	r.numbers = bytes.Clone(r.numbers)
	spanOffset := len(r.numbers) - len(r.spanIDs)
	r.traceIDs, r.spanIDs = r.numbers[spanOffset-len(r.traceIDs):spanOffset], r.numbers[spanOffset:]
}

// Len is the number of rows.
func (r *Reader) Len() int { return r.rows }

// Row gives the span at a position.
func (r *Reader) Row(position int) Row { return Row{item{r, position}} }

// Keys yields the attribute keys of the block's rows, some more than once.
func (r *Reader) Keys(yield func(string) bool) {
	for i := range r.shapes {
		for _, attribute := range r.attributesOf(&r.shapes[i]) {
			if !yield(attribute.key) {
				return
			}
		}
	}
}

// Err tells whether anything read so far was damaged.
func (r *Reader) Err() error {
	if r.damaged {
		return ErrDamaged
	}
	return nil
}

// Trace lists the spans of a trace.
func (r *Reader) Trace(id pcommon.TraceID) []Row {
	offset := 0
	for {
		found := bytes.Index(r.traceIDs[offset:], id[:])
		if found < 0 {
			return nil
		}
		if offset += found; offset%traceIDSize == 0 {
			break
		}
		offset++
	}
	var rows []Row
	for position := range r.rows {
		if r.fields[fieldTrace].at(r.numbers, position) == int64(offset/traceIDSize) {
			rows = append(rows, r.Row(position))
		}
	}
	return rows
}

// line gives a scanner on a dictionary line. Hand it to done afterwards.
func (r *Reader) line(number int64) scanner {
	if number >= int64(len(r.lineEnds)) {
		r.findLines(number)
	}
	if number < 1 || number >= int64(len(r.lineEnds)) {
		return scanner{broken: true}
	}
	text := r.text[r.lineEnds[number-1]+1 : r.lineEnds[number]]
	if r.copying {
		text = strings.Clone(text)
	}
	return scanner{rest: text}
}

// sharedLine is line for what many spans share, which any of them may keep.
func (r *Reader) sharedLine(number int64) scanner {
	s := r.line(number)
	s.rest = strings.Clone(s.rest)
	return s
}

func (r *Reader) done(s *scanner) { r.damaged = r.damaged || s.broken }

// id gives the nth of a list.
func (r *Reader) id(list []byte, n int64, size int) []byte {
	if n < 0 || n >= int64(len(list)/size) {
		r.damaged = true
		return make([]byte, size)
	}
	return list[int(n)*size:]
}

func (r *Reader) resource(line int64) storedResource {
	stored, known := r.resources[line]
	if !known {
		s := r.sharedLine(line)
		stored.resource = pcommon.NewResource()
		stored.schema = s.resource(stored.resource)
		r.done(&s)
		if r.resources == nil {
			r.resources = map[int64]storedResource{}
		}
		r.resources[line] = stored
	}
	return stored
}

func (r *Reader) scope(line int64) storedScope {
	stored, known := r.scopes[line]
	if !known {
		s := r.sharedLine(line)
		stored.scope = pcommon.NewInstrumentationScope()
		stored.schema = s.scope(stored.scope)
		r.done(&s)
		if r.scopes == nil {
			r.scopes = map[int64]storedScope{}
		}
		r.scopes[line] = stored
	}
	return stored
}
