package derive

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

const maxPeers = 20_000

// peerAddress is the other end of a call as its span gives it. The host may hold a port itself.
type peerAddress struct {
	host    string
	port    int64
	service string
	// scope is the caller's machine or namespace, where the host means nothing without that.
	scope string
}

func (d peerAddress) address() string {
	if d.port == 0 || d.host == "" {
		return d.host
	}
	host := d.host
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is6() {
		host = "[" + host + "]"
	} else if strings.LastIndexByte(host, ':') > strings.LastIndexByte(host, ']') {
		return host
	}
	return host + ":" + strconv.FormatInt(d.port, 10)
}

func (d peerAddress) clean() peerAddress {
	return peerAddress{cell.Name(d.host), d.port, cell.Name(d.service), d.scope}
}

// peer is a peerAddress that was seen before.
type peer struct {
	// side is what calls to it count for, until a service is known to answer there.
	side                  metrics.Side
	isAddress, isLoopback bool
	// isShort is set for a host without a domain, and namesService where the span says which service it called.
	isShort, namesService bool
	// scoped is the same address in the scope in which it was last used.
	scoped  *peer
	answers answers
	// addresses lists what a service may be known by, best first.
	addresses []cell.Address
	// namespace is the one in a Kubernetes host name.
	namespace string
	// virtualNode is the instance that stands for side, once there was a call to count.
	virtualNode *entity
	// lastServer is the service that was last seen to answer.
	lastServer *entity
	// wanted is set while it is listed to be looked up in the store, which is next due at askAgain.
	wanted   bool
	askAgain uint32
}

// peer gives what an instance means by an address, or nil where its span names nothing.
func (e *entities) peer(d peerAddress, caller *entity) *peer {
	return e.peerIn(d, caller, caller.namespace)
}

// peerOf gives a span's other end. Groups often share a broker, a cache or a database, so only Kubernetes parts those.
func (e *entities) peerOf(info *spanInfo) *peer {
	if (info.layer == layerMQ || info.isAccess()) && !info.instance.inKubernetes {
		return e.peerIn(info.remote, info.instance, "")
	}
	return e.peer(info.remote, info.instance)
}

func (e *entities) peerIn(d peerAddress, caller *entity, namespace string) *peer {
	if d.host == "" && d.service == "" {
		return nil
	}
	found := e.internPeer(d, caller.owner)
	switch {
	case found.isLoopback:
		d.scope = cmp.Or(caller.machine, caller.Source.Service)
	case found.isShort && namespace != "":
		d.scope = namespace
	default:
		return found
	}
	if found.scoped == nil || found.scoped.side.Group != d.scope {
		found.scoped = e.internPeer(d, caller.owner)
	}
	return found.scoped
}

func (e *entities) internPeer(d peerAddress, caller *entity) *peer {
	known := caller.service.peers
	if found := known[d]; found != nil {
		return found
	}
	if d = d.clean(); known[d] != nil {
		return known[d]
	}
	if e.peerCount++; e.peerCount > maxPeers {
		e.peerCount = 0
		for _, peers := range e.peers {
			clear(peers)
		}
	}
	address := cell.Name(d.address())
	service, namespace := serviceInHost(d.host)
	p := &peer{namespace: namespace, isAddress: address != "", isLoopback: model.IsLoopback(d.host), namesService: d.service != ""}
	p.isShort = p.isAddress && !strings.ContainsAny(address, ".[") && strings.Count(address, ":") <= 1
	p.side = metrics.Side{Service: cmp.Or(address, d.service), Group: d.scope, Environment: caller.Source.Environment}
	// A Host header, and so a claim, leaves the usual ports out.
	bare := strings.TrimSuffix(strings.TrimSuffix(address, ":80"), ":443")
	for _, side := range slices.Compact([]metrics.Side{{Service: address, Group: d.scope}, {Service: bare, Group: d.scope}, {Service: d.service}, {Service: service}}) {
		if side.Environment = p.side.Environment; side.Service != "" {
			p.addresses = append(p.addresses, cell.AddressOf(side))
		}
	}
	known[d] = p
	return p
}

// serviceInHost gives "orders" for the hosts by which Compose and Kubernetes know a service of that name, and any namespace in them.
func serviceInHost(host string) (service, namespace string) {
	host, _, _ = strings.Cut(host, ":")
	service, rest, dotted := strings.Cut(host, ".")
	namespace, _, inCluster := strings.Cut(rest+".", ".svc.")
	switch {
	case inCluster:
		return service, namespace
	case dotted:
		return "", ""
	default:
		return service, ""
	}
}

func (e *entities) virtualNode(p *peer, kind cell.Kind) *entity {
	if p.virtualNode == nil || kind != cell.KindExternal && p.virtualNode.owner.Kind == cell.KindExternal {
		p.virtualNode = e.virtualInstance(p.side.ServiceID(), kind)
	}
	return p.virtualNode
}
