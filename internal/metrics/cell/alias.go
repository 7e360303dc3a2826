package cell

import (
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// Address is where a call went, as the callers of one environment know it.
type Address struct {
	Environment string
	// Name is a host with or without its port, or a service's name. A loopback one names its machine too.
	Name string
}

// AddressOf gives the address that a virtual side stands for.
func AddressOf(virtual metrics.Side) Address {
	if virtual.Group != "" && model.IsLoopback(virtual.Service) {
		return Address{virtual.Environment, Name(virtual.Service + " on " + virtual.Group)}
	}
	return Address{virtual.Environment, virtual.Service}
}

// Alias says that a service answers at an address. Several may.
type Alias struct {
	Address Address
	// Service has no name where what answers sends no spans.
	Service  model.ServiceID
	Instance string
	// Proven is set where a call to the address was seen to arrive. Otherwise the service only claims it.
	Proven bool
}

// isOwn reports whether the address is named after the service or is its instance, and so no balancer's.
func (a *Alias) isOwn() bool {
	rest, named := strings.CutPrefix(strings.ToLower(a.Address.Name), strings.ToLower(a.Service.Name))
	return named && (rest == "" || rest[0] == '.' || rest[0] == ':') || a.Instance == a.Address.Name
}

// Resolve picks the one service that an address's aliases leave, and says how many there were to pick from.
// Proofs overrule claims. A name without a domain means a service of the caller's own group, as it does in Kubernetes.
func Resolve(aliases []Alias, callerGroup string) (found Alias, candidates int) {
	hasUntraced := false
	for _, alias := range aliases {
		switch group := alias.Service.Group; {
		case alias.Service.Name == "":
			hasUntraced = true
		case group != callerGroup && group != "" && callerGroup != "" && !strings.ContainsAny(alias.Address.Name, ".[ "):
		case candidates == 0, alias.Proven && !found.Proven:
			found, candidates = alias, 1
		case alias.Proven == found.Proven && alias.Service != found.Service:
			candidates++
		}
	}
	if hasUntraced && candidates > 0 && !found.isOwn() {
		candidates++
	}
	return found, candidates
}
