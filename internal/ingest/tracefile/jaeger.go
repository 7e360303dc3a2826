package tracefile

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	jaeger "github.com/jaegertracing/jaeger-idl/model/v1"
	translator "github.com/open-telemetry/opentelemetry-collector-contrib/pkg/translator/jaeger"
)

// These are the JSON of Jaeger's query API and of its page's download. The collector translates only Jaeger's protobuf.
type (
	jaegerSpan struct {
		jaegerIDs
		ParentSpanID  string
		OperationName string
		Flags         json.Number
		References    []struct {
			jaegerIDs
			RefType string
		}
		StartTime, Duration json.Number
		Tags                []jaegerTag
		Logs                []struct {
			Timestamp json.Number
			Fields    []jaegerTag
		}
		ProcessID string
		Process   *jaegerProcess
	}
	jaegerIDs     struct{ TraceID, SpanID string }
	jaegerProcess struct {
		ServiceName string
		Tags        []jaegerTag
	}
	jaegerTag struct {
		Key, Type string
		Value     json.RawMessage
	}
)

func (s *scanner) addJaegerTrace(trace fields) {
	var spans []json.RawMessage
	if json.Unmarshal(trace["spans"], &spans) != nil {
		s.blame(trace["spans"], errors.New(`the field "spans" is no list`))
		return
	}
	var processes map[string]*jaegerProcess
	if trace["processes"] != nil {
		s.blame(trace["processes"], json.Unmarshal(trace["processes"], &processes))
	}
	s.addJaegerSpans(spans, processes)
}

// addJaegerSpans also takes spans that have their process in them, as Jaeger's storage and its anonymizer write them.
func (s *scanner) addJaegerSpans(spans []json.RawMessage, processes map[string]*jaegerProcess) {
	var batches []*jaeger.Batch
	batchOf := map[*jaegerProcess]*jaeger.Batch{}
	for _, text := range spans {
		var source jaegerSpan
		err := json.Unmarshal(text, &source)
		var span *jaeger.Span
		if err == nil {
			span, err = source.convert()
		}
		if err != nil {
			s.blame(text, err)
			continue
		}
		process := source.Process
		if process == nil {
			process = processes[source.ProcessID]
		}
		if batchOf[process] == nil {
			batchOf[process] = &jaeger.Batch{}
			if batches = append(batches, batchOf[process]); process != nil {
				batchOf[process].Process = jaeger.NewProcess(process.ServiceName, convertTags(process.Tags))
			} else {
				s.blame(text, fmt.Errorf("the trace has no process %.40q, so spans have no service", source.ProcessID))
			}
		}
		batchOf[process].Spans = append(batchOf[process].Spans, span)
	}
	traces, err := translator.ProtoToTraces(batches)
	s.blame(nil, err)
	s.addTraces("Jaeger JSON", traces)
}

func (ids jaegerIDs) parse() (trace jaeger.TraceID, span jaeger.SpanID, err error) {
	if trace, err = jaeger.TraceIDFromString(strings.TrimSpace(ids.TraceID)); err != nil {
		return trace, span, fmt.Errorf("the traceID %.40q is not 1 to 32 hex digits", ids.TraceID)
	}
	if span, err = jaeger.SpanIDFromString(strings.TrimSpace(ids.SpanID)); err != nil {
		return trace, span, fmt.Errorf("the spanID %.40q is not 1 to 16 hex digits", ids.SpanID)
	}
	return trace, span, nil
}

func (j *jaegerSpan) convert() (span *jaeger.Span, err error) {
	flags, _ := j.Flags.Float64() // 0 if there are none
	span = &jaeger.Span{OperationName: j.OperationName, Flags: jaeger.Flags(flags), Tags: convertTags(j.Tags)}
	if span.TraceID, span.SpanID, err = j.parse(); err != nil {
		return nil, err
	}
	start, err := microseconds("startTime", j.StartTime)
	if err != nil {
		return nil, err
	}
	span.StartTime = time.Unix(0, int64(start))
	if span.Duration, err = microseconds("duration", j.Duration); err != nil {
		return nil, err
	}
	for _, reference := range j.References {
		converted := jaeger.SpanRef{RefType: jaeger.SpanRefType(jaeger.SpanRefType_value[reference.RefType])}
		if converted.TraceID, converted.SpanID, err = reference.parse(); err != nil {
			return nil, fmt.Errorf("in a reference, %w", err)
		}
		span.References = append(span.References, converted)
	}
	if j.ParentSpanID != "" {
		_, parent, err := jaegerIDs{j.TraceID, j.ParentSpanID}.parse()
		if err != nil {
			return nil, fmt.Errorf("for the parent, %w", err)
		}
		span.References = jaeger.MaybeAddParentSpanID(span.TraceID, parent, span.References)
	}
	for _, log := range j.Logs {
		at, err := microseconds("timestamp", log.Timestamp)
		if err != nil {
			return nil, err
		}
		span.Logs = append(span.Logs, jaeger.Log{Timestamp: time.Unix(0, int64(at)), Fields: convertTags(log.Fields)})
	}
	return span, nil
}

// maxMicroseconds is in the year 2255. A float is exact up to it.
const maxMicroseconds = 9e15

func microseconds(name string, number json.Number) (time.Duration, error) {
	if number == "" {
		return 0, nil
	}
	value, err := number.Float64()
	if err != nil || value < -maxMicroseconds || value > maxMicroseconds {
		return 0, fmt.Errorf("the %s %.40s is not in microseconds", name, number)
	}
	whole := int64(value)
	return time.Duration(whole*1000 + int64((value-float64(whole))*1000)), nil
}

func convertTags(tags []jaegerTag) (converted []jaeger.KeyValue) {
	for _, tag := range tags {
		converted = append(converted, tag.convert())
	}
	return converted
}

// convert gives a value that does not fit its stated type as text. Older versions quote every value, and some files state no types.
func (t jaegerTag) convert() jaeger.KeyValue {
	text, kind := string(t.Value), strings.ToLower(t.Type)
	isText := json.Unmarshal(t.Value, &text) == nil
	is := func(name string) bool { return kind == name || kind == "" && !isText }
	if value, err := strconv.ParseInt(text, 10, 64); err == nil && is("int64") {
		return jaeger.Int64(t.Key, value)
	} else if value, err := strconv.ParseFloat(text, 64); err == nil && is("float64") {
		return jaeger.Float64(t.Key, value)
	} else if value, err := strconv.ParseBool(text); err == nil && is("bool") {
		return jaeger.Bool(t.Key, value)
	} else if value, err := base64.StdEncoding.DecodeString(text); err == nil && kind == "binary" {
		return jaeger.Binary(t.Key, value)
	}
	return jaeger.String(t.Key, text)
}
