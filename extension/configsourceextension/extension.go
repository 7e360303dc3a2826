//go:generate go tool -modfile=../../tools/go.mod mdatagen metadata.yaml

// Package configsourceextension reads settings from a configuration server, as SkyWalking's OAP does.
package configsourceextension

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configtls"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/spoor-apm/spoor/extension/configsourceextension/internal/metadata"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/base/dynamic/sources"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// retryInterval is the longest wait after a failed read.
const retryInterval = 5 * time.Second

// NewFactory makes the "config_source" extension.
func NewFactory() extension.Factory {
	return extension.NewFactory(metadata.Type,
		func() component.Config { return &Config{TLS: configtls.NewDefaultClientConfig()} },
		func(_ context.Context, settings extension.Settings, config component.Config) (extension.Extension, error) {
			telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
			return &poller{
				settings: settings, config: config.(*Config), telemetry: telemetry, clock: clockwork.NewRealClock(),
				storage: storage.NewNopClient(), stop: func() {},
			}, err
		}, metadata.ExtensionStability)
}

type poller struct {
	settings  extension.Settings
	config    *Config
	telemetry *metadata.TelemetryBuilder
	clock     clockwork.Clock

	feed    *dynamic.Feed
	storage storage.Client
	stop    context.CancelFunc
	polling sync.WaitGroup
}

var (
	_ dynamic.Provider                = (*poller)(nil)
	_ extensioncapabilities.Dependent = (*poller)(nil)
)

func (p *poller) Feed() *dynamic.Feed { return p.feed }

func (p *poller) Dependencies() (ids []component.ID) {
	for _, id := range []*component.ID{p.config.Store, p.config.Storage} {
		if id != nil {
			ids = append(ids, *id)
		}
	}
	return ids
}

// Start reads once before the pipelines start, so that no span is handled by settings that the server overrides.
func (p *poller) Start(ctx context.Context, host component.Host) error {
	plan, err := p.config.resolve()
	if err != nil || plan.Kind == "" {
		return err
	}
	if dynamic.FromHost(host) != nil {
		return errors.New("another config_source has a source already, and a collector reads only one")
	}
	source, err := p.openSource(ctx, plan)
	if err != nil {
		return err
	}
	archive, err := p.openArchive(ctx, host)
	status := intake.NewCounter(intake.Instruments{})
	if err = errors.Join(err, status.Start(ctx, host)); err != nil {
		return err
	}
	p.feed = dynamic.NewFeed(dynamic.Settings{
		Source: source, Name: plan.Kind, Where: plan.Where(), Archive: archive, Logger: p.settings.Logger,
		Report: func(key string, fault error) { status.Warn("config_source/"+key, fault) },
	})
	answered := p.feed.Poll(ctx)
	ctx, p.stop = context.WithCancel(context.WithoutCancel(ctx))
	p.polling.Go(func() { p.poll(ctx, plan.period, answered) })
	return p.telemetry.RegisterConfigSourceFaultCallback(p.observeFaults)
}

func (p *poller) openSource(ctx context.Context, plan plan) (_ dynamic.Source, err error) {
	if len(plan.Endpoints) == 0 {
		return nil, errors.New("KUBERNETES_SERVICE_HOST is not set, so this is no pod: give the address of Kubernetes' API as endpoints")
	}
	tls := p.config.TLS
	tls.CAFile = plan.caFile
	if plan.TLS, err = tls.LoadTLSConfig(ctx); err != nil {
		return nil, err
	}
	return sources.New(plan.Settings)
}

func (p *poller) openArchive(ctx context.Context, host component.Host) (dynamic.Archive, error) {
	if id := p.config.Store; id != nil {
		db, err := stores.FromHost(host, *id)
		if err != nil {
			return nil, err
		}
		return db.SourceTexts(), nil
	}
	if id := p.config.Storage; id != nil {
		provider, ok := host.GetExtensions()[*id].(storage.Extension)
		if !ok {
			return nil, fmt.Errorf("storage: %q is not a storage extension listed under service::extensions", id)
		}
		client, err := provider.GetClient(ctx, component.KindExtension, p.settings.ID, "")
		if err != nil {
			return nil, err
		}
		p.storage = client
	}
	return p.storage, nil
}

// poll reads at multiples of the period, so that all collectors take a change at the same moment.
func (p *poller) poll(ctx context.Context, period time.Duration, answered bool) {
	for {
		now := p.clock.Now()
		pause := now.Truncate(period).Add(period).Sub(now)
		if !answered {
			pause = min(pause, retryInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-p.clock.After(pause):
			answered = p.feed.Poll(ctx)
		}
	}
}

func (p *poller) observeFaults(_ context.Context, observer metric.Int64Observer) error {
	for key, faulty := range p.feed.Faults() {
		var value int64
		if faulty {
			value = 1
		}
		observer.Observe(value, metric.WithAttributes(attribute.String("key", key)))
	}
	return nil
}

func (p *poller) Shutdown(ctx context.Context) error {
	p.stop()
	p.polling.Wait()
	p.telemetry.Shutdown()
	return p.storage.Close(ctx)
}
