// Package alarm holds the records that rules, hooks, the store and the API share.
// Its subpackages read settings, evaluate rules and run the checks.
package alarm

import (
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

// Minute counts minutes since the epoch.
type Minute int64

// MinuteOf gives the minute in which t lies.
func MinuteOf(t time.Time) Minute { return Minute(t.Unix() / 60) }

// Start is the minute's first instant.
func (m Minute) Start() time.Time { return time.Unix(int64(m)*60, 0).UTC() }

// End is the first instant of the minute after.
func (m Minute) End() time.Time { return (m + 1).Start() }

// Alarm is one rule's breach on one entity, from its first firing to its end.
type Alarm struct {
	ID     string
	Rule   string
	Entity metrics.Entity
	// Wording is the rule's message, with its placeholders.
	Wording    string
	Tags       []Tag
	Expression string
	// Threshold is in the unit of Values. It is nil where the expression has no single one.
	Threshold *float64
	Started   time.Time
	LastFired time.Time
	// Ended is zero, and Ending empty, while the alarm is firing.
	Ended  time.Time
	Ending Ending
	// Values are the rule's window at the last firing.
	Values   []Series
	Examples []Example
	// BadMinutes is how many minutes of that window breached.
	BadMinutes int `json:",omitempty"`
	// Mute kept the last firing from the hooks, or is nil.
	Mute *Mute `json:",omitempty"`
}

// Ending says why an alarm is no longer firing.
type Ending string

// The endings.
const (
	EndedHealthy     Ending = "healthy"
	EndedNoData      Ending = "no_data"
	EndedRuleChanged Ending = "rule_changed"
	// EndedMerged is only for incidents.
	EndedMerged Ending = "merged"
)

// Tag is one of a rule's tags. They keep the order of the file.
type Tag struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Severities begins with the mildest.
var Severities = []string{"info", "warning", "error", "critical"}

// Severity reads a tag level or severity. It is warning unless one names another.
func Severity(tags []Tag) string {
	for _, tag := range tags {
		level := strings.ToLower(tag.Value)
		if (tag.Key == "level" || tag.Key == "severity") && level != "warning" && slices.Contains(Severities, level) {
			return level
		}
	}
	return "warning"
}

// Series is a metric's values in a rule's window.
type Series struct {
	Metric string            `json:"metric"`
	Labels map[string]string `json:"labels"`
	Points []Point           `json:"points"`
}

// Point is one minute's value. It is finite.
type Point struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// Example is a request or a call that shows what an alarm is about.
type Example struct {
	TraceID  string        `json:"trace_id"`
	SpanID   string        `json:"span_id"`
	URL      string        `json:"url"`
	Duration time.Duration `json:"duration_ns"`
	Error    bool          `json:"error"`
}

// Kind tells a firing from a recovery.
type Kind string

// The kinds of notice.
const (
	Firing   Kind = "firing"
	Recovery Kind = "recovery"
)

// Notice is what hooks are told. It holds no secret.
type Notice struct {
	Alarm
	Kind Kind
	// FiringID differs at each repeat. A recovery has that of the last firing.
	FiringID string
	// Hooks names every hook that the rule sends to.
	Hooks []string
	// Destinations has a digest of each destination that the notification's hook had when it was queued.
	Destinations []uint32
	// Window tells what the rule read. Its values are the alarm's.
	Window Window
	// Interval is the longest that the rule stays silent about an alarm that goes on.
	Interval time.Duration
	// Incident is nil in a notice about one alarm.
	Incident *IncidentNews `json:",omitempty"`
	// PublicURL is where people reach the UI, without a final slash. It may be empty.
	PublicURL string
}

// Window is the minutes and the terms that a check read.
type Window struct {
	Last    Minute
	Minutes int
	Terms   []Term
}

// Term is a metric as an expression names it.
type Term struct {
	// Text has the selector too, without blanks between its tokens.
	Text, Metric string
	// Ranks are those that it selects of a percentile metric.
	Ranks []string
}

// Link is the address of the alarm's or the incident's page, or "".
func (n Notice) Link() string {
	if n.Incident != nil {
		return n.page("/incidents/" + n.ID)
	}
	return n.page("/alarms/" + n.ID)
}

// CauseLink is the address of the trace that shows a cause, or "".
func (n Notice) CauseLink(cause explain.Cause) string {
	if cause.TraceID == "" {
		return ""
	}
	return n.TraceLink(Example{TraceID: cause.TraceID, SpanID: cause.SpanID})
}

// TraceLink is the address of an example's trace, or "".
func (n Notice) TraceLink(example Example) string {
	return n.page("/traces/" + example.TraceID + "?span=" + example.SpanID)
}

func (n Notice) page(path string) string {
	if n.PublicURL == "" {
		return ""
	}
	return n.PublicURL + path
}
