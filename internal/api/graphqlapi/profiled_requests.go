package graphqlapi

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/profileapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
)

const (
	// startMargin is how far ahead a task's start may lie and still mean "now", by the clock of its maker.
	startMargin = time.Minute
	maxPeriods  = 1000
)

type profileTaskRequest struct {
	ServiceID, EndpointName                                                 text
	StartTime, Duration, MinDurationThreshold, DumpPeriod, MaxSamplingCount long
}

func (r *resolver) CreateProfileTask(ctx context.Context, args struct{ CreationRequest *profileTaskRequest }) (creationResult, error) {
	asked := args.CreationRequest
	if asked == nil {
		return creationResult{}, api.BadRequest("creationRequest: it is missing")
	}
	if api.CanEdit(requestOf(ctx).caller) && asked.StartTime > millisOf(r.db.Clock.Now().Add(startMargin)) {
		return creationResult{ErrorReason: new("startTime: a task starts when it is made, and cannot be set for later")}, nil
	}
	return r.start(ctx, profile.Spec{
		Kind: profile.Trace, Endpoint: string(asked.EndpointName), DurationMinutes: int(asked.Duration),
		MinDurationMS: int(asked.MinDurationThreshold), PeriodMS: int(asked.DumpPeriod), MaxSamples: int(asked.MaxSamplingCount),
	}, asked.ServiceID, nil)
}

type profileTask struct {
	ID, ServiceName, EndpointName                                           string
	ServiceID                                                               id
	StartTime, Duration, MinDurationThreshold, DumpPeriod, MaxSamplingCount long
	Logs                                                                    []taskLog
}

func (r *resolver) GetProfileTaskList(ctx context.Context, args struct{ ServiceID, EndpointName text }) ([]profileTask, error) {
	tasks, err := r.tasks(ctx, profile.Trace, args.ServiceID, nil)
	tasks = slices.DeleteFunc(tasks, func(task profile.Task) bool { return !isWanted(args.EndpointName, task.Endpoint) })
	return convert(tasks, func(task profile.Task) profileTask {
		return profileTask{
			task.ID, task.Service, task.Endpoint, serviceID(metrics.Side{Service: task.Service}),
			millisOf(task.Created), long(task.DurationMinutes), long(task.MinDurationMS), long(task.PeriodMS), long(task.MaxSamples), logsOf(task),
		}
	}), err
}

func (r *resolver) GetProfileTaskLogs(ctx context.Context, args struct{ TaskID text }) ([]taskLog, error) {
	task, err := r.task(ctx, profile.Trace, args.TaskID)
	return logsOf(task), err
}

type profiledSegment struct {
	basicTrace
	TraceID, InstanceName string
	InstanceID            id
	Spans                 []span
}

// GetProfileTaskSegments lists the sampled requests whose spans have arrived.
func (r *resolver) GetProfileTaskSegments(ctx context.Context, args struct{ TaskID text }) (segments []profiledSegment, _ error) {
	task, err := r.task(ctx, profile.Trace, args.TaskID)
	if err != nil {
		return nil, err
	}
	requests, err := profileapi.Requests(ctx, r.db, task)
	if err != nil {
		return nil, err
	}
	requests = slices.DeleteFunc(requests, func(one profileapi.Request) bool { return one.TraceID == nil })
	ids := convert(requests, func(one profileapi.Request) pcommon.TraceID { return model.TraceID(*one.TraceID) })
	traces, err := r.traces(ctx, ids)
	for i, one := range requests {
		found := traces[ids[i]]
		if nodes := found.nodesOf(one.SegmentID); len(nodes) > 0 {
			spans := convert(nodes, found.span)
			for i := range spans {
				spans[i].Profiled = true
			}
			instance := memberID(metrics.Side{Service: nodes[0].Service, Member: nodes[0].Instance})
			segments = append(segments, profiledSegment{found.basicTrace(nodes[0].Stored), string(found.shownID()), nodes[0].Instance, instance, spans})
		}
	}
	return segments, err
}

type stackTree struct{ Elements []frame }

type profileAnalysis struct {
	Tip   *string
	Trees []stackTree
}

func (r *resolver) GetSegmentsProfileAnalyze(ctx context.Context, args struct {
	Queries []struct {
		SegmentID string
		TimeRange struct{ Start, End long }
	}
}) (analysis profileAnalysis, _ error) {
	if len(args.Queries) > maxPeriods {
		return analysis, api.BadRequest("queries: there are more than %d", maxPeriods)
	}
	periods := map[string][]profile.Period{}
	for _, query := range args.Queries {
		// Nested spans give ranges that overlap, whose samples must count once.
		asked, segment := profile.Period{From: time.UnixMilli(int64(query.TimeRange.Start)), To: time.UnixMilli(int64(query.TimeRange.End))}, model.CleanText(query.SegmentID)
		periods[segment] = asked.Join(periods[segment])
	}
	parts, err := profileapi.OfPeriods(ctx, r.db, periods)
	if err != nil {
		return analysis, err
	}
	graph, err := flame(ctx, parts)
	if err != nil {
		return analysis, err
	}
	last := 0
	analysis.Trees = convert(graph.Children, func(root *profile.Node) stackTree { return stackTree{appendFrames(nil, root, noFrame, &last)} })
	if graph.Omitted > 0 {
		analysis.Tip = new(fmt.Sprintf("The %d narrowest frames are left out.", graph.Omitted))
	}
	return analysis, nil
}
