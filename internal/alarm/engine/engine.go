// Package engine decides, minute by minute, which rules fire and which alarms end.
// It has no clock and no store: time and data are its inputs.
package engine

import (
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// maxAbsenceMinutes is how many minutes an alarm about absence lasts before its entity counts as gone for good.
const maxAbsenceMinutes = 24 * 60

// longestInterval, in minutes, keeps a silence of centuries within a time.Duration.
const longestInterval = 366 * 24 * 60

// Engine holds what rules remember between checks.
type Engine struct {
	rules []*settings.Rule
	hooks []notify.Hook
	// plainRules are those that a composite rule can name.
	plainRules map[string]*settings.Rule
	// states are by rule.
	states map[string]map[metrics.Entity]*alarm.State
	// skipped rules have no data. Their alarms stay as they are.
	skipped map[*settings.Rule]bool
	// dropped has the states that a change of the rules has ended, and adopted is set once one has outlived such a change.
	dropped map[ruleEntity]bool
	adopted bool
}

// Check is one evaluation of every rule.
type Check struct {
	Minute alarm.Minute
	// At stamps the events.
	At time.Time
	// UpSince is the first minute since which data could arrive without a break.
	UpSince alarm.Minute
	// Recheck marks a further check of a minute, for data that came late or rules that
	// are new. It raises only what the first check would have, and ends nothing.
	Recheck bool
	Mutes   alarm.Mutes
}

// Event is a firing, or the end of an alarm.
type Event struct {
	alarm.Notice
	Minute alarm.Minute
	// Quiet endings are no recovery: people are not told of them.
	Quiet bool
	// Muted events go to no hook: a firing under a mute, or the end of an alarm of which none was told.
	Muted bool

	// toldSingly is set on the end of an alarm.
	toldSingly []string
}

// GoesTo reports whether one of the event's hooks is told. An edit must leave nothing open at a receiver,
// so a hook that has begun to ask for incidents still hears the ends of the alarms that it holds.
func (e Event) GoesTo(hook notify.Hook) bool {
	if hook.Incidents && e.Incident == nil && (!hook.Type.TracksState() || !slices.Contains(e.toldSingly, hook.Name)) {
		return false
	}
	return !e.Muted && (!e.Quiet || e.Ending != alarm.EndedNoData && hook.Type.TracksState() || hook.Type == notify.Alertmanager)
}

// New resumes from states. The alarms of rules that are gone end at now. Those of changed rules are judged by the next Run.
func New(rules *settings.Settings, states []alarm.State, now time.Time) (*Engine, []Event) {
	e := &Engine{rules: rules.Rules, hooks: rules.Hooks, plainRules: map[string]*settings.Rule{}, states: map[string]map[metrics.Entity]*alarm.State{}}
	e.skipped, e.dropped = map[*settings.Rule]bool{}, map[ruleEntity]bool{}
	byName := map[string]*settings.Rule{}
	for _, rule := range e.rules {
		e.states[rule.Name], byName[rule.Name] = map[metrics.Entity]*alarm.State{}, rule
		if rule.Formula == nil {
			e.plainRules[rule.Name] = rule
		}
	}
	var ended []Event
	for _, state := range states {
		rule := byName[state.Rule]
		if rule == nil || rule.OnlyCondition != (state.AlarmID == "") {
			ended = append(ended, e.drop(&state, now)...)
			continue
		}
		if state.Told == nil && state.Fingerprint == rule.Fingerprint {
			state.Told = e.toldBy(rule, nil)
		}
		e.states[state.Rule][state.Entity] = &state
	}
	return e, ended
}

// States gives what New needs to resume.
func (e *Engine) States() []alarm.State {
	var all []alarm.State
	for _, states := range e.states {
		for _, state := range states {
			all = append(all, *state)
		}
	}
	return all
}

// Run evaluates every rule once.
func (e *Engine) Run(data Data, check Check) []Event {
	r := &run{Engine: e, Check: check, data: data}
	for _, rule := range e.rules {
		if e.skipped[rule] {
			continue
		}
		first := len(r.events)
		if rule.Formula != nil {
			r.composite(rule)
		} else {
			r.plain(rule)
		}
		slices.SortFunc(r.events[first:], func(a, b Event) int { return compareEntities(a.Entity, b.Entity) })
	}
	return r.events
}

type run struct {
	*Engine
	Check
	data   Data
	events []Event
}

func (r *run) window(entity metrics.Entity) mqe.Window {
	return mqe.Window{Last: r.Minute, UpSince: r.UpSince, Series: func(name string) []metrics.Series { return r.data[name][entity] }}
}

func (r *run) plain(rule *settings.Rule) {
	entities := r.data.entities(rule)
	for entity := range r.states[rule.Name] {
		entities[entity] = true
	}
	succeeded := r.succeed(rule, entities)
	for entity := range entities {
		r.step(rule, entity, succeeded[entity])
	}
}

// step moves a rule and an entity between three states. Only an inactive pair has no alarm.State.
//
//	inactive    The expression matches: fire, and go to silenced.
//	silenced    For rule.Silence minutes from a firing, a match is only noted. Then go to firing.
//	firing      A match: fire again, and go to silenced. None for more than rule.RecoveryObservation
//	            minutes: send a recovery, and go to inactive.
//
// A firing that a mute withheld is made again at the first match after the mute, whatever the silence.
// A rule that EndsWithoutData also goes to inactive from either state, telling no hook, when its window is empty.
// Nothing ends in a recheck, or on an empty window that Spoor's own outage may explain.
// A state that an earlier version of the rule left goes on if the rule matches, or if its condition is the same. Else it ends at once.
// An entity that is succeeded goes on under a group or an environment: it is not absent, and begins no alarm.
func (r *run) step(rule *settings.Rule, entity metrics.Entity, succeeded bool) {
	state, window, expression := r.states[rule.Name][entity], r.window(entity), rule.Expression
	if state != nil {
		window.UpSince = 0 // an outage does not end an absence
	}
	hasData := !expression.Disabled && (expression.HasData(window) || expression.Counts && !expression.WatchesAbsence && state != nil)
	missed := expression.WatchesAbsence && state != nil && r.Minute-state.FirstFired < maxAbsenceMinutes
	matches := (hasData || missed) && expression.Matches(window) && (state != nil || rule.Covers(entity.Name()))
	if succeeded {
		hasData, matches = true, matches && state != nil && !expression.WatchesAbsence
	}
	silenced := state != nil && r.Minute-state.LastFired <= alarm.Minute(rule.Silence)
	outageMayBeWhy := !hasData && r.Minute-alarm.Minute(expression.Minutes) < r.UpSince-1
	if state != nil && state.Fingerprint != rule.Fingerprint {
		switch covered := !expression.Disabled && (expression.AnyScope || entity.Scope == expression.Scope) && rule.Covers(entity.Name()); {
		case covered && (matches || hasSameCondition(state, rule)):
			r.adopt(rule, state)
		case covered && outageMayBeWhy:
			return
		default:
			r.events = append(r.events, r.drop(state, r.At)...)
			return
		}
	}
	switch {
	case matches && silenced && !r.outlastsMute(rule, state):
		state.LastMatched = r.Minute
	case matches:
		r.fire(rule, entity)
	case state == nil || r.Recheck || outageMayBeWhy:
	case !hasData && rule.EndsWithoutData:
		r.end(rule, state, alarm.EndedNoData, true)
	case silenced || r.Minute-state.LastMatched <= alarm.Minute(rule.RecoveryObservation):
	case hasData:
		r.end(rule, state, alarm.EndedHealthy, false)
	default:
		r.end(rule, state, alarm.EndedNoData, false)
	}
}

// composite fires on what fired in this very check. Its alarm lasts while the formula holds of
// the rules that have not recovered.
func (r *run) composite(rule *settings.Rule) {
	entities := maps.Clone(r.states[rule.Name])
	for name := range r.plainRules {
		maps.Copy(entities, r.states[name])
	}
	for entity := range entities {
		stateOf := func(name string) *alarm.State {
			if r.plainRules[name] == nil {
				return nil
			}
			return r.states[name][entity]
		}
		fired := func(name string) bool { return stateOf(name) != nil && stateOf(name).LastFired == r.Minute }
		firing := func(name string) bool { return stateOf(name) != nil }
		state := r.states[rule.Name][entity]
		holds := rule.Formula.Holds(firing) && slices.ContainsFunc(rule.Formula.Rules, firing)
		if state != nil && !holds && r.endsByChange(rule, state) {
			r.events = append(r.events, r.drop(state, r.At)...)
			continue
		}
		if state != nil && state.Fingerprint != rule.Fingerprint {
			r.adopt(rule, state)
		}
		switch {
		case state != nil && holds && r.outlastsMute(rule, state):
			r.fire(rule, entity)
		case state != nil && state.LastFired == r.Minute:
		case rule.Formula.Holds(fired) && slices.ContainsFunc(r.rules, func(other *settings.Rule) bool { return fired(other.Name) }):
			r.fire(rule, entity)
		case state != nil && !r.Recheck && !holds:
			r.end(rule, state, alarm.EndedHealthy, false)
		}
	}
}

func (r *run) outlastsMute(rule *settings.Rule, state *alarm.State) bool {
	return state.Withheld && r.Mutes.Of(rule.Name, rule.Tags, state.Entity) == nil
}

func (r *run) fire(rule *settings.Rule, entity metrics.Entity) {
	state := r.states[rule.Name][entity]
	if state == nil {
		state = &alarm.State{Rule: rule.Name, Fingerprint: rule.Fingerprint, Entity: entity, Apart: true, Since: r.Minute, FirstFired: r.Minute, StartedAt: r.At}
		if !rule.OnlyCondition {
			state.AlarmID, state.Untold = uuid.NewString(), true
		}
		r.states[rule.Name][entity] = state
	}
	state.LastFired, state.LastMatched, state.FiredAt, state.FiringID = r.Minute, r.Minute, r.At, uuid.NewString()
	state.Told = r.toldBy(rule, state.Told)
	if rule.OnlyCondition {
		return
	}
	for _, part := range r.parts(rule) {
		bad := part.Expression.BadMinutes(r.window(entity), part.Period)
		if state.Told.BadMinutes = max(state.Told.BadMinutes, len(bad)); state.FirstFired == r.Minute {
			state.Since = min(state.Since, onset(bad, r.Minute))
		}
	}
	event := r.event(alarm.Firing, rule, state)
	event.Mute = r.Mutes.Of(rule.Name, rule.Tags, entity)
	event.Muted = event.Mute != nil
	state.Withheld, state.Untold = event.Muted, state.Untold && event.Muted
	r.events = append(r.events, event)
}

func (r *run) end(rule *settings.Rule, state *alarm.State, ending alarm.Ending, quiet bool) {
	delete(r.states[rule.Name], state.Entity)
	if !rule.OnlyCondition {
		event := r.event(alarm.Recovery, rule, state)
		event.Ended, event.Ending, event.Quiet, event.Muted = r.At, ending, quiet, state.Untold
		if state.Told != nil {
			event.Hooks, event.toldSingly = union(rule.Hooks, state.Told.Hooks), toldSingly(state.Told)
		}
		r.events = append(r.events, event)
	}
}

func (r *run) event(kind alarm.Kind, rule *settings.Rule, state *alarm.State) Event {
	raised := alarm.Alarm{
		ID: state.AlarmID, Rule: rule.Name, Entity: state.Entity, Wording: rule.Wording, Tags: rule.Tags,
		Expression: rule.Condition, Started: state.StartedAt, LastFired: state.FiredAt,
	}
	if state.Told != nil {
		raised.BadMinutes = state.Told.BadMinutes
	}
	if rule.Formula == nil {
		raised.Threshold = rule.Expression.Threshold
	}
	notice := alarm.Notice{Alarm: raised, Kind: kind, FiringID: state.FiringID, Hooks: rule.Hooks, Window: alarm.Window{Last: r.Minute}}
	silence := 0
	for _, part := range r.parts(rule) {
		notice.Values = append(notice.Values, part.Expression.Values(r.window(state.Entity))...)
		notice.Window.Minutes = max(notice.Window.Minutes, part.Expression.Minutes)
		notice.Window.Terms = append(notice.Window.Terms, part.Expression.Terms()...)
		silence = max(silence, min(part.Silence+part.RecoveryObservation, longestInterval))
	}
	notice.Interval = time.Duration(silence+1) * time.Minute
	return Event{Minute: r.Minute, Notice: notice}
}

// parts gives the rules that a composite rule names, or else the rule itself.
func (e *Engine) parts(rule *settings.Rule) (parts []*settings.Rule) {
	if rule.Formula == nil {
		return []*settings.Rule{rule}
	}
	for _, name := range rule.Formula.Rules {
		if part := e.plainRules[name]; part != nil {
			parts = append(parts, part)
		}
	}
	return parts
}
