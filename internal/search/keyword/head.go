package keyword

import "unicode"

// head is the start of a condition: a field and an operator.
type head struct {
	field      field
	quoted     bool
	operator   string
	operatorAt int
}

// head reads the start of a condition. If there is none, it reads nothing.
func (p *parser) head() (head, bool) {
	ahead := p.scanner
	var named field
	if ahead.atQuote() {
		key, err := ahead.literal()
		if err != nil {
			return head{}, false
		}
		named = p.attributeField(unescape(key))
	} else if named = p.fieldNamed(ahead.key()); named.name == "" {
		// An operator with no field is about a line's body, as in !=healthz.
		if named = p.fields[0]; !p.isProse() || !ahead.atAny("=!≠") {
			return head{}, false
		}
	}
	found := head{field: named, quoted: p.atQuote(), operatorAt: ahead.at}
	if !found.quoted && p.takeColon(&ahead, named) {
		found.operator = "="
	}
	ahead.skipBlanks()
	at := ahead.at
	if operator := ahead.operator(); operator != "" {
		found.operator, found.operatorAt = operator, at
	}
	if found.operator == "" {
		return head{}, false
	}
	p.scanner = ahead
	return found, true
}

// takeColon passes over the colon of state:500 or duration:>1s, as other tools write them. It leaves that of a
// host and its port, such as node:3000, and any after an attribute's key, which may as well be a host.
func (d *dialect) takeColon(s *scanner, named field) bool {
	if named.kind == attribute && !d.meansState(named.name) || named.kind == textField && unicode.IsDigit(s.charAt(s.at+1)) {
		return false
	}
	return s.take(":")
}

func (p *parser) atHead() bool {
	ahead := *p
	_, found := ahead.head()
	return found
}

// atExclusion holds at the minus of -healthz, in a search of lines.
func (p *parser) atExclusion() bool {
	next := scanner{text: p.text, at: p.at + 1}
	return p.isProse() && p.peek() == '-' && (unicode.IsLetter(next.peek()) || next.peek() != end && next.atAny(`"'*/`))
}

// atCondition holds where keywords without quotes end, after a blank.
func (p *parser) atCondition() bool {
	return p.atAny(p.signs) || p.atHead() || p.atExclusion() || p.atCompanion()
}
