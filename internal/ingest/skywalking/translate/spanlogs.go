package translate

import (
	"cmp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
	"github.com/spoor-apm/spoor/internal/model"
)

// addEvents turns a span's logs into events. The agent sends no status message,
// so a failed span takes the first exception or error that it logged.
func addEvents(span ptrace.Span, logs []wire.Log) {
	span.Events().EnsureCapacity(len(logs))
	for _, log := range logs {
		event := span.Events().AppendEmpty()
		event.SetTimestamp(timestamp(log.Time))
		failure := fillEvent(event, log.Data)
		if status := span.Status(); status.Code() == ptrace.StatusCodeError && status.Message() == "" {
			status.SetMessage(failure)
		}
	}
}

func fillEvent(event ptrace.SpanEvent, data []wire.Pair) (failure string) {
	isException := slices.ContainsFunc(data, func(pair wire.Pair) bool {
		return pair.Key == model.TagErrorKind || pair.Key == "stack" || pair.Key == "Stack" || pair.Key == "Traceback"
	})
	attributes := event.Attributes()
	attributes.EnsureCapacity(min(len(data), maxAttributes))
	var name, kind, message, summary string
	var dropped uint32
	for _, pair := range data {
		key := pair.Key
		switch {
		case key == "event":
			name = pair.Value
		case key == "error":
			failure = pair.Value
		case !isException:
		case key == model.TagErrorKind:
			key, kind = model.AttrExceptionType, pair.Value
		case key == "message":
			key, message = model.AttrExceptionMessage, pair.Value
		case key == "stack", key == "Stack":
			key = model.AttrExceptionStacktrace
			summary, _, _ = strings.Cut(pair.Value, "\n")
		case key == "Traceback":
			key = model.AttrExceptionStacktrace
			trimmed := strings.TrimSpace(pair.Value)
			summary = trimmed[strings.LastIndexByte(trimmed, '\n')+1:]
		}
		dropped += putTag(attributes, key, pair.Value)
	}
	event.SetDroppedAttributesCount(dropped)
	if !isException {
		event.SetName(cmp.Or(name, levelOf(data), "log"))
		return failure
	}
	event.SetName(model.ExceptionEvent)
	if kind == "" && message == "" {
		kind, message = splitSummary(summary)
		putText(attributes, model.AttrExceptionType, kind)
		putText(attributes, model.AttrExceptionMessage, message)
	}
	return cmp.Or(message, kind)
}

// levelOf recognises an event of the Go toolkit: one pair, whose key is its level.
func levelOf(data []wire.Pair) string {
	if len(data) == 1 && slices.Contains([]string{"debug", "info", "warn", "error"}, data[0].Key) {
		return data[0].Key
	}
	return ""
}

// splitSummary reads the line of a stack trace that says "TypeError: what went wrong".
func splitSummary(line string) (kind, message string) {
	kind, message, _ = strings.Cut(line, ": ")
	if strings.Contains(kind, " ") {
		return "", line
	}
	return kind, message
}
