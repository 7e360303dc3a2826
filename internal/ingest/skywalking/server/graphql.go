package server

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

const (
	graphQLPath = "/graphql"
	// A health check is no longer than this.
	maxHealthCheckBytes, maxHealthCheckTokens = 64 << 10, 1000
)

// Querier answers SkyWalking's query protocol, and decides who may ask.
type Querier interface {
	ServeQuery(w http.ResponseWriter, r *http.Request, loopback bool)
}

// serveGraphQL answers container health checks itself, for anybody, and hands every other query on.
func (s *Server) serveGraphQL(w http.ResponseWriter, r *http.Request, loopback bool) {
	var read bytes.Buffer
	name, isHealthCheck := readHealthCheck(io.TeeReader(io.LimitReader(r.Body, maxHealthCheckBytes), &read))
	switch {
	case r.Method != http.MethodPost:
		refuseQuery(w, http.StatusMethodNotAllowed, "a query is sent with POST")
	case isHealthCheck:
		score, details := s.health()
		answer(w, http.StatusOK, map[string]any{"data": map[string]any{name: map[string]any{"score": score, "details": details}}})
	case s.settings.Querier == nil:
		refuseQuery(w, http.StatusBadRequest, "this collector serves only checkHealth, since it has no query extension, or several: ask /graphql on the port of one, by default 8088")
	default:
		r.Body = io.NopCloser(io.MultiReader(&read, r.Body))
		s.settings.Querier.ServeQuery(w, r, loopback)
	}
}

// readHealthCheck gives the name under which a request asks for checkHealth, if it asks for nothing else.
func readHealthCheck(body io.Reader) (name string, ok bool) {
	var request struct{ Query string }
	if json.NewDecoder(body).Decode(&request) != nil {
		return "", false
	}
	document, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: request.Query}, maxHealthCheckTokens)
	if err != nil || len(document.Operations) != 1 || len(document.Operations[0].SelectionSet) != 1 {
		return "", false
	}
	field, isField := document.Operations[0].SelectionSet[0].(*ast.Field)
	if !isField {
		return "", false
	}
	return field.Alias, field.Name == "checkHealth"
}

// refuseQuery has the one form that swctl does not take for a success.
func refuseQuery(w http.ResponseWriter, status int, problem string) {
	answer(w, status, map[string]any{"errors": []any{map[string]string{"message": problem}}})
}
