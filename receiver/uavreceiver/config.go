package uavreceiver

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer/matcher"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configoptional"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/base/units"
)

const (
	minLineBytes = 64 << 10
	maxLineBytes = 8 << 20
)

// Config says where UAV's lines come from and how to read them.
type Config struct {
	// HTTP takes lines and the agent's frames.
	HTTP configoptional.Optional[confighttp.ServerConfig] `mapstructure:"http"`
	// RocketMQ takes what the monitor agent sends.
	RocketMQ configoptional.Optional[RocketMQConfig] `mapstructure:"rocketmq"`
	// Directory holds the folders ivc, ivcdat and applog.
	Directory string `mapstructure:"directory"`
	// ProbeDirectories are further folders with light or heavy files.
	ProbeDirectories []string `mapstructure:"probe_directories"`
	// ApplicationLogs are further application logs.
	ApplicationLogs []ApplicationLogConfig `mapstructure:"application_logs"`
	// Storage names the extension that keeps the place in each file. Without it, a restart reads every file again.
	Storage      *component.ID `mapstructure:"storage"`
	PollInterval time.Duration `mapstructure:"poll_interval"`
	// Encoding is utf-8 or gbk.
	Encoding string `mapstructure:"encoding"`
	// Group is the application group of lines that come with none.
	Group string `mapstructure:"group"`
	// MaskedHeaders are the captured headers whose values are hidden.
	MaskedHeaders []string    `mapstructure:"masked_headers"`
	MaxLineSize   units.Bytes `mapstructure:"max_line_size"`
	// Timezone is that of the times in application logs. Empty: trace ids tell it.
	Timezone string `mapstructure:"timezone"`
}

// RocketMQConfig is the port on which the monitor agent finds its name server and its broker.
type RocketMQConfig struct {
	Host string `mapstructure:"host"`
	// Port is 0 for none, so that a variable can turn it on.
	Port int `mapstructure:"port"`
	// Networks are the addresses and CIDR ranges that may connect. Empty: only this machine.
	Networks []string `mapstructure:"networks"`
	// AdvertisedAddress is the host and port at which agents reach this one, where that is not the socket's own.
	AdvertisedAddress string `mapstructure:"advertised_address"`
	// Admission names the extension whose budget the messages in progress share.
	Admission *component.ID `mapstructure:"admission"`
}

// Validate names the key that is wrong.
func (c *RocketMQConfig) Validate() error {
	var errs []error
	if c.Host == "" {
		errs = append(errs, errors.New("host must not be empty: 0.0.0.0 is every interface"))
	}
	if c.Port < 0 || c.Port > math.MaxUint16 {
		errs = append(errs, fmt.Errorf("port: %d is not a port such as 9876", c.Port))
	}
	if _, err := networks.Parse(c.Networks); err != nil {
		errs = append(errs, fmt.Errorf("networks: %w", err))
	}
	if c.AdvertisedAddress != "" && !hostAndPort.MatchString(c.AdvertisedAddress) {
		errs = append(errs, fmt.Errorf("advertised_address: %q is not a name or an IPv4 address with a port, such as spoor.example.com:9876", c.AdvertisedAddress))
	}
	return errors.Join(errs...)
}

// hostAndPort has no IPv6, because RocketMQ's client cuts an address at its first colon.
var hostAndPort = regexp.MustCompile(`^[\w.-]+:[1-9]\d{0,4}$`)

// ApplicationLogConfig is the log files of one application.
type ApplicationLogConfig struct {
	// Include is a glob. It should match rotated files too.
	Include string `mapstructure:"include"`
	// Service is the application's id. Empty: each file's name tells it.
	Service string `mapstructure:"service"`
}

// Validate names the key that is wrong.
func (c *Config) Validate() error {
	var errs []error
	if !c.HTTP.HasValue() && !c.RocketMQ.HasValue() && !c.readsFiles() {
		errs = append(errs, errors.New("there is nothing to read: set http, rocketmq, directory, probe_directories or application_logs"))
	}
	if c.HTTP.HasValue() && c.HTTP.Get().NetAddr.Endpoint == "" {
		errs = append(errs, errors.New("http::endpoint must not be empty"))
	}
	if slices.Contains(c.ProbeDirectories, "") {
		errs = append(errs, errors.New("probe_directories must not hold an empty path"))
	}
	for i, logs := range c.ApplicationLogs {
		if _, err := matcher.New(matcher.Criteria{Include: []string{logs.Include}}); err != nil || logs.Include == "" {
			errs = append(errs, fmt.Errorf("application_logs::%d::include: %q is not a glob such as /var/log/shop/*.log*", i, logs.Include))
		}
	}
	if c.PollInterval < 10*time.Millisecond {
		errs = append(errs, fmt.Errorf("poll_interval: %s is less than 10ms", c.PollInterval))
	}
	if _, err := isGBK(c.Encoding); err != nil {
		errs = append(errs, fmt.Errorf("encoding: %w", err))
	}
	if c.MaxLineSize < minLineBytes || c.MaxLineSize > maxLineBytes {
		errs = append(errs, fmt.Errorf("max_line_size: %d is not from 64KiB to 8MiB", c.MaxLineSize))
	}
	if _, err := c.zone(); err != nil {
		errs = append(errs, fmt.Errorf("timezone: %w", err))
	}
	return errors.Join(errs...)
}

func (c *Config) readsFiles() bool {
	return c.Directory != "" || len(c.ProbeDirectories) > 0 || len(c.ApplicationLogs) > 0
}

func (c *Config) zone() (*time.Location, error) {
	if c.Timezone == "" {
		return nil, nil
	}
	return time.LoadLocation(c.Timezone)
}

func isGBK(encoding string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(encoding)) {
	case "", "utf-8", "utf8":
		return false, nil
	case "gbk", "gb2312", "gb18030", "cp936":
		return true, nil
	default:
		return false, fmt.Errorf("%q is not utf-8 or gbk", encoding)
	}
}
