package metricapi

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

const (
	// longestByMinute is the longest range whose default step is a minute: a day, however it is rounded.
	longestByMinute = 26 * 60
	// maxPoints bounds the memory of one answer.
	maxPoints = 250_000
)

var scopeNames = map[metrics.Scope]string{
	metrics.ScopeAll: "all", metrics.ScopeService: "service", metrics.ScopeInstance: "instance", metrics.ScopeEndpoint: "endpoint",
	metrics.ScopeServiceRelation: "service_relation", metrics.ScopeInstanceRelation: "instance_relation", metrics.ScopeEndpointRelation: "endpoint_relation",
}

type definition struct {
	Name       string `json:"name"`
	Scope      string `json:"scope"`
	Unit       string `json:"unit"`
	Percentile bool   `json:"percentile"`
}

func (h handler) list(c *fiber.Ctx) error {
	known, err := h.metrics.Definitions(c.UserContext(), "")
	if err != nil {
		return err
	}
	definitions := make([]definition, 0, len(known))
	for _, name := range slices.Sorted(maps.Keys(known)) {
		definitions = append(definitions, definition{name, scopeNames[known[name].Scope], known[name].Unit, known[name].Percentile})
	}
	return c.JSON(fiber.Map{"metrics": definitions})
}

type point struct {
	Time  time.Time `json:"time"`
	Value any       `json:"value"`
}

type series struct {
	Entity string            `json:"entity"`
	Labels map[string]string `json:"labels"`
	Points []point           `json:"points"`
}

func (h handler) series(c *fiber.Ctx) error {
	name, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	known, err := h.metrics.Definitions(c.UserContext(), name)
	if err != nil {
		return err
	}
	wanted, ok := known[name]
	if !ok {
		return api.NotFound("there is no metric %q; /api/v1/metrics lists them", name)
	}
	resolution, selection, err := h.selection(c)
	if err != nil {
		return err
	}
	if c.Query("by") != "" {
		return h.grouped(c, &wanted, resolution, selection)
	}
	table, entities, err := h.read(c.UserContext(), &wanted, resolution, selection, strings.Clone(c.Query("entity")), filterOf(c), nil)
	if err != nil {
		return err
	}
	answer := []series{}
	for _, one := range wanted.Read(table, mergeByName(table, entities), resolution) {
		if one.Labels == nil {
			one.Labels = map[string]string{}
		}
		answer = append(answer, series{one.Entity.Name(), one.Labels, pointsOf(one)})
	}
	return c.JSON(fiber.Map{"step_seconds": resolution.Unit.Seconds(), "series": answer})
}

func pointsOf(one metrics.Series) []point {
	points := make([]point, len(one.Points))
	for i, p := range one.Points {
		if points[i] = (point{p.Time, p.Value}); p.Value > 1<<53 || p.Value < -1<<53 {
			points[i].Value = model.JSONInt(int64(p.Value))
		}
	}
	return points
}

func (h handler) selection(c *fiber.Ctx) (cell.Resolution, cell.Selection, error) {
	within, err := h.minutes(c)
	oldest, _ := h.metrics.Window(cell.Minutes)
	switch step := c.Query("step"); {
	case step == "minute", step == "" && within.to-within.from <= longestByMinute && within.from >= oldest:
		return cell.Minutes, cell.Selection{IDs: cell.AllIDs, From: within.from, To: within.to}, err
	case step == "hour", step == "":
		return cell.Hours, within.hours(cell.AllIDs), err
	default:
		return cell.Resolution{}, cell.Selection{}, api.BadRequest("step: %q is neither minute nor hour", step)
	}
}

// read gives the cells of a metric, for one entity or one service if either is named.
// Unless retime is nil, cells to which it gives one time are merged.
func (h handler) read(
	ctx context.Context, wanted *oal.Metric, resolution cell.Resolution, selection cell.Selection, entity string, only filter, retime func(int32) int32,
) (cell.Table, []cell.Entity, error) {
	ranges := []cell.IDRange{cell.AllIDs}
	if entity != "" {
		named, err := h.metrics.EntitiesNamed(ctx, wanted.Scope, entity)
		if err != nil {
			return nil, nil, err
		}
		ranges = nil
		for _, each := range named {
			if wanted.Labelled == (each.Label != "") {
				ranges = append(ranges, cell.IDRange{First: each.ID, Last: each.ID})
			}
		}
	} else if only.Name != "" && wanted.Scope < metrics.ScopeServiceRelation { // a relation's id tells only its caller
		ranges[0] = cell.ServiceIDs(only.Name)
	}
	table, cells, room := cell.Table{}, 0, maxPoints/wanted.ValuesPerCell()
	for _, selection.IDs = range ranges {
		err := h.metrics.Scan(ctx, resolution, wanted.Stream, selection, func(id cell.ID, sums *cell.Cell) {
			if retime != nil {
				moved := *sums
				moved.Time, sums = retime(sums.Time), &moved
			}
			if cells <= room {
				cells -= table.Cells(id)
				table.Add(id, sums)
				cells += table.Cells(id)
			}
		})
		if err != nil {
			return nil, nil, err
		}
	}
	if cells > room {
		return nil, nil, api.BadRequest("the answer would have more than %d points: name an entity or a service, shorten the range, or use step=hour", maxPoints)
	}
	entities, err := h.metrics.Entities(ctx, slices.Collect(maps.Keys(table)))
	return table, slices.DeleteFunc(entities, func(e cell.Entity) bool { return !only.touches(e.Entity) }), err
}

// mergeByName adds up entities of one name, such as a service in two environments.
func mergeByName(table cell.Table, entities []cell.Entity) []cell.Entity {
	first := map[[2]string]cell.ID{}
	return slices.DeleteFunc(entities, func(entity cell.Entity) bool {
		key := [2]string{entity.Name(), entity.Label}
		id, repeated := first[key]
		if repeated {
			table[id].Add(table[entity.ID])
		} else {
			first[key] = entity.ID
		}
		return repeated
	})
}
