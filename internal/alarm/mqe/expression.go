// Package mqe compiles and evaluates the conditions of alarm rules: SkyWalking's metrics query
// expressions, classic thresholds, and the formulas of composite rules. A Query is an expression asked for its values.
package mqe

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// MaxMinutes bounds a period and how far a function looks back.
const MaxMinutes = 7 * 24 * 60

// MaxSearchMinutes bounds the window of a rule with a search, which is run again at each check.
const MaxSearchMinutes = 3 * 60

// absenceLookback is how long before falling silent an entity must have had data for absent to know it.
const absenceLookback = 60

// Expression is a compiled condition on one entity's recent minutes.
type Expression struct {
	Text string
	// Scope is that of its entities, unless AnyScope is set.
	Scope    metrics.Scope
	AnyScope bool
	// Metrics are the names that it reads, each once.
	Metrics []string
	// Minutes is how many minutes it reads, the checked one included.
	Minutes int
	// WatchesAbsence is set when the lack of data can match.
	WatchesAbsence bool
	// Counts is set when all its metrics are counts, so that a window without data is one of zeros.
	Counts bool
	// Threshold is the one constant that its metric is held against, in the metric's unit, or nil.
	Threshold *float64
	// Warnings tell why it may not do what was meant.
	Warnings []string
	// Disabled is set when it names something that does not exist, and so must not be evaluated.
	Disabled bool

	// silenceMatches is set when a window of zeros does, which an outage must not pass for.
	silenceMatches bool
	obstacle       string
	root           node
	period         int
	sources        []*source
}

// Window is one entity's data at one check.
type Window struct {
	// Last is the minute being checked.
	Last alarm.Minute
	// Series gives the entity's series of a metric. They may reach beyond the window.
	Series func(name string) []metrics.Series
	// UpSince is the first minute since which data could arrive without a break.
	UpSince alarm.Minute

	// In a Query, step is the time that each "minute" stands for, and contenders are what top_n ranks.
	step       time.Duration
	contenders map[string][]Contender
}

// Compile reads an expression that is evaluated over period minutes.
func Compile(text string, period int, catalog metrics.Catalog) (_ *Expression, err error) {
	defer catch(&err)
	p := parser{scanner: scan(text), Expression: &Expression{Text: text, period: period, Minutes: period}}
	p.root = p.logical()
	p.finish()
	switch {
	case len(p.sources) == 0:
		return nil, errors.New("it names no metric")
	case !isCondition(p.root):
		return nil, errors.New("it must end in a comparison, as in avg(service_resp_time) > 1000")
	case p.root.isSeries():
		return nil, fmt.Errorf("it gives a value for each minute, not one answer; count the minutes, as in sum(%s) >= 1", text)
	}
	return p.Expression, p.resolve(catalog)
}

// resolve ties names to metrics, and works out what can be known without data.
func (e *Expression) resolve(catalog metrics.Catalog) error {
	var first *source
	e.Counts, e.AnyScope = true, true
	for _, s := range e.sources {
		definition, known := catalog.Lookup(s.name)
		s.percentile, s.counted, s.reported = definition.Percentile, definition.Counted, definition.Reported
		e.Counts = e.Counts && s.counted
		if signal, _ := signals.Parse(s.name); signal.IsSearch() && e.period > MaxSearchMinutes {
			return fmt.Errorf("a rule with a search may have a period of up to %d minutes", MaxSearchMinutes)
		}
		if !slices.Contains(e.Metrics, s.name) {
			e.Metrics = append(e.Metrics, s.name)
		}
		switch {
		case !known:
			e.disable("there is no metric %s", s.name)
		case definition.Scope == metrics.ScopeAll:
			e.disable("%s is not about a service, an instance, an endpoint or a relation", s.name)
		case definition.AnyScope:
		case first == nil:
			first, e.Scope, e.AnyScope = s, definition.Scope, false
		case definition.Scope != e.Scope && (s.reported || first.reported):
			// In SkyWalking a meter may have any scope, so its file must still load.
			e.disable("%s is about %s but %s is about %s", first.name, alarm.ScopeName(e.Scope), s.name, alarm.ScopeName(definition.Scope))
		case definition.Scope != e.Scope:
			return fmt.Errorf("%s is about %s but %s is about %s; all metrics of a rule must share a scope",
				first.name, alarm.ScopeName(e.Scope), s.name, alarm.ScopeName(definition.Scope))
		}
		if s.percentile {
			e.selectRanks(s)
		} else if known && !definition.Labelled && len(s.selector) > 0 {
			e.disable("%s has no labels to select by", s.name)
		}
	}
	if e.Disabled {
		return nil
	}
	e.review()
	if e.Counts && !e.WatchesAbsence && e.Matches(Window{Last: MaxMinutes, Series: func(string) []metrics.Series { return nil }}) {
		e.silenceMatches, e.WatchesAbsence, e.Minutes = true, true, e.Minutes+absenceLookback
	}
	return nil
}

func (e *Expression) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(e.Warnings, warning) {
		e.Warnings = append(e.Warnings, warning)
	}
}

func (e *Expression) disable(format string, args ...any) {
	e.Disabled, e.obstacle = true, fmt.Sprintf(format, args...)
	e.warn("it can never fire: %s", e.obstacle)
}

// Matches reports whether the condition holds. Of labelled results any one is enough.
func (e *Expression) Matches(w Window) bool {
	if e.silenceMatches && w.Last-alarm.Minute(e.period)+1 < w.UpSince {
		return false
	}
	return slices.ContainsFunc(e.root.eval(frame{w, e.period}), func(r row) bool { return r.points[0] == 1 })
}

// HasData reports whether any minute that the expression reads has a value.
func (e *Expression) HasData(w Window) bool {
	for _, name := range e.Metrics {
		for _, series := range w.Series(name) {
			if len(within(series.Points, w.Last, e.Minutes)) > 0 {
				return true
			}
		}
	}
	return false
}

// Values gives the minutes that the expression reads.
func (e *Expression) Values(w Window) []alarm.Series {
	values := []alarm.Series{}
	for _, name := range e.Metrics {
		for _, series := range w.Series(name) {
			reader := slices.IndexFunc(e.sources, func(s *source) bool { return s.name == name && s.selects(series.Labels) })
			if reader < 0 {
				continue
			}
			kept := alarm.Series{Metric: name, Labels: series.Labels}
			if kept.Labels == nil {
				kept.Labels = map[string]string{}
			}
			for _, point := range within(series.Points, w.Last, e.Minutes) {
				if isFinite(point.Value) {
					kept.Points = append(kept.Points, alarm.Point{Time: point.Time.UTC(), Value: point.Value})
				}
			}
			if len(kept.Points) > 0 && e.sources[reader].counted {
				kept.Points = withZeros(kept.Points, w.Last, e.Minutes)
			}
			if len(kept.Points) > 0 {
				values = append(values, kept)
			}
		}
	}
	return values
}

func withZeros(points []alarm.Point, last alarm.Minute, count int) []alarm.Point {
	first, all := last-alarm.Minute(count)+1, make([]alarm.Point, count)
	for i := range all {
		all[i].Time = (first + alarm.Minute(i)).Start()
	}
	for _, point := range points {
		all[alarm.MinuteOf(point.Time)-first] = point
	}
	return all
}

// Terms lists the metrics as the expression names them.
func (e *Expression) Terms() []alarm.Term {
	terms := make([]alarm.Term, len(e.sources))
	for i, s := range e.sources {
		terms[i] = alarm.Term{Text: s.text, Metric: s.name}
		for _, rank := range metrics.Ranks {
			if text := strconv.Itoa(rank); s.percentile && s.selects(map[string]string{rankLabel: text}) {
				terms[i].Ranks = append(terms[i].Ranks, text)
			}
		}
	}
	return terms
}

// within cuts points down to the count minutes that end with last.
func within(points []metrics.Point, last alarm.Minute, count int) []metrics.Point {
	find := func(minute alarm.Minute) int {
		index, _ := slices.BinarySearchFunc(points, minute, func(p metrics.Point, m alarm.Minute) int { return int(alarm.MinuteOf(p.Time) - m) })
		return index
	}
	return points[find(last-alarm.Minute(count)+1):find(last+1)]
}
