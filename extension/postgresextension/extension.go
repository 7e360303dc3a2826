package postgresextension

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/extension/postgresextension/internal/metadata"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/embedded"
	"github.com/spoor-apm/spoor/internal/store/keptstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	// startTimeout covers a database that is starting beside Spoor, as in a compose file.
	startTimeout    = 30 * time.Second
	silenceTimeout  = 2 * time.Second
	watchInterval   = 10 * time.Second
	withdrawTimeout = time.Second
)

type postgres struct {
	config    *Config
	logger    *zap.Logger
	clock     clockwork.Clock
	telemetry *metadata.TelemetryBuilder

	intake     intake.Totals
	server     *embedded.Server
	db         *stores.All
	stop       context.CancelFunc
	background sync.WaitGroup
	// stopWatchdog ends watchdog, which watches the database during a shutdown.
	stopWatchdog context.CancelFunc
	watchdog     sync.WaitGroup
}

var (
	_ stores.Provider = (*postgres)(nil)
	_ intake.Observer = (*postgres)(nil)
)

func newPostgres(settings component.TelemetrySettings, config *Config, clock clockwork.Clock) (*postgres, error) {
	telemetry, err := metadata.NewTelemetryBuilder(settings)
	return &postgres{config: config, logger: settings.Logger, clock: clock, telemetry: telemetry}, err
}

func (p *postgres) Stores() *stores.All { return p.db }

// IntakeTotals is where the other components count for the status pages of other collectors.
func (p *postgres) IntakeTotals() *intake.Totals { return &p.intake }

func (p *postgres) Start(ctx context.Context, host component.Host) (err error) {
	url := string(p.config.URL)
	if url == "" {
		dataDir := p.config.DataDir
		if dataDir == "" {
			dataDir = embedded.DefaultDataDir()
		}
		if p.server, err = embedded.Start(ctx, embedded.Settings{DataDir: dataDir, Logger: p.logger}); err != nil {
			return err
		}
		url = p.server.URL()
	}
	db, err := p.open(ctx, url)
	if err != nil {
		return errors.Join(fmt.Errorf("opening the database: %w", err), p.Shutdown(ctx))
	}
	p.db = stores.New(db)
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	p.stop = stop
	p.background.Go(func() { p.db.Spans.Maintain(running) })
	p.background.Go(func() { p.db.Logs.Maintain(running) })
	p.background.Go(func() { p.db.Meters.Maintain(running) })
	p.background.Go(func() { p.db.FollowPrimary(running) })
	p.background.Go(func() { p.followRetention(running) })
	p.background.Go(func() { p.expireData(running) })
	p.background.Go(func() {
		p.repeat(running, keptstore.UpkeepInterval, expiryTimeout, "Copying kept traces failed", p.db.Kept.Tidy)
	})
	p.background.Go(func() { p.publishIntake(running) })
	p.background.Go(func() { p.watch(running, host) })
	return nil
}

func (p *postgres) open(ctx context.Context, url string) (*store.DB, error) {
	hostname, _ := os.Hostname() // the process id alone still helps
	settings := store.Settings{
		URL: url, Clock: p.clock, Logger: p.logger,
		Asked: p.config.asked(), Collector: fmt.Sprintf("%s (pid %d)", hostname, os.Getpid()), Alone: p.server != nil,
	}
	began := p.clock.Now()
	for attempt := 0; ; attempt++ {
		db, err := store.Open(ctx, settings)
		if !store.IsUnreachable(err) || p.clock.Since(began) >= startTimeout {
			return db, err
		}
		if attempt == 0 {
			p.logger.Warn("The database is not reachable; waiting for it", zap.Duration("at_most", startTimeout), zap.Error(err))
		}
		select {
		case <-ctx.Done():
			return nil, err
		case <-p.clock.After(time.Second):
		}
	}
}

func (p *postgres) publishIntake(ctx context.Context) {
	p.repeat(ctx, store.PolicyInterval, settleTimeout, "Showing this collector's refusals to the others failed", func(ctx context.Context) error {
		return p.db.PublishReport(ctx, intake.Process, p.intake.Report())
	})
}

// watch reports the database's health.
func (p *postgres) watch(ctx context.Context, host component.Host) {
	ticker := p.clock.NewTicker(watchInterval)
	defer ticker.Stop()
	for healthy := true; ; {
		healthy = p.check(ctx, host, healthy)
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

func (p *postgres) check(ctx context.Context, host component.Host, wasHealthy bool) (healthy bool) {
	checkCtx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	err := p.db.Check(checkCtx)
	switch {
	case ctx.Err() != nil:
		return false
	case err != nil:
		p.telemetry.PostgresFailedChecks.Add(ctx, 1)
		if wasHealthy {
			p.logger.Error("The database cannot be written", zap.Error(err))
			componentstatus.ReportStatus(host, componentstatus.NewRecoverableErrorEvent(err))
		}
	case !wasHealthy:
		p.logger.Info("The database is back")
		componentstatus.ReportStatus(host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
	return err == nil
}

// Ready is there because the collector asks for it along with NotReady.
func (*postgres) Ready() error { return nil }

// NotReady is the start of a shutdown, which a database that has fallen silent must not hold up.
func (p *postgres) NotReady() error {
	if p.db == nil {
		return nil
	}
	stopping, stopped := context.WithCancel(context.Background())
	p.stopWatchdog = stopped
	p.watchdog.Go(func() {
		if p.db.AbandonIfSilent(stopping, silenceTimeout) {
			p.logger.Warn("The database does not answer; stopping without it")
		}
	})
	return nil
}

func (p *postgres) Shutdown(ctx context.Context) error {
	if p.stop != nil {
		p.stop()
		p.background.Wait()
	}
	if p.db != nil {
		withdrawing, cancel := context.WithTimeout(ctx, withdrawTimeout)
		defer cancel()
		_ = errors.Join(p.db.WithdrawRequests(withdrawing), p.db.WithdrawReport(withdrawing, intake.Process)) // they lapse by themselves too
		p.db.Close()
	}
	if p.stopWatchdog != nil {
		p.stopWatchdog()
		p.watchdog.Wait()
	}
	server := p.server
	if p.server = nil; server == nil {
		return nil
	}
	return server.Stop(ctx)
}
