// Package api holds what every route of the query extension shares. Each subpackage serves one area.
package api

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/model"
)

// Error is an answer that tells the caller what was wrong. Any other error is a fault of the store.
type Error struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
	// Position is the 1-based character at which a query stopped making sense.
	Position int    `json:"position,omitempty"`
	Hint     string `json:"hint,omitempty"`
	// Body, if set, is sent in place of Spoor's own form of an error.
	Body any `json:"-"`
}

func (e *Error) Error() string { return e.Message }

// BadRequest is a 400.
func BadRequest(format string, args ...any) *Error {
	return &Error{Status: http.StatusBadRequest, Code: "bad_request", Message: fmt.Sprintf(format, args...)}
}

// NotFound is a 404.
func NotFound(format string, args ...any) *Error {
	return &Error{Status: http.StatusNotFound, Code: "not_found", Message: fmt.Sprintf(format, args...)}
}

// PathParam gives a path parameter, unescaped. Routing sees the escaped path, so a value may hold "/".
func PathParam(c *fiber.Ctx, name string) (string, error) {
	value, err := url.PathUnescape(c.Params(name))
	if err != nil {
		return "", BadRequest("%s in the path: %v", name, err)
	}
	return strings.Clone(value), nil
}

// Service reads the filters service, group and environment.
func Service(c *fiber.Ctx) model.ServiceID {
	return model.ServiceID{Name: model.CleanText(c.Query("service")), Group: model.CleanText(c.Query("group")), Environment: model.CleanText(c.Query("environment"))}
}

// Time reads an RFC 3339 query parameter.
func Time(c *fiber.Ctx, name string, fallback time.Time) (time.Time, error) {
	text := c.Query(name)
	if text == "" {
		return fallback, nil
	}
	// A "+" that was not escaped arrives as a space.
	parsed, err := time.Parse(time.RFC3339Nano, strings.ReplaceAll(text, " ", "+"))
	if err != nil {
		return parsed, BadRequest("%s: %q is not an RFC 3339 time such as 2026-01-31T09:30:00Z", name, text)
	}
	// Answers are in UTC, where an offset may have carried the year past what RFC 3339 can write.
	if year := parsed.UTC().Year(); year > 9999 {
		return time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC), nil
	} else if year < 0 {
		return time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC), nil
	}
	return parsed, nil
}

// Range reads from and to. Without to the range ends now; without from it is length long.
func Range(c *fiber.Ctx, now time.Time, length time.Duration) (from, to time.Time, err error) {
	if to, err = Time(c, "to", now); err != nil {
		return from, to, err
	}
	if from, err = Time(c, "from", to.Add(-length)); err != nil {
		return from, to, err
	}
	if from.After(to) {
		return from, to, BadRequest("from (%s) is after to (%s)", from.Format(time.RFC3339), to.Format(time.RFC3339))
	}
	return from, to, nil
}

// Limit reads the number of rows asked for.
func Limit(c *fiber.Ctx, fallback, most int) (int, error) { return Count(c, "limit", fallback, most) }

// Count reads a number from 1 to most.
func Count(c *fiber.Ctx, name string, fallback, most int) (int, error) {
	text := c.Query(name)
	if text == "" {
		return fallback, nil
	}
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 1 || limit > most {
		return 0, BadRequest("%s: %q is not a number from 1 to %d", name, text, most)
	}
	return limit, nil
}

// Advice says why a search may have missed what its author wanted.
type Advice struct {
	Hint           string `json:"hint,omitempty"`
	SuggestedQuery string `json:"suggested_query,omitempty"`
	TraceID        string `json:"trace_id,omitempty"`
}
