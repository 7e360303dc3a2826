package engine

import (
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
)

type ruleEntity struct {
	rule   string
	entity metrics.Entity
}

// Adopted reports whether a changed rule has taken over a state. That changes States with no event.
func (e *Engine) Adopted() bool { return e.adopted }

// adopt lets an alarm go on under its changed rule, with its id and its silence.
func (e *Engine) adopt(rule *settings.Rule, state *alarm.State) {
	state.Fingerprint, e.adopted = rule.Fingerprint, true
}

// drop ends a state because the rules have changed. A rule that is only a condition gives no event.
func (e *Engine) drop(state *alarm.State, at time.Time) []Event {
	delete(e.states[state.Rule], state.Entity)
	if e.dropped[ruleEntity{state.Rule, state.Entity}] = true; state.AlarmID == "" {
		return nil
	}
	told := state.Told
	if told == nil {
		// Any hook may have been told. The end of an alarm that it does not know costs a receiver nothing.
		told = &alarm.Told{Wording: "Alarm caused by Rule " + state.Rule}
		for _, hook := range e.hooks {
			told.Hooks = append(told.Hooks, hook.Name)
		}
	}
	ended := alarm.Alarm{
		ID: state.AlarmID, Rule: state.Rule, Entity: state.Entity, Wording: told.Wording, Tags: told.Tags, Expression: told.Condition,
		Started: state.StartedAt, LastFired: state.FiredAt, Ended: at, Ending: alarm.EndedRuleChanged, BadMinutes: told.BadMinutes,
	}
	return []Event{{Notice: alarm.Notice{Kind: alarm.Recovery, Alarm: ended, FiringID: state.FiringID, Hooks: told.Hooks}, Quiet: true, Muted: state.Untold, toldSingly: toldSingly(told)}}
}

// endsByChange reports whether an edit, of a composite rule or of one that it names, is why it no longer holds.
func (e *Engine) endsByChange(rule *settings.Rule, state *alarm.State) bool {
	return state.Fingerprint != rule.Fingerprint && !hasSameCondition(state, rule) ||
		slices.ContainsFunc(rule.Formula.Rules, func(name string) bool { return e.dropped[ruleEntity{name, state.Entity}] })
}

func hasSameCondition(state *alarm.State, rule *settings.Rule) bool {
	return state.Told != nil && state.Told.Condition == rule.Condition && state.Told.Period == rule.Period
}

// toldBy gives what a firing of the rule says. earlier is nil at the first.
func (e *Engine) toldBy(rule *settings.Rule, earlier *alarm.Told) *alarm.Told {
	told := &alarm.Told{Wording: rule.Wording, Condition: rule.Condition, Period: rule.Period, Tags: rule.Tags, Hooks: rule.Hooks}
	if earlier != nil {
		told.Hooks = union(rule.Hooks, earlier.Hooks)
	}
	for _, hook := range e.hooks {
		if hook.Incidents && slices.Contains(told.Hooks, hook.Name) && !slices.Contains(toldSingly(earlier), hook.Name) {
			told.ByIncident = append(told.ByIncident, hook.Name)
		}
	}
	return told
}

// toldSingly gives the hooks that have heard of the alarm itself.
func toldSingly(told *alarm.Told) []string {
	if told == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(told.Hooks), func(name string) bool { return slices.Contains(told.ByIncident, name) })
}

func union(first, second []string) []string {
	all := slices.Clone(first)
	for _, name := range second {
		if !slices.Contains(first, name) {
			all = append(all, name)
		}
	}
	return all
}
