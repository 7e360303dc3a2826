package logstore

import (
	"bytes"
	"encoding/binary"
	"unicode"
	"unicode/utf8"

	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// substring finds a text in any case.
type substring struct {
	folded, buffer []byte
}

// sieve looks for the text's longest stretch of letters and digits, or of Chinese characters.
func (s *substring) sieve() *sieve {
	var longest []byte
	for _, isPart := range []func(rune) bool{words.Joins, func(r rune) bool { return unicode.Is(unicode.Han, r) }} {
		for part := range bytes.FieldsFuncSeq(s.folded, func(r rune) bool { return !isPart(r) }) {
			if len(part) > len(longest) {
				longest = part
			}
		}
	}
	if longest == nil {
		return nil
	}
	return &sieve{parts: [][]byte{longest}}
}

func (s *substring) isIn(line *block.Line) bool {
	if s.has(line.Body()) {
		return true
	}
	for value := range line.Values {
		if s.has(value) {
			return true
		}
	}
	return false
}

func (s *substring) has(text string) bool {
	s.buffer = appendFolded(s.buffer[:0], text)
	return bytes.Contains(s.buffer, s.folded)
}

// appendFolded gives all cases of a letter the least of them, which in ASCII is the upper case.
func appendFolded(out []byte, text string) []byte {
	const ones = 0x0101010101010101
	for len(text) > 0 {
		if len(text) >= 8 {
			if eight := binary.LittleEndian.Uint64([]byte(text[:8])); eight&(0x80*ones) == 0 {
				isLower := (eight + (0x80-'a')*ones) &^ (eight + (0x7f-'z')*ones) & (0x80 * ones)
				out, text = binary.LittleEndian.AppendUint64(out, eight^isLower>>2), text[8:]
				continue
			}
		}
		if c := text[0]; c < utf8.RuneSelf {
			if 'a' <= c && c <= 'z' {
				c -= 'a' - 'A'
			}
			out, text = append(out, c), text[1:]
			continue
		}
		r, size := utf8.DecodeRuneInString(text)
		r = unicode.ToLower(r) // as in words, which differs for the Turkish İ
		least := r
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			least = min(least, other)
		}
		out, text = utf8.AppendRune(out, least), text[size:]
	}
	return out
}
