// Package traceapi serves one trace: its spans, its outline for the waterfall, and its OTLP download.
package traceapi

import (
	"encoding/hex"
	"strings"

	"github.com/gofiber/fiber/v2"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	defaultPageSpans = 10_000
	maxPageSpans     = 50_000
)

// Mount adds the routes under /traces.
func Mount(router fiber.Router, db *stores.All) {
	traces := &loader{db: db}
	router.Get("/traces/:id", traces.servePage)
	router.Get("/traces/:id/outline", traces.serveOutline)
	router.Get("/traces/:id/spans/:span_id", traces.serveSpan)
	router.Get("/traces/:id/matches", traces.serveMatches)
	router.Get("/traces/:id/otlp", traces.serveOTLP)
}

// pageHead is all of a page but its spans.
type pageHead struct {
	traceSummary
	// Next is the id of the page's last span, where more follow.
	Next *string `json:"next"`
}

func (l *loader) servePage(c *fiber.Ctx) error {
	limit, err := api.Limit(c, defaultPageSpans, maxPageSpans)
	if err != nil {
		return err
	}
	tree, rest, err := l.afterCursor(c)
	if err != nil {
		return err
	}
	head := pageHead{traceSummary: summaryOf(tree)}
	if len(rest) > limit {
		rest, head.Next = rest[:limit], new(rest[limit-1].ID.String())
	}
	return api.SendWithList(c, head, "spans", renderNodes(rest))
}

func (l *loader) afterCursor(c *fiber.Ctx) (*tracetree.Tree, []*tracetree.Node, error) {
	cursor := c.Query("cursor")
	if cursor == "" {
		tree, err := l.load(c)
		if err != nil {
			return nil, nil, err
		}
		return tree, tree.Nodes, nil
	}
	tree, last, err := l.loadSpan(c, parseSpanID(cursor))
	if err != nil {
		return nil, nil, err
	}
	if last == nil {
		return nil, nil, api.BadRequest("cursor: %q is not the next of a page of this trace", cursor)
	}
	return tree, tree.Nodes[last.Row+1:], nil
}

func (l *loader) serveOutline(c *fiber.Ctx) error {
	tree, err := l.load(c)
	if err != nil {
		return err
	}
	drawn, err := outlineOf(c.UserContext(), tree)
	if err != nil {
		return err
	}
	return c.JSON(drawn)
}

func (l *loader) serveSpan(c *fiber.Ctx) error {
	tree, node, err := l.loadSpan(c, parseSpanID(c.Params("span_id")))
	if err != nil {
		return err
	}
	if node == nil {
		return api.NotFound("trace %s has no span %q", tree.TraceID, c.Params("span_id"))
	}
	return c.JSON(renderNode(node, model.JSONAttributes(node.Stored.Resource.Attributes())))
}

func (l *loader) serveOTLP(c *fiber.Ctx) error {
	tree, err := l.load(c)
	if err != nil {
		return err
	}
	body := budget.NewBuffer(c.UserContext())
	if err := tree.WriteOTLP(body); err != nil {
		return err
	}
	c.Attachment("trace-" + tree.TraceID.String() + ".json")
	return api.SendBuffer(c, body)
}

// parseSpanID gives the empty id, which no span has, for text that is not one.
func parseSpanID(text string) (id pcommon.SpanID) {
	if digits := hex.EncodedLen(len(id)); len(text) <= digits {
		if decoded, err := hex.DecodeString(strings.Repeat("0", digits-len(text)) + text); err == nil {
			return pcommon.SpanID(decoded)
		}
	}
	return id
}
