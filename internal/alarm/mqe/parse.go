package mqe

import (
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm/signals"
)

type parser struct {
	scanner
	*Expression
	// isQuery lets it rank and sort.
	isQuery bool
}

var comparisons = []string{">", ">=", "<", "<=", "==", "!="}

func isCondition(n node) bool {
	switch n := n.(type) {
	case *binary:
		return n.op == "&&" || n.op == "||" || slices.Contains(comparisons, n.op)
	case *absence:
		return true
	}
	return false
}

// logical reads && and ||, which share one level, as they do in SkyWalking.
func (p *parser) logical() node {
	defer p.nest()()
	left := p.comparison()
	for p.peek().text == "&&" || p.peek().text == "||" {
		op := p.next()
		right := p.comparison()
		if !isCondition(left) || !isCondition(right) {
			fail(op, "%s needs a comparison on each side", op.text)
		}
		left = newBinary(op.text, left, right)
	}
	return left
}

func (p *parser) comparison() node {
	return p.chain(comparisons, func() node {
		if p.peek().text == "bool" {
			p.next()
		}
		return p.chain([]string{"+", "-"}, func() node { return p.chain([]string{"*", "/", "%"}, p.operand) })
	})
}

func (p *parser) chain(operators []string, operand func() node) node {
	left := operand()
	for slices.Contains(operators, p.peek().text) {
		op := p.next()
		right := operand()
		if isRanking(left) && right.isSeries() || isRanking(right) && left.isSeries() {
			fail(op, "a ranking can be combined only with a single value")
		}
		left = newBinary(op.text, left, right)
	}
	return left
}

func (p *parser) operand() node {
	switch first := p.next(); {
	case first.text == "(":
		inner := p.logical()
		p.expect(")")
		return inner
	case first.text == "-":
		return -p.number(p.take(numberToken, "a number"))
	case first.kind == numberToken:
		return p.number(first)
	case first.kind != nameToken:
		fail(first, "expected a metric, a function or a number but found %s", first)
		return nil
	case isSearch(first) && p.peek().text == "(":
		return p.search(first)
	case p.accept("("):
		call := p.call(first)
		p.expect(")")
		return call
	default:
		return p.source(first)
	}
}

func (p *parser) number(t token) constant {
	value, err := strconv.ParseFloat(t.text, 64)
	if err != nil {
		fail(t, "this number is too large")
	}
	return constant(value)
}

// count reads a comma and a whole number.
func (p *parser) count(least, most int) int {
	p.expect(",")
	t := p.take(numberToken, "a number")
	value, err := strconv.Atoi(t.text)
	if err != nil || value < least || value > most {
		fail(t, "expected a whole number from %d to %d", least, most)
	}
	return value
}

func (p *parser) source(name token) *source {
	s, rest := &source{name: name.text, text: name.text}, p.tokens
	if p.accept("{") && !p.accept("}") {
		for more := true; more; more = p.accept(",") {
			s.selector = append(s.selector, p.label())
		}
		p.expect("}")
	}
	for _, t := range rest[:len(rest)-len(p.tokens)] {
		s.text += t.text
	}
	p.sources = append(p.sources, s)
	return s
}

func (p *parser) namedSource() *source {
	name := p.take(nameToken, "a metric's name")
	if isSearch(name) && p.peek().text == "(" {
		return p.search(name)
	}
	return p.source(name)
}

func isSearch(name token) bool { return signals.Signal{Kind: signals.Kind(name.text)}.IsSearch() }

// search reads logs('…') or requests('…'), which is a metric of that name.
func (p *parser) search(function token) *source {
	p.expect("(")
	query := token{text: "''"}
	if p.peek().text != ")" {
		query = p.take(stringToken, "a search in quotes, such as 'error=true',")
	}
	p.expect(")")
	function.text += "(" + query.text + ")"
	signal, _ := signals.Parse(function.text)
	if err := signal.Check(); err != nil {
		fail(query, "in this search: %v", err)
	}
	return p.source(function)
}

func (p *parser) label() label {
	key := p.take(nameToken, "a label's name").text
	p.expect("=")
	quoted := p.take(stringToken, "values in quotes, such as '50,99',").text
	values := strings.Split(quoted[1:len(quoted)-1], ",")
	for i := range values {
		values[i] = strings.TrimSpace(values[i])
	}
	return label{key, values}
}

// call reads a function's arguments, up to the closing parenthesis.
func (p *parser) call(name token) node {
	function := strings.ToLower(name.text)
	switch function {
	case "sum", "count", "avg", "min", "max", "latest":
		return &summary{function, p.logical()}
	case "abs", "ceil", "floor":
		return &mapping{plainFunctions[function], p.logical()}
	case "round":
		inner := p.logical()
		return &mapping{roundTo(p.count(0, 15)), inner}
	case "increase", "rate":
		t := &trend{source: p.namedSource(), perSecond: function == "rate"}
		t.minutes = p.count(1, MaxMinutes)
		p.Minutes = max(p.Minutes, p.period+t.minutes)
		return t
	case "absent":
		a := &absence{source: p.namedSource()}
		a.minutes = p.count(1, MaxMinutes)
		p.Minutes, p.WatchesAbsence = max(p.Minutes, a.minutes+absenceLookback), true
		return a
	case "is_present":
		return presence(p.arguments())
	case "view_as_seq":
		choices := p.arguments()
		if slices.ContainsFunc(choices, func(n node) bool { return shapeOf(n) != shapeOf(choices[0]) }) {
			fail(name, "view_as_seq cannot mix series with single values")
		}
		return firstPresent(choices)
	case "aggregate_labels":
		return p.labelMerge()
	case "relabels":
		return p.relabel()
	case "sort_values", "sort_label_values":
		if p.isQuery {
			return p.ordering(function)
		}
		// Order means nothing to an alarm.
		inner := p.logical()
		for p.accept(",") {
			p.next()
		}
		return inner
	case "baseline":
		s := p.namedSource()
		p.expect(",")
		p.take(nameToken, "value, upper or lower")
		p.disable("baseline needs a prediction service, which Spoor does not have")
		return s
	case "top_n", "top_n_of":
		if p.isQuery {
			return p.ranking(function)
		}
		fail(name, "%s ranks entities, but a rule is about one entity at a time", function)
	}
	fail(name, "there is no function %s", name.text)
	return nil
}

func (p *parser) arguments() []node {
	list := []node{p.logical()}
	for p.accept(",") {
		list = append(list, p.logical())
	}
	return list
}

func (p *parser) labelMerge() node {
	merge := &labelMerge{inner: p.logical()}
	if isRanking(merge.inner) {
		fail(p.peek(), "aggregate_labels does not take a ranking")
	}
	p.expect(",")
	how := p.take(nameToken, "sum, avg, min or max")
	if merge.function = strings.ToLower(how.text); !slices.Contains([]string{"sum", "avg", "min", "max"}, merge.function) {
		fail(how, "expected sum, avg, min or max but found %s", how)
	}
	if p.accept("(") {
		for more := true; more; more = p.accept(",") {
			merge.keep = append(merge.keep, p.take(nameToken, "a label's name").text)
		}
		p.expect(")")
	}
	return merge
}

func (p *parser) relabel() node {
	r := &relabel{inner: p.logical()}
	p.expect(",")
	if r.to = p.label(); p.accept(",") {
		at := p.peek()
		if r.from, r.to = r.to, p.label(); len(r.from.values) != len(r.to.values) {
			fail(at, "relabels needs as many new values as old ones")
		}
	}
	return r
}
