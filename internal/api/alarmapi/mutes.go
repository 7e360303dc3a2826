package alarmapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

const maxMuteText = 1024

func (h handlers) listMutes(c *fiber.Ctx) error {
	mutes, err := h.alarms.Mutes(c.UserContext())
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"mutes": mutes, "editable": api.CanEdit(c)})
}

func (h handlers) addMute(c *fiber.Ctx) error {
	mute, err := readMute(c.Body(), h.db.Clock.Now())
	if err != nil {
		return err
	}
	if err = h.alarms.AddMute(c.UserContext(), mute); errors.Is(err, alarmstore.ErrTooManyMutes) {
		return api.BadRequest("%v", err)
	} else if err != nil {
		return err
	}
	return c.JSON(mute)
}

func readMute(body []byte, now time.Time) (mute alarm.Mute, err error) {
	var asked struct {
		alarm.Mute
		Until string `json:"until"`
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields() // a misspelt "service" would mute everything
	if err = decoder.Decode(&asked); err != nil {
		return mute, api.BadRequest("a mute is a JSON object with until, and any of service, group, environment, rule, tag and reason: %v", err)
	}
	var given map[string]any
	if err = json.Unmarshal(body, &given); err != nil {
		return mute, api.BadRequest("a mute is one JSON object: %v", err)
	}
	mute = asked.Mute
	for name, text := range map[string]*string{
		"service": &mute.Service, "group": &mute.Group, "environment": &mute.Environment, "rule": &mute.Rule, "tag": &mute.Tag, "reason": &mute.Reason,
	} {
		if *text = model.CleanText(strings.TrimSpace(*text)); utf8.RuneCountInString(*text) > maxMuteText {
			return mute, api.BadRequest("%s is longer than %d characters", name, maxMuteText)
		}
	}
	for _, name := range []string{"service", "group", "environment", "rule", "tag"} {
		// As from a script whose variable is not set.
		if _, isGiven := given[name]; isGiven && mute.Service+mute.Group+mute.Environment+mute.Rule+mute.Tag == "" {
			return mute, api.BadRequest("%s is blank, which would mute every alarm: to do that, leave it out", name)
		}
	}
	if strings.HasPrefix(mute.Tag, "=") {
		return mute, api.BadRequest("tag: %.100q has no key before its =", mute.Tag)
	}
	mute.ID, mute.Created = uuid.NewString(), now.UTC().Truncate(time.Microsecond)
	if asked.Until = strings.TrimSpace(asked.Until); asked.Until == "" {
		return mute, api.BadRequest("until is missing, and a mute must end: give %s", api.ExpiryForms)
	}
	mute.Until, err = api.Expiry("until", asked.Until, now)
	return mute, err
}

func (h handlers) removeMute(c *fiber.Ctx) error {
	named := cmp.Or(c.Params("id"), c.Query("id"))
	if named == "" {
		return api.BadRequest("id is missing")
	}
	found := false
	if id, notID := uuid.Parse(named); notID == nil {
		var err error
		if found, err = h.alarms.RemoveMute(c.UserContext(), id); err != nil {
			return err
		}
	}
	if !found {
		return api.NotFound("there is no mute %q", named)
	}
	return h.listMutes(c)
}
