package uavreceiver

import (
	"context"
	"errors"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/receiver"

	"github.com/spoor-apm/spoor/internal/ingest/uav"
	"github.com/spoor-apm/spoor/internal/ingest/uav/rocketmq"
)

type uavReceiver struct {
	settings  receiver.Settings
	config    *Config
	lines     *uav.Settings
	gbk       bool
	pipelines *pipelines
	release   func()

	// The collector starts and stops the receiver once for each signal.
	startOnce, stopOnce sync.Once
	files               *files
	server              *server
	broker              *rocketmq.Broker
}

func newReceiver(settings receiver.Settings, config *Config, release func()) (*uavReceiver, error) {
	r := &uavReceiver{settings: settings, config: config, release: release}
	r.lines = &uav.Settings{MaskedHeaders: config.MaskedHeaders, MaxLineBytes: int(config.MaxLineSize)}
	var errs [3]error
	r.lines.Zone, errs[0] = config.zone()
	r.gbk, errs[1] = isGBK(config.Encoding)
	r.pipelines, errs[2] = newPipelines(settings)
	return r, errors.Join(errs[:]...)
}

func (r *uavReceiver) Start(ctx context.Context, host component.Host) (err error) {
	r.startOnce.Do(func() {
		r.pipelines.host = host
		if err = r.pipelines.counter.Start(ctx, host); err == nil && r.config.readsFiles() {
			r.files = newFiles(r)
			err = r.files.start(ctx, host)
		}
		if err == nil && r.config.HTTP.HasValue() {
			r.server, err = startServer(ctx, host, r)
		}
		if mq := r.config.RocketMQ.Get(); err == nil && mq != nil && mq.Port != 0 {
			r.broker, err = startBroker(ctx, host, r)
		}
	})
	return err
}

func (r *uavReceiver) Shutdown(ctx context.Context) error {
	var serverErr, brokerErr, filesErr error
	r.stopOnce.Do(func() {
		defer r.release()
		var stopping sync.WaitGroup
		grace, cancel := context.WithTimeout(ctx, stopGrace)
		defer cancel()
		if r.server != nil {
			stopping.Go(func() { serverErr = r.server.stop(grace) })
		}
		if r.broker != nil {
			stopping.Go(func() { brokerErr = r.broker.Stop(grace) })
		}
		if r.files != nil {
			filesErr = r.files.stop(ctx)
		}
		stopping.Wait()
	})
	return errors.Join(serverErr, brokerErr, filesErr)
}
