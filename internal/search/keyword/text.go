package keyword

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spoor-apm/spoor/internal/model/words"
)

// A search of logs runs this file's code on every line that it reads. None of it allocates, and
// all of it leaps to likely places by strings.IndexByte before it looks at characters.

// needle is a stretch of lower-case text that can be found byte by byte. The empty needle is everywhere.
type needle struct {
	text string
	// rarest is the place of the byte to look for, and upper is that byte in upper case.
	rarest int
	upper  byte
}

// commonBytes are the commonest in logs, those first.
const commonBytes = "e0t1ar2snoc\".:-3d45l6879/pmuf_bghv"

// needleIn gives the longest needle in a lower-case text. It leaves out blanks, wildcards, and
// any character that has a capital of other bytes, such as é, or k with the Kelvin sign.
func needleIn(text []rune) needle {
	var n needle
	from := 0
	for i, r := range text {
		if r <= ' ' || r == 'i' || r == 'k' || r == utf8.RuneError || r >= utf8.RuneSelf && unicode.SimpleFold(r) != r {
			from = i + 1
		} else if stretch := string(text[from : i+1]); len(stretch) > len(n.text) {
			n.text = stretch
		}
	}
	// A byte that is not listed ranks above all that are.
	rarity := func(i int) uint { return uint(strings.IndexByte(commonBytes, n.text[i])) }
	for i := range len(n.text) {
		if rarity(i) >= rarity(n.rarest) {
			if n.rarest, n.upper = i, n.text[i]; n.upper >= 'a' && n.upper <= 'z' {
				n.upper -= 'a' - 'A'
			}
		}
	}
	return n
}

func (n *needle) isIn(text string) bool {
	f := n.finder(text)
	return f.next(0) >= 0
}

// finder walks through a needle's places in a text.
type finder struct {
	*needle
	haystack string
	// The next place of the rarest byte in each case. Keeping both makes the walk linear.
	lowerAt, upperAt int
}

func (n *needle) finder(text string) finder {
	f := finder{needle: n, haystack: text, lowerAt: -1, upperAt: -1}
	if n.text != "" && n.upper == n.text[n.rarest] {
		f.upperAt = len(text)
	}
	return f
}

// next gives the first place of the needle at or after from, or -1. from must not go back.
func (f *finder) next(from int) int {
	if f.text == "" {
		return from
	}
	for at := from + f.rarest; at < len(f.haystack); at++ {
		if f.lowerAt < at {
			f.lowerAt = indexFrom(f.haystack, at, f.text[f.rarest])
		}
		if f.upperAt < at {
			f.upperAt = indexFrom(f.haystack, at, f.upper)
		}
		at = min(f.lowerAt, f.upperAt)
		if start := at - f.rarest; startsFolded(f.haystack[start:], f.text) {
			return start
		}
	}
	return -1
}

// indexFrom gives the length of the text if the byte is not there.
func indexFrom(text string, from int, c byte) int {
	if i := strings.IndexByte(text[from:], c); i >= 0 {
		return from + i
	}
	return len(text)
}

func startsFolded(text, lower string) bool {
	if len(text) < len(lower) {
		return false
	}
	for i := range len(lower) {
		if c := text[i]; c != lower[i] && (c < 'A' || c > 'Z' || c+'a'-'A' != lower[i]) {
			return false
		}
	}
	return true
}

// hasPhrase reports whether the term's words stand in a row in text.
func (t *term) hasPhrase(text string) bool {
	// Only a word that is longer than this allocates.
	var buffer [128]byte
	starts := t.start.finder(text)
	for from := 0; from < len(text); {
		at := starts.next(from)
		if at < 0 {
			return false
		}
		for at > from && insideWord(text, at) {
			_, size := utf8.DecodeLastRuneInString(text[:at])
			at -= size
		}
		word, rest := words.Next(text[at:], buffer[:])
		from = len(text) - len(rest)
		for matched := 0; string(word) == t.words[matched]; word, rest = words.Next(rest, buffer[:]) {
			if matched++; matched == len(t.words) {
				return true
			}
		}
	}
	return false
}

// insideWord reports whether the characters on both sides of a place belong to one word.
func insideWord(text string, at int) bool {
	before, _ := utf8.DecodeLastRuneInString(text[:at])
	after, _ := utf8.DecodeRuneInString(text[at:])
	return words.Joins(before) && words.Joins(after)
}

// piece is a part of a pattern that has no star. It begins with lead.
type piece struct {
	runes []rune
	lead  needle
}

func splitAtStars(pattern []rune) []piece {
	runes, rest := pattern, []piece(nil)
	if star := slices.Index(pattern, anyRun); star >= 0 {
		runes, rest = pattern[:star], splitAtStars(pattern[star+1:])
	}
	return slices.Insert(rest, 0, piece{runes, needleIn(runes[:min(1, len(runes))])})
}

// hasStretch reports whether the pieces stand in order in text, from the start of a word to the end of one.
func hasStretch(text string, pieces []piece) bool {
	at := 0
	for i := range pieces {
		leads := pieces[i].lead.finder(text)
		for start := at; ; {
			if start = leads.next(start); start < 0 {
				return false
			}
			length, ok := pieces[i].begins(text[start:])
			if at = start + length; ok && (i > 0 || !insideWord(text, start)) && (i < len(pieces)-1 || !insideWord(text, at)) {
				break
			}
			_, size := utf8.DecodeRuneInString(text[start:])
			if start += size; size == 0 {
				return false
			}
		}
	}
	return true
}

// begins reports whether text begins with the piece, and with how many bytes.
func (p *piece) begins(text string) (length int, ok bool) {
	for _, want := range p.runes {
		r, size := utf8.DecodeRuneInString(text[length:])
		if size == 0 || want != anyOne && want != unicode.ToLower(r) {
			return 0, false
		}
		length += size
	}
	return length, true
}
