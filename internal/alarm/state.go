package alarm

import (
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
)

// State is what a rule remembers of an entity. It exists from a firing until the recovery.
type State struct {
	Rule string
	// Fingerprint is that of the rule's settings when it last matched.
	Fingerprint string
	Entity      metrics.Entity
	// Apart is unset in a state of the first format, whose entity stood for all of its name.
	Apart bool
	// AlarmID is empty for a rule that is only a condition.
	AlarmID  string
	FiringID string
	// The minutes whose checks first fired, last fired and last matched.
	FirstFired, LastFired, LastMatched Minute
	// Since is the first bad minute in the window that first fired. The first release did not store it.
	Since Minute
	// When the first and the last firing were raised.
	StartedAt, FiredAt time.Time
	// Withheld is set while a mute has kept the last firing from the hooks, and Untold while one has kept them all.
	Withheld, Untold bool `json:",omitempty"`
	// Told outlives the rule, so that the alarm's end can be reported. The first release did not store it.
	Told *Told
}

// Told is what an alarm's last firing said, and to whom.
type Told struct {
	Wording, Condition string
	Period             int
	Tags               []Tag
	BadMinutes         int
	// Hooks are all that any of its firings went to.
	Hooks []string
	// ByIncident are those of Hooks that asked for incidents at every firing, and so never heard of the alarm itself.
	ByIncident []string `json:",omitempty"`
}

// Progress is how far the checks have come.
type Progress struct {
	// Revision counts commits, so that one made from an older reading is refused.
	Revision int64
	// Checked is the last minute checked, or 0.
	Checked Minute
	States  []State
	// Incidents are the open ones.
	Incidents []Incident
}

// CheckResult is all that a check changes. It is stored whole or not at all.
type CheckResult struct {
	// Progress has the Revision that the check started from.
	Progress Progress
	// Alarms are in the order of events; one alarm may appear several times.
	Alarms []Alarm
	// Incidents are those that have changed.
	Incidents     []Incident
	Notifications []Notification
}
