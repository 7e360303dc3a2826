package model

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// maxSafeInteger is the largest integer that JavaScript holds exactly.
const maxSafeInteger = 1 << 53

// JSONInt gives a number, or its digits as a string where JavaScript would round it.
func JSONInt(n int64) any {
	if n > maxSafeInteger || n < -maxSafeInteger {
		return strconv.FormatInt(n, 10)
	}
	return n
}

// JSONFloat gives a number, or "NaN", "Infinity" or "-Infinity".
func JSONFloat(f float64) any {
	switch {
	case math.IsNaN(f):
		return "NaN"
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	}
	return f
}

// JSONAttributes gives a map that encoding/json can always write. Of a repeated key the first value is kept. Bytes are base64.
func JSONAttributes(attributes pcommon.Map) map[string]any {
	result := make(map[string]any, attributes.Len())
	for key, value := range attributes.All() {
		if _, repeated := result[key]; !repeated {
			result[key] = jsonValue(value)
		}
	}
	return result
}

func jsonValue(value pcommon.Value) any {
	switch value.Type() {
	case pcommon.ValueTypeInt:
		return JSONInt(value.Int())
	case pcommon.ValueTypeDouble:
		return JSONFloat(value.Double())
	case pcommon.ValueTypeBytes:
		return base64.StdEncoding.EncodeToString(value.Bytes().AsRaw())
	case pcommon.ValueTypeMap:
		return JSONAttributes(value.Map())
	case pcommon.ValueTypeSlice:
		list := make([]any, value.Slice().Len())
		for i, item := range value.Slice().All() {
			list[i] = jsonValue(item)
		}
		return list
	default:
		return value.AsRaw()
	}
}

// ValueOfJSON reads JSON into a value. A number is an integer if it is written as one and fits, and else a double.
func ValueOfJSON(text string, into pcommon.Value) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var decoded any
	if err := decoder.Decode(&decoded); err != nil {
		return err
	}
	setJSON(into, decoded)
	return nil
}

func setJSON(into pcommon.Value, decoded any) {
	switch decoded := decoded.(type) {
	case string:
		into.SetStr(decoded)
	case bool:
		into.SetBool(decoded)
	case json.Number:
		if n, err := decoded.Int64(); err == nil {
			into.SetInt(n)
		} else {
			f, _ := decoded.Float64() // out of range, it is infinite
			into.SetDouble(f)
		}
	case []any:
		list := into.SetEmptySlice()
		for _, item := range decoded {
			setJSON(list.AppendEmpty(), item)
		}
	case map[string]any:
		object := into.SetEmptyMap()
		for _, key := range slices.Sorted(maps.Keys(decoded)) {
			setJSON(object.PutEmpty(key), decoded[key])
		}
	}
}
