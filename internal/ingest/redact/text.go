package redact

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// maxEncodings is how many layers of percent-encoding are looked through: a URL in a URL in a URL.
const maxEncodings = 2

// finding is a stretch of text to mask. The mask goes between quotes where JSON needs a value.
type finding struct {
	start, end int
	quote      string
}

// scanner finds secrets in one pass. It does not parse, since a text may mix formats and be cut anywhere.
// Each rule either looks a bounded way around it, or has the pass go on after what it read.
type scanner struct {
	keys      *keySet
	text      string
	found     []finding
	encodings int
	// decodedTo and insertedTo are where the last percent-encoded word and the last INSERT ended.
	decodedTo, insertedTo int
	// hasNoEndTag spares a second search of the rest of the text.
	hasNoEndTag bool
}

// Text masks the secrets in a text, and keeps the rest to the byte.
func (r *Redactor) Text(text string) string {
	if r == nil {
		return text
	}
	s := scanner{keys: &r.keys, text: text}
	if s.scan(); len(s.found) == 0 {
		return text
	}
	slices.SortStableFunc(s.found, func(a, b finding) int { return cmp.Compare(a.start, b.start) })
	var masked strings.Builder
	copied := 0
	for i, f := range s.found {
		if i == 0 || f.start > copied {
			masked.WriteString(text[copied:f.start])
			masked.WriteString(f.quote + Mask + f.quote)
		}
		copied = max(copied, f.end)
	}
	masked.WriteString(text[copied:])
	return masked.String()
}

func (s *scanner) scan() {
	for at := 0; at < len(s.text); {
		c, next := s.text[at], at+1
		switch {
		case isWordByte(c):
			for next < len(s.text) && isWordByte(s.text[next]) {
				next++
			}
			if isDigit(c) {
				next = max(next, s.card(at, next))
			} else {
				next = max(next, s.word(at, next))
			}
		case c == '=' || c == ':':
			next = max(next, s.assignment(at, next))
		case c == fullWidthColon[0] && strings.HasPrefix(s.text[at:], fullWidthColon):
			next = max(next, s.assignment(at, at+len(fullWidthColon)))
		case c == '>':
			next = max(next, s.element(at))
		case c == '\'' || c == '"':
			next = max(next, s.argument(at))
		case c == '@':
			s.userInfo(at)
		case c == '%' && at >= s.decodedTo && s.encodings < maxEncodings:
			s.encoded(at)
		}
		at = next
	}
}

// mask notes a finding and gives its end.
func (s *scanner) mask(start, end int, quote string) int {
	if end > start {
		s.found = append(s.found, finding{start, end, quote})
	}
	return end
}

// byteAt gives 0 outside the text.
func (s *scanner) byteAt(at int) byte {
	if uint(at) < uint(len(s.text)) {
		return s.text[at]
	}
	return 0
}

// skip gives the end of the run of such bytes that begins at a place.
func (s *scanner) skip(at int, is func(byte) bool) int {
	for at < len(s.text) && is(s.text[at]) {
		at++
	}
	return at
}

// skipBack gives the start of the run that ends at a place, going back at most limit bytes.
func (s *scanner) skipBack(at, limit int, is func(byte) bool) int {
	for first := max(0, at-limit); at > first && is(s.text[at-1]); {
		at--
	}
	return at
}

// encoded scans the percent-encoded word around a place as it reads once decoded.
func (s *scanner) encoded(at int) {
	isEncoded := func(c byte) bool { return !isSpace(c) && c != '&' && c != '"' }
	start := s.skipBack(at, at-s.decodedTo, isEncoded)
	s.decodedTo = s.skip(at, isEncoded)
	word := s.text[start:s.decodedTo]
	decoded := make([]byte, 0, len(word))
	for i := 0; i < len(word); {
		c, width := decodeByte(word[i:])
		decoded, i = append(decoded, c), i+width
	}
	if len(decoded) == len(word) {
		return
	}
	inner := scanner{keys: s.keys, text: string(decoded), encodings: s.encodings + 1}
	if inner.scan(); len(inner.found) == 0 {
		return
	}
	places := make([]int, 0, len(decoded)+1)
	for i := 0; i < len(word); {
		_, width := decodeByte(word[i:])
		places, i = append(places, start+i), i+width
	}
	places = append(places, s.decodedTo)
	for _, f := range inner.found {
		s.mask(places[f.start], places[f.end], "")
	}
}

func decodeByte(text string) (c byte, width int) {
	if len(text) >= 3 && text[0] == '%' {
		if value, err := strconv.ParseUint(text[1:3], 16, 8); err == nil {
			return byte(value), 3
		}
	}
	if text[0] == '+' {
		return ' ', 1
	}
	return text[0], 1
}
