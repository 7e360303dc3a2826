package model

import (
	"cmp"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

// LogView reads one log line.
type LogView interface {
	Item
	SpanID() pcommon.SpanID
	// Body is as pcommon.Value.AsString writes it. The text may change once the view moves to another line.
	Body() string
	// Level is what LevelOf gives.
	Level() Level
}

// Level is a line's severity, as a number from 0 to 24 and as the sender's own word.
type Level struct {
	Number plog.SeverityNumber
	Text   string
}

// SeverityNames names the ranges of severity numbers, by Level.Range.
var SeverityNames = [...]string{"", "TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"}

// LevelOf fills in whichever of the two a sender left out.
func LevelOf(number plog.SeverityNumber, text string) Level {
	if number == 0 {
		number = Severity(text)
	}
	level := Level{Number: min(max(number, 0), plog.SeverityNumberFatal4)}
	level.Text = cmp.Or(text, SeverityNames[level.Range()])
	return level
}

// Range is the level's place in SeverityNames.
func (l Level) Range() int { return (int(l.Number) + 3) / 4 }

// Log is a log record together with its resource and scope. It is a LogView.
type Log struct {
	Resource pcommon.Resource
	Scope    pcommon.InstrumentationScope
	Record   plog.LogRecord
	// The schema URLs that came with the resource and the scope.
	ResourceSchema, ScopeSchema string
	// Time is the nanosecond under which the line is stored: its own, when it was observed, or its arrival.
	Time int64
	// Sequence keeps the lines of one instant in the order that they came.
	Sequence uint32
}

// Logs lists every record of logs, in order, with no Time or Sequence yet.
func Logs(logs plog.Logs) (lines []Log) {
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, record := range scope.LogRecords().All() {
				lines = append(lines, Log{Resource: resource.Resource(), Scope: scope.Scope(), Record: record, ResourceSchema: resource.SchemaUrl(), ScopeSchema: scope.SchemaUrl()})
			}
		}
	}
	return lines
}

func (l Log) TraceID() pcommon.TraceID { return l.Record.TraceID() }
func (l Log) SpanID() pcommon.SpanID   { return l.Record.SpanID() }
func (l Log) ScopeName() string        { return l.Scope.Name() }
func (l Log) Body() string             { return l.Record.Body().AsString() }
func (l Log) Level() Level             { return LevelOf(l.Record.SeverityNumber(), l.Record.SeverityText()) }

// Attribute also gives the record's event name, under AttrEventName.
func (l Log) Attribute(key string) (string, bool) {
	if key == AttrEventName && l.Record.EventName() != "" {
		return l.Record.EventName(), true
	}
	return text(l.Record.Attributes(), key)
}

func (l Log) ResourceAttribute(key string) (string, bool) {
	return text(l.Resource.Attributes(), key)
}
