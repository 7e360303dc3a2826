package traceapi

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// The last large trace is kept for a while, so that its further pages and each click on a span need not read it again.
const (
	largeTraceSpans = 5000
	keepLargeTrace  = time.Minute
)

type loader struct {
	db *stores.All

	mutex  sync.Mutex
	large  *tracetree.Tree
	expiry clockwork.Timer
}

func rawTraceID(c *fiber.Ctx) (string, error) {
	typed, err := api.PathParam(c, "id")
	return strings.TrimSpace(typed), err
}

// load reads the trace that the path names, always afresh.
func (l *loader) load(c *fiber.Ctx) (*tracetree.Tree, error) {
	typed, err := rawTraceID(c)
	if err != nil {
		return nil, err
	}
	for _, id := range model.TraceIDCandidates(typed) {
		tree, err := l.read(c.UserContext(), id)
		if err != nil {
			return nil, err
		}
		if len(tree.Nodes) >= largeTraceSpans {
			l.keep(tree)
			budget.Cache(c.UserContext(), l.forget)
		}
		if len(tree.Nodes) > 0 {
			return tree, nil
		}
	}
	return nil, api.NotFound("there is no trace %q: it was not sent, has not arrived yet, or is past retention", typed)
}

func (l *loader) read(ctx context.Context, id pcommon.TraceID) (*tracetree.Tree, error) {
	spans, err := l.db.Spans.Trace(ctx, id)
	if err != nil {
		return nil, err
	}
	var payloads []plog.LogRecord
	if slices.ContainsFunc(spans, isFromUAV) {
		if payloads, err = l.db.Logs.Payloads(ctx, id); err != nil {
			return nil, err
		}
	}
	if err = budget.Take(ctx, len(spans)*tracetree.NodeBytes); err != nil {
		return nil, err
	}
	return tracetree.Build(spans, payloads), nil
}

func isFromUAV(span model.Span) bool {
	_, found := span.Attribute(model.AttrUAVSpanID)
	return found
}

// loadSpan finds a span in the kept trace, or else in a fresh one. The node is nil when there is no such span.
func (l *loader) loadSpan(c *fiber.Ctx, id pcommon.SpanID) (*tracetree.Tree, *tracetree.Node, error) {
	if tree := l.keptFor(c); tree != nil {
		if node := tree.Find(id); node != nil {
			return tree, node, nil
		}
	}
	tree, err := l.load(c)
	if err != nil {
		return nil, nil, err
	}
	return tree, tree.Find(id), nil
}

// keptFor gives the kept trace if it is the one that the path names.
func (l *loader) keptFor(c *fiber.Ctx) *tracetree.Tree {
	typed, err := rawTraceID(c)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if err != nil || l.large == nil || !slices.Contains(model.TraceIDCandidates(typed), l.large.TraceID) {
		return nil
	}
	return l.large
}

func (l *loader) keep(tree *tracetree.Tree) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.large = tree
	if l.expiry == nil {
		l.expiry = l.db.Clock.AfterFunc(keepLargeTrace, l.forget)
	} else {
		l.expiry.Reset(keepLargeTrace)
	}
}

func (l *loader) forget() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.large = nil
}
