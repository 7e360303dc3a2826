package keyword

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/spoor-apm/spoor/internal/model"
)

// Hint says why a query may not mean what its author thinks.
type Hint struct {
	Message string
	// Query is what was probably meant, or "".
	Query string
}

// suspect is a part of a query that is valid, and may still be a mistake.
type suspect struct {
	// negated is set where the mistake would find too much, rather than nothing.
	negated bool
	// judge gives no message if the part is sound, given the attribute keys that spans have.
	judge func(keys []string) Hint
}

// NeedsHint reports whether Hint may have anything to say on a search that found something, or nothing.
func (f Filter) NeedsHint(found bool) bool {
	return slices.ContainsFunc(f.suspects, func(s suspect) bool { return s.negated || !found })
}

// Hint gives the first doubt about the query. keys are the attribute keys that spans and their resources have.
func (f Filter) Hint(found bool, keys []string) Hint {
	for _, s := range f.suspects {
		if hint := s.judge(keys); hint.Message != "" && (s.negated || !found) {
			return hint
		}
	}
	return Hint{}
}

// replaced gives the query with another text between two positions.
func (p *parser) replaced(from, to int, text string) string {
	return string(p.text[:from]) + text + string(p.text[to:])
}

// suspectCondition notes what may be wrong with the comparison that has just been read.
func (p *parser) suspectCondition(h head, start int, value string) {
	stop, negated := p.at, strings.HasPrefix(h.operator, "!")
	failed, isOutcome := outcomes[strings.ToLower(strings.Trim(value, `"'`))]
	if h.field.kind != attribute && !isOutcome {
		return
	}
	p.suspects = append(p.suspects, suspect{negated, func(keys []string) Hint {
		isUnknown := h.field.kind == attribute && !slices.Contains(keys, h.field.name)
		var meant string
		if isUnknown {
			meant = nearestField(h.field.name, keys)
		}
		others := model.OtherSpellings(h.field.name)
		stored := slices.IndexFunc(others, func(key string) bool { return slices.Contains(keys, key) })
		switch {
		case isOutcome && (h.field.kind == stateField || meant == "state"):
			return Hint{"The state is a code, such as 500. The field error tells failures from successes.", p.replaced(start, stop, fmt.Sprint("error=", failed != negated))}
		// A negated condition on a key that spans have is no mistake, whatever else they have.
		case h.field.kind == attribute && stored >= 0 && (isUnknown || !negated):
			return Hint{fmt.Sprintf("Spans have the same attribute under another key. Did you mean %s?", others[stored]), p.replaced(start, h.operatorAt, others[stored])}
		case !isUnknown:
			return Hint{}
		case meant == "":
			return Hint{Message: fmt.Sprintf("No span is known to have the key %q.", h.field.name)}
		default:
			return Hint{fmt.Sprintf("No span is known to have the key %q. Did you mean %s?", h.field.name, meant), p.replaced(start, h.operatorAt, meant)}
		}
	}})
}

// suspectColon notes a keyword such as http.route:/cart, which other tools read as a condition.
func (p *parser) suspectColon(start int) {
	ahead := scanner{text: p.text, at: start}
	name := ahead.key()
	if colon := ahead.at; name != "" && ahead.take(":") {
		p.suspects = append(p.suspects, suspect{judge: func(keys []string) Hint {
			meant := name
			if !slices.Contains(keys, name) {
				if meant = synonyms[plain(name)]; meant == "" {
					return Hint{}
				}
			}
			if !ahead.atAny("<>=") {
				meant += "="
			}
			return Hint{"A keyword with a colon is looked for in the URL. A condition is written key=value.", p.replaced(start, colon+1, meant)}
		}})
	}
}

// suspectLine notes a query that may be a whole line of a log.
func (p *parser) suspectLine() {
	if id := model.FindTraceID(string(p.text)); id != "" {
		hint := Hint{"No span meets all of the query. The trace id in it can be searched for alone.", id}
		p.suspects = slices.Insert(p.suspects, 0, suspect{judge: func([]string) Hint { return hint }})
	}
}

// outcomes are words for a state that no span has, and whether they mean a failure.
var outcomes = map[string]bool{"error": true, "failed": true, "fail": true, "failure": true, "success": false, "succeeded": false}

// synonyms are what other tools call the built-in fields, as plain gives them.
var synonyms = map[string]string{
	"status": "state", "code": "state", "statuscode": "state", "httpstatus": "state", "httpstatuscode": "state", "httpresponsestatuscode": "state",
	"latency": "duration", "elapsed": "duration", "took": "duration", "time": "duration", "cost": "duration", "durationms": "duration",
	"path": "url", "uri": "url", "httpurl": "url", "route": "endpoint", "operation": "name", "span": "name", "spanname": "name",
	"svc": "service", "app": "service", "servicename": "service", "namespace": "group", "host": "node", "ip": "node", "pod": "instance",
	"failed": "error", "err": "error", "trace": "trace_id", "tid": "trace_id",
}

// plain drops what differs between the spellings of one name: case and separators.
func plain(name string) string {
	return separators.Replace(strings.ToLower(name))
}

var separators = strings.NewReplacer(".", "", "_", "", "-", "")

// nearestField gives the field or key that an unknown name most likely stands for, or "".
func nearestField(name string, keys []string) string {
	typed := plain(name)
	// A slip is up to two characters, and fewer in a short name.
	nearest, least := "", min(2, len(typed)/3)+1
	for _, key := range slices.Concat(Fields(), keys) {
		if distance := levenshtein.ComputeDistance(typed, plain(key)); distance < least {
			nearest, least = key, distance
		}
	}
	if synonym := synonyms[typed]; synonym != "" && (least > 0 || synonym == "state") {
		return synonym
	}
	if nearest == "" {
		// The name may be the end of a key, as order_id is of shop.order.id.
		if i := slices.IndexFunc(keys, func(key string) bool { return len(typed) > 2 && strings.HasSuffix(plain(key), typed) }); i >= 0 {
			return keys[i]
		}
	}
	return nearest
}

// withTraceHint points to the id in a text that is no query, such as a line of a log.
func withTraceHint(err error, query string) error {
	if mistake, ok := errors.AsType[*SyntaxError](err); ok {
		if id := model.FindTraceID(query); id != "" {
			mistake.Hint += fmt.Sprintf(" To find the trace, search for %s alone.", id)
		}
	}
	return err
}
