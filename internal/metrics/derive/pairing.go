package derive

// lingerFactor times PairWait is how long a span stays after all, for a partner that comes very late.
const lingerFactor = 6

func (a *Analyzer) clientArrived(client *callSpan) {
	if client.key == 0 {
		a.countUnpairedClient(client)
		return
	}
	paired := false
	for p := a.unpaired.index[client.key]; p != 0; p = a.unpaired.index[client.key] {
		switch other := a.unpaired.at(p); {
		case other.side == sideClient: // a span id used twice
			a.countUnpairedClient(other)
		case other.key != client.key && a.joinSharedID(other):
		default:
			a.join(client, other)
			paired = true
		}
		a.unpaired.remove(p)
	}
	// A message may have any number of consumers.
	if !paired || client.layer == layerMQ {
		a.unpaired.add(client.key, client)
	}
}

func (a *Analyzer) serverArrived(server *callSpan) {
	if server.peer != nil && server.peer.isAddress {
		a.countServerSide(server, nil, nil)
	}
	if a.joinSharedID(server) {
		return
	}
	key := server.parent
	if server.layer != layerMQ && server.instance.owner.service.sharesIDs {
		key = server.key
	}
	if key == 0 {
		a.countFromOutside(server)
	} else if !a.joinClientAt(key, server) {
		a.unpaired.add(key, server)
	}
}

// joinSharedID pairs a server span with a client span of the same id, as Zipkin's libraries write them.
// The parent of such a server span is not its caller, so the service's spans wait under their own id from then on.
func (a *Analyzer) joinSharedID(server *callSpan) bool {
	if server.layer == layerMQ || server.key == 0 || !a.joinClientAt(server.key, server) {
		return false
	}
	server.instance.owner.service.sharesIDs = true
	return true
}

func (a *Analyzer) joinClientAt(key uint64, server *callSpan) bool {
	p, client := a.unpaired.find(key, sideClient)
	if client == nil {
		return false
	}
	a.join(client, server)
	if client.layer != layerMQ {
		a.unpaired.remove(p)
	}
	return true
}

func (a *Analyzer) makeRoom() {
	if a.unpaired.size <= a.settings.MaxUnpaired {
		return
	}
	// Whatever arrived before the newest three quarters goes, so the pass is paid for by many spans.
	keep := uint32(a.settings.MaxUnpaired * 3 / 4)
	for p := position(1); p <= a.unpaired.used; p++ {
		if old := a.unpaired.at(p); old.side != sideFree && a.unpaired.arrivals-old.arrival >= keep && a.unpaired.size > int(keep) {
			a.counts.Evicted++
			a.review(p, true, true)
		}
	}
}

// sweep reviews every span that waits.
func (a *Analyzer) sweep(final bool) {
	a.unpaired.advance(a.settings.Clock.Now())
	now, wait := a.unpaired.now(), a.pairWait()
	a.settleOverdue(now, wait, final)
	// A second pass settles what the first left awaiting a request.
	for again := true; again; again = final && a.unpaired.size > 0 {
		for p := position(1); p <= a.unpaired.used; p++ {
			if h := a.unpaired.at(p); h.side != sideFree {
				a.review(p, final || now-h.since >= wait, final || now-h.since >= lingerFactor*wait)
			}
		}
	}
	a.unpaired.releaseIfEmpty()
}

// review counts what has become known of a span. Once it is due, it is counted as far as it can be without its partner.
func (a *Analyzer) review(p position, due, leaves bool) {
	switch h := a.unpaired.at(p); h.side {
	case sideClient:
		a.findEndpoint(h) // while the request is still remembered
		if due {
			a.countUnpairedClient(h)
		} else if !h.counted {
			a.aliases.want(h.peer, a.unpaired.now())
		}
	case sideServer:
		if a.joinSharedID(h) || due && h.under != h.parent && a.joinClientAt(h.parent, h) {
			leaves = true
		} else if due {
			a.countUnpairedServer(h)
		}
	default:
		endpoint := a.endpointAbove(h.parent, h.counterpart.owner)
		if endpoint == nil && leaves {
			endpoint = a.entities.endpoint(h.counterpart.owner, userName)
		}
		if endpoint != nil {
			a.countEndpoints(h, h.counterpart, endpoint)
			leaves = true
		}
	}
	if leaves {
		a.unpaired.remove(p)
	}
}
