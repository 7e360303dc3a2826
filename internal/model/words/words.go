// Package words splits text into the words that keywords match and the index holds.
package words

import (
	"unicode"
	"unicode/utf8"
)

// asciiFold maps a letter or digit to its lower case, and any other ASCII byte to 0.
var asciiFold = func() (table [utf8.RuneSelf]byte) {
	for c := range rune(utf8.RuneSelf) {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			table[c] = byte(unicode.ToLower(c))
		}
	}
	return table
}()

// Next finds the first word of text and appends it, in lower case, to buffer[:0]. A word is a
// run of letters and digits, or one Chinese character. The word is empty when none is left.
func Next(text string, buffer []byte) (word []byte, rest string) {
	word = buffer[:0]
	for i := 0; i < len(text); {
		if c := text[i]; c < utf8.RuneSelf {
			i++
			if folded := asciiFold[c]; folded != 0 {
				word = append(word, folded)
			} else if len(word) > 0 {
				return word, text[i:]
			}
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case Joins(r):
			word = utf8.AppendRune(word, unicode.ToLower(r))
		case len(word) > 0:
			return word, text[i:]
		case unicode.Is(unicode.Han, r):
			return utf8.AppendRune(word, r), text[i+size:]
		}
		i += size
	}
	return word, ""
}

// Joins reports whether a character forms one word with its like on either side.
func Joins(r rune) bool {
	if r < utf8.RuneSelf {
		return asciiFold[r] != 0
	}
	return (unicode.IsLetter(r) || unicode.IsDigit(r)) && !unicode.Is(unicode.Han, r)
}

// Split lists the words of text.
func Split(text string) []string {
	var list []string
	for word, rest := Next(text, nil); len(word) > 0; word, rest = Next(rest, word) {
		list = append(list, string(word))
	}
	return list
}
