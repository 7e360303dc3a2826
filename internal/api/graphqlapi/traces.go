package graphqlapi

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
)

const (
	// maxTags bounds the tags of a search, of which each takes a scan of its own.
	maxTags = 8
	// spansOfOneTrace are listed at a time, since the trace is read again for each such page.
	spansOfOneTrace = 10_000
)

type traceCondition struct {
	origin
	TraceID, TraceState, QueryOrder    text
	QueryDuration                      *duration
	MinTraceDuration, MaxTraceDuration long
	Tags                               *[]tag
	Paging                             pagination
}

type tracesArgs struct {
	Condition *traceCondition
	Debug     *bool
}

var errNoCondition = api.BadRequest("condition: it is missing")

func (t tag) isOn(item model.Item) bool {
	own, found := item.Attribute(string(t.Key))
	// A tag that an agent repeated is stored as a list.
	var repeated []string
	if found && own == string(t.Value) || strings.HasPrefix(own, `["`) && json.Unmarshal([]byte(own), &repeated) == nil && slices.Contains(repeated, string(t.Value)) {
		return true
	}
	value, found := item.ResourceAttribute(string(t.Key))
	return found && value == string(t.Value)
}

func (t tag) needs() []search.Term { return []search.Term{{Words: words.Split(string(t.Value))}} }

// inTraces gives the condition that a span or a line is of the trace that was typed, and what the index needs for it.
func inTraces(typed text) (func(model.Item) bool, []search.Term) {
	ids := model.TraceIDCandidates(strings.TrimSpace(string(typed)))
	return func(item model.Item) bool { return slices.Contains(ids, item.TraceID()) },
		convert(ids, func(trace pcommon.TraceID) search.Term { return search.Term{TraceID: trace} })
}

// query selects the first spans of segments. For tags and failures it goes by the whole trace, so its finds are only candidates.
func (c *traceCondition) query(ctx context.Context, within period, tags []tag) (search.Query, error) {
	service, instance, endpoint, err := c.names()
	only := named(ctx, service)
	query := search.Query{From: within.from, To: within.last(), Service: only.Name, Group: only.Group, Environment: only.Environment, Instance: instance, AllSpans: true}
	var tagged []search.Companion
	for _, wanted := range tags {
		companion := search.Companion{Query: search.Query{Service: only.Name, AllSpans: true}}
		companion.And(func(span model.View) bool { return wanted.isOn(span) }, wanted.needs())
		tagged = append(tagged, companion)
	}
	if c.TraceState == "ERROR" {
		tagged = append(tagged, search.Companion{Query: search.Query{Service: only.Name, AllSpans: true, FailedOnly: true}})
	}
	query.Companions, query.MinDuration = tagged, time.Duration(c.MinTraceDuration)*time.Millisecond
	query.And(func(span model.View) bool {
		// Only its trace shows that a span whose parent is missing begins a segment.
		return (beginsSegment(span) || c.TraceID != "") && (c.MaxTraceDuration <= 0 || span.Duration().Milliseconds() <= int64(c.MaxTraceDuration))
	})
	if keyword.NarrowToEndpoint(&query, endpoint); c.TraceID != "" {
		isIn, needs := inTraces(c.TraceID)
		query.And(func(span model.View) bool { return isIn(span) }, needs)
	}
	if c.QueryOrder == "BY_DURATION" {
		query.Order = search.Slowest
	}
	return query, err
}

// findSegments gives the first spans of a page of segments: of each trace only one, if whole traces are wanted.
func (r *resolver) findSegments(ctx context.Context, c *traceCondition, within period, onePerTrace bool) (found []model.Span, _ error) {
	tags := *cmp.Or(c.Tags, &[]tag{})
	if len(tags) > maxTags {
		return nil, api.BadRequest("tags: there are more than %d", maxTags)
	}
	query, queryErr := c.query(ctx, within, tags)
	end, err := c.Paging.end()
	if err = cmp.Or(queryErr, err); err != nil {
		return nil, err
	}
	needsTraces := len(tags) > 0 || c.TraceID != "" || c.TraceState == "ERROR" || c.TraceState == "SUCCESS"
	if query.Limit, query.OnePerTrace = end, onePerTrace && !needsTraces; c.TraceID != "" {
		query.Limit = max(end, spansOfOneTrace)
	}
	listed := map[string]bool{}
	for {
		result, err := r.db.Spans.Search(ctx, query)
		if err != nil {
			return nil, err
		}
		if needsTraces {
			if result.Spans, err = r.confirmed(ctx, result.Spans, c.TraceState, tags); err != nil {
				return nil, err
			}
		}
		for _, first := range result.Spans {
			key := segmentBegunBy(first)
			if onePerTrace {
				key = first.TraceID().String()
			}
			if !listed[key] {
				found, listed[key] = append(found, first), true
			}
		}
		if query.After = result.Next; result.Next == "" || len(found) >= end {
			return pageOf(found, c.Paging), nil
		}
	}
}

// confirmed keeps the first spans of the segments that have the state, and in which each tag is on some span.
func (r *resolver) confirmed(ctx context.Context, candidates []model.Span, state text, tags []tag) ([]model.Span, error) {
	traces, err := r.traces(ctx, convert(candidates, model.Span.TraceID))
	return slices.DeleteFunc(candidates, func(first model.Span) bool {
		nodes := traces[first.TraceID()].nodesOf(segmentBegunBy(first))
		if !beginsSegment(first) && (len(nodes) == 0 || nodes[0].Stored.Span.SpanID() != first.Span.SpanID()) {
			return true
		}
		if failed := hasFailed(first, nodes); failed && state == "SUCCESS" || !failed && state == "ERROR" {
			return true
		}
		return slices.ContainsFunc(tags, func(wanted tag) bool {
			return !slices.ContainsFunc(nodes, func(n *tracetree.Node) bool { return wanted.isOn(n.Stored) })
		})
	}), err
}

// hasFailed is OAP's default rule: any span's error is its segment's.
func hasFailed(first model.Span, nodes []*tracetree.Node) bool {
	return first.Failed() || slices.ContainsFunc(nodes, func(n *tracetree.Node) bool { return n.Stored.Failed() })
}

type basicTrace struct {
	SegmentID, Start        string
	EndpointNames, TraceIDs []string
	Duration                int32
	IsError                 *bool
}

func (s segmented) basicTrace(first model.Span) basicTrace {
	return basicTrace{
		SegmentID: segmentBegunBy(first), Start: fmt.Sprint(millisOf(first.Span.StartTimestamp().AsTime())), EndpointNames: []string{keyword.Endpoint(first)},
		TraceIDs: []string{cmp.Or(model.SpanText(first, model.AttrSourceTraceID), first.TraceID().String())},
		Duration: int32(min(first.Duration().Milliseconds(), math.MaxInt32)), IsError: new(hasFailed(first, s.nodesOf(segmentBegunBy(first)))),
	}
}

type traceBrief struct {
	debugged
	Traces []basicTrace
}

func (r *resolver) QueryBasicTraces(ctx context.Context, args tracesArgs) (*traceBrief, error) {
	if args.Condition == nil || args.Condition.QueryDuration == nil && args.Condition.TraceID == "" {
		return nil, api.BadRequest("condition: it needs a queryDuration or a traceId")
	}
	within, err := r.period(args.Condition.QueryDuration)
	if err != nil {
		return nil, err
	}
	found, err := r.findSegments(ctx, args.Condition, within, false)
	if err != nil {
		return nil, err
	}
	traces, err := r.traces(ctx, convert(found, model.Span.TraceID))
	return &traceBrief{Traces: convert(found, func(first model.Span) basicTrace { return traces[first.TraceID()].basicTrace(first) })}, err
}

func (r *resolver) QueryBasicTracesByName(ctx context.Context, args tracesArgs) (*traceBrief, error) {
	return r.QueryBasicTraces(ctx, args)
}

type trace struct {
	debugged
	Spans []span
}

type traceList struct {
	debugged
	Traces             []trace
	RetrievedTimeRange struct{ StartTime, EndTime long }
}

func (*resolver) HasQueryTracesV2Support() bool { return true }

func (r *resolver) QueryTraces(ctx context.Context, args tracesArgs) (*traceList, error) {
	if args.Condition == nil {
		return nil, errNoCondition
	}
	within, err := r.period(args.Condition.QueryDuration)
	if err != nil {
		return nil, err
	}
	if now := r.db.Clock.Now(); args.Condition.QueryDuration == nil && args.Condition.TraceID == "" {
		within.from, within.past = now.Add(-day), now.Add(1)
	}
	found, err := r.findSegments(ctx, args.Condition, within, true)
	if err != nil {
		return nil, err
	}
	traces, err := r.traces(ctx, convert(found, model.Span.TraceID))
	if err != nil {
		return nil, err
	}
	list := &traceList{Traces: convert(found, func(first model.Span) trace { return trace{Spans: traces[first.TraceID()].spans()} })}
	list.RetrievedTimeRange.StartTime, list.RetrievedTimeRange.EndTime = millisOf(within.from), millisOf(within.last())
	return list, nil
}

// QueryTrace needs no duration to find a trace.
func (r *resolver) QueryTrace(ctx context.Context, args struct {
	TraceID  text
	Duration *duration
	Debug    *bool
}) (*trace, error) {
	found, err := r.trace(ctx, args.TraceID)
	return &trace{Spans: found.spans()}, err
}

type suggestionArgs struct {
	TagKey   text
	Duration duration
}

func (r *resolver) QueryTraceTagAutocompleteKeys(ctx context.Context, _ suggestionArgs) (*[]string, error) {
	keys, err := r.db.Spans.AttributeKeys(ctx)
	return listOf(slices.DeleteFunc(keys, isBookkeeping)), err
}

func (r *resolver) QueryTraceTagAutocompleteValues(ctx context.Context, args suggestionArgs) (*[]string, error) {
	within, err := r.period(&args.Duration)
	if err != nil {
		return nil, err
	}
	only := named(ctx, "")
	found, err := r.db.Questions.Facets(ctx, search.Query{From: within.from, To: within.last(), Group: only.Group, Environment: only.Environment, AllSpans: true}, maxSuggestions)
	for _, facet := range found.Facets {
		if facet.Key == string(args.TagKey) {
			return listOf(convert(facet.Values, func(value aggregate.FacetValue) string { return value.Value })), nil
		}
	}
	return listOf[string](nil), err
}
