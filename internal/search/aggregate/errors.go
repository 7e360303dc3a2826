package aggregate

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/search"
)

// Errors are the exceptions and failures of a range, each counted where it began.
type Errors struct {
	Errors []Error `json:"errors"`
	// PassedThrough began elsewhere, and failed what the filters select.
	PassedThrough []Error `json:"passed_through"`
	// Total also covers the Errors past the limit.
	Total       int64   `json:"total"`
	StepSeconds float64 `json:"step_seconds"`
	Coverage
}

// Error is the occurrences in one service that have the same type, folded message and top frame.
type Error struct {
	Service     string    `json:"service"`
	Group       string    `json:"group"`
	Environment string    `json:"environment"`
	Type        string    `json:"type"`
	Message     string    `json:"message"`
	Frame       string    `json:"frame"`
	Example     string    `json:"example"`
	Stack       string    `json:"stack"`
	Count       int64     `json:"count"`
	FirstSeen   time.Time `json:"first_seen"`
	LastSeen    time.Time `json:"last_seen"`
	IsNew       bool      `json:"is_new"`
	// Release is the version in which it was first seen.
	Release   string   `json:"release"`
	Trend     []int64  `json:"trend"`
	Endpoints []string `json:"endpoints"`
	// TraceID and SpanID are those of the latest occurrence that has a trace.
	TraceID string `json:"trace_id"`
	SpanID  string `json:"span_id"`
	// Query finds its spans in its service. It is empty for an error that only logs show.
	Query string `json:"query"`
}

// ErrorListing says which errors to list, and how.
type ErrorListing struct {
	// Step is that of the trends.
	Step        time.Duration
	NewestFirst bool
	Limit       int
}

const (
	listedEndpoints = 5
	// An error is new if it is absent from at least leastLookBack before the range, and traffic has run for leastAbsence without it.
	leastLookBack = 24 * time.Hour
	leastAbsence  = 10 * time.Minute
)

type errorSum struct {
	first, last, example *occurrence
	weight               float64
	all                  []*occurrence
	isNew                bool
}

// Errors lists the commonest first, unless told otherwise.
func (e *Engine) Errors(ctx context.Context, scope Scope, listing ErrorListing) (Errors, error) {
	o, err := e.findOrigins(ctx, scope, e.Limits.Errors)
	if err != nil {
		return Errors{}, err
	}
	found, passing := sumErrors(o.found), sumErrors(o.passing)
	if err := e.markNew(ctx, scope.Query, found, passing); err != nil {
		return Errors{}, err
	}
	answer := Errors{StepSeconds: listing.Step.Seconds(), Coverage: CoverageOf(scope.Query, o.share)}
	answer.Errors, answer.Total = o.list(found, listing)
	answer.PassedThrough, _ = o.list(passing, listing)
	for key := range found {
		answer.Exact = answer.Exact && !o.lumped[key.service]
	}
	return answer, nil
}

func (o *origins) list(byKey map[errorKey]*errorSum, listing ErrorListing) (listed []Error, total int64) {
	sums := slices.SortedFunc(maps.Values(byKey), func(a, b *errorSum) int {
		switch {
		case listing.NewestFirst && a.isNew && !b.isNew:
			return -1
		case listing.NewestFirst && b.isNew && !a.isNew:
			return 1
		case listing.NewestFirst:
			return cmp.Compare(b.first.at, a.first.at)
		}
		return cmp.Or(cmp.Compare(b.weight, a.weight), cmp.Compare(b.last.at, a.last.at), cmp.Compare(a.first.kind, b.first.kind))
	})
	listed = []Error{}
	for i, sum := range sums {
		if total += round(sum.weight); i < listing.Limit {
			listed = append(listed, o.describe(sum, stepsOf(o.scope.Query, listing.Step)))
		}
	}
	return listed, total
}

func sumErrors(occurrences []occurrence) map[errorKey]*errorSum {
	sums := map[errorKey]*errorSum{}
	for i := range occurrences {
		next := &occurrences[i]
		sum := sums[next.errorKey]
		if sum == nil {
			sum = &errorSum{first: next, last: next, example: next}
			sums[next.errorKey] = sum
		}
		if sum.weight, sum.all = sum.weight+float64(next.weight), append(sum.all, next); next.at < sum.first.at {
			sum.first = next
		} else if next.at > sum.last.at {
			sum.last = next
		}
		if !next.trace.IsEmpty() && (next.at > sum.example.at || sum.example.trace.IsEmpty()) {
			sum.example = next
		}
	}
	return sums
}

// markNew looks for each error in the time before the range.
func (e *Engine) markNew(ctx context.Context, query search.Query, found, passing map[errorKey]*errorSum) error {
	sums := slices.AppendSeq(slices.Collect(maps.Values(found)), maps.Values(passing))
	if len(sums) == 0 {
		return nil
	}
	before := search.Query{From: query.From.Add(-max(query.To.Sub(query.From), leastLookBack)), To: query.From.Add(-1)}
	earlier, err := e.findOrigins(ctx, Scope{Query: before}, e.Limits.Errors/2)
	if err != nil {
		return err
	}
	oldest, err := e.Spans.Search(ctx, search.Query{From: before.From, To: query.To, AllSpans: true, Order: search.Oldest, Limit: 1})
	if err != nil {
		return err
	}
	seen := sumErrors(earlier.found)
	for _, sum := range sums {
		// On a new installation every error is seen for the first time. It must have been absent for longer than it usually is.
		absence := max(leastAbsence, time.Duration(5*float64(sum.last.at-sum.first.at)/sum.weight))
		isAbsent := seen[sum.first.errorKey] == nil && sum.first.message != others && !earlier.lumped[sum.first.service]
		sum.isNew = isAbsent && len(oldest.Spans) > 0 && time.Unix(0, sum.first.at).Sub(oldest.Spans[0].Span.StartTimestamp().AsTime()) >= absence
	}
	return nil
}

func (o *origins) describe(sum *errorSum, steps steps) Error {
	key := sum.first.errorKey
	text := cmp.Or(o.of[key], &example{varies: true})
	described := Error{
		Service: key.service.Name, Group: key.service.Group, Environment: key.service.Environment, Type: key.kind, Message: key.message, Frame: key.frame,
		Example: text.Message, Stack: text.Stack, Count: round(sum.weight), IsNew: sum.isNew, Release: sum.first.version,
		FirstSeen: time.Unix(0, sum.first.at).UTC(), LastSeen: time.Unix(0, sum.last.at).UTC(), TraceID: sum.example.trace.String(), SpanID: sum.example.span.String(),
	}
	if !text.varies {
		described.Message = text.Message
	}
	trend, endpoints := make([]float64, steps.count), map[string]float32{}
	for _, each := range sum.all {
		trend[steps.of(o.Spread(each.at))] += float64(each.weight)
		if endpoints[each.endpoint] += each.weight; each.class != nil {
			described.Query = cmp.Or(described.Query, each.class.query)
		}
	}
	for _, weight := range trend {
		described.Trend = append(described.Trend, round(weight))
	}
	delete(endpoints, "")
	described.Endpoints = slices.AppendSeq([]string{}, maps.Keys(endpoints))
	slices.SortFunc(described.Endpoints, func(a, b string) int { return cmp.Or(cmp.Compare(endpoints[b], endpoints[a]), cmp.Compare(a, b)) })
	described.Endpoints = described.Endpoints[:min(len(endpoints), listedEndpoints)]
	return described
}
