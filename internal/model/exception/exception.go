// Package exception reads what went wrong from a span or a log line, in whichever way its agent says so.
package exception

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// Exception is one that was thrown, or a failure put in the same terms. Any part may be empty.
type Exception struct{ Type, Message, Stack string }

// Thrown lists the exceptions among a span's events or, failing that, the one in its attributes.
func Thrown(span ptrace.Span) (thrown []Exception) {
	for _, event := range span.Events().All() {
		if found := fromAttributes(textIn(event.Attributes())); event.Name() == model.ExceptionEvent && found != (Exception{}) {
			thrown = append(thrown, found)
		}
	}
	if found := fromAttributes(textIn(span.Attributes())); thrown == nil && found != (Exception{}) {
		thrown = append(thrown, found)
	}
	return thrown
}

// MayHaveThrown is a quick test that holds wherever Thrown finds anything.
func MayHaveThrown(span model.View) bool {
	for _, key := range [...]string{model.AttrExceptionType, model.AttrExceptionMessage, model.AttrExceptionStacktrace} {
		if _, found := span.Attribute(key); found || span.EventValues(key) != nil {
			return true
		}
	}
	return false
}

func textIn(attributes pcommon.Map) func(string) (string, bool) {
	return func(key string) (string, bool) {
		value, found := attributes.Get(key)
		if !found {
			return "", false
		}
		return value.AsString(), true
	}
}

func fromAttributes(attribute func(string) (string, bool)) (found Exception) {
	found.Type, _ = attribute(model.AttrExceptionType)
	found.Message, _ = attribute(model.AttrExceptionMessage)
	found.Stack, _ = attribute(model.AttrExceptionStacktrace)
	if found.Type == "" {
		stated := fromText(found.Stack)
		found.Type, found.Message = stated.Type, cmp.Or(found.Message, stated.Message)
	}
	return found
}

// Failure describes a failed span that has no exception, by its status.
func Failure(span model.Span) Exception {
	kind := model.SpanText(span, model.AttrErrorType, model.TagErrorKind)
	if status := model.State(span); len(status) == 3 && status >= "400" && status < "600" && (kind == "" || kind == status) {
		kind = "HTTP " + status
	}
	for _, key := range []string{model.AttrRPCResponseStatusCode, model.AttrRPCGRPCStatusCode, model.TagRPCStatusCode, model.TagGRPCStatusCode} {
		if code, found := span.Span.Attributes().Get(key); found && kind == "" {
			kind = model.GRPCStatusName(code)
		}
	}
	return Exception{Type: kind, Message: cmp.Or(span.Span.Status().Message(), model.SpanText(span, model.AttrEndpoint), span.Name())}
}

// Logged gives the exception that a line has in its attributes or, from warnings up, as a stack trace in its text.
func Logged(line model.LogView) (Exception, bool) {
	if found := fromAttributes(line.Attribute); found != (Exception{}) {
		if found.Message == "" && found.Type == "" {
			found.Message = strings.Clone(line.Body())
		}
		return found, true
	}
	text, _ := line.Attribute(model.TagException)
	if text == "" && line.Level().Number >= plog.SeverityNumberWarn {
		text = line.Body()
	}
	if !strings.Contains(text, "\n") || TopFrame(text) == "" {
		return Exception{}, false
	}
	found := fromText(strings.Clone(text))
	return found, found.Type != ""
}

var (
	// headline is how Java, .NET and JavaScript print an exception, at the start of a line or after a logger's prefix.
	headline = regexp.MustCompile(`(?m)(?:^|\s)((?:[\w$]+\.)*[\w$]*(?:Exception|Error|Throwable|Fault)[\w$]*)(?:: *(.*?))?\r?$`)
	// Ruby ends a line with the type in parentheses, and Rails puts the message there.
	rubyOutcome   = regexp.MustCompile(`(?m)\.rb:\d+:in \S+ (.*) \(([A-Z][\w:]*)\)\r?$`)
	railsOutcome  = regexp.MustCompile(`(?m)(?:^|\s)([A-Z][\w:]*) \((.*)\):\r?$`)
	goPanic       = regexp.MustCompile(`(?m)\b(panic)(?: serving \S+| recovered)?: *(.*?)\r?$`)
	pythonOutcome = regexp.MustCompile(`(?m)^([A-Za-z_][\w.]*)(?:: *(.*?))?\r?$`)
)

// fromText finds the type and the message in a stack trace.
func fromText(stack string) Exception {
	const mostRead = 2000
	var match []string
	if frame, at := firstFrame(stack); strings.Contains(stack, pythonTraceback) {
		match = pythonOutcome.FindStringSubmatch(stack[max(strings.LastIndex(stack, "\n  "), 0):])
	} else if frame != "" {
		head := stack[:min(len(stack), mostRead)]
		// A logger's own message may stand above, and name an exception too.
		if all := headline.FindAllStringSubmatch(stack[:min(at, mostRead)], -1); all != nil {
			match = all[len(all)-1]
		} else if match = rubyOutcome.FindStringSubmatch(head); match != nil {
			match[1], match[2] = match[2], match[1]
		} else if match = railsOutcome.FindStringSubmatch(head); match == nil {
			match = goPanic.FindStringSubmatch(head)
		}
	}
	if match == nil {
		return Exception{Stack: stack}
	}
	return Exception{match[1], match[2], stack}
}

// HasCause reports whether a stack trace goes on with that of an earlier exception, as Java, Python, .NET, JavaScript and PHP print it.
func HasCause(stack string) bool {
	return slices.ContainsFunc([]string{"Caused by", "the above exception", " ---> ", "[cause]", "\nNext "}, func(mark string) bool { return strings.Contains(stack, mark) })
}
