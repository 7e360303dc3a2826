package signalapi

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

const (
	// The lines on each side of a line.
	defaultAround = 50
	maxAround     = 1000
	// linesForKeys bounds what a hint about a key costs a search that the index answered at once.
	linesForKeys = 50_000
)

// pageHead is all of a page but its lines.
type pageHead struct {
	Next     *string  `json:"next"`
	Keywords []string `json:"keywords,omitempty"`
	api.Advice
}

func (r routes) logs(c *fiber.Ctx) error {
	s, err := r.readSearch(c)
	if err != nil {
		return err
	}
	sort := c.Query("sort", "newest")
	if s.Oldest, s.After = sort == "oldest", c.Query("cursor"); !s.Oldest && sort != "newest" {
		return api.BadRequest("sort: %q is neither newest nor oldest", sort)
	}
	if s.Limit, err = api.Limit(c, defaultLimit, maxLimit); err != nil {
		return err
	}
	lines, next, err := r.page(c.UserContext(), s.LogQuery)
	if err != nil {
		return err
	}
	head := pageHead{Keywords: s.filter.Keywords}
	if next != "" {
		head.Next = &next
	}
	if s.After == "" {
		if head.Advice, err = r.advise(c.UserContext(), s, len(lines) > 0 || next != ""); err != nil {
			return err
		}
	}
	return sendLines(c, head, lines)
}

func (r routes) advise(ctx context.Context, s logSearch, found bool) (api.Advice, error) {
	if !found {
		if first, err := r.firstLineOf(ctx, s.filter.TraceIDs); err != nil {
			return api.Advice{}, err
		} else if first != nil {
			return api.Advice{Hint: "The trace has lines, but none within this range and these filters.", TraceID: *first.TraceID}, nil
		}
	}
	hint, err := s.filter.Hint(found, func() ([]string, error) {
		sample := logstore.LogQuery{From: s.From, To: s.To, Service: s.Service, ScanLimit: linesForKeys}
		summary, err := r.db.Logs.Summary(ctx, sample, api.RoundStep(s.From, s.To, api.DefaultSteps))
		return summary.Keys, err
	})
	return api.Advice{Hint: hint.Message, SuggestedQuery: hint.Query}, err
}

// around sends a line among those before and after it, oldest first.
func (r routes) around(c *fiber.Ctx) error {
	before, beforeErr := api.Count(c, "before", defaultAround, maxAround)
	after, afterErr := api.Count(c, "after", defaultAround, maxAround)
	if err := cmp.Or(beforeErr, afterErr); err != nil {
		return err
	}
	query := source(c)
	query.From, query.To = r.whenever()
	if query.After, query.Oldest, query.Limit = c.Query("cursor"), true, after; query.After == "" {
		return api.BadRequest("cursor: give that of a line")
	}
	later, moreAfter, err := r.page(c.UserContext(), query)
	if err != nil {
		return err
	}
	// A cursor leaves its own line out, so the way back starts from the next one.
	query.After, query.Oldest, query.Limit = "", false, before+1
	if len(later) > 0 {
		query.After = later[0].Cursor
	}
	earlier, moreBefore, err := r.page(c.UserContext(), query)
	if err != nil {
		return err
	}
	slices.Reverse(earlier)
	return sendLines(c, fiber.Map{"more_before": moreBefore != "", "more_after": moreAfter != ""}, append(earlier, later...))
}

func sendLines(c *fiber.Ctx, head any, lines []logstore.Log) error {
	for i, line := range lines {
		lines[i].Body = Text(line)
	}
	return api.SendWithList(c, head, "logs", slices.Values(lines))
}

// Text is a line's body or, where that is blank, what its attributes say.
func Text(line logstore.Log) string {
	if strings.TrimSpace(line.Body) == "" {
		return cmp.Or(headline(line.Attributes), line.Body)
	}
	return line.Body
}

func headline(encoded json.RawMessage) string {
	var attributes map[string]any
	_ = json.Unmarshal(encoded, &attributes) // the store wrote it
	return model.Headline(func(key string) (string, bool) {
		text, ok := attributes[key].(string)
		return text, ok
	})
}
