package derive

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

const (
	maxAliases = 20_000
	// maxRivals is how many aliases an address keeps of each kind. Two already make it ambiguous.
	maxRivals = 4
	// maxClaims is per instance. A claim comes from a Host header, which anybody can make up.
	maxClaims = 8
	// askInterval is how often, in seconds, the store is asked whether others saw a rival at an answered address.
	askInterval = 60
)

// aliases knows which services answer at an address. Where that is one, a client span leads
// to the right node even if its server span went to another collector or was lost.
type aliases struct {
	known   map[cell.Address][]cell.Alias
	unsaved []cell.Alias
	// saved keeps those that this collector saw itself from being written twice.
	saved map[cell.Alias]bool
	// wanted holds the peers to look up in the store.
	wanted []*peer
}

func (s *aliases) learn(alias cell.Alias) {
	rivals, alike := s.known[alias.Address], 0
	for i, known := range rivals {
		if known.Proven != alias.Proven {
			continue
		}
		if alike++; known.Service == alias.Service {
			rivals[i] = alias
			return
		}
	}
	if s.known == nil || len(s.known) >= maxAliases {
		s.known, rivals = map[cell.Address][]cell.Alias{}, nil
	}
	if alike < maxRivals {
		s.known[alias.Address] = append(rivals, alias)
	}
}

func aliasOf(instance *entity, address cell.Address, proven bool) cell.Alias {
	return cell.Alias{Address: address, Service: instance.Source.ServiceID(), Instance: instance.Source.Member, Proven: proven}
}

func (s *aliases) add(alias cell.Alias) {
	key := alias
	key.Instance = ""
	if s.learn(alias); s.saved[key] || len(s.unsaved) >= maxAliases {
		return
	}
	if s.saved == nil || len(s.saved) >= maxAliases {
		s.saved = map[cell.Alias]bool{}
	}
	s.saved[key], s.unsaved = true, append(s.unsaved, alias)
}

// prove notes that a call to a peer reached an instance.
func (s *aliases) prove(p *peer, instance *entity) {
	if p != nil && p.lastServer != instance.owner {
		p.lastServer = instance.owner
		s.add(aliasOf(instance, p.addresses[0], true))
	}
}

// claim notes an address at which an instance says that it served a request.
func (a *Analyzer) claim(instance *entity, at peerAddress) {
	if len(instance.claimed) < maxClaims && !slices.Contains(instance.claimed, at) {
		instance.claimed = append(instance.claimed, at.clean())
		a.aliases.add(aliasOf(instance, a.entities.peer(at, instance).addresses[0], false))
	}
}

// claimNames lets a service be found by its name, and an instance that is named by its address by that.
func (a *Analyzer) claimNames(instance *entity) {
	if instance.claimed != nil {
		return
	}
	instance.claimed = []peerAddress{}
	a.aliases.add(aliasOf(instance, cell.Address{Environment: instance.Source.Environment, Name: instance.Source.Service}, false))
	if strings.Contains(instance.Source.Member, ":") {
		a.claim(instance, peerAddress{host: instance.Source.Member})
	}
}

// resolve goes by the best of a peer's addresses that has any alias.
func (s *aliases) resolve(p *peer, caller *entity) (alias cell.Alias, unambiguous bool) {
	for _, address := range p.addresses {
		if alias, candidates := cell.Resolve(s.known[address], cmp.Or(p.namespace, caller.Source.Group)); candidates > 0 {
			return alias, candidates == 1
		}
	}
	return alias, false
}

func (s *aliases) want(p *peer, now uint32) {
	if p != nil && !p.wanted && (p.lastServer == nil || now >= p.askAgain) && len(s.wanted) < maxVirtual {
		p.wanted, p.askAgain, s.wanted = true, now+askInterval, append(s.wanted, p)
	}
}

func (s *aliases) take() (unsaved []cell.Alias) {
	unsaved, s.unsaved = s.unsaved, nil
	return unsaved
}

// UnknownAddresses lists the addresses of waiting client spans of which other collectors may know more.
func (a *Analyzer) UnknownAddresses() (addresses []cell.Address) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, p := range a.aliases.wanted {
		p.wanted, addresses = false, append(addresses, p.addresses...)
	}
	a.aliases.wanted = nil
	return addresses
}

// Learn takes aliases that other collectors, or earlier runs, have stored.
func (a *Analyzer) Learn(stored []cell.Alias) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, alias := range stored {
		a.aliases.learn(alias)
	}
}
