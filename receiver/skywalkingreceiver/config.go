package skywalkingreceiver

import (
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configgrpc"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"

	"github.com/spoor-apm/spoor/internal/base/networks"
)

// Config is the receiver's configuration.
type Config struct {
	Protocols ProtocolsConfig `mapstructure:"protocols"`
	// Token is what agents must show in order to write. Empty admits all.
	Token configopaque.String `mapstructure:"token"`
	// TrustedNetworks are addresses and CIDR ranges that may write over HTTP without the token.
	TrustedNetworks []string `mapstructure:"trusted_networks"`
	// AgentSettings is the path of the YAML file that answers agents' polls for dynamic configuration.
	AgentSettings string `mapstructure:"agent_settings"`
	// Storage names the extension that keeps the last valid agents' settings over a restart.
	Storage *component.ID `mapstructure:"storage"`
	// Store names the postgres extension that holds the profiling tasks, where there are several.
	Store *component.ID `mapstructure:"store"`
	Batch BatchConfig   `mapstructure:"batch"`
}

// ProtocolsConfig turns on the protocols that it names.
type ProtocolsConfig struct {
	GRPC configoptional.Optional[configgrpc.ServerConfig] `mapstructure:"grpc"`
	HTTP configoptional.Optional[confighttp.ServerConfig] `mapstructure:"http"`
}

// BatchConfig says when the messages of all agents are handed to the pipeline as one batch.
type BatchConfig struct {
	// Size is in spans, log records or data points.
	Size    int           `mapstructure:"size"`
	Timeout time.Duration `mapstructure:"timeout"`
}

// Validate names the key at fault.
func (c *Config) Validate() error {
	switch {
	case !c.Protocols.GRPC.HasValue() && !c.Protocols.HTTP.HasValue():
		return errors.New("protocols: name grpc, http or both")
	case c.Batch.Size < 1:
		return fmt.Errorf("batch::size: %d is not a positive number", c.Batch.Size)
	case c.Batch.Timeout <= 0 || c.Batch.Timeout > maxBatchTimeout:
		return fmt.Errorf("batch::timeout: %s is not above 0 and within %s; agents wait that long for an answer", c.Batch.Timeout, maxBatchTimeout)
	}
	_, err := c.networks()
	return err
}

// maxBatchTimeout is half of the shortest deadline that an agent sets.
const maxBatchTimeout = 5 * time.Second

func (c *Config) networks() (networks.List, error) {
	list, err := networks.Parse(c.TrustedNetworks)
	if err != nil {
		return nil, fmt.Errorf("trusted_networks: %w", err)
	}
	return list, nil
}
