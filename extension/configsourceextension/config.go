package configsourceextension

import (
	"errors"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configtls"
)

// Config configures the config_source extension. A key that is left out takes OAP's variable for it, or else OAP's default.
type Config struct {
	// Source is the kind of server, as in SW_CONFIGURATION. Empty or "none" reads nothing.
	Source string `mapstructure:"source"`
	// Endpoints are URLs, or hosts with or without a port. The first that answers is read.
	Endpoints []string `mapstructure:"endpoints"`
	// Period is the time between two reads.
	Period time.Duration `mapstructure:"period"`
	// Namespace is the keys' prefix in etcd and ZooKeeper, and the namespace of Nacos, Apollo and Kubernetes.
	Namespace string `mapstructure:"namespace"`
	// Group is that of Nacos. For etcd it selects the v2 store.
	Group string `mapstructure:"group"`
	// Cluster is the name that Apollo or a gRPC server is given.
	Cluster string `mapstructure:"cluster"`
	// AppID is Apollo's.
	AppID string `mapstructure:"app_id"`
	// LabelSelector picks the ConfigMaps.
	LabelSelector string `mapstructure:"label_selector"`
	// Username and Password log in to etcd or Nacos.
	Username string              `mapstructure:"username"`
	Password configopaque.String `mapstructure:"password"`
	// Token is Consul's.
	Token configopaque.String `mapstructure:"token"`
	// TokenFile holds the bearer token for Kubernetes.
	TokenFile string `mapstructure:"token_file"`
	// AccessKey and SecretKey sign requests to Nacos. Apollo has only the secret.
	AccessKey string              `mapstructure:"access_key"`
	SecretKey configopaque.String `mapstructure:"secret_key"`
	// TLS is for https:// endpoints.
	TLS configtls.ClientConfig `mapstructure:"tls"`
	// Store names the postgres extension, which keeps the last good texts for every collector.
	Store *component.ID `mapstructure:"store"`
	// Storage names a storage extension that keeps them instead, for a collector without a database.
	Storage *component.ID `mapstructure:"storage"`

	_ struct{}
}

// Validate checks the configuration, with the variables that fill it.
func (c *Config) Validate() error {
	if c.Store != nil && c.Storage != nil {
		return errors.New("give store or storage, not both")
	}
	_, err := c.resolve()
	return err
}
