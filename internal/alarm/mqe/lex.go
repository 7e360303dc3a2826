package mqe

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind int

const (
	endToken tokenKind = iota
	nameToken
	numberToken
	stringToken
	symbolToken
)

type token struct {
	kind tokenKind
	text string
	// position is the 1-based character at which the token begins.
	position int
}

func (t token) String() string {
	if t.kind == endToken {
		return "the end"
	}
	return fmt.Sprintf("%q", t.text)
}

var tokenShapes = []struct {
	kind  tokenKind
	shape *regexp.Regexp
}{
	{nameToken, regexp.MustCompile(`^[A-Za-z_]\w*(\.\w+)*`)},
	{numberToken, regexp.MustCompile(`^[0-9]+(\.[0-9]+)?`)},
	{stringToken, regexp.MustCompile(`^('[^']*'|"[^"]*")`)},
	{symbolToken, regexp.MustCompile(`^(>=|<=|==|!=|&&|\|\||[-+*/%<>=!(){},])`)},
}

// scanner hands out the tokens of a text. It stops its caller at the first mistake by panicking
// with a syntaxError, which catch turns into an error.
type scanner struct {
	tokens []token
	depth  int
}

type syntaxError struct {
	position int
	message  string
}

func (e *syntaxError) Error() string { return fmt.Sprintf("character %d: %s", e.position, e.message) }

func fail(at token, format string, args ...any) {
	panic(&syntaxError{at.position, fmt.Sprintf(format, args...)})
}

func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *syntaxError:
		*err = cause
	default:
		panic(cause)
	}
}

const (
	maxLength = 4096
	maxDepth  = 64
)

func scan(text string) scanner {
	if len(text) > maxLength {
		fail(token{position: maxLength}, "an expression may be %d bytes long", maxLength)
	}
	var tokens []token
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		next := token{position: 1 + utf8.RuneCountInString(text[:len(text)-len(rest)])}
		if rest == "" {
			return scanner{tokens: append(tokens, next)}
		}
		for _, candidate := range tokenShapes {
			if next.text = candidate.shape.FindString(rest); next.text != "" {
				next.kind = candidate.kind
				break
			}
		}
		if first, _ := utf8.DecodeRuneInString(rest); first == '\'' || first == '"' {
			if next.text == "" {
				fail(next, "this quote is never closed")
			}
		} else if next.text == "" {
			fail(next, "%q (%U) has no meaning in an expression", first, first)
		}
		tokens, rest = append(tokens, next), rest[len(next.text):]
	}
}

func (s *scanner) peek() token { return s.tokens[0] }

func (s *scanner) next() token {
	first := s.tokens[0]
	if first.kind != endToken {
		s.tokens = s.tokens[1:]
	}
	return first
}

func (s *scanner) accept(text string) bool {
	found := s.peek().text == text
	if found {
		s.next()
	}
	return found
}

func (s *scanner) expect(text string) {
	if !s.accept(text) {
		fail(s.peek(), "expected %q but found %s", text, s.peek())
	}
}

func (s *scanner) take(kind tokenKind, what string) token {
	if s.peek().kind != kind {
		fail(s.peek(), "expected %s but found %s", what, s.peek())
	}
	return s.next()
}

func (s *scanner) finish() {
	if s.peek().text == "=" {
		fail(s.peek(), "write == to compare")
	}
	s.take(endToken, "an operator or the end")
}

// nest guards the stack. The caller defers its result.
func (s *scanner) nest() func() {
	if s.depth++; s.depth > maxDepth {
		fail(s.peek(), "an expression may be nested %d deep", maxDepth)
	}
	return func() { s.depth-- }
}
