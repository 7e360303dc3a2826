package graphqlapi

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/profile"
)

// jfrMeasures has the measures that stand for each of the protocol's events, the likeliest first.
var jfrMeasures = map[text][]string{
	"EXECUTION_SAMPLE":               {"samples", "wall_samples"},
	"LOCK":                           {"delay"},
	"OBJECT_ALLOCATION_IN_NEW_TLAB":  {"alloc_space"},
	"OBJECT_ALLOCATION_OUTSIDE_TLAB": {"alloc_space"},
	"PROFILER_LIVE_OBJECT":           {"inuse_space"},
}

func (r *resolver) CreatePprofTask(ctx context.Context, args struct {
	PprofTaskCreationRequest struct {
		ServiceID, Events    text
		ServiceInstanceIDs   []text
		Duration, DumpPeriod long
	}
}) (creationResult, error) {
	asked := args.PprofTaskCreationRequest
	spec := profile.Spec{Kind: profile.Pprof, Events: []string{strings.ToLower(string(asked.Events))}, DurationMinutes: int(asked.Duration), Rate: int(asked.DumpPeriod)}
	return r.start(ctx, spec, asked.ServiceID, asked.ServiceInstanceIDs)
}

// CreateAsyncProfilerTask rounds the duration, which is in seconds, up to whole minutes.
func (r *resolver) CreateAsyncProfilerTask(ctx context.Context, args struct {
	AsyncProfilerTaskCreationRequest struct {
		ServiceID, ExecArgs text
		ServiceInstanceIDs  []text
		Events              []string
		Duration            long
	}
}) (creationResult, error) {
	asked := args.AsyncProfilerTaskCreationRequest
	spec := profile.Spec{Kind: profile.AsyncProfiler, Events: convert(asked.Events, strings.ToLower), DurationMinutes: int(asked.Duration+59) / 60, Options: string(asked.ExecArgs)}
	return r.start(ctx, spec, asked.ServiceID, asked.ServiceInstanceIDs)
}

type processTask struct {
	ID, ServiceID      string
	ServiceInstanceIDs []string
	CreateTime         long
}

type pprofTask struct {
	processTask
	Events               string
	Duration, DumpPeriod *long
}

type asyncTask struct {
	processTask
	Events   []string
	Duration long
	ExecArgs *string
}

type taskListArgs struct {
	Request struct {
		ServiceID     text
		QueryDuration *duration
		Limit         long
	}
}

type taskList[T any] struct {
	Tasks       *[]T
	ErrorReason *string
}

func listTasks[T any](ctx context.Context, r *resolver, kind profile.Kind, args taskListArgs, show func(profile.Task, processTask) T) (taskList[T], error) {
	tasks, err := r.tasks(ctx, kind, args.Request.ServiceID, args.Request.QueryDuration)
	if limit := int(args.Request.Limit); limit > 0 && limit < len(tasks) {
		tasks = tasks[:limit]
	}
	return taskList[T]{Tasks: listOf(convert(tasks, func(task profile.Task) T {
		instances := convert(task.Instances, func(name string) string { return string(memberID(metrics.Side{Service: task.Service, Member: name})) })
		return show(task, processTask{task.ID, string(serviceID(metrics.Side{Service: task.Service})), instances, millisOf(task.Created)})
	}))}, err
}

func (r *resolver) QueryPprofTaskList(ctx context.Context, args taskListArgs) (taskList[pprofTask], error) {
	return listTasks(ctx, r, profile.Pprof, args, func(task profile.Task, head processTask) pprofTask {
		return pprofTask{head, strings.ToUpper(task.Events[0]), new(long(task.DurationMinutes)), new(long(task.Rate))}
	})
}

func (r *resolver) QueryAsyncProfilerTaskList(ctx context.Context, args taskListArgs) (taskList[asyncTask], error) {
	return listTasks(ctx, r, profile.AsyncProfiler, args, func(task profile.Task, head processTask) asyncTask {
		return asyncTask{head, convert(task.Events, strings.ToUpper), long(task.Duration().Seconds()), &task.Options}
	})
}

type taskProgress struct {
	Logs                                 *[]taskLog
	ErrorInstanceIDs, SuccessInstanceIDs *[]*id
}

func progressOf(task profile.Task, err error) (taskProgress, error) {
	logs, byOperation := logsOf(task), map[string][]*id{}
	for _, log := range logs {
		byOperation[log.OperationType] = append(byOperation[log.OperationType], &log.InstanceID)
	}
	return taskProgress{&logs, listOf(byOperation[operationFailed]), listOf(byOperation[operationFinished])}, err
}

func (r *resolver) QueryPprofTaskProgress(ctx context.Context, args struct{ TaskID text }) (taskProgress, error) {
	return progressOf(r.task(ctx, profile.Pprof, args.TaskID))
}

func (r *resolver) QueryAsyncProfilerTaskProgress(ctx context.Context, args struct{ TaskID text }) (taskProgress, error) {
	return progressOf(r.task(ctx, profile.AsyncProfiler, args.TaskID))
}

type analysisArgs struct {
	Request struct {
		TaskID, EventType text
		InstanceIDs       []text
	}
}

type processTree struct {
	Type     string
	Elements *[]frame
}

type processAnalysis struct{ Tree *processTree }

// processFlame merges the files of some instances, or with none named of all.
func (r *resolver) processFlame(ctx context.Context, kind profile.Kind, args analysisArgs, measures ...string) (graph profile.Graph, _ error) {
	task, taskErr := r.task(ctx, kind, args.Request.TaskID)
	instances, err := instanceNames(args.Request.InstanceIDs)
	if err = cmp.Or(taskErr, err); err != nil {
		return graph, err
	}
	var parts []*profile.Profile
	for _, run := range task.Runs {
		if len(instances) == 0 || slices.Contains(instances, run.Instance) {
			files, err := r.db.Profiles.Files(ctx, &task, run.Instance)
			if err != nil {
				return graph, err
			}
			parts = append(parts, files...)
		}
	}
	return flame(ctx, parts, measures...)
}

// QueryPprofAnalyze counts samples where the profile has them.
func (r *resolver) QueryPprofAnalyze(ctx context.Context, args analysisArgs) (processAnalysis, error) {
	graph, err := r.processFlame(ctx, profile.Pprof, args, "samples")
	if err != nil || graph.Measure == "" {
		return processAnalysis{}, err
	}
	return processAnalysis{&processTree{Elements: listOf(appendFrames(nil, graph.Node, noFrame, new(0)))}}, nil
}

func (r *resolver) QueryAsyncProfilerAnalyze(ctx context.Context, args analysisArgs) (processAnalysis, error) {
	measures := jfrMeasures[args.Request.EventType]
	graph, err := r.processFlame(ctx, profile.AsyncProfiler, args, measures...)
	if err != nil || !slices.Contains(measures, graph.Measure) {
		return processAnalysis{}, err
	}
	return processAnalysis{&processTree{string(args.Request.EventType), listOf(appendFrames(nil, graph.Node, noFrame, new(0)))}}, nil
}
