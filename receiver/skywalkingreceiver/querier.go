package skywalkingreceiver

import (
	"go.opentelemetry.io/collector/component"

	"github.com/spoor-apm/spoor/internal/ingest/skywalking/server"
)

// findQuerier is nil in a collector that has no query extension, or several, whose logins may differ.
func findQuerier(host component.Host) (only server.Querier) {
	for _, extension := range host.GetExtensions() {
		if querier, found := extension.(server.Querier); found && only != nil {
			return nil
		} else if found {
			only = querier
		}
	}
	return only
}
