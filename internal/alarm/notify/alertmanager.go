package notify

import (
	"context"
	"maps"
	"regexp"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// AlertmanagerPath is where Alertmanager takes alerts.
const AlertmanagerPath = "/api/v2/alerts"

// missedRepeats is how many may be lost before Alertmanager takes an alarm for resolved. Prometheus allows as many.
const missedRepeats = 4

type alert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func (c *Client) alertmanager(ctx context.Context, t Target, notices []alarm.Notice) error {
	alerts := make([]alert, len(notices))
	for i, n := range notices {
		ends := n.Ended
		if n.Kind == alarm.Firing {
			ends = c.clock.Now().Add(missedRepeats * max(n.Interval, time.Minute))
		}
		annotations := map[string]string{"summary": message(n, noEscapes), "description": describe(n), "alarm_id": n.ID}
		alerts[i] = alert{alertLabels(n.Alarm), annotations, n.Started.UTC(), ends.UTC(), n.Link()}
	}
	_, err := c.post(ctx, t.URL, t.Headers, alerts)
	return err
}

var notInLabelName = regexp.MustCompile(`^[0-9]|[^A-Za-z0-9_]`)

// alertLabels are an alert's identity, so they hold nothing that differs between a firing and its recovery.
func alertLabels(a alarm.Alarm) map[string]string {
	labels := map[string]string{"severity": alarm.Severity(a.Tags)}
	for _, tag := range a.Tags {
		labels[notInLabelName.ReplaceAllString(tag.Key, "_")] = tag.Value
	}
	service, instance, endpoint := alarm.Subject(a.Entity)
	own := map[string]string{
		"alertname": a.Rule, "scope": alarm.ScopeName(a.Entity.Scope), "entity": a.Entity.Name(), "service": service, "instance": instance, "endpoint": endpoint,
		"group": alarm.SubjectSide(a.Entity).Group, "environment": alarm.SubjectSide(a.Entity).Environment,
	}
	if qualifier := alarm.Qualifier(a.Entity); qualifier != "" {
		own["entity"] += " (" + qualifier + ")" // callers of one name differ in nothing else
	}
	for name, value := range own {
		if value != "" {
			labels[name] = value
		}
	}
	maps.DeleteFunc(labels, func(name, value string) bool { return name == "" || strings.TrimSpace(value) == "" })
	return labels
}
