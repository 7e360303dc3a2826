package requestapi

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

const maxRows = 1000

// preset holds defaults: a parameter that is given wins over it.
type preset struct {
	length time.Duration
	sort   string
	rows   int
}

var (
	presets = map[string]preset{
		"L1min":     {time.Minute, "newest", 50},
		"s100in1hr": {time.Hour, "slowest", 100},
		"L100":      {24 * time.Hour, "newest", 100},
		"s100":      {24 * time.Hour, "slowest", 100},
	}
	orders     = map[string]search.Order{"newest": search.Newest, "oldest": search.Oldest, "slowest": search.Slowest}
	countModes = map[string]search.Counting{"exact": search.CountAll, "quick": search.CountQuickly, "none": search.CountNothing}
	booleans   = map[string]bool{"true": true, "false": false}

	errBadCursor = api.BadRequest("cursor: it is not the next of an earlier page with this order")
)

func choice[T any](c *fiber.Ctx, name, fallback string, choices map[string]T) (T, error) {
	chosen, ok := choices[c.Query(name, fallback)]
	if !ok {
		return chosen, api.BadRequest("%s: %q is not one of %s", name, c.Query(name), strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
	}
	return chosen, nil
}

// readFilters reads all filters but the endpoint, and also gives what q says.
func readFilters(c *fiber.Ctx, now time.Time, length time.Duration) (search.Query, keyword.Filter[model.View], error) {
	query := search.Query{Group: c.Query("group"), Environment: c.Query("environment"), Service: c.Query("service"), Instance: c.Query("instance")}
	var problems [2]error
	query.From, query.To, problems[0] = api.Range(c, now, length)
	query.AllSpans, problems[1] = choice(c, "all", "false", booleans)
	filter, err := keyword.Parse(c.Query("q"))
	keyword.Narrow(&query, filter)
	return query, filter, cmp.Or(problems[0], problems[1], err)
}

// readPage reads every parameter of a list of requests.
func readPage(c *fiber.Ctx, now time.Time) (query search.Query, filter keyword.Filter[model.View], err error) {
	defaults, err := choice(c, "preset", "L1min", presets)
	if err != nil {
		return query, filter, err
	}
	var problems [4]error
	query, filter, problems[0] = readFilters(c, now, defaults.length)
	keyword.NarrowToEndpoint(&query, c.Query("endpoint"))
	query.Order, problems[1] = choice(c, "sort", defaults.sort, orders)
	query.Limit, problems[2] = api.Limit(c, defaults.rows, maxRows)
	query.Counting, problems[3] = choice(c, "total", "exact", countModes)
	if err = cmp.Or(problems[:]...); err == nil && c.Query("cursor") != "" {
		err = readCursor(c.Query("cursor"), &query)
	}
	return query, filter, err
}

// cursor carries the range, so that "the last minute" does not move between pages.
type cursor struct {
	From  time.Time    `json:"f"`
	To    time.Time    `json:"t"`
	Order search.Order `json:"o"`
	After string       `json:"a"`
}

func writeCursor(query search.Query, after string) string {
	// Times that RFC 3339 cannot hold fail the page itself, so the error is not lost.
	encoded, _ := json.Marshal(cursor{query.From.UTC(), query.To.UTC(), query.Order, after})
	return base64.RawURLEncoding.EncodeToString(encoded)
}

func readCursor(text string, query *search.Query) error {
	var position cursor
	encoded, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || json.Unmarshal(encoded, &position) != nil || position.After == "" || position.Order != query.Order {
		return errBadCursor
	}
	query.From, query.To, query.After = position.From, position.To, position.After
	return nil
}
