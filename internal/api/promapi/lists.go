package promapi

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/promql/parser"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
)

// listing is a request for series, or for what their labels hold.
type listing struct {
	*querier
	selectors []selector
	limit     int
}

func (r routes) listing(c *fiber.Ctx) (l listing, err error) {
	l.querier = newQuerier(r.db)
	from, to, err := timeRange(c)
	if err != nil {
		return l, err
	}
	if l.limit, err = limitParam(c); err != nil {
		return l, err
	}
	texts := params(c, "match[]")
	if len(texts) > maxSelectors {
		return l, api.BadRequest("match[]: there are more than %d", maxSelectors)
	}
	for _, text := range texts {
		if len(text) > maxQueryBytes {
			return l, api.BadRequest("match[]: it is longer than %d bytes", maxQueryBytes)
		}
		matchers, err := parser.ParseMetricSelector(text)
		if err != nil {
			return l, api.BadRequest("match[]: %v", err)
		}
		l.selectors = append(l.selectors, selector{matchers, from, to})
	}
	if len(texts) == 0 {
		l.selectors = []selector{{nil, from, to}}
	}
	return l, l.loadDefinitions(c.UserContext())
}

// each visits the labels of the selected series, some more than once.
func (l listing) each(ctx context.Context, needsBounds bool, visit func(labels.Labels) error) error {
	for _, s := range l.selectors {
		found := false
		note := func(set labels.Labels) error { found = true; return visit(set) }
		if err := l.listDerived(ctx, s, note); err != nil {
			return err
		}
		if err := l.listMeters(ctx, s, needsBounds, note); err != nil {
			return err
		}
		if !found {
			l.adviseOnArguments(s)
		}
	}
	return nil
}

func (l listing) answer(c *fiber.Ctx, texts map[string]bool) error {
	delete(texts, "")
	kept := truncate(slices.Sorted(maps.Keys(texts)), l.limit, &l.notes)
	return succeed(c, kept, l.notes, "")
}

func (r routes) series(c *fiber.Ctx) error {
	if err := required(c, "match[]"); err != nil {
		return err
	}
	l, err := r.listing(c)
	if err != nil {
		return err
	}
	ctx, distinct := c.UserContext(), map[string]labels.Labels{}
	err = l.each(ctx, true, func(set labels.Labels) error {
		key := string(set.Bytes(nil))
		if _, repeated := distinct[key]; repeated {
			return nil
		}
		distinct[key] = set
		return l.count(ctx, set)
	})
	if err != nil {
		return err
	}
	kept := truncate(slices.SortedFunc(maps.Values(distinct), labels.Compare), l.limit, &l.notes)
	return succeed(c, kept, l.notes, "")
}

func (r routes) labelNames(c *fiber.Ctx) error {
	l, err := r.listing(c)
	if err != nil {
		return err
	}
	names := map[string]bool{}
	err = l.each(c.UserContext(), false, func(set labels.Labels) error {
		set.Range(func(label labels.Label) { names[label.Name] = true })
		return nil
	})
	if err != nil {
		return err
	}
	return l.answer(c, names)
}

func (r routes) labelValues(c *fiber.Ctx) error {
	name, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	l, err := r.listing(c)
	if err != nil {
		return err
	}
	// Grafana escapes a name that is not made of Latin letters.
	name = model.UnescapeName(name, model.ValueEncodingEscaping)
	ctx, values := c.UserContext(), map[string]bool{}
	if name == labelName && param(c, "match[]") == "" {
		values, err = l.allNames(ctx, l.selectors[0])
	} else {
		err = l.each(ctx, name == labelBound || name == labelQuantile, func(set labels.Labels) error {
			if value := set.Get(name); !values[value] {
				values[value] = true
				return l.count(ctx, set)
			}
			return nil
		})
	}
	if err != nil {
		return err
	}
	return l.answer(c, values)
}

// allNames reads no series, since Grafana asks whenever an editor opens. So it has every derived metric, with data or not.
func (q *querier) allNames(ctx context.Context, s selector) (map[string]bool, error) {
	names := map[string]bool{}
	for name := range q.definitions {
		names[name] = true
	}
	families, err := q.families(ctx, s)
	for _, f := range families {
		for _, p := range f.parts {
			names[p.name] = true
		}
	}
	return names, err
}

type metadata struct {
	Type string `json:"type"`
	Help string `json:"help"`
	Unit string `json:"unit"`
}

func (r routes) metadata(c *fiber.Ctx) error {
	limit, err := limitParam(c)
	if err != nil {
		return err
	}
	q := newQuerier(r.db)
	if err := q.loadDefinitions(c.UserContext()); err != nil {
		return err
	}
	families, err := q.families(c.UserContext(), selector{to: time.Unix(lastSecond, 0)})
	if err != nil {
		return err
	}
	all := map[string][]metadata{}
	for name, metric := range q.definitions {
		all[name] = []metadata{{meter.KindGauge, "Derived by Spoor for each minute.", metric.Unit}}
	}
	for variant, f := range families {
		if next := (metadata{f.kind, "Reported as " + variant.Name + ".", variant.Unit}); !slices.Contains(all[f.name], next) {
			all[f.name] = append(all[f.name], next)
		}
	}
	kept, wanted := map[string][]metadata{}, param(c, "metric")
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if len(kept) < limit && (wanted == "" || wanted == name) {
			kept[name] = all[name]
		}
	}
	return succeed(c, kept, nil, "")
}
