package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/store"
)

// WriteError answers with the status and the JSON body that fit err.
func WriteError(c *fiber.Ctx, err error) error {
	answer := Explain(c, err)
	if answer.Code == "busy" {
		c.Set(fiber.HeaderRetryAfter, "1")
	}
	if speaksGraphQL(c) {
		return c.Status(answer.Status).JSON(fiber.Map{"errors": []GraphQLError{answer.GraphQL()}})
	}
	if answer.Body != nil {
		return c.Status(answer.Status).JSON(answer.Body)
	}
	return c.Status(answer.Status).JSON(fiber.Map{"error": answer})
}

// Explain turns any error of a route into what the caller is told.
func Explain(c *fiber.Ctx, err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	if mistake, ok := errors.AsType[*keyword.SyntaxError](err); ok {
		return &Error{Status: http.StatusBadRequest, Code: "bad_query", Message: mistake.Error(), Position: mistake.Position, Hint: mistake.Hint}
	}
	if refusal, ok := errors.AsType[*fiber.Error](err); ok {
		return explainRefusal(c, refusal)
	}
	switch {
	case errors.Is(err, budget.ErrBusy):
		return &Error{Status: http.StatusTooManyRequests, Code: "busy", Message: err.Error(), Hint: "Try again, or raise SPOOR_MEMORY_MIB (max_read_memory in the query extension)."}
	case errors.Is(err, budget.ErrTooLarge):
		return &Error{
			Status: http.StatusUnprocessableEntity, Code: "too_large", Message: err.Error(),
			Hint: "Ask for less, read the trace with spoor.trace(id) in SQL, or raise SPOOR_MEMORY_MIB (max_read_memory in the query extension).",
		}
	case store.IsUnavailable(err):
		return &Error{Status: http.StatusServiceUnavailable, Code: "store_unavailable", Message: "the database is not available: " + err.Error()}
	case store.IsTimeout(err):
		return &Error{Status: http.StatusGatewayTimeout, Code: "timeout", Message: "the query ran out of time", Hint: "Narrow the time range, or choose a service."}
	case errors.Is(err, context.Canceled):
		return &Error{Status: http.StatusServiceUnavailable, Code: "shutting_down", Message: "the server is shutting down"}
	default:
		return &Error{Status: http.StatusInternalServerError, Code: "internal", Message: err.Error()}
	}
}

// explainRefusal words what Fiber turned away before any route ran.
func explainRefusal(c *fiber.Ctx, refusal *fiber.Error) *Error {
	answer := &Error{Status: refusal.Code, Message: refusal.Message}
	answer.Code = strings.ReplaceAll(strings.ToLower(http.StatusText(refusal.Code)), " ", "_")
	switch refusal.Code {
	case http.StatusNotFound:
		answer.Message = fmt.Sprintf("there is no route %s %s", c.Method(), c.Path())
	case http.StatusMethodNotAllowed:
		answer.Message = fmt.Sprintf("%s does not take %s", c.Path(), c.Method())
	case http.StatusRequestEntityTooLarge:
		answer.Code, answer.Message = "too_large", fmt.Sprintf("the body is larger than %d bytes", c.App().Config().BodyLimit)
	case http.StatusRequestHeaderFieldsTooLarge:
		answer.Code, answer.Message = "too_large", fmt.Sprintf("the URL and headers are longer than %d bytes", maxHeadBytes)
	}
	return answer
}
