// Package requestapi lists requests, answers questions about many of them, and lists the services and instances that served them.
package requestapi

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gofiber/fiber/v2"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/traceapi"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

type routes struct {
	db    *stores.All
	spans *spanstore.Store
}

// Mount adds the routes.
func Mount(router fiber.Router, db *stores.All) {
	r := routes{db: db, spans: db.Spans}
	router.Get("/requests", r.requests)
	router.Get("/search/fields", r.fields)
	router.Get("/aggregate", r.aggregate)
	router.Get("/heatmap", r.heatmap)
	router.Get("/facets", r.facets)
	router.Get("/compare", r.compare)
	router.Get("/errors", r.errors)
	router.Get("/statements", r.statements)
	router.Get("/explain", r.explain)
	router.Get("/services", r.services)
	router.Get("/services/:name/instances", r.instances)
}

// pageHead is all of a page but its requests.
type pageHead struct {
	Total      int64     `json:"total"`
	TotalExact bool      `json:"total_exact"`
	From       time.Time `json:"from"`
	To         time.Time `json:"to"`
	Next       *string   `json:"next"`
	api.Advice
}

func (r routes) requests(c *fiber.Ctx) error {
	query, filter, err := readPage(c, r.db.Clock.Now())
	if err != nil {
		return err
	}
	if len(filter.TraceIDs) > 0 && cmp.Or(c.Query("from"), c.Query("to"), c.Query("preset"), c.Query("cursor")) == "" {
		if err := r.widenToTraces(c.UserContext(), &query, filter.TraceIDs); err != nil {
			return err
		}
	}

	result, err := r.spans.Search(c.UserContext(), query)
	if errors.Is(err, search.ErrBadCursor) {
		return errBadCursor
	} else if err != nil {
		return err
	}
	head := pageHead{Total: result.Total, TotalExact: result.TotalExact, From: query.From.UTC(), To: query.To.UTC()}
	if result.Next != "" {
		head.Next = new(writeCursor(query, result.Next))
	}
	if query.After == "" {
		if head.Advice, err = r.advise(c.UserContext(), filter, len(result.Spans) > 0); err != nil {
			return err
		}
	}
	return api.SendWithList(c, head, "requests", func(yield func(traceapi.Span) bool) {
		for _, span := range result.Spans {
			if !yield(traceapi.Render(span)) {
				return
			}
		}
	})
}

// widenToTraces lets a pasted id find its trace, however long ago that was.
func (r routes) widenToTraces(ctx context.Context, query *search.Query, ids []pcommon.TraceID) error {
	traces, err := r.spans.Traces(ctx, ids)
	for _, spans := range traces {
		for _, span := range spans {
			if start := span.Span.StartTimestamp().AsTime(); start.Before(query.From) {
				query.From = start
			} else if start.After(query.To) {
				query.To = start
			}
		}
	}
	return err
}

// fields lists what can stand before an operator: the built-in names, then the attribute keys.
func (r routes) fields(c *fiber.Ctx) error {
	keys, err := r.spans.AttributeKeys(c.UserContext())
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"fields": keyword.Fields(keys)})
}
