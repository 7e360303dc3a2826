package metricapi

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

// graph is the map. Services of one name are one node unless they are asked for apart.
type graph struct {
	apart bool
	nodes map[model.ServiceID]*node
	edges map[[2]*node]*edge
	// bearers lists the services of each name that are known by more than their name.
	bearers map[string][]model.ServiceID
	// scopes lists the machines or namespaces in which each address is known.
	scopes map[string][]string
}

func newGraph(totals mapTotals, apart bool) *graph {
	g := &graph{apart, map[model.ServiceID]*node{}, map[[2]*node]*edge{}, map[string][]model.ServiceID{}, map[string][]string{}}
	for _, sum := range slices.Concat(totals.services, totals.clients) {
		if id := sum.Source.ServiceID(); !slices.Contains(g.bearers[id.Name], id) && (id.Group != "" || id.Environment != "") {
			g.bearers[id.Name] = append(g.bearers[id.Name], id)
		}
	}
	for _, sum := range slices.Concat(totals.clients, totals.servers) {
		for _, side := range []metrics.Side{sum.Source, sum.Dest} {
			if side.Virtual && side.Group != "" && !slices.Contains(g.scopes[side.Service], side.Group) {
				g.scopes[side.Service] = append(g.scopes[side.Service], side.Group)
			}
		}
	}
	for _, sum := range totals.services {
		g.node(sum.Source, sum.Kind).served.add(sum.traffic())
	}
	for _, sum := range totals.clients {
		g.edge(sum.Entity).client.add(sum.traffic())
	}
	for _, sum := range totals.servers {
		g.edge(sum.Entity).server.add(sum.traffic())
	}
	g.nameNodes()
	for _, e := range g.edges {
		// Either side may have missed calls, and a timeout fails only the client's.
		seen := e.client
		if e.server.calls > seen.calls {
			seen = e.server
		}
		seen.errors = max(e.client.errors, e.server.errors)
		e.Source, e.Target, e.traffic = e.from.ID, e.to.ID, trafficOf(seen)
		if e.to.called.add(seen); e.from.Kind == cell.KindUser {
			e.from.called.add(seen)
		}
	}
	for _, n := range g.nodes {
		// What serves no request itself, a gateway too, is measured by the calls to it.
		n.traffic = trafficOf(cmp.Or(n.served, n.called))
	}
	return g
}

func (g *graph) key(side metrics.Side) model.ServiceID {
	id := side.ServiceID()
	if side.Virtual && len(g.scopes[id.Name]) == 1 && !model.IsLoopback(id.Name) {
		id.Group = "" // it is one node, also for the callers that name no namespace
	}
	switch bearers := g.bearers[id.Name]; {
	case !g.apart && side.Virtual:
		return model.ServiceID{Name: id.Name, Group: id.Group} // "localhost" on two machines is never one thing
	case !g.apart:
		return model.ServiceID{Name: id.Name}
	case id.Group == "" && len(bearers) == 1 && (id.Environment == "" || id.Environment == bearers[0].Environment):
		return bearers[0] // as a reference or the first format knows it
	default:
		return id
	}
}

func (g *graph) node(side metrics.Side, kind cell.Kind) *node {
	if !side.Virtual {
		kind = cell.KindService
	}
	key := g.key(side)
	found := g.nodes[key]
	if found == nil {
		found = &node{Name: key.Name, Group: key.Group, Environment: key.Environment, Kind: kind}
		g.nodes[key] = found
	}
	if kind == cell.KindService || found.Kind == cell.KindExternal {
		found.Kind = kind
	}
	return found
}

func (g *graph) edge(relation cell.Entity) *edge {
	key := [2]*node{g.node(relation.Source, relation.Kind), g.node(relation.Dest, relation.Kind)}
	if g.edges[key] == nil {
		g.edges[key] = &edge{from: key[0], to: key[1]}
	}
	return g.edges[key]
}

// nameNodes gives namesakes ids such as "api (billing, staging)". Where they were not asked for,
// those are their names too, since clients match edges to nodes by name.
func (g *graph) nameNodes() {
	bearers := map[string]int{}
	for _, n := range g.nodes {
		bearers[n.Name]++
	}
	for _, n := range g.nodes {
		n.ID = n.Name
		if qualifiers := slices.DeleteFunc([]string{n.Group, n.Environment}, func(text string) bool { return text == "" }); bearers[n.Name] > 1 && len(qualifiers) > 0 {
			n.ID += " (" + strings.Join(qualifiers, ", ") + ")"
		}
		if !g.apart {
			n.Name = n.ID
		}
	}
}
