package engine

import (
	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// Chart follows what a rule compares through a replay. Each step keeps the worst value of any entity that the rule covers.
type Chart struct {
	mqe.Measure
	// Points are in order. A step without data has none.
	Points []ChartPoint

	rule        *settings.Rule
	first, step alarm.Minute
	covered     map[metrics.Entity]bool
}

// ChartPoint is the worst value of the step that begins at Minute.
type ChartPoint struct {
	Minute alarm.Minute
	Value  float64
	Entity metrics.Entity
}

// NewChart gives nil for a rule that compares nothing itself.
func NewChart(rule *settings.Rule, first, step alarm.Minute) *Chart {
	if rule.Expression == nil || rule.Expression.Disabled {
		return nil
	}
	return &Chart{Measure: rule.Expression.Measure(), rule: rule, first: first, step: step, covered: map[metrics.Entity]bool{}}
}

// Add takes the minutes in order.
func (c *Chart) Add(data Data, minute alarm.Minute) {
	r, start := run{Check: Check{Minute: minute}, data: data}, minute-(minute-c.first)%c.step
	for entity := range data.entities(c.rule) {
		covered, known := c.covered[entity]
		if !known {
			covered = c.rule.Covers(entity.Name())
			c.covered[entity] = covered
		}
		if !covered {
			continue
		}
		switch value, ok := c.At(r.window(entity)); {
		case !ok:
		case len(c.Points) == 0 || c.Points[len(c.Points)-1].Minute != start:
			c.Points = append(c.Points, ChartPoint{start, value, entity})
		default:
			if last := &c.Points[len(c.Points)-1]; c.IsWorse(value, last.Value) || value == last.Value && compareEntities(entity, last.Entity) < 0 {
				last.Value, last.Entity = value, entity
			}
		}
	}
}
