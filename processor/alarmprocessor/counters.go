package alarmprocessor

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/processor/alarmprocessor/internal/metadata"
)

// observe reports an analyzer's totals among the collector's own metrics, until telemetry is shut down.
func observe(telemetry *metadata.TelemetryBuilder, analyzer *derive.Analyzer) error {
	outcome := func(name string) metric.ObserveOption {
		return metric.WithAttributes(attribute.String("outcome", name))
	}
	spans := func(_ context.Context, observer metric.Int64Observer) error {
		counts := analyzer.Counts()
		observer.Observe(counts.Spans, outcome("counted"))
		observer.Observe(counts.Repeated, outcome("repeated"))
		observer.Observe(counts.Outside, outcome("outside"))
		return nil
	}
	calls := func(_ context.Context, observer metric.Int64Observer) error {
		counts := analyzer.Counts()
		observer.Observe(counts.Paired, outcome("paired"))
		observer.Observe(counts.Unpaired, outcome("unpaired"))
		observer.Observe(counts.Evicted, outcome("evicted"))
		return nil
	}
	sampledOut := func(_ context.Context, observer metric.Int64Observer) error {
		observer.Observe(analyzer.Counts().SampledOut)
		return nil
	}
	return errors.Join(telemetry.RegisterAlarmSpansCallback(spans), telemetry.RegisterAlarmCallsCallback(calls), telemetry.RegisterAlarmSampledOutSpansCallback(sampledOut))
}

// observeFaults reports what is wrong with the alarm settings, until telemetry is shut down.
func observeFaults(telemetry *metadata.TelemetryBuilder, rules *runner.Runner) error {
	return telemetry.RegisterAlarmSettingsFaultCallback(func(_ context.Context, observer metric.Int64Observer) error {
		for _, kind := range alarm.FaultKinds {
			var value int64
			if rules.HasFault(kind) {
				value = 1
			}
			observer.Observe(value, metric.WithAttributes(attribute.String("fault", string(kind))))
		}
		return nil
	})
}
