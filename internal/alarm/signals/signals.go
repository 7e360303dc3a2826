// Package signals names what rules read beside the derived metrics: agents' meters, events, and counts of what a search finds.
package signals

import (
	"regexp"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// Kind is where a signal's values come from.
type Kind string

// The kinds. Those of searches are also the names of their functions.
const (
	Meter    Kind = "meter"
	Events   Kind = "events"
	Logs     Kind = "logs"
	Requests Kind = "requests"
)

// Signal is what a name in a rule stands for.
type Signal struct {
	Kind Kind
	// Subject is the meter's name without its prefix, the events' name or "" for all, or the keyword query.
	Subject string
	// Type narrows events to Normal or Error.
	Type string
	// ByName gives events a series for each name and type, and BySource counts them for their instance or endpoint.
	ByName, BySource bool
}

// EventMetrics are SkyWalking 8's, and one of Spoor's own that has labels.
var EventMetrics = map[string]Signal{
	"events":               {Kind: Events, ByName: true},
	"event_total":          {Kind: Events},
	"event_normal_count":   {Kind: Events, Type: "Normal"},
	"event_error_count":    {Kind: Events, Type: "Error"},
	"event_start_count":    {Kind: Events, Subject: "Start"},
	"event_shutdown_count": {Kind: Events, Subject: "Shutdown"},
}

var (
	searchName = regexp.MustCompile(`(?s)^(logs|requests)\((?:'(.*)'|"(.*)")\)$`)
	// eventName is how SkyWalking's agents and Kubernetes write them, and no official metric is.
	eventName = regexp.MustCompile(`^[A-Z][A-Za-z0-9]*$`)
	meterName = regexp.MustCompile(`^meter_(\w+)$|^(\w+(?:\.\w+)+)$`)
)

// Parse reads a name that is no derived metric's.
func Parse(name string) (_ Signal, ok bool) {
	if signal, known := EventMetrics[name]; known {
		return signal, true
	}
	if parts := searchName.FindStringSubmatch(name); parts != nil {
		return Signal{Kind: Kind(parts[1]), Subject: parts[2] + parts[3]}, true
	}
	if parts := meterName.FindStringSubmatch(name); parts != nil {
		return Signal{Kind: Meter, Subject: plain(parts[1] + parts[2])}, true
	}
	return Signal{Kind: Events, Subject: name, BySource: true}, eventName.MatchString(name)
}

// IsSearch reports whether the signal counts what a keyword query finds.
func (s Signal) IsSearch() bool { return s.Kind == Logs || s.Kind == Requests }

// Check tells what is wrong with a search's query.
func (s Signal) Check() (err error) {
	switch s.Kind {
	case Logs:
		_, err = keyword.ParseLogs(s.Subject)
	case Requests:
		_, err = keyword.Parse(s.Subject)
	}
	return err
}

// Narrow makes a query select the requests that the signal counts.
func (s Signal) Narrow(query *search.Query) error {
	filter, err := keyword.Parse(s.Subject)
	keyword.Narrow(query, filter)
	return err
}

// Catalog adds the signals to the derived metrics, which win.
type Catalog struct{ Derived metrics.Catalog }

// Lookup implements metrics.Catalog.
func (c Catalog) Lookup(name string) (metrics.Definition, bool) {
	if derived, known := c.Derived.Lookup(name); known {
		return derived, true
	}
	signal, ok := Parse(name)
	if !ok || signal.Check() != nil {
		return metrics.Definition{}, false
	}
	definition := metrics.Definition{Name: name, Scope: metrics.ScopeService, Reported: true, Counted: true, Labelled: signal.ByName, AnyScope: signal.BySource}
	if signal.Kind == Meter {
		definition.Scope, definition.Counted, definition.Labelled = metrics.ScopeInstance, false, true
	}
	return definition, true
}

func plain(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
}
