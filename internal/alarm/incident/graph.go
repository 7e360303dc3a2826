package incident

import (
	"slices"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// Graph is who calls whom. Calls from outside are not in it, since they would join everything.
type Graph struct {
	callees map[model.ServiceID][]model.ServiceID
	// bearers lists the services of each name that are known by more than their name.
	bearers map[string][]model.ServiceID
}

// NewGraph takes entities of any scope: relations give the calls, and all give the services.
func NewGraph(entities []metrics.Entity) *Graph {
	g := &Graph{map[model.ServiceID][]model.ServiceID{}, map[string][]model.ServiceID{}}
	for _, entity := range entities {
		for _, side := range alarm.Sides(entity) {
			if id := side.ServiceID(); (id.Group != "" || id.Environment != "") && !slices.Contains(g.bearers[id.Name], id) {
				g.bearers[id.Name] = append(g.bearers[id.Name], id)
			}
		}
	}
	for _, entity := range entities {
		if ends := g.nodes(entity); len(ends) == 2 && ends[0] != ends[1] && !slices.Contains(g.callees[ends[0]], ends[1]) {
			g.callees[ends[0]] = append(g.callees[ends[0]], ends[1])
		}
	}
	return g
}

// nodes gives an entity's services, the caller first.
func (g *Graph) nodes(entity metrics.Entity) (ids []model.ServiceID) {
	for i, side := range alarm.Sides(entity) {
		if i == 0 && side.Virtual && side.Service == outside && alarm.IsRelation(entity.Scope) {
			continue
		}
		id := side.ServiceID()
		// As on the map: a reference names its caller without the group.
		if bearers := g.bearers[id.Name]; id.Group == "" && len(bearers) == 1 && (id.Environment == "" || id.Environment == bearers[0].Environment) {
			id = bearers[0]
		}
		ids = append(ids, id)
	}
	return ids
}

// outside is where a request with no caller comes from.
const outside = "User"

// reach gives some services with all that they call, through up to so many calls.
func (g *Graph) reach(from []model.ServiceID, calls int) map[model.ServiceID]bool {
	reached := map[model.ServiceID]bool{}
	for ; calls >= 0 && len(from) > 0; calls-- {
		var next []model.ServiceID
		for _, id := range from {
			if !reached[id] {
				reached[id], next = true, append(next, g.callees[id]...)
			}
		}
		from = next
	}
	return reached
}
