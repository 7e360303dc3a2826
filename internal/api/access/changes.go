package access

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gofiber/fiber/v2"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/accessstore"
)

// recordedFields say what a change was about. No other field is recorded, since a body may hold hooks' secrets and an answer a token.
var recordedFields = strings.Fields(`id name role expires service group environment instance endpoint rule tag until reason hook kind
	address application agent light heavy log_ids`)

// maxDescribedBody spares uploads a second decoding.
const maxDescribedBody = 64 << 10

type guardKey struct{}

// guardChanges stands before every route that changes something.
func (g *guard) guardChanges(c *fiber.Ctx) error {
	if c.Locals(guardKey{}, g); !isWrite(c) || slices.Contains(readOnlyPosts, c.Path()) {
		return c.Next()
	}
	asked := c.Body()
	if isUpload(c) {
		// A file is one change, however many parts follow its first, and nothing in it is recorded.
		if asked = nil; c.Path() != importsPath {
			if err := adminOnly(c); err != nil {
				return err
			}
			return c.Next()
		}
	}
	details := map[string]string{}
	for _, name := range recordedFields {
		if value := c.Query(name); value != "" {
			details[name] = recordable(value)
		}
	}
	return g.change(c, details, asked, func() ([]byte, error) {
		if err := c.Next(); err != nil || c.Response().IsBodyStream() {
			return nil, err
		}
		return c.Response().Body(), nil
	})
}

// Change is guardChanges for a route that mostly reads. It takes the JSON of what is asked for, and perform gives that of what was made.
func Change(c *fiber.Ctx, asked []byte, perform func() ([]byte, error)) error {
	return c.Locals(guardKey{}).(*guard).change(c, map[string]string{}, asked, perform)
}

// change is the one way to change something. It admits only admins, and writes the record first,
// so that a change which cannot be recorded is not made.
func (g *guard) change(c *fiber.Ctx, details map[string]string, asked []byte, perform func() ([]byte, error)) error {
	if err := adminOnly(c); err != nil {
		return err
	}
	who := callerOf(c)
	path, _ := url.PathUnescape(c.Path())
	change := accessstore.Change{
		Who: who.Name, Via: who.Via, Address: c.Context().RemoteIP().String(),
		Request: c.Method() + " " + recordable(cmp.Or(path, c.Path())), Details: details,
	}
	describe(change.Details, asked)
	if err := inTime(func(ctx context.Context) error { return g.Store.BeginChange(ctx, &change) }); err != nil {
		return err
	}

	made, err := perform()
	status, finish := c.Response().StatusCode(), g.Store.FinishChange
	if describe(change.Details, made); err != nil {
		status = api.Explain(c, err).Status
	}
	// A fault of the server's stays, since part of the change may have been made.
	if change.Status = &status; status >= http.StatusBadRequest && status < http.StatusInternalServerError {
		finish = g.Store.CancelChange
	}
	if err := inTime(func(ctx context.Context) error { return finish(ctx, change) }); err != nil {
		g.Logger.Warn("The outcome of a change is missing from the record", zap.String("request", change.Request), zap.Error(err))
	}
	return err
}

// inTime does not take the request's context, which ends when the caller hangs up.
func inTime(statement func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	return statement(ctx)
}

// describe notes the recorded fields of a JSON object.
func describe(details map[string]string, body []byte) {
	var fields map[string]any
	if len(body) > maxDescribedBody || json.Unmarshal(body, &fields) != nil {
		return
	}
	for _, name := range recordedFields {
		switch value := fields[name].(type) {
		case string, bool, float64:
			if value != "" {
				details[name] = recordable(fmt.Sprint(value))
			}
		}
	}
}

// recordable hides a token that was pasted into the wrong place.
func recordable(text string) string {
	return clip(tokenShape.ReplaceAllString(text, tokenPrefix+"…"))
}

func (h handlers) listChanges(c *fiber.Ctx) error {
	limit, err := api.Limit(c, 100, 1000)
	if err != nil {
		return err
	}
	before, err := strconv.ParseInt(c.Query("cursor", strconv.FormatInt(math.MaxInt64, 10)), 10, 64)
	if err != nil {
		return api.BadRequest("cursor: pass the next of the page before")
	}
	changes, err := h.db.Access.Changes(c.UserContext(), before, limit+1)
	if err != nil {
		return err
	}
	var next *string
	if len(changes) > limit {
		changes, next = changes[:limit], new(strconv.FormatInt(changes[limit-1].ID, 10))
	}
	return c.JSON(fiber.Map{"changes": changes, "next": next, "retention_seconds": int64(accessstore.ChangesKept.Seconds())})
}
