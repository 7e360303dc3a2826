package keyword

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// end is what the scanner reads past the last character.
const end rune = -1

// scanner walks over a query, or over the inside of a pair of quotes.
type scanner struct {
	text []rune
	at   int
}

// narrow maps what a Chinese keyboard or a word processor types to the ASCII character it stands for.
func narrow(r rune) rune {
	switch {
	case r >= '！' && r <= '～':
		return r - '！' + '!'
	case r == '“' || r == '”':
		return '"'
	case r == '‘' || r == '’':
		return '\''
	case r == '。':
		return '.'
	case r == '》':
		return '>'
	case r == '《':
		return '<'
	case unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff':
		return ' '
	}
	return r
}

func (s *scanner) charAt(at int) rune {
	if at >= len(s.text) {
		return end
	}
	return narrow(s.text[at])
}

func (s *scanner) peek() rune { return s.charAt(s.at) }

func (s *scanner) atQuote() bool { return s.peek() == '"' || s.peek() == '\'' }

// atAny also holds at the end.
func (s *scanner) atAny(characters string) bool {
	return s.peek() == end || strings.ContainsRune(characters, s.peek())
}

func (s *scanner) skipBlanks() {
	for s.peek() == ' ' {
		s.at++
	}
}

func (s *scanner) take(token string) bool {
	for i, r := range token {
		if s.charAt(s.at+i) != r {
			return false
		}
	}
	s.at += len(token)
	return true
}

func errorAt(at int, hint, format string, args ...any) error {
	return &SyntaxError{Position: at + 1, Message: fmt.Sprintf(format, args...), Hint: hint}
}

// quoted passes over a quoted value and gives a scanner of its inside, with the same positions.
func (s *scanner) quoted() (scanner, error) {
	opening, quote := s.at, s.peek()
	for s.at++; s.peek() != quote; s.at++ {
		if s.peek() == '\\' {
			s.at++
		}
		if s.peek() == end {
			return scanner{}, errorAt(opening, `End the value with a quote. Write \" for a quote inside it.`, "the quote is never closed")
		}
	}
	s.at++
	return scanner{text: s.text[:s.at-1], at: opening + 1}, nil
}

// literal reads a value in which nothing is an operator. Backslashes stay in it.
func (s *scanner) literal() (string, error) {
	if s.atQuote() {
		inside, err := s.quoted()
		return string(inside.text[inside.at:]), err
	}
	start := s.at
	for !s.atAny(" ,") {
		s.at++
	}
	return string(s.text[start:s.at]), nil
}

// scalar reads a number, a duration or a truth value.
func (s *scanner) scalar() (string, error) {
	start := s.at
	for !s.atAny(" ,+@") {
		s.at++
	}
	text := string(s.text[start:s.at])
	if s.charAt(start) == '"' || s.charAt(start) == '\'' {
		s.at = start
		var err error
		if text, err = s.literal(); err != nil {
			return "", err
		}
	}
	return strings.TrimSpace(strings.Map(narrow, text)), nil
}

// commaNumber is a number with a comma inside it, and perhaps a unit. One comma before three digits may part thousands.
var (
	commaNumber = regexp.MustCompile(`^(-?\d+),(\d+)((?i: ?[nuµμm]?s| ?[mh])?)$`)
	decimalPart = regexp.MustCompile(`^-?0,|,\d\d?(?:\D|$)`)
)

// quantity is scalar for a number or a duration, which may have a decimal comma.
func (s *scanner) quantity() (string, error) {
	start := s.at
	text, err := s.scalar()
	if ahead := *s; err == nil && ahead.take(",") {
		if rest, _ := ahead.scalar(); commaNumber.MatchString(text + "," + rest) {
			text, *s = text+","+rest, ahead
		}
	}
	if commaNumber.MatchString(text) && !decimalPart.MatchString(text) {
		return "", errorAt(start, "Write 1500 or 1.5. Put a space after a comma that ends a condition.", "the comma in %q is ambiguous", text)
	}
	return commaNumber.ReplaceAllString(text, "$1.$2$3"), err
}

// escapable are the characters that a backslash makes plain. Before any other, it is itself.
const escapable = ` +*?,@=<>!"'\`

func unescape(text string) string {
	var plain strings.Builder
	for s := (scanner{text: []rune(text)}); s.peek() != end; s.at++ {
		s.skipEscape()
		plain.WriteRune(s.text[s.at])
	}
	return plain.String()
}

// skipEscape passes over a backslash that makes the next character plain.
func (s *scanner) skipEscape() bool {
	next := s.charAt(s.at + 1)
	if s.peek() != '\\' || next == end || !strings.ContainsRune(escapable, next) {
		return false
	}
	s.at++
	return true
}

// operators are listed longest first.
var operators = []string{"!==", "==", "!=", "=~", "!~", ">=", "<=", "=", ">", "<"}

// signs are operators of one character.
var signs = map[rune]string{'≥': ">=", '⩾': ">=", '≧': ">=", '≤': "<=", '⩽': "<=", '≦': "<=", '≠': "!="}

func (s *scanner) operator() string {
	if operator, ok := signs[s.peek()]; ok {
		s.at++
		return operator
	}
	for _, operator := range operators {
		if s.take(operator) {
			return operator
		}
	}
	return ""
}

// key reads a name that needs no quotes.
func (s *scanner) key() string {
	start := s.at
	for r := s.peek(); unicode.IsLetter(r) || r == '_' || s.at > start && (unicode.IsDigit(r) || r == '.' || r == '-'); r = s.peek() {
		s.at++
	}
	return strings.Map(narrow, string(s.text[start:s.at]))
}
