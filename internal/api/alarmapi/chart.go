package alarmapi

import (
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
)

type shownChart struct {
	Metric      string       `json:"metric"`
	Threshold   *float64     `json:"threshold"`
	StepSeconds int          `json:"step_seconds"`
	Points      []chartPoint `json:"points"`
	// Firing has the steps in which the rule had an open alarm, joined into stretches.
	Firing []stretch `json:"firing"`
}

type chartPoint struct {
	alarm.Point
	Entity string `json:"entity"`
}

type stretch struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
}

// firingTime follows when a rule has any open alarm.
type firingTime struct {
	open      int
	stretches []stretch
}

// note joins stretches that are less than a step apart, which bounds their number. An open one ends at end.
func (f *firingTime) note(event engine.Event, step time.Duration, end time.Time) {
	at, last := event.Minute.End(), len(f.stretches)-1
	switch {
	case event.Kind == alarm.Recovery:
		if f.open--; f.open == 0 {
			f.stretches[last].To = at
		}
	case event.LastFired.Equal(event.Started):
		if f.open++; last >= 0 && at.Sub(f.stretches[last].To) < step {
			f.stretches[last].To = end
		} else {
			f.stretches = append(f.stretches, stretch{at, end})
		}
	}
}

func showChart(chart *engine.Chart, step time.Duration, firing []stretch) *shownChart {
	shown := &shownChart{chart.Metric, chart.Threshold, int(step.Seconds()), make([]chartPoint, len(chart.Points)), append([]stretch{}, firing...)}
	for i, point := range chart.Points {
		shown.Points[i] = chartPoint{alarm.Point{Time: point.Minute.Start(), Value: point.Value}, point.Entity.Name()}
	}
	return shown
}
