// Package server speaks the SkyWalking agent protocol, over gRPC and HTTP, and feeds a collector's pipelines.
package server

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sync/semaphore"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/cds"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/coalesce"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/spool"
	"github.com/spoor-apm/spoor/internal/model"
)

// The causes under which refusals are counted, beside those that all receivers share.
const (
	causeUnauthorized = "unauthorized"
	causeNoPipeline   = "no_pipeline"
	causeUnknownPath  = "unknown_path"
	causeOverloaded   = "overloaded"
	causeShutdown     = "shutdown"
)

const (
	// maxBatchBytes closes a batch of large messages before it has its number of items.
	maxBatchBytes = 4 << 20
	// spanDeliveries lets one batch be processed while another commits. Logs and meters go one at a time, in order.
	spanDeliveries = 3
	format         = "skywalking"
)

// Settings say what a Server feeds and whom it admits.
type Settings struct {
	// A signal without a consumer is acknowledged and counted as refused, so that agents log no errors.
	Traces  consumer.Traces
	Logs    consumer.Logs
	Metrics consumer.Metrics

	BatchItems int
	BatchDelay time.Duration
	// Token is what a sender must show in order to write. Empty admits all.
	Token string
	// TrustedNetworks may write over HTTP without the token.
	TrustedNetworks networks.List
	// AgentSettings, Profiler and Querier may be nil.
	AgentSettings *cds.File
	Profiler      Profiler
	Querier       Querier

	Clock   clockwork.Clock
	Logger  *zap.Logger
	Counter *intake.Counter
	Report  *receiverhelper.ObsReport
	// HealthChanged hears why a pipeline stopped taking data, and nil when all take it again.
	HealthChanged func(error)
}

// Server holds what the gRPC and the HTTP side share.
type Server struct {
	settings Settings
	// logger is sampled, because what it reports can happen with every message.
	logger  *zap.Logger
	traces  *coalesce.Batcher[*translate.Traces]
	logs    *coalesce.Batcher[*translate.Logs]
	metrics *coalesce.Batcher[*translate.Metrics]
	// stalled counts the pipelines whose last delivery failed.
	stalled atomic.Int32
	// uploading holds the bytes of the profiles that are on their way.
	uploading *semaphore.Weighted
}

// New gives a Server, which must be closed.
func New(settings Settings) *Server {
	s := &Server{settings: settings, uploading: semaphore.NewWeighted(uploadMemory), logger: settings.Logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, 1, 0)
	}))}
	report, now := settings.Report, settings.Clock.Now
	if settings.Traces != nil {
		s.traces = newBatcher(s, spanDeliveries, translate.NewTraces, report.StartTracesOp, report.EndTracesOp,
			func(ctx context.Context, built *translate.Traces) error {
				return settings.Traces.ConsumeTraces(ctx, built.Batch())
			})
	}
	if settings.Logs != nil {
		s.logs = newBatcher(s, 1, func() *translate.Logs { return translate.NewLogs(now) }, report.StartLogsOp, report.EndLogsOp,
			func(ctx context.Context, built *translate.Logs) error {
				return settings.Logs.ConsumeLogs(ctx, built.Batch())
			})
	}
	if settings.Metrics != nil {
		s.metrics = newBatcher(s, 1, func() *translate.Metrics { return translate.NewMetrics(now) }, report.StartMetricsOp, report.EndMetricsOp,
			func(ctx context.Context, built *translate.Metrics) error {
				return settings.Metrics.ConsumeMetrics(ctx, built.Batch())
			})
	}
	return s
}

func newBatcher[B coalesce.Builder](
	s *Server, deliveries int, create func() B,
	begin func(context.Context) context.Context, end func(context.Context, string, int, error),
	consume func(context.Context, B) error,
) *coalesce.Batcher[B] {
	var stalled atomic.Bool
	var guard spool.Guard
	return coalesce.New(coalesce.Settings[B]{
		MaxItems: s.settings.BatchItems, MaxBytes: maxBatchBytes, MaxDelay: s.settings.BatchDelay, MaxDeliveries: deliveries,
		Clock: s.settings.Clock, New: create, Failed: s.noteLoss,
		Deliver: func(ctx context.Context, built B, items int) error {
			ctx = begin(intake.Watch(ctx))
			err := guard.Offer(ctx, func() error { return consume(ctx, built) })
			end(ctx, format, items, err)
			s.settings.Counter.HandedOver(ctx, model.ProtocolSkyWalking, items, err)
			if failing := err != nil && !consumererror.IsPermanent(err); stalled.Swap(failing) != failing {
				s.noteHealth(failing, err)
			}
			return err
		},
	})
}

func (s *Server) noteHealth(failing bool, err error) {
	if failing {
		s.stalled.Add(1)
		s.logger.Warn("The pipeline takes no SkyWalking data; trying again while agents are held back", zap.Error(err))
		s.settings.HealthChanged(err)
	} else if s.stalled.Add(-1) == 0 {
		s.settings.HealthChanged(nil)
	}
}

func (s *Server) noteLoss(items int, err error) {
	if errors.Is(err, coalesce.ErrClosed) {
		s.settings.Counter.Refused(context.Background(), model.ProtocolSkyWalking, causeShutdown, err.Error(), items)
		s.settings.Logger.Error("SkyWalking data is lost: the pipeline did not take it before shutdown", zap.Int("items", items), zap.Error(err))
		return
	}
	// Only the component that refused knows how much of the batch it left out, so it has been counted by now.
	s.logger.Warn("The pipeline refused SkyWalking data", zap.Error(err))
}

// refuse counts one message, and logs each cause once a minute.
func (s *Server) refuse(ctx context.Context, cause, detail string) {
	s.settings.Counter.Refused(ctx, model.ProtocolSkyWalking, cause, detail, 1)
	s.logger.Warn("Refused a SkyWalking message: "+cause, zap.String("detail", intake.Quotable(detail)))
}

// isToken takes the same time whatever is shown.
func (s *Server) isToken(shown string) bool {
	given, wanted := sha256.Sum256([]byte(shown)), sha256.Sum256([]byte(s.settings.Token))
	return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}

// Close hands over what has been received, until ctx ends.
func (s *Server) Close(ctx context.Context) {
	var closing sync.WaitGroup
	if s.traces != nil {
		closing.Go(func() { s.traces.Close(ctx) })
	}
	if s.logs != nil {
		closing.Go(func() { s.logs.Close(ctx) })
	}
	if s.metrics != nil {
		closing.Go(func() { s.metrics.Close(ctx) })
	}
	closing.Wait()
}
