package cell

import (
	"fmt"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// ID is a hash of an entity, so that collectors agree on it with no shared state. Its top bits
// depend on the service alone: in id order, a service's instances, endpoints and calls lie together.
// The hash is part of the stored format.
type ID int64

const memberBits = 48

// IDOf gives an entity's id.
func IDOf(entity metrics.Entity) ID {
	hash := uint64(entity.Scope)
	for _, side := range []metrics.Side{entity.Source, entity.Dest} {
		if side.Virtual {
			hash = ^hash
		}
		hash = xxh3.HashStringSeed(side.Member, xxh3.HashStringSeed(side.Service, hash))
		// A service with neither keeps the id that the first format gave it.
		if side.Group != "" || side.Environment != "" {
			hash = xxh3.HashStringSeed(side.Environment, xxh3.HashStringSeed(side.Group, hash+1)+1)
		}
	}
	return ServiceIDs(entity.Source.Service).First | ID(hash&(1<<memberBits-1))
}

// IDRange includes both its ends.
type IDRange struct{ First, Last ID }

// AllIDs holds every id.
var AllIDs = IDRange{-1 << 63, 1<<63 - 1}

// ServiceIDs holds every entity whose Source is in a service of that name, and rarely those of another service too.
func ServiceIDs(service string) IDRange {
	first := ID(xxh3.HashString(service) >> memberBits << memberBits)
	return IDRange{first, first | (1<<memberBits - 1)}
}

// Holds reports whether id is in the range.
func (r IDRange) Holds(id ID) bool { return r.First <= id && id <= r.Last }

// Kind is what stands behind a name on the map.
type Kind string

// The kinds. All but KindService are virtual.
const (
	KindService  Kind = "service"
	KindUser     Kind = "user"
	KindDatabase Kind = "database"
	KindCache    Kind = "cache"
	KindQueue    Kind = "queue"
	KindExternal Kind = "external"
)

// Entity is an entity with its id.
type Entity struct {
	metrics.Entity
	ID ID
	// Kind describes the virtual side, if there is one. It is no part of the id.
	Kind Kind
	// Label is set on the part of an entity whose records have one label of a labelled metric.
	Label string
}

// Layer gives SkyWalking's layer of one of the entity's sides.
func (e Entity) Layer(side metrics.Side) string {
	switch {
	case !side.Virtual:
		return "GENERAL"
	case side.Service == metrics.User:
		return "UNDEFINED"
	case e.Kind == KindDatabase:
		return "VIRTUAL_DATABASE"
	case e.Kind == KindCache:
		return "VIRTUAL_CACHE"
	case e.Kind == KindQueue:
		return "VIRTUAL_MQ"
	default:
		return "UNDEFINED"
	}
}

// Labelled gives the part of the entity with a label, which is not empty.
func (e Entity) Labelled(label string) Entity {
	e.ID, e.Label = e.ID&^(1<<memberBits-1)|ID(xxh3.HashStringSeed(label, uint64(e.ID))&(1<<memberBits-1)), label
	return e
}

const maxNameBytes = 1024

// Name makes a name from telemetry fit to be kept: valid UTF-8 with no NUL, of bounded length,
// and sharing no memory with the batch. Long names that differ stay different.
func Name(name string) string {
	name = model.CleanText(name)
	if len(name) > maxNameBytes {
		suffix := fmt.Sprintf("…%016x", xxh3.HashString(name))
		return strings.ToValidUTF8(name[:maxNameBytes-len(suffix)], "") + suffix
	}
	return strings.Clone(name)
}
