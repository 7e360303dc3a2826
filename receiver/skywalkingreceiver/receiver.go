package skywalkingreceiver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/configgrpc"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/cds"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/server"
	"github.com/spoor-apm/spoor/receiver/skywalkingreceiver/internal/metadata"
)

const (
	// drainTime is for calls to end by themselves at shutdown. The Go agent's streams never do.
	drainTime = time.Second
	// flushTime is for the pipeline to take what has been received by then.
	flushTime = 5 * time.Second
)

type skywalkingReceiver struct {
	config   *Config
	settings receiver.Settings
	feed     server.Settings
	// signals counts the Start calls to expect, and hosts holds the host of each so far.
	signals int
	hosts   []component.Host

	server   *server.Server
	grpc     *grpc.Server
	http     *http.Server
	serving  sync.WaitGroup
	shutdown sync.Once
	// stopWatching is nil without a file of agents' settings.
	stopWatching func(context.Context) error

	// health guards the two problems that make up the component's status.
	health                           sync.Mutex
	pipelineProblem, settingsProblem error
}

// Start opens the ports at its last call, when the pipelines of all signals are running.
func (r *skywalkingReceiver) Start(ctx context.Context, host component.Host) error {
	if r.hosts = append(r.hosts, host); len(r.hosts) != r.signals {
		return nil
	}
	if err := r.newServer(ctx, host); err != nil {
		return err
	}
	if err := r.startGRPC(ctx, host); err != nil {
		return fmt.Errorf("protocols::grpc: %w", err)
	}
	if err := r.startHTTP(ctx, host); err != nil {
		return fmt.Errorf("protocols::http: %w", err)
	}
	return nil
}

func (r *skywalkingReceiver) newServer(ctx context.Context, host component.Host) (err error) {
	feed := r.feed
	feed.BatchItems, feed.BatchDelay, feed.Token = r.config.Batch.Size, r.config.Batch.Timeout, string(r.config.Token)
	feed.Clock, feed.Logger = clockwork.NewRealClock(), r.settings.Logger
	feed.HealthChanged = func(problem error) { r.reportHealth(&r.pipelineProblem, problem) }
	if feed.TrustedNetworks, err = r.config.networks(); err != nil {
		return err
	}
	telemetry, err := metadata.NewTelemetryBuilder(r.settings.TelemetrySettings)
	if err != nil {
		return err
	}
	feed.Counter = intake.NewCounter(intake.Instruments{Refused: telemetry.SkywalkingReceiverRefused})
	if err = feed.Counter.Start(ctx, host); err != nil {
		return err
	}
	if feed.Report, err = receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{ReceiverID: r.settings.ID, ReceiverCreateSettings: r.settings}); err != nil {
		return err
	}
	if r.config.AgentSettings != "" {
		if err = r.watchAgentSettings(ctx, host, &feed, telemetry); err != nil {
			return fmt.Errorf("agent_settings: %w", err)
		}
	} else {
		feed.AgentSettings = cds.WithoutFile(feed.Logger)
	}
	dynamic.FromHost(host).Follow(ctx, dynamic.AgentSettings, feed.AgentSettings.Override)
	if feed.Profiler, err = findProfiler(host, r.config.Store); err != nil {
		return err
	}
	feed.Querier = findQuerier(host)
	r.server = server.New(feed)
	return nil
}

func (r *skywalkingReceiver) startGRPC(ctx context.Context, host component.Host) (err error) {
	config := r.config.Protocols.GRPC.Get()
	if config == nil {
		return nil
	}
	var options []configgrpc.ToServerOption
	for _, option := range server.GRPCOptions() {
		options = append(options, configgrpc.WithGrpcServerOption(option))
	}
	if r.grpc, err = config.ToServer(ctx, host.GetExtensions(), r.settings.TelemetrySettings, options...); err != nil {
		return err
	}
	r.server.RegisterGRPC(r.grpc)
	listener, err := config.NetAddr.Listen(ctx)
	if err == nil {
		r.serve("gRPC", listener, r.grpc.Serve)
	}
	return err
}

func (r *skywalkingReceiver) startHTTP(ctx context.Context, host component.Host) (err error) {
	config := r.config.Protocols.HTTP.Get()
	if config == nil {
		return nil
	}
	listener, err := config.ToListener(ctx)
	if err != nil {
		return err
	}
	address, isTCP := listener.Addr().(*net.TCPAddr)
	handler := r.server.Handler(isTCP && address.IP.IsLoopback())
	if r.http, err = config.ToServer(ctx, host.GetExtensions(), r.settings.TelemetrySettings, handler, confighttp.WithErrorHandler(r.server.RefuseRequest)); err != nil {
		return errors.Join(err, listener.Close())
	}
	r.serve("HTTP", listener, r.http.Serve)
	return nil
}

func (r *skywalkingReceiver) serve(protocol string, listener net.Listener, serve func(net.Listener) error) {
	r.settings.Logger.Info("Listening for SkyWalking agents", zap.String("protocol", protocol), zap.Stringer("endpoint", listener.Addr()))
	r.serving.Go(func() {
		if err := serve(listener); err != nil && !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
			r.report(componentstatus.NewFatalErrorEvent(err))
		}
	})
}

// reportHealth sets one of the problems. The end of one does not hide the other.
func (r *skywalkingReceiver) reportHealth(which *error, problem error) {
	r.health.Lock()
	defer r.health.Unlock()
	*which = problem
	if problem = errors.Join(r.pipelineProblem, r.settingsProblem); problem != nil {
		r.report(componentstatus.NewRecoverableErrorEvent(problem))
	} else {
		r.report(componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

func (r *skywalkingReceiver) report(event *componentstatus.Event) {
	for _, host := range r.hosts {
		componentstatus.ReportStatus(host, event)
	}
}

// Shutdown stops all signals at its first call, while the pipelines of all are still running.
func (r *skywalkingReceiver) Shutdown(ctx context.Context) (err error) {
	r.shutdown.Do(func() {
		receivers.Delete(r.config)
		if r.stopWatching != nil {
			err = r.stopWatching(ctx)
		}
		if r.server == nil {
			return
		}
		r.stopListening(ctx)
		flush, cancel := context.WithTimeout(ctx, flushTime)
		defer cancel()
		r.server.Close(flush)
	})
	return err
}

func (r *skywalkingReceiver) stopListening(ctx context.Context) {
	drain, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	if r.http != nil {
		r.serving.Go(func() {
			if r.http.Shutdown(drain) != nil {
				_ = r.http.Close() // its error is that of closing the listener again
			}
		})
	}
	if r.grpc != nil {
		defer context.AfterFunc(drain, r.grpc.Stop)()
		r.grpc.GracefulStop()
	}
	r.serving.Wait()
}
