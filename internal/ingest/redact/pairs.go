package redact

import "strings"

// The rules for a value that follows its key. Each gives the place where the pass goes on, or 0.

const (
	fullWidthColon = "："
	// maxCountDigits parts a count, a port or a line number from a token.
	maxCountDigits = 5
	maxPadding     = 40
)

// keyBefore gives the key that ends at a place, and the quote that closes it, with any backslashes.
func (s *scanner) keyBefore(at int) (start int, key, quote string) {
	end := s.skipBack(at, maxPadding, isBlank)
	if s.byteAt(end-1) == ']' { // user[password]
		end--
	}
	if closed := end; isQuote(s.byteAt(end - 1)) {
		end = s.skipBack(end-1, maxPadding, func(c byte) bool { return c == '\\' })
		quote = s.text[end:closed]
	}
	start = s.skipBack(end, maxKeyBytes, isKeyByte)
	if s.byteAt(start-1) == '\\' && start < end { // the n of an escaped line end
		start++
	}
	return start, s.text[start:end], quote
}

// assignment reads key=value and key: value, as in URLs, headers, JSON, YAML, SQL and printed objects.
func (s *scanner) assignment(at, after int) int {
	start, key, quote := s.keyBefore(at)
	class := s.keys.classOf(key)
	if class == harmless {
		return 0
	}
	if next := s.byteAt(after); s.text[at] == ':' && (next == ':' || next == '/' || s.endsPath(start, after)) {
		return 0 // Token::new, secret://, /oauth/token: refused
	}
	if next := s.byteAt(after); next == '>' || next == '=' {
		after++
	}
	value := s.skip(after, isBlank)
	if quote != "" {
		value = s.skip(after, isSpace)
	} else if s.text[at] == '=' && value > after && !isBlank(s.byteAt(at-1)) && !isQuote(s.byteAt(value)) {
		return 0 // an empty value, and then the next word
	}
	if s.text[at] != ':' {
		quote = ""
	}
	return s.value(value, class, quote)
}

// endsPath tells the last part of a path, before a colon and a sentence, from a key.
func (s *scanner) endsPath(key, after int) bool {
	return s.byteAt(key-1) == '/' && s.byteAt(key-2) != '/' && !isQuote(s.byteAt(s.skip(after, isBlank)))
}

// value masks what begins at a place. One without quotes of its own gets those of its key.
func (s *scanner) value(at int, class class, keyQuote string) int {
	// Python's b'…' and SQL's N'…' have a letter in front.
	if isLetter(s.byteAt(at)) && s.byteAt(at+1) == '\'' {
		at++
	}
	if open := s.skip(at, func(c byte) bool { return c == '\\' }); isQuote(s.byteAt(open)) {
		if s.closesText(open) {
			return 0
		}
		return s.mask(open+1, s.endOfQuoted(open, open-at), "")
	}
	if c := s.byteAt(at); c == '[' || c == '{' {
		return s.mask(at, s.endOfBrackets(at), keyQuote)
	}
	end := s.endOfWord(at, keyQuote != "")
	word := s.text[at:end]
	switch {
	case isPlaceholder(word) || class == token && isCount(word):
		return 0
	case class == header && keyQuote == "":
		end = s.endOfHeader(at)
	case isScheme(word):
		end = s.endOfWord(s.skip(end, isBlank), false)
	case s.byteAt(end) == '\'' && strings.HasSuffix(word, "("): // md5('…')
		return s.mask(end+1, s.endOfQuoted(end, 0), "")
	}
	return s.mask(at, end, keyQuote)
}

// closesText tells the quote that ends {"url":"/?token="} from one that begins a value.
func (s *scanner) closesText(quote int) bool {
	next := s.byteAt(quote + 1)
	return s.byteAt(quote-1) == '=' && (next == '}' || next == ',' && s.byteAt(s.skip(quote+2, isBlank)) == '"')
}

// endOfQuoted gives the end of a string's content. JSON inside a JSON string has backslashes before its quotes.
func (s *scanner) endOfQuoted(open, backslashes int) int {
	quote, run := s.text[open], 0
	for at := open + 1; at < len(s.text); at++ {
		switch c := s.text[at]; {
		case c == '\\':
			run++
			continue
		case c != quote || run%(2*backslashes+2) != backslashes:
		case quote == '\'' && s.byteAt(at+1) == quote: // SQL doubles it
			at++
		default:
			return at - backslashes
		}
		run = 0
	}
	return len(s.text)
}

func (s *scanner) endOfBrackets(at int) int {
	for depth := 0; at < len(s.text); at++ {
		switch s.text[at] {
		case '"':
			backslashes := at - s.skipBack(at, maxPadding, func(c byte) bool { return c == '\\' })
			at = s.endOfQuoted(at, backslashes) + backslashes
		case '[', '{':
			depth++
		case ']', '}':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
	return len(s.text)
}

// endOfWord ends a value that has no quotes. A password may have punctuation in it, so outside JSON
// that ends it only where no more of the word follows, or another key does.
func (s *scanner) endOfWord(at int, inJSON bool) int {
	for ; at < len(s.text); at++ {
		switch c := s.text[at]; {
		case isSpace(c) || isQuote(c) || s.isEscape(at) || strings.HasPrefix(s.text[at:], "</") || strings.HasPrefix(s.text[at:], "，"):
			return at
		case strings.IndexByte("&,;)]}", c) >= 0:
			next := s.skip(at+1, isKeyByte)
			if inJSON || next == at+1 && s.endsWord(next) || strings.IndexByte("=:[%", s.byteAt(next)) >= 0 {
				return at
			}
		}
	}
	return at
}

func (s *scanner) endsWord(at int) bool {
	c := s.byteAt(at)
	return isSpace(c) || isQuote(c) || strings.IndexByte(`,;)]}{\`, c) >= 0
}

// isEscape knows a quote, a line end or an ampersand as they stand inside a JSON string.
func (s *scanner) isEscape(at int) bool {
	return s.text[at] == '\\' && (strings.IndexByte(`"nr\`, s.byteAt(at+1)) >= 0 || strings.HasPrefix(s.text[at:], `\u0026`))
}

func (s *scanner) endOfHeader(at int) int {
	for ; at < len(s.text); at++ {
		switch c := s.text[at]; {
		case c == '"' && s.text[at-1] == '=' && isWordByte(s.byteAt(at+1)): // name="value" in a cookie or a digest
			at = s.endOfQuoted(at, 0)
		case c == '\n' || c == '\r' || c == '}' || c == ']' || isQuote(c) || s.isEscape(at):
			return at
		}
	}
	return len(s.text)
}

var nothings = []string{"", "?", "%s", "null", "nil", "none", "undefined", "true", "false", "default"}

func isPlaceholder(word string) bool {
	number, isNumbered := strings.CutPrefix(word, "$")
	if !isNumbered {
		number, isNumbered = strings.CutPrefix(word, "@p")
	}
	return isNumbered && len(number) <= 2 && isCount(number) || isAmong(nothings, word)
}

func isCount(word string) bool {
	whole, fraction, _ := strings.Cut(word, ".")
	return whole != "" && len(whole) <= maxCountDigits && strings.Trim(whole, "0123456789") == "" && strings.Trim(fraction, "0123456789") == ""
}

// element reads XML's <password>…</password>.
func (s *scanner) element(at int) int {
	open := s.skipBack(at, 2*maxKeyBytes, func(c byte) bool { return c != '<' && c != '>' })
	name := s.text[open:s.skip(open, func(c byte) bool { return isKeyByte(c) || c == ':' })]
	if s.byteAt(open-1) != '<' || s.byteAt(at-1) == '/' || s.keys.classOf(name) == harmless {
		return 0
	}
	if before := s.byteAt(open - 2); isWordByte(before) {
		return 0 // List<Token>
	}
	if !s.hasNoEndTag {
		if length := strings.Index(s.text[at:], "</"); length >= 0 {
			return s.mask(at+1, at+length, "")
		}
		s.hasNoEndTag = true
	}
	return s.mask(at+1, s.skip(at+1, func(c byte) bool { return !isSpace(c) }), "")
}

// argument reads a string that follows its key with no sign between: PASSWORD '…', setPassword("…"), pwd LIKE '…'.
func (s *scanner) argument(open int) int {
	if before := s.byteAt(open - 1); before != '(' && (before != ' ' || s.text[open] != '\'') {
		return 0
	}
	start, key, _ := s.keyBefore(open - 1)
	if strings.EqualFold(key, "like") {
		_, key, _ = s.keyBefore(start)
	}
	// "Unexpected token '<'" is a parser's complaint.
	if s.keys.classOf(key) != secret {
		return 0
	}
	return s.mask(open+1, s.endOfQuoted(open, 0), "")
}
