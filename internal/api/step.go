package api

import (
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/base/units"
)

const (
	// DefaultSteps is how many steps a chart has at most, unless it asks for a width.
	DefaultSteps = 120
	day          = 24 * time.Hour
)

var roundSteps = []time.Duration{
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 6 * time.Hour, 12 * time.Hour,
}

// RoundStep gives the shortest round step that cuts a range into about so many, or fewer.
func RoundStep(from, to time.Time, steps int) time.Duration {
	least := to.Sub(from) / time.Duration(steps)
	if i, _ := slices.BinarySearch(roundSteps, least); i < len(roundSteps) {
		return roundSteps[i]
	}
	return (least + day - 1).Truncate(day)
}

// Step reads the width of a chart's steps, of which the range may have up to most.
func Step(c *fiber.Ctx, from, to time.Time, most int) (time.Duration, error) {
	text := c.Query("step")
	if text == "" || text == "auto" {
		return RoundStep(from, to, DefaultSteps), nil
	}
	// Prometheus and Grafana write a step as a bare number of seconds.
	typed := text
	if strings.Trim(text, "0123456789") == "" {
		typed += "s"
	}
	var period units.Period
	err := period.UnmarshalText([]byte(typed))
	switch step := time.Duration(period); {
	case err != nil || step < time.Second || step%time.Second != 0:
		return 0, BadRequest("step: %q is not a whole number of seconds, such as 30s, 5m or 1d", text)
	case to.Sub(from)/step > time.Duration(most):
		return 0, BadRequest("step: %s cuts the range into more than %d steps", text, most)
	default:
		return step, nil
	}
}
