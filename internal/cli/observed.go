package cli

import (
	"context"
	"errors"
	"sync/atomic"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/service/telemetry"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/overhear"
)

// observed is the running collector's log, metrics and status page. It offers none of these to its caller,
// so they are picked up as its factories make them. They are set while it starts, and read only afterwards.
type observed struct {
	log      atomic.Pointer[zap.Logger]
	statuses atomic.Pointer[[]*intake.Totals]
	refusals atomic.Pointer[intake.Counter]
}

func (o *observed) logger() *zap.Logger { return o.log.Load() }

func (o *observed) refuse(ctx context.Context, protocol, cause, detail string) {
	if counter := o.refusals.Load(); counter != nil {
		counter.Refused(ctx, protocol, cause, detail, 1)
	}
}

func (s *reloadState) observe(factories func() (otelcol.Factories, error)) func() (otelcol.Factories, error) {
	return func() (otelcol.Factories, error) {
		all, err := factories()
		s.statuses.Store(new([]*intake.Totals))
		all.Telemetry = observedTelemetry{all.Telemetry, s}
		for kind, factory := range all.Extensions {
			all.Extensions[kind] = observedExtension{factory, s}
		}
		return all, err
	}
}

type observedExtension struct {
	extension.Factory
	state *reloadState
}

func (f observedExtension) Create(ctx context.Context, settings extension.Settings, config component.Config) (extension.Extension, error) {
	created, err := f.Factory.Create(ctx, settings, config)
	if observer, ok := created.(intake.Observer); ok && err == nil {
		statuses := append(*f.state.statuses.Load(), observer.IntakeTotals())
		f.state.statuses.Store(&statuses)
		f.state.refusals.Load().CountIn(statuses...) // the meters are made before any component
	}
	return created, err
}

type observedTelemetry struct {
	telemetry.Factory
	state *reloadState
}

func (f observedTelemetry) CreateLogger(ctx context.Context, settings telemetry.LoggerSettings, config component.Config) (*zap.Logger, component.ShutdownFunc, error) {
	logger, shutdown, err := f.Factory.CreateLogger(ctx, settings, config)
	if err == nil {
		logger = logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core { return zapcore.NewTee(overhear.Errors(f.state.refuse), core) }))
		f.state.log.Store(logger)
	}
	return logger, shutdown, err
}

func (f observedTelemetry) CreateMeterProvider(ctx context.Context, settings telemetry.MeterSettings, config component.Config) (telemetry.MeterProvider, error) {
	provider, err := f.Factory.CreateMeterProvider(ctx, settings, config)
	if err != nil {
		return nil, err
	}
	meter := provider.Meter("github.com/spoor-apm/spoor")
	refused, err := meter.Int64Counter("otelcol_transport_refused",
		metric.WithDescription("Connections, requests and Kafka records that were refused before any of Spoor's components saw them."))
	f.state.refusals.Store(intake.NewCounter(intake.Instruments{Refused: refused}))
	return provider, errors.Join(err, f.state.measure(meter))
}

func (f observedTelemetry) CreateTracerProvider(ctx context.Context, settings telemetry.TracerSettings, config component.Config) (telemetry.TracerProvider, error) {
	provider, err := f.Factory.CreateTracerProvider(ctx, settings, config)
	if err != nil {
		return nil, err
	}
	return observedTracers{provider, f.state}, nil
}

type observedTracers struct {
	telemetry.TracerProvider
	state *reloadState
}

func (p observedTracers) Tracer(name string, options ...trace.TracerOption) trace.Tracer {
	return overhear.Requests(p.TracerProvider.Tracer(name, options...), name, options, p.state.refuse)
}

// Unwrap lets a component reach the SDK's provider.
func (p observedTracers) Unwrap() trace.TracerProvider { return p.TracerProvider }
