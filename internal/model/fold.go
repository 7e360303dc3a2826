package model

import "strings"

// Variable stands for what differs between texts that are otherwise one.
const Variable = "<*>"

// Ellipsis ends a text that was cut.
const Ellipsis = "…"

// Clip gives a copy of text, cut to about most bytes.
func Clip(text string, most int) string {
	if len(text) <= most {
		return strings.Clone(text)
	}
	return strings.ToValidUTF8(text[:most], "") + Ellipsis
}

// FoldText puts Variable for the words of a message that have a digit or an @, and for what it quotes.
func FoldText(text string) string {
	var folded strings.Builder
	for at := 0; at < len(text); {
		end, varies := at, false
		for ; end < len(text) && (isWordByte(text[end]) || end > at && end+1 < len(text) && joinsWords(text[end]) && isWordByte(text[end+1])); end++ {
			varies = varies || text[end] == '@' || text[end] >= '0' && text[end] <= '9'
		}
		if end == at {
			end++
			// An apostrophe follows a letter.
			if quote := text[at]; quote == '"' || quote == '\'' && (at == 0 || !isWordByte(text[at-1])) {
				length := strings.IndexByte(text[end:], quote)
				end, varies = end+length+1, length >= 0
			}
		}
		if varies {
			folded.WriteString(Variable)
		} else {
			folded.WriteString(text[at:end])
		}
		at = end
	}
	return folded.String()
}

// isWordByte takes ASCII alone, since Chinese puts no blanks around a number.
func isWordByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || c == '_'
}

func joinsWords(c byte) bool { return c == '-' || c == '.' || c == '@' }
