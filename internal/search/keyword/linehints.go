package keyword

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/model/words"
)

// People bring the habits of other log tools, and paste pieces of lines. These are the doubts that only a search of lines has.

// Phrase gives the query that finds texts in a line's body as they stand, with anything between them.
func Phrase(texts ...string) string {
	escaped := make([]string, len(texts))
	for i, text := range texts {
		escaped[i] = phraseEscapes.Replace(text)
	}
	return `"` + strings.TrimSpace(strings.Join(escaped, "*")) + `"`
}

var phraseEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `*`, `\*`, `?`, `\?`, `“`, `\“`, `”`, `\”`, `＂`, `\＂`, `＊`, `\＊`, `＼`, `\＼`)

// doubt notes a hint that depends on no key.
func (p *parser) doubt(evenIfFound bool, message, meant string) {
	p.suspects = append(p.suspects, suspect{evenIfFound: evenIfFound, hint: Hint{message, meant}})
}

// withOrsAs gives the query with another sign for these blanks.
func (p *parser) withOrsAs(ors []gap, sign string) string {
	text := slices.Clone(p.text)
	for _, or := range slices.Backward(ors) {
		text = slices.Replace(text, or.from, or.to, []rune(sign)...)
	}
	return string(text)
}

var negativeNumber = regexp.MustCompile(`^-\d{3}$`)

// suspectKeywords notes what may be wrong with the keywords with no field that have just been read.
func (p *parser) suspectKeywords(keywords alternatives, start int) {
	only, typed := keywords[0][0], string(p.text[start:p.at])
	switch {
	case !p.isProse():
	case len(p.ors) > 0:
		p.hasOr = true
		p.doubt(true, "A space is OR, so a line needs only one of these words. Join them with + for all of them, or put them in quotes for the phrase.", p.withOrsAs(p.ors, "+"))
	case negativeNumber.MatchString(typed):
		p.doubt(true, "A minus before a number leaves nothing out, unless the number is in quotes.", p.replaced(start, p.at, "-"+Phrase(typed[1:])))
	case keywords.size() == 1 && only.pattern == nil && typed == only.text && !strings.ContainsFunc(typed, func(r rune) bool { return !words.Joins(r) }):
		p.doubt(false, "A keyword matches whole words of the body. Stars find it inside a longer word, and key=value looks in an attribute.", p.replaced(start, p.at, "*"+typed+"*"))
	}
}

// suspectValues notes blanks in the value that has just been read.
func (p *parser) suspectValues(h head) {
	switch {
	case !p.isProse() || len(p.ors) == 0 || h.field.kind == severityField:
	case !p.ors[0].quoted:
		p.doubt(true, fmt.Sprintf("A space is OR, so each word after it is another value of %s. A comma ends the condition.", h.field.name), p.withOrsAs(p.ors[:1], ", "))
	case h.field.kind == attribute && !strings.ContainsAny(string(p.text[h.operatorAt:p.at]), "0123456789"):
		p.doubt(true, "In the value of an attribute a space is OR, even in quotes. A backslash before it keeps the words in a row.", p.withOrsAs(p.ors, `\ `))
	}
}

func (p *parser) suspectLevel(typed term) {
	if typed.pattern == nil && typed.text != "" {
		p.doubt(false, fmt.Sprintf("No line was found with the level %q. %s", typed.text, levelsHint), "")
	}
}

var spanID = regexp.MustCompile(`^[[:xdigit:]]{16}$`)

// suspectSpanID notes an id that was taken for a trace's. The index does not hold spans' ids.
func (p *parser) suspectSpanID() {
	if id := strings.TrimSpace(string(p.text)); p.isProse() && spanID.MatchString(id) {
		p.doubt(false, "This may be the id of a span.", "span_id="+id)
	}
}

// pasted finds what lines have and queries seldom do.
var pasted = regexp.MustCompile(`[][(){}|]|: |\d:\d\d:\d`)

// suspectPaste notes a query that reads like a piece of a line. This doubt goes before the others.
func (p *parser) suspectPaste(conditions int) {
	if query := string(p.text); p.isProse() && (p.hasOr || conditions > 1) && pasted.MatchString(query) && !strings.Contains(query, "~") {
		hint := Hint{"Spaces, commas and = have a meaning in a query. Put a piece of a line in quotes to find it as it stands.", Phrase(query)}
		p.suspects = slices.Insert(p.suspects, 0, suspect{evenIfFound: p.hasOr, hint: hint})
	}
}

// inBody gives the hint for a condition between start and stop whose key no line has. Its words may be the body's.
func (p *parser) inBody(h head, start, stop int, unknown string) Hint {
	switch {
	case h.operator == "=":
		return Hint{unknown + " In quotes, key=value is looked for in the body.", p.replaced(start, stop, Phrase(string(p.text[start:stop])))}
	case p.charAt(h.operatorAt-1) == ' ' && !strings.ContainsAny(h.operator, "<>"):
		return Hint{unknown + " A comma ends a keyword.", p.replaced(h.operatorAt-1, h.operatorAt, ", body")}
	default:
		return Hint{Message: unknown}
	}
}
