package alarm

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

var scopeNames = map[metrics.Scope]string{
	metrics.ScopeAll:              "ALL",
	metrics.ScopeService:          "SERVICE",
	metrics.ScopeInstance:         "SERVICE_INSTANCE",
	metrics.ScopeEndpoint:         "ENDPOINT",
	metrics.ScopeServiceRelation:  "SERVICE_RELATION",
	metrics.ScopeInstanceRelation: "SERVICE_INSTANCE_RELATION",
	metrics.ScopeEndpointRelation: "ENDPOINT_RELATION",
}

// ScopeName gives a scope's name in SkyWalking's notifications.
func ScopeName(scope metrics.Scope) string { return scopeNames[scope] }

// ScopeNamed is the inverse of ScopeName.
func ScopeNamed(name string) (metrics.Scope, bool) {
	for scope, known := range scopeNames {
		if known == name {
			return scope, true
		}
	}
	return 0, false
}

// IsRelation reports whether entities of a scope have a caller and a callee.
func IsRelation(scope metrics.Scope) bool { return scope >= metrics.ScopeServiceRelation }

// Sides gives the entity itself, or both ends of a relation.
func Sides(entity metrics.Entity) []metrics.Side {
	if IsRelation(entity.Scope) {
		return []metrics.Side{entity.Source, entity.Dest}
	}
	return []metrics.Side{entity.Source}
}

// IDs gives SkyWalking's id0 and id1. The second is empty but for relations.
func IDs(entity metrics.Entity) (id0, id1 string) {
	hasMember := entity.Scope != metrics.ScopeService && entity.Scope != metrics.ScopeServiceRelation
	if IsRelation(entity.Scope) {
		id1 = sideID(entity.Dest, hasMember)
	}
	return sideID(entity.Source, hasMember), id1
}

func sideID(side metrics.Side, hasMember bool) string {
	id := base64.StdEncoding.EncodeToString([]byte(side.Service))
	if side.Virtual {
		id += ".0"
	} else {
		id += ".1"
	}
	if hasMember {
		id += "_" + base64.StdEncoding.EncodeToString([]byte(side.Member))
	}
	return id
}

// SubjectSide gives the side to look at first. In a relation that is the callee, unless no agent reports for it.
func SubjectSide(entity metrics.Entity) metrics.Side {
	if IsRelation(entity.Scope) && !entity.Dest.Virtual {
		return entity.Dest
	}
	return entity.Source
}

// Subject gives the service, instance and endpoint of the SubjectSide.
func Subject(entity metrics.Entity) (service, instance, endpoint string) {
	side := SubjectSide(entity)
	switch entity.Scope {
	case metrics.ScopeInstance, metrics.ScopeInstanceRelation:
		return side.Service, side.Member, ""
	case metrics.ScopeEndpoint, metrics.ScopeEndpointRelation:
		return side.Service, "", side.Member
	default:
		return side.Service, "", ""
	}
}

// Qualifier tells an entity from its namesakes, as in "billing, staging". It is empty where the name says all.
func Qualifier(entity metrics.Entity) string {
	var parts []string
	for _, side := range []metrics.Side{entity.Source, entity.Dest} {
		if side.Group != model.GroupInName(side.Service) {
			parts = append(parts, side.Group)
		}
	}
	parts = append(parts, entity.Source.Environment, entity.Dest.Environment)
	return strings.Join(slices.Compact(slices.DeleteFunc(parts, func(part string) bool { return part == "" })), ", ")
}

// breadth begins with the scope whose alarms say the most.
var breadth = []metrics.Scope{
	metrics.ScopeService, metrics.ScopeEndpoint, metrics.ScopeInstance, metrics.ScopeServiceRelation, metrics.ScopeEndpointRelation, metrics.ScopeInstanceRelation,
}

// CompareBreadth puts a service before its parts and its calls, and those before a database or a queue.
func CompareBreadth(a, b metrics.Entity) int {
	return cmp.Or(trueFirst(!SubjectSide(a).Virtual, !SubjectSide(b).Virtual), slices.Index(breadth, a.Scope)-slices.Index(breadth, b.Scope))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}
