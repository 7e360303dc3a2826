package block

import (
	"encoding/hex"
	"math"
	"strings"
	"unicode/utf8"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
)

// logReader is what a Reader has decoded of a block of logs.
type logReader struct {
	// firstBody is the dictionary line of the first row's body.
	firstBody int64
	// texts and templates are by dictionary line, and filled as they are asked for.
	texts     []string
	templates map[rune][]string
	// body is that of the row at bodyOf.
	body   []byte
	bodyOf int
	level  model.Level
	// levelOf is the dictionary line of level.
	levelOf int64
}

// OpenLogs is OpenSpans for a block of log lines.
func OpenLogs(stored Stored, texts Texts) (*Reader, error) {
	r, err := open(stored, texts, MaxLines)
	if err != nil {
		return nil, err
	}
	if r.findLines(math.MaxInt64); len(r.lineEnds) <= r.rows {
		return nil, ErrDamaged
	}
	r.logs = &logReader{firstBody: int64(len(r.lineEnds) - r.rows), bodyOf: -1, levelOf: -1}
	return r, nil
}

// Line gives the log line at a position.
func (r *Reader) Line(position int) Line { return Line{item{r, position}} }

// Line is one log line of a block. A *Line is a model.LogView.
type Line struct{ item }

// Sequence is model.Log's.
func (l *Line) Sequence() uint32 { return uint32(l.field(fieldSequence) + int64(l.position)) }

func (l *Line) SpanID() pcommon.SpanID {
	reference := l.field(fieldSpan)
	if reference == 0 {
		return pcommon.SpanID{}
	}
	return pcommon.SpanID(l.reader.id(l.reader.spanIDs, reference-1, spanIDSize))
}

func (l *Line) Level() model.Level {
	logs := l.reader.logs
	if line := l.field(fieldLevel); line != logs.levelOf {
		s := l.reader.line(line)
		s.open()
		number := min(max(plog.SeverityNumber(s.int()), 0), plog.SeverityNumberFatal4)
		logs.level, logs.levelOf = model.Level{Number: number, Text: s.string()}, line
		l.reader.done(&s)
	}
	return logs.level
}

func (l *Line) Attribute(key string) (string, bool) {
	if key == model.AttrEventName {
		if name := l.eventName(); name != "" {
			return name, true
		}
	}
	return l.item.Attribute(key)
}

func (l *Line) eventName() string {
	line := l.field(fieldExtras)
	if line == 0 {
		return ""
	}
	s := l.reader.line(line)
	defer l.reader.done(&s)
	s.open()
	return s.string()
}

// Values yields all that Attribute can give.
func (l *Line) Values(yield func(string) bool) {
	columns, place := l.attributes()
	for i := range columns {
		if !yield(l.reader.attributeText(&columns[i], place)) {
			return
		}
	}
	if name := l.eventName(); name != "" {
		yield(name)
	}
}

// codes gives the code of the body's template, and those of its variables.
func (l *Line) codes() (template rune, variables string) {
	text := l.reader.line(l.reader.logs.firstBody + int64(l.position)).rest
	text = strings.TrimSuffix(strings.TrimPrefix(text, `"`), `"`)
	template, size := utf8.DecodeRuneInString(text)
	return template, text[size:]
}

// Template gives the constant texts around the body's variables, and a number that the block's rows with that template share.
func (l *Line) Template() (constants []string, id rune) {
	id, _ = l.codes()
	return l.reader.template(id), id
}

// ShortNumbers yields the variables that are numbers of up to three digits, each after its place among the variables.
func (l *Line) ShortNumbers(yield func(int, string) bool) {
	_, variables := l.codes()
	place := 0
	for _, code := range variables {
		if codeNumber <= code && code <= codeLine && !yield(place, numberTexts[code-codeNumber]) {
			return
		}
		place++
	}
}

func (r *Reader) template(code rune) []string {
	constants, known := r.logs.templates[code]
	if !known {
		if constants = splitTemplate(r.textOf(code)); r.logs.templates == nil {
			r.logs.templates = map[rune][]string{}
		}
		r.logs.templates[code] = constants
	}
	return constants
}

func (r *Reader) textOf(code rune) string {
	logs, line := r.logs, int64(code-codeLine)
	if line < 1 || line >= logs.firstBody {
		r.damaged = true
		return ""
	}
	if logs.texts == nil {
		logs.texts = make([]string, logs.firstBody)
	}
	if logs.texts[line] == "" {
		s := r.line(line)
		logs.texts[line] = s.string()
		r.done(&s)
	}
	return logs.texts[line]
}

// Body lies in a buffer that the next row's overwrites.
func (l *Line) Body() string {
	logs := l.reader.logs
	if logs.bodyOf != l.position {
		logs.body, logs.bodyOf = l.appendBody(logs.body[:0]), l.position
	}
	return unsafe.String(unsafe.SliceData(logs.body), len(logs.body))
}

func (l *Line) appendBody(body []byte) []byte {
	template, variables := l.codes()
	constants := l.reader.template(template)
	for _, code := range variables {
		if len(constants) == 1 {
			l.reader.damaged = true
			break
		}
		body, constants = append(body, constants[0]...), constants[1:]
		switch {
		case code == codeTraceID:
			id := l.TraceID()
			body = hex.AppendEncode(body, id[:])
		case code == codeSpanID:
			id := l.SpanID()
			body = hex.AppendEncode(body, id[:])
		case codeNumber <= code && code <= codeLine:
			body = append(body, numberTexts[code-codeNumber]...)
		default:
			body = append(body, l.reader.textOf(code)...)
		}
	}
	return append(body, constants[0]...)
}

// Detached is Log with copies of its text, so that keeping it does not keep its whole block alive.
func (l *Line) Detached() model.Log {
	defer l.reader.detach()()
	return l.Log()
}

// Bytes estimates the memory of the decoded line.
func (l *Line) Bytes() int { return l.bytes(fieldLevel, fieldExtras) + len(l.Body()) }

// Log decodes the whole line. Lines of one block share their resource and scope.
func (l *Line) Log() model.Log {
	reader, record, has := l.reader, plog.NewLogRecord(), l.field(fieldHas)
	record.SetTraceID(l.TraceID())
	record.SetSpanID(l.SpanID())
	record.SetFlags(plog.LogRecordFlags(l.field(fieldFlags)))
	if has&hasSentTime != 0 {
		record.SetTimestamp(pcommon.Timestamp(l.Start() + l.field(fieldSent)))
	}
	if has&hasObservedTime != 0 {
		record.SetObservedTimestamp(pcommon.Timestamp(l.Start() + l.field(fieldObserved)))
	}
	s := reader.line(l.field(fieldLevel))
	s.open()
	s.int()
	s.string()
	record.SetSeverityNumber(plog.SeverityNumber(s.int()))
	record.SetSeverityText(s.string())
	reader.done(&s)
	l.decodeAttributes(record.Attributes())
	if line := l.field(fieldExtras); line != 0 {
		s = reader.line(line)
		s.open()
		record.SetEventName(s.string())
		if record.SetDroppedAttributesCount(s.uint32()); has&hasTypedBody != 0 {
			s.value(record.Body(), 0)
		}
		reader.done(&s)
	}
	if has&hasJSONBody != 0 {
		reader.damaged = model.ValueOfJSON(l.Body(), record.Body()) != nil || reader.damaged
	} else if has&hasTypedBody == 0 {
		record.Body().SetStr(strings.Clone(l.Body()))
	}
	resource, scope := reader.resource(l.field(fieldResource)), reader.scope(l.field(fieldScope))
	return model.Log{
		Resource: resource.resource, Scope: scope.scope, Record: record, ResourceSchema: resource.schema, ScopeSchema: scope.schema,
		Time: l.Start(), Sequence: l.Sequence(),
	}
}
