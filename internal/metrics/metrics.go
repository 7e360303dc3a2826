// Package metrics holds what the code that derives minute metrics shares with the code that reads them.
package metrics

import (
	"context"
	"errors"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
)

// Scope is the kind of entity a metric describes. The numbers are SkyWalking's scope ids.
type Scope int

// The scopes.
const (
	ScopeAll Scope = iota // metrics over everything; they never alarm
	ScopeService
	ScopeInstance
	ScopeEndpoint
	ScopeServiceRelation
	ScopeInstanceRelation
	ScopeEndpointRelation
)

// User is the name of the caller of every request that has no other.
const User = "User"

// UnknownInstance stands in where a resource names no instance.
const UnknownInstance = "unknown"

// Side is a service, or one of its instances or endpoints.
type Side struct {
	Service string
	// Group and Environment tell services of one name apart, and are empty in rows of the first format.
	// A virtual side has its caller's environment and, for a group, its caller's machine if its address is a loopback one,
	// or its caller's namespace if its host has no domain.
	Group       string `json:",omitempty"`
	Environment string `json:",omitempty"`
	// Virtual is set where no agent reports for the service: User, a database, a cache or a broker.
	Virtual bool
	// Member is the instance or the endpoint, in the scopes that have one.
	Member string
}

// ServiceID gives the side's service.
func (s Side) ServiceID() model.ServiceID {
	return model.ServiceID{Name: s.Service, Group: s.Group, Environment: s.Environment}
}

// SideOf is the inverse of ServiceID.
func SideOf(service model.ServiceID) Side {
	return Side{Service: service.Name, Group: service.Group, Environment: service.Environment}
}

// Entity is what a metric's value is about.
type Entity struct {
	Scope Scope
	// Source is the entity itself, or the caller in a relation.
	Source Side
	// Dest is the callee in a relation.
	Dest Side
}

// Name is the entity's name as SkyWalking writes it, such as "/pay in orders". Services of one name share it.
func (e Entity) Name() string {
	switch e.Scope {
	case ScopeService:
		return e.Source.Service
	case ScopeInstance:
		return e.Source.join(" of ")
	case ScopeEndpoint:
		return e.Source.join(" in ")
	case ScopeServiceRelation:
		return e.Source.Service + " to " + e.Dest.Service
	case ScopeInstanceRelation:
		return e.Source.join(" of ") + " to " + e.Dest.join(" of ")
	case ScopeEndpointRelation:
		return e.Source.join(" in ") + " to " + e.Dest.join(" in ")
	default:
		return "all"
	}
}

// Bare gives the entity without groups and environments, as the first format knew it.
func (e Entity) Bare() Entity {
	e.Source.Group, e.Source.Environment, e.Dest.Group, e.Dest.Environment = "", "", "", ""
	return e
}

func (s Side) join(word string) string { return s.Member + word + s.Service }

// Ranks are the percentiles that a percentile metric holds, in order.
var Ranks = [5]int{50, 75, 90, 95, 99}

// Definition describes a metric.
type Definition struct {
	Name  string
	Scope Scope
	// Percentile is set where the metric has a value per rank, labelled p=50 to p=99.
	Percentile bool
	// Labelled is set where an entity has a series for each set of labels that its data brings.
	Labelled bool
	// Reported is set on what is read from meters, events or searches rather than derived. Any such name exists.
	Reported bool
	// Counted is set where a minute without data is 0.
	Counted bool
	// AnyScope is set where the data says whether it is about a service, an instance or an endpoint.
	AnyScope bool
}

// Catalog knows the metrics that exist: official ones, their older names and the user's own.
type Catalog interface {
	Lookup(name string) (Definition, bool)
}

// Point is a metric's value in the minute, or the hour, that begins at Time.
type Point struct {
	Time  time.Time
	Value float64
}

// Series is one entity's values in time order. A minute without data has no point.
// A percentile metric has five series an entity, with Labels {"p": "50"} to {"p": "99"}.
type Series struct {
	Entity Entity
	Labels map[string]string
	Points []Point
}

// Reader gives minute values, merged over all collectors.
type Reader interface {
	// Minutes gives every entity's series of a metric for the minutes that begin in [from, to).
	// It gives up with ErrTooManyPoints as soon as it holds more than limit points.
	Minutes(ctx context.Context, name string, from, to time.Time, limit int) ([]Series, error)
}

// ErrTooManyPoints is a Reader's answer past its limit.
var ErrTooManyPoints = errors.New("too many points")

// ErrRejected marks a write that the store will never take.
var ErrRejected = errors.New("the database rejected the metrics")
