package profileapi

import (
	"context"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store/profilestore"
)

func (r routes) trace(ctx context.Context, typed string) ([]model.Span, error) {
	for _, id := range model.TraceIDCandidates(strings.TrimSpace(typed)) {
		if spans, err := r.db.Spans.Trace(ctx, id); err != nil || len(spans) > 0 {
			return spans, err
		}
	}
	return nil, api.NotFound("there is no trace %.200q", typed)
}

func periodOf(span model.Span) profile.Period {
	return profile.Period{From: span.Span.StartTimestamp().AsTime(), To: span.Span.EndTimestamp().AsTime()}
}

// periodsOfSpan gives the segment of the span that the parameters name, and its time with or without its children's.
func (r routes) periodsOfSpan(c *fiber.Ctx) (segment string, periods []profile.Period, err error) {
	if c.Query("trace_id") == "" || c.Query("span_id") == "" {
		return "", nil, api.BadRequest("trace_id and span_id name a span only together")
	}
	withChildren, err := flag(c, "children")
	if err != nil {
		return "", nil, err
	}
	spans, err := r.trace(c.UserContext(), c.Query("trace_id"))
	if err != nil {
		return "", nil, err
	}
	found := slices.IndexFunc(spans, func(span model.Span) bool { return span.Span.SpanID().String() == c.Query("span_id") })
	if found < 0 {
		return "", nil, api.NotFound("the trace has no span %.100q", c.Query("span_id"))
	}
	span := spans[found]
	if withChildren {
		return segmentOf(span), []profile.Period{periodOf(span)}, nil
	}
	// A child in another segment ran on another thread, or by another clock.
	var children []profile.Period
	for _, child := range spans {
		if child.Span.ParentSpanID() == span.Span.SpanID() && segmentOf(child) == segmentOf(span) {
			children = append(children, periodOf(child))
		}
	}
	return segmentOf(span), periodOf(span).Without(children), nil
}

type profiledSpan struct {
	SpanID  string `json:"span_id"`
	TaskID  string `json:"task_id"`
	Samples int64  `json:"samples"`
	CPUOnly bool   `json:"cpu_only"`
}

// tasksAround lists the Trace tasks that may have sampled a request at some time. A zero time stands for any.
func (r routes) tasksAround(ctx context.Context, at time.Time) ([]profile.Task, error) {
	var filter profilestore.Filter
	if !at.IsZero() {
		filter.From, filter.To = at.Add(-profile.LongestLife), at.Add(clockMargin)
	}
	tasks, err := r.db.Profiles.Tasks(ctx, filter)
	return slices.DeleteFunc(tasks, func(task profile.Task) bool { return task.Kind != profile.Trace }), err
}

func (r routes) serveProfiledSpans(c *fiber.Ctx) error {
	ctx, profiled := c.UserContext(), []profiledSpan{}
	typed, err := api.PathParam(c, "id")
	if err != nil {
		return err
	}
	start, err := api.Time(c, "start", time.Time{})
	if err != nil {
		return err
	}
	tasks, err := r.tasksAround(ctx, start)
	if err != nil {
		return err
	}
	var spans []model.Span
	// Nearly always there is no task, and the trace need not be read.
	if len(tasks) > 0 {
		if spans, err = r.trace(ctx, typed); err != nil {
			return err
		}
	}
	for _, task := range tasks {
		window, bySegment := firstSpans(&task), map[string][]model.Span{}
		for _, span := range spans {
			if began := periodOf(span).From; model.ServiceOf(span) == task.Service && began.After(window.From) && began.Before(window.To) {
				bySegment[segmentOf(span)] = append(bySegment[segmentOf(span)], span)
			}
		}
		if len(bySegment) == 0 {
			continue
		}
		if profiled, err = r.appendProfiled(ctx, profiled, &task, bySegment); err != nil {
			return err
		}
	}
	return c.JSON(fiber.Map{"spans": profiled})
}

func (r routes) appendProfiled(ctx context.Context, profiled []profiledSpan, task *profile.Task, bySegment map[string][]model.Span) ([]profiledSpan, error) {
	segments, err := r.db.Profiles.Segments(ctx, task)
	if err != nil {
		return nil, err
	}
	for _, segment := range segments {
		var times []time.Time
		if len(bySegment[segment.ID]) > 0 && !segment.CPUOnly {
			snapshots, err := r.db.Profiles.Snapshots(ctx, task, []string{segment.ID})
			if err != nil {
				return nil, err
			}
			for _, snapshot := range snapshots {
				times = append(times, snapshot.Time)
			}
			slices.SortFunc(times, time.Time.Compare)
		}
		for _, span := range bySegment[segment.ID] {
			samples := countWithin(times, periodOf(span))
			if segment.CPUOnly && isFirstOfSegment(span) {
				samples = segment.Samples
			}
			if samples > 0 {
				profiled = append(profiled, profiledSpan{span.Span.SpanID().String(), task.ID, samples, segment.CPUOnly})
			}
		}
	}
	return profiled, nil
}

func countWithin(ordered []time.Time, period profile.Period) int64 {
	first := sort.Search(len(ordered), func(i int) bool { return !ordered[i].Before(period.From) })
	past := sort.Search(len(ordered), func(i int) bool { return ordered[i].After(period.To) })
	return int64(past - first)
}
