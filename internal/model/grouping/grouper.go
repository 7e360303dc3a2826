// Package grouping gives requests endpoint names of which there are few enough to keep metrics for.
package grouping

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/model"
)

// Overflow is the endpoint of every request past its service's cap.
const Overflow = "{other}"

// DefaultMaxPerService is SkyWalking's cap.
const DefaultMaxPerService = 3000

const (
	// maxNames bounds memory however many services there are.
	maxNames = 200_000
	// A name that was not used between two sweeps gives up its place.
	sweepInterval = time.Hour
)

// Grouper names endpoints. It is safe for concurrent use.
type Grouper struct {
	// ownRules are those of the file, and rules those in force.
	ownRules      map[string][]rule
	rules         atomic.Pointer[map[string][]rule]
	maxPerService int
	clock         clockwork.Clock

	mutex sync.Mutex
	// services goes by the hash of the name, which may be of any length.
	services  map[uint64]*endpoints
	names     int
	lastSweep time.Time
	routes    atomic.Int64
}

// endpoints are those of one service.
type endpoints struct {
	names  map[string]*admitted
	routes []route
}

type admitted struct {
	name string
	// isRoute is set where the service gave the name as a route.
	used, isRoute bool
}

// New reads an endpoint-name-grouping.yml, if rulesFile names one. A maxPerService of 0 is the default.
func New(rulesFile string, maxPerService int, clock clockwork.Clock) (*Grouper, error) {
	if maxPerService <= 0 {
		maxPerService = DefaultMaxPerService
	}
	g := &Grouper{maxPerService: maxPerService, clock: clock, services: map[uint64]*endpoints{}, lastSweep: clock.Now()}
	if g.rules.Store(&g.ownRules); rulesFile == "" {
		return g, nil
	}
	text, err := textfile.Read(rulesFile)
	if err != nil {
		return nil, err
	}
	if g.ownRules, err = parseRules(text); err != nil {
		return nil, fmt.Errorf("%s: %w", rulesFile, err)
	}
	return g, nil
}

// Override puts the rules of a text in the place of the file's, or for an empty text returns to those.
func (g *Grouper) Override(text string) (err error) {
	rules := g.ownRules
	if text != "" {
		if rules, err = parseRules(text); err != nil {
			return err
		}
	}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.rules.Store(&rules)
	// A name that is known would never reach the rules.
	for service, ofService := range rules {
		if own := g.services[xxh3.HashString(service)]; own != nil {
			g.names -= len(own.names)
			maps.DeleteFunc(own.names, func(name string, _ *admitted) bool {
				_, renamed := rename(ofService, name)
				return renamed
			})
			g.names += len(own.names)
		}
	}
	return nil
}

// Endpoint gives the endpoint of a request.
func (g *Grouper) Endpoint(service string, span ptrace.Span) string {
	name, fromPath := nameOf(service, span)
	return g.group(service, name, fromPath, span.Attributes())
}

// Preview gives the endpoint that a span would have if it turned out to be a request. It takes up no place.
func (g *Grouper) Preview(service string, span ptrace.Span) string {
	name, _ := nameOf(service, span)
	if renamed, ok := rename((*g.rules.Load())[service], name); ok {
		return renamed
	}
	if _, path := splitMethod(name); strings.HasPrefix(path, "/") {
		return Fold(name)
	}
	return name
}

// Routes counts the routes that have been learnt. When it grows, a path may get another endpoint.
func (g *Grouper) Routes() int64 { return g.routes.Load() }

// LabelCallers groups the callers' endpoints that a SkyWalking span's references name,
// so that both sides of a relation follow the same rules.
func (g *Grouper) LabelCallers(span ptrace.Span) {
	g.labelCaller(span.Attributes())
	for _, link := range span.Links().All() {
		g.labelCaller(link.Attributes())
	}
}

func (g *Grouper) labelCaller(reference pcommon.Map) {
	name := text(reference, model.AttrSkyWalkingRefParentEndpoint)
	if name == "" {
		return
	}
	if grouped := g.group(text(reference, model.AttrSkyWalkingRefParentService), name, false, noAttributes); grouped != name {
		reference.PutStr(model.AttrCallerEndpoint, grouped)
	}
}

var noAttributes = pcommon.NewMap()

func (g *Grouper) group(service, name string, fromPath bool, attributes pcommon.Map) string {
	key := xxh3.HashString(service)
	g.mutex.Lock()
	defer g.mutex.Unlock()
	own := g.services[key]
	if own == nil {
		own = &endpoints{}
	}
	entry := own.names[name]
	if entry != nil {
		if entry.used = true; entry.isRoute || fromPath {
			return name
		}
	} else if renamed, ok := rename((*g.rules.Load())[service], name); ok {
		return renamed
	}

	method, path := splitMethod(name)
	stated := text(attributes, model.AttrHTTPRoute)
	isRoute := stated != "" && strings.HasSuffix(name, stated)
	if stated != "" && entry == nil || isRoute {
		g.learn(own, stated, true)
	} else if stated == "" && !fromPath {
		isRoute = g.learn(own, path, false)
	}
	var buffer [2 * maxNameLength]byte
	grouped := buffer[:0]
	if isRoute && stated != "" || entry != nil {
		grouped = append(grouped, name...)
	} else if known := bestRoute(own.routes, path, !fromPath); known != nil && !isRoute {
		grouped = append(append(grouped, method...), known.path...)
	} else {
		grouped = appendFolded(grouped, name)
	}
	return g.admit(key, own, grouped, isRoute)
}

// learn reports whether a path is a route with variables. The names that fit a new one are grouped afresh.
func (g *Grouper) learn(own *endpoints, path string, stated bool) bool {
	learnt, ok := parseRoute(path, stated)
	if !ok || len(own.routes) >= maxRoutes || g.names >= maxNames || len(path) > 2*maxNameLength ||
		slices.ContainsFunc(own.routes, func(known route) bool { return slices.Equal(known.segments, learnt.segments) }) {
		return ok
	}
	own.routes = append(own.routes, learnt)
	g.routes.Add(1)
	g.names++
	for name, entry := range own.names {
		if _, path := splitMethod(name); !entry.isRoute && learnt.fits(splitPath(path), false) {
			delete(own.names, name)
			g.names--
		}
	}
	return true
}

// admit takes bytes so that a name that is known costs no allocation.
func (g *Grouper) admit(key uint64, own *endpoints, name []byte, isRoute bool) string {
	if len(name) > maxNameLength {
		name = []byte(cut(string(name)))
	}
	entry := own.names[string(name)]
	if entry == nil {
		if g.clock.Since(g.lastSweep) >= sweepInterval {
			g.sweep(own)
		}
		if len(own.names) >= g.maxPerService || g.names >= maxNames {
			return Overflow
		}
		if own.names == nil {
			own.names, g.services[key] = map[string]*admitted{}, own
		}
		entry = &admitted{name: string(name)}
		own.names[entry.name] = entry
		g.names++
	}
	entry.used, entry.isRoute = true, entry.isRoute || isRoute
	return entry.name
}

func (g *Grouper) sweep(inUse *endpoints) {
	g.lastSweep = g.clock.Now()
	for key, own := range g.services {
		for name, entry := range own.names {
			if !entry.used {
				delete(own.names, name)
				g.names--
			}
			entry.used = false
		}
		if len(own.names) == 0 && own != inUse {
			delete(g.services, key)
			g.names -= len(own.routes)
		}
	}
}
