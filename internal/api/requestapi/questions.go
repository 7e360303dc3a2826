package requestapi

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

const (
	defaultRange   = time.Hour
	explainedRange = 15 * time.Minute
	trendSteps     = 30
)

var (
	groupOrders = map[string]func(*aggregate.Group) float64{
		"count":    nil,
		"errors":   func(g *aggregate.Group) float64 { return float64(g.Errors) },
		"total_ms": func(g *aggregate.Group) float64 { return g.Total },
		"avg_ms":   func(g *aggregate.Group) float64 { return g.Avg },
		"p50_ms":   func(g *aggregate.Group) float64 { return g.P50 },
		"p95_ms":   func(g *aggregate.Group) float64 { return g.P95 },
		"p99_ms":   func(g *aggregate.Group) float64 { return g.P99 },
	}
	newestFirst = map[string]bool{"count": false, "newest": true}
)

// readScope reads the filters of a question, and its limit. A preset gives the range, as in a list of requests.
func (r routes) readScope(c *fiber.Ctx, fallback, most int) (scope aggregate.Scope, limit int, err error) {
	defaults := preset{length: defaultRange}
	var problems [3]error
	if c.Query("preset") != "" {
		defaults, problems[0] = choice(c, "preset", "", presets)
	}
	scope.Endpoint = c.Query("endpoint")
	scope.Query, _, problems[1] = readFilters(c, r.db.Clock.Now(), defaults.length)
	limit, problems[2] = api.Limit(c, fallback, most)
	return scope, limit, cmp.Or(problems[:]...)
}

// readSearch is readScope for the questions about the very spans that a search lists.
func (r routes) readSearch(c *fiber.Ctx, fallback, most int) (search.Query, int, error) {
	scope, limit, err := r.readScope(c, fallback, most)
	keyword.NarrowToEndpoint(&scope.Query, scope.Endpoint)
	return scope.Query, limit, err
}

// sender lets a route end with the engine's answer or its error.
func sender(c *fiber.Ctx) func(any, error) error {
	return func(answer any, err error) error {
		if err != nil {
			return err
		}
		return c.JSON(answer)
	}
}

func (r routes) aggregate(c *fiber.Ctx) error {
	var grouping aggregate.Grouping
	var query search.Query
	var problems [4]error
	query, grouping.Limit, problems[0] = r.readSearch(c, 50, maxRows)
	grouping.By, problems[1] = readKeys(c)
	grouping.Order, problems[2] = choice(c, "sort", "count", groupOrders)
	if c.Query("step") != "" {
		grouping.Step, problems[3] = api.Step(c, query.From, query.To, aggregate.MaxSteps)
	}
	if err := cmp.Or(problems[:]...); err != nil {
		return err
	}
	groups, err := r.db.Questions.Groups(c.UserContext(), query, grouping)
	if err != nil {
		return err
	}
	// A key that no listed span has may be mistyped.
	doubted := c.Query("q")
	for _, field := range grouping.By {
		if groups.Total > 0 && !slices.ContainsFunc(groups.Groups, func(group aggregate.Group) bool { return group.Key[field.Name()] != "" }) {
			doubted = field.Equals("any")
		}
	}
	hint, err := r.hint(c.UserContext(), doubted, groups.Total > 0 && doubted == c.Query("q"))
	return sender(c)(struct {
		aggregate.Groups
		Hint string `json:"hint,omitempty"`
	}{groups, hint}, err)
}

// hint says what may be wrong with a query that has been parsed before.
func (r routes) hint(ctx context.Context, query string, found bool) (string, error) {
	filter, _ := keyword.Parse(query)
	advice, err := r.advise(ctx, filter, found)
	return advice.Hint, err
}

// readKeys takes by=a,b and by=a&by=b alike. A comma in quotes is part of a key.
func readKeys(c *fiber.Ctx) (fields []keyword.Field, err error) {
	inQuotes := false
	separates := func(r rune) bool {
		inQuotes = inQuotes != (r == '"')
		return !inQuotes && (r == ',' || r == '，')
	}
	for _, list := range c.Context().QueryArgs().PeekMulti("by") {
		for name := range strings.FieldsFuncSeq(string(list), separates) {
			switch field := keyword.FieldNamed(strings.TrimSpace(name)); {
			case field.Name() == "":
			case !field.HasValues():
				return nil, api.BadRequest("by: %s has ranges rather than values; the route heatmap counts by those", field.Name())
			case len(fields) == aggregate.MaxKeys:
				return nil, api.BadRequest("by: there are more than %d keys", aggregate.MaxKeys)
			default:
				fields = append(fields, field)
			}
		}
	}
	return fields, nil
}

func (r routes) heatmap(c *fiber.Ctx) error {
	query, _, err := r.readSearch(c, 1, maxRows)
	if err != nil {
		return err
	}
	step, err := api.Step(c, query.From, query.To, aggregate.MaxSteps)
	if err != nil {
		return err
	}
	return sender(c)(r.db.Questions.Heatmap(c.UserContext(), query, step))
}

func (r routes) facets(c *fiber.Ctx) error {
	query, limit, err := r.readSearch(c, 5, 100)
	if err != nil {
		return err
	}
	return sender(c)(r.db.Questions.Facets(c.UserContext(), query, limit))
}

func (r routes) compare(c *fiber.Ctx) error {
	query, limit, err := r.readSearch(c, 20, 100)
	if err != nil {
		return err
	}
	selection, err := readSelection(c)
	if err != nil {
		return err
	}
	comparison, err := r.db.Questions.Compare(c.UserContext(), query, selection, limit)
	if err != nil {
		return err
	}
	doubted := c.Query("selection")
	if comparison.Selected+comparison.Rest == 0 {
		doubted = c.Query("q")
	}
	hint, err := r.hint(c.UserContext(), doubted, comparison.Selected > 0)
	return sender(c)(struct {
		aggregate.Comparison
		Hint string `json:"hint,omitempty"`
	}{comparison, hint}, err)
}

func readSelection(c *fiber.Ctx) (selection aggregate.Selection, err error) {
	text := strings.TrimSpace(c.Query("selection"))
	if selection.Filter, err = keyword.Parse(text); err != nil {
		mistake := api.Explain(c, err)
		mistake.Message = "selection: " + mistake.Message
		return selection, mistake
	}
	var problems [2]error
	selection.From, problems[0] = api.Time(c, "selection_from", time.Time{})
	selection.To, problems[1] = api.Time(c, "selection_to", time.Time{})
	switch err = cmp.Or(problems[:]...); {
	case err != nil:
	case text == "" && selection.From.IsZero() && selection.To.IsZero():
		err = api.BadRequest("selection is missing: give a query such as duration>1s, or selection_from and selection_to")
	case !selection.To.IsZero() && selection.From.After(selection.To):
		err = api.BadRequest("selection_from is after selection_to")
	}
	return selection, err
}

func (r routes) errors(c *fiber.Ctx) error {
	scope, limit, err := r.readScope(c, 100, maxRows)
	if err != nil {
		return err
	}
	listing := aggregate.ErrorListing{Step: api.RoundStep(scope.From, scope.To, trendSteps), Limit: limit}
	if listing.NewestFirst, err = choice(c, "sort", "count", newestFirst); err != nil {
		return err
	}
	return sender(c)(r.db.Questions.Errors(c.UserContext(), scope, listing))
}

func (r routes) statements(c *fiber.Ctx) error {
	scope, limit, err := r.readScope(c, 100, maxRows)
	if err != nil {
		return err
	}
	return sender(c)(r.db.Questions.Statements(c.UserContext(), scope, limit))
}

func (r routes) explain(c *fiber.Ctx) error {
	query := explain.Query{Service: api.Service(c), Endpoint: c.Query("endpoint")}
	var problems [3]error
	query.From, query.To, problems[0] = api.Range(c, r.db.Clock.Now(), explainedRange)
	query.BaselineFrom, problems[1] = api.Time(c, "baseline_from", time.Time{})
	query.BaselineTo, problems[2] = api.Time(c, "baseline_to", time.Time{})
	if err := cmp.Or(problems[:]...); err != nil {
		return err
	}
	switch query = query.WithBaseline(); {
	case !query.BaselineFrom.Before(query.BaselineTo):
		return api.BadRequest("baseline_from (%s) is not before baseline_to (%s)", query.BaselineFrom.Format(time.RFC3339), query.BaselineTo.Format(time.RFC3339))
	case query.BaselineFrom.Year() < 0:
		return api.BadRequest("from: there is no time before it for a baseline")
	}
	return sender(c)(r.db.Explainer.Explain(c.UserContext(), query))
}
