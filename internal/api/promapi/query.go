package promapi

import (
	"context"
	"errors"
	"math"
	"net/http"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
)

// What a point takes in the engine, and as JSON with the encoder's copy.
const (
	heldPointBytes     = 16
	answeredPointBytes = 64
)

func newEngine() *promql.Engine {
	return promql.NewEngine(promql.EngineOpts{
		MaxSamples:               maxHeldSamples,
		Timeout:                  math.MaxInt64, // the request's context has the limit
		LookbackDelta:            meter.Lookback,
		NoStepSubqueryIntervalFn: func(int64) int64 { return time.Minute.Milliseconds() },
		EnableAtModifier:         true,
		EnableNegativeOffset:     true,
	})
}

func (r routes) query(c *fiber.Ctx) error {
	at, err := timeParam(c, "time", r.db.Clock.Now())
	if err != nil {
		return err
	}
	return r.evaluate(c, func(ctx context.Context, source *querier, text string) (promql.Query, error) {
		return r.engine.NewInstantQuery(ctx, source, nil, text, at)
	})
}

func (r routes) queryRange(c *fiber.Ctx) error {
	if err := required(c, "start", "end", "step"); err != nil {
		return err
	}
	start, end, err := timeRange(c)
	if err != nil {
		return err
	}
	step, err := durationParam(c, "step")
	if err != nil {
		return err
	}
	if end.Sub(start)/step > maxSteps {
		return api.BadRequest("step: %s cuts the range into more than %d steps", step, maxSteps)
	}
	return r.evaluate(c, func(ctx context.Context, source *querier, text string) (promql.Query, error) {
		return r.engine.NewRangeQuery(ctx, source, nil, text, start, end, step)
	})
}

func (r routes) evaluate(c *fiber.Ctx, prepare func(context.Context, *querier, string) (promql.Query, error)) error {
	ctx, text := c.UserContext(), param(c, "query")
	if len(text) > maxQueryBytes {
		return api.BadRequest("query: it is longer than %d bytes", maxQueryBytes)
	}
	limit, err := limitParam(c)
	if err != nil {
		return err
	}
	timeout, err := durationParam(c, "timeout")
	if err != nil {
		return err
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	source := newQuerier(r.db)
	query, err := prepare(ctx, source, text)
	if err != nil {
		return api.BadRequest("query: %v", err)
	}
	defer query.Close()
	if err := source.plan(ctx, query.Statement().(*parser.EvalStmt)); err != nil {
		return err
	}
	result := query.Exec(ctx)
	switch _, tooMany := errors.AsType[promql.ErrTooManySamples](result.Err); {
	case source.err != nil:
		return source.err
	case tooMany:
		return tooLarge("the query would hold more than %d samples at once", maxHeldSamples)
	case result.Err != nil && ctx.Err() != nil:
		return ctx.Err()
	case result.Err != nil:
		return &api.Error{Status: http.StatusUnprocessableEntity, Code: "bad_query", Message: result.Err.Error()}
	}
	notes, value, size := source.notes.Merge(result.Warnings), result.Value, 0
	switch all := value.(type) {
	case promql.Vector:
		kept := truncate(all, limit, &notes)
		for _, sample := range kept {
			size += labelsBytes(sample.Metric) + answeredPointBytes
		}
		value = kept
	case promql.Matrix:
		kept := truncate(all, limit, &notes)
		for _, series := range kept {
			size += labelsBytes(series.Metric) + answeredPointBytes*len(series.Floats)
		}
		value = kept
	}
	if err := budget.Take(ctx, size); err != nil {
		return err
	}
	return succeed(c, fiber.Map{"resultType": value.Type(), "result": value}, notes, text)
}

// plan counts a query's selectors, and books the points of subqueries, which need not read any series.
func (q *querier) plan(ctx context.Context, statement *parser.EvalStmt) error {
	var selectors int
	var points int64
	earliest, _ := promql.FindMinMaxTime(statement)
	q.earliest = time.UnixMilli(max(earliest, 0))
	parser.Inspect(statement.Expr, func(node parser.Node, _ []parser.Node) error {
		switch node := node.(type) {
		case *parser.VectorSelector:
			selectors++
		case *parser.SubqueryExpr:
			step := node.Step
			if step == 0 {
				step = time.Minute
			}
			points += int64(statement.End.Sub(statement.Start)/step) + int64(node.Range/step)
		}
		return nil
	})
	if selectors > maxSelectors {
		return api.BadRequest("query: it has more than %d selectors", maxSelectors)
	}
	return q.hold(ctx, points)
}

// hold books points that the engine may come to hold, up to its own limit.
func (q *querier) hold(ctx context.Context, points int64) error {
	points = min(points, maxHeldSamples-q.held)
	q.held += points
	return budget.Take(ctx, heldPointBytes*int(points))
}

var errTruncated = errors.New("results truncated due to limit")

// truncate never gives nil, which JSON would write as null.
func truncate[List ~[]T, T any](list List, limit int, notes *annotations.Annotations) List {
	if list == nil {
		return List{}
	}
	if len(list) > limit {
		notes.Add(errTruncated)
	}
	return list[:min(len(list), limit)]
}
