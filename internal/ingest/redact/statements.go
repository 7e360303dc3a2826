package redact

import (
	"slices"
	"strings"
)

// The rules for SQL beyond column = value. Each gives the place where the pass goes on, or 0.

const maxColumnListBytes = 8 << 10

// keyword gives the place after the word that comes next, if it is this one, and else 0.
func (s *scanner) keyword(at int, word string) int {
	start := s.skip(at, isSpace)
	if end := s.skip(start, isLetter); strings.EqualFold(s.text[start:end], word) {
		return end
	}
	return 0
}

// identifiedBy reads what follows IDENTIFIED. In a sentence, such as "identified by its name", only a quoted value counts.
func (s *scanner) identifiedBy(at int) int {
	isShouted := isUpper(s.text[at-1])
	if plugin := s.keyword(at, "with"); plugin > 0 {
		at = s.skip(s.skip(plugin, isSpace), func(c byte) bool { return !isSpace(c) })
	}
	if at = s.keyword(at, "by"); at == 0 {
		return 0
	}
	if at = s.skip(max(at, s.keyword(at, "password")), isSpace); isShouted || isQuote(s.byteAt(at)) {
		return s.value(at, secret, "")
	}
	return 0
}

// insert reads what follows INTO, and masks in each row the values of the columns that are secret.
// The pass goes through the rows as well, for what the other values may hold.
func (s *scanner) insert(at int) int {
	open := s.skip(s.skip(s.skip(at, isSpace), func(c byte) bool { return !isSpace(c) && c != '(' }), isSpace)
	list := s.text[open:min(open+maxColumnListBytes, len(s.text))]
	if at < s.insertedTo || !strings.HasPrefix(list, "(") {
		return 0
	}
	list, _, _ = strings.Cut(list, ")")
	s.insertedTo = open + len(list)
	var isSecret []bool
	for column := range strings.SplitSeq(list[1:], ",") {
		isSecret = append(isSecret, s.keys.classOf(strings.Trim(column, " \t\r\n\"`[]\\")) != harmless)
	}
	if at = s.keyword(min(s.insertedTo+1, len(s.text)), "values"); at == 0 || !slices.Contains(isSecret, true) {
		return 0
	}
	for at = s.skip(at, isSpace); s.byteAt(at) == '('; at = s.skip(at+1, func(c byte) bool { return isSpace(c) || c == ',' }) {
		for column := 0; at < len(s.text) && s.text[at] != ')'; column++ {
			start := s.skip(at+1, isSpace)
			at = s.endOfExpression(start)
			if value := strings.TrimSpace(s.text[start:at]); column < len(isSecret) && isSecret[column] && !isPlaceholder(value) {
				s.mask(start, start+len(value), "'")
			}
		}
		s.insertedTo = at
	}
	return 0
}

func (s *scanner) endOfExpression(at int) int {
	for depth := 0; at < len(s.text); at++ {
		switch c := s.text[at]; {
		case c == '\'' || c == '"' && s.text[at-1] != '\\':
			at = s.endOfQuoted(at, 0)
		case c == '(':
			depth++
		case depth == 0 && (c == ')' || c == ','):
			return at
		case c == ')':
			depth--
		}
	}
	return len(s.text)
}

// namesSecret reports whether a statement has a word that is a secret's key.
func (r *Redactor) namesSecret(statement string) bool {
	for word := range strings.FieldsFuncSeq(statement, func(c rune) bool { return c < 0x80 && !isKeyByte(byte(c)) }) {
		if r.keys.classOf(word) != harmless {
			return true
		}
	}
	return false
}
