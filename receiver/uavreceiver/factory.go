//go:generate go tool -modfile=../../tools/go.mod mdatagen metadata.yaml

// Package uavreceiver receives UAVStack's invocation chains, from the probe's files, over HTTP and from the monitor agent.
package uavreceiver

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/confignet"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver"

	"github.com/spoor-apm/spoor/receiver/uavreceiver/internal/metadata"
)

// NewFactory makes the uav receiver. Spans go to its traces pipelines; heavy lines and application logs to its logs pipelines.
func NewFactory() receiver.Factory {
	shared := &instances{byConfig: map[*Config]*uavReceiver{}}
	return receiver.NewFactory(metadata.Type, defaultConfig,
		receiver.WithTraces(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Traces) (receiver.Traces, error) {
			return shared.attach(settings, config.(*Config), func(r *uavReceiver) { r.pipelines.traces = next })
		}, metadata.TracesStability),
		receiver.WithLogs(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
			return shared.attach(settings, config.(*Config), func(r *uavReceiver) { r.pipelines.logs = next })
		}, metadata.LogsStability))
}

func defaultConfig() component.Config {
	server := confighttp.NewDefaultServerConfig()
	server.NetAddr.Transport, server.NetAddr.Endpoint = confignet.TransportTypeTCP, "localhost:12900"
	server.ReadTimeout, server.WriteTimeout = time.Minute, 2*time.Minute
	server.MaxRequestBodySize = 16 << 20
	return &Config{
		HTTP:          configoptional.Default(server),
		RocketMQ:      configoptional.Default(RocketMQConfig{Host: "localhost", Port: 9876}),
		PollInterval:  500 * time.Millisecond,
		Encoding:      "utf-8",
		MaskedHeaders: []string{"Authorization", "Cookie", "Proxy-Authorization", "Set-Cookie"},
		MaxLineSize:   1 << 20,
	}
}

// instances gives the pipelines of all signals one receiver, since there is one port and one set of files.
type instances struct {
	mutex    sync.Mutex
	byConfig map[*Config]*uavReceiver
}

func (i *instances) attach(settings receiver.Settings, config *Config, connect func(*uavReceiver)) (component.Component, error) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	if i.byConfig[config] == nil {
		created, err := newReceiver(settings, config, func() {
			i.mutex.Lock()
			defer i.mutex.Unlock()
			delete(i.byConfig, config)
		})
		if err != nil {
			return nil, err
		}
		i.byConfig[config] = created
	}
	connect(i.byConfig[config])
	return i.byConfig[config], nil
}
