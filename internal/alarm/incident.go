package alarm

import (
	"cmp"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

// Incident is alarms that overlap in time and are joined on the map. It lasts until the last of them ends.
type Incident struct {
	ID string
	// Since is the start of the first bad minute, and Started the first firing.
	Since, Started time.Time
	// Ended is zero while it is open.
	Ended time.Time
	// MergedInto is set on one that turned out to be part of another.
	MergedInto string
	// Causes has the likeliest first. Explained is zero until a search for them has succeeded.
	Causes    []explain.Cause
	Explained time.Time
	IncidentState
}

// CompareLead puts the alarm that says most first: one on the likeliest culprit, then the broadest, then one about failures.
func (i *Incident) CompareLead(a, b Alarm) int {
	isCulprit := func(entity metrics.Entity) bool {
		return len(i.Causes) > 0 && SubjectSide(entity).Service == i.Causes[0].Service
	}
	return cmp.Or(trueFirst(isCulprit(a.Entity), isCulprit(b.Entity)), CompareBreadth(a.Entity, b.Entity),
		trueFirst(strings.Contains(a.Expression, "_sla"), strings.Contains(b.Expression, "_sla")))
}

// IncidentState is what an open incident remembers between checks.
type IncidentState struct {
	// Firing has the ids of its open alarms, and Joined those that the store has yet to hear of.
	Firing []string
	Joined []string `json:"-"`
	// Opened is when a check saw it, which after an outage is later than Started. Grew is when an alarm last joined.
	Opened, Grew time.Time
	// Asked is when a search for causes last ended, well or not.
	Asked time.Time
	// Briefed goes by hook.
	Briefed map[string]Briefing
}

// Briefing is what a hook has been told of an incident.
type Briefing struct {
	At time.Time
	// Topics are the services, rules and causes that it has heard of.
	Topics   []string
	FiringID string
	// Lead is the alarm that was quoted, without its values.
	Lead     Alarm
	Services []string
}

// IncidentNews makes a notice one about a whole incident. The notice has the incident's id and times, and the rest of its leading alarm.
type IncidentNews struct {
	// Update is set on each firing after the first.
	Update bool
	Since  time.Time
	// Services and Alarms are those whose rules send to the hook. The likeliest culprit is first.
	Services []string
	Alarms   int
	// Causes are those of the likeliest service.
	Causes []explain.Cause
}
