package block

import (
	"math"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
)

// MaxLines is the most log lines in a block. Their templates are stored once a block, so they gain more by size than spans do.
const MaxLines = 2048

// sentLevel is a severity as it was sent, with its dictionary line.
type sentLevel struct {
	number plog.SeverityNumber
	text   string
	line   int64
}

// EncodeLogs makes a block of the first lines: at least one, and at most MaxLines or about maxText bytes of text.
func EncodeLogs(logs []model.Log, contents Contents, maxText int) Block {
	e := newEncoder(contents)
	for i := range logs[:min(len(logs), MaxLines)] {
		if e.addLog(&logs[i]); e.textBytes()+len(e.bodies.codes) >= maxText || e.count >= maxBodyLines {
			break
		}
	}
	e.sortRows(fieldResource)
	for position := range e.order {
		sequence := &e.sorted(position).fields[fieldSequence]
		*sequence = int64(uint32(*sequence - int64(position)))
	}
	e.packColumns(fieldStart, fieldObserved, fieldSent)
	for position := range e.order {
		body := e.sorted(position).body
		e.lines = append(append(append(e.lines, '\n', '"'), e.bodies.codes[body[0]:body[1]]...), '"')
	}
	return e.finish()
}

func (e *encoder) addLog(log *model.Log) {
	record := log.Record
	r := e.addRow(origin{log.Resource, log.Scope, log.ResourceSchema, log.ScopeSchema}, record.TraceID(), log.Time, record.Attributes())
	// Also for the empty id: a block with no terms would pass for one that has lost them.
	if e.newTrace {
		e.terms.add(LogTraceTerm(record.TraceID()))
	}
	if sent := record.Timestamp(); sent != 0 {
		r.fields[fieldSent], r.fields[fieldHas] = int64(sent)-log.Time, hasSentTime
	}
	if observed := record.ObservedTimestamp(); observed != 0 {
		r.fields[fieldObserved] = int64(observed) - log.Time
		r.fields[fieldHas] |= hasObservedTime
	}
	switch body := record.Body(); body.Type() {
	case pcommon.ValueTypeStr:
	case pcommon.ValueTypeMap, pcommon.ValueTypeSlice:
		if survivesJSON(body, 0) {
			r.fields[fieldHas] |= hasJSONBody
			break
		}
		fallthrough
	default:
		r.fields[fieldHas] |= hasTypedBody
	}
	r.fields[fieldSpan], r.fields[fieldLevel] = e.spanReference(record.SpanID()), e.level(record)
	r.fields[fieldSequence], r.fields[fieldFlags] = int64(log.Sequence), int64(record.Flags())
	r.fields[fieldExtras] = e.extras(record, r.fields[fieldHas]&hasTypedBody != 0)
	r.body = e.bodies.add(&e.dictionary, log.Body(), record.TraceID(), record.SpanID())
}

func (e *encoder) level(record plog.LogRecord) int64 {
	number, text := record.SeverityNumber(), record.SeverityText()
	if last := e.lastLevel; last.line != 0 && last.number == number && last.text == text {
		return last.line
	}
	level := model.LevelOf(number, text)
	encoded := stringItem(intItems(append(e.scratch[:0], '['), int64(level.Number)), level.Text)
	line, added := e.json(closeList(stringItem(intItems(encoded, int64(number)), text), ']'))
	if added {
		e.terms.addWords(level.Text)
		e.summary.MaxSeverity = max(e.summary.MaxSeverity, int16(level.Number))
	}
	e.lastLevel = sentLevel{number, text, line}
	return line
}

func (e *encoder) extras(record plog.LogRecord, withBody bool) int64 {
	if !withBody && record.EventName() == "" && record.DroppedAttributesCount() == 0 {
		return 0
	}
	encoded := intItems(stringItem(append(e.scratch[:0], '['), record.EventName()), int64(record.DroppedAttributesCount()))
	if withBody {
		encoded = appendValue(encoded, record.Body())
	}
	line, added := e.json(closeList(encoded, ']'))
	if added {
		e.terms.addWords(record.EventName())
	}
	return line
}

// survivesJSON reports whether model.ValueOfJSON gives a value back from its text, but for the order of keys.
func survivesJSON(value pcommon.Value, depth int) bool {
	switch value.Type() {
	case pcommon.ValueTypeStr:
		return utf8.ValidString(value.Str())
	case pcommon.ValueTypeDouble:
		_, fraction := math.Modf(value.Double())
		return math.Abs(fraction) > 0
	case pcommon.ValueTypeBytes:
		return false
	case pcommon.ValueTypeMap:
		for key, item := range value.Map().All() {
			if depth >= maxJSONDepth || !utf8.ValidString(key) || !survivesJSON(item, depth+1) {
				return false
			}
		}
	case pcommon.ValueTypeSlice:
		for _, item := range value.Slice().All() {
			if depth >= maxJSONDepth || !survivesJSON(item, depth+1) {
				return false
			}
		}
	}
	return true
}
