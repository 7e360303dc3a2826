package keyword

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spoor-apm/spoor/internal/model/words"
)

// Wildcards, in a pattern. No character has these values.
const (
	anyRun rune = -2
	anyOne rune = -3
)

// term is one keyword. The zero term matches an empty field.
type term struct {
	at   int
	text string
	// pattern, in lower case, is set when the keyword has a *.
	pattern []rune
	// words are in any text that the term matches.
	words []string
	// clue is in any such text too, and start is in the first word of a phrase.
	clue, start needle
	// pieces are what stands around the stars of the pattern.
	pieces []piece
}

// alternatives match when all the terms of one of them do.
type alternatives [][]term

func (a alternatives) and(b alternatives) alternatives {
	product := make(alternatives, 0, len(a)*len(b))
	for _, left := range a {
		for _, right := range b {
			product = append(product, slices.Concat(left, right))
		}
	}
	return product
}

func (a alternatives) size() (terms int) {
	for _, all := range a {
		terms += len(all)
	}
	return terms
}

func newTerm(at int, runes []rune) term {
	t := term{at: at}
	t.text = string(mapRunes(runes, func(r rune) rune {
		switch r {
		case anyRun:
			return '*'
		case anyOne:
			return '?'
		}
		return r
	}))
	if slices.Contains(runes, anyRun) {
		t.pattern = mapRunes(runes, unicode.ToLower)
		t.words, t.pieces, t.clue = wholeWords(t.pattern), splitAtStars(t.pattern), needleIn(t.pattern)
	} else if t.words = words.Split(t.text); len(t.words) > 0 {
		t.start, t.clue = needleIn([]rune(t.words[0])), needleIn([]rune(strings.Join(t.words[1:], " ")))
	}
	return t
}

// spellings gives the term and, if it has full-width letters or digits, the term with ASCII's. Text may hold either.
func (t term) spellings() alternatives {
	ascii := func(r rune) rune {
		if narrowed := narrow(r); unicode.IsLetter(narrowed) || unicode.IsDigit(narrowed) || narrowed == '/' || narrowed == '.' {
			return narrowed
		}
		return r
	}
	if !strings.ContainsFunc(t.text, func(r rune) bool { return ascii(r) != r }) {
		return alternatives{{t}}
	}
	runes := t.pattern
	if runes == nil {
		runes = []rune(t.text)
	}
	return alternatives{{t}, {newTerm(t.at, mapRunes(runes, ascii))}}
}

func mapRunes(runes []rune, change func(rune) rune) []rune {
	changed := make([]rune, len(runes))
	for i, r := range runes {
		changed[i] = change(r)
	}
	return changed
}

// wholeWords lists the words of a pattern that no wildcard can lengthen.
func wholeWords(pattern []rune) []string {
	// A letter stands in for each wildcard. Dropping a word that had this letter anyway is harmless.
	const placeholder = 'ʘ'
	text := mapRunes(pattern, func(r rune) rune {
		if r == anyRun || r == anyOne {
			return placeholder
		}
		return r
	})
	return slices.DeleteFunc(words.Split(string(text)), func(word string) bool { return strings.ContainsRune(word, placeholder) })
}

// matchesText matches free text: by pattern, or by whole words in a row.
func (t *term) matchesText(text string) bool {
	switch {
	case t.pattern != nil:
		return matchesPattern(t.pattern, text)
	case len(t.words) > 0:
		return t.clue.isIn(text) && t.hasPhrase(text)
	case t.text == "":
		return text == ""
	default:
		// The keyword is all punctuation.
		return strings.Contains(text, t.text)
	}
}

// matchesProse is matchesText, but for a pattern, which may match any stretch of whole words.
func (t *term) matchesProse(text string) bool {
	if t.pattern != nil {
		return t.clue.isIn(text) && hasStretch(text, t.pieces)
	}
	return t.matchesText(text)
}

// matchesCode matches a code, where -1 is not 1.
func (t *term) matchesCode(code string) bool {
	if t.pattern != nil {
		return matchesPattern(t.pattern, code)
	}
	return strings.EqualFold(t.text, code)
}

// matchesPattern reports whether pattern matches the whole of text. After a mismatch it is enough to
// give the latest * one more character.
func matchesPattern(pattern []rune, text string) bool {
	var next, at, resumeAt int
	resume := -1
	for at < len(text) {
		r, size := utf8.DecodeRuneInString(text[at:])
		switch {
		case next < len(pattern) && pattern[next] == anyRun:
			if next++; next == len(pattern) {
				return true
			}
			resume, resumeAt = next, at
		case next < len(pattern) && (pattern[next] == anyOne || pattern[next] == unicode.ToLower(r)):
			next, at = next+1, at+size
		case resume >= 0:
			_, size = utf8.DecodeRuneInString(text[resumeAt:])
			resumeAt += size
			next, at = resume, resumeAt
		default:
			return false
		}
	}
	return !slices.ContainsFunc(pattern[next:], func(r rune) bool { return r != anyRun })
}

func (a alternatives) match(text string, matches func(*term, string) bool) bool {
	for _, all := range a {
		i := 0
		for i < len(all) && matches(&all[i], text) {
			i++
		}
		if i == len(all) {
			return true
		}
	}
	return false
}
