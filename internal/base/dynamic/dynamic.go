// Package dynamic hands the texts of a configuration server to the components that use them.
// A key's text takes the place of a whole file, and the last good one stays in force.
package dynamic

import (
	"context"
	"errors"

	"go.opentelemetry.io/collector/component"
)

// The keys are those of SkyWalking's OAP.
const (
	AlarmSettings    = "alarm.default.alarm-settings"
	AgentSettings    = "configuration-discovery.default.agentConfigurations"
	ApdexThresholds  = "core.default.apdexThreshold"
	EndpointGrouping = "core.default.endpoint-name-grouping"
	SlowDatabase     = "agent-analyzer.default.slowDBAccessThreshold"
	SlowCacheRead    = "agent-analyzer.default.slowCacheReadThreshold"
	SlowCacheWrite   = "agent-analyzer.default.slowCacheWriteThreshold"
	SamplingPolicy   = "agent-analyzer.default.traceSamplingPolicy"
)

// Keys lists all that are read.
var Keys = []string{AlarmSettings, AgentSettings, ApdexThresholds, EndpointGrouping, SlowDatabase, SlowCacheRead, SlowCacheWrite, SamplingPolicy}

// MaxTextBytes bounds a key's text.
const MaxTextBytes = 4 << 20

// Unset, as a key's text, returns to the collector's own setting. Deleting the key does not,
// since a server that has lost its data looks just the same.
const Unset = "unset"

var (
	// ErrMissing means that the server has answered, and has no text for the key.
	ErrMissing = errors.New(`the key is missing or empty; to do without it, set it to "` + Unset + `"`)
	// ErrUnset means that the key's text is Unset.
	ErrUnset = errors.New("the key is " + Unset)
)

// Source is a configuration server.
type Source interface {
	// Read gives the texts of those keys that exist. Its errors hold no secret, and are worded alike each time.
	Read(ctx context.Context, keys []string) (map[string]string, error)
}

// Archive keeps the last good texts over a restart. Get gives nil for a name that it lacks.
type Archive interface {
	Get(ctx context.Context, name string) ([]byte, error)
	Set(ctx context.Context, name string, text []byte) error
}

// Provider is the extension that reads a configuration server.
type Provider interface {
	// Feed is nil where no server is named.
	Feed() *Feed
}

// FromHost gives the collector's feed, or nil.
func FromHost(host component.Host) (found *Feed) {
	for _, extension := range host.GetExtensions() {
		if provider, ok := extension.(Provider); ok && provider.Feed() != nil {
			found = provider.Feed()
		}
	}
	return found
}
