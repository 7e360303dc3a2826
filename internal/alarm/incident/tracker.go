// Package incident gathers alarms into incidents, and decides what hooks are told of them and when.
// Like the engine, it has no clock and no store.
package incident

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// furthestCall lets one healthy service stand between two that alarm, as a gateway with a lenient rule does.
const furthestCall = 2

// Tracker follows the open incidents through one check.
type Tracker struct {
	now       time.Time
	incidents []*tracked
	// alarms has the states of all that were open at some time in this check, by id.
	alarms map[string]alarm.State
}

type tracked struct {
	alarm.Incident
	changed bool
	// last has the alarms with which it ended. ending and latestEnd tell of the latest of its alarms to end, in this check.
	last      []string
	ending    alarm.Ending
	latestEnd time.Time
}

// Resume begins from what the last check left.
func Resume(progress alarm.Progress, now time.Time) *Tracker {
	t := &Tracker{now: now, alarms: map[string]alarm.State{}}
	t.note(progress.States)
	for _, open := range progress.Incidents {
		open.Firing, open.Joined, open.Briefed = slices.Clone(open.Firing), nil, maps.Clone(open.Briefed)
		t.incidents = append(t.incidents, &tracked{Incident: open})
	}
	return t
}

func (t *Tracker) note(states []alarm.State) (open map[string]bool) {
	open = map[string]bool{}
	for _, state := range states {
		if state.AlarmID != "" {
			t.alarms[state.AlarmID], open[state.AlarmID] = state, true
		}
	}
	return open
}

func (t *Tracker) open() []*tracked {
	return slices.DeleteFunc(slices.Clone(t.incidents), func(i *tracked) bool { return !i.Ended.IsZero() })
}

// Follow takes the states after a minute's check, and how the alarms that are gone have ended.
// It asks for the calls on the map only if there is something to join.
func (t *Tracker) Follow(states []alarm.State, endings map[string]alarm.Ending, at time.Time, calls func() []metrics.Entity) {
	firing := t.note(states)
	strays := maps.Clone(firing)
	for _, i := range t.open() {
		for _, id := range i.Firing {
			delete(strays, id)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(strays)) {
		state := t.alarms[id]
		t.incidents = append(t.incidents, &tracked{changed: true, Incident: alarm.Incident{
			Since: cmp.Or(state.Since, state.FirstFired).Start(), Started: state.StartedAt,
			IncidentState: alarm.IncidentState{Firing: []string{id}, Joined: []string{id}, Opened: t.now, Grew: t.now},
		}})
	}
	// Before the ends, so that an alarm which begins as another ends carries its incident on.
	if open := t.open(); len(open) > 1 {
		t.join(open, NewGraph(append(t.entities(open...), calls()...)))
	}
	for _, i := range t.open() {
		i.ID = cmp.Or(i.ID, uuid.NewString())
		before := i.Firing
		i.Firing = slices.DeleteFunc(slices.Clone(before), func(id string) bool { return !firing[id] })
		if len(i.Firing) < len(before) {
			i.ending, i.latestEnd, i.changed = endingOf(before, endings), at, true
		}
		if len(i.Firing) == 0 {
			i.Ended, i.last, i.changed = at, before, true
		}
	}
}

// endingOf is a recovery if any of the last alarms recovered.
func endingOf(ids []string, endings map[string]alarm.Ending) alarm.Ending {
	for _, ending := range []alarm.Ending{alarm.EndedHealthy, alarm.EndedNoData} {
		if slices.ContainsFunc(ids, func(id string) bool { return endings[id] == ending }) {
			return ending
		}
	}
	return alarm.EndedRuleChanged
}

func (t *Tracker) states(ids []string) (states []alarm.State) {
	for _, id := range ids {
		if state, known := t.alarms[id]; known {
			states = append(states, state)
		}
	}
	return states
}

func (t *Tracker) entities(incidents ...*tracked) (entities []metrics.Entity) {
	for _, i := range incidents {
		for _, state := range t.states(i.Firing) {
			entities = append(entities, state.Entity)
		}
	}
	return entities
}

// join merges the incidents of which one has a service of the other, or calls one.
func (t *Tracker) join(open []*tracked, graph *Graph) {
	// Of two, the earlier in this order stays: one that people have heard of, else one that is stored, else the older.
	slices.SortStableFunc(open, func(a, b *tracked) int {
		return cmp.Or(cmp.Compare(min(len(b.Briefed), 1), min(len(a.Briefed), 1)), cmp.Compare(len(b.ID), len(a.ID)), a.Started.Compare(b.Started))
	})
	parents := make([]int, len(open))
	root := func(index int) int {
		for ; parents[index] != index; index = parents[index] {
			parents[index] = parents[parents[index]]
		}
		return index
	}
	unite := func(a, b int) { a, b = root(a), root(b); parents[max(a, b)] = min(a, b) }
	owners := map[model.ServiceID]int{}
	for index, i := range open {
		parents[index] = index
		for _, entity := range t.entities(i) {
			for _, service := range graph.nodes(entity) {
				if owner, owned := owners[service]; owned {
					unite(owner, index)
				}
				owners[service] = index
			}
		}
	}
	for service, index := range owners {
		for callee := range graph.reach([]model.ServiceID{service}, furthestCall) {
			if owner, owned := owners[callee]; owned {
				unite(owner, index)
			}
		}
	}
	for index, i := range open {
		if whole := open[root(index)]; whole != i {
			t.merge(whole, i)
		}
	}
	t.incidents = slices.DeleteFunc(t.incidents, func(i *tracked) bool { return i.ID == "" && !i.Ended.IsZero() })
}

func (t *Tracker) merge(whole, part *tracked) {
	whole.Firing, whole.Joined = append(whole.Firing, part.Firing...), append(whole.Joined, part.Joined...)
	whole.Since, whole.Started = earlier(whole.Since, part.Since), earlier(whole.Started, part.Started)
	whole.Grew, whole.changed = t.now, true
	part.Ended, part.MergedInto, part.ending, part.changed = t.now, whole.ID, alarm.EndedMerged, true
	part.Firing, part.Joined = nil, nil
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Open gives the incidents that go on.
func (t *Tracker) Open() (open []alarm.Incident) {
	for _, i := range t.open() {
		open = append(open, i.Incident)
	}
	return open
}

// Changed gives the incidents that the store must hear of.
func (t *Tracker) Changed() (changed []alarm.Incident) {
	for _, i := range t.incidents {
		if i.changed {
			changed = append(changed, i.Incident)
		}
	}
	return changed
}
