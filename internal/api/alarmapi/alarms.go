// Package alarmapi serves alarms, and lets people read, check, back-test and replace the rules.
// It reaches the collector that runs them only through the store.
package alarmapi

import (
	"context"
	"strconv"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/examples"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	defaultLimit = 200
	maxLimit     = 1000
)

type handlers struct {
	db     *stores.All
	alarms *alarmstore.Store
}

// Mount adds the routes.
func Mount(router fiber.Router, db *stores.All) {
	h := handlers{db, db.Alarms}
	router.Get("/alarms", h.list)
	router.Get("/alarms/:id", h.one)
	router.Get("/incidents", h.listIncidents)
	router.Get("/incidents/:id", h.oneIncident)
	router.Get("/alarm-rules", h.showRules)
	router.Put("/alarm-rules", h.saveRules)
	router.Delete("/alarm-rules", h.removeRules)
	router.Get("/alarm-rules/metrics", h.listReadable)
	router.Post("/alarm-rules/validate", h.validate)
	router.Post("/alarm-rules/backtest", h.backtest)
	router.Post("/alarm-hooks/test", h.tryHook)
	router.Get("/mutes", h.listMutes)
	router.Post("/mutes", h.addMute)
	router.Delete("/mutes", h.removeMute)
	router.Delete("/mutes/:id", h.removeMute)
}

type shownAlarm struct {
	ID          string                `json:"id"`
	IncidentID  string                `json:"incident_id"`
	Rule        string                `json:"rule"`
	Scope       string                `json:"scope"`
	Entity      string                `json:"entity"`
	Service     string                `json:"service"`
	Group       string                `json:"group"`
	Environment string                `json:"environment"`
	Instance    string                `json:"instance"`
	Endpoint    string                `json:"endpoint"`
	Message     string                `json:"message"`
	Text        string                `json:"text"`
	Tags        map[string]string     `json:"tags"`
	State       string                `json:"state"`
	Muted       bool                  `json:"muted"`
	Mute        *alarm.Mute           `json:"mute"`
	Started     time.Time             `json:"started"`
	LastFired   time.Time             `json:"last_fired"`
	Recovered   *time.Time            `json:"recovered"`
	Ending      *alarm.Ending         `json:"ending"`
	Expression  string                `json:"expression"`
	Threshold   *float64              `json:"threshold"`
	Values      []alarm.Series        `json:"values"`
	Examples    []alarm.Example       `json:"examples"`
	Deliveries  []alarmstore.Delivery `json:"deliveries"`
}

const (
	stateFiring    = "firing"
	stateRecovered = "recovered"
)

// show gives a firing alarm the mute that is on it now, and one that has ended the mute on its last firing.
func show(r alarmstore.Record, mutes alarm.Mutes) shownAlarm {
	shown := shownAlarm{
		ID: r.ID, IncidentID: r.IncidentID, Rule: r.Rule, Scope: alarm.ScopeName(r.Entity.Scope), Entity: r.Entity.Name(), Message: r.Message(), Text: r.Text(), Mute: r.Mute,
		Tags: map[string]string{}, State: stateFiring, Started: r.Started, LastFired: r.LastFired,
		Expression: r.Expression, Threshold: r.Threshold, Values: r.Values, Examples: r.Examples, Deliveries: r.Deliveries,
	}
	shown.Service, shown.Instance, shown.Endpoint = alarm.Subject(r.Entity)
	shown.Group, shown.Environment = alarm.SubjectSide(r.Entity).Group, alarm.SubjectSide(r.Entity).Environment
	for _, tag := range r.Tags {
		shown.Tags[tag.Key] = tag.Value
	}
	if r.Ending != "" {
		shown.State, shown.Recovered, shown.Ending = stateRecovered, &r.Ended, &r.Ending
	} else {
		shown.Mute = mutes.Of(r.Rule, r.Tags, r.Entity)
	}
	shown.Muted = shown.Mute != nil
	return shown
}

// readQuery asks for one row more than the page holds.
func (h handlers) readQuery(c *fiber.Ctx, fallback, most int) (q alarmstore.Query, err error) {
	q.Service, q.Rule = api.Service(c), c.Query("rule")
	if q.From, q.To, err = api.Range(c, h.db.Clock.Now(), time.Hour); err != nil {
		return q, err
	}
	if q.Limit, err = api.Limit(c, fallback, most); err != nil {
		return q, err
	}
	if q.Offset, err = strconv.Atoi(c.Query("cursor", "0")); err != nil || q.Offset < 0 {
		return q, api.BadRequest("cursor: pass the next of the page before")
	}
	switch state := c.Query("state"); state {
	case "":
	case stateFiring, stateRecovered:
		q.Firing = new(state == stateFiring)
	default:
		return q, api.BadRequest("state: %q is neither firing nor recovered", state)
	}
	q.Limit++
	return q, nil
}

func cutPage[T any](rows []T, q alarmstore.Query) (page []T, next *string) {
	if size := q.Limit - 1; len(rows) > size {
		return rows[:size], new(strconv.Itoa(q.Offset + size))
	}
	return rows, nil
}

func (h handlers) list(c *fiber.Ctx) error {
	q, err := h.readQuery(c, defaultLimit, maxLimit)
	if err != nil {
		return err
	}
	records, err := h.alarms.Search(c.UserContext(), q)
	if err != nil {
		return err
	}
	records, next := cutPage(records, q)
	shown, err := h.showAll(c.UserContext(), records)
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"alarms": shown, "next": next})
}

func (h handlers) showAll(ctx context.Context, records []alarmstore.Record) ([]shownAlarm, error) {
	mutes, err := h.alarms.Mutes(ctx)
	shown := make([]shownAlarm, len(records))
	for i, record := range records {
		shown[i] = show(record, mutes)
	}
	return shown, err
}

func (h handlers) one(c *fiber.Ctx) error {
	unknown := api.NotFound("there is no alarm %q", c.Params("id"))
	id, err := uuid.Parse(c.Params("id"))
	if err != nil {
		return unknown
	}
	record, err := h.alarms.Find(c.UserContext(), id)
	if err != nil {
		return err
	}
	if record == nil {
		return unknown
	}
	// The spans may have been stored after the check, or the check had no time to look.
	if len(record.Examples) == 0 {
		found, _ := examples.Find(c.UserContext(), h.db.Spans, record.Alarm) // the alarm is worth showing without
		if record.Examples = append(record.Examples, found...); len(found) > 0 {
			_ = h.alarms.AddExamples(c.UserContext(), id, found) // so that they are kept; a replica cannot
		}
	}
	shown, err := h.showAll(c.UserContext(), []alarmstore.Record{*record})
	if err != nil {
		return err
	}
	return c.JSON(shown[0])
}
