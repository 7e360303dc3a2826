package api

import (
	"strings"

	"github.com/gofiber/fiber/v2"
)

// GraphQLPath is where SkyWalking's query protocol is served.
const GraphQLPath = "/graphql"

// GraphQLError is an entry of an answer's "errors".
type GraphQLError struct {
	Message    string         `json:"message"`
	Extensions map[string]any `json:"extensions"`
}

// GraphQL has the hint in the message, which is all that clients show.
func (e *Error) GraphQL() GraphQLError {
	message := e.Message
	if e.Hint != "" {
		message += ". " + e.Hint
	}
	return GraphQLError{message, map[string]any{"code": e.Code}}
}

// speaksGraphQL also holds for a client that was given no path, or a wrong one. swctl takes any JSON without "errors" for a success.
func speaksGraphQL(c *fiber.Ctx) bool {
	return strings.Contains(c.Path(), GraphQLPath) && !strings.HasPrefix(c.Path(), Prefix) || c.Path() == "/" && c.Method() == fiber.MethodPost
}
