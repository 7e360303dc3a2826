// Package signalapi serves logs, events and meters.
package signalapi

import (
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	defaultRange = time.Hour
	defaultLimit = 200
	maxLimit     = 5000
)

type routes struct {
	db *stores.All
}

// Mount adds /logs, /events and /meters.
func Mount(router fiber.Router, db *stores.All) {
	r := routes{db}
	router.Get("/logs", r.logs)
	router.Get("/logs/summary", r.summary)
	router.Get("/logs/around", r.around)
	router.Get("/events", r.events)
	router.Get("/meters", r.meters)
	router.Get("/meters/:name", r.series)
}

func (r routes) events(c *fiber.Ctx) error {
	from, to, err := api.Range(c, r.db.Clock.Now(), defaultRange)
	if err != nil {
		return err
	}
	limit, err := api.Limit(c, defaultLimit, maxLimit)
	if err != nil {
		return err
	}
	events, err := r.db.Logs.Events(c.UserContext(), api.Service(c), from, to, limit)
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"events": events})
}
