package graphqlapi

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

type node struct {
	ID, ServiceID     id
	Name, ServiceName string
	Type              *string
	IsReal            bool
	Layers            []string
}

type call struct {
	ID, Source, Target                 id
	DetectPoints                       []string
	SourceComponents, TargetComponents []id
}

type topology struct {
	debugged
	Nodes []node
	Calls []call
}

// drawing gathers the nodes and calls of one scope of relations, each once.
type drawing struct {
	scope metrics.Scope
	nodes map[id]node
	calls map[id]call
}

func newDrawing(scope metrics.Scope) drawing { return drawing{scope, map[id]node{}, map[id]call{}} }

func (d drawing) node(side metrics.Side, kind cell.Kind) id {
	n := node{ID: serviceID(side), ServiceID: serviceID(side), Name: side.Service, ServiceName: side.Service, IsReal: !side.Virtual}
	if n.Layers = []string{cell.Entity{Kind: kind}.Layer(side)}; hasMember(d.scope) {
		n.ID, n.Name = memberID(side), side.Member
	}
	if side.Virtual && side.Service == metrics.User {
		n.Type = new("USER")
	}
	d.nodes[n.ID] = n
	return n.ID
}

func (d drawing) call(relation metrics.Entity, sourceKind, destKind cell.Kind, seenAt string) {
	key := entityID(relation)
	points := append(d.calls[key].DetectPoints, seenAt)
	slices.Sort(points)
	d.calls[key] = call{ID: key, Source: d.node(relation.Source, sourceKind), Target: d.node(relation.Dest, destKind), DetectPoints: slices.Compact(points)}
}

func (d drawing) topology() *topology {
	return &topology{
		Nodes: slices.SortedFunc(maps.Values(d.nodes), func(a, b node) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) }),
		Calls: slices.SortedFunc(maps.Values(d.calls), func(a, b call) int { return cmp.Compare(a.ID, b.ID) }),
	}
}

type topologyArgs struct {
	Duration                                        duration
	Debug                                           *bool
	Layer                                           text
	ServiceID, ClientServiceID, ServerServiceID     text
	EndpointID                                      text
	ServiceIDs                                      []text
	Service, ClientService, ServerService, Endpoint condition
	Services                                        []condition
}

// around draws some services, with their calls and those to them.
func (r *resolver) around(ctx context.Context, d duration, wanted func(metricapi.MapNode) bool) (*topology, error) {
	within, err := r.period(&d)
	if err != nil {
		return nil, err
	}
	nodes, edges, err := metricapi.Map(ctx, r.db, within.from, within.past, named(ctx, ""))
	drawn := newDrawing(metrics.ScopeServiceRelation)
	for _, n := range nodes {
		if wanted(n) {
			drawn.node(sideOf(n), n.Kind)
		}
	}
	for _, edge := range edges {
		for side, saw := range map[string]bool{"CLIENT": edge.AtClient, "SERVER": edge.AtServer} {
			if saw && (wanted(edge.From) || wanted(edge.To)) {
				drawn.call(metrics.Entity{Scope: drawn.scope, Source: sideOf(edge.From), Dest: sideOf(edge.To)}, edge.From.Kind, edge.To.Kind, side)
			}
		}
	}
	return drawn.topology(), err
}

func (r *resolver) GetGlobalTopology(ctx context.Context, args topologyArgs) (*topology, error) {
	return r.around(ctx, args.Duration, func(n metricapi.MapNode) bool { return isWanted(args.Layer, layerOf(n)) })
}

func (r *resolver) GetServicesTopology(ctx context.Context, args topologyArgs) (*topology, error) {
	wanted := map[string]bool{}
	for _, typed := range args.ServiceIDs {
		entity, err := parseEntity(metrics.ScopeService, typed)
		if err != nil {
			return nil, err
		}
		wanted[entity.Source.Service] = true
	}
	return r.around(ctx, args.Duration, func(n metricapi.MapNode) bool { return wanted[n.Name] })
}

func (r *resolver) GetServicesTopologyByNames(ctx context.Context, args topologyArgs) (*topology, error) {
	args.ServiceIDs = convert(args.Services, func(c condition) text { return c.id() })
	return r.GetServicesTopology(ctx, args)
}

func (r *resolver) GetServiceTopology(ctx context.Context, args topologyArgs) (*topology, error) {
	args.ServiceIDs = []text{cmp.Or(args.ServiceID, args.Service.id())}
	return r.GetServicesTopology(ctx, args)
}

func (r *resolver) GetServiceTopologyByName(ctx context.Context, args topologyArgs) (*topology, error) {
	return r.GetServiceTopology(ctx, args)
}

// GetServiceInstanceTopology has the calls in both directions.
func (r *resolver) GetServiceInstanceTopology(ctx context.Context, args topologyArgs) (*topology, error) {
	client, clientErr := parseEntity(metrics.ScopeService, cmp.Or(args.ClientServiceID, args.ClientService.id()))
	server, serverErr := parseEntity(metrics.ScopeService, cmp.Or(args.ServerServiceID, args.ServerService.id()))
	within, err := r.period(&args.Duration)
	if err = cmp.Or(clientErr, serverErr, err); err != nil {
		return nil, err
	}
	drawn := newDrawing(metrics.ScopeInstanceRelation)
	for caller, callee := range map[string]string{client.Source.Service: server.Source.Service, server.Source.Service: client.Source.Service} {
		for side, stream := range map[string]string{"CLIENT": oal.StreamInstanceRelationClient, "SERVER": oal.StreamInstanceRelationServer} {
			relations, err := metricapi.Entities(ctx, r.db, stream, within.from, within.past, named(ctx, caller))
			if err != nil {
				return nil, err
			}
			for _, relation := range relations {
				if relation.Dest.Service == callee {
					drawn.call(relation, "", "", side)
				}
			}
		}
	}
	return drawn.topology(), nil
}

func (r *resolver) GetServiceInstanceTopologyByName(ctx context.Context, args topologyArgs) (*topology, error) {
	return r.GetServiceInstanceTopology(ctx, args)
}

func (r *resolver) GetEndpointDependencies(ctx context.Context, args topologyArgs) (*topology, error) {
	wanted, idErr := parseEntity(metrics.ScopeEndpoint, cmp.Or(args.EndpointID, args.Endpoint.id()))
	within, err := r.period(&args.Duration)
	if err = cmp.Or(idErr, err); err != nil {
		return nil, err
	}
	relations, err := metricapi.Entities(ctx, r.db, oal.StreamEndpointRelation, within.from, within.past, named(ctx, ""))
	drawn := newDrawing(metrics.ScopeEndpointRelation)
	for _, relation := range relations {
		if slices.Contains(alarm.Sides(relation.Bare()), wanted.Source) {
			drawn.call(relation, "", "", "SERVER")
		}
	}
	return drawn.topology(), err
}

func (r *resolver) GetEndpointDependenciesByName(ctx context.Context, args topologyArgs) (*topology, error) {
	return r.GetEndpointDependencies(ctx, args)
}

func (r *resolver) GetEndpointTopology(ctx context.Context, args topologyArgs) (*topology, error) {
	return r.GetEndpointDependencies(ctx, args)
}
