// Package block turns about a thousand spans, or log lines, into one database row and back, losing nothing.
//
// A block is two byte strings that PostgreSQL compresses and that plain SQL can read
// (spoor_data.block_spans and block_lines in the migrations are the other readers of this format).
//
// Dictionary is lines of JSON, each distinct value once; see text.go. Line 0 is the layout:
//
//	[rows, traces, offset of trace ids, offset of span ids, [field column...], [shape...]]
//	field column: [offset, width, base, scale]
//	shape:        [first row, rows, [[key, is integer, offset, width, base]...]]
//
// Numbers holds the columns and then the ids. A column is an array of integers, each stored as
// (value - base) / scale in width bytes: first every row's lowest byte, then every row's next
// byte, and so on, which leaves long runs for the compressor. A constant column has width 0.
//
// Rows are sorted by shape, which is the list of a row's attribute keys, and spans then by name.
// An attribute column holds the integers themselves, or else dictionary line numbers.
// The dictionary of a block of logs ends with a line for each row's body; see body.go.
//
// The lines that field columns point to come first, with the grouped endpoints. With the layout they are the front,
// which has a checksum of its own: a scan that needs no other text opens it in place of the dictionary.
//
// Version 2 added the checksums, blocks of logs, markDeep, and dictionaries stored without their repeats.
package block

import (
	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/model"
)

// Version is that of the blocks that this package writes. It reads all up to it.
const Version = 2

// The field columns that both kinds of block have at the same place.
const (
	fieldTrace    = 0 // position among the trace ids
	fieldStart    = 2
	fieldResource = 4 // line: [service, instance, attributes, schema URL, dropped count, entity references]
	fieldScope    = 5 // line: [name, version, attributes, schema URL, dropped count]
	fieldFlags    = 10
	fieldCount    = 12
)

// The other field columns of spans.
const (
	fieldParent   = 1 // 1 + position among the span ids, which go on past the rows with absent parents; 0 for none
	fieldDuration = 3
	fieldName     = 6 // line
	fieldKind     = 7
	fieldStatus   = 8
	fieldType     = 9  // position in endpointTypes
	fieldDetails  = 11 // line, or 0 for none: [status message, trace state, events, links, three dropped counts]
)

// The other field columns of log lines.
const (
	fieldSpan     = 1  // 1 + position among the span ids; 0 for none
	fieldObserved = 3  // from fieldStart
	fieldLevel    = 6  // line: [number, text] as model.LevelOf gives them, and then both as they were sent
	fieldSent     = 7  // the record's own time, from fieldStart
	fieldHas      = 8  // the bits below
	fieldSequence = 9  // less the row's position, so that the lines of a batch share a value
	fieldExtras   = 11 // line, or 0 for none: [event name, dropped count], and then the body if hasTypedBody
)

// The bits of fieldHas.
const (
	hasSentTime = 1 << iota
	hasObservedTime
	// hasJSONBody says that the body's text is JSON that gives its value back, and hasTypedBody that the value is in fieldExtras.
	hasJSONBody
	hasTypedBody
)

var endpointTypes = [...]string{model.TypeEntry, model.TypeServer, model.TypeClient, model.TypeMethod}

const (
	traceIDSize = 16
	spanIDSize  = 8
)

// Summary is what a search needs to know to skip a block unread.
type Summary struct {
	Rows               int32
	StartMin, StartMax int64
	// Of spans.
	Requests, Errors                int32
	MaxDuration, MaxRequestDuration int64
	// Of log lines.
	MaxSeverity int16
}

// Stored is a block as the database holds it.
type Stored struct {
	Version int16
	// Checksum is 0 in version 1.
	Checksum            int64
	Numbers, Dictionary []byte
}

// Texts says whose memory a reader's texts are in.
type Texts bool

// Borrowed texts change when the Dictionary does.
const (
	Copied   Texts = false
	Borrowed Texts = true
)

func (s *Stored) sum() int64 { return int64(xxh3.HashSeed(s.Numbers, xxh3.Hash(s.Dictionary))) }

// Block is an encoded block.
type Block struct {
	Summary
	Stored
	// Terms are the block's entries for the index, 4 bytes each.
	Terms []byte
	// Services may name one more than once.
	Services []string
	// Traces and TraceOffset locate the trace ids in Numbers.
	Traces, TraceOffset int32
	// Front is the length of the dictionary's front, or 0 if it cannot be read by itself.
	Front         int32
	FrontChecksum int64
	// TextBytes is the size of the dictionary with its repeats.
	TextBytes int
}
