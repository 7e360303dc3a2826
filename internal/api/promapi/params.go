package promapi

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/prometheus/common/model"

	"github.com/spoor-apm/spoor/internal/api"
)

// lastSecond keeps the length of any range within a Duration. Clients send far later times for "no end".
const lastSecond = 1 << 33

// params gives a parameter's values, from the form and then from the URL.
func params(c *fiber.Ctx, name string) (values []string) {
	for _, value := range append(c.Request().PostArgs().PeekMulti(name), c.Context().QueryArgs().PeekMulti(name)...) {
		values = append(values, string(value))
	}
	return values
}

func param(c *fiber.Ctx, name string) string {
	if values := params(c, name); len(values) > 0 {
		return values[0]
	}
	return ""
}

func required(c *fiber.Ctx, names ...string) error {
	for _, name := range names {
		if param(c, name) == "" {
			return api.BadRequest("%s: it is required", name)
		}
	}
	return nil
}

func timeParam(c *fiber.Ctx, name string, fallback time.Time) (time.Time, error) {
	text := param(c, name)
	if text == "" {
		return fallback, nil
	}
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(seconds) {
		// A "+" that was not escaped arrives as a space.
		parsed, err := time.Parse(time.RFC3339Nano, strings.ReplaceAll(text, " ", "+"))
		if err != nil {
			return parsed, api.BadRequest("%s: %.100q is neither seconds since 1970 nor a time such as 2026-01-31T09:30:00Z", name, text)
		}
		seconds = float64(parsed.UnixMilli()) / 1000
	}
	return time.UnixMilli(int64(math.Round(min(max(seconds, 0), lastSecond) * 1000))), nil
}

// timeRange is open at the ends that are not given.
func timeRange(c *fiber.Ctx) (start, end time.Time, err error) {
	if start, err = timeParam(c, "start", time.Unix(0, 0)); err != nil {
		return start, end, err
	}
	if end, err = timeParam(c, "end", time.Unix(lastSecond, 0)); err == nil && end.Before(start) {
		err = api.BadRequest("end: it is before start")
	}
	return start, end, err
}

// durationParam is 0 if it is not given.
func durationParam(c *fiber.Ctx, name string) (time.Duration, error) {
	text := param(c, name)
	if text == "" {
		return 0, nil
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 0.001 && seconds <= lastSecond {
		return time.Duration(math.Round(seconds*1000)) * time.Millisecond, nil
	}
	if parsed, err := model.ParseDuration(text); err == nil && parsed > 0 {
		return time.Duration(parsed), nil
	}
	return 0, api.BadRequest("%s: %.100q is neither a positive number of seconds nor a duration such as 5m", name, text)
}

// limitParam reads the number of results to keep, where 0 or less is all.
func limitParam(c *fiber.Ctx) (int, error) {
	text := param(c, "limit")
	limit, err := strconv.Atoi(text)
	if text != "" && err != nil {
		return 0, api.BadRequest("limit: %.100q is not a whole number", text)
	}
	if limit <= 0 {
		return math.MaxInt, nil
	}
	return limit, nil
}
