package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
)

const (
	// MaxPoints bounds the memory of a check, for all its rules together.
	MaxPoints = 1_000_000
	// maxMinutesPerRead is how many minutes are read at a time, beyond the rules' own windows, if they fit.
	maxMinutesPerRead = 120
)

// Data holds series by metric and entity.
type Data map[string]map[metrics.Entity][]metrics.Series

// entities gives those that have any of a rule's metrics.
func (d Data) entities(rule *settings.Rule) map[metrics.Entity]bool {
	entities := map[metrics.Entity]bool{}
	for _, name := range rule.Expression.Metrics {
		for entity := range d[name] {
			entities[entity] = true
		}
	}
	return entities
}

// TooLargeError names the rules whose windows do not fit in MaxPoints.
type TooLargeError struct{ Rules []*settings.Rule }

func (e *TooLargeError) Error() string {
	var rules []string
	for _, rule := range e.Rules {
		if rule.Formula != nil {
			rules = append(rules, fmt.Sprintf("%s (%s)", rule.Name, rule.Condition))
		} else {
			rules = append(rules, fmt.Sprintf("%s (%d minutes of %s)", rule.Name, rule.Expression.Minutes, strings.Join(rule.Expression.Metrics, ", ")))
		}
	}
	return fmt.Sprintf("%s cannot be checked: all rules together may read %d points, one for each entity and minute whatever their name filters, "+
		"and a meter or a search must be read within seconds; "+
		"shorten the period, or use a metric with fewer entities", strings.Join(rules, ", "), MaxPoints)
}

// Skipped gives a *TooLargeError if Walk has left rules out, and otherwise nil.
func (e *Engine) Skipped() error {
	if len(e.skipped) == 0 {
		return nil
	}
	return &TooLargeError{slices.DeleteFunc(slices.Clone(e.rules), func(rule *settings.Rule) bool { return !e.skipped[rule] })}
}

// Walk visits the minutes from first to last, each with the data that its check needs.
// A rule that does not fit even for a single minute is left out of this and every later Run.
func (e *Engine) Walk(ctx context.Context, reader metrics.Reader, first, last alarm.Minute, visit func(Data, alarm.Minute) error) error {
	for minutes := alarm.Minute(maxMinutesPerRead); first <= last; {
		end := min(last, first+minutes-1)
		data, tooLarge, err := e.read(ctx, reader, first, end)
		switch {
		case err != nil:
			return err
		case len(tooLarge) > 0 && end > first:
			minutes = max(1, (end-first+1)/4)
			continue
		case len(tooLarge) > 0:
			e.skip(tooLarge)
			minutes = maxMinutesPerRead
		}
		for ; first <= end; first++ {
			if err = cmp.Or(ctx.Err(), visit(data, first)); err != nil {
				return err
			}
		}
	}
	return nil
}

// skip leaves rules out, with the composite rules that would take their silence for health.
func (e *Engine) skip(rules []*settings.Rule) {
	for _, rule := range rules {
		e.skipped[rule] = true
	}
	for _, rule := range e.rules {
		if rule.Formula != nil && slices.ContainsFunc(rule.Formula.Rules, func(name string) bool { return e.skipped[e.plainRules[name]] }) {
			e.skipped[rule] = true
		}
	}
}

// read fetches what the checks of the minutes from first to last need. It takes the shortest
// windows first, so that a long one cannot crowd them out.
func (e *Engine) read(ctx context.Context, reader metrics.Reader, first, last alarm.Minute) (_ Data, tooLarge []*settings.Rule, _ error) {
	rules := slices.DeleteFunc(slices.Clone(e.rules), func(rule *settings.Rule) bool {
		return rule.Expression == nil || rule.Expression.Disabled || e.skipped[rule]
	})
	slices.SortStableFunc(rules, func(a, b *settings.Rule) int { return cmp.Compare(a.Expression.Minutes, b.Expression.Minutes) })
	l := loader{reader: reader, last: last, data: Data{}, loads: map[string]load{}, pointsLeft: MaxPoints}
	for _, rule := range rules {
		for _, name := range rule.Expression.Metrics {
			err := l.loadFrom(ctx, name, first-alarm.Minute(rule.Expression.Minutes)+1)
			if errors.Is(err, metrics.ErrTooManyPoints) {
				tooLarge = append(tooLarge, rule)
				break
			}
			if err != nil {
				return nil, nil, fmt.Errorf("reading %s: %w", name, err)
			}
		}
	}
	return l.data, tooLarge, nil
}

// loader fills Data for as long as it has room.
type loader struct {
	reader     metrics.Reader
	last       alarm.Minute
	data       Data
	loads      map[string]load
	pointsLeft int
}

// load is what a loader holds of one metric.
type load struct {
	from   alarm.Minute
	points int
	// full is set once reaching further back has failed.
	full bool
}

// loadFrom makes a metric's data begin at from, or leaves it as it is.
func (l *loader) loadFrom(ctx context.Context, name string, from alarm.Minute) error {
	held := l.loads[name]
	if l.data[name] != nil && held.from <= from {
		return nil
	}
	if held.full {
		return metrics.ErrTooManyPoints
	}
	all, err := l.reader.Minutes(ctx, name, from.Start(), l.last.End(), l.pointsLeft+held.points)
	if err != nil {
		held.full = true
		l.loads[name] = held
		return err
	}
	points := 0
	l.data[name] = map[metrics.Entity][]metrics.Series{}
	for _, series := range all {
		l.data[name][series.Entity] = append(l.data[name][series.Entity], series)
		points += len(series.Points)
	}
	l.loads[name], l.pointsLeft = load{from: from, points: points}, l.pointsLeft+held.points-points
	return nil
}

// Replay checks the minutes from first to last with no state at the start, as if the rules had been in force.
// It stops with a *TooLargeError at the first minute for which a rule does not fit.
func Replay(ctx context.Context, rules *settings.Settings, reader metrics.Reader, first, last alarm.Minute, report func(Event), charts ...*Chart) error {
	e, _ := New(rules, nil, first.Start())
	return e.Walk(ctx, reader, first, last, func(data Data, minute alarm.Minute) error {
		if err := e.Skipped(); err != nil {
			return err
		}
		for _, event := range e.Run(data, Check{Minute: minute, At: minute.End()}) {
			report(event)
		}
		for _, chart := range charts {
			chart.Add(data, minute)
		}
		return nil
	})
}
