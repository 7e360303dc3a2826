package alarmprocessor

import (
	"errors"
	"time"

	"go.opentelemetry.io/collector/component"

	"github.com/spoor-apm/spoor/internal/metrics/derive"
)

// Config configures the alarm processor.
type Config struct {
	// Store names the postgres extension. Without one, recent minutes are kept in memory.
	Store *component.ID `mapstructure:"store"`
	// OAL is the path of a script with further metrics, or empty.
	OAL string `mapstructure:"oal"`
	// ApdexThresholds is the path of a service-apdex-threshold.yml, or empty.
	ApdexThresholds string `mapstructure:"apdex_thresholds"`
	// SlowDatabase, SlowCacheRead and SlowCacheWrite are thresholds such as "default:200,mongodb:50". Empty lists the slowest statements of any speed.
	SlowDatabase   string `mapstructure:"slow_database"`
	SlowCacheRead  string `mapstructure:"slow_cache_read"`
	SlowCacheWrite string `mapstructure:"slow_cache_write"`
	// SamplingPolicy is the path of a trace-sampling-policy-settings.yml, or empty to pass on every span.
	SamplingPolicy string `mapstructure:"sampling_policy"`
	// KeepFailed passes on a failed segment whatever that policy says.
	KeepFailed bool `mapstructure:"keep_failed"`
	// FlushInterval is how often counts are added to the store.
	FlushInterval time.Duration `mapstructure:"flush_interval"`
	// PairWait is how long a span waits for its parent, and a client span for its server span.
	PairWait time.Duration `mapstructure:"pair_wait"`
	// MaxUnpaired is how many spans may wait for the other side of their call, at about 150 bytes each.
	MaxUnpaired int `mapstructure:"max_unpaired"`
	// MaxInstanceRelations is how many pairs of instances of two services are told apart before the rest share one relation.
	MaxInstanceRelations int `mapstructure:"max_instance_relations"`
	// Rules configures the alarms.
	Rules RulesConfig `mapstructure:"rules"`

	_ struct{}
}

func defaultConfig() component.Config {
	return &Config{
		FlushInterval: 2 * time.Second, PairWait: 10 * time.Second, MaxUnpaired: 250_000, KeepFailed: true,
		MaxInstanceRelations: derive.DefaultMaxInstanceRelations, Rules: defaultRulesConfig(),
	}
}

// Validate checks the configuration.
func (c *Config) Validate() error {
	switch {
	case c.FlushInterval < 10*time.Millisecond || c.FlushInterval > time.Minute:
		return errors.New("flush_interval: must be from 10ms to 1m")
	case c.PairWait < time.Second || c.PairWait > time.Hour:
		return errors.New("pair_wait: must be from 1s to 1h")
	case c.MaxUnpaired < 100 || c.MaxUnpaired > 100_000_000:
		return errors.New("max_unpaired: must be from 100 to 100000000")
	case c.MaxInstanceRelations < 1:
		return errors.New("max_instance_relations: must be at least 1")
	}
	return nil
}
