package block

import (
	"encoding/base64"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// scanner reads what text.go writes. On anything else it sets broken and reads as if at the end.
type scanner struct {
	rest   string
	broken bool
}

// maxDepth only stops a damaged block from exhausting the stack.
const maxDepth = 100_000

func (s *scanner) fail() { s.rest, s.broken = "", true }

func (s *scanner) take(c byte) bool {
	if s.rest == "" || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// open steps into a list, past the comma before it.
func (s *scanner) open() {
	if s.take(','); !s.take('[') {
		s.fail()
	}
}

// more reports whether the list has another item, and steps out of it if not.
func (s *scanner) more() bool { return s.moreBefore(']') }

func (s *scanner) moreBefore(bracket byte) bool {
	if s.rest == "" {
		s.fail()
		return false
	}
	return !s.take(bracket)
}

// close steps out of a list whose items have all been read.
func (s *scanner) close() {
	if s.more() {
		s.fail()
	}
}

// skipList gives a list's text unread.
func (s *scanner) skipList() string {
	s.take(',')
	depth, inString := 0, false
	for i := 0; i < len(s.rest); i++ {
		switch c := s.rest[i]; {
		case c == '"':
			inString = !inString
		case c < '[' || c > ']':
		case c == '\\':
			i++
		case inString:
		case c == '[':
			depth++
		default:
			if depth--; depth <= 0 {
				list := s.rest[:i+1]
				s.rest = s.rest[i+1:]
				return list
			}
		}
	}
	s.fail()
	return ""
}

func (s *scanner) word() string {
	s.take(',')
	end := 0
	for end < len(s.rest) && s.rest[end] != ',' && s.rest[end] != ']' && s.rest[end] != '}' {
		end++
	}
	word := s.rest[:end]
	s.rest = s.rest[end:]
	return word
}

func (s *scanner) int64() int64 {
	n, err := strconv.ParseInt(s.word(), 10, 64)
	if err != nil {
		s.fail()
	}
	return n
}

func (s *scanner) int() int       { return int(s.int64()) }
func (s *scanner) uint32() uint32 { return uint32(s.int64()) }

func (s *scanner) string() string {
	if s.take(','); !s.take('"') {
		s.fail()
		return ""
	}
	for i := range len(s.rest) {
		switch s.rest[i] {
		case '"':
			text := s.rest[:i]
			s.rest = s.rest[i+1:]
			return text
		case '\\', markRawByte:
			return s.escapedString()
		}
	}
	s.fail()
	return ""
}

func (s *scanner) escapedString() string {
	var text []byte
	for s.rest != "" {
		c := s.rest[0]
		s.rest = s.rest[1:]
		switch {
		case c == '"':
			return string(text)
		case c == markRawByte:
			c = s.hexByte(2)
		case c != '\\':
		case s.take('n'):
			c = '\n'
		case s.take('t'):
			c = '\t'
		case s.take('u'):
			c = s.hexByte(4)
		case s.take('"'):
			c = '"'
		case !s.take('\\'):
			s.fail()
		}
		text = append(text, c)
	}
	s.fail()
	return ""
}

func (s *scanner) hexByte(digits int) byte {
	n, err := strconv.ParseUint(s.rest[:min(digits, len(s.rest))], 16, 8)
	if err != nil || len(s.rest) < digits {
		s.fail()
		return 0
	}
	s.rest = s.rest[digits:]
	return byte(n)
}

func (s *scanner) value(into pcommon.Value, depth int) {
	s.take(',')
	switch {
	case s.rest == "" || depth > maxDepth:
		s.fail()
	case s.rest[0] == '"':
		into.SetStr(s.string())
	case s.rest[0] == '{':
		s.attributes(into.SetEmptyMap(), depth+1)
	case s.take('['):
		for list := into.SetEmptySlice(); s.more(); {
			s.value(list.AppendEmpty(), depth+1)
		}
	case s.take(markBytes):
		raw, err := base64.StdEncoding.DecodeString(s.string())
		if err != nil {
			s.fail()
		}
		into.SetEmptyBytes().FromRaw(raw)
	case s.take(markDeep):
		inner := scanner{rest: s.string()}
		if inner.value(into, depth+1); inner.broken {
			s.fail()
		}
	case s.take(markDouble):
		s.double(into, s.string())
	default:
		s.scalar(into, s.word())
	}
}

func (s *scanner) scalar(into pcommon.Value, word string) {
	switch {
	case word == "null":
	case word == "true" || word == "false":
		into.SetBool(word == "true")
	case strings.ContainsAny(word, ".e"):
		s.double(into, strings.TrimSuffix(word, string(markDouble)))
	default:
		number := scanner{rest: word}
		if into.SetInt(number.int64()); number.broken {
			s.fail()
		}
	}
}

func (s *scanner) double(into pcommon.Value, text string) {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		s.fail()
	}
	into.SetDouble(f)
}

func (s *scanner) attributes(into pcommon.Map, depth int) {
	if s.take(','); !s.take('{') {
		s.fail()
	}
	for s.moreBefore('}') {
		key := s.string()
		if !s.take(':') {
			s.fail()
		}
		s.value(appendAttribute(into, key), depth)
	}
}

// appendAttribute makes room for an attribute. OTLP forbids a repeated key; the first one is kept, as pdata's Get would.
func appendAttribute(attributes pcommon.Map, key string) pcommon.Value {
	value, repeated := attributes.GetOrPutEmpty(key)
	if repeated {
		return pcommon.NewValueEmpty()
	}
	return value
}
