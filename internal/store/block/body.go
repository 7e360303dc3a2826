package block

import (
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model/words"
)

// A body is stored as a template and its variables. A variable is a run of letters, digits, - and _ that has
// a digit. The template is the rest, with %s for each variable and %% for %, as SQL's format() takes it.
// So no word is cut, and the words of a block are those of its distinct templates and variables.
//
// A row's body is a JSON string with one character for its template and one for each variable, by these codes.
// They begin past the last character that JSON escapes.
const (
	codeTraceID = ']' + iota // the row's own, in hex
	codeSpanID
	// codeNumber begins the texts 0 to 9, 00 to 99 and 000 to 999, which times of day are made of.
	codeNumber
	numberCodes = 10 + 100 + 1000
	// codeLine plus its number stands for a dictionary line.
	codeLine = codeNumber + numberCodes - 1
)

// Together these keep codes below the surrogates, which UTF-8 cannot hold.
const (
	// maxVariables is for one body. Further ones stay in its template.
	maxVariables = 4000
	// maxBodyLines ends a block early.
	maxBodyLines = 48_000
)

var numberTexts = func() (texts [numberCodes]string) {
	next := 0
	for _, count := range []int{10, 100, 1000} {
		for n := range count {
			texts[next] = strconv.Itoa(count + n)[1:]
			next++
		}
	}
	return texts
}()

// The classes of bytes. A run's classes are added up by OR.
const (
	inRun = 1 << iota
	isDigit
	isOther // than a digit
	isWide  // beyond ASCII
)

var byteClasses = func() (classes [256]uint8) {
	for c := range rune(len(classes)) {
		switch {
		case c >= utf8.RuneSelf:
			classes[c] = isWide
		case '0' <= c && c <= '9':
			classes[c] = inRun | isDigit
		case words.Joins(c) || c == '-' || c == '_':
			classes[c] = inRun | isOther
		}
	}
	return classes
}()

// bodyEncoder gathers the codes of a block's bodies.
type bodyEncoder struct {
	codes, template, variables []byte
	// indexed marks the numbers whose terms the block has.
	indexed [numberCodes]bool
}

func (b *bodyEncoder) reset() {
	b.codes = b.codes[:0]
	clear(b.indexed[:])
}

// add gives where the body's codes begin and end.
func (b *bodyEncoder) add(d *dictionary, body string, trace pcommon.TraceID, span pcommon.SpanID) [2]int32 {
	b.template, b.variables = b.template[:0], b.variables[:0]
	copied, hasPercent := 0, strings.Contains(body, "%")
	constant := func(text string) {
		if hasPercent {
			text = strings.ReplaceAll(text, "%", "%%")
		}
		b.template = append(b.template, text...)
	}
	for range maxVariables {
		start, end, classes := nextVariable(body, copied)
		if start == end {
			break
		}
		constant(body[copied:start])
		b.template = append(b.template, '%', 's')
		b.variables = utf8.AppendRune(b.variables, b.code(d, body[start:end], classes, trace, span))
		copied = end
	}
	constant(body[copied:])
	line, known := d.strings[string(b.template)]
	if !known {
		line = d.string(string(b.template))
	}
	start := len(b.codes)
	b.codes = append(utf8.AppendRune(b.codes, codeLine+rune(line)), b.variables...)
	return [2]int32{int32(start), int32(len(b.codes))}
}

// nextVariable gives an empty range when none is left.
func nextVariable(body string, at int) (start, end int, classes uint8) {
	for start = at; at < len(body); {
		class, size := byteClasses[body[at]], 1
		if class&inRun != 0 {
			classes |= class
			at++
			continue
		}
		if class == isWide {
			var r rune
			if r, size = utf8.DecodeRuneInString(body[at:]); words.Joins(r) {
				classes |= isOther
				at += size
				continue
			}
		}
		if classes&isDigit != 0 {
			return start, at, classes
		}
		at += size
		start, classes = at, 0
	}
	if classes&isDigit == 0 {
		start = at
	}
	return start, at, classes
}

func (b *bodyEncoder) code(d *dictionary, variable string, classes uint8, trace pcommon.TraceID, span pcommon.SpanID) rune {
	var id [2 * traceIDSize]byte
	switch {
	case classes&isOther == 0 && len(variable) <= 3:
		// Counting digits from 1 numbers the texts of each length after all shorter ones.
		n := 0
		for i := range len(variable) {
			n = 10*n + int(variable[i]-'0') + 1
		}
		if n--; !b.indexed[n] {
			b.indexed[n] = true
			d.terms.add(WordTerm(variable))
		}
		return codeNumber + rune(n)
	case len(variable) == 2*traceIDSize && variable == string(hex.AppendEncode(id[:0], trace[:])):
		d.terms.add(WordTerm(variable))
		return codeTraceID
	case len(variable) == 2*spanIDSize && variable == string(hex.AppendEncode(id[:0], span[:])):
		d.terms.add(WordTerm(variable))
		return codeSpanID
	}
	return codeLine + rune(d.string(variable))
}

// splitTemplate gives the constant texts, one more than there are variables.
func splitTemplate(template string) []string {
	if !strings.Contains(template, "%%") {
		return strings.Split(template, "%s")
	}
	var constants []string
	var constant []byte
	for i := 0; i < len(template); i++ {
		if template[i] == '%' && i+1 < len(template) {
			if i++; template[i] == 's' {
				constants, constant = append(constants, string(constant)), constant[:0]
				continue
			}
		}
		constant = append(constant, template[i])
	}
	return append(constants, string(constant))
}
