package promapi

import (
	"errors"
	"fmt"
	"strings"

	"github.com/prometheus/prometheus/model/labels"
)

// oapArguments are the labels that OAP reads as arguments, with what to write instead.
var oapArguments = map[string]string{
	"top_n":          "topk(10, …)",
	"order":          "topk or bottomk",
	"parent_service": `service="…"`,
	"labels":         `p=~"50|75"`,
	"relabels":       "label_replace",
	"keyword":        `endpoint=~".*word.*"`,
	"limit":          "the parameter limit",
}

// oapLists are OAP's pseudo-metrics for variables, with a metric that has the same labels.
var oapLists = map[string]string{"service_traffic": "service_cpm", "instance_traffic": "service_instance_cpm", "endpoint_traffic": "endpoint_cpm"}

// adviseOnArguments says why a selector that was written for OAP found nothing.
func (q *querier) adviseOnArguments(s selector) {
	name := s.only(labelName)
	if instead, isList := oapLists[name]; isList {
		q.notes.Add(fmt.Errorf("OAP's %s is not served: use %s", name, instead))
	} else if _, isDerived := q.definitions[name]; !isDerived {
		return
	}
	for _, m := range s.matchers {
		if instead, isArgument := oapArguments[m.Name]; isArgument {
			q.notes.Add(fmt.Errorf("OAP's argument %s is an ordinary label here, which no series has: use %s", m.Name, instead))
		} else if m.Name == "p" && m.Type == labels.MatchEqual && strings.Contains(m.Value, ",") {
			q.notes.Add(errors.New(`p takes no list: use p=~"50|99"`))
		}
	}
}
