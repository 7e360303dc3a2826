package redact

import "strings"

const (
	minCardDigits = 14
	maxCardDigits = 19
)

// issuers has the first four digits and the lengths of card numbers. One number in ten passes Luhn's check by chance,
// so it is these that spare times since the epoch, dates and most ids.
var issuers = []struct {
	first, last       string
	shortest, longest int
}{
	{"2200", "2720", 16, 16}, // Mir, Mastercard
	{"3000", "3059", 14, 14}, // Diners Club
	{"3400", "3499", 15, 15}, // American Express
	{"3528", "3589", 16, 16}, // JCB
	{"3600", "3699", 14, 14},
	{"3700", "3799", 15, 15},
	{"3800", "3999", 14, 14},
	{"4000", "5599", 16, 16}, // Visa, Maestro, Mastercard
	{"6011", "6011", 16, 16}, // Discover
	{"6200", "6299", 16, 19}, // UnionPay
	{"6440", "6599", 16, 16},
}

func isCard(digits []byte) bool {
	if len(digits) < minCardDigits {
		return false
	}
	for _, issuer := range issuers {
		if prefix := string(digits[:4]); prefix >= issuer.first && prefix <= issuer.last {
			return len(digits) >= issuer.shortest && len(digits) <= issuer.longest && passesLuhn(digits)
		}
	}
	return false
}

func passesLuhn(digits []byte) bool {
	sum := 0
	for i, digit := range digits {
		value := int(digit - '0')
		if (len(digits)-i)%2 == 0 {
			value = value*2%10 + value/5
		}
		sum += value
	}
	return sum%10 == 0
}

// card looks at a word that begins with a digit. A number is one word, or groups with blanks or dashes between them.
func (s *scanner) card(start, end int) int {
	separator := s.byteAt(end)
	isGrouped := end-start == 4 && (separator == ' ' || separator == '-')
	if !isGrouped && end-start < minCardDigits || s.isJoined(start-1, -1) {
		return 0
	}
	digits, found := make([]byte, 0, maxCardDigits), 0
	for at := start; end > at && len(digits)+end-at <= maxCardDigits && s.skip(at, isDigit) == end; {
		if digits = append(digits, s.text[at:end]...); isCard(digits) && !s.isJoined(end, 1) {
			found = end
		}
		if !isGrouped || s.byteAt(end) != separator || end-at < 4 {
			break
		}
		at, end = end+1, s.skip(end+1, isWordByte)
	}
	if found == 0 || s.followsSpanID(start) {
		return 0
	}
	quote := ""
	if colon := s.skipBack(start, 1, isBlank); strings.HasSuffix(s.text[:colon], `":`) {
		quote = `"`
	}
	return s.mask(start, found, quote)
}

// namesSpanID knows the key of 16 hex digits that may all happen to be decimal.
func namesSpanID(key string) bool { return ending{text: "spanid"}.ends(key) }

func (s *scanner) followsSpanID(at int) bool {
	end := s.skipBack(at, maxPadding, func(c byte) bool { return strings.IndexByte(` :="\`, c) >= 0 })
	return namesSpanID(s.text[s.skipBack(end, maxKeyBytes, isKeyByte):end])
}

// isJoined reports whether a number goes on past a dot or a dash, as a fraction or a UUID does.
func (s *scanner) isJoined(at, direction int) bool {
	c, beyond := s.byteAt(at), s.byteAt(at+direction)
	return c == '.' && isDigit(beyond) || c == '-' && isWordByte(beyond)
}
