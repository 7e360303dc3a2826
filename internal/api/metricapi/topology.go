package metricapi

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

type traffic struct {
	Calls  int64   `json:"calls"`
	Errors int64   `json:"errors"`
	AvgMS  float64 `json:"avg_ms"`
}

func trafficOf(sums step) traffic {
	return traffic{sums.calls, sums.errors, mean(sums.milliseconds, sums.timed)}
}

type node struct {
	// ID is the name, unless several nodes have that.
	ID          string    `json:"id"`
	Name        string    `json:"name"`
	Group       string    `json:"group"`
	Environment string    `json:"environment"`
	Kind        cell.Kind `json:"kind"`
	traffic
	served, called step
}

type edge struct {
	// Source and Target are the ids of nodes.
	Source string `json:"source"`
	Target string `json:"target"`
	traffic
	from, to       *node
	client, server step
}

func (h handler) topology(c *fiber.Ctx) error {
	within, err := h.trimmed(c, oal.StreamService)
	if err != nil {
		return err
	}
	apart, err := flag(c, "apart")
	if err != nil {
		return err
	}
	only := filterOf(c)
	traffic, err := h.mapTotals(c.UserContext(), within)
	if err != nil {
		return err
	}
	g := newGraph(traffic.only(filter{Group: only.Group, Environment: only.Environment}), apart)
	edges, shown := []*edge{}, map[*node]bool{}
	for _, n := range g.nodes {
		if only.Name == "" || n.Name == only.Name {
			shown[n] = true
		}
	}
	for _, e := range g.edges {
		if only.Name == "" || e.from.Name == only.Name || e.to.Name == only.Name {
			edges, shown[e.from], shown[e.to] = append(edges, e), true, true
		}
	}
	slices.SortFunc(edges, func(a, b *edge) int { return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Target, b.Target)) })
	nodes := slices.AppendSeq([]*node{}, maps.Keys(shown))
	slices.SortFunc(nodes, func(a, b *node) int { return cmp.Compare(a.ID, b.ID) })
	return c.JSON(fiber.Map{"nodes": nodes, "edges": edges, "minutes": within.elapsed(h.db.Clock.Now())})
}

// mapTotals is what the map is drawn from.
type mapTotals struct{ services, clients, servers []*total }

func (h handler) mapTotals(ctx context.Context, within minutes) (t mapTotals, err error) {
	for stream, into := range map[string]*[]*total{oal.StreamService: &t.services, oal.StreamRelationClient: &t.clients, oal.StreamRelationServer: &t.servers} {
		if *into, err = h.totals(ctx, stream, cell.AllIDs, within, false); err != nil {
			return t, err
		}
	}
	return t, h.resolveAddresses(ctx, t.clients)
}

func (t mapTotals) only(wanted filter) mapTotals {
	keep := func(totals []*total) []*total {
		return slices.DeleteFunc(totals, func(sum *total) bool { return !wanted.touches(sum.Entity.Entity) })
	}
	return mapTotals{keep(t.services), keep(t.clients), keep(t.servers)}
}

// resolveAddresses points calls to an address at the one service that has since been found to answer there.
func (h handler) resolveAddresses(ctx context.Context, calls []*total) error {
	byAddress := map[cell.Address][]*total{}
	for _, call := range calls {
		if call.Kind == cell.KindExternal {
			byAddress[cell.AddressOf(call.Dest)] = append(byAddress[cell.AddressOf(call.Dest)], call)
		}
	}
	found, err := h.metrics.Aliases(ctx, slices.Collect(maps.Keys(byAddress)))
	aliases := map[cell.Address][]cell.Alias{}
	for _, alias := range found {
		aliases[alias.Address] = append(aliases[alias.Address], alias)
	}
	for address, calls := range byAddress {
		for _, call := range calls {
			// A proxy's call names the address at which the proxy itself answers.
			if alias, candidates := cell.Resolve(aliases[address], call.Source.Group); candidates == 1 && alias.Service != call.Source.ServiceID() {
				call.Dest = metrics.SideOf(alias.Service)
			}
		}
	}
	return err
}
