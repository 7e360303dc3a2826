package graphqlapi

import (
	"cmp"
	"encoding/base64"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

// blank is what SkyWalking puts in an id for an empty name.
const blank = "_blank"

var scopeNames = map[metrics.Scope]string{
	metrics.ScopeAll: "All", metrics.ScopeService: "Service", metrics.ScopeInstance: "ServiceInstance", metrics.ScopeEndpoint: "Endpoint",
	metrics.ScopeServiceRelation: "ServiceRelation", metrics.ScopeInstanceRelation: "ServiceInstanceRelation", metrics.ScopeEndpointRelation: "EndpointRelation",
}

func entityID(entity metrics.Entity) id {
	for _, name := range []*string{&entity.Source.Service, &entity.Source.Member, &entity.Dest.Service, &entity.Dest.Member} {
		*name = cmp.Or(*name, blank)
	}
	source, dest := alarm.IDs(entity)
	switch {
	case entity.Scope == metrics.ScopeAll:
		return ""
	case entity.Scope == metrics.ScopeEndpointRelation:
		return id(strings.ReplaceAll(source+"-"+dest, "_", "-"))
	case alarm.IsRelation(entity.Scope):
		return id(source + "-" + dest)
	}
	return id(source)
}

func serviceID(side metrics.Side) id {
	return entityID(metrics.Entity{Scope: metrics.ScopeService, Source: side})
}

// memberID is that of an instance or an endpoint.
func memberID(side metrics.Side) id {
	return entityID(metrics.Entity{Scope: metrics.ScopeInstance, Source: side})
}

func hasMember(scope metrics.Scope) bool {
	return scope != metrics.ScopeAll && scope != metrics.ScopeService && scope != metrics.ScopeServiceRelation
}

// parseEntity is the inverse of entityID.
func parseEntity(scope metrics.Scope, typed text) (metrics.Entity, error) {
	entity, wellFormed := metrics.Entity{Scope: scope}, true
	if scope == metrics.ScopeAll {
		return entity, nil
	}
	parts := strings.Split(strings.ReplaceAll(string(typed), "_", "-"), "-")
	next := func() (name, suffix string) {
		if wellFormed = wellFormed && len(parts) > 0; !wellFormed {
			return "", ""
		}
		encoded, suffix, _ := strings.Cut(parts[0], ".")
		decoded, err := base64.StdEncoding.DecodeString(encoded)
		parts, wellFormed = parts[1:], err == nil && len(decoded) > 0
		return string(decoded), suffix
	}
	for _, side := range []*metrics.Side{&entity.Source, &entity.Dest}[:len(alarm.Sides(entity))] {
		name, suffix := next()
		side.Service, side.Virtual, wellFormed = name, suffix == "0", wellFormed && (suffix == "0" || suffix == "1")
		if hasMember(scope) {
			side.Member, _ = next()
		}
	}
	if !wellFormed || len(parts) > 0 {
		example := metrics.Side{Service: "orders", Member: "a"}
		return entity, api.BadRequest("%.200q is no id of the scope %s, such as %s", typed, scopeNames[scope], entityID(metrics.Entity{Scope: scope, Source: example, Dest: example}))
	}
	return entity, nil
}

// parseSide gives an empty side for an empty id.
func parseSide(scope metrics.Scope, typed text) (metrics.Side, error) {
	if typed == "" {
		return metrics.Side{}, nil
	}
	entity, err := parseEntity(scope, typed)
	return entity.Source, err
}

// condition names a service, or one of its instances or endpoints, in the operations that end in ByName.
type condition struct{ ServiceName, InstanceName, EndpointName, Layer text }

func (c *condition) id() text {
	if c == nil || c.ServiceName == "" {
		return ""
	}
	side := metrics.Side{Service: string(c.ServiceName), Member: string(cmp.Or(c.InstanceName, c.EndpointName))}
	if side.Virtual = strings.HasPrefix(string(c.Layer), "VIRTUAL_") || c.Layer == layerUndefined; side.Member != "" {
		return text(memberID(side))
	}
	return text(serviceID(side))
}

// origin narrows a search of traces or logs, by ids or by names.
type origin struct {
	ServiceID, ServiceInstanceID, EndpointID text
	Service, Instance, Endpoint              *condition
}

func (o origin) names() (service, instance, endpoint string, err error) {
	ofService, serviceErr := parseSide(metrics.ScopeService, cmp.Or(o.ServiceID, o.Service.id()))
	ofInstance, instanceErr := parseSide(metrics.ScopeInstance, cmp.Or(o.ServiceInstanceID, o.Instance.id()))
	ofEndpoint, endpointErr := parseSide(metrics.ScopeEndpoint, cmp.Or(o.EndpointID, o.Endpoint.id()))
	err, service = cmp.Or(serviceErr, instanceErr, endpointErr), cmp.Or(ofService.Service, ofInstance.Service, ofEndpoint.Service)
	if err == nil && (cmp.Or(ofInstance.Service, service) != service || cmp.Or(ofEndpoint.Service, service) != service) {
		err = api.BadRequest("the service, the instance and the endpoint are not of one service")
	}
	return service, ofInstance.Member, ofEndpoint.Member, err
}

// entityNames is the protocol's Entity. The metric gives the scope, and a name covers both a real and an inferred service.
type entityNames struct {
	Scope                                                                       text
	ServiceName, ServiceInstanceName, EndpointName, ProcessName                 text
	DestServiceName, DestServiceInstanceName, DestEndpointName, DestProcessName text
	Normal, DestNormal                                                          *bool
}

func (e entityNames) in(scope metrics.Scope) metrics.Entity {
	side := func(service, instance, endpoint text, normal *bool) metrics.Side {
		side := metrics.Side{Service: cell.Name(string(service)), Virtual: normal != nil && !*normal}
		if scope == metrics.ScopeInstance || scope == metrics.ScopeInstanceRelation {
			side.Member = cell.Name(string(instance))
		} else if hasMember(scope) {
			side.Member = cell.Name(string(endpoint))
		}
		return side
	}
	return metrics.Entity{
		Scope: scope, Source: side(e.ServiceName, e.ServiceInstanceName, e.EndpointName, e.Normal),
		Dest: side(e.DestServiceName, e.DestServiceInstanceName, e.DestEndpointName, e.DestNormal),
	}
}

func namesOf(entity metrics.Entity) entityNames {
	source, dest := entity.Source, entity.Dest
	return entityNames{
		ServiceName: text(source.Service), ServiceInstanceName: text(source.Member), EndpointName: text(source.Member), Normal: new(!source.Virtual),
		DestServiceName: text(dest.Service), DestServiceInstanceName: text(dest.Member), DestEndpointName: text(dest.Member), DestNormal: new(!dest.Virtual),
	}
}
