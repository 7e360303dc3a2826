package mcpapi

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
)

// decodedCopies is about how much more memory JSON takes once it is decoded.
const decodedCopies = 3

// call is one use of a tool.
type call struct {
	caller
	routes fasthttp.RequestHandler
	query  url.Values
	now    time.Time
}

// get asks a route of /api/v1. Its refusal keeps its message and its hint.
func (c *call) get(path string, query url.Values, into any) error {
	var request fasthttp.Request
	request.SetRequestURI(api.Prefix + path + "?" + query.Encode())
	var exchange fasthttp.RequestCtx
	exchange.Init(&request, nil, nil)
	exchange.SetUserValue(callerKey{}, c.caller)
	c.routes(&exchange)

	body := exchange.Response.Body()
	if exchange.Response.StatusCode() != http.StatusOK {
		refusal := struct{ Error *api.Error }{new(api.Error)}
		if err := json.Unmarshal(body, &refusal); err != nil {
			return err
		}
		return refusal.Error
	}
	if err := budget.Take(c.ctx, decodedCopies*len(body)); err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	return decoder.Decode(into)
}

// link gives the address of a page.
func (c *call) link(page string, query url.Values) string {
	return strings.TrimSuffix(c.root+page+"?"+query.Encode(), "?")
}

// fixRange names both ends, so that a link shows the same later.
func (c *call) fixRange(length time.Duration) {
	if !c.query.Has("to") {
		c.query.Set("to", timeText(c.now))
	}
	if to, err := time.Parse(time.RFC3339Nano, c.query.Get("to")); err == nil && !c.query.Has("from") {
		c.query.Set("from", timeText(to.Add(-length)))
	}
}

// listing says how the answer of a route with one list is shortened.
type listing struct {
	route, list string
	// totals and columns name the fields that are kept of the answer and of each row. See pick.
	totals, columns string
	page            string
	// notOnPage are the parameters that the page does not have, or means otherwise.
	notOnPage string
	// whenEmpty is the hint for an empty list, unless the route or a misspelt service gives a better one.
	whenEmpty string
}

func (c *call) list(l listing) (answer, error) {
	var found map[string]any
	if err := c.get(l.route, c.query, &found); err != nil {
		return answer{}, err
	}
	onPage := maps.Clone(c.query)
	for name := range strings.FieldsSeq(l.notOnPage + " limit") {
		onPage.Del(name)
	}
	a := answer{head: object{{"link", c.link(l.page, onPage)}}, list: l.list}
	for _, end := range []string{"from", "to"} {
		a.head = a.head.with(end, c.query.Get(end))
	}
	a.head = append(a.head, pick(found, l.totals+" hint suggested_query trace_id")...)
	if found["exact"] == false {
		a.head = a.head.with("estimated_from_a_share_of", found["read_share"])
	}
	a.head = a.head.with("more", found["next"] != nil)

	rows, _ := found[l.list].([]any)
	for _, row := range rows {
		a.rows = append(a.rows, pick(row, l.columns))
	}
	if len(rows) > 0 || found["hint"] != nil {
		return a, nil
	}
	a.head = a.head.with("hint", l.whenEmpty)
	return a, c.checkService()
}

// checkService keeps a model from taking a misspelt service for a healthy one.
func (c *call) checkService() error {
	asked := c.query.Get("service")
	var known struct{ Services []struct{ Name string } }
	if asked == "" {
		return nil
	}
	if err := c.get("/services", nil, &known); err != nil {
		return err
	}
	var names, alike []string
	for _, service := range known.Services {
		name, lower := service.Name, strings.ToLower(service.Name)
		if name == asked {
			return nil
		}
		if names = append(names, name); strings.Contains(lower, strings.ToLower(asked)) || strings.Contains(strings.ToLower(asked), lower) {
			alike = append(alike, name)
		}
	}
	if len(alike) > 0 {
		names = alike
	}
	mistake := api.NotFound("nothing was found, and no service with spans is called %.100q", asked)
	if len(names) > 0 {
		list, _ := json.Marshal(slices.Compact(slices.Sorted(slices.Values(names)))) // never fails
		mistake.Hint = "Services are named exactly. Try one of " + string(list)
	}
	return mistake
}
