package derive

import "github.com/spoor-apm/spoor/internal/metrics/cell"

// A balancer may lead to backends that send no spans. Its address must not become the alias of the one that does.
// Such a backend shows only by silence: a call succeeds, and no server span follows. A few spans get lost anywhere.
const (
	leastSilent = 3
	// answeredPerSilent makes that a share of the calls as well.
	answeredPerSilent = 20
)

// answers is how the calls to a peer have been answered.
type answers struct {
	answered, silent int
	// sections has a bit for each outcome.section in which a server span answered.
	sections     uint64
	someUntraced bool
}

func sectionBit(section uint8) uint64 { return 1 << (section - 1) } // none for 0

func (s *answers) noteAnswered(section uint8) {
	s.answered++
	s.sections |= sectionBit(section)
}

// showUntraced reports whether a silent call, with those before it, is more than a lost span.
func (s *answers) showUntraced(section uint8) bool {
	isElsewhere := section != 0 && s.sections != 0 && s.sections&sectionBit(section) == 0
	return isElsewhere || s.silent >= leastSilent && s.silent*answeredPerSilent >= s.answered
}

// weighSilence takes a call without a server span as a sign of an untraced backend. It is none where the call
// failed, since the service may be down, or where the span may have gone to another collector.
func (a *Analyzer) weighSilence(client *callSpan) {
	p := client.peer
	if p.answers.someUntraced || p.namesService || client.failed || client.forwarded {
		return
	}
	if !client.isSilent {
		if a.unpaired.now()-client.since < a.pairWait() || a.settings.Alone == nil || !a.settings.Alone() {
			return
		}
		client.isSilent = true
		p.answers.silent++
	}
	// Calls to the whole internet must not crowd out the real aliases.
	if p.answers.showUntraced(client.section) && len(a.aliases.known) < maxAliases/2 {
		p.answers.someUntraced = true
		for _, address := range p.addresses {
			a.aliases.add(cell.Alias{Address: address, Proven: true})
		}
	}
}
