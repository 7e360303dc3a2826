package metricapi

import (
	"cmp"
	"context"
	"slices"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

// rowKey names a row. Entities with the same one are added up.
type rowKey struct {
	model.ServiceID
	kind cell.Kind
}

// table gives a row of stats for each key, busiest first. keyOf may leave an entity out.
func (h handler) table(ctx context.Context, within minutes, stream string, only filter, keyOf func(cell.Entity) (rowKey, bool)) ([]stats, error) {
	ids := cell.AllIDs
	if only.Name != "" {
		ids = cell.ServiceIDs(only.Name)
	}
	totals, err := h.totals(ctx, stream, ids, within, true)
	if err != nil {
		return nil, err
	}
	byKey := map[rowKey]*total{}
	for _, sum := range totals {
		switch key, ok := keyOf(sum.Entity); {
		case !ok || !only.takes(sum.Source):
		case byKey[key] == nil:
			byKey[key] = sum
		default:
			byKey[key].merge(sum)
		}
	}
	rows, p, elapsed := []stats{}, h.plan(within), within.elapsed(h.db.Clock.Now())
	for key, sum := range byKey {
		row := statsOf(sum, elapsed, p)
		if row.Name, row.Group, row.Environment, row.Kind = key.Name, key.Group, key.Environment, key.kind; key.kind != "" {
			row.Apdex = nil
		}
		rows = append(rows, row)
	}
	slices.SortFunc(rows, func(a, b stats) int {
		return cmp.Or(cmp.Compare(b.Calls, a.Calls), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Environment, b.Environment), cmp.Compare(a.Group, b.Group))
	})
	return rows, nil
}

func (h handler) overview(c *fiber.Ctx) error {
	within, err := h.trimmed(c, oal.StreamService)
	if err != nil {
		return err
	}
	rows, err := h.table(c.UserContext(), within, oal.StreamService, filterOf(c), func(entity cell.Entity) (rowKey, bool) {
		return rowKey{ServiceID: entity.Source.ServiceID()}, true
	})
	if err != nil {
		return err
	}
	relations, err := h.totals(c.UserContext(), oal.StreamRelationServer, cell.ServiceIDs(metrics.User), within, false)
	if err != nil {
		return err
	}
	fromUsers := map[model.ServiceID]*traffic{}
	for _, relation := range relations {
		if relation.Kind == cell.KindUser {
			fromUsers[relation.Dest.ServiceID()] = new(trafficOf(relation.traffic()))
		}
	}
	for i, row := range rows {
		rows[i].FromUsers = fromUsers[model.ServiceID{Name: row.Name, Group: row.Group, Environment: row.Environment}]
	}
	return c.JSON(fiber.Map{"services": rows})
}

// serviceTable is a table of the entities of the services that the path names.
func (h handler) serviceTable(c *fiber.Ctx, field, stream string, keyOf func(cell.Entity) (rowKey, bool)) error {
	service, err := api.PathParam(c, "name")
	if err != nil {
		return err
	}
	only := filterOf(c)
	only.Name = cell.Name(service)
	within, err := h.trimmed(c, stream)
	if err != nil {
		return err
	}
	rows, err := h.table(c.UserContext(), within, stream, only, keyOf)
	if err != nil {
		return err
	}
	return c.JSON(fiber.Map{field: rows})
}

func byMember(entity cell.Entity) (rowKey, bool) {
	return rowKey{ServiceID: model.ServiceID{Name: entity.Source.Member}}, true
}

func (h handler) endpoints(c *fiber.Ctx) error {
	return h.serviceTable(c, "endpoints", oal.StreamEndpoint, byMember)
}

func (h handler) instances(c *fiber.Ctx) error {
	return h.serviceTable(c, "instances", oal.StreamInstance, byMember)
}

func (h handler) databases(c *fiber.Ctx) error {
	return h.serviceTable(c, "databases", oal.StreamRelationClient, func(entity cell.Entity) (rowKey, bool) {
		return rowKey{model.ServiceID{Name: entity.Dest.Service}, entity.Kind}, entity.Kind == cell.KindDatabase || entity.Kind == cell.KindCache
	})
}
