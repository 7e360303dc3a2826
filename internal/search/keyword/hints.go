package keyword

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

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
	// evenIfFound is set where the mistake would find too much, rather than nothing.
	evenIfFound bool
	hint        Hint
	// judge, if set, gives the hint from the attribute keys that items have. It has no message if the part is sound.
	judge func(keys []string) Hint
}

// Hint gives the first doubt about a query that found something, or nothing.
// Only if it needs them does it call keys, for the attribute keys that items and their resources have.
func (f Filter[V]) Hint(found bool, keys func() ([]string, error)) (Hint, error) {
	keys = sync.OnceValues(keys)
	for _, s := range f.suspects {
		if found && !s.evenIfFound {
			continue
		}
		if s.judge != nil {
			known, err := keys()
			if err != nil {
				return Hint{}, err
			}
			s.hint = s.judge(known)
		}
		if s.hint.Message != "" {
			return s.hint, nil
		}
	}
	return Hint{}, nil
}

// replaced gives the query with another text between two positions.
func (p *parser) replaced(from, to int, text string) string {
	return string(p.text[:from]) + text + string(p.text[to:])
}

// suspectCondition notes what may be wrong with the comparison that has just been read.
func (p *parser) suspectCondition(h head, start int, value string) {
	stop, negated := p.at, strings.HasPrefix(h.operator, "!")
	failed, isOutcome := outcomes[strings.ToLower(strings.Trim(value, `"'`))]
	if h.field.kind != attribute && (!isOutcome || p.isProse()) {
		return
	}
	p.suspects = append(p.suspects, suspect{evenIfFound: negated, judge: func(keys []string) Hint {
		isUnknown := h.field.kind == attribute && !slices.Contains(keys, h.field.name)
		var meant string
		if isUnknown {
			meant = p.nearestField(h.field.name, keys)
		}
		others := model.OtherSpellings(h.field.name)
		stored := slices.IndexFunc(others, func(key string) bool { return slices.Contains(keys, key) })
		unknown := fmt.Sprintf("No %s is known to have the key %q.", p.noun, h.field.name)
		switch {
		case isOutcome && (h.field.kind == stateField || meant == "state"):
			return Hint{"The state is a code, such as 500. The field error tells failures from successes.", p.replaced(start, stop, fmt.Sprint("error=", failed != negated))}
		// A negated condition on a key that spans have is no mistake, whatever else they have.
		case h.field.kind == attribute && stored >= 0 && (isUnknown || !negated):
			return Hint{fmt.Sprintf("Some %ss have the same attribute under another key. Did you mean %s?", p.noun, others[stored]), p.replaced(start, h.operatorAt, others[stored])}
		case !isUnknown:
			return Hint{}
		case p.isProse() && strings.EqualFold(h.field.name+h.operator+value, "error=true"):
			return Hint{"A line has a level in place of the field error.", p.replaced(start, stop, "level>=error")}
		case meant == "" && p.isProse():
			return p.inBody(h, start, stop, unknown)
		case meant == "":
			return Hint{Message: unknown}
		default:
			return Hint{fmt.Sprintf("%s Did you mean %s?", unknown, meant), p.replaced(start, h.operatorAt, meant)}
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
			if !slices.Contains(keys, name) && (!p.isProse() || p.fieldNamed(name).kind == attribute) {
				if meant = p.synonyms[plain(name)]; meant == "" {
					return Hint{}
				}
			}
			if !ahead.atAny("<>=") {
				meant += "="
			}
			return Hint{"A keyword with a colon is looked for in the " + p.place + ". A condition is written key=value.", p.replaced(start, colon+1, meant)}
		}})
	}
}

// suspectWhole notes a query that may be a line of a log, or a piece of one.
func (p *parser) suspectWhole(conditions int) {
	p.suspectPaste(conditions)
	if id := model.FindTraceID(string(p.text)); id != "" && conditions > 1 {
		hint := Hint{"No " + p.noun + " meets all of the query. The trace id in it can be searched for alone.", id}
		p.suspects = slices.Insert(p.suspects, 0, suspect{hint: hint})
	}
}

// outcomes are words for a state that no span has, and whether they mean a failure.
var outcomes = map[string]bool{"error": true, "failed": true, "fail": true, "failure": true, "success": false, "succeeded": false}

// plain drops what differs between the spellings of one name: case and separators.
func plain(name string) string {
	return separators.Replace(strings.ToLower(name))
}

var separators = strings.NewReplacer(".", "", "_", "", "-", "")

// nearestField gives the field or key that an unknown name most likely stands for, or "".
func (d *dialect) nearestField(name string, keys []string) string {
	typed := plain(name)
	// A slip is up to two characters, and fewer in a short name.
	nearest, least := "", min(2, len(typed)/3)+1
	for _, key := range d.names(keys) {
		if distance := levenshtein.ComputeDistance(typed, plain(key)); distance < least {
			nearest, least = key, distance
		}
	}
	if synonym := d.synonyms[typed]; synonym != "" && (least > 0 || synonym == "state") {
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

// withPasteHints says what to do with a text that is no query, such as a line of a log.
func (d *dialect) withPasteHints(err error, query string) error {
	if mistake, ok := errors.AsType[*SyntaxError](err); ok {
		if d.isProse() {
			mistake.Hint += ` To find a piece of a line as it stands, put it in quotes.`
		}
		if id := model.FindTraceID(query); id != "" {
			mistake.Hint += fmt.Sprintf(" To find the trace, search for %s alone.", id)
		}
	}
	return err
}
