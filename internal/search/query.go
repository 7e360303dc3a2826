// Package search says what a search of spans asks for and what it answers.
package search

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
)

// Order is the order of a search's results.
type Order int

// The orders.
const (
	Newest Order = iota
	Slowest
	Oldest
)

// Counting says how much work a search may spend on its total.
type Counting int

// The ways of counting.
const (
	// CountNothing stops as soon as the page is certain.
	CountNothing Counting = iota
	// CountQuickly reads a bounded number of further blocks; the total may be a lower bound.
	CountQuickly
	// CountAll reads on until the total is exact, or the context's deadline draws near.
	CountAll
)

// Query selects spans. Empty fields select everything.
type Query struct {
	// From and To bound the start time; both ends are included.
	From, To          time.Time
	Service, Instance string
	// Group and Environment may be model.Unset.
	Group, Environment string
	// AllSpans widens the search from requests to every span.
	AllSpans    bool
	FailedOnly  bool
	MinDuration time.Duration
	// Match is any further condition. It must not keep the view.
	Match func(model.View) bool
	// Needs lets the index skip blocks. It must follow from Match.
	Needs Needs
	// Companions are conditions on the other spans of a span's trace.
	Companions []Companion
	// Except, if set, leaves out the spans that it selects.
	Except *Query
	Order  Order
	Limit  int
	// OnePerTrace keeps only the first span of each trace.
	OnePerTrace bool
	// After is the Next of the page before.
	After    string
	Counting Counting
}

// IsFrom reports whether a span or a line comes from the service and the instance that the query names.
func (q *Query) IsFrom(item model.Item) bool {
	return (q.Service == "" || model.IsNamed(q.Service, model.ServiceOf(item))) &&
		(q.Instance == "" || model.IsNamed(q.Instance, model.ResourceText(item, model.InstanceKeys...))) &&
		(q.Group == "" || model.Selects(q.Group, model.ResourceText(item, model.AttrGroup))) &&
		(q.Environment == "" || model.Selects(q.Environment, model.EnvironmentOf(item)))
}

// Meets reports whether a span passes FailedOnly, MinDuration and Match.
func (q *Query) Meets(span model.View) bool {
	return (!q.FailedOnly || span.Failed()) && (q.MinDuration == 0 || span.Duration() >= q.MinDuration) && (q.Match == nil || q.Match(span))
}

// And adds a condition to Match. The needs must follow from it.
func (q *Query) And(match func(model.View) bool, needs ...[]Term) {
	q.Needs = slices.Concat(q.Needs, needs)
	if earlier := q.Match; earlier == nil {
		q.Match = match
	} else if match != nil {
		q.Match = func(span model.View) bool { return earlier(span) && match(span) }
	}
}

// Companion holds for the traces that have a span which its query selects or, if Absent, that have none.
// That span may start up to CompanionMargin outside the range.
type Companion struct {
	Query
	Absent bool
}

// CompanionMargin is how far the traces at the ends of a range are followed.
const CompanionMargin = 5 * time.Minute

// Needs is a list of clauses that all hold for any span that matches. A clause holds
// when one of its terms does.
type Needs [][]Term

// Term holds for a span that has every one of Words, each as words.Split gives it, somewhere in its
// name, status message, scope name, or the text (pcommon.Value.AsString) of a span or resource
// attribute's value, or among the block.LeadingWords of an event's name or of a value of an event or the scope;
// and that belongs to the trace TraceID, if that is set.
type Term struct {
	Words   []string
	TraceID [16]byte
	// LongEventValue, if set, is a key under which one of the span's events has more than those leading words.
	LongEventValue string
}

// Result is one page of a search.
type Result struct {
	Spans []model.Span
	// Next is empty on the last page.
	Next       string
	Total      int64
	TotalExact bool
}

// Searcher is where spans are kept.
type Searcher interface {
	Search(ctx context.Context, query Query) (Result, error)
}

// ErrBadCursor says that After is not the Next of a search in the same order.
var ErrBadCursor = errors.New("the cursor is not one that this search gave")
