package notify

import (
	"fmt"
	"math"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

const (
	namedServices = 4
	maxCauseBytes = 600
)

var incidentEndings = map[alarm.Ending]string{
	alarm.EndedHealthy:     "is over",
	alarm.EndedNoData:      "has ended, because its values stopped coming,",
	alarm.EndedRuleChanged: "has ended, because its rules were changed,",
	alarm.EndedMerged:      "has become part of another",
}

// incidentMessage puts the likeliest cause and its release before the leading alarm, since a phone shows only the beginning.
func incidentMessage(n alarm.Notice, escape escaper) string {
	news := n.Incident
	names := make([]string, min(len(news.Services), namedServices))
	for i := range names {
		names[i] = escape(clip(oneLine(news.Services[i]), maxQualifierBytes))
	}
	where := strings.Join(names, ", ")
	if more := len(news.Services) - len(names); more > 0 {
		where += fmt.Sprintf(" and %d more", more)
	}
	if n.Kind == alarm.Recovery {
		return fmt.Sprintf("The incident in %s %s after %.0f min.", where, incidentEndings[n.Ending], math.Ceil(n.Ended.Sub(news.Since).Minutes()))
	}
	opening := "Incident in "
	if news.Update {
		opening = "Update on the incident in "
	}
	lines := []string{opening + where + " since " + news.Since.UTC().Format("15:04 UTC.")}
	for i, cause := range news.Causes {
		if text := escape(clip(oneLine(cause.Summary), maxCauseBytes)); i == 0 {
			lines = append(lines, "Likely cause: "+text)
		} else if cause.Kind == explain.Deployment {
			lines = append(lines, text)
		}
	}
	lead := alarmText(n, escape)
	if news.Alarms > 1 {
		lead = fmt.Sprintf("%d alarms, such as: %s", news.Alarms, lead)
	}
	return strings.Join(append(lines, lead), "\n")
}

// machineMessage is the message in a webhook's or a gRPC receiver's field.
func machineMessage(n alarm.Notice) string {
	if n.Incident != nil {
		return incidentMessage(n, noEscapes)
	}
	return n.Message()
}

type webhookIncident struct {
	ID       string         `json:"id"`
	Update   bool           `json:"update"`
	Since    int64          `json:"since"`
	Services []string       `json:"services"`
	Alarms   int            `json:"alarms"`
	Causes   []webhookCause `json:"causes"`
}

type webhookCause struct {
	Service string `json:"service"`
	Kind    string `json:"kind"`
	Summary string `json:"summary"`
	TraceID string `json:"traceId"`
	Link    string `json:"link,omitempty"`
}

func incidentOf(n alarm.Notice) *webhookIncident {
	news := n.Incident
	if news == nil {
		return nil
	}
	incident := &webhookIncident{n.ID, news.Update, news.Since.UnixMilli(), news.Services, news.Alarms, []webhookCause{}}
	for _, cause := range news.Causes {
		incident.Causes = append(incident.Causes, webhookCause{cause.Service, string(cause.Kind), cause.Summary, cause.TraceID, n.CauseLink(cause)})
	}
	return incident
}
