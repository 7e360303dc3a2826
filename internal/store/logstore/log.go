package logstore

import (
	"encoding/json"
	"time"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// Log is one line of an application's log.
type Log struct {
	Time           time.Time `json:"time"`
	ObservedTime   time.Time `json:"observed_time,omitzero"`
	Service        string    `json:"service"`
	Instance       string    `json:"instance"`
	Severity       string    `json:"severity"`
	SeverityNumber int32     `json:"severity_number"`
	Body           string    `json:"body"`
	// BodyBytes is set for a body that is not UTF-8, which JSON cannot carry.
	BodyBytes  []byte          `json:"body_base64,omitempty"`
	TraceID    *string         `json:"trace_id"`
	SpanID     *string         `json:"span_id"`
	Flags      uint32          `json:"flags,omitempty"`
	Scope      string          `json:"scope"`
	Attributes json.RawMessage `json:"attributes"`
	Resource   json.RawMessage `json:"resource"`
	// Cursor is the line's own place.
	Cursor string `json:"cursor"`
}

// presenter writes the JSON of each resource once.
type presenter struct {
	resources map[pcommon.Resource]json.RawMessage
}

func (p *presenter) present(line *model.Log) Log {
	record, resource, level := line.Record, line.Resource.Attributes(), line.Level()
	if p.resources[line.Resource] == nil {
		if p.resources == nil {
			p.resources = map[pcommon.Resource]json.RawMessage{}
		}
		p.resources[line.Resource] = json.RawMessage(store.JSONObject(resource, model.AttrService, model.AttrInstance))
	}
	if record.EventName() != "" {
		record.Attributes().PutStr(model.AttrEventName, record.EventName())
	}
	log := Log{
		Time: time.Unix(0, line.Time).UTC(), Service: model.CleanText(model.Service(resource)), Instance: model.CleanText(model.Instance(resource)),
		Severity: model.CleanText(level.Text), SeverityNumber: int32(level.Number), Body: line.Body(),
		TraceID: unlessEmpty(record.TraceID().String()), SpanID: unlessEmpty(record.SpanID().String()), Flags: uint32(record.Flags()),
		Scope: line.ScopeName(), Attributes: json.RawMessage(store.JSONObject(record.Attributes())), Resource: p.resources[line.Resource],
		Cursor: cursorOf(line.Time, line.Sequence),
	}
	if record.ObservedTimestamp() != 0 {
		log.ObservedTime = record.ObservedTimestamp().AsTime()
	}
	if !utf8.ValidString(log.Body) {
		log.BodyBytes = []byte(log.Body)
	}
	return log
}

func unlessEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
