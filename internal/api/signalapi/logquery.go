package signalapi

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gofiber/fiber/v2"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

const maxTextLength = 256

// logSearch is what the filters of a request select.
type logSearch struct {
	logstore.LogQuery
	filter keyword.Filter[model.LogView]
}

// source selects the lines of the service and instance that a request names.
func source(c *fiber.Ctx) logstore.LogQuery {
	return logstore.LogQuery{Service: c.Query("service"), Instance: c.Query("instance"), Group: c.Query("group"), Environment: c.Query("environment")}
}

// whenever gives the range of all stored lines.
func (r routes) whenever() (from, to time.Time) {
	now := r.db.Clock.Now()
	return now.Add(-r.db.Retention().Spans), now.Add(model.MaxAhead)
}

func (r routes) readSearch(c *fiber.Ctx) (s logSearch, err error) {
	s.LogQuery = source(c)
	s.SpanID, s.Text = strings.ToLower(strings.TrimSpace(c.Query("span_id"))), strings.TrimSpace(c.Query("q"))
	if length := utf8.RuneCountInString(s.Text); length > maxTextLength {
		return s, api.BadRequest("q has %d characters; the most is %d", length, maxTextLength)
	}
	if model.LooksLikeTraceID(model.UnwrapTraceID(s.Text)) {
		s.TextTraceIDs = model.TraceIDCandidates(s.Text)
	}
	if s.MinSeverity = model.Severity(c.Query("severity")); s.MinSeverity == 0 && c.Query("severity") != "" {
		return s, api.BadRequest("severity: %q is not trace, debug, info, warn, error or fatal", c.Query("severity"))
	}
	if s.filter, err = keyword.ParseLogs(c.Query("search")); err != nil {
		return s, err
	}
	s.Match, s.Needs, s.MinSeverity = s.filter.Match, s.filter.Needs, max(s.MinSeverity, s.filter.MinSeverity)

	now, length := r.db.Clock.Now(), defaultRange
	if id := strings.TrimSpace(c.Query("trace_id")); id != "" {
		// A trace's lines are wanted whenever they were written.
		from, to := r.whenever()
		s.TraceIDs = model.TraceIDCandidates(id)
		if since, err := r.db.Logs.KeptSince(c.UserContext(), s.TraceIDs); err != nil {
			return s, err
		} else if since != nil && since.Before(from) {
			from = *since
		}
		now, length = to, to.Sub(from)
	}
	if s.From, s.To, err = api.Range(c, now, length); err != nil || cmp.Or(c.Query("from"), c.Query("to")) != "" {
		return s, err
	}
	// So are those of a pasted id.
	first, err := r.firstLineOf(c.UserContext(), s.filter.TraceIDs)
	if first != nil && first.Time.Before(s.From) {
		s.From = first.Time
	}
	return s, err
}

// firstLineOf gives the oldest line of any of these traces, or nil.
func (r routes) firstLineOf(ctx context.Context, traces []pcommon.TraceID) (*logstore.Log, error) {
	if len(traces) == 0 {
		return nil, nil
	}
	lines, _, err := r.page(ctx, logstore.LogQuery{TraceIDs: traces, Limit: 1})
	if len(lines) == 0 {
		return nil, err
	}
	return &lines[0], err
}

func (r routes) page(ctx context.Context, query logstore.LogQuery) (lines []logstore.Log, next string, err error) {
	lines, next, err = r.db.Logs.Logs(ctx, query)
	if errors.Is(err, logstore.ErrBadCursor) {
		err = api.BadRequest("cursor: %v", err)
	}
	return lines, next, err
}
