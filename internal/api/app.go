package api

import (
	"time"

	"github.com/gofiber/fiber/v2"
)

// Prefix is where Spoor's own API is mounted.
const Prefix = "/api/v1"

// MCPPath is where assistants connect.
const MCPPath = "/mcp"

// PrometheusPrefix is the URL that a Prometheus client is pointed at. Nothing under it writes, whatever the method.
const PrometheusPrefix = "/prometheus"

const (
	// maxHeadBytes bounds the request line and the headers together.
	maxHeadBytes   = 32 << 10
	maxConnections = 1024
	readTimeout    = 30 * time.Second
	writeTimeout   = 2 * time.Minute
	idleTimeout    = 2 * time.Minute
)

// NewApp gives a Fiber app with the settings that every route relies on.
func NewApp(maxBodyBytes int) *fiber.App {
	app := fiber.New(fiber.Config{
		// Otherwise strings point into buffers that the next request overwrites.
		Immutable: true,
		// Guards and routes must agree on what a path is.
		CaseSensitive: true,
		// Otherwise uploads are written to temporary files before any guard has run.
		DisablePreParseMultipartForm: true,
		// fasthttp keeps its Date header fresh with a goroutine that never ends.
		DisableDefaultDate:    true,
		DisableStartupMessage: true,
		BodyLimit:             maxBodyBytes,
		ReadBufferSize:        maxHeadBytes,
		Concurrency:           maxConnections,
		ReadTimeout:           readTimeout,
		WriteTimeout:          writeTimeout,
		IdleTimeout:           idleTimeout,
		ErrorHandler:          WriteError,
	})
	// The worker pool's cleaner outlives a shutdown by this long.
	app.Server().MaxIdleWorkerDuration = 200 * time.Millisecond
	return app
}

type editableKey struct{}

// AllowEditing records that the caller may store rules and make the server call URLs.
func AllowEditing(c *fiber.Ctx) { c.Locals(editableKey{}, true) }

// CanEdit reports whether the caller may store rules and make the server call URLs.
// Only a GET need enforce it: other requests are refused before they reach a route, or by access.Change.
func CanEdit(c *fiber.Ctx) bool { return c.Locals(editableKey{}) != nil }
