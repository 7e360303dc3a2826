package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	common "skywalking.apache.org/repo/goapi/collect/common/v3"
	profile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
)

// TaskCommand names the command that starts a kind of profiling.
type TaskCommand string

// The commands.
const (
	TraceCommand         TaskCommand = "ProfileTaskQuery"
	PprofCommand         TaskCommand = "PprofTaskQuery"
	AsyncProfilerCommand TaskCommand = "AsyncProfilerTaskQuery"
)

// TaskRun is who says that it runs a profiling task.
type TaskRun struct {
	Command                 TaskCommand
	Task, Service, Instance string
	// Anonymous is set on the Go agent's trace profile, which names its task alone.
	Anonymous bool
}

// Profiler keeps the profiling tasks. Thread snapshots do not pass through it: they travel as log records.
type Profiler interface {
	// Poll gives the next task for an instance, or nil.
	Poll(ctx context.Context, run TaskRun, lastCreated int64) (*common.Command, error)
	// Expect fails unless the run may still send its result.
	Expect(ctx context.Context, run TaskRun) error
	// Upload takes a run's file, which ends the run.
	Upload(ctx context.Context, run TaskRun, file []byte) error
	// Finish ends a run without a file. The problem may be empty.
	Finish(ctx context.Context, run TaskRun, problem string) error
}

// Unfit is a Profiler's refusal of the input itself. Any other error is a fault of its store.
type Unfit struct {
	// Cause is the one under which it is counted.
	Cause string
	Err   error
}

func (u Unfit) Error() string { return u.Err.Error() }

const (
	// maxProfileBytes is OAP's limit.
	maxProfileBytes = 30 << 20
	// pollTime is well within the agents' own deadlines.
	pollTime  = 3 * time.Second
	storeTime = 30 * time.Second
)

var errProfileTooLarge = Unfit{intake.CauseTooLarge, fmt.Errorf("the profile is larger than %d MiB", maxProfileBytes>>20)}

var (
	snapshots    = route{handle: decoded(toLogs((*translate.Logs).AddSnapshot))}
	taskFinishes = route{handle: decoded(takeTaskFinish)}
	goProfiles   = route{handle: decoded(takeGoProfile)}
)

// taskPolls serves any of the three polls, whose messages have the same fields. The Go agent sends no token with them.
func taskPolls(command TaskCommand) route {
	return route{public: true, handle: decoded(func(c *call, poll *profile.ProfileTaskCommandQuery, _ int) error {
		if c.settings.Profiler == nil {
			return nil
		}
		ctx, cancel := context.WithTimeout(c.ctx, pollTime)
		defer cancel()
		// A fault is not passed on: the Java agent would stop all reporting, and every agent polls again.
		run := TaskRun{Command: command, Service: poll.GetService(), Instance: poll.GetServiceInstance()}
		if task, _ := c.settings.Profiler.Poll(ctx, run, poll.GetLastCommandTime()); task != nil {
			c.answer.Commands = []*common.Command{task}
		}
		return nil
	})}
}

func takeTaskFinish(c *call, report *profile.ProfileTaskFinishReport, _ int) error {
	// A failure is counted, and the agent could do nothing about it.
	_ = c.askProfiler(func(ctx context.Context, profiler Profiler) error {
		run := TaskRun{Command: TraceCommand, Task: report.GetTaskId(), Service: report.GetService(), Instance: report.GetServiceInstance()}
		return profiler.Finish(ctx, run, "")
	})
	return nil
}

// goProfile is the file that a stream of the Go agent is in the middle of.
type goProfile struct {
	task     string
	content  []byte
	tooLarge bool
}

// takeGoProfile never ends the stream, which lasts as long as the agent: it would lose its next profile too.
func takeGoProfile(c *call, part *profile.GoProfileData, _ int) error {
	file := &c.goProfile
	if file.task != part.GetTaskId() {
		*file = goProfile{task: part.GetTaskId()}
	}
	if file.tooLarge = file.tooLarge || len(file.content)+len(part.GetPayload()) > maxProfileBytes; file.tooLarge {
		file.content = nil
	} else {
		file.content = append(file.content, part.GetPayload()...)
	}
	if !part.GetIsLast() {
		return nil
	}
	if run := (TaskRun{Command: TraceCommand, Task: file.task, Anonymous: true}); file.tooLarge {
		c.failRun(run, errProfileTooLarge)
	} else {
		_ = c.upload(run, file.content) // it has been counted
	}
	*file = goProfile{}
	return nil
}

// askProfiler counts a failure. What has arrived is stored even if its sender hangs up.
func (c *call) askProfiler(ask func(context.Context, Profiler) error) (failure *Unfit) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.ctx), storeTime)
	defer cancel()
	var err error = Unfit{causeNoPipeline, errors.New("this collector has no database, and so no profiling tasks")}
	if c.settings.Profiler != nil {
		err = ask(ctx, c.settings.Profiler)
	}
	if err == nil {
		return nil
	}
	unfit, _ := errors.AsType[Unfit](err)
	failure = &Unfit{cmp.Or(unfit.Cause, intake.CausePipelineFailed), err}
	c.refuse(c.ctx, failure.Cause, c.name+": "+err.Error())
	return failure
}

func (c *call) upload(run TaskRun, file []byte) *Unfit {
	failure := c.askProfiler(func(ctx context.Context, profiler Profiler) error { return profiler.Upload(ctx, run, file) })
	if failure != nil {
		c.noteProblem(run, failure)
	}
	return failure
}

// failRun counts a refusal, and shows it on the task's page.
func (c *call) failRun(run TaskRun, failure Unfit) {
	c.refuse(c.ctx, failure.Cause, c.name+": "+failure.Error())
	c.noteProblem(run, failure)
}

func (c *call) noteProblem(run TaskRun, problem error) {
	if c.settings.Profiler != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(c.ctx), pollTime)
		defer cancel()
		_ = c.settings.Profiler.Finish(ctx, run, problem.Error()) // the status page has it too
	}
}
