package profileapi

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// MaxNodes bounds a flame graph.
const MaxNodes = 100_000

func flag(c *fiber.Ctx, name string) (bool, error) {
	value, err := strconv.ParseBool(c.Query(name, "true"))
	if err != nil {
		return false, api.BadRequest("%s: %.100q is not true or false", name, c.Query(name))
	}
	return value, nil
}

func (r routes) serveGraph(c *fiber.Ctx) (err error) {
	view := profile.View{Measure: c.Query("measure")}
	if view.MaxNodes, err = api.Limit(c, MaxNodes, MaxNodes); err != nil {
		return err
	}
	if view.ByLine, err = flag(c, "lines"); err != nil {
		return err
	}
	_, merged, err := r.selected(c, view.ByLine)
	if err != nil {
		return err
	}
	graph, err := profile.Flame(c.UserContext(), merged, view)
	if errors.Is(err, profile.ErrNoMeasure) {
		return api.BadRequest("measure: %v", err)
	} else if err != nil {
		return err
	}
	return c.JSON(graph)
}

func (r routes) serveFile(c *fiber.Ctx) error {
	byLine, err := flag(c, "lines")
	if err != nil {
		return err
	}
	task, merged, err := r.selected(c, byLine)
	if err != nil {
		return err
	}
	if merged == nil {
		return api.NotFound("the task %s has no such profile yet", task.ID)
	}
	c.Attachment("profile-" + task.ID + ".pb.gz")
	c.Set(fiber.HeaderContentType, "application/gzip")
	return merged.Write(c)
}

// selected merges the part of a task's results that the parameters name. It is nil where there are none.
func (r routes) selected(c *fiber.Ctx, byLine bool) (*profile.Task, *profile.Profile, error) {
	task, err := r.task(c)
	if err != nil {
		return nil, nil, err
	}
	var parts []*profile.Profile
	switch ofRequest := c.Query("segment_id") != "" || c.Query("trace_id") != "" || c.Query("span_id") != ""; {
	case task.Kind == profile.Trace && c.Query("instance") != "":
		err = api.BadRequest("instance: the samples of a trace task name no instance; choose a request by segment_id")
	case task.Kind == profile.Trace:
		parts, err = r.ofRequests(c, task, byLine)
	case ofRequest:
		err = api.BadRequest("a %s task is not tied to requests; choose an instance", task.Kind)
	default:
		parts, err = r.db.Profiles.Files(c.UserContext(), task, c.Query("instance"))
	}
	if err != nil || len(parts) == 0 {
		return task, nil, err
	}
	merged, err := profile.Merge(parts)
	if err != nil {
		return nil, nil, api.BadRequest("the instances' files do not have the same measures; choose an instance")
	}
	return task, merged, nil
}

func (r routes) ofRequests(c *fiber.Ctx, task *profile.Task, byLine bool) ([]*profile.Profile, error) {
	ctx := c.UserContext()
	if c.Query("trace_id") != "" || c.Query("span_id") != "" {
		segment, periods, err := r.periodsOfSpan(c)
		if err != nil {
			return nil, err
		}
		return r.ofSegments(ctx, task, []string{segment}, map[string][]profile.Period{segment: periods}, byLine)
	}
	segments, err := r.segmentsOf(ctx, task, c.Query("segment_id"))
	if err != nil || len(segments) == 0 {
		return nil, err
	}
	ids := make([]string, len(segments))
	for i, segment := range segments {
		ids[i] = segment.ID
	}
	return r.ofSegments(ctx, task, ids, periodsOf(segments), byLine)
}

// OfPeriods gives the samples of some periods of some segments, whichever tasks took them.
func OfPeriods(ctx context.Context, db *stores.All, periods map[string][]profile.Period) (parts []*profile.Profile, _ error) {
	r, bySegments, tasks := routes{db}, map[string][]string{}, map[string]*profile.Task{}
	for segment, ofSegment := range periods {
		around, err := r.tasksAround(ctx, ofSegment[0].From)
		if err != nil {
			return nil, err
		}
		for _, task := range around {
			tasks[task.ID], bySegments[task.ID] = &task, append(bySegments[task.ID], segment)
		}
	}
	for id, task := range tasks {
		found, err := r.ofSegments(ctx, task, bySegments[id], periods, true)
		if err != nil {
			return nil, err
		}
		parts = append(parts, found...)
	}
	return parts, nil
}

// ofSegments takes the snapshots within their segment's periods. The Go agent's samples have no time, and are taken whole.
func (r routes) ofSegments(ctx context.Context, task *profile.Task, segments []string, periods map[string][]profile.Period, byLine bool) ([]*profile.Profile, error) {
	parts, err := r.db.Profiles.Files(ctx, task, "")
	if err != nil {
		return nil, err
	}
	slices.Sort(segments)
	for _, part := range parts {
		profile.KeepSegments(part, func(segment string) bool {
			_, wanted := slices.BinarySearch(segments, segment)
			return wanted
		})
	}
	snapshots, err := r.db.Profiles.Snapshots(ctx, task, segments)
	if err != nil || len(snapshots) == 0 {
		return parts, err
	}
	return append(parts, profile.FromSnapshots(profile.Within(snapshots, periods), byLine)), nil
}
