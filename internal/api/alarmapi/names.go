package alarmapi

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

const (
	// recent is how far back the editor looks for meters and events.
	recent = 7 * 24 * time.Hour
	// maxDoubts bounds the warnings about names, each of which is compared with every name that exists.
	maxDoubts = 20
	// maxKnownNames is the most entities of a scope among which names are looked for.
	maxKnownNames = 50_000
)

// readable is a name that a rule can read.
type readable struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	// Scope is empty where the data decides.
	Scope string `json:"scope"`
	Unit  string `json:"unit"`
}

func (h handlers) listReadable(c *fiber.Ctx) error {
	derived, err := h.db.Metrics.Definitions(c.UserContext(), "")
	if err != nil {
		return err
	}
	seen, err := h.reported(c.UserContext())
	if err != nil {
		return err
	}
	units := map[string]string{"logs('level=error')": "", "requests('error=true')": ""}
	for name := range signals.EventMetrics {
		units[name] = ""
	}
	for _, name := range seen.events {
		units[name] = ""
	}
	for _, meter := range seen.meters {
		units[signals.MeterMetric(meter.Name)] = meter.Unit
	}
	for name, metric := range derived {
		units[name] = metric.Unit
	}
	list := []readable{}
	for _, name := range slices.Sorted(maps.Keys(units)) {
		definition, known := signals.Catalog{Derived: derived}.Lookup(name)
		if !known || definition.Scope == metrics.ScopeAll {
			continue
		}
		entry := readable{Name: name, Kind: "metric", Unit: units[name]}
		if signal, _ := signals.Parse(name); definition.Reported {
			entry.Kind = string(signal.Kind)
		}
		if !definition.AnyScope {
			entry.Scope = alarm.ScopeName(definition.Scope)
		}
		list = append(list, entry)
	}
	return c.JSON(fiber.Map{"metrics": list})
}

type reported struct {
	lately meterstore.MeterQuery
	meters []meterstore.Meter
	events []string
}

func (h handlers) reported(ctx context.Context) (seen reported, err error) {
	now := h.db.Clock.Now()
	seen.lately = meterstore.MeterQuery{From: now.Add(-recent), To: now}
	if seen.meters, err = h.db.Meters.Meters(ctx, seen.lately); err == nil {
		seen.events, err = h.db.Logs.EventNames(ctx, seen.lately.From)
	}
	return seen, err
}

// doubt adds the warnings that only the data can give: of names that nothing has reported.
func (h handlers) doubt(ctx context.Context, parsed *settings.Settings, catalog metrics.Catalog) error {
	seen, err := h.reported(ctx)
	if err != nil {
		return err
	}
	var doubts []settings.Problem
	entities := map[metrics.Scope]map[string]bool{}
	for _, rule := range parsed.Rules {
		if rule.Expression == nil || len(doubts) >= maxDoubts {
			continue
		}
		isDerived := !rule.Expression.Disabled
		for _, name := range rule.Expression.Metrics {
			definition, known := catalog.Lookup(name)
			isDerived = isDerived && !definition.Reported
			if known && !definition.Reported {
				continue
			}
			doubt := seen.doubt(name, known)
			if doubt == "" && definition.Labelled {
				if doubt, err = h.doubtLabels(ctx, seen, name, rule.Expression.SelectedKeys(name)); err != nil {
					return err
				}
			}
			if doubt != "" {
				doubts = append(doubts, settings.Problem{Line: rule.Line, Message: rule.Name + ": " + doubt})
			}
		}
		// What sends only logs or meters is no entity of the derived metrics, so there only a near miss is worth a word.
		scope := rule.Expression.Scope
		if entities[scope] == nil && len(rule.Mentions) > 0 {
			if entities[scope], err = h.db.Metrics.EntityNames(ctx, scope, maxKnownNames); err != nil {
				return err
			}
		}
		for _, mention := range rule.Mentions {
			if known := entities[scope]; known[mention.Name] || len(known) == 0 || len(doubts) >= maxDoubts {
				continue
			}
			if guess := suggest(mention.Name, slices.Collect(maps.Keys(entities[scope]))); guess != "" || isDerived {
				message := fmt.Sprintf("%s: %s: nothing named %q has reported so far%s", rule.Name, mention.Key, mention.Name, guess)
				doubts = append(doubts, settings.Problem{Line: mention.Line, Message: message})
			}
		}
	}
	parsed.Warnings = append(parsed.Warnings, doubts...)
	slices.SortStableFunc(parsed.Warnings, func(a, b settings.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return nil
}

// doubtLabels names the first of the selected labels that a meter, or an event, does not have.
func (h handlers) doubtLabels(ctx context.Context, seen reported, name string, selected []string) (_ string, err error) {
	keys := []string{"name", "type"}
	if signal, _ := signals.Parse(name); signal.Kind == signals.Meter && len(selected) > 0 {
		if keys, err = h.db.Meters.LabelKeys(ctx, seen.readBy(signal), seen.lately); err != nil {
			return "", err
		}
	}
	for _, key := range selected {
		if !slices.Contains(keys, strings.TrimPrefix(key, "exported_")) {
			return fmt.Sprintf("%s has no label %s; it has %s", name, key, cmp.Or(strings.Join(keys, ", "), "none")), nil
		}
	}
	return "", nil
}

func (seen reported) readBy(signal signals.Signal) (names []string) {
	for _, meter := range seen.meters {
		if _, isRead := signal.Reads(meter.Name); isRead {
			names = append(names, meter.Name)
		}
	}
	return names
}

func (seen reported) doubt(name string, known bool) string {
	meters := make([]string, len(seen.meters))
	for i, meter := range seen.meters {
		meters[i] = signals.MeterMetric(meter.Name)
	}
	signal, _ := signals.Parse(name)
	switch {
	case !known && slices.Contains(meters, signals.MeterMetric(name)):
		return fmt.Sprintf("write %s for the meter %s", signals.MeterMetric(name), name)
	case !known && slices.Contains(seen.events, name):
		return fmt.Sprintf("write events{name='%s'} for the event", name)
	case known && signal.Kind == signals.Meter && len(seen.readBy(signal)) == 0:
		return fmt.Sprintf("no agent has reported a meter for %s lately%s", name, suggest(signals.MeterPrefix+signal.Subject, meters))
	case known && signal.BySource && !slices.Contains(seen.events, name):
		return fmt.Sprintf("no event named %s has been reported lately%s", name, suggest(name, seen.events))
	}
	return ""
}

// suggest words the name that is a slip away, if there is one: up to two characters, and fewer in a short name.
func suggest(typed string, names []string) (clause string) {
	const longest = 200
	slices.Sort(names)
	least := min(2, len(typed)/3) + 1
	for _, name := range names {
		if len(typed) > longest || max(len(name)-len(typed), len(typed)-len(name)) >= least {
			continue
		}
		if distance := levenshtein.ComputeDistance(strings.ToLower(typed), strings.ToLower(name)); distance < least {
			clause, least = fmt.Sprintf("; did you mean %q?", name), distance
		}
	}
	return clause
}
