package keyword

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
)

// maxRegexpSteps bounds the work for each character, which counted repeats multiply.
const maxRegexpSteps = 2000

// comparison reads the value that follows a field and an operator. Any negation is left to the caller.
func (p *parser) comparison(h head) (condition, error) {
	if p.atAny(",") || p.charAt(p.at-1) == ' ' && p.atHead() {
		return condition{}, errorAt(p.at, `Write field="value". field=* finds `+p.noun+`s that have the field, and field="" those that lack it.`,
			"%s%s has no value", h.field.name, h.operator)
	}
	operator := strings.TrimPrefix(h.operator, "!")
	read := p.words
	switch {
	case h.field.kind == durationField:
		read = p.duration
	case h.field.kind == errorField:
		read = p.failure
	case h.field.kind == severityField && strings.ContainsAny(operator, "<>"):
		read = p.severityBound
	case h.field.kind == severityField && operator == "=":
		read = p.severities
	case strings.ContainsAny(operator, "<>"):
		read = p.number
	case strings.Contains(operator, "~"):
		read = p.regexp
	case h.field.kind == traceField:
		read = p.traces
	case operator == "==":
		read = p.exact
	}
	return read(h)
}

func (p *parser) words(h head) (condition, error) {
	keywords, err := p.value(" ,+")
	if err != nil {
		return condition{}, err
	}
	return h.field.matching(keywords), nil
}

func (p *parser) traces(h head) (condition, error) {
	start := p.at
	keywords, err := p.value(" ,+")
	if err != nil {
		return condition{}, err
	}
	if text := keywords[0][0].text; keywords.size() == 1 && (text == "" || text == "*") {
		return h.field.matching(keywords), nil
	}
	var typed []string
	for _, all := range keywords {
		if len(all) > 1 || all[0].pattern != nil || all[0].text == "" {
			return condition{}, errorAt(start, "Give whole ids, separated by spaces, or use =~ on the hex id.", "trace_id takes no pattern and no +")
		}
		typed = append(typed, all[0].text)
	}
	return inTraces(typed...), nil
}

func (p *parser) exact(h head) (condition, error) {
	text, err := p.literal()
	want := unescape(text)
	found := h.field.where(func(value string) bool { return value == want })
	found.field = h.field.identity()
	if want == "" {
		found = h.field.matching(alternatives{{term{}}})
	}
	if needed := words.Split(want); h.field.indexed && len(needed) > 0 && want != h.field.standIn {
		found.needs = h.field.orInEvents([]search.Term{{Words: needed}})
	}
	return found, err
}

func (p *parser) regexp(h head) (condition, error) {
	const hint = `The syntax is Go's (RE2). Put the expression in quotes if it holds a space or a comma.`
	start := p.at
	text, err := p.literal()
	if err != nil {
		return condition{}, err
	}
	expression, err := compileRegexp(text)
	if err != nil {
		return condition{}, errorAt(start, hint, "the regular expression is not valid (%s)", strings.TrimPrefix(err.Error(), "error parsing regexp: "))
	}
	return h.field.where(expression.MatchString), nil
}

func compileRegexp(text string) (*regexp.Regexp, error) {
	parsed, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return nil, err
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return nil, err
	}
	if len(program.Inst) > maxRegexpSteps {
		return nil, errors.New("its repeats make it too large")
	}
	return regexp.Compile(text)
}

func compare[T cmp.Ordered](operator string, limit T) func(T) bool {
	switch operator {
	case "<":
		return func(value T) bool { return value < limit }
	case "<=":
		return func(value T) bool { return value <= limit }
	case ">":
		return func(value T) bool { return value > limit }
	default:
		return func(value T) bool { return value >= limit }
	}
}

func (p *parser) number(h head) (condition, error) {
	if h.field.kind != attribute && h.field.kind != stateField {
		return condition{}, errorAt(h.operatorAt, "Only "+p.ordered+" and attributes compare by size.", "%s is not a number", h.field.name)
	}
	start := p.at
	text, err := p.quantity()
	if err != nil {
		return condition{}, err
	}
	limit, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(limit) {
		return condition{}, errorAt(start, "Compare with a plain number, as in "+h.field.name+">=500.", "%q is not a number", text)
	}
	inRange, inOrder, exactLimit := compare(h.operator, limit), compare(h.operator, 0), exactly(text)
	return h.field.where(func(text string) bool {
		// ParseFloat allocates its error, so most text that is no number is turned away first.
		if text == "" || text[0] > '9' {
			return false
		}
		value, err := strconv.ParseFloat(text, 64)
		// Rounding keeps the order of two numbers, but from 2^53 on it may make neighbours equal.
		if value == limit && math.Abs(value) >= 1<<53 && exactLimit != nil {
			if exact := exactly(text); exact != nil {
				return inOrder(exact.Cmp(exactLimit))
			}
		}
		return err == nil && inRange(value)
	}), nil
}

// exactly reads a number without rounding any integer of up to 256 bits. It gives nil for a longer text.
func exactly(text string) *big.Float {
	if len(text) > 80 {
		return nil
	}
	number, _ := new(big.Float).SetPrec(256).SetString(text)
	return number
}

func (p *parser) duration(h head) (condition, error) {
	const hint = "Write duration>500ms or duration<=2s. The units are ns, us, ms, s, m and h."
	if !strings.ContainsAny(h.operator, "<>") {
		return condition{}, errorAt(h.operatorAt, hint, "duration takes <, <=, > or >=")
	}
	start := p.at
	text, err := p.quantity()
	if err != nil {
		return condition{}, err
	}
	// The unit may stand apart.
	if ahead := p.scanner; strings.Trim(text, "0123456789.") == "" {
		ahead.skipBlanks()
		if unit, _ := ahead.scalar(); slices.Contains([]string{"ns", "us", "µs", "μs", "ms", "s", "m", "h"}, strings.ToLower(unit)) {
			text, p.scanner = text+unit, ahead
		}
	}
	limit, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || limit < 0 || limit == math.MaxInt64 {
		return condition{}, errorAt(start, hint, "%q is not a duration", text)
	}
	inRange := compare(h.operator, limit)
	found := condition{holds: of(func(span model.View) bool { return inRange(span.Duration()) })}
	switch h.operator {
	case ">":
		found.minDuration = limit + 1
	case ">=":
		found.minDuration = limit
	}
	return found, nil
}

func (p *parser) failure(h head) (condition, error) {
	const hint = `Write error=true or error=false. For an attribute named error, quote the key: "error"=value.`
	if strings.ContainsAny(h.operator, "<>~") {
		return condition{}, errorAt(h.operatorAt, hint, "error takes = or !=")
	}
	start := p.at
	text, err := p.scalar()
	if err != nil {
		return condition{}, err
	}
	failed, err := strconv.ParseBool(strings.ToLower(text))
	if err != nil {
		return condition{}, errorAt(start, hint, "%q is neither true nor false", text)
	}
	return condition{holds: of(func(span model.View) bool { return span.Failed() == failed }), failedOnly: failed}, nil
}
