// Package profileapi serves profiling tasks and their flame graphs.
package profileapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store/profilestore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// Mount adds the routes of profiling.
func Mount(router fiber.Router, db *stores.All) {
	r := routes{db}
	router.Get("/services/:name/profilers", r.serveAgents)
	router.Get("/profile-tasks", r.listTasks)
	router.Post("/profile-tasks", r.addTask)
	router.Get("/profile-tasks/:id", r.serveTask)
	router.Get("/profile-tasks/:id/flamegraph", r.serveGraph)
	router.Get("/profile-tasks/:id/pprof", r.serveFile)
	router.Get("/traces/:id/profiles", r.serveProfiledSpans)
}

type routes struct{ db *stores.All }

type taskSummary struct {
	profile.Task
	State profile.State `json:"state"`
}

func (r routes) summarize(task profile.Task) taskSummary {
	return taskSummary{task, task.State(r.db.Clock.Now())}
}

func (r routes) listTasks(c *fiber.Ctx) error {
	limit, err := api.Limit(c, 100, 1000)
	if err != nil {
		return err
	}
	tasks, err := r.db.Profiles.Tasks(c.UserContext(), profilestore.Filter{Service: c.Query("service"), Limit: limit})
	if err != nil {
		return err
	}
	summaries := make([]taskSummary, len(tasks))
	for i, task := range tasks {
		summaries[i] = r.summarize(task)
	}
	return c.JSON(fiber.Map{"tasks": summaries, "editable": api.CanEdit(c)})
}

func (r routes) addTask(c *fiber.Ctx) error {
	spec, err := readSpec(c.Body())
	if err != nil {
		return err
	}
	task, err := Start(c.UserContext(), r.db, spec)
	if err != nil {
		return err
	}
	return c.JSON(r.summarize(task))
}

// Start stores a task, if it keeps to the limits and its agents can run it.
func Start(ctx context.Context, db *stores.All, spec profile.Spec) (task profile.Task, err error) {
	r := routes{db}
	if spec, err = spec.Check(); err != nil {
		return task, api.BadRequest("%v", err)
	}
	if err = r.aim(ctx, &spec); err != nil {
		return task, err
	}
	operation, err := r.operationOf(ctx, spec)
	if err != nil {
		return task, err
	}
	task, err = db.Profiles.Create(ctx, spec, operation)
	if overlap, found := errors.AsType[profilestore.OverlapError](err); found {
		err = &api.Error{Status: http.StatusConflict, Code: "conflict", Message: overlap.Error(), Hint: "Wait for it to finish: agents cannot be told to stop."}
	}
	return task, err
}

func readSpec(body []byte) (spec profile.Spec, err error) {
	// The kind decides the defaults. Any mistake shows in the second reading.
	_ = json.Unmarshal(body, &spec)
	spec = profile.Defaults(spec.Kind)
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields() // a misspelt "instances" would load them all
	if err = decoder.Decode(&spec); err != nil {
		return spec, api.BadRequest(`a task is a JSON object such as {"service": "shop", "endpoint": "GET:/cart"}: %v`, err)
	}
	return spec, nil
}

func (r routes) task(c *fiber.Ctx) (*profile.Task, error) {
	task, err := r.db.Profiles.Task(c.UserContext(), c.Params("id"))
	if task == nil && err == nil {
		err = api.NotFound("there is no profiling task %.100q: it was never made, or is past retention", c.Params("id"))
	}
	return task, err
}

type progress struct {
	Instance string        `json:"instance"`
	State    profile.State `json:"state"`
	Notified *time.Time    `json:"notified"`
	Ended    *time.Time    `json:"ended"`
	Problem  string        `json:"problem"`
}

type taskDetail struct {
	taskSummary
	Progress []progress `json:"progress"`
	// Requests are the most sampled of RequestCount. Samples counts those of all.
	Requests     []Request `json:"requests"`
	RequestCount int       `json:"request_count"`
	Samples      int64     `json:"samples"`
	// Reason says why a finished task has no result.
	Reason string `json:"reason"`
}

func (r routes) serveTask(c *fiber.Ctx) error {
	task, err := r.task(c)
	if err != nil {
		return err
	}
	ctx := c.UserContext()
	detail := taskDetail{taskSummary: r.summarize(*task), Requests: []Request{}}
	if detail.Progress, err = r.progressOf(ctx, task, detail.State); err != nil {
		return err
	}
	if task.Kind == profile.Trace {
		if err = r.addRequests(ctx, &detail); err != nil {
			return err
		}
	}
	if detail.State == profile.Finished && detail.RequestCount == 0 {
		if detail.Reason, err = r.whyEmpty(ctx, detail); err != nil {
			return err
		}
	}
	return c.JSON(detail)
}

// progressOf lists the instances that took a task, and those that should have.
func (r routes) progressOf(ctx context.Context, task *profile.Task, state profile.State) ([]progress, error) {
	now, rows := r.db.Clock.Now(), []progress{}
	for _, run := range task.Runs {
		row := progress{run.Instance, task.StateOf(run, now), new(run.Notified.UTC()), nil, run.Problem}
		if run.Ended != nil {
			row.Ended = new(run.Ended.UTC())
		}
		rows = append(rows, row)
	}
	expected, untold := task.Instances, profile.Missed
	if state != profile.Finished && now.Before(task.OfferedUntil()) {
		untold = profile.Waiting
	}
	// Later on, heartbeats no longer tell who was there.
	if len(expected) == 0 && task.TakesData(now) {
		agents, err := r.agentsOf(ctx, task.Service)
		if err != nil {
			return nil, err
		}
		expected = agents.able(task.Kind)
	}
	for _, instance := range expected {
		if _, told := task.RunOf(instance); !told {
			rows = append(rows, progress{Instance: instance, State: untold})
		}
	}
	slices.SortFunc(rows, func(a, b progress) int { return strings.Compare(a.Instance, b.Instance) })
	return rows, nil
}

// The values of a Reason.
const (
	notTaken    = "not_taken"
	notReported = "not_reported"
	noRequests  = "no_requests"
	tooQuick    = "too_quick"
	noSamples   = "no_samples"
)

func (r routes) whyEmpty(ctx context.Context, detail taskDetail) (string, error) {
	switch {
	case len(detail.Runs) == 0:
		return notTaken, nil
	case detail.Problem != "" || !slices.ContainsFunc(detail.Progress, func(row progress) bool { return row.State == profile.Finished }):
		return notReported, nil
	case detail.Kind != profile.Trace:
		return "", nil
	}
	slowest, err := r.slowestRequests(ctx, &detail.Task, 0, 1)
	switch {
	case len(slowest) == 0:
		return noRequests, err
	case slowest[0].Duration() < time.Duration(detail.MinDurationMS+detail.PeriodMS)*time.Millisecond:
		return tooQuick, err
	}
	return noSamples, err
}
