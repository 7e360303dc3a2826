package incident

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

const (
	// settleTime lets the rest of a late batch arrive before the first search.
	settleTime = 3 * time.Second
	// An incident is explained again after each askInterval, for as long as an alarm has joined it within the last wave.
	askInterval = 2 * time.Minute
	wave        = 15 * time.Minute
	maxCauses   = 10
)

// Question asks for the causes of an incident.
type Question struct {
	IncidentID string
	// Alarms are its latest wave, so that an old alarm that never ends does not hide a new fault. The broadest is first.
	Alarms []alarm.State
}

// Answer is the outcome of a Question.
type Answer struct {
	IncidentID string
	// Since is the start of the first bad minute that was found, or zero.
	Since  time.Time
	Causes []explain.Cause
	Failed bool
}

func (i *tracked) nextQuestion() (at time.Time, wanted bool) {
	if i.Asked.IsZero() {
		return i.Opened.Add(settleTime), true
	}
	return i.Asked.Add(askInterval), i.Asked.Sub(i.Grew) < wave
}

// Question gives the one that has been due longest.
func (t *Tracker) Question() (_ Question, due bool) {
	var first *tracked
	for _, i := range t.open() {
		if at, wanted := i.nextQuestion(); wanted && !at.After(t.now) && len(t.states(i.Firing)) > 0 && (first == nil || i.Asked.Before(first.Asked)) {
			first = i
		}
	}
	if first == nil {
		return Question{}, false
	}
	states := t.states(first.Firing)
	newest := slices.MaxFunc(states, func(a, b alarm.State) int { return a.StartedAt.Compare(b.StartedAt) }).StartedAt
	states = slices.DeleteFunc(states, func(state alarm.State) bool { return newest.Sub(state.StartedAt) > 2*wave })
	slices.SortFunc(states, broadestFirst)
	return Question{first.ID, states}, true
}

func broadestFirst(a, b alarm.State) int {
	return cmp.Or(alarm.CompareBreadth(a.Entity, b.Entity), a.StartedAt.Compare(b.StartedAt), cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Entity.Name(), b.Entity.Name()))
}

// Take notes an answer. Causes that were found stay when a later search finds none, as it will once the fault is over.
func (t *Tracker) Take(answer Answer) {
	for _, i := range t.open() {
		if i.ID != answer.IncidentID {
			continue
		}
		if i.Asked, i.changed = t.now, true; !answer.Since.IsZero() {
			i.Since = earlier(i.Since, answer.Since)
		}
		if !answer.Failed {
			i.Explained = t.now
		}
		if len(answer.Causes) > 0 {
			i.Causes = answer.Causes[:min(len(answer.Causes), maxCauses)]
		}
	}
}

// Suspects tells where to look for the causes: under the one service that calls all others in the question, if there is one,
// and at which services' causes. Another incident at the same time must not lend its own.
func (q Question) Suspects(calls []metrics.Entity) (top model.ServiceID, isSuspect func(service string) bool) {
	entities := make([]metrics.Entity, len(q.Alarms))
	for i, state := range q.Alarms {
		entities[i] = state.Entity
	}
	graph := NewGraph(slices.Concat(entities, calls))
	var alarmed, reporting []model.ServiceID
	for _, entity := range entities {
		nodes := graph.nodes(entity)
		alarmed = append(alarmed, nodes...)
		if !entity.Source.Virtual || alarm.IsRelation(entity.Scope) && entity.Source.Service == outside && !entity.Dest.Virtual {
			reporting = append(reporting, nodes[0])
		}
	}
	top.Environment = alarmed[0].Environment
	if slices.ContainsFunc(alarmed, func(id model.ServiceID) bool { return id.Environment != top.Environment }) {
		top.Environment = ""
	}
	for _, candidate := range slices.Compact(reporting) {
		if reached := graph.reach([]model.ServiceID{candidate}, math.MaxInt); !slices.ContainsFunc(alarmed, func(id model.ServiceID) bool { return !reached[id] }) {
			top = candidate
			break
		}
	}
	names := map[string]bool{}
	for id := range graph.reach(alarmed, math.MaxInt) {
		names[id.Name] = true
	}
	// What a database or a queue does is measured in its callers.
	for _, call := range calls {
		if call.Dest.Virtual && slices.ContainsFunc(alarmed, func(id model.ServiceID) bool { return id.Name == call.Dest.Service }) {
			names[call.Source.Service] = true
		}
	}
	return top, func(service string) bool { return names[service] }
}
