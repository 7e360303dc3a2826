package mcpapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/units"
)

const (
	defaultRows      = 10
	maxRows          = 50
	maxArgumentBytes = 8 << 10
)

type kind uint8

const (
	text kind = iota
	moment
	flag
	rowCount
)

// parameter has the name of the route's own.
type parameter struct {
	name, about string
	kind        kind
	choices     []string
	required    bool
}

type tool struct {
	name, about string
	parameters  []parameter
	run         func(*call) (answer, error)
}

func (t tool) description() *mcp.Tool {
	properties, required := map[string]any{}, []string{}
	for _, p := range t.parameters {
		property := map[string]any{"type": "string", "description": p.about}
		switch {
		case p.kind == flag:
			property["type"] = "boolean"
		case p.kind == rowCount:
			maps.Copy(property, map[string]any{"type": "integer", "minimum": 1, "maximum": maxRows, "default": defaultRows})
		case p.choices != nil:
			property["enum"] = p.choices
		}
		if properties[p.name] = property; p.required {
			required = append(required, p.name)
		}
	}
	return &mcp.Tool{
		Name: t.name, Description: t.about, Annotations: &mcp.ToolAnnotations{ReadOnlyHint: true, IdempotentHint: true, OpenWorldHint: new(false)},
		InputSchema: map[string]any{"type": "object", "properties": properties, "required": required, "additionalProperties": false},
	}
}

// read turns arguments into a route's query. It takes what a model plainly meant, such as "5" for 5, and leaves the rest to the route.
func (t tool) read(arguments []byte, now time.Time) (url.Values, error) {
	var given map[string]any
	decoder := json.NewDecoder(bytes.NewReader(arguments))
	if decoder.UseNumber(); len(arguments) > 0 && decoder.Decode(&given) != nil {
		return nil, api.BadRequest("the arguments must be an object")
	}
	var names []string
	for _, p := range t.parameters {
		names = append(names, p.name)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return nil, api.BadRequest("%s has no parameter %.80q: it takes %s", t.name, name, strings.Join(names, ", "))
		}
	}
	query := url.Values{}
	for _, p := range t.parameters {
		value, err := p.read(strings.TrimSpace(asText(given[p.name])), now)
		if err != nil {
			return nil, err
		}
		if value != "" {
			query.Set(p.name, value)
		}
	}
	return query, nil
}

func asText(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case []any:
		texts := make([]string, len(value))
		for i, item := range value {
			texts[i] = asText(item)
		}
		return strings.Join(texts, ",")
	}
	return fmt.Sprint(value)
}

func (p parameter) read(value string, now time.Time) (string, error) {
	switch {
	case value == "" && p.required:
		return "", api.BadRequest("%s is missing. %s", p.name, p.about)
	case len(value) > maxArgumentBytes:
		return "", api.BadRequest("%s is longer than %d bytes", p.name, maxArgumentBytes)
	case p.kind == rowCount:
		rows, err := strconv.Atoi(cmp.Or(value, strconv.Itoa(defaultRows)))
		if err != nil || rows < 1 {
			return "", api.BadRequest("%s: %.80q is not a number from 1 to %d", p.name, value, maxRows)
		}
		return strconv.Itoa(min(rows, maxRows)), nil
	case p.kind == moment && value != "":
		return p.readMoment(value, now)
	}
	return value, nil
}

// readMoment also takes a length of time ago, since a model seldom knows what time it is.
func (p parameter) readMoment(value string, now time.Time) (string, error) {
	if _, err := time.Parse(time.RFC3339Nano, value); err == nil {
		return value, nil
	}
	var ago units.Period
	length := strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(value, "now"), "-"), " ago")
	if value != "now" && (length == "" || ago.UnmarshalText([]byte(length)) != nil) {
		return "", api.BadRequest("%s: %.80q is neither a time ago, such as 15m, 2h or 7d, nor an RFC 3339 time: it is now %s", p.name, value, timeText(now))
	}
	return timeText(now.Add(-time.Duration(ago))), nil
}

func timeText(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.999Z") }
