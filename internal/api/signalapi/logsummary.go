package signalapi

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

type volume struct {
	Time time.Time `json:"time"`
	// Counts has the levels that occur.
	Counts map[string]int64 `json:"counts"`
}

type pattern struct {
	Text     string `json:"text"`
	Count    int64  `json:"count"`
	Severity string `json:"severity"`
	Example  string `json:"example"`
	Search   string `json:"search"`
}

func (r routes) summary(c *fiber.Ctx) error {
	s, err := r.readSearch(c)
	if err != nil {
		return err
	}
	step, err := api.Step(c, s.From, s.To, logstore.MaxSteps)
	if err != nil {
		return err
	}
	summary, err := r.db.Logs.Summary(c.UserContext(), s.LogQuery, step)
	if err != nil {
		return err
	}
	volumes := make([]volume, len(summary.Volume))
	for i, v := range summary.Volume {
		volumes[i] = volume{v.Time.UTC(), map[string]int64{}}
		for level, count := range v.Counts {
			if count > 0 {
				volumes[i].Counts[cmp.Or(strings.ToLower(model.SeverityNames[level]), "none")] = count
			}
		}
	}
	patterns := make([]pattern, len(summary.Patterns))
	for i, p := range summary.Patterns {
		patterns[i] = pattern{p.Text, p.Count, p.Severity, p.Example, searchFor(p, summary.Patterns)}
	}
	return c.JSON(fiber.Map{
		"total": summary.Total, "exact": summary.Exact, "from": s.From.UTC(), "to": s.To.UTC(), "step_seconds": step.Seconds(),
		"volume": volumes, "patterns": patterns, "fields": keyword.LogFields(summary.Keys),
	})
}

// searchFor gives a query for a pattern's lines: its longest phrase if no other pattern has that, or else all that is constant in it.
func searchFor(p logstore.Pattern, all []logstore.Pattern) string {
	if len(p.Words) == 0 {
		return ""
	}
	phrase := strings.Join(p.Words, " ")
	if !slices.ContainsFunc(all, func(other logstore.Pattern) bool {
		return other.Text != p.Text && strings.Contains(strings.Join(words.Split(other.Text), " "), phrase)
	}) {
		return keyword.Phrase(phrase)
	}
	return keyword.Phrase(varying.Split(p.Text, -1)...)
}

// varying is what a query cannot spell out: a variable, the end of a long pattern, and what a search box would change.
var varying = regexp.MustCompile(`(?:` + regexp.QuoteMeta(model.Variable) + `(?:[^\pL\s]*` + regexp.QuoteMeta(model.Variable) + `)*|[\pC\x{FFFD}]|(?:<\*?)?…$)+`)
