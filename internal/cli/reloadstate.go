package cli

import (
	"context"
	"fmt"
	"sync/atomic"

	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"
)

// reloadState tells how the last reload went, in the running collector's log, metrics and status page.
type reloadState struct {
	observed
	failed atomic.Bool
}

func (s *reloadState) report(fault error) {
	var warning error
	if s.failed.Store(fault != nil); fault != nil {
		warning = fmt.Errorf("the configuration was not reloaded, and the last good one stays in force: %w", fault)
		defer s.logger().Error("The new configuration was not taken; the last good one stays in force", zap.Error(fault))
	}
	for _, status := range *s.statuses.Load() {
		status.Warn("configuration", warning)
	}
}

func (s *reloadState) measure(meter metric.Meter) error {
	_, err := meter.Int64ObservableGauge("otelcol_config_reload_failed",
		metric.WithDescription("1 while the last reload failed and an earlier configuration is in force, else 0."),
		metric.WithInt64Callback(func(_ context.Context, gauge metric.Int64Observer) error {
			var value int64
			if s.failed.Load() {
				value = 1
			}
			gauge.Observe(value)
			return nil
		}))
	return err
}
