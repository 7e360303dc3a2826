// Package promapi answers Prometheus's query API with Prometheus's own engine, over derived metrics and agents' meters.
package promapi

import (
	"errors"
	"fmt"
	"mime"
	"net/http"
	"runtime"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/prometheus/prometheus/promql"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// engineVersion is the release of Prometheus in go.mod. Grafana chooses its requests by it.
const engineVersion = "3.9.1"

// The limits of one request.
const (
	maxQueryBytes = 32 << 10
	maxSelectors  = 100
	maxSteps      = 11_000
	maxSeries     = 100_000
	// maxPoints bounds the stored values of a derived metric that one selector reads.
	maxPoints = 2_000_000
	// maxSamples bounds what all selectors give the engine, and maxHeldSamples what it holds at once.
	maxSamples     = 100_000_000
	maxHeldSamples = 5_000_000
	maxNotes       = 10
)

const askForLess = "Match more labels, shorten the range, or lengthen the step."

type routes struct {
	db     *stores.All
	engine *promql.Engine
}

// Mount adds the routes to a router at api.PrometheusPrefix. Those that read run behind guards.
func Mount(router fiber.Router, db *stores.All, guards ...fiber.Handler) {
	r := routes{db, newEngine()}
	add := func(path string, handler fiber.Handler, methods ...string) {
		for _, method := range methods {
			router.Add(method, "/api/v1"+path, slices.Concat([]fiber.Handler{requireForm}, guards, []fiber.Handler{handler})...)
		}
	}
	add("/query", r.query, fiber.MethodGet, fiber.MethodPost)
	add("/query_range", r.queryRange, fiber.MethodGet, fiber.MethodPost)
	add("/series", r.series, fiber.MethodGet, fiber.MethodPost)
	add("/labels", r.labelNames, fiber.MethodGet, fiber.MethodPost)
	add("/label/:name/values", r.labelValues, fiber.MethodGet)
	add("/metadata", r.metadata, fiber.MethodGet)
	router.Get("/api/v1/status/buildinfo", buildInfo)
}

func buildInfo(c *fiber.Ctx) error {
	info := fiber.Map{"version": engineVersion, "revision": "", "branch": "", "buildUser": "", "buildDate": "", "goVersion": runtime.Version()}
	return succeed(c, info, nil, "")
}

func requireForm(c *fiber.Ctx) error {
	mediaType, _, _ := mime.ParseMediaType(c.Get(fiber.HeaderContentType))
	if len(c.Request().Body()) > 0 && (mediaType != fiber.MIMEApplicationForm || c.Get(fiber.HeaderContentEncoding) != "") {
		return &api.Error{Status: http.StatusUnsupportedMediaType, Code: "unsupported_media_type", Message: "the body must be " + fiber.MIMEApplicationForm + ", and not compressed"}
	}
	return c.Next()
}

type envelope struct {
	Status    string   `json:"status"`
	Data      any      `json:"data,omitempty"`
	ErrorType string   `json:"errorType,omitempty"`
	Error     string   `json:"error,omitempty"`
	Warnings  []string `json:"warnings,omitempty"`
	Infos     []string `json:"infos,omitempty"`
}

func succeed(c *fiber.Ctx, data any, notes annotations.Annotations, query string) error {
	answer := envelope{Status: "success", Data: data}
	answer.Warnings, answer.Infos = notes.AsStrings(query, maxNotes, maxNotes)
	slices.Sort(answer.Warnings)
	return c.JSON(answer)
}

func tooLarge(format string, args ...any) error {
	return &api.Error{Status: http.StatusUnprocessableEntity, Code: "too_large", Message: fmt.Sprintf(format, args...), Hint: askForLess}
}

// WrapErrors puts the errors of all that follows it, the login included, into Prometheus's envelope.
func WrapErrors(c *fiber.Ctx) error {
	err := c.Next()
	if err == nil {
		return nil
	}
	if errors.Is(err, metrics.ErrTooManyPoints) {
		err = tooLarge("a selector reads more than %d stored values", maxPoints)
	}
	failure := *api.Explain(c, err)
	if errors.Is(err, budget.ErrTooLarge) {
		failure.Hint = askForLess + " Or raise SPOOR_MEMORY_MIB."
	}
	errorType := "bad_data"
	switch failure.Status {
	case http.StatusNotFound:
		errorType = "not_found"
	case http.StatusUnprocessableEntity:
		errorType = "execution"
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		errorType = "unavailable"
	case http.StatusGatewayTimeout:
		errorType, failure.Status = "timeout", http.StatusServiceUnavailable
	case http.StatusInternalServerError:
		errorType = "internal"
	}
	failure.Body = envelope{Status: "error", ErrorType: errorType, Error: strings.TrimSuffix(failure.Message+". "+failure.Hint, ". ")}
	return &failure
}
