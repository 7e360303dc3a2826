package mcpapi

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/api/traceapi"
	"github.com/spoor-apm/spoor/internal/model"
)

// maxSpans fit into an answer, if their names are of a usual length.
const maxSpans = 60

// outline is what the tool reads of the route's.
type outline struct {
	TraceID   string `json:"trace_id"`
	SpanCount int    `json:"span_count"`
	Start     string
	Duration  time.Duration `json:"duration_ns"`
	Strings   []string
	Columns   struct {
		SpanID                                       []string `json:"span_id"`
		Sequence                                     []string
		Start                                        []time.Duration `json:"start_ns"`
		Duration                                     []time.Duration `json:"duration_ns"`
		Flags, Type, Service, Name, Operation, State []int
	}
}

func showTrace(c *call) (answer, error) {
	route := "/traces/" + url.PathEscape(c.query.Get("trace_id"))
	if span := c.query.Get("span_id"); span != "" {
		return showSpan(c, route+"/spans/"+url.PathEscape(span))
	}
	var o outline
	if err := c.get(route+"/outline", nil, &o); err != nil {
		return answer{}, err
	}
	a := answer{list: "spans", head: object{
		{"link", c.link("/traces/"+o.TraceID, nil)}, {"start", o.Start}, {"duration_ms", milliseconds(o.Duration)}, {"span_count", o.SpanCount},
	}}
	rows, spent := o.mostTelling(), 0
	// The least telling go if names are long, and only then do the rest take the order of the tree.
	rows = slices.DeleteFunc(rows, func(row int) bool {
		spent += len(encode(o.row(row))) + 2
		return spent > maxAnswerBytes-maxLongText
	})
	if slices.Sort(rows); len(rows) < len(o.Columns.SpanID) {
		a.head = a.head.with("hint", fmt.Sprintf("These are %d of the spans: the deepest that failed, and the longest. "+
			"For the rest, call aggregate with all=true, by=service,name and q=trace_id=%s, and a range that holds the trace's start.", len(rows), o.TraceID))
	}
	for _, row := range rows {
		a.rows = append(a.rows, o.row(row))
	}
	return a, nil
}

func (o *outline) failed(row int) bool { return o.Columns.Flags[row]&traceapi.FlagError != 0 }

// mostTelling gives up to half of the places to failed spans, deepest first since errors begin there.
func (o *outline) mostTelling() []int {
	var longest, failed []int
	for row := range o.Columns.SpanID {
		if longest = append(longest, row); o.failed(row) {
			failed = append(failed, row)
		}
	}
	slices.SortStableFunc(failed, func(a, b int) int { return len(o.Columns.Sequence[b]) - len(o.Columns.Sequence[a]) })
	slices.SortStableFunc(longest, func(a, b int) int { return cmp.Compare(o.Columns.Duration[b], o.Columns.Duration[a]) })
	failed = failed[:min(len(failed), maxSpans/2)]
	rows := slices.Concat(failed, slices.DeleteFunc(longest, func(row int) bool { return slices.Contains(failed, row) }))
	return rows[:min(len(rows), maxSpans)]
}

func (o *outline) row(row int) object {
	c := &o.Columns
	textOf := func(column []int) string { return clip(o.Strings[column[row]], maxText) }
	span := object{
		{"at", clip(c.Sequence[row], maxText)}, {"span_id", c.SpanID[row]}, {"type", textOf(c.Type)}, {"service", textOf(c.Service)}, {"name", textOf(c.Name)},
		{"start_ms", milliseconds(c.Start[row])}, {"duration_ms", milliseconds(c.Duration[row])},
	}
	if c.Operation[row] != c.Name[row] {
		span = span.with("operation", textOf(c.Operation))
	}
	if o.failed(row) {
		span = span.with("error", true).with("state", textOf(c.State))
	}
	return span
}

func showSpan(c *call, route string) (answer, error) {
	var span map[string]any
	if err := c.get(route, nil, &span); err != nil {
		return answer{}, err
	}
	// Exceptions go first, since not all events may fit.
	events, _ := span["events"].([]any)
	isException := func(event any) bool { return pick(event, "name").get("name") == model.ExceptionEvent }
	span["events"] = slices.Concat(slices.DeleteFunc(slices.Clone(events), func(event any) bool { return !isException(event) }), slices.DeleteFunc(events, isException))
	link := c.link(fmt.Sprint("/traces/", span["trace_id"]), url.Values{"span": {fmt.Sprint(span["span_id"])}})
	return answer{head: append(object{{"link", link}}, pick(span, `sequence parent_span_id service instance name kind start duration_ns state error status(message+)
		attributes events(name,attributes+) payload resource links(trace_id,span_id) warnings`)...)}, nil
}
