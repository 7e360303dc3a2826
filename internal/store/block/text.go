package block

import (
	"encoding/base64"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// The dictionary is JSON plus four markers for what JSON or jsonb cannot say. They are control
// characters, which JSON always escapes, so SQL can remove them without parsing anything.
// A double always has a point or an exponent, and an integer never does.
const (
	markBytes   = '\x01' // before a string: it is base64 of bytes
	markDouble  = '\x02' // before a string: it is a double. It also follows a ".0" that only says so
	markDeep    = '\x03' // before a string: it is the JSON of what lies deeper than maxJSONDepth
	markRawByte = '\x04' // in a string, before two hex digits: NUL, or a byte that is not UTF-8
)

const hexDigits = "0123456789abcdef"

func appendString(out []byte, s string) []byte {
	out = append(out, '"')
	plain := 0
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c >= ' ' && c < utf8.RuneSelf && c != '"' && c != '\\' {
			continue
		}
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRuneInString(s[i:]); size > 1 {
				i += size - 1
				continue
			}
		}
		out = append(out, s[plain:i]...)
		plain = i + 1
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c == '\n':
			out = append(out, '\\', 'n')
		case c == '\t':
			out = append(out, '\\', 't')
		case c == 0 || c >= utf8.RuneSelf:
			out = append(out, markRawByte, hexDigits[c>>4], hexDigits[c&15])
		default:
			out = append(out, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		}
	}
	return append(append(out, s[plain:]...), '"')
}

// maxJSONDepth is far below where jsonb gives up, which would hide the whole block from SQL.
const maxJSONDepth = 200

func appendValue(out []byte, value pcommon.Value) []byte { return appendNested(out, value, 0) }

func appendNested(out []byte, value pcommon.Value, depth int) []byte {
	if depth == maxJSONDepth {
		return appendString(append(out, markDeep), string(appendNested(nil, value, depth+1)))
	}
	switch value.Type() {
	case pcommon.ValueTypeStr:
		return appendString(out, value.Str())
	case pcommon.ValueTypeInt:
		return strconv.AppendInt(out, value.Int(), 10)
	case pcommon.ValueTypeBool:
		return strconv.AppendBool(out, value.Bool())
	case pcommon.ValueTypeDouble:
		return appendDouble(out, value.Double())
	case pcommon.ValueTypeBytes:
		out = base64.StdEncoding.AppendEncode(append(out, markBytes, '"'), value.Bytes().AsRaw())
		return append(out, '"')
	case pcommon.ValueTypeMap:
		return appendMap(out, value.Map(), depth+1)
	case pcommon.ValueTypeSlice:
		out = append(out, '[')
		for _, item := range value.Slice().All() {
			out = append(appendNested(out, item, depth+1), ',')
		}
		return closeList(out, ']')
	default:
		return append(out, "null"...)
	}
}

func appendDouble(out []byte, f float64) []byte {
	switch {
	case math.IsNaN(f):
		return appendString(append(out, markDouble), "NaN")
	case math.IsInf(f, 1):
		return appendString(append(out, markDouble), "Infinity")
	case math.IsInf(f, -1):
		return appendString(append(out, markDouble), "-Infinity")
	}
	start := len(out)
	out = strconv.AppendFloat(out, f, 'g', -1, 64)
	if !strings.ContainsAny(string(out[start:]), ".e") {
		out = append(out, '.', '0', markDouble)
	}
	return out
}

func appendMap(out []byte, attributes pcommon.Map, depth int) []byte {
	out = append(out, '{')
	for key, value := range attributes.All() {
		out = append(appendNested(append(appendString(out, key), ':'), value, depth), ',')
	}
	return closeList(out, '}')
}

// The item functions append one item of a list with its comma; closeList takes the last comma back.

func stringItem(out []byte, s string) []byte   { return append(appendString(out, s), ',') }
func mapItem(out []byte, m pcommon.Map) []byte { return append(appendMap(out, m, 0), ',') }
func endListItem(out []byte) []byte            { return append(closeList(out, ']'), ',') }
func intItems(out []byte, items ...int64) []byte {
	for _, item := range items {
		out = append(strconv.AppendInt(out, item, 10), ',')
	}
	return out
}

func closeList(out []byte, bracket byte) []byte {
	if out[len(out)-1] == ',' {
		out = out[:len(out)-1]
	}
	return append(out, bracket)
}
