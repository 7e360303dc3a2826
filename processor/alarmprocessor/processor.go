package alarmprocessor

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/processor"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/flush"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/rulereader"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/processor/alarmprocessor/internal/metadata"
)

const (
	flushTimeout = 30 * time.Second
	// lastFlushTimeout keeps a database that is away from holding up the shutdown.
	lastFlushTimeout = 3 * time.Second
)

// alarmProcessor is the state that all pipelines with the same component id share.
type alarmProcessor struct {
	settings  processor.Settings
	config    *Config
	clock     clockwork.Clock
	catalog   *oal.Catalog
	tunables  []tunable
	tuning    derive.Tuning
	telemetry *metadata.TelemetryBuilder

	stages    int
	startOnce sync.Once
	startErr  error

	// db is nil where no store is named.
	db       *stores.All
	reader   metrics.Reader
	analyzer *derive.Analyzer
	flush    func(ctx context.Context, final bool) error
	// lagging is set while counts cannot be written, when the reader's minutes are incomplete.
	lagging atomic.Bool
	rules   *runner.Runner
	stop    context.CancelFunc
	running sync.WaitGroup
}

func newAlarmProcessor(settings processor.Settings, config *Config, clock clockwork.Clock) (*alarmProcessor, error) {
	catalog, warnings, err := oal.LoadFile(config.OAL)
	if err != nil {
		return nil, fmt.Errorf("oal: %w", err)
	}
	for _, warning := range warnings {
		settings.Logger.Warn("OAL: "+warning, zap.String("file", config.OAL))
	}
	tunables, tuning, err := config.loadTunables()
	if err != nil {
		return nil, err
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	return &alarmProcessor{settings: settings, config: config, clock: clock, catalog: catalog, tunables: tunables, tuning: tuning, telemetry: telemetry}, nil
}

func (p *alarmProcessor) start(ctx context.Context, host component.Host) (err error) {
	if p.config.Store == nil {
		p.keepInMemory()
	} else if err = p.keepInStore(ctx, host); err != nil {
		return err
	}
	if err = observe(p.telemetry, p.analyzer); err != nil {
		return err
	}
	feed := dynamic.FromHost(host)
	p.followTunables(ctx, feed)
	// The first flush publishes the definitions, so that they can be read as soon as the collector is ready.
	p.flushAndReport(ctx, host)
	if err = p.startRules(ctx, feed); err != nil {
		return err
	}
	runCtx, stop := context.WithCancel(context.WithoutCancel(ctx))
	p.stop = stop
	ticker := p.clock.NewTicker(p.config.FlushInterval)
	p.running.Go(func() {
		defer ticker.Stop()
		for {
			select {
			case <-runCtx.Done():
				return
			case <-ticker.Chan():
				p.flushAndReport(runCtx, host)
			}
		}
	})
	return nil
}

func (p *alarmProcessor) newAnalyzer(window func() (oldest, newest int32)) *derive.Analyzer {
	return derive.New(derive.Settings{
		Catalog: p.catalog, Tuning: p.tuning, KeepFailed: p.config.KeepFailed, Clock: p.clock, Window: window,
		PairWait: p.config.PairWait, MaxUnpaired: p.config.MaxUnpaired, MaxInstanceRelations: p.config.MaxInstanceRelations,
		Alone: func() bool { return p.db != nil && p.rules != nil && p.rules.IsAlone() },
	})
}

func (p *alarmProcessor) keepInMemory() {
	memory := flush.NewMemory(p.catalog, p.clock)
	memory.Stored = p.noteStored
	p.reader, p.analyzer = memory, p.newAnalyzer(memory.Window)
	p.flush = func(_ context.Context, final bool) error { return memory.Flush(p.analyzer, final) }
}

func (p *alarmProcessor) keepInStore(ctx context.Context, host component.Host) (err error) {
	if p.db, err = stores.FromHost(host, *p.config.Store); err != nil {
		return err
	}
	counter := intake.NewCounter(intake.Instruments{Refused: p.telemetry.AlarmRefused})
	if err = counter.Start(ctx, host); err != nil {
		return err
	}
	stored := p.db.Metrics
	p.reader, p.analyzer = rulereader.New(p.db, p.catalog), p.newAnalyzer(func() (oldest, newest int32) {
		oldest, newest = stored.Window(cell.Minutes)
		oldestHour, _ := stored.Window(cell.Hours)
		return min(oldest, 60*oldestHour), newest
	})
	p.flush = flush.NewFlusher(flush.Settings{
		Analyzer: p.analyzer, Catalog: p.catalog, Store: stored, Spans: p.db.Spans, MaxBacklog: flush.DefaultMaxBacklog, Clock: p.clock, Logger: p.settings.Logger,
		Stored: p.noteStored,
		Lost:   func(cause string, err error) { counter.Refused(context.Background(), "metrics", cause, err.Error(), 1) },
	}).Flush
	return nil
}

func (p *alarmProcessor) flushAndReport(runCtx context.Context, host component.Host) {
	ctx, cancel := context.WithTimeout(runCtx, flushTimeout)
	defer cancel()
	err := p.flush(ctx, false)
	switch failed := err != nil; {
	case runCtx.Err() != nil, p.lagging.Swap(failed) == failed:
	case failed:
		p.settings.Logger.Warn("Cannot write metrics; they wait in memory", zap.Error(err))
		componentstatus.ReportStatus(host, componentstatus.NewRecoverableErrorEvent(err))
	default:
		p.settings.Logger.Info("Metrics are being written again")
		componentstatus.ReportStatus(host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

func (p *alarmProcessor) shutdown(ctx context.Context) error {
	defer p.telemetry.Shutdown()
	if p.stop == nil {
		return nil
	}
	p.stop()
	p.running.Wait()
	p.stopRules(ctx)
	ctx, cancel := context.WithTimeout(ctx, lastFlushTimeout)
	defer cancel()
	if err := p.flush(ctx, true); err != nil {
		p.settings.Logger.Error("The last metrics could not be written and are lost", zap.Error(err))
	}
	return nil
}
