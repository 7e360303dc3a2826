package store

import (
	"encoding/json"
	"fmt"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// maxNesting keeps attributes well within what PostgreSQL's and JavaScript's JSON parsers take.
const maxNesting = 64

// withoutNUL mends encoded JSON for jsonb, stepping over escaped backslashes.
var withoutNUL = strings.NewReplacer(`\\`, `\\`, `\u0000`, `\ufffd`)

// JSONObject writes attributes, in the API's form, as text that jsonb accepts.
func JSONObject(attributes pcommon.Map, omit ...string) string {
	object := model.JSONAttributes(attributes)
	if len(object) == 0 {
		return "{}"
	}
	for _, name := range omit {
		delete(object, name)
	}
	// The values of model.JSONAttributes can always be written.
	text, _ := json.Marshal(flattenBelow(object, maxNesting))
	return withoutNUL.Replace(string(text))
}

// flattenBelow turns whatever is nested more than depth deep into text.
func flattenBelow(value any, depth int) any {
	switch nested := value.(type) {
	case map[string]any:
		if depth == 0 {
			return fmt.Sprint(nested)
		}
		for name, item := range nested {
			nested[name] = flattenBelow(item, depth-1)
		}
	case []any:
		if depth == 0 {
			return fmt.Sprint(nested)
		}
		for i, item := range nested {
			nested[i] = flattenBelow(item, depth-1)
		}
	}
	return value
}
