package graphqlapi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	graphql "github.com/graph-gophers/graphql-go"
)

type id = graphql.ID

// text is a string, an id or an enum as an argument. Null is "", since clients send either for "no filter".
type text string

func (text) ImplementsGraphQLType(string) bool { return true }
func (text) Nullable()                         {}

func (t *text) UnmarshalGraphQL(input any) error {
	if input != nil {
		*t = text(fmt.Sprint(input))
	}
	return nil
}

// long is the protocol's Long, and as an argument also an Int. Null is 0.
type long int64

func (long) ImplementsGraphQLType(name string) bool { return name == "Long" || name == "Int" }
func (long) Nullable()                              {}

func (l *long) UnmarshalGraphQL(input any) error {
	digits := fmt.Sprint(cmp.Or[any](input, 0))
	if number, isFloat := input.(float64); isFloat {
		digits = strconv.FormatFloat(number, 'f', -1, 64)
	}
	number, err := strconv.ParseInt(digits, 10, 64)
	if *l = long(number); err != nil {
		return fmt.Errorf("%.40q is not a whole number of 64 bits", digits)
	}
	return nil
}

func millisOf(at time.Time) long { return long(at.UnixMilli()) }

func unlessEmpty[T ~string](value T) *T {
	if value == "" {
		return nil
	}
	return &value
}

// listOf gives a list that may be null in the schema, and is not.
func listOf[T any](items []T) *[]T { return &items }

func convert[From, To any](items []From, change func(From) To) []To {
	changed := make([]To, len(items))
	for i, item := range items {
		changed[i] = change(item)
	}
	return changed
}

// given drops the "" that swctl sends for an empty list.
func given(items *[]text) (texts []string) {
	for _, item := range *cmp.Or(items, &[]text{}) {
		if item != "" {
			texts = append(texts, string(item))
		}
	}
	return texts
}

type keyValue struct {
	Key   string
	Value *string
}

// tag is a keyValue that a query asks for.
type tag struct{ Key, Value text }

func pairsOf(values map[string]string) []keyValue {
	return convert(slices.Sorted(maps.Keys(values)), func(key string) keyValue { return keyValue{key, new(values[key])} })
}

// textsOf reads the attributes that a store gives as a JSON object.
func textsOf(object json.RawMessage) map[string]string {
	var encoded map[string]json.RawMessage
	_ = json.Unmarshal(object, &encoded) // the store wrote it
	texts := make(map[string]string, len(encoded))
	for key, value := range encoded {
		plain := string(value)
		_ = json.Unmarshal(value, &plain) // any other value stays JSON
		texts[key] = plain
	}
	return texts
}

// maxSuggestions bounds the values that are offered for a tag.
const maxSuggestions = 100

func keysAmong(pairs []keyValue) *[]string {
	return listOf(slices.Compact(slices.Sorted(slices.Values(convert(pairs, func(pair keyValue) string { return pair.Key })))))
}

func valuesAmong(pairs []keyValue, key text) *[]string {
	values := map[string]bool{}
	for _, pair := range pairs {
		if pair.Key == string(key) && len(values) < maxSuggestions {
			values[*pair.Value] = true
		}
	}
	return listOf(slices.Sorted(maps.Keys(values)))
}
