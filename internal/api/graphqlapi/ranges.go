package graphqlapi

import (
	"time"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/model"
)

const (
	maxSteps = 500
	// maxRows is how far pages reach.
	maxRows = 10_000
)

type duration struct {
	Start, End, Step text
	ColdStage        *bool
}

type unit struct {
	layout string
	length time.Duration
}

const day = 24 * time.Hour

var units = map[text]unit{
	"DAY":    {"2006-01-02", day},
	"HOUR":   {"2006-01-02 15", time.Hour},
	"MINUTE": {"2006-01-02 1504", time.Minute},
	"SECOND": {"2006-01-02 150405", time.Second},
}

// add goes by the calendar for days, of which some have 23 or 25 hours.
func (u unit) add(at time.Time, count int) time.Time {
	if u.length == day {
		return at.AddDate(0, 0, count)
	}
	return at.Add(time.Duration(count) * u.length)
}

// period is the range [from, past).
type period struct {
	from, past time.Time
	unit
}

// last is the end for readers that include both.
func (p period) last() time.Time { return p.past.Add(-1) }

// period reads a duration, which takes in the whole of its last unit. Without one, it is all that is kept of spans and logs.
func (r *resolver) period(d *duration) (period, error) {
	if d == nil {
		now := r.db.Clock.Now()
		return period{now.Add(-r.db.Retention().Spans), now.Add(model.MaxAhead), units["SECOND"]}, nil
	}
	u, ends := units[d.Step], [2]time.Time{}
	for i, typed := range []text{d.Start, d.End} {
		var err error
		if ends[i], err = time.ParseInLocation(u.layout, string(typed), r.settings.Zone); err != nil || len(typed) != len(u.layout) {
			example := time.Date(2026, 8, 20, 9, 5, 7, 0, time.UTC).Format(u.layout)
			return period{}, api.BadRequest("duration: with the step %s a time is written like %q, and %.40q is not", d.Step, example, typed)
		}
	}
	if ends[0].After(ends[1]) {
		return period{}, api.BadRequest("duration: the start (%s) is after the end (%s)", d.Start, d.End)
	}
	return period{ends[0], u.add(ends[1], 1), u}, nil
}

// steps cuts the period up, after so many steps before it.
func (p period) steps(before int) (metricapi.Steps, error) {
	steps := metricapi.Steps{End: p.past, Length: p.length}
	if p.length < time.Minute {
		return steps, api.BadRequest("duration: metrics are kept by the minute; use the step MINUTE, HOUR or DAY")
	}
	for i := -before; p.add(p.from, i).Before(p.past); i++ {
		if i == maxSteps {
			return steps, api.BadRequest("duration: it has more than %d steps; shorten it, or use a longer step", maxSteps)
		}
		steps.Starts = append(steps.Starts, p.add(p.from, i))
	}
	return steps, nil
}

type pagination struct{ PageNum, PageSize long }

// end gives the number of rows up to the end of the page.
func (p pagination) end() (int, error) {
	if p.PageSize < 1 || p.PageNum < 0 || max(p.PageNum, 1)*p.PageSize > maxRows {
		return 0, api.BadRequest("paging: a page has at least one row, and pages reach as far as row %d", maxRows)
	}
	return int(max(p.PageNum, 1) * p.PageSize), nil
}

func pageOf[T any](rows []T, p pagination) []T {
	rows = rows[min(len(rows), int(max(p.PageNum-1, 0)*p.PageSize)):]
	return rows[:min(len(rows), int(p.PageSize))]
}
