package queryextension

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/config/configtls"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/base/units"
	"github.com/spoor-apm/spoor/internal/ingest/redact"
)

// Config is the extension's section of a collector configuration.
type Config struct {
	// Store names the postgres extension.
	Store component.ID `mapstructure:"store"`
	// Endpoint is the host and port to listen on.
	Endpoint string `mapstructure:"endpoint"`
	// Username goes with Password.
	Username string `mapstructure:"username"`
	// Password, when set, guards everything but /healthz.
	Password configopaque.String `mapstructure:"password"`
	// Auth names an authenticator extension. Either it or Password admits a caller.
	Auth configoptional.Optional[configauth.Config] `mapstructure:"auth"`
	// OIDC admits people by single sign-on, beside Password and Auth.
	OIDC OIDCConfig `mapstructure:"oidc"`
	// TLS serves HTTPS in place of HTTP.
	TLS configoptional.Optional[configtls.ServerConfig] `mapstructure:"tls"`
	// AllowedHosts are the names that the server answers to, beside addresses and localhost.
	// They are checked on a loopback endpoint, and on any other once one is listed. "*" allows all.
	AllowedHosts []string `mapstructure:"allowed_hosts"`
	// UAVNetworks are the addresses and CIDR ranges in which UAV's probes and monitor agents may be called.
	UAVNetworks []string `mapstructure:"uav_networks"`
	// Redact says what is masked in imported files, as the redact processor's mask does.
	Redact string `mapstructure:"redact"`
	// Timeout ends a query.
	Timeout time.Duration `mapstructure:"timeout"`
	// MaxConcurrentQueries is the number that run at once. Others wait briefly, and are then refused.
	MaxConcurrentQueries int `mapstructure:"max_concurrent_queries"`
	// MaxReadMemory is shared by the spans and the answers of all large queries. Zero follows the process's memory limit.
	MaxReadMemory units.Bytes `mapstructure:"max_read_memory"`
	// MaxRequestBodySize is in bytes.
	MaxRequestBodySize int `mapstructure:"max_request_body_size"`
	// GraphQL is about SkyWalking's query protocol.
	GraphQL GraphQLConfig `mapstructure:"graphql"`
}

// GraphQLConfig is the section graphql of a Config.
type GraphQLConfig struct {
	// Open lets anybody who can reach the skywalking receiver's HTTP port read there, so long as no login is set.
	Open bool `mapstructure:"open"`
	// Timezone is that of the times in queries: a name such as Asia/Shanghai, or an offset such as +0800. Empty is UTC.
	Timezone string `mapstructure:"timezone"`
}

func (c GraphQLConfig) zone() (*time.Location, error) {
	if at, err := time.Parse("-0700", strings.Replace(c.Timezone, ":", "", 1)); err == nil {
		_, offset := at.Zone()
		return time.FixedZone(c.Timezone, offset), nil
	}
	return time.LoadLocation(c.Timezone)
}

// Validate names every key that is wrong.
func (c *Config) Validate() error {
	var problems []error
	check := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fmt.Errorf(format, args...))
		}
	}
	check(c.Store != component.ID{}, "store: name the postgres extension")
	check(isEndpoint(c.Endpoint), "endpoint: %q is not a host and port such as 127.0.0.1:8088", c.Endpoint)
	check(c.Username != "" && !strings.Contains(c.Username, ":"), "username: it must not be empty or hold a colon")
	for _, host := range c.AllowedHosts {
		check(host == "*" || host != "" && !strings.ContainsAny(host, "*/, "), "allowed_hosts: %q is not a name such as apm.example.com, or \"*\"", host)
	}
	_, err := networks.Parse(c.UAVNetworks)
	check(err == nil, "uav_networks: %w", err)
	_, err = redact.New(c.Redact)
	check(err == nil, "redact: %w", err)
	check(c.Timeout > 0, "timeout: it must be above zero")
	check(c.MaxConcurrentQueries > 0, "max_concurrent_queries: it must be above zero")
	check(c.MaxReadMemory == 0 || c.MaxReadMemory >= 1e6, "max_read_memory: give a size with a unit, such as 512MiB")
	check(c.MaxRequestBodySize > 0, "max_request_body_size: it must be above zero")
	_, unknownZone := c.GraphQL.zone()
	check(unknownZone == nil, "graphql::timezone: %q is neither an offset such as +08:00 nor a zone that this machine knows, such as Asia/Shanghai", c.GraphQL.Timezone)
	return errors.Join(problems...)
}

// readMemory gives queries two thirds of GOMEMLIMIT, or else half of memory_limiter's limit.
func (c *Config) readMemory(collector *confmap.Conf) int64 {
	const withoutLimit = 512 << 20
	if c.MaxReadMemory != 0 {
		return int64(c.MaxReadMemory)
	}
	// The runtime has parsed the variable.
	if limit := debug.SetMemoryLimit(-1); os.Getenv("GOMEMLIMIT") != "" && limit != math.MaxInt64 {
		return limit / 3 * 2
	}
	if mib, ok := collector.Get("processors::memory_limiter::limit_mib").(uint32); ok && mib > 0 {
		return int64(mib) << 20 / 2
	}
	return withoutLimit
}

func isEndpoint(text string) bool {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return err == nil
}
