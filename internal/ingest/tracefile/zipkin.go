package tracefile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/translator/zipkin/zipkinv1"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/translator/zipkin/zipkinv2"
	zipkin "github.com/openzipkin/zipkin-go/model"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// addZipkinSpan translates spans one by one, since the collector would give all of a service the host and version of its first.
func (s *scanner) addZipkinSpan(span fields) error {
	if span["id"] == nil {
		return fmt.Errorf(`a span with a "traceId" has no "id", as Zipkin's do: %s`, formats)
	}
	if err := tidyZipkin(span); err != nil {
		return err
	}
	translate := fromZipkinV2
	if span["binaryAnnotations"] != nil || span["localEndpoint"] == nil && bytes.Contains(span["annotations"], []byte(`"endpoint"`)) {
		translate = fromZipkinV1
	}
	traces, err := translate(span)
	if err != nil {
		return explainZipkin(span, err)
	}
	s.addTraces("Zipkin JSON", traces)
	return nil
}

// tidyZipkin checks what the model would misread without a word, and takes numbers in quotes or with a point.
func tidyZipkin(span fields) error {
	for _, name := range []string{"timestamp", "duration"} {
		var number json.Number
		if json.Unmarshal(span[name], &number) == nil {
			length, err := microseconds(name, number)
			if err != nil {
				return err
			}
			span[name] = encode(length.Microseconds())
		}
	}
	var kind string
	if json.Unmarshal(span["kind"], &kind) == nil {
		known := strings.ToUpper(strings.TrimSpace(kind))
		if !slices.Contains([]string{"", "CLIENT", "SERVER", "PRODUCER", "CONSUMER", "INTERNAL"}, known) {
			return fmt.Errorf("the kind %.20q is not CLIENT, SERVER, PRODUCER or CONSUMER", kind)
		}
		span["kind"] = encode(known)
	}
	return nil
}

// explainZipkin names the id, where the model's error does not.
func explainZipkin(span fields, err error) error {
	for _, name := range []string{"traceId", "id", "parentId"} {
		var id any = new(zipkin.ID)
		if name == "traceId" {
			id = new(zipkin.TraceID)
		}
		if text := span[name]; text != nil && json.Unmarshal(text, id) != nil {
			return fmt.Errorf("the %s %.40s is not an id in hex digits", name, text)
		}
	}
	return err
}

// Zipkin takes an address such as 10.0.0.04, and Go does not.
var ipv4Field, leadingZeros = regexp.MustCompile(`"ipv4"\s*:\s*"[^"]*"`), regexp.MustCompile(`([".])0+(\d)`)

func fromZipkinV2(source fields) (ptrace.Traces, error) {
	var tags fields
	if json.Unmarshal(source["tags"], &tags) == nil {
		for key, value := range tags {
			tags[key] = asText(value)
		}
		source["tags"] = encode(tags)
	}
	for _, name := range []string{"localEndpoint", "remoteEndpoint"} {
		if source[name] != nil {
			source[name] = ipv4Field.ReplaceAllFunc(source[name], func(field []byte) []byte { return leadingZeros.ReplaceAll(field, []byte("$1$2")) })
		}
	}
	var span zipkin.SpanModel
	if err := json.Unmarshal(encode(source), &span); err != nil {
		return ptrace.Traces{}, err
	}
	// The translator takes every bar for the collector's own "name|{attributes}|dropped".
	var plain []zipkin.Annotation
	span.Annotations = slices.DeleteFunc(span.Annotations, func(a zipkin.Annotation) bool {
		isPlain := strings.Contains(a.Value, "|") && !strings.Contains(a.Value, "}|")
		if isPlain {
			plain = append(plain, a)
		}
		return isPlain
	})
	traces, err := zipkinv2.ToTranslator{}.ToTraces([]*zipkin.SpanModel{&span})
	for _, translated := range model.Spans(traces) {
		for _, annotation := range plain {
			event := translated.Span.Events().AppendEmpty()
			event.SetName(annotation.Value)
			event.SetTimestamp(pcommon.NewTimestampFromTime(annotation.Timestamp))
		}
	}
	return traces, err
}

func fromZipkinV1(span fields) (ptrace.Traces, error) {
	var annotations []fields
	if json.Unmarshal(span["binaryAnnotations"], &annotations) == nil {
		annotations = slices.DeleteFunc(annotations, func(annotation fields) bool { return annotation == nil })
		for _, annotation := range annotations {
			annotation["value"] = asText(annotation["value"])
		}
		span["binaryAnnotations"] = encode(annotations)
	}
	return zipkinv1.NewJSONTracesUnmarshaler(false).UnmarshalTraces(encode([]fields{span}))
}

// asText quotes a number or a boolean, which Zipkin takes as a tag's value and the translators do not.
func asText(value json.RawMessage) json.RawMessage {
	if bytes.HasPrefix(value, []byte(`"`)) {
		return value
	}
	return encode(string(value))
}
