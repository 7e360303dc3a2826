package skywalkingreceiver

import (
	"go.opentelemetry.io/collector/component"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/server"
	"github.com/spoor-apm/spoor/internal/profile/agents"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// findProfiler is nil in a collector that has no database, or several and names none.
func findProfiler(host component.Host, named *component.ID) (server.Profiler, error) {
	var candidates []component.ID
	for id, extension := range host.GetExtensions() {
		if _, isStore := extension.(stores.Provider); isStore {
			candidates = append(candidates, id)
		}
	}
	if named != nil {
		candidates = []component.ID{*named}
	}
	if len(candidates) != 1 {
		return nil, nil
	}
	db, err := stores.FromHost(host, candidates[0])
	if err != nil {
		return nil, err
	}
	return agents.New(db.Profiles, db.Clock), nil
}
