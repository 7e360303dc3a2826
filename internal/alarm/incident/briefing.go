package incident

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

const (
	// The first message waits gatherTime for further alarms, and up to longestWait for a cause.
	gatherTime  = 10 * time.Second
	longestWait = 20 * time.Second
	// updateInterval is the least time between two messages about an incident, unless it has become more severe.
	updateInterval = 5 * time.Minute
	quotedCauses   = 3
)

// Brief gives the messages that are due, each for one hook. hooks are those that ask for incidents.
func (t *Tracker) Brief(hooks []string, mutes alarm.Mutes) (notices []alarm.Notice) {
	for _, i := range t.incidents {
		// One that came and went between two looks is still told, as its alarms would be.
		isUntold := !i.Ended.IsZero() && len(i.Briefed) == 0 && i.ending != alarm.EndedRuleChanged
		if i.Ended.IsZero() && !t.now.Before(i.firstMessage()) || isUntold {
			for _, hook := range hooks {
				notices = append(notices, t.brief(i, hook, mutes)...)
			}
		}
		for _, hook := range slices.Sorted(maps.Keys(i.Briefed)) {
			if i.Ended.IsZero() && (i.latestEnd.IsZero() || t.forgetEnded(i, hook)) {
				continue
			}
			notice := i.notice(alarm.Recovery, hook, i.Briefed[hook])
			notice.Ended, notice.Ending = cmp.Or(i.Ended, i.latestEnd), i.ending
			if notices = append(notices, notice); i.Ended.IsZero() {
				delete(i.Briefed, hook)
			}
		}
	}
	return notices
}

// forgetEnded makes a service or a rule news again once its alarms have ended. It reports whether any of the hook's alarms go on:
// those of other hooks may keep the incident open for ever.
func (t *Tracker) forgetEnded(i *tracked, hook string) bool {
	var topics []string
	for _, state := range t.states(i.Firing) {
		if isFor(state, hook) {
			topics = append(topics, topicsOf(state)...)
		}
	}
	briefing := i.Briefed[hook]
	briefing.Topics = slices.DeleteFunc(slices.Clone(briefing.Topics), func(topic string) bool {
		return !strings.HasPrefix(topic, causeTopic) && !slices.Contains(topics, topic)
	})
	i.Briefed[hook] = briefing
	return len(topics) > 0
}

const causeTopic = "cause "

func topicsOf(s alarm.State) []string {
	return []string{"rule " + s.Rule, "service " + alarm.SubjectSide(s.Entity).Service}
}

func isFor(s alarm.State, hook string) bool {
	return s.Told != nil && slices.Contains(s.Told.Hooks, hook) && !s.Untold
}

func (i *tracked) firstMessage() time.Time {
	if i.Asked.IsZero() {
		return i.Opened.Add(longestWait)
	}
	return i.Opened.Add(gatherTime)
}

// brief tells a hook of an incident if it has a service, a rule or a cause of which the hook has not heard.
func (t *Tracker) brief(i *tracked, hook string, mutes alarm.Mutes) []alarm.Notice {
	heard := slices.DeleteFunc(t.states(slices.Concat(i.Firing, i.last)), func(s alarm.State) bool {
		return !isFor(s, hook) || s.Withheld || mutes.Of(s.Rule, s.Told.Tags, s.Entity) != nil
	})
	if len(heard) == 0 {
		return nil
	}
	before, isUpdate := i.Briefed[hook]
	next := t.summarize(i, heard)
	next.Topics = slices.Compact(slices.Sorted(slices.Values(append(next.Topics, before.Topics...))))
	if isUpdate && (len(next.Topics) == len(before.Topics) || t.now.Sub(before.At) < updateInterval && severity(next.Lead.Tags) <= severity(before.Lead.Tags)) {
		return nil
	}
	if i.Briefed == nil {
		i.Briefed = map[string]alarm.Briefing{}
	}
	i.Briefed[hook], i.changed = next, true
	notice := i.notice(alarm.Firing, hook, next)
	notice.Incident.Update, notice.Incident.Alarms = isUpdate, len(heard)
	return []alarm.Notice{notice}
}

func severity(tags []alarm.Tag) int { return slices.Index(alarm.Severities, alarm.Severity(tags)) }

// summarize leads with the most severe alarm, and of those with the broadest on the likeliest culprit.
func (t *Tracker) summarize(i *tracked, alarms []alarm.State) alarm.Briefing {
	b := alarm.Briefing{At: t.now, FiringID: uuid.NewString()}
	if len(i.Causes) > 0 {
		b.Topics = []string{causeTopic + i.Causes[0].Service}
	}
	slices.SortFunc(alarms, func(a, b alarm.State) int { return cmp.Or(i.CompareLead(quote(a), quote(b)), broadestFirst(a, b)) })
	for _, state := range alarms {
		service := alarm.SubjectSide(state.Entity).Service
		if b.Topics = append(b.Topics, topicsOf(state)...); !slices.Contains(b.Services, service) {
			b.Services = append(b.Services, service)
		}
	}
	lead := slices.MaxFunc(alarms, func(a, b alarm.State) int { return severity(a.Told.Tags) - severity(b.Told.Tags) })
	b.Lead = quote(lead)
	return b
}

func quote(s alarm.State) alarm.Alarm {
	return alarm.Alarm{Rule: s.Rule, Entity: s.Entity, Wording: s.Told.Wording, Tags: s.Told.Tags, Expression: s.Told.Condition, BadMinutes: s.Told.BadMinutes}
}

func (i *tracked) notice(kind alarm.Kind, hook string, b alarm.Briefing) alarm.Notice {
	news := &alarm.IncidentNews{Since: i.Since, Services: b.Services}
	for _, cause := range i.Causes {
		if cause.Service == i.Causes[0].Service && (len(news.Causes) < quotedCauses || cause.Kind == explain.Deployment) {
			news.Causes = append(news.Causes, cause)
		}
	}
	b.Lead.ID, b.Lead.Started, b.Lead.LastFired = i.ID, i.Started, b.At
	return alarm.Notice{Alarm: b.Lead, Kind: kind, FiringID: b.FiringID, Hooks: []string{hook}, Incident: news}
}

// NextLook is when a first question or message may be due with no check in between, or zero. Updates wait for a check.
func (t *Tracker) NextLook() (next time.Time) {
	for _, i := range t.open() {
		for _, at := range []time.Time{i.Opened.Add(settleTime), i.firstMessage()} {
			if at.After(t.now) && (next.IsZero() || at.Before(next)) {
				next = at
			}
		}
	}
	return next
}
