package aggregate

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

const (
	maxCountedKeys = 1000
	// A key's values are counted exactly up to maxValues. Then the rarer half is forgotten, and only common ones are right.
	maxValues = 4000
	// maxCountedBytes leaves out prompts and stack traces.
	maxCountedBytes = 500
	valueBytes      = 120
)

// builtIn are the fields that are counted beside the keys, in the order of their use to a reader.
var builtIn = func() (fields []keyword.Field) {
	for _, name := range []string{"service", "endpoint", "state", "error", "instance", "statement"} {
		fields = append(fields, keyword.FieldNamed(name))
	}
	return fields
}()

// isCountedKey leaves out what the built-in fields say, a span's number in its trace, and Spoor's own notes.
func isCountedKey(key string) bool {
	switch key {
	case model.AttrService, model.AttrInstance, model.AttrSkyWalkingSpanID, model.AttrUAVSpanID, model.AttrUAVParentID:
		return false
	}
	return !strings.HasPrefix(key, "spoor.") || key == model.AttrProtocol
}

// valueCounts counts the values of every field and key of some spans.
type valueCounts struct {
	// only, if set, has the only values to count. Keys are counted all the same.
	only *valueCounts
	// fields are those of builtIn that are counted.
	fields []keyword.Field

	mutex sync.Mutex
	total count
	// keys are by keyword.Field.Name.
	keys map[string]*keyCounts
	// names has the name of each attribute's key.
	names       map[string]*keyCounts
	bytes, most int
}

// count has both the spans that were read and those that they stand for.
type count struct {
	read   int
	weight float64
}

func (c *count) add(spans int, weight float32) {
	c.read, c.weight = c.read+spans, c.weight+float64(spans)*float64(weight)
}

type keyCounts struct {
	field keyword.Field
	// rank is the place in builtIn, or else after it.
	rank int
	count
	values       map[string]*valueCount
	hasForgotten bool
}

type valueCount struct {
	value string
	count
	trace pcommon.TraceID
	// isShared is set once the value has been seen in a second trace.
	isShared bool
}

func (e *Engine) countValues(ctx context.Context, query search.Query, most int64, only *valueCounts) (counts *valueCounts, share float64, err error) {
	read, err := e.Spans.Scan(ctx, query, search.Sampling{Most: most}, func() func(*search.Batch) error {
		counts = &valueCounts{only: only, fields: builtIn, keys: map[string]*keyCounts{}, names: map[string]*keyCounts{}}
		if !query.AllSpans { // requests have no statements
			counts.fields = builtIn[:len(builtIn)-1]
		}
		for rank, field := range counts.fields {
			counts.keys[field.Name()] = &keyCounts{field: field, rank: rank, values: map[string]*valueCount{}}
		}
		return func(batch *search.Batch) error { return counts.add(ctx, batch) }
	})
	return counts, read.Share, err
}

// sighting is a value in one batch. Its key is an attribute's, unless it has a field.
type sighting struct {
	field      int
	key, value string
	search.Spans
}

const noField = -1

// sight reads a batch, and so needs no lock. A sighting without a value counts for its key alone.
func (c *valueCounts) sight(batch *search.Batch) (sightings []sighting) {
	for i, field := range c.fields {
		if c.only == nil || len(c.only.keys[field.Name()].values) > 0 {
			sightings = appendSightings(sightings, batch, field, sighting{field: i})
		}
	}
	var shared []sighting
	for resource, spans := range classesOf(batch, search.Span.Resource) {
		for key, value := range resource.Attributes().All() {
			if text := value.AsString(); text != "" {
				shared = append(shared, sighting{noField, key, text, spans})
			}
		}
	}
	// A span's own attribute hides its resource's, so a key that both have is read span by span.
	var mixed []string
	wanted := func(key string, spans int) bool {
		switch {
		case slices.Contains(mixed, key):
		case slices.ContainsFunc(shared, func(s sighting) bool { return s.key == key }):
			mixed = append(mixed, key)
		case c.only != nil && (c.only.names[key] == nil || len(c.only.names[key].values) == 0):
			sightings = append(sightings, sighting{noField, key, "", search.Spans{Count: spans}})
		default:
			return isCountedKey(key)
		}
		return false
	}
	batch.CountValues(wanted, func(key, value string, spans search.Spans) {
		if value != "" {
			sightings = append(sightings, sighting{noField, key, value, spans})
		}
	})
	for _, key := range mixed {
		sightings = appendSightings(sightings, batch, keyword.Key(key), sighting{field: noField, key: key})
	}
	return append(sightings, slices.DeleteFunc(shared, func(s sighting) bool { return slices.Contains(mixed, s.key) })...)
}

// appendSightings adds one like of for each value of a field.
func appendSightings(sightings []sighting, batch *search.Batch, field keyword.Field, of sighting) []sighting {
	for of.value, of.Spans = range classesOf(batch, func(span search.Span) string { return field.Read(span) }) {
		if of.value != "" {
			sightings = append(sightings, of)
		}
	}
	return sightings
}

// classesOf yields what read gives for a batch's spans. A value may come more than once.
func classesOf[T any](batch *search.Batch, read func(search.Span) T) func(yield func(T, search.Spans) bool) {
	var values []T
	classes := batch.Classify(func(span search.Span) { values = append(values, read(span)) })
	spans := make([]search.Spans, len(values))
	for i, class := range classes {
		if spans[class].Count == 0 {
			spans[class].First = i
		}
		spans[class].Count, spans[class].Last = spans[class].Count+1, i
	}
	return func(yield func(T, search.Spans) bool) {
		for i := 0; i < len(values) && yield(values[i], spans[i]); i++ {
		}
	}
}

func (c *valueCounts) add(ctx context.Context, batch *search.Batch) error {
	sightings, weight := c.sight(batch), batch.Weights[0]
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.total.add(len(batch.Starts), weight)
	var key, only *keyCounts
	for i, s := range sightings {
		if i == 0 || s.field != sightings[i-1].field || s.key != sightings[i-1].key {
			if key = c.keyOf(s); key != nil && c.only != nil {
				only = c.only.keys[key.field.Name()]
			}
		}
		if key == nil {
			continue
		}
		if key.add(s.Count, weight); s.value == "" || len(s.value) > maxCountedBytes || c.only != nil && (only == nil || only.values[s.value] == nil) {
			continue
		}
		value := key.values[s.value]
		if value == nil {
			value = c.newValue(key, s.value, batch.Span(s.First).TraceID())
		}
		value.add(s.Count, weight)
		value.isShared = value.isShared || value.read > 1 && (batch.Span(s.First).TraceID() != value.trace || batch.Span(s.Last).TraceID() != value.trace)
	}
	more := max(c.bytes-c.most, 0)
	c.most += more
	return budget.Take(ctx, more)
}

// keyOf gives nil for a key that is not counted.
func (c *valueCounts) keyOf(s sighting) *keyCounts {
	if s.field != noField {
		return c.keys[c.fields[s.field].Name()]
	}
	if c.names[s.key] == nil && len(c.names) < maxCountedKeys && len(s.key) <= maxCountedBytes && isCountedKey(s.key) {
		name := strings.Clone(s.key)
		key := &keyCounts{field: keyword.Key(name), rank: len(builtIn), values: map[string]*valueCount{}}
		c.names[name], c.keys[key.field.Name()] = key, key
	}
	return c.names[s.key]
}

func (c *valueCounts) newValue(key *keyCounts, text string, trace pcommon.TraceID) *valueCount {
	if len(key.values) >= maxValues {
		c.forgetRarer(key)
	}
	value := &valueCount{value: strings.Clone(text), trace: trace}
	key.values[value.value], c.bytes = value, c.bytes+valueBytes+len(text)
	return value
}

// forgetRarer drops at least half of a key's values. It does not sort, since for an id it runs all the time.
func (c *valueCounts) forgetRarer(key *keyCounts) {
	for least := 2; len(key.values) > maxValues/2; least *= 2 {
		for text, value := range key.values {
			if value.read < least {
				delete(key.values, text)
				c.bytes -= valueBytes + len(text)
			}
		}
	}
	key.hasForgotten = true
}

// commonest lists a key's values.
func (k *keyCounts) commonest() []*valueCount {
	return slices.SortedFunc(maps.Values(k.values), func(a, b *valueCount) int {
		if order := cmp.Compare(b.weight, a.weight); order != 0 {
			return order
		}
		return cmp.Compare(a.value, b.value)
	})
}
