// Package keptapi serves the traces that stand outside retention: keeping one, importing a file, and their lists.
package keptapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	defaultLimit = 100
	maxLimit     = 1000
	maxNote      = 4000
	// maxText is the most characters of a search or a file's name.
	maxText = 256
)

type routes struct{ kept *keptstore.Store }

// Mount adds the routes under /kept-traces.
func Mount(router fiber.Router, db *stores.All) {
	r := routes{db.Kept}
	router.Get("/kept-traces", r.list)
	router.Get("/kept-traces/:id", r.holds)
	router.Put("/kept-traces/:id", r.keep)
	router.Delete("/kept-traces/:id", r.release)
}

func (r routes) list(c *fiber.Ctx) error {
	query, err := readQuery(c)
	if err != nil {
		return err
	}
	traces, total, err := r.kept.List(c.UserContext(), query)
	if err != nil {
		return err
	}
	usage, err := r.kept.Usage(c.UserContext())
	if err != nil {
		return err
	}
	var next *string
	if end := query.Offset + len(traces); end < total {
		next = new(strconv.Itoa(end))
	}
	return c.JSON(fiber.Map{"traces": traces, "total": total, "next": next, "usage": usage, "editable": api.CanEdit(c)})
}

func readQuery(c *fiber.Ctx) (q keptstore.Query, err error) {
	q = keptstore.Query{Reason: keptstore.Reason(c.Query("reason")), Text: model.CleanText(strings.TrimSpace(c.Query("q"))), Order: c.Query("sort", "newest")}
	switch {
	case !slices.Contains([]keptstore.Reason{"", keptstore.ByPerson, keptstore.ByAlarm, keptstore.ByImport}, q.Reason):
		return q, api.BadRequest("reason: %.100q is not person, alarm or import", q.Reason)
	case keptstore.Orders[q.Order] == "":
		return q, api.BadRequest("sort: %.100q is none of %s", q.Order, strings.Join(slices.Sorted(maps.Keys(keptstore.Orders)), ", "))
	case utf8.RuneCountInString(q.Text) > maxText:
		return q, api.BadRequest("q is longer than %d characters", maxText)
	}
	if named := c.Query("import"); named != "" {
		id, err := uuid.Parse(named)
		if err != nil {
			return q, api.BadRequest("import: %.100q is not the id of an import", named)
		}
		q.ImportID = id.String()
	}
	if q.Offset, err = api.Count(c, "cursor", 0, math.MaxInt32); err == nil {
		q.Limit, err = api.Limit(c, defaultLimit, maxLimit)
	}
	return q, err
}

// forTrace calls try with each id that the path may stand for, until one is found.
func forTrace(c *fiber.Ctx, try func(pcommon.TraceID) (found bool, err error)) (found bool, err error) {
	typed, err := api.PathParam(c, "id")
	for _, id := range model.TraceIDCandidates(strings.TrimSpace(typed)) {
		if found || err != nil {
			break
		}
		found, err = try(id)
	}
	return found, err
}

func (r routes) holds(c *fiber.Ctx) error {
	var holds []keptstore.Trace
	_, err := forTrace(c, func(id pcommon.TraceID) (found bool, err error) {
		holds, _, err = r.kept.List(c.UserContext(), keptstore.Query{TraceID: id.String(), Order: "newest", Limit: maxLimit})
		return len(holds) > 0, err
	})
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"holds": holds, "editable": api.CanEdit(c)})
}

func (r routes) keep(c *fiber.Ctx) error {
	var asked struct {
		Note string `json:"note"`
	}
	decoder := json.NewDecoder(bytes.NewReader(c.Body()))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&asked); err != nil && len(c.Body()) > 0 {
		return api.BadRequest(`the body is a JSON object such as {"note": "why"}: %v`, err)
	}
	note := model.CleanText(strings.TrimSpace(asked.Note))
	if length := utf8.RuneCountInString(note); length > maxNote {
		return api.BadRequest("the note has %d characters; the most is %d", length, maxNote)
	}
	found, err := forTrace(c, func(id pcommon.TraceID) (bool, error) {
		err := r.kept.Keep(c.UserContext(), id, note)
		if errors.Is(err, keptstore.ErrNoTrace) {
			return false, nil
		}
		return true, err
	})
	if err != nil {
		return explain(err)
	} else if !found {
		return api.NotFound("there is no trace %.100q to keep: it was not sent, has not arrived yet, or is past retention", c.Params("id"))
	}
	return r.holds(c)
}

const makeRoom = "let some kept traces go, or remove an imported file"

func explain(err error) error {
	switch {
	case errors.Is(err, keptstore.ErrFull):
		return &api.Error{Status: http.StatusConflict, Code: "full", Message: err.Error() + "; " + makeRoom}
	case errors.Is(err, keptstore.ErrTooLarge):
		return &api.Error{Status: http.StatusUnprocessableEntity, Code: "too_large", Message: err.Error(), Hint: "Download the trace instead."}
	}
	return err
}

func (r routes) release(c *fiber.Ctx) error {
	found, err := forTrace(c, func(id pcommon.TraceID) (bool, error) { return r.kept.Release(c.UserContext(), id) })
	if err != nil {
		return err
	} else if !found {
		return api.NotFound("nobody has kept the trace %.100q; an alarm's examples go with the alarm, and imported traces with their file", c.Params("id"))
	}
	return r.holds(c)
}
