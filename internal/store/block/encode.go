package block

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// MaxText is how much text ends a block early, when its rows are large. It holds an SDK's batch of long prompts, which share much.
const MaxText = 8 << 20

// maxPooledText keeps the buffers of a large block from staying in memory.
const maxPooledText = 2 << 20

// Contents names what a block holds, for the lists of services, operations and attribute keys.
type Contents interface {
	Resource(attributes pcommon.Map)
	Operation(resource pcommon.Map, name string, kind ptrace.SpanKind)
	Key(key string)
}

// Unlisted is the Contents of a caller that keeps no lists.
type Unlisted struct{}

func (Unlisted) Resource(pcommon.Map)                           {}
func (Unlisted) Operation(pcommon.Map, string, ptrace.SpanKind) {}
func (Unlisted) Key(string)                                     {}

type row struct {
	fields [fieldCount]int64
	shape  *shape
	values int // where its attribute values begin
	// id and parentID are a span's, and body is where a line's lies in encoder.bodies.
	id, parentID pcommon.SpanID
	body         [2]int32
}

// origin is a row's resource and scope.
type origin struct {
	resource                    pcommon.Resource
	scope                       pcommon.InstrumentationScope
	resourceSchema, scopeSchema string
}

type encoder struct {
	dictionary
	buffers
	contents            Contents
	summary             Summary
	services, eventKeys []string
	root                shape
	shapes              int
	// valueBytes counts the text of attributes, which enters the dictionary only once rows are sorted.
	valueBytes int
	// frontLines is the length of the lines before those.
	frontLines int
	// What the last row had, which the next mostly shares. newTrace says that no row before it had its trace.
	lastOrigin origin
	lastTrace  pcommon.TraceID
	newTrace   bool
	lastLevel  sentLevel
}

// buffers serve one block after another.
type buffers struct {
	rows                               []row
	values                             []pcommon.Value
	order                              []uint64 // shape, a field and row, to sort by
	traces                             map[pcommon.TraceID]int64
	spans                              map[uint64]int64
	column                             []int64
	traceIDs, spanIDs, numbers, layout []byte
	bodies                             bodyEncoder
}

var encoders = sync.Pool{New: func() any {
	return &encoder{buffers: buffers{traces: map[pcommon.TraceID]int64{}, spans: map[uint64]int64{}}}
}}

func newEncoder(contents Contents) *encoder {
	e := encoders.Get().(*encoder)
	e.reset()
	e.bodies.reset()
	e.contents, e.summary = contents, Summary{StartMin: math.MaxInt64, StartMax: math.MinInt64}
	clear(e.traces)
	clear(e.spans)
	e.rows, e.values, e.order = e.rows[:0], e.values[:0], e.order[:0]
	e.traceIDs, e.spanIDs, e.numbers, e.layout = e.traceIDs[:0], e.spanIDs[:0], e.numbers[:0], e.layout[:0]
	return e
}

func (e *encoder) textBytes() int { return e.valueBytes + len(e.lines) }

// addRow fills in what spans and lines share.
func (e *encoder) addRow(from origin, trace pcommon.TraceID, start int64, attributes pcommon.Map) *row {
	e.rows = append(e.rows, row{shape: &e.root, values: len(e.values)})
	r, first := &e.rows[len(e.rows)-1], len(e.rows) == 1
	before := &e.rows[max(len(e.rows)-2, 0)].fields
	if r.fields[fieldResource] = before[fieldResource]; first || from.resource != e.lastOrigin.resource {
		r.fields[fieldResource] = e.resource(&from)
	}
	if r.fields[fieldScope] = before[fieldScope]; first || from.scope != e.lastOrigin.scope {
		r.fields[fieldScope] = e.scope(&from)
	}
	if r.fields[fieldTrace], e.newTrace = before[fieldTrace], false; first || trace != e.lastTrace {
		r.fields[fieldTrace], e.newTrace = e.trace(trace)
	}
	e.lastOrigin, e.lastTrace, r.fields[fieldStart] = from, trace, start
	for key, value := range attributes.All() {
		r.shape = r.shape.child(key, value)
		e.values = append(e.values, value)
		if e.valueBytes += len(value.Str()); key == model.AttrEndpoint {
			e.string(value.Str())
		}
	}
	if r.shape.order == 0 {
		e.shapes++
		r.shape.order = e.shapes
	}
	e.summary.Rows++
	e.summary.StartMin, e.summary.StartMax = min(e.summary.StartMin, start), max(e.summary.StartMax, start)
	return r
}

func (e *encoder) resource(from *origin) int64 {
	line, added := e.json(appendResource(e.scratch[:0], from.resource, from.resourceSchema))
	if attributes := from.resource.Attributes(); added {
		e.contents.Resource(attributes)
		e.services = append(e.services, model.Service(attributes))
		for _, value := range attributes.All() {
			e.terms.addWords(value.AsString())
		}
	}
	return line
}

func (e *encoder) scope(from *origin) int64 {
	line, added := e.json(appendScope(e.scratch[:0], from.scope, from.scopeSchema))
	if added {
		e.terms.addWords(from.scope.Name())
		e.terms.addLeadingWordsOf(from.scope.Attributes())
	}
	return line
}

func (e *encoder) trace(id pcommon.TraceID) (position int64, added bool) {
	position, known := e.traces[id]
	if !known {
		position = int64(len(e.traces))
		e.traces[id] = position
		e.traceIDs = append(e.traceIDs, id[:]...)
	}
	return position, !known
}

// addSpanID gives 1 + the id's position.
func (e *encoder) addSpanID(id pcommon.SpanID) int64 {
	e.spanIDs = append(e.spanIDs, id[:]...)
	reference := int64(len(e.spanIDs) / spanIDSize)
	e.spans[binary.BigEndian.Uint64(id[:])] = reference
	return reference
}

// spanReference adds only an id that is new, and gives 0 for none.
func (e *encoder) spanReference(id pcommon.SpanID) int64 {
	if id.IsEmpty() {
		return 0
	}
	if reference := e.spans[binary.BigEndian.Uint64(id[:])]; reference != 0 {
		return reference
	}
	return e.addSpanID(id)
}

const orderBits = 16

// sorted gives the row that is stored at a position.
func (e *encoder) sorted(position int) *row { return &e.rows[uint16(e.order[position])] }

// sortRows orders them by shape, then by a field that holds a dictionary line, and then as they came.
func (e *encoder) sortRows(field int) {
	for i := range e.rows {
		r := &e.rows[i]
		e.order = append(e.order, (uint64(r.shape.order)<<(2*orderBits)|uint64(r.fields[field]))<<orderBits|uint64(i))
	}
	slices.Sort(e.order)
}

// packColumns is told which fields hold times.
func (e *encoder) packColumns(times ...int) {
	e.layout, e.frontLines = append(e.layout, '['), len(e.lines)
	e.packFields(times)
	e.layout = append(endListItem(e.layout), '[')
	e.packAttributes()
	e.layout = closeList(endListItem(e.layout), ']')
}

// finish gives the encoder back.
func (e *encoder) finish() Block {
	block := Block{
		Summary: e.summary, Terms: bytes.Clone(e.terms.list), Services: e.services,
		Traces: int32(len(e.traces)), TraceOffset: int32(len(e.numbers)),
	}
	head := intItems([]byte{'['}, int64(len(e.rows)), int64(len(e.traces)), int64(len(e.numbers)), int64(len(e.numbers)+len(e.traceIDs)))
	text := slices.Concat(head, e.layout, e.lines)
	block.Stored = Stored{Version: Version, Numbers: slices.Concat(e.numbers, e.traceIDs, e.spanIDs), Dictionary: withoutRepeats(text)}
	block.Checksum, block.TextBytes = block.sum(), len(text)
	if hasRepeatsCut := len(block.Dictionary) != len(text); !hasRepeatsCut {
		front := Stored{Numbers: block.Numbers, Dictionary: text[:len(head)+len(e.layout)+e.frontLines]}
		block.Front, block.FrontChecksum = int32(len(front.Dictionary)), front.sum()
	}

	clear(e.values) // they would keep the whole batch alive
	if *e = (encoder{dictionary: e.dictionary, buffers: e.buffers}); cap(e.lines) <= maxPooledText {
		encoders.Put(e)
	}
	return block
}

func (e *encoder) packFields(times []int) {
	for field := range fieldCount {
		e.column = e.column[:0]
		for position := range e.order {
			e.column = append(e.column, e.sorted(position).fields[field])
		}
		var c column
		e.numbers, c = pack(e.numbers, e.column, slices.Contains(times, field))
		e.layout = endListItem(intItems(append(e.layout, '['), int64(c.offset), int64(c.width), c.base, c.scale))
	}
}

func (e *encoder) packAttributes() {
	for first, end := 0, 0; first < len(e.order); first = end {
		current := e.sorted(first).shape
		for end < len(e.order) && e.sorted(end).shape == current {
			end++
		}
		e.layout = append(intItems(append(e.layout, '['), int64(first), int64(end-first)), '[')
		for index, attribute := range current.path() {
			e.contents.Key(attribute.key)
			// An exception in attributes is found by the same word as one in an event.
			if strings.HasPrefix(attribute.key, model.ExceptionEvent) {
				e.terms.addWords(model.ExceptionEvent)
			}
			var integer int64
			if attribute.integer {
				integer = 1
				e.gatherIntegers(first, end, index)
			} else {
				e.gatherLines(first, end, index)
			}
			var c column
			e.numbers, c = pack(e.numbers, e.column, false)
			e.layout = endListItem(intItems(stringItem(append(e.layout, '['), attribute.key), integer, int64(c.offset), int64(c.width), c.base))
		}
		e.layout = endListItem(endListItem(e.layout))
	}
}

func (e *encoder) gatherIntegers(first, end, index int) {
	e.column = e.column[:0]
	for position := first; position < end; position++ {
		n := e.values[e.sorted(position).values+index].Int()
		if position == first || n != e.column[len(e.column)-1] {
			e.terms.addNumber(n)
		}
		e.column = append(e.column, n)
	}
}

// gatherLines numbers values column by column, which puts like text side by side for the compressor.
func (e *encoder) gatherLines(first, end, index int) {
	e.column = e.column[:0]
	var lastText string
	var lastLine int64
	for position := first; position < end; position++ {
		value := e.values[e.sorted(position).values+index]
		if value.Type() != pcommon.ValueTypeStr {
			e.column = append(e.column, e.value(value))
			continue
		}
		if text := value.Str(); lastLine == 0 || text != lastText {
			lastText, lastLine = text, e.string(text)
		}
		e.column = append(e.column, lastLine)
	}
}
