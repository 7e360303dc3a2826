package model

import (
	"cmp"
	"strings"
)

// Headline stands in for the body of a log record that says everything in its attributes: an exception, or another event.
func Headline(attribute func(key string) (string, bool)) string {
	text := func(key string) string {
		value, _ := attribute(key)
		return strings.TrimSpace(value)
	}
	kind, message := text(AttrExceptionType), text(AttrExceptionMessage)
	if kind != "" && message != "" {
		return kind + ": " + message
	}
	top, _, _ := strings.Cut(text(AttrExceptionStacktrace), "\n")
	return cmp.Or(kind, message, top, text(AttrEventName))
}
