package graphqlapi

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/signalapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

const (
	// levelTag holds a line's severity in SkyWalking.
	levelTag = "level"
	// linesForSuggestions is how many of the newest lines offer their tags.
	linesForSuggestions = 1000
	// maxLogFilters bounds the tags and keywords of a search together.
	maxLogFilters = 32
)

type relatedTrace struct {
	TraceID, SegmentID text
	SpanID             *int32
}

type logCondition struct {
	origin
	RelatedTrace                                  *relatedTrace
	QueryDuration                                 *duration
	Tags                                          *[]tag
	KeywordsOfContent, ExcludingKeywordsOfContent *[]text
	QueryOrder                                    text
	Paging                                        pagination
}

type logsArgs struct {
	Condition *logCondition
	Debug     *bool
}

type logLine struct {
	ServiceName, ServiceInstanceName, EndpointName, TraceID, Content *string
	ServiceID, ServiceInstanceID, EndpointID                         *id
	Timestamp                                                        long
	ContentType                                                      string
	Tags                                                             *[]keyValue
}

type logList struct {
	debugged
	Logs        []logLine
	ErrorReason *string
}

func (*resolver) SupportQueryLogsByKeywords() bool { return true }

func (r *resolver) QueryLogs(ctx context.Context, args logsArgs) (*logList, error) {
	c := args.Condition
	if c == nil || c.QueryDuration == nil && (c.RelatedTrace == nil || c.RelatedTrace.TraceID == "") {
		return nil, api.BadRequest("condition: it needs a queryDuration or a relatedTrace")
	}
	end, err := c.Paging.end()
	if err != nil {
		return nil, err
	}
	query, err := r.logQuery(ctx, c)
	if err != nil {
		return nil, err
	}
	// The store ends a page early where it is large, or has looked through many lines.
	var lines []logstore.Log
	for more := true; more; more = query.After != "" && len(lines) < end {
		var page []logstore.Log
		query.Limit = end - len(lines)
		if page, query.After, err = r.db.Logs.Logs(ctx, query); err != nil {
			return nil, err
		}
		lines = append(lines, page...)
	}
	return &logList{Logs: convert(pageOf(lines, c.Paging), logLineOf)}, nil
}

func (r *resolver) QueryLogsByName(ctx context.Context, args logsArgs) (*logList, error) {
	return r.QueryLogs(ctx, args)
}

func (r *resolver) logQuery(ctx context.Context, c *logCondition) (query logstore.LogQuery, _ error) {
	service, instance, endpoint, namesErr := c.names()
	within, err := r.period(c.QueryDuration)
	if err = cmp.Or(namesErr, err); err != nil {
		return query, err
	}
	only := named(ctx, service)
	query = logstore.LogQuery{
		From: within.from, To: within.last(), Service: only.Name, Group: only.Group, Environment: only.Environment, Instance: instance, Oldest: c.QueryOrder == "ASC",
	}
	tags, present, absent := *cmp.Or(c.Tags, &[]tag{}), given(c.KeywordsOfContent), given(c.ExcludingKeywordsOfContent)
	if len(tags)+len(present)+len(absent) > maxLogFilters {
		return query, api.BadRequest("condition: it has more than %d tags and keywords", maxLogFilters)
	}
	if endpoint != "" {
		tags = append(tags, tag{model.AttrSkyWalkingEndpoint, text(endpoint)})
	}
	var tests []func(model.LogView) bool
	for _, wanted := range tags {
		if wanted.Key == levelTag {
			tests = append(tests, func(line model.LogView) bool { return strings.EqualFold(line.Level().Text, string(wanted.Value)) })
		} else {
			tests, query.Needs = append(tests, func(line model.LogView) bool { return wanted.isOn(line) }), append(query.Needs, wanted.needs())
		}
	}
	for i, part := range slices.Concat(present, absent) {
		folded := strings.ToLower(part)
		tests = append(tests, func(line model.LogView) bool {
			return strings.Contains(strings.ToLower(line.Body()), folded) == (i < len(present))
		})
	}
	if len(present) > 0 {
		query.Text = present[0] // by which the store skips blocks
	}
	if related := c.RelatedTrace; related != nil && related.TraceID != "" {
		isIn, needs := inTraces(related.TraceID)
		spans, err := r.spansOf(ctx, *related)
		if err != nil {
			return query, err
		}
		tests = append(tests, func(line model.LogView) bool { return isIn(line) && (spans == nil || spans[line.SpanID()]) })
		query.Needs = append(query.Needs, needs)
	}
	if len(tests) > 0 {
		query.Match = func(line model.LogView) bool {
			return !slices.ContainsFunc(tests, func(holds func(model.LogView) bool) bool { return !holds(line) })
		}
	}
	return query, nil
}

// spansOf gives those that a segment and a number name, or nil for the whole trace.
func (r *resolver) spansOf(ctx context.Context, related relatedTrace) (map[pcommon.SpanID]bool, error) {
	if related.SegmentID == "" {
		return nil, nil
	}
	found, err := r.trace(ctx, related.TraceID)
	// SkyWalking's lines name their span even if it was not kept.
	spans := map[pcommon.SpanID]bool{model.SpanID(string(related.SegmentID), int64(*cmp.Or(related.SpanID, new(int32)))): true}
	for _, n := range found.nodesOf(string(related.SegmentID)) {
		if related.SpanID == nil || *related.SpanID == found.positions[n.Row].number {
			spans[n.Stored.Span.SpanID()] = true
		}
	}
	return spans, err
}

func logLineOf(stored logstore.Log) logLine {
	attributes, side := textsOf(stored.Attributes), metrics.Side{Service: stored.Service}
	line := logLine{
		ServiceName: &stored.Service, ServiceID: new(serviceID(side)), Timestamp: millisOf(stored.Time), Content: new(signalapi.Text(stored)), ContentType: "TEXT",
		TraceID: cmp.Or(unlessEmpty(attributes[model.AttrSourceTraceID]), stored.TraceID),
	}
	if side.Member = stored.Instance; side.Member != "" {
		line.ServiceInstanceName, line.ServiceInstanceID = new(side.Member), new(memberID(side))
	}
	if side.Member = attributes[model.AttrSkyWalkingEndpoint]; side.Member != "" {
		line.EndpointName, line.EndpointID = new(side.Member), new(memberID(side))
	}
	if format := strings.ToUpper(attributes[model.AttrSkyWalkingBodyFormat]); format == "JSON" || format == "YAML" {
		line.ContentType = format
	}
	if stored.Severity != "" {
		attributes[levelTag] = stored.Severity
	}
	maps.DeleteFunc(attributes, func(key, _ string) bool { return isBookkeeping(key) })
	line.Tags = listOf(pairsOf(attributes))
	return line
}

func (r *resolver) recentLogTags(ctx context.Context, d duration) (tags []keyValue, _ error) {
	found, err := r.QueryLogs(ctx, logsArgs{Condition: &logCondition{QueryDuration: &d, Paging: pagination{PageSize: linesForSuggestions}}})
	if err != nil {
		return nil, err
	}
	for _, line := range found.Logs {
		tags = append(tags, *line.Tags...)
	}
	return tags, nil
}

func (r *resolver) QueryLogTagAutocompleteKeys(ctx context.Context, args suggestionArgs) (*[]string, error) {
	tags, err := r.recentLogTags(ctx, args.Duration)
	return keysAmong(tags), err
}

func (r *resolver) QueryLogTagAutocompleteValues(ctx context.Context, args suggestionArgs) (*[]string, error) {
	tags, err := r.recentLogTags(ctx, args.Duration)
	return valuesAmong(tags, args.TagKey), err
}
