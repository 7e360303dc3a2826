package spantest

import (
	"encoding/base64"
	"math"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// TextInSQL is text as the views show it: U+FFFD for each byte that PostgreSQL refuses.
func TextInSQL(text string) string { return strings.ReplaceAll(string([]rune(text)), "\x00", "\uFFFD") }

func valueInSQL(value pcommon.Value) any {
	switch value.Type() {
	case pcommon.ValueTypeStr:
		return TextInSQL(value.Str())
	case pcommon.ValueTypeBytes:
		return base64.StdEncoding.EncodeToString(value.Bytes().AsRaw())
	case pcommon.ValueTypeDouble:
		if value.Double() == 0 {
			return math.Abs(value.Double())
		}
		return model.JSONFloat(value.Double())
	case pcommon.ValueTypeMap:
		return MapInSQL(value.Map())
	case pcommon.ValueTypeSlice:
		list := []any{}
		for _, item := range value.Slice().All() {
			list = append(list, valueInSQL(item))
		}
		return list
	default:
		return value.AsRaw()
	}
}

// MapInSQL is attributes as the views show them.
func MapInSQL(attributes pcommon.Map) map[string]any {
	result := map[string]any{}
	for key, value := range attributes.All() {
		result[TextInSQL(key)] = valueInSQL(value)
	}
	return result
}
