package alarmapi

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/rulereader"
)

const (
	defaultBacktest = 24 * time.Hour
	longestBacktest = 31 * 24 * time.Hour
	listedFirings   = 200
	// A chart has up to chartSteps points, and only the first chartedRules have one.
	chartSteps, chartedRules = 240, 100
)

// backtestSemaphore lets one back-test run at a time, since each may hold engine.MaxPoints.
var backtestSemaphore = make(chan struct{}, 1)

type backtestResult struct {
	Rule string `json:"rule"`
	// Count includes repeats; Alarms does not.
	Count   int      `json:"count"`
	Alarms  int      `json:"alarms"`
	Firings []firing `json:"firings"`
	// Chart is nil for a composite rule, and for one that cannot be evaluated.
	Chart *shownChart `json:"chart"`

	firingTime firingTime
}

type firing struct {
	Time        time.Time `json:"time"`
	Entity      string    `json:"entity"`
	Group       string    `json:"group"`
	Environment string    `json:"environment"`
	Message     string    `json:"message"`
}

func (h handlers) backtest(c *fiber.Ctx) error {
	body, f, err := h.read(c, false)
	if err != nil {
		return err
	}
	if body.Text == nil {
		body.Text = &f.masked.Text
	}
	rules, _, err := f.review(*body.Text)
	if err != nil {
		return refusal(err)
	}
	from, to, err := body.span(h.db.Clock.Now())
	if err != nil {
		return err
	}
	results, byRule := []*backtestResult{}, map[string]*backtestResult{}
	first, last := alarm.MinuteOf(from), alarm.MinuteOf(to)-1
	stepMinutes := max(last-first, 0)/chartSteps + 1
	step, charts := time.Duration(stepMinutes)*time.Minute, map[string]*engine.Chart{}
	for _, rule := range rules.Rules {
		if chart := engine.NewChart(rule, first, stepMinutes); chart != nil && len(charts) < chartedRules {
			charts[rule.Name] = chart
		}
		byRule[rule.Name] = &backtestResult{Rule: rule.Name, Firings: []firing{}}
		results = append(results, byRule[rule.Name])
	}
	select {
	case backtestSemaphore <- struct{}{}:
		defer func() { <-backtestSemaphore }()
	case <-c.UserContext().Done():
		return c.UserContext().Err()
	}
	err = engine.Replay(c.UserContext(), rules, rulereader.New(h.db, f.catalog.Derived), first, last, func(event engine.Event) {
		result := byRule[event.Rule]
		if result.firingTime.note(event, step, last.End()); event.Kind != alarm.Firing {
			return
		}
		if result.Count++; event.LastFired.Equal(event.Started) {
			result.Alarms++
		}
		if len(result.Firings) < listedFirings {
			subject := alarm.SubjectSide(event.Entity)
			result.Firings = append(result.Firings, firing{event.LastFired, event.Entity.Name(), subject.Group, subject.Environment, event.Text()})
		}
	}, slices.Collect(maps.Values(charts))...)
	if _, tooLarge := errors.AsType[*engine.TooLargeError](err); tooLarge {
		return &api.Error{Status: http.StatusUnprocessableEntity, Code: "too_large", Message: err.Error()}
	}
	if err != nil {
		return err
	}
	for name, chart := range charts {
		byRule[name].Chart = showChart(chart, step, byRule[name].firingTime.stretches)
	}
	return c.JSON(fiber.Map{"from": from.UTC(), "to": to.UTC(), "results": results})
}

// span gives the range to replay. It never reaches into the future, where every service is silent.
func (r request) span(now time.Time) (from, to time.Time, err error) {
	if to, err = parseTime("to", r.To, now); err != nil {
		return from, to, err
	}
	if to.After(now) {
		to = now
	}
	if from, err = parseTime("from", r.From, to.Add(-defaultBacktest)); err == nil && (from.After(to) || to.Sub(from) > longestBacktest) {
		err = api.BadRequest("from must be in the past, and at most 31 days before to")
	}
	return from, to, err
}

func parseTime(name, text string, fallback time.Time) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	parsed, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return parsed, api.BadRequest("%s: %q is not an RFC 3339 time such as 2026-01-31T09:30:00Z", name, text)
	}
	return parsed, nil
}
