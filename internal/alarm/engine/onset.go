package engine

import (
	"cmp"
	"context"
	"slices"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
)

const (
	// onsetLookback is how many minutes before an alarm's window its beginning is looked for.
	onsetLookback = 120
	// longestLull is the most good minutes in a row that do not end a breach.
	longestLull = 2
)

// onset gives the first minute of the latest run of bad ones, or fallback if there is none.
func onset(bad []alarm.Minute, fallback alarm.Minute) alarm.Minute {
	for i, minute := range slices.Backward(bad) {
		if i == 0 || minute-bad[i-1] > longestLull+1 {
			return minute
		}
	}
	return fallback
}

// Onset finds the first minute of an alarm's breach, which may lie before the window that first fired, as when its rule is new.
func Onset(ctx context.Context, reader metrics.Reader, rules *settings.Settings, state alarm.State) (alarm.Minute, error) {
	rule, since := rules.Rule(state.Rule), cmp.Or(state.Since, state.FirstFired)
	if rule == nil || rule.Expression == nil || rule.Expression.Disabled || since > state.FirstFired-alarm.Minute(rule.Period)+1+longestLull {
		return since, nil
	}
	l := loader{reader: reader, last: since, data: Data{}, loads: map[string]load{}, pointsLeft: MaxPoints}
	for _, name := range rule.Expression.Metrics {
		if err := l.loadFrom(ctx, name, since-onsetLookback); err != nil {
			return since, err
		}
	}
	r := run{Check: Check{Minute: since}, data: l.data}
	return onset(append(rule.Expression.BadMinutes(r.window(state.Entity), onsetLookback), since), since), nil
}
