package notify

import (
	"context"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// PagerDutyURL is the endpoint of PagerDuty's Events API v2 outside the EU.
const PagerDutyURL = "https://events.pagerduty.com/v2/enqueue"

const pagerDutySummaryBytes = 1024

// pagerDuty keys events by the alarm, so repeats join one incident and the recovery resolves it.
func (c *Client) pagerDuty(ctx context.Context, t Target, notices []alarm.Notice) error {
	n := notices[0]
	event := object{"routing_key": t.Secret, "dedup_key": n.ID, "event_action": "resolve"}
	if n.Kind == alarm.Firing {
		event["event_action"] = "trigger"
		event["payload"] = object{
			"summary":        clip(fillText(t.template(n.Kind), message(n, noEscapes)), pagerDutySummaryBytes),
			"severity":       alarm.Severity(n.Tags),
			"source":         clip(n.Entity.Name(), maxNameBytes),
			"class":          n.Rule,
			"timestamp":      n.LastFired.UTC().Format(time.RFC3339),
			"custom_details": object{"expression": n.Expression, "values": describeValues(n.Values)},
		}
		if n.Link() != "" {
			links := []object{{"href": n.Link(), "text": "Alarm"}}
			for _, example := range n.Examples {
				links = append(links, object{"href": n.TraceLink(example), "text": describeExample(example)})
			}
			event["links"] = links
		}
	}
	_, err := c.post(ctx, t.URL, nil, event)
	return err
}
