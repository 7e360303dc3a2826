package keyword

import (
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
)

// maxCompanions bounds the work, since each is a search of its own.
const maxCompanions = 4

// openCompanion passes over has( or !has(.
func (s *scanner) openCompanion() (absent, found bool) {
	absent = s.take("!") || s.take("-")
	isNamed := strings.EqualFold(s.key(), "has")
	s.skipBlanks()
	return absent, isNamed && s.take("(")
}

func (p *parser) atCompanion() bool {
	ahead := p.scanner
	_, found := ahead.openCompanion()
	return found && !p.isProse()
}

// companion reads has(…), whose conditions are about some span of the same trace.
func (p *parser) companion() (condition, error) {
	const hint = `Write has(service=payments, error=true) for traces with such a span, and !has(…) for those without.`
	start := p.at
	absent, _ := p.openCompanion()
	inner := &parser{dialect: p.dialect, scanner: p.scanner, isCompanion: true}
	switch p.companions++; {
	case p.isCompanion:
		return condition{}, errorAt(start, "Put them side by side: has(…), has(…).", "has(…) stands inside another")
	case p.companions > maxCompanions:
		return condition{}, errorAt(start, "Keep the most telling ones.", "the query has more than %d has(…)", maxCompanions)
	case !p.skipToClosing():
		return condition{}, errorAt(inner.at-1, hint, "the parenthesis is never closed")
	}
	inner.text = p.text[:p.at-1]
	conditions, err := inner.query()
	if err != nil {
		return condition{}, err
	} else if len(conditions) == 0 {
		return condition{}, errorAt(start, hint, "has() has no condition")
	}
	// A hint rewrites its parser's text, which must be the whole query.
	inner.text, p.deliberate = p.text, true
	for _, s := range inner.suspects {
		if s.judge != nil {
			s.evenIfFound = s.evenIfFound || absent
			p.suspects = append(p.suspects, s)
		}
	}
	found := &search.Companion{Query: search.Query{AllSpans: true}, Absent: absent}
	Narrow(&found.Query, filterOf[model.View](conditions))
	return condition{companion: found}, nil
}

// skipToClosing passes the parenthesis that matches the one just read. Those in quotes do not count.
func (s *scanner) skipToClosing() bool {
	for depth := 1; depth > 0; {
		switch r := s.peek(); {
		case r == end:
			return false
		// An apostrophe within a word opens nothing.
		case r == '"' || r == '\'' && strings.ContainsRune(" (,+=~", s.charAt(s.at-1)):
			if _, err := s.quoted(); err != nil {
				return false
			}
			continue
		case r == '\\':
			s.at++
		case r == '(':
			depth++
		case r == ')':
			depth--
		}
		s.at++
	}
	return true
}
