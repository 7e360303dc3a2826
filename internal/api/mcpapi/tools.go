package mcpapi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"time"
)

const spanLanguage = `Conditions, separated by commas, that must all hold for one span: duration>500ms, error=true, state=5xx, name=="GET /a", order.id=A-1, exception.type=*Timeout*. ` +
	`= matches words, == the exact value, != and =~ negate and take a regular expression. A key is url, state, name, endpoint, service, statement, kind, trace_id or any attribute. ` +
	`A bare word is sought in the URL; a space between values is OR. has(service=db, error=true) asks about other spans of the trace. There is no AND, OR or NOT.`

var (
	service     = parameter{name: "service", about: "A service's exact name, as the tool services gives it."}
	environment = parameter{name: "environment", about: "Only this deployment environment."}
	endpoint    = parameter{name: "endpoint", about: `An endpoint's exact name, such as "GET /orders/{id}".`}
	from        = parameter{name: "from", kind: moment, about: "A time ago, such as 15m, 2h or 7d, or an RFC 3339 time. Default: an hour before to."}
	to          = parameter{name: "to", kind: moment, about: "As from. Default: now."}
	limit       = parameter{name: "limit", kind: rowCount, about: "How many rows."}

	spanFilters = []parameter{
		{name: "q", about: "Which spans, in the language that the tool search describes."}, service, environment, endpoint, from, to, limit,
		{name: "all", kind: flag, about: "Take all spans, such as database calls, and not only the requests that services served."},
	}
)

func sortBy(choices ...string) parameter {
	return parameter{name: "sort", choices: choices, about: "The order. Default: " + choices[0] + "."}
}

func filtersAnd(more ...parameter) []parameter { return slices.Concat(more, spanFilters) }

const widen = "Nothing was found. Try an earlier from, or fewer conditions."

var tools = []tool{{
	name: "services", about: "Lists the services with their requests, errors and latency, those with most errors first.",
	parameters: []parameter{service, environment, from, to},
	run:        listServices,
}, {
	name: "search", about: "Finds requests or other spans, each with the trace_id to open with the tool trace. The language of q: " + spanLanguage,
	parameters: filtersAnd(sortBy("newest", "slowest", "oldest")),
	run: lastHour(listing{
		route: "/requests", list: "requests", page: "/requests", totals: "total",
		columns:   "start service name url state error duration_ns status(message) trace_id span_id",
		whenEmpty: widen + " Database and outgoing calls need all=true.",
	}),
}, {
	name: "trace", about: `Shows a trace in outline: its spans as a tree, where "at" 1.2.1 is a child of 1.2. Type E begins the trace, C calls out, S serves the C of the same number, and M is the rest. ` +
		"With span_id it shows that span's attributes, exceptions and stack traces instead.",
	parameters: []parameter{{name: "trace_id", required: true, about: "A trace's id, or a link or header that holds one."}, {name: "span_id", about: "One span of the outline."}},
	run:        showTrace,
}, {
	name: "logs", about: "Finds log lines, newest first, or those of one trace in their order.",
	parameters: []parameter{
		{name: "search", about: `Conditions separated by commas, all of which must hold: level>=warn, "connection refused", -healthz, order.id=A-1. A space between words is OR.`},
		{name: "trace_id", about: "Only this trace's lines, whatever their time."}, service, environment, from, to, limit,
	},
	run: listLogs,
}, {
	name: "aggregate", about: "Counts requests or spans in groups, with errors and percentiles. It answers: which endpoint, version, instance or customer is slowest, or fails most?",
	parameters: filtersAnd(
		parameter{name: "by", about: "Up to four fields or attributes, separated by commas, such as service,endpoint or service.version. Without it, one total."},
		sortBy("count", "errors", "total_ms", "avg_ms", "p50_ms", "p95_ms", "p99_ms")),
	run: lastHour(listing{
		route: "/aggregate", list: "groups", page: "/requests", notOnPage: "sort", totals: "total group_count",
		columns: "key count errors avg_ms p50_ms p95_ms p99_ms total_ms trace_id", whenEmpty: widen,
	}),
}, {
	name: "compare", about: "Tells what the slow or failed requests have in common: the attribute values that are commoner in a selection than in the rest, most telling first.",
	parameters: filtersAnd(parameter{name: "selection", required: true, about: "The requests to set against the rest, in the language of q, such as duration>1s or error=true."}),
	run: lastHour(listing{
		route: "/compare", list: "differences", page: "/requests", notOnPage: "selection", totals: "selected rest",
		columns:   "key value selected_share rest_share query trace_id",
		whenEmpty: "No value sets the selection apart. If selected or rest is 0, change the selection or the range.",
	}),
}, {
	name: "errors", about: "Lists exceptions and failures, grouped, and counted in the service where they began. For the stack trace, call trace with a row's trace_id and span_id.",
	parameters: filtersAnd(sortBy("count", "newest")),
	run: lastHour(listing{
		route: "/errors", list: "errors", page: "/errors", notOnPage: "all", totals: "total passed_through(service,type,message,count,trace_id,span_id)",
		columns:   "service environment type message frame count is_new release first_seen last_seen endpoints trace_id span_id",
		whenEmpty: "No error began here in this range.",
	}),
}, {
	name: "incidents", about: "Lists incidents, newest first: alarms that belong together, with their likeliest causes and a trace that shows each.",
	parameters: []parameter{
		{name: "state", choices: []string{"firing", "recovered"}, about: "Default: both."}, service, environment,
		{name: "from", kind: moment, about: "A time ago, such as 2h or 7d, or an RFC 3339 time."}, to, limit,
	},
	run: listIncidents,
}, {
	name: "explain", about: "Tells what changed in a range against the time before it, likeliest cause first, with measured evidence. It needs no alarm. Let from be when the trouble began.",
	parameters: []parameter{{name: "from", kind: moment, required: true, about: "When the trouble began: a time ago, such as 15m, or an RFC 3339 time."}, to, service, environment, endpoint},
	run: lastHour(listing{
		route: "/explain", list: "causes", page: "/explain", totals: "baseline_from baseline_to",
		columns: "service kind summary+ evidence trace_id span_id", whenEmpty: "Nothing changed measurably. If the trouble is older than from, it is in the baseline too.",
	}),
}}

func lastHour(l listing) func(*call) (answer, error) {
	return func(c *call) (answer, error) {
		c.fixRange(time.Hour)
		return c.list(l)
	}
}

func listServices(c *call) (answer, error) {
	a, err := lastHour(listing{
		route: "/overview", list: "services", page: "/", notOnPage: "service",
		columns: "name group environment calls errors avg_ms p50_ms p95_ms p99_ms apdex", whenEmpty: "No service served a request in this range. Try an earlier from.",
	})(c)
	// Where not all fit, those that fail must.
	errorsOf := func(row object) int64 {
		number, _ := row.get("errors").(json.Number)
		count, _ := number.Int64()
		return count
	}
	slices.SortStableFunc(a.rows, func(x, y object) int { return cmp.Compare(errorsOf(y), errorsOf(x)) })
	return a, err
}

func listLogs(c *call) (answer, error) {
	if !c.query.Has("trace_id") {
		c.fixRange(time.Hour)
	}
	return c.list(listing{route: "/logs", list: "logs", page: "/logs", columns: "time service severity body+ attributes trace_id span_id", whenEmpty: widen})
}

func listIncidents(c *call) (answer, error) {
	a, err := c.list(listing{
		route: "/incidents", list: "incidents", page: "/alarms",
		columns:   "id state muted since recovered services causes(service,kind,summary+,trace_id,span_id) alarm_count firing_count alarms(message)",
		whenEmpty: "There is no such incident. The tools services, errors and explain show trouble that raised no alarm.",
	})
	for i, row := range a.rows {
		a.rows[i] = append(object{{"link", c.link("/alarms", url.Values{"incident": {fmt.Sprint(row.get("id"))}})}}, row[1:]...)
	}
	return a, err
}
