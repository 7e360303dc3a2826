package keyword

import (
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
)

type fieldKind int

const (
	textField fieldKind = iota
	attribute
	stateField
	durationField
	errorField
	traceField
	spanIDField
	severityField
	// proseField is long text, in which quotes hold a phrase and a pattern need not cover the whole.
	proseField
)

// dialect is what differs between the searches of spans and of log lines.
type dialect struct {
	// For messages: what an item and its first field are called, a condition to show, and the fields that compare by size.
	noun, place, example, ordered string
	// fields begin with the one that keywords with no field are looked for in.
	fields []field
	// synonyms are what other tools call the fields, as plain gives them.
	synonyms map[string]string
	// signs end a keyword and begin the next condition.
	signs string
}

// isProse is set for log lines.
func (d *dialect) isProse() bool { return d.fields[0].kind == proseField }

func (d *dialect) names(keys []string) []string {
	names := make([]string, len(d.fields))
	for i, known := range d.fields {
		names[i] = known.name
	}
	for _, key := range slices.Sorted(slices.Values(keys)) {
		if !slices.Contains(names[:len(d.fields)], key) {
			names = append(names, key)
		}
	}
	return names
}

// field is something that a span or a line has.
type field struct {
	name string
	kind fieldKind
	// read gives "" where the item lacks the field.
	read func(model.Item) string
	// indexed is set when every word of the field is a word that the index holds.
	indexed bool
	// standIn is a value that read may make up, and so the index lacks.
	standIn string
	// inEvents is set where a span that lacks the field may have it in its events.
	inEvents bool
}

// sharedFields are in both dialects.
var sharedFields = []field{
	{name: "service", read: model.ServiceOf, indexed: true, standIn: model.UnknownService},
	{name: "instance", read: func(item model.Item) string { return model.ResourceText(item, model.InstanceKeys...) }, indexed: true},
	{name: "group", read: func(item model.Item) string { return model.ResourceText(item, model.AttrGroup) }, indexed: true},
	{name: "trace_id", kind: traceField, read: func(item model.Item) string { return item.TraceID().String() }},
}

// of lets a dialect's own reader take any item. A filter gives it no other kind.
func of[V model.Item, T any](read func(V) T) func(model.Item) T {
	return func(item model.Item) T { return read(item.(V)) }
}

func (d *dialect) fieldNamed(name string) field {
	if i := slices.IndexFunc(d.fields, func(known field) bool { return strings.EqualFold(known.name, name) }); i >= 0 {
		return d.fields[i]
	}
	return d.attributeField(name)
}

func (d *dialect) attributeField(key string) field {
	return field{name: key, kind: attribute, indexed: true, inEvents: !d.isProse(), read: func(item model.Item) string { return attributeOf(item, key) }}
}

func attributeOf(item model.Item, key string) string {
	text, found := item.Attribute(key)
	if !found {
		text, _ = item.ResourceAttribute(key)
	}
	return text
}

// identity tells a built-in field from an attribute of the same name.
func (f field) identity() string {
	if f.kind == attribute {
		return "attribute " + f.name
	}
	return f.name
}

// where holds for an item that has the field, with a value that passes test.
func (f field) where(test func(string) bool) condition {
	return condition{holds: func(item model.Item) bool {
		if value := f.read(item); value != "" {
			return test(value)
		}
		return f.inEvents && slices.ContainsFunc(item.(model.View).EventValues(f.name), test)
	}}
}

// orInEvents allows for the index having only the start of an event's value.
func (f field) orInEvents(needs []search.Term) []search.Term {
	switch {
	case !f.inEvents || needs == nil:
		return needs
	case strings.HasPrefix(f.name, model.ExceptionEvent+"."):
		// Blocks of the first format do not mark long values, but have the event's name.
		needs = append(needs, search.Term{Words: []string{model.ExceptionEvent}})
	}
	return append(needs, search.Term{LongEventValue: f.name})
}

func (f field) matching(keywords alternatives) condition {
	matches, marked := (*term).matchesText, []string(nil)
	switch f.kind {
	case stateField:
		matches = (*term).matchesCode
		toCodes(keywords)
	case proseField:
		matches = (*term).matchesProse
		for _, keyword := range slices.Concat(keywords...) {
			marked = append(marked, keyword.text)
		}
	default:
	}
	found := f.where(func(value string) bool { return keywords.match(value, matches) })
	if len(keywords) == 1 && keywords[0][0].text == "" {
		found = not(f.where(func(string) bool { return true }))
	}
	found.field, found.keywords = f.identity(), marked
	if f.indexed && !keywords.match(f.standIn, matches) {
		found.needs = f.orInEvents(needsOf(keywords))
	}
	return found
}

func needsOf(keywords alternatives) []search.Term {
	var needs []search.Term
	for _, all := range keywords {
		var needed []string
		for _, keyword := range all {
			needed = append(needed, keyword.words...)
		}
		if len(needed) == 0 {
			return nil
		}
		needs = append(needs, search.Term{Words: needed})
	}
	return needs
}
