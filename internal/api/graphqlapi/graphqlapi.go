// Package graphqlapi serves SkyWalking's query protocol, from the readers of /api/v1.
//
// Each exported method of resolver is a field of schema.graphql, and the structs are its types, matched by name.
package graphqlapi

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/gofiber/fiber/v2"
	graphql "github.com/graph-gophers/graphql-go"
	gqlerrors "github.com/graph-gophers/graphql-go/errors"
	"github.com/graph-gophers/graphql-go/introspection"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/api/requestapi"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

//go:embed schema.graphql
var schemaText string

// Settings are what the protocol tells of the server.
type Settings struct {
	Version string
	// Zone is that of the times in queries, which name none.
	Zone *time.Location
	// Health is nil when all is well.
	Health func() error
}

type resolver struct {
	db       *stores.All
	settings Settings
}

// Mount adds the route, behind the guards.
func Mount(router fiber.Router, db *stores.All, settings Settings, guards ...fiber.Handler) error {
	schema, err := graphql.ParseSchema(schemaText, &resolver{db, settings},
		graphql.UseFieldResolvers(), graphql.UseStringDescriptions(), graphql.DisableFieldSelections(),
		graphql.Tracer(watcher{}), graphql.Logger(watcher{}),
		// A request is one query to the limits, and its lease of memory is for one goroutine.
		graphql.MaxParallelism(1))
	if err != nil {
		return fmt.Errorf("the GraphQL schema: %w", err)
	}
	router.Post(api.GraphQLPath, append(guards, func(c *fiber.Ctx) error { return serve(c, schema) })...)
	return nil
}

// request is what the fields of one document share.
type request struct {
	// only has the group and the environment that the URL names.
	only   model.ServiceID
	caller *fiber.Ctx
	abort  context.CancelCauseFunc
	// A dashboard's document names these many times.
	services    memo[[]*requestapi.Service]
	inferred    memo[[]metricapi.MapNode]
	definitions memo[metricstore.Definitions]
}

type memo[T any] struct {
	value T
	known bool
}

func (m *memo[T]) get(read func() (T, error)) (_ T, err error) {
	if !m.known {
		m.value, err = read()
		m.known = err == nil
	}
	return m.value, err
}

type requestKey struct{}

func requestOf(ctx context.Context) *request { return ctx.Value(requestKey{}).(*request) }

// named selects the services of a name, or with "" all, within the request's group and environment.
func named(ctx context.Context, name string) model.ServiceID {
	only := requestOf(ctx).only
	only.Name = model.CleanText(name)
	return only
}

func serve(c *fiber.Ctx, schema *graphql.Schema) error {
	var asked struct {
		Query, OperationName string
		Variables            map[string]any
	}
	if err := json.Unmarshal(c.Body(), &asked); err != nil {
		return api.BadRequest(`the body is JSON such as {"query": "{ version }", "variables": {}}: %v`, err)
	}
	if err := checkDocument(asked.Query); err != nil {
		return err
	}
	unquoteFlags(asked.Variables)

	ctx, abort := context.WithCancelCause(c.UserContext())
	defer abort(nil)
	ctx = context.WithValue(ctx, requestKey{}, &request{only: api.Service(c), caller: c, abort: abort})
	response := schema.Exec(ctx, asked.Query, asked.OperationName, asked.Variables)
	if bug, found := errors.AsType[panicked](context.Cause(ctx)); found {
		panic(bug.Error()) // for the server's log
	} else if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return send(c, response)
}

// unquoteFlags takes "true" for true, as OAP does and scripts rely on.
func unquoteFlags(value any) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			unquoteFlags(item)
		}
	case map[string]any:
		for key, item := range value {
			if unquoteFlags(item); (key == "normal" || key == "destNormal") && (item == "true" || item == "false") {
				value[key] = item == "true"
			}
		}
	}
}

func send(c *fiber.Ctx, response *graphql.Response) error {
	for _, problem := range response.Errors {
		if problem.ResolverError != nil {
			explained := api.Explain(c, problem.ResolverError).GraphQL()
			problem.Message, problem.Extensions = explained.Message, explained.Extensions
		}
	}
	if len(response.Errors) > 0 {
		return c.JSON(response)
	}
	// Nearly all large answers come this way, which does not read them again.
	body := budget.NewBuffer(c.UserContext())
	body.Add(`{"data":`)
	_, _ = body.Write(response.Data) // SendBuffer has the error
	body.Add("}")
	return api.SendBuffer(c, body)
}

// bytesPerField is about what a field takes as a value and in the answer. The stores book long texts as they read them.
const bytesPerField = 96

// watcher ends a request that runs out of memory, or meets a bug.
type watcher struct{}

func (watcher) TraceQuery(ctx context.Context, _, _ string, _ map[string]any, _ map[string]*introspection.Type) (context.Context, func([]*gqlerrors.QueryError)) {
	return ctx, func([]*gqlerrors.QueryError) {}
}

func (watcher) TraceField(ctx context.Context, _, _, _ string, _ bool, _ map[string]any) (context.Context, func(*gqlerrors.QueryError)) {
	if ctx.Err() == nil {
		if err := budget.Take(ctx, bytesPerField); err != nil {
			requestOf(ctx).abort(err)
		}
	}
	return ctx, func(*gqlerrors.QueryError) {}
}

type panicked struct{ error }

func (watcher) LogPanic(ctx context.Context, value any) {
	requestOf(ctx).abort(panicked{fmt.Errorf("%v\n%s", value, debug.Stack())})
}
