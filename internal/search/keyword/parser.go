package keyword

import (
	"fmt"
	"slices"
	"strings"
)

// maxTerms bounds a value, which grows fast when quoted alternatives are joined by +.
const maxTerms = 200

type parser struct {
	*dialect
	scanner
	suspects []suspect
	// deliberate is set once the query has shown that it is no pasted text: by a built-in field, or a minus.
	deliberate bool
	// hasOr is set once a blank has stood between two keywords with no field.
	hasOr bool
	// named are the fields of the conditions so far, outside any has(…).
	named []string
	// companions counts the has(…) so far, and isCompanion is set inside one.
	companions  int
	isCompanion bool

	// Of the condition being read: whether quotes hold a phrase, and the blanks that have meant OR.
	phrases bool
	ors     []gap
}

// gap is a stretch of blanks.
type gap struct {
	from, to int
	quoted   bool
}

// query reads conditions that must all hold.
func (p *parser) query() ([]condition, error) {
	var conditions []condition
	for {
		separated, err := p.separator(len(conditions) > 0)
		if err != nil || p.peek() == end {
			return conditions, err
		}
		next, err := p.condition()
		if err != nil {
			return nil, err
		}
		if last := len(conditions) - 1; !separated && last >= 0 && next.field != "" && next.field == conditions[last].field {
			conditions[last] = either(conditions[last], next)
		} else {
			conditions = append(conditions, next)
		}
		if !p.atAny(" +" + p.signs) {
			hint := fmt.Sprintf(`Separate conditions with commas, as in %s="a", %s.`, p.fields[0].name, p.example)
			return nil, errorAt(p.at, hint, "%q follows a value", p.text[p.at])
		}
	}
}

// separator passes over what stands between two conditions, and reports whether that was more than blanks.
func (p *parser) separator(afterCondition bool) (separated bool, err error) {
	if p.skipBlanks(); afterCondition && p.take("+") {
		plus := p.at - 1
		if p.skipBlanks(); p.atAny(",+") {
			return false, danglingPlus(plus)
		}
		return true, nil
	}
	for p.take(",") {
		separated = true
		p.skipBlanks()
	}
	return separated, nil
}

func danglingPlus(at int) error {
	return errorAt(at, `a+b finds both a and b. Write \+ for the sign itself.`, "+ needs a keyword on each side")
}

func (p *parser) condition() (condition, error) {
	start := p.at
	p.phrases, p.ors = p.isProse(), nil
	if !p.isProse() && p.take("@") {
		return p.state(start)
	}
	if p.atCompanion() {
		return p.companion()
	}
	if p.atExclusion() {
		return p.exclusion()
	}
	if found, ok := p.head(); ok {
		return p.fieldCondition(found, start)
	}
	if p.operator() != "" {
		return condition{}, errorAt(start, "Name a field first, as in "+p.example+", or put the keyword in quotes.", "the operator has no field")
	}
	keywords, err := p.expression(&p.scanner, " +"+p.signs, false)
	if err != nil {
		return condition{}, err
	}
	for _, all := range keywords {
		p.suspectColon(all[0].at)
	}
	p.suspectKeywords(keywords, start)
	p.named = append(p.named, p.fields[0].name)
	return p.textOrTrace(keywords), nil
}

// exclusion reads a minus, and the one keyword or condition that it turns round.
func (p *parser) exclusion() (condition, error) {
	p.at++
	p.deliberate = true
	start := p.at
	if h, ok := p.head(); ok {
		found, err := p.fieldCondition(h, start)
		return not(found), err
	}
	keywords, err := p.operand(&p.scanner, " ,+", false)
	if err != nil {
		return condition{}, err
	}
	return not(p.textOrTrace(keywords)), nil
}

// fieldCondition reads the rest of a condition whose head began at start. An attribute that is named
// like the state or a trace id stands for that too, so that spans which do have it are still found.
func (p *parser) fieldCondition(h head, start int) (condition, error) {
	p.skipBlanks()
	valueAt := p.at
	p.named = append(p.named, h.field.name)
	p.phrases = h.field.kind == proseField
	p.deliberate = p.deliberate || h.field.kind != attribute && h.field.kind != traceField
	operator, negated := strings.CutPrefix(h.operator, "!")
	found, err := p.comparison(h)
	if err != nil {
		return found, err
	}
	value := strings.Map(narrow, string(p.text[valueAt:p.at]))
	switch isOpen := h.field.kind == attribute && !h.quoted; {
	case isOpen && p.meansState(h.field.name) && httpStatus.MatchString(value):
		again := parser{dialect: p.dialect, scanner: scanner{text: p.text, at: valueAt}}
		h.field = p.fieldNamed("state")
		var state condition
		state, err = again.comparison(h)
		found = either(found, state)
	case isOpen && !negated && (operator == "=" || operator == "==") && isTraceID(h.field.name+"="+value):
		found = orTraces(found, p.pastedTraces(h.field.name+"="+value))
	default:
		p.suspectValues(h)
		p.suspectCondition(h, start, value)
	}
	if negated {
		found = not(found)
	}
	return found, err
}

// state reads what follows an @.
func (p *parser) state(at int) (condition, error) {
	const hint = `@500 finds the state 500. Put a keyword that holds @ in quotes.`
	if p.skipBlanks(); p.atAny(",@") || p.atHead() {
		return condition{}, errorAt(at, hint, "@ has no state after it")
	}
	keywords, err := p.value(" ,+@")
	if err != nil {
		return condition{}, err
	}
	for _, keyword := range slices.Concat(keywords...) {
		if strings.ContainsAny(keyword.text, "./") {
			return condition{}, errorAt(keyword.at, hint, "%q is not a state", keyword.text)
		}
	}
	if p.peek() == '@' {
		return condition{}, errorAt(p.at, "Separate states with spaces, as in @500 404.", "there is a second @")
	}
	p.named = append(p.named, "state")
	return p.fieldNamed("state").matching(keywords), nil
}

// value reads the keywords of a field: those in one pair of quotes, or else all up to the next condition.
func (p *parser) value(stops string) (alternatives, error) {
	if p.atQuote() {
		return p.operand(&p.scanner, stops, false)
	}
	return p.expression(&p.scanner, stops, false)
}

// expression reads keywords joined by blanks and plus signs. A keyword ends at any of stops.
func (p *parser) expression(s *scanner, stops string, quoted bool) (alternatives, error) {
	var result alternatives
	product := alternatives{nil}
	for {
		start := s.at
		operand, err := p.operand(s, stops, quoted)
		if err != nil {
			return nil, err
		}
		product = product.and(operand)
		if result.size()+product.size() > maxTerms {
			return nil, errorAt(start, "Use a pattern or a regular expression for many similar values.", "the value has more than %d keywords", maxTerms)
		}

		after := s.at
		s.skipBlanks()
		plus := s.at
		both := s.take("+")
		s.skipBlanks()
		switch {
		case !quoted && (s.at == after || p.atCondition()), s.peek() == end && !both:
			s.at = after
			return append(result, product...), nil
		case s.peek() == end:
			return nil, danglingPlus(plus)
		case !both:
			p.ors = append(p.ors, gap{after, s.at, quoted})
			result, product = append(result, product...), alternatives{nil}
		}
	}
}

// operand reads one keyword, or all those in a pair of quotes.
func (p *parser) operand(s *scanner, stops string, quoted bool) (alternatives, error) {
	if quoted || !s.atQuote() {
		keyword, err := s.term(stops, quoted)
		return keyword.spellings(), err
	}
	inside, err := s.quoted()
	if err != nil {
		return nil, err
	}
	if inside.skipBlanks(); inside.peek() == end {
		return alternatives{{term{}}}, nil
	}
	if p.phrases {
		phrase, err := inside.term("", true)
		return phrase.spellings(), err
	}
	return p.expression(&inside, " +", true)
}

func (s *scanner) term(stops string, quoted bool) (term, error) {
	start := s.at
	var runes []rune
	for ; !s.atAny(stops); s.at++ {
		switch {
		case s.skipEscape():
			runes = append(runes, s.text[s.at])
		case s.peek() == '*':
			runes = append(runes, anyRun)
		case s.peek() == '?':
			runes = append(runes, anyOne)
		case s.peek() == '"' && !quoted:
			return term{}, errorAt(s.at, `Write field="value", or \" for the character itself.`, "a quote stands inside a keyword")
		default:
			runes = append(runes, s.text[s.at])
		}
	}
	typed := string(s.text[start:s.at])
	switch {
	case typed == "":
		return term{}, danglingPlus(start)
	case !quoted && slices.Contains([]string{"AND", "OR", "NOT", "&&", "||"}, typed):
		return term{}, errorAt(start, `A space is OR, + or a comma is AND, and != is NOT. Quote the word to search for it.`, "%s is not an operator", typed)
	case !quoted && strings.ContainsRune("=<>", s.charAt(start)):
		return term{}, errorAt(start, `The operators are = == != !== =~ !~ < <= > >=. Quote a keyword that begins with one.`, "%q is out of place", s.text[start])
	}
	return newTerm(start, runes), nil
}
