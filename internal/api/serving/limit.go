// Package serving holds what stands around every route: limits, counters, compression and the listener's start and stop.
package serving

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
)

// maxQueueWait lets a page's burst of queries through, and still refuses an overload soon.
const maxQueueWait = 5 * time.Second

// Limit runs at most concurrent queries at once, each for at most timeout. They all end when serverCtx does.
func Limit(serverCtx context.Context, concurrent int, timeout time.Duration) fiber.Handler {
	semaphore := make(chan struct{}, concurrent)
	return func(c *fiber.Ctx) error {
		select {
		case semaphore <- struct{}{}:
			defer func() { <-semaphore }()
		case <-serverCtx.Done():
			return serverCtx.Err()
		case <-time.After(min(maxQueueWait, timeout/2)):
			c.Set(fiber.HeaderRetryAfter, "1")
			return &api.Error{
				Status: http.StatusTooManyRequests, Code: "busy",
				Message: fmt.Sprintf("%d queries are running, which is the limit", concurrent),
				Hint:    "Try again, or raise max_concurrent_queries in the query extension.",
			}
		}
		requestCtx, abort := context.WithCancelCause(serverCtx)
		defer abort(nil)
		// A bridged request has net/http's context.
		defer context.AfterFunc(c.UserContext(), func() { abort(errHungUp) })()
		defer cancelOnHangUp(requestCtx, c.Context().Conn(), abort)()
		ctx, cancel := context.WithTimeout(requestCtx, timeout)
		defer cancel()
		c.SetUserContext(ctx)
		err := c.Next()
		if err != nil && errors.Is(context.Cause(ctx), errHungUp) {
			return errHungUp
		}
		return err
	}
}
