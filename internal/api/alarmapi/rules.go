package alarmapi

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/api"
)

// inForce is the winning text, and what is needed to read a draft of it.
type inForce struct {
	source  alarm.Source
	masked  settings.Masked
	problem string
	catalog signals.Catalog
}

func (h handlers) inForce(ctx context.Context) (f inForce, err error) {
	texts, err := h.alarms.LoadSettings(ctx)
	if err != nil {
		return f, err
	}
	source, text := settings.InForce(texts)
	f.source, f.problem = source, texts.Configured.Error
	if f.masked, err = settings.Mask(text, texts.MaskKey); err != nil {
		return f, err
	}
	f.catalog.Derived, err = h.db.Metrics.Catalog(ctx)
	return f, err
}

// review parses a draft with its masks still in it, so that nothing said about it can hold a secret.
// It also gives the draft with the secrets restored.
func (f inForce) review(draft string) (_ *settings.Settings, restored string, err error) {
	reviewed, err := settings.Parse(draft, f.catalog)
	if err != nil {
		return nil, "", err
	}
	restored, err = f.masked.Restore(draft)
	return reviewed, restored, err
}

// load is review for a draft that is to be used.
func (f inForce) load(draft string) (loaded *settings.Settings, restored string, err error) {
	if _, restored, err = f.review(draft); err != nil {
		return nil, "", refusal(err)
	}
	if loaded, err = settings.Parse(restored, f.catalog); err != nil {
		return nil, "", refusal(errors.New("a hidden value does not fit where it stands; type the whole value"))
	}
	return loaded, restored, nil
}

func refusal(err error) error {
	return &api.Error{Status: http.StatusBadRequest, Code: "invalid_rules", Message: err.Error()}
}

// request is the body of every route that takes one.
type request struct {
	Text *string `json:"text"`
	Hook string  `json:"hook"`
	From string  `json:"from"`
	To   string  `json:"to"`
}

func (h handlers) read(c *fiber.Ctx, needsText bool) (body request, f inForce, err error) {
	if err = json.Unmarshal(c.Body(), &body); err != nil {
		return body, f, api.BadRequest("the body is not the JSON object that was expected: %v", err)
	}
	if needsText && body.Text == nil {
		return body, f, api.BadRequest("text is missing")
	}
	f, err = h.inForce(c.UserContext())
	return body, f, err
}

// describe adds the warnings, rules and hooks of a text that was parsed.
func describe(answer fiber.Map, parsed *settings.Settings, err error) (problems []settings.Problem) {
	problems, warnings, rules, hooks := []settings.Problem{}, []settings.Problem{}, []fiber.Map{}, []fiber.Map{}
	if invalid, ok := errors.AsType[*settings.Invalid](err); ok {
		problems, warnings = invalid.Errors, append(warnings, invalid.Warnings...)
	} else {
		warnings = append(warnings, parsed.Warnings...)
		for _, rule := range parsed.Rules {
			rules = append(rules, fiber.Map{
				"name": rule.Name, "expression": rule.Condition, "period": rule.Period, "silence_period": rule.Silence,
				"message": rule.Wording, "hooks": rule.Hooks,
			})
		}
		for _, hook := range parsed.Hooks {
			hooks = append(hooks, fiber.Map{"name": hook.Name, "type": hook.Type, "incidents": hook.Incidents})
		}
	}
	answer["warnings"], answer["rules"], answer["hooks"] = warnings, rules, hooks
	return problems
}

func (h handlers) showRules(c *fiber.Ctx) error {
	f, err := h.inForce(c.UserContext())
	if err != nil {
		return err
	}
	answer := fiber.Map{"source": f.source, "text": f.masked.Text, "error": nil, "editable": api.CanEdit(c)}
	parsed, err := settings.Parse(f.masked.Text, f.catalog)
	if err == nil {
		if err := h.doubt(c.UserContext(), parsed, f.catalog); err != nil {
			return err
		}
	}
	if describe(answer, parsed, err); err != nil {
		answer["error"] = err.Error()
	}
	if f.problem != "" {
		answer["error"] = f.problem
	}
	return c.JSON(answer)
}

func (h handlers) saveRules(c *fiber.Ctx) error {
	body, f, err := h.read(c, true)
	if err != nil {
		return err
	}
	_, restored, err := f.load(*body.Text)
	if err != nil {
		return err
	}
	return h.replace(c, &restored)
}

func (h handlers) removeRules(c *fiber.Ctx) error { return h.replace(c, nil) }

func (h handlers) replace(c *fiber.Ctx, text *string) error {
	if err := h.alarms.Save(c.UserContext(), text); err != nil {
		return err
	}
	return h.showRules(c)
}

func (h handlers) validate(c *fiber.Ctx) error {
	body, f, err := h.read(c, true)
	if err != nil {
		return err
	}
	reviewed, _, err := f.review(*body.Text)
	if err == nil {
		if err := h.doubt(c.UserContext(), reviewed, f.catalog); err != nil {
			return err
		}
	}
	answer := fiber.Map{"valid": err == nil}
	answer["errors"] = describe(answer, reviewed, err)
	return c.JSON(answer)
}

func (h handlers) tryHook(c *fiber.Ctx) error {
	body, f, err := h.read(c, false)
	if err != nil {
		return err
	}
	if body.Text == nil {
		body.Text = &f.masked.Text
	}
	loaded, _, err := f.load(*body.Text)
	if err != nil {
		return err
	}
	hook, ok := loaded.Hook(body.Hook)
	if !ok {
		return api.NotFound("there is no hook %q; a name is the hook's type, a dot and its own name", body.Hook)
	}
	if err = notify.NewClient(h.db.Clock).SendTest(c.UserContext(), hook); err != nil {
		return c.JSON(fiber.Map{"ok": false, "error": err.Error()})
	}
	return c.JSON(fiber.Map{"ok": true, "error": nil})
}
