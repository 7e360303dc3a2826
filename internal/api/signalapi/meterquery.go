package signalapi

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

// asksForArithmetic is false where the caller wants the series as they were reported.
func asksForArithmetic(c *fiber.Ctx) bool {
	return slices.ContainsFunc([]string{"value", "by", "combine", "label"}, func(name string) bool { return c.Query(name) != "" })
}

func readArithmetic(c *fiber.Ctx) (query meter.Query, err error) {
	if query.Function, query.Ranks, err = meter.ParseValue(c.Query("value", string(meter.Level))); err != nil {
		return query, api.BadRequest("value: %v", err)
	}
	query.Combine = meter.Combination(c.Query("combine", string(meter.Sum)))
	if !slices.Contains([]meter.Combination{meter.Sum, meter.Average, meter.Min, meter.Max}, query.Combine) {
		return query, api.BadRequest("combine: %q is not one of sum, avg, min, max", query.Combine)
	}
	query.Where = map[string]string{}
	for _, pair := range c.Context().QueryArgs().PeekMulti("label") {
		key, value, found := strings.Cut(string(pair), "=")
		if !found {
			return query, api.BadRequest("label: %q is not KEY=VALUE", pair)
		}
		query.Where[key] = value
	}
	query.By, query.Limit, err = api.Grouping(c)
	return query, err
}

// evaluated answers in the shape of reported series, each a gauge.
func (r routes) evaluated(c *fiber.Ctx, name string, selection meterstore.MeterQuery) error {
	query, err := readArithmetic(c)
	if err != nil {
		return err
	}
	result, err := r.db.Meters.Evaluate(c.UserContext(), name, selection, query)
	switch {
	case errors.Is(err, meterstore.ErrTooManySeries):
		return api.BadRequest("%v: name a service or an instance, or shorten the range", err)
	case errors.Is(err, meterstore.ErrNoDistribution):
		return api.BadRequest("value: %v", err)
	case err != nil:
		return err
	}
	unit := result.Unit
	if query.Function == meter.Rate {
		unit += "/s"
	}
	list := make([]series, len(result.Lines))
	for i, line := range result.Lines {
		labels, _ := json.Marshal(line.Labels) // text cannot fail
		list[i] = series{line.Labels["service"], line.Labels["group"], line.Labels["environment"], line.Labels["instance"], unit, meter.KindGauge, false, labels, nil}
		for _, p := range line.Points {
			list[i].Points = append(list[i].Points, point{Time: p.Time, Value: model.JSONFloat(p.Value)})
		}
	}
	return c.JSON(fiber.Map{
		"step_seconds": int(result.Step.Seconds()), "truncated": result.Groups > query.Limit, "series": list,
		"groups": result.Groups, "keys": append([]string{}, result.Keys...),
	})
}
