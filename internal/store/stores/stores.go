// Package stores holds the stores of one database together, and finds them for a component.
package stores

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/component"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/accessstore"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/logstore"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/probestore"
	"github.com/spoor-apm/spoor/internal/store/profilestore"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
)

// All is a database with its stores. A process has one for each database, since the stores queue writes and remember them.
type All struct {
	*store.DB
	Access   *accessstore.Store
	Spans    *spanstore.Store
	Logs     *logstore.Store
	Meters   *meterstore.Store
	Metrics  *metricstore.Store
	Alarms   *alarmstore.Store
	Profiles *profilestore.Store
	Probes   *probestore.Store
	Kept     *keptstore.Store
	// Questions are those about many spans at once.
	Questions *aggregate.Engine
	Explainer *explain.Explainer
}

// New builds the stores.
func New(db *store.DB) *All {
	all := &All{DB: db, Spans: spanstore.New(db), Logs: logstore.New(db), Meters: meterstore.New(db), Metrics: metricstore.New(db), Alarms: alarmstore.New(db)}
	all.Profiles = profilestore.New(db)
	all.Access = accessstore.New(db)
	all.Probes = probestore.New(db)
	all.Kept = keptstore.New(db, all.Spans, all.Logs)
	all.Logs.WriteSnapshots = all.Profiles.WriteSnapshots
	all.Questions = &aggregate.Engine{Spans: all.Spans, Lines: all.Logs, Limits: aggregate.DefaultLimits}
	all.Explainer = &explain.Explainer{Questions: all.Questions, Events: all.events}
	return all
}

func (a *All) events(ctx context.Context, service model.ServiceID, from, to time.Time) (events []explain.Event, err error) {
	const most = 100
	stored, err := a.Logs.Events(ctx, service.Alone(), from, to, most)
	for _, event := range stored {
		events = append(events, explain.Event{Time: event.Time, Name: event.Name, Message: event.Message})
	}
	return events, err
}

// Provider is the extension that owns the database.
type Provider interface {
	// Stores is nil until the extension has started.
	Stores() *All
}

// FromHost finds the stores of the extension that a component names as its store.
func FromHost(host component.Host, id component.ID) (*All, error) {
	provider, ok := host.GetExtensions()[id].(Provider)
	if !ok {
		return nil, fmt.Errorf("store: %q is not a postgres extension listed under service::extensions", id)
	}
	all := provider.Stores()
	if all == nil {
		return nil, fmt.Errorf("store: the extension %q has not started", id)
	}
	return all, nil
}
