package keyword

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/statement"
)

var spans = dialect{
	noun: "span", place: "URL", example: `state="500"`, ordered: "duration, state", signs: ",@",
	fields: slices.Concat([]field{
		{name: "url", read: of(model.URL), indexed: true},
		{name: "state", read: of(model.State), kind: stateField},
		{name: "class", read: of(model.Class), indexed: true},
		{name: "method", read: of(model.Method), indexed: true},
		{name: "name", read: of(model.View.Name), indexed: true},
		{name: "endpoint", read: of(Endpoint), indexed: true},
		{name: "node", read: of(model.Node)},
		{name: "address", read: of(model.Address)},
		{name: "type", read: of(model.View.Type)},
		{name: "kind", read: of(func(span model.View) string { return model.KindName(span.Kind()) })},
		// An attribute of the same name comes first in these two, so a query for it keeps its meaning.
		{name: "environment", indexed: true, read: func(item model.Item) string {
			return cmp.Or(attributeOf(item, "environment"), model.EnvironmentOf(item))
		}},
		{name: "statement", read: of(func(span model.View) string {
			return cmp.Or(attributeOf(span, "statement"), statement.Folded(span).Text)
		})},
		{name: "duration", kind: durationField},
		{name: "error", kind: errorField},
	}, sharedFields),
	synonyms: map[string]string{
		"status": "state", "code": "state", "statuscode": "state", "httpstatus": "state", "httpstatuscode": "state", "httpresponsestatuscode": "state",
		"latency": "duration", "elapsed": "duration", "took": "duration", "time": "duration", "cost": "duration", "durationms": "duration",
		"path": "url", "uri": "url", "httpurl": "url", "route": "endpoint", "operation": "name", "span": "name", "spanname": "name",
		"svc": "service", "app": "service", "servicename": "service", "namespace": "group", "host": "node", "ip": "node", "pod": "instance",
		"failed": "error", "err": "error", "trace": "trace_id", "tid": "trace_id", "env": "environment", "sql": "statement",
	},
}

// Fields lists what can stand before an operator in a query of spans: the built-in names, then these attribute keys.
func Fields(keys []string) []string { return spans.names(keys) }

// Endpoint gives the name under which a request counts in the metrics.
func Endpoint(span model.View) string {
	if grouped, ok := span.Attribute(model.AttrEndpoint); ok {
		return grouped
	}
	return span.Name()
}

// statusKeys are what people call the state, as plain gives them. httpStatus is the start of a value that means one.
var (
	statusKeys = []string{"status", "statuscode", "httpstatus"}
	httpStatus = regexp.MustCompile(`^["']?[1-5](?:\d\d\b|[xX]{2}|\d?\*)`)
)

// meansState reports whether an attribute's key is what people call the state.
func (d *dialect) meansState(key string) bool {
	return !d.isProse() && slices.Contains(statusKeys, plain(key))
}

// stateLabels are what lists show in place of a code.
var stateLabels = map[string]string{"OK": model.StateOK, "ERR": model.StateFailed}

// stateClass is a class of HTTP statuses, such as 5xx.
var stateClass = regexp.MustCompile(`^[1-5][xX]{2}$`)

// toCodes lets labels, classes and full-width digits name a state.
func toCodes(keywords alternatives) {
	for _, all := range keywords {
		for i := range all {
			code := strings.Map(narrow, all[i].text)
			all[i].text = cmp.Or(stateLabels[strings.ToUpper(code)], code)
			if stateClass.MatchString(code) {
				all[i].pattern = []rune{rune(code[0]), anyOne, anyOne}
			}
			for j, r := range all[i].pattern {
				all[i].pattern[j] = narrow(r)
			}
		}
	}
}
