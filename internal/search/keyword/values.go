package keyword

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spoor-apm/spoor/internal/model"
)

// Field is something that spans are grouped by: a built-in field, or else an attribute's key.
type Field struct{ field }

// FieldNamed takes a name in quotes for a key, as a query does.
func FieldNamed(name string) Field {
	if key, quoted := strings.CutPrefix(name, `"`); quoted {
		return Key(strings.TrimSuffix(key, `"`))
	}
	return Field{spans.fieldNamed(name)}
}

// Key is the field of an attribute, even if a built-in one has its name.
func Key(key string) Field { return Field{spans.attributeField(key)} }

// Name is what FieldNamed takes.
func (f Field) Name() string {
	if f.kind == attribute && spans.fieldNamed(f.name).kind != attribute {
		return `"` + f.name + `"`
	}
	return f.name
}

// HasValues is false for the duration, which has ranges.
func (f Field) HasValues() bool { return f.kind != durationField }

// Read gives "" where the span lacks the field. Of several events that have it, the first counts.
func (f Field) Read(span model.View) string {
	if f.kind == errorField {
		return strconv.FormatBool(span.Failed())
	}
	value := f.read(span)
	if value == "" && f.inEvents {
		if values := span.EventValues(f.name); len(values) > 0 {
			return values[0]
		}
	}
	return value
}

// Equals gives the condition that holds where Read gives value, or "" if no query could be so long.
func (f Field) Equals(value string) string {
	name := f.name
	if bare := (scanner{text: []rune(name)}); f.kind == attribute && (bare.key() != name || f.Name() != name || spans.meansState(name)) {
		name = quote(name)
	}
	condition := name + "==" + quote(value)
	switch {
	case f.kind == errorField:
		return name + "=" + value
	case utf8.RuneCountInString(condition) > MaxLength:
		return ""
	}
	return condition
}

func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		if narrowed := narrow(r); narrowed == '"' || narrowed == '\\' {
			quoted.WriteByte('\\')
		}
		quoted.WriteRune(r)
	}
	return `"` + quoted.String() + `"`
}
