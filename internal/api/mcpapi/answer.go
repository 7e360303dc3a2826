package mcpapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// An answer takes about 5,000 of a model's tokens at most.
const (
	maxAnswerBytes = 16 << 10
	maxText        = 300
	maxLongText    = 1500
	// maxFieldBytes bounds a list or a map within a row.
	maxFieldBytes = 4 << 10
)

// object keeps the order of its fields, so that what names a row comes first.
type object []field

type field struct {
	name  string
	value any
}

// with leaves out what says nothing. A zero says something.
func (o object) with(name string, value any) object {
	switch value := value.(type) {
	case nil:
		return o
	case string:
		if value == "" {
			return o
		}
	case bool:
		if !value {
			return o
		}
	case []any:
		if len(value) == 0 {
			return o
		}
	case object:
		if len(value) == 0 {
			return o
		}
	}
	return append(o, field{name, value})
}

func (o object) get(name string) any {
	for _, f := range o {
		if f.name == name {
			return f.value
		}
	}
	return nil
}

// MarshalJSON implements json.Marshaler.
func (o object) MarshalJSON() ([]byte, error) {
	fields := make([]string, len(o))
	for i, f := range o {
		fields[i] = encode(f.name) + ":" + encode(f.value)
	}
	return []byte("{" + strings.Join(fields, ",") + "}"), nil
}

// encode leaves the & of a link as it is.
func encode(value any) string {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // it was decoded from JSON
	return strings.TrimSuffix(text.String(), "\n")
}

// pick keeps the named fields of a decoded object, shortened. "a(b,c)" keeps b and c of a, or of each of its items,
// and "a+" lets a's texts be long. Nanoseconds become milliseconds.
func pick(from any, names string) (picked object) {
	source, _ := from.(map[string]any)
	for name := range strings.FieldsSeq(names) {
		name, inner, isNested := strings.Cut(strings.TrimSuffix(name, ")"), "(")
		name, isLong := strings.CutSuffix(name, "+")
		value := source[name]
		switch number, _ := value.(json.Number); {
		case isNested:
			value = pickWithin(value, strings.ReplaceAll(inner, ",", " "))
		case isLong:
			value = shorten(value, maxLongText)
		case strings.HasSuffix(name, "_ns"):
			nanoseconds, _ := number.Int64()
			name, value = strings.TrimSuffix(name, "_ns")+"_ms", milliseconds(time.Duration(nanoseconds))
		default:
			value = shorten(value, maxText)
		}
		picked = picked.with(name, value)
	}
	return picked
}

func pickWithin(value any, names string) any {
	if items, isList := value.([]any); isList {
		return firstItems(items, func(item any) any { return pick(item, names) })
	}
	return pick(value, names)
}

func milliseconds(length time.Duration) float64 { return float64(length.Microseconds()) / 1000 }

func shorten(value any, textBytes int) any {
	switch value := value.(type) {
	case string:
		return clip(value, textBytes)
	case []any:
		return firstItems(value, func(item any) any { return shorten(item, textBytes) })
	case map[string]any:
		kept, size := object{}, 0
		for i, key := range slices.Sorted(maps.Keys(value)) {
			next := field{clip(key, maxText), shorten(value[key], textBytes)}
			if size += len(encode(object{next})); size > maxFieldBytes && i > 0 {
				return append(kept, field{"…", leftOut(len(value) - i)})
			}
			kept = append(kept, next)
		}
		return kept
	}
	return value
}

func firstItems(items []any, shorten func(any) any) (kept []any) {
	size := 0
	for i, item := range items {
		item = shorten(item)
		if size += len(encode(item)); size > maxFieldBytes && i > 0 {
			return append(kept, leftOut(len(items)-i))
		}
		kept = append(kept, item)
	}
	return kept
}

func leftOut(count int) string { return fmt.Sprintf("… %d more", count) }

func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}

// answer is a JSON object. If it has a list, that comes last, with a row on each line.
type answer struct {
	head object
	list string
	rows []object
}

func (a answer) text() string {
	if a.list == "" {
		for i := len(a.head) - 1; i > 0 && len(encode(a.head)) > maxAnswerBytes; i-- {
			a.head[i].value = "… it did not fit: see the link"
		}
		return encode(a.head)
	}
	var lines []string
	size := len(encode(a.head))
	for i, row := range a.rows {
		line := "\n" + encode(row)
		if size += len(line) + 1; size > maxAnswerBytes && i > 0 {
			a.head = a.head.with("left_out", fmt.Sprintf("%d further rows did not fit: narrow the question", len(a.rows)-i))
			break
		}
		lines = append(lines, line)
	}
	return strings.TrimSuffix(encode(a.head), "}") + "," + encode(a.list) + ":[" + strings.Join(lines, ",") + "]}"
}
