//go:generate go tool -modfile=../../tools/go.mod mdatagen metadata.yaml

// Package redactprocessor masks credentials and keys of the user's choice before anything else sees them.
package redactprocessor

import (
	"context"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/collector/processor/processorhelper"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/redact"
	"github.com/spoor-apm/spoor/processor/redactprocessor/internal/metadata"
)

// NewFactory makes the factory of the redact processor.
func NewFactory() processor.Factory {
	return processor.NewFactory(metadata.Type, func() component.Config { return &Config{} },
		processor.WithTraces(createTraces, metadata.TracesStability),
		processor.WithLogs(createLogs, metadata.LogsStability),
		processor.WithMetrics(createMetrics, metadata.MetricsStability))
}

// idle is the life cycle of a processor that is off. Its data goes straight to the next consumer.
type idle struct {
	component.StartFunc
	component.ShutdownFunc
}

func createTraces(ctx context.Context, settings processor.Settings, config component.Config, next consumer.Traces) (processor.Traces, error) {
	redactor, err := redact.New(config.(*Config).Mask)
	if redactor == nil {
		return struct {
			idle
			consumer.Traces
		}{Traces: next}, err
	}
	return processorhelper.NewTraces(ctx, settings, config, next, inPlace(redactor.Traces), options(redactor)...)
}

func createLogs(ctx context.Context, settings processor.Settings, config component.Config, next consumer.Logs) (processor.Logs, error) {
	redactor, err := redact.New(config.(*Config).Mask)
	if redactor == nil {
		return struct {
			idle
			consumer.Logs
		}{Logs: next}, err
	}
	return processorhelper.NewLogs(ctx, settings, config, next, inPlace(redactor.Logs), options(redactor)...)
}

func createMetrics(ctx context.Context, settings processor.Settings, config component.Config, next consumer.Metrics) (processor.Metrics, error) {
	redactor, err := redact.New(config.(*Config).Mask)
	if redactor == nil {
		return struct {
			idle
			consumer.Metrics
		}{Metrics: next}, err
	}
	return processorhelper.NewMetrics(ctx, settings, config, next, inPlace(redactor.Metrics), options(redactor)...)
}

func inPlace[Data any](mask func(Data)) func(context.Context, Data) (Data, error) {
	return func(_ context.Context, data Data) (Data, error) {
		mask(data)
		return data, nil
	}
}

func options(redactor *redact.Redactor) []processorhelper.Option {
	stop := func() {}
	return []processorhelper.Option{
		processorhelper.WithCapabilities(consumer.Capabilities{MutatesData: true}),
		processorhelper.WithStart(func(context.Context, component.Host) error {
			stop = intake.RedactRefusals(redactor)
			return nil
		}),
		processorhelper.WithShutdown(func(context.Context) error {
			stop()
			return nil
		}),
	}
}
