//go:generate go tool -modfile=../../tools/go.mod mdatagen metadata.yaml

// Package normalizeprocessor brings spans of every protocol into Spoor's one model.
package normalizeprocessor

import (
	"context"
	"fmt"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/collector/processor/processorhelper"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/normalize"
	"github.com/spoor-apm/spoor/internal/model/grouping"
	"github.com/spoor-apm/spoor/processor/normalizeprocessor/internal/metadata"
)

// NewFactory makes the factory of the normalize processor.
func NewFactory() processor.Factory {
	return processor.NewFactory(metadata.Type, defaultConfig,
		processor.WithTraces(createTraces, metadata.TracesStability),
		processor.WithLogs(createLogs, metadata.LogsStability))
}

var mutates = processorhelper.WithCapabilities(consumer.Capabilities{MutatesData: true})

func defaultConfig() component.Config { return &Config{MaxEndpoints: 3000} }

func createTraces(ctx context.Context, settings processor.Settings, config component.Config, next consumer.Traces) (processor.Traces, error) {
	clock := clockwork.NewRealClock()
	grouper, err := grouping.New(config.(*Config).Grouping, config.(*Config).MaxEndpoints, clock)
	if err != nil {
		return nil, fmt.Errorf("grouping: %w", err)
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	clocks := intake.NewCounter(intake.Instruments{})
	process := func(ctx context.Context, traces ptrace.Traces) (ptrace.Traces, error) {
		clocks.CheckSpanClocks(traces, clock.Now())
		if repaired := normalize.Traces(traces, clock.Now(), grouper); repaired > 0 {
			telemetry.NormalizeRepairedSpans.Add(ctx, int64(repaired))
		}
		return traces, nil
	}
	start := func(ctx context.Context, host component.Host) error {
		dynamic.FromHost(host).Follow(ctx, dynamic.EndpointGrouping, grouper.Override)
		return clocks.Start(ctx, host)
	}
	return processorhelper.NewTraces(ctx, settings, config, next, process, mutates, processorhelper.WithStart(start))
}

func createLogs(ctx context.Context, settings processor.Settings, config component.Config, next consumer.Logs) (processor.Logs, error) {
	process := func(_ context.Context, logs plog.Logs) (plog.Logs, error) {
		normalize.Logs(logs)
		return logs, nil
	}
	return processorhelper.NewLogs(ctx, settings, config, next, process, mutates)
}
