package metricapi

import (
	"errors"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
)

// grouped answers with a series for each group of entities, named by its labels alone.
func (h handler) grouped(c *fiber.Ctx, wanted *oal.Metric, resolution cell.Resolution, selection cell.Selection) (err error) {
	only, named, keys := filterOf(c), c.Query("entity"), wanted.Scope.LabelKeys()
	if only.Name != "" && wanted.Scope < metrics.ScopeServiceRelation {
		selection.IDs = cell.ServiceIDs(only.Name)
	}
	query := metricstore.GroupQuery{Resolution: resolution, Selection: selection, MaxPoints: maxPoints, Takes: func(entity metrics.Entity) bool {
		return only.touches(entity) && (named == "" || entity.Name() == named)
	}}
	if query.By, query.Limit, err = api.Grouping(c); err != nil {
		return err
	}
	for _, key := range query.By {
		if !slices.Contains(keys, key) {
			return api.BadRequest("by: %q is not one of %s", key, strings.Join(append(keys, `"-" for all together`), ", "))
		}
	}
	found, groups, err := h.metrics.Grouped(c.UserContext(), wanted, query)
	if errors.Is(err, metrics.ErrTooManyPoints) {
		return api.BadRequest("the answer would have more than %d points: lower the limit, shorten the range, or use step=hour", maxPoints)
	} else if err != nil {
		return err
	}
	answer := make([]series, len(found))
	for i, one := range found {
		answer[i] = series{"", one.Labels, pointsOf(one)}
	}
	return c.JSON(fiber.Map{"step_seconds": resolution.Unit.Seconds(), "series": answer, "groups": groups, "keys": keys})
}
