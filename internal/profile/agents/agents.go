// Package agents hands profiling tasks to SkyWalking's agents, and takes their results.
package agents

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/server"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/profile/jfr"
)

// Store is where tasks are kept.
type Store interface {
	// Offer gives the oldest open task of a kind that was created after a time, and notes that the instance has it.
	Offer(ctx context.Context, kind profile.Kind, service, instance string, after time.Time) (*profile.Task, error)
	// Task is nil if there is none.
	Task(ctx context.Context, id string) (*profile.Task, error)
	// EndRun does nothing if the instance is not running the task. The file may be nil.
	EndRun(ctx context.Context, task *profile.Task, instance, problem string, file *profile.File) error
	// AddFile and NoteProblem are for what names no instance.
	AddFile(ctx context.Context, task *profile.Task, file profile.File) error
	NoteProblem(ctx context.Context, task *profile.Task, problem string) error
}

// Profiler is a server.Profiler.
type Profiler struct {
	store Store
	clock clockwork.Clock
	// parsing admits one file at a time, since each takes many times its size.
	parsing chan struct{}
}

// New gives the Profiler of a store.
func New(store Store, clock clockwork.Clock) *Profiler {
	return &Profiler{store, clock, make(chan struct{}, 1)}
}

var kinds = map[server.TaskCommand]profile.Kind{
	server.TraceCommand: profile.Trace, server.PprofCommand: profile.Pprof, server.AsyncProfilerCommand: profile.AsyncProfiler,
}

// startDelay lets the Go agent drop its last task, which it does just after reading the next. It would lose one that began at once.
const startDelay = time.Second

// Poll implements server.Profiler.
func (p *Profiler) Poll(ctx context.Context, run server.TaskRun, lastCreated int64) (*common.Command, error) {
	task, err := p.store.Offer(ctx, kinds[run.Command], run.Service, run.Instance, time.UnixMilli(lastCreated))
	if task == nil {
		return nil, err
	}
	command := &common.Command{Command: string(run.Command)}
	put := func(key string, value any) {
		command.Args = append(command.Args, &common.KeyStringValuePair{Key: key, Value: fmt.Sprint(value)})
	}
	put("SerialNumber", uuid.NewString())
	put("TaskId", task.ID)
	put("CreateTime", task.Created.UnixMilli())
	switch task.Kind {
	case profile.Trace:
		put("EndpointName", task.Operation)
		put("StartTime", p.clock.Now().Add(startDelay).UnixMilli())
		put("Duration", task.DurationMinutes)
		put("MinDurationThreshold", task.MinDurationMS)
		put("DumpPeriod", task.PeriodMS)
		put("MaxSamplingCount", task.MaxSamples)
	case profile.Pprof:
		put("Events", task.Events[0])
		put("Duration", task.DurationMinutes)
		put("DumpPeriod", task.Rate)
	case profile.AsyncProfiler:
		put("Duration", int(task.Duration().Seconds()))
		put("ExecArgs", task.AsyncArguments())
	}
	return command, nil
}

// expected finds the task of a run that may still report.
func (p *Profiler) expected(ctx context.Context, run server.TaskRun) (*profile.Task, error) {
	task, err := p.store.Task(ctx, run.Task)
	if err != nil {
		return nil, err
	}
	if task != nil && task.Kind == kinds[run.Command] && task.TakesData(p.clock.Now()) {
		if run.Anonymous {
			return task, nil
		}
		if known, found := task.RunOf(run.Instance); found && known.Ended == nil && run.Service == task.Service {
			return task, nil
		}
	}
	return nil, server.Unfit{Cause: intake.CauseMalformed, Err: fmt.Errorf("no result of the task %.100q is expected from this sender", run.Task)}
}

// Expect implements server.Profiler.
func (p *Profiler) Expect(ctx context.Context, run server.TaskRun) error {
	_, err := p.expected(ctx, run)
	return err
}

// Finish implements server.Profiler.
func (p *Profiler) Finish(ctx context.Context, run server.TaskRun, problem string) error {
	task, err := p.expected(ctx, run)
	switch {
	case err != nil:
		return err
	case run.Anonymous:
		return p.store.NoteProblem(ctx, task, problem)
	}
	return p.store.EndRun(ctx, task, run.Instance, problem, nil)
}

// Upload implements server.Profiler.
func (p *Profiler) Upload(ctx context.Context, run server.TaskRun, content []byte) error {
	task, err := p.expected(ctx, run)
	if err != nil {
		return err
	}
	select {
	case p.parsing <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	file, err := convert(task.Spec, content)
	<-p.parsing
	switch {
	case errors.Is(err, profile.ErrTooLarge):
		return server.Unfit{Cause: intake.CauseTooLarge, Err: err}
	case err != nil:
		return server.Unfit{Cause: intake.CauseMalformed, Err: err}
	case run.Anonymous:
		return p.store.AddFile(ctx, task, file)
	}
	return p.store.EndRun(ctx, task, run.Instance, "", &file)
}

func convert(spec profile.Spec, content []byte) (profile.File, error) {
	parse := profile.Parse
	if spec.Kind == profile.AsyncProfiler {
		parse = jfr.Parse
	}
	parsed, err := parse(content)
	if err == nil {
		err = spec.CheckResult(parsed)
	}
	if err != nil {
		return profile.File{}, err
	}
	var segments map[string]int64
	if spec.Kind == profile.Trace {
		parsed, segments = profile.OfRequests(parsed)
	}
	file, err := profile.Pack(parsed)
	file.Segments = segments
	return file, err
}
