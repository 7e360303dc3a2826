package graphqlapi

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/access"
	"github.com/spoor-apm/spoor/internal/api/profileapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store/profilestore"
)

// maxTasks is how many of the newest profiling tasks are listed.
const maxTasks = 1000

type creationResult struct {
	Code            string
	ID, ErrorReason *string
}

// start makes a task of any kind. As in OAP, what is wrong with the task is told in the answer.
func (r *resolver) start(ctx context.Context, spec profile.Spec, service text, instances []text) (creationResult, error) {
	of, serviceErr := parseEntity(metrics.ScopeService, service)
	names, instanceErr := instanceNames(instances)
	spec.Service, spec.Instances = of.Source.Service, names
	var task profile.Task
	asked, _ := json.Marshal(spec) // plain fields
	err := access.Change(requestOf(ctx).caller, asked, func() (_ []byte, err error) {
		if err = cmp.Or(serviceErr, instanceErr); err != nil {
			return nil, err
		}
		if task, err = profileapi.Start(ctx, r.db, spec); err != nil {
			return nil, err
		}
		return json.Marshal(task)
	})
	switch refusal, isRefusal := errors.AsType[*api.Error](err); {
	case !isRefusal || refusal.Status == http.StatusForbidden:
		return creationResult{Code: "SUCCESS", ID: &task.ID}, err
	case refusal.Status == http.StatusConflict:
		return creationResult{Code: "ALREADY_PROFILING_ERROR", ErrorReason: &refusal.Message}, nil
	default:
		return creationResult{Code: "ARGUMENT_ERROR", ErrorReason: &refusal.Message}, nil
	}
}

func instanceNames(ids []text) (names []string, _ error) {
	for _, typed := range given(&ids) {
		side, err := parseSide(metrics.ScopeInstance, text(typed))
		if err != nil {
			return nil, err
		}
		names = append(names, side.Member)
	}
	return names, nil
}

// tasks lists those of a kind that were made in a period, newest first.
func (r *resolver) tasks(ctx context.Context, kind profile.Kind, service text, d *duration) ([]profile.Task, error) {
	of, idErr := parseSide(metrics.ScopeService, service)
	within, err := r.period(d)
	if err = cmp.Or(idErr, err); err != nil {
		return nil, err
	}
	tasks, err := r.db.Profiles.Tasks(ctx, profilestore.Filter{Service: of.Service, From: within.from, To: within.last(), Limit: maxTasks})
	return slices.DeleteFunc(tasks, func(task profile.Task) bool { return task.Kind != kind }), err
}

func (r *resolver) task(ctx context.Context, kind profile.Kind, typed text) (profile.Task, error) {
	task, err := r.db.Profiles.Task(ctx, string(typed))
	if task == nil || task.Kind != kind {
		return profile.Task{}, cmp.Or[error](err, api.NotFound("there is no %s task %.100q: it was never made, or is past retention", kind, typed))
	}
	return *task, nil
}

type taskLog struct {
	ID, InstanceName, OperationType string
	InstanceID                      id
	OperationTime                   long
}

const (
	operationFinished = "EXECUTION_FINISHED"
	operationFailed   = "EXECUTION_TASK_ERROR"
)

func logsOf(task profile.Task) (logs []taskLog) {
	for _, run := range task.Runs {
		note := func(operation string, at time.Time) {
			logs = append(logs, taskLog{task.ID, run.Instance, operation, memberID(metrics.Side{Service: task.Service, Member: run.Instance}), millisOf(at)})
		}
		switch note("NOTIFIED", run.Notified); {
		case run.Ended == nil:
		case run.Problem == "":
			note(operationFinished, *run.Ended)
		case task.Kind != profile.Trace: // whose logs have no word for it
			note(operationFailed, *run.Ended)
		}
	}
	return logs
}

// frame is an element of a flame graph. Its figures have a name for each kind of task.
type frame struct {
	ID, ParentID                                        id
	CodeSignature                                       string
	Total, Self, Duration, DurationChildExcluded, Count long
}

// appendFrames lists a tree, parents first, numbering on from the last id.
func appendFrames(frames []frame, n *profile.Node, parent id, last *int) []frame {
	*last++
	own := frame{id(strconv.Itoa(*last)), parent, n.Name, long(n.Total), long(n.Self), long(n.Total), long(n.Self), long(n.Count)}
	frames = append(frames, own)
	for _, child := range n.Children {
		frames = appendFrames(frames, child, own.ID, last)
	}
	return frames
}

// noFrame is the parent of a tree's root.
const noFrame = "0"

// flame merges profiles, and weighs them by the first of some measures that they have, or else by their own choice.
func flame(ctx context.Context, parts []*profile.Profile, measures ...string) (graph profile.Graph, err error) {
	var merged *profile.Profile
	view := profile.View{ByLine: true, MaxNodes: profileapi.MaxNodes}
	if len(parts) > 0 {
		if merged, err = profile.Merge(parts); err != nil {
			return graph, err
		}
	}
	if graph, err = profile.Flame(ctx, merged, view); err != nil {
		return graph, err
	}
	for _, view.Measure = range measures {
		if view.Measure == graph.Measure {
			break
		} else if slices.Contains(graph.Measures, view.Measure) {
			return profile.Flame(ctx, merged, view)
		}
	}
	return graph, nil
}
