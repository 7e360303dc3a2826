package uavreceiver

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/uav"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/receiver/uavreceiver/internal/metadata"
)

const (
	// stopGrace is how long a hand-over may go on after the receiver was told to stop.
	stopGrace = 3 * time.Second
	// warningsPerMinute bounds each kind of log line. The counters miss nothing.
	warningsPerMinute = 100
)

// pipelines hands batches on, and accounts for what was refused.
type pipelines struct {
	traces  consumer.Traces
	logs    consumer.Logs
	host    component.Host
	report  *receiverhelper.ObsReport
	counter *intake.Counter
	logger  *zap.Logger
	failing atomic.Bool
}

func newPipelines(settings receiver.Settings) (*pipelines, error) {
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{ReceiverID: settings.ID, ReceiverCreateSettings: settings})
	if err != nil {
		return nil, err
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	counter := intake.NewCounter(intake.Instruments{Refused: telemetry.UavReceiverRefused})
	logger := settings.Logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, warningsPerMinute, 0)
	}))
	return &pipelines{report: report, counter: counter, logger: logger}, nil
}

// consume hands a batch on. After a failure the batch is worth sending again; a refusal is final, and is for part of it or all.
func (p *pipelines) consume(ctx context.Context, batch *uav.Batch) (refusal, failure error) {
	for _, send := range []func(context.Context, *uav.Batch) error{p.sendSpans, p.sendRecords} {
		if err := send(ctx, batch); isFinal(err) {
			refusal = errors.Join(refusal, err)
		} else if err != nil {
			if ctx.Err() == nil && !p.failing.Swap(true) {
				componentstatus.ReportStatus(p.host, componentstatus.NewRecoverableErrorEvent(err))
			}
			return nil, err
		}
	}
	if batch.Accepted > 0 && p.failing.Swap(false) {
		componentstatus.ReportStatus(p.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
	p.reportProblems(ctx, batch)
	return refusal, nil
}

// isFinal tells the errors that are the data's fault. An OTLP exporter calls a wrong token or
// address permanent too, but those are mended by a person, and the lines must still be there then.
func isFinal(err error) bool {
	switch status.Code(err) {
	case codes.Unauthenticated, codes.PermissionDenied, codes.Unimplemented:
		return false
	default:
		return consumererror.IsPermanent(err) || intake.IsTooLarge(err)
	}
}

func (p *pipelines) sendSpans(ctx context.Context, batch *uav.Batch) error {
	count := batch.Traces.SpanCount()
	if count == 0 || p.traces == nil {
		return p.refuseWithoutPipeline(ctx, "traces", count)
	}
	ctx = p.report.StartTracesOp(intake.Watch(ctx))
	err := p.traces.ConsumeTraces(ctx, batch.Traces)
	p.report.EndTracesOp(ctx, model.ProtocolUAV, count, err)
	p.counter.HandedOver(ctx, model.ProtocolUAV, count, err)
	return err
}

func (p *pipelines) sendRecords(ctx context.Context, batch *uav.Batch) error {
	count := batch.Logs.LogRecordCount()
	if count == 0 || p.logs == nil {
		return p.refuseWithoutPipeline(ctx, "logs", count)
	}
	ctx = p.report.StartLogsOp(intake.Watch(ctx))
	err := p.logs.ConsumeLogs(ctx, batch.Logs)
	p.report.EndLogsOp(ctx, model.ProtocolUAV, count, err)
	p.counter.HandedOver(ctx, model.ProtocolUAV, count, err)
	return err
}

func (p *pipelines) refuseWithoutPipeline(ctx context.Context, signal string, count int) error {
	if count == 0 {
		return nil
	}
	err := fmt.Errorf("%d lines were dropped, because the uav receiver is in no %s pipeline", count, signal)
	p.counter.Refused(ctx, model.ProtocolUAV, "no_pipeline", err.Error(), count)
	return consumererror.NewPermanent(err)
}

func (p *pipelines) reportProblems(ctx context.Context, batch *uav.Batch) {
	for _, problem := range batch.Problems {
		p.logger.Warn("Skipped a bad UAV line", zap.String("file", problem.File), zap.Int64("line", problem.Line), zap.String("cause", intake.Quotable(problem.Cause)))
	}
	if batch.Skipped > 0 {
		p.counter.Refused(ctx, model.ProtocolUAV, "malformed", batch.Problems[len(batch.Problems)-1].String(), batch.Skipped)
	}
}
