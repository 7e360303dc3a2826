package profile

import (
	"slices"
	"time"
)

// Task is a stored Spec.
type Task struct {
	ID string `json:"id"`
	Spec
	// Operation is the agent's own name for the endpoint, before any grouping.
	Operation string `json:"operation"`
	// Created is in whole milliseconds, and no two tasks of a service share it: agents poll for those after their last.
	Created time.Time `json:"created"`
	// Problem says why a profile that names no instance was refused.
	Problem string `json:"problem"`
	Runs    []Run  `json:"-"`
}

// Run is a task on one instance, which has been told of it.
type Run struct {
	Instance string
	Notified time.Time
	Ended    *time.Time
	Problem  string
}

// State is how far a task or a Run has come.
type State string

// The states. A task has the first three.
const (
	Waiting  State = "waiting"
	Running  State = "running"
	Finished State = "finished"
	Failed   State = "failed"
	// Silent is a Run whose agent has not reported, though its time is over.
	Silent State = "silent"
	// Missed is an instance that never asked for the task.
	Missed State = "missed"
)

const (
	// shortestOffer leaves time for several polls, which are 20 s apart.
	shortestOffer = 90 * time.Second
	// reportGrace is how long after its end a Run still counts as running.
	reportGrace = time.Minute
	// traceGrace is a Trace task's reportGrace. A Go agent that could not report ignores other tasks for two minutes and a poll.
	traceGrace = 150 * time.Second
	// uploadGrace is how long after its end a Run's data is taken.
	uploadGrace = 10 * time.Minute
	// LongestLife is how long after its creation any task may still take data.
	LongestLife = time.Hour
)

// OfferedUntil is when instances that poll no longer get the task. Each runs the whole duration, so a later one would outlast it by far.
func (t Task) OfferedUntil() time.Time { return t.Created.Add(max(t.Duration(), shortestOffer)) }

// TakesData reports whether an upload may still come.
func (t Task) TakesData(now time.Time) bool {
	return now.Before(t.OfferedUntil().Add(t.Duration() + uploadGrace))
}

// RunOf finds an instance's Run.
func (t Task) RunOf(instance string) (run Run, found bool) {
	if i := slices.IndexFunc(t.Runs, func(run Run) bool { return run.Instance == instance }); i >= 0 {
		return t.Runs[i], true
	}
	return run, false
}

// StateOf tells how far a Run has come.
func (t Task) StateOf(run Run, now time.Time) State {
	grace := reportGrace
	if t.Kind == Trace {
		grace = traceGrace
	}
	switch {
	case run.Problem != "":
		return Failed
	case run.Ended != nil:
		return Finished
	case now.Before(run.Notified.Add(t.Duration() + grace)):
		return Running
	}
	return Silent
}

// State is Finished once no instance runs the task, and no other is expected to take it.
func (t Task) State(now time.Time) State {
	switch {
	case slices.ContainsFunc(t.Runs, func(run Run) bool { return t.StateOf(run, now) == Running }):
		return Running
	case len(t.Runs) < max(len(t.Instances), 1) && now.Before(t.OfferedUntil()):
		return Waiting
	}
	return Finished
}
