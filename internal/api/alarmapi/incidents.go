package alarmapi

import (
	"cmp"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

const (
	defaultIncidents = 50
	maxIncidents     = 200
)

type shownIncident struct {
	ID        string     `json:"id"`
	State     string     `json:"state"`
	Muted     bool       `json:"muted"`
	Since     time.Time  `json:"since"`
	Started   time.Time  `json:"started"`
	Recovered *time.Time `json:"recovered"`
	// Services begins with that of the leading alarm, which is the first of Alarms.
	Services    []string              `json:"services"`
	Causes      []explain.Cause       `json:"causes"`
	Explained   *time.Time            `json:"explained"`
	AlarmCount  int                   `json:"alarm_count"`
	FiringCount int                   `json:"firing_count"`
	Alarms      []shownAlarm          `json:"alarms"`
	Deliveries  []alarmstore.Delivery `json:"deliveries"`
}

// showIncident leads with the broadest alarm on the likeliest culprit.
func showIncident(r alarmstore.IncidentRecord, mutes alarm.Mutes) shownIncident {
	shown := shownIncident{
		ID: r.ID, State: stateFiring, Muted: len(r.Alarms) > 0, Since: r.Since, Started: r.Started, Services: []string{}, Causes: append([]explain.Cause{}, r.Causes...),
		AlarmCount: r.AlarmCount, FiringCount: r.FiringCount, Alarms: []shownAlarm{}, Deliveries: r.Deliveries,
	}
	if !r.Ended.IsZero() {
		shown.State, shown.Recovered = stateRecovered, &r.Ended
	}
	if !r.Explained.IsZero() {
		shown.Explained = &r.Explained
	}
	slices.SortStableFunc(r.Alarms, func(a, b alarmstore.Record) int {
		return cmp.Or(cmp.Compare(min(len(a.Ending), 1), min(len(b.Ending), 1)), r.CompareLead(a.Alarm, b.Alarm))
	})
	for _, record := range r.Alarms {
		member := show(record, mutes)
		if shown.Alarms = append(shown.Alarms, member); !slices.Contains(shown.Services, member.Service) {
			shown.Services = append(shown.Services, member.Service)
		}
		shown.Muted = shown.Muted && (member.Muted || member.State != shown.State)
	}
	return shown
}

func (h handlers) listIncidents(c *fiber.Ctx) error {
	q, err := h.readQuery(c, defaultIncidents, maxIncidents)
	if err != nil {
		return err
	}
	records, err := h.alarms.SearchIncidents(c.UserContext(), q)
	if err != nil {
		return err
	}
	mutes, err := h.alarms.Mutes(c.UserContext())
	if err != nil {
		return err
	}
	records, next := cutPage(records, q)
	shown := make([]shownIncident, len(records))
	for i, record := range records {
		shown[i] = showIncident(record, mutes)
		shown[i].Alarms = shown[i].Alarms[:min(len(record.Alarms), 1)]
	}
	return c.JSON(fiber.Map{"incidents": shown, "next": next})
}

func (h handlers) oneIncident(c *fiber.Ctx) error {
	unknown := api.NotFound("there is no incident %q", c.Params("id"))
	id, err := uuid.Parse(c.Params("id"))
	if err != nil {
		return unknown
	}
	record, err := h.alarms.FindIncident(c.UserContext(), id)
	if err != nil {
		return err
	}
	if record == nil {
		return unknown
	}
	mutes, err := h.alarms.Mutes(c.UserContext())
	if err != nil {
		return err
	}
	return c.JSON(showIncident(*record, mutes))
}
