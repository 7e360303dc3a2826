package signalapi

import (
	"encoding/json"
	"math"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

type series struct {
	Service     string          `json:"service"`
	Group       string          `json:"group"`
	Environment string          `json:"environment"`
	Instance    string          `json:"instance"`
	Unit        string          `json:"unit"`
	Kind        string          `json:"kind"`
	Delta       bool            `json:"delta"`
	Labels      json.RawMessage `json:"labels"`
	Points      []point         `json:"points"`
}

// The numbers are as model.JSONFloat gives them.
type point struct {
	Time      time.Time  `json:"time"`
	Value     any        `json:"value"`
	Sum       any        `json:"sum,omitempty"`
	Buckets   []bucket   `json:"buckets,omitempty"`
	Quantiles []quantile `json:"quantiles,omitempty"`
}

type bucket struct {
	Lower any `json:"lower"`
	Upper any `json:"upper"`
	Count any `json:"count"`
}

type quantile struct {
	Quantile any `json:"quantile"`
	Value    any `json:"value"`
}

func (r routes) meterQuery(c *fiber.Ctx) (meterstore.MeterQuery, error) {
	from, to, err := api.Range(c, r.db.Clock.Now(), defaultRange)
	return meterstore.MeterQuery{
		Service: c.Query("service"), Group: c.Query("group"), Environment: c.Query("environment"), Instance: c.Query("instance"), From: from, To: to,
	}, err
}

func (r routes) meters(c *fiber.Ctx) error {
	query, err := r.meterQuery(c)
	if err != nil {
		return err
	}
	meters, err := r.db.Meters.Meters(c.UserContext(), query)
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{"meters": meters})
}

func (r routes) series(c *fiber.Ctx) error {
	name, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	query, err := r.meterQuery(c)
	if err != nil {
		return err
	}
	if asksForArithmetic(c) {
		return r.evaluated(c, name, query)
	}
	result, err := r.db.Meters.Series(c.UserContext(), name, query)
	if err != nil {
		return err
	}
	list := make([]series, len(result.Series))
	for i, found := range result.Series {
		list[i] = series{found.Service, found.Group, found.Environment, found.Instance, found.Unit, found.Kind, found.IsDelta, found.Labels, nil}
		for _, reading := range found.Points {
			list[i].Points = append(list[i].Points, renderPoint(reading, found.Kind))
		}
	}
	return c.JSON(fiber.Map{"step_seconds": int(result.Step.Seconds()), "truncated": result.Truncated, "series": list})
}

func renderPoint(reading meterstore.Point, kind string) point {
	rendered := point{Time: reading.Time, Value: model.JSONFloat(reading.Value)}
	if reading.Total != nil {
		rendered.Sum = model.JSONFloat(*reading.Total)
	}
	lower := math.Inf(-1)
	for i, bound := range reading.Bounds {
		if amount := model.JSONFloat(reading.Amounts[i]); kind == meter.KindSummary {
			rendered.Quantiles = append(rendered.Quantiles, quantile{model.JSONFloat(bound), amount})
		} else {
			rendered.Buckets = append(rendered.Buckets, bucket{model.JSONFloat(lower), model.JSONFloat(bound), amount})
		}
		lower = bound
	}
	return rendered
}
