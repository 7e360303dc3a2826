// Package keyword reads the search box: UAVStack's keyword language, widened to any attribute.
// It has one grammar, and a dialect each for spans and log lines. docs/search.md describes it,
// and testdata/cases.txt and testdata/logcases.txt specify it.
package keyword

import (
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
)

// MaxLength is the longest query, in characters.
const MaxLength = 2000

// Filter is a query in the store's terms. An item must pass Match and the bounds.
type Filter[V model.Item] struct {
	// Match is nil when the bounds say it all.
	Match func(V) bool
	Needs search.Needs
	// FailedOnly and MinDuration bound spans, and MinSeverity lines.
	FailedOnly  bool
	MinDuration time.Duration
	MinSeverity plog.SeverityNumber
	// Keywords are those that a line's body is searched for, to be marked in it.
	Keywords []string
	// TraceIDs are the traces that the query may stand for, when it is nothing but an id.
	TraceIDs []pcommon.TraceID
	// Companions are the has(…) of a query of spans.
	Companions []search.Companion
	// Fields are those that the conditions name.
	Fields []string

	suspects []suspect
}

// SyntaxError tells where a query stopped making sense, and what to type instead.
type SyntaxError struct {
	// Position counts characters from 1.
	Position      int
	Message, Hint string
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("%s at character %d", e.Message, e.Position) }

// condition is one test of a span or a line.
type condition struct {
	// field is set on conditions that a space joins, as alternatives, to the next on the same field.
	field string
	holds func(model.Item) bool
	// needs has a term that holds whenever the condition does. It is nil when the index cannot help.
	needs []search.Term
	// failedOnly and minDuration each say all that holds would, in a way the store can skip blocks by.
	failedOnly  bool
	minDuration time.Duration
	// minSeverity follows from holds.
	minSeverity plog.SeverityNumber
	keywords    []string
	traceIDs    []pcommon.TraceID
	// companion takes the place of all the rest.
	companion *search.Companion
}

func either(a, b condition) condition {
	joined := condition{field: a.field, holds: func(item model.Item) bool { return a.holds(item) || b.holds(item) }}
	joined.minSeverity, joined.keywords = min(a.minSeverity, b.minSeverity), slices.Concat(a.keywords, b.keywords)
	if a.needs != nil && b.needs != nil {
		joined.needs = slices.Concat(a.needs, b.needs)
	}
	return joined
}

func not(c condition) condition {
	return condition{holds: func(item model.Item) bool { return !c.holds(item) }}
}

// Parse compiles a query of spans. The empty query matches everything. Any error is a *SyntaxError.
func Parse(query string) (Filter[model.View], error) { return compile[model.View](&spans, query) }

// ParseLogs is Parse for log lines.
func ParseLogs(query string) (Filter[model.LogView], error) {
	return compile[model.LogView](&lines, query)
}

func compile[V model.Item](d *dialect, query string) (filter Filter[V], err error) {
	if utf8.RuneCountInString(query) > MaxLength {
		return filter, &SyntaxError{MaxLength + 1, fmt.Sprintf("the query is longer than %d characters", MaxLength), "Search for its most telling words."}
	}
	p := &parser{dialect: d, scanner: scanner{text: []rune(query)}}
	conditions, err := p.query()
	switch {
	case err == nil && len(conditions) == 1 && conditions[0].traceIDs != nil:
		p.suspects = nil
		p.suspectSpanID()
	case (err != nil || !p.deliberate) && model.LooksLikeTraceID(model.UnwrapTraceID(query)):
		// The label or the header around an id has been taken for further keywords, or for a mistake.
		conditions, p.suspects = []condition{p.pastedTraces(query)}, nil
	case err != nil:
		return filter, d.withPasteHints(err, query)
	default:
		p.suspectWhole(len(conditions))
	}
	filter = filterOf[V](conditions)
	filter.suspects, filter.Fields = p.suspects, p.named
	return filter, nil
}

func filterOf[V model.Item](conditions []condition) (filter Filter[V]) {
	var tests []func(model.Item) bool
	for _, c := range conditions {
		if c.companion != nil {
			filter.Companions = append(filter.Companions, *c.companion)
			continue
		}
		filter.FailedOnly = filter.FailedOnly || c.failedOnly
		filter.MinDuration = max(filter.MinDuration, c.minDuration)
		filter.MinSeverity = max(filter.MinSeverity, c.minSeverity)
		filter.Keywords = append(filter.Keywords, c.keywords...)
		if !c.failedOnly && c.minDuration == 0 {
			tests = append(tests, c.holds)
		}
		if c.needs != nil {
			filter.Needs = append(filter.Needs, c.needs)
		}
	}
	if len(conditions) == 1 {
		filter.TraceIDs = conditions[0].traceIDs
	}
	if len(tests) > 0 {
		filter.Match = func(view V) bool {
			var item model.Item = view
			return !slices.ContainsFunc(tests, func(holds func(model.Item) bool) bool { return !holds(item) })
		}
	}
	return filter
}

// Narrow adds all of a filter to a query.
func Narrow(query *search.Query, filter Filter[model.View]) {
	query.And(filter.Match, filter.Needs...)
	query.FailedOnly, query.MinDuration = query.FailedOnly || filter.FailedOnly, max(query.MinDuration, filter.MinDuration)
	query.Companions = slices.Concat(query.Companions, filter.Companions)
}

// NarrowToEndpoint does nothing for "".
func NarrowToEndpoint(query *search.Query, endpoint string) {
	if endpoint != "" {
		query.And(func(span model.View) bool { return model.SameText(endpoint, Endpoint(span)) }, []search.Term{{Words: words.Split(endpoint)}})
	}
}
