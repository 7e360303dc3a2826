package queryextension

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/api/access"
	"github.com/spoor-apm/spoor/internal/api/keptapi"
	"github.com/spoor-apm/spoor/internal/api/serving"
	"github.com/spoor-apm/spoor/internal/api/statusapi"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/server"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

type queryExtension struct {
	config   *Config
	settings extension.Settings

	intake        intake.Totals
	memory        budget.Pool
	health        *statusapi.Health
	server        *serving.Server
	bridge        http.Handler
	importer      *keptapi.Importer
	cancelQueries context.CancelFunc
	watching      sync.WaitGroup
}

var (
	_ extensioncapabilities.Dependent              = (*queryExtension)(nil)
	_ extensioncapabilities.PipelineWatcher        = (*queryExtension)(nil)
	_ extensioncapabilities.ConfigSnapshotWatcher  = (*queryExtension)(nil)
	_ extensioncapabilities.ComponentStatusWatcher = (*queryExtension)(nil)
	_ intake.Observer                              = (*queryExtension)(nil)
	_ server.Querier                               = (*queryExtension)(nil)
)

// ServeQuery answers a request that came to a skywalking receiver. Receivers start after extensions, and stop before them.
func (e *queryExtension) ServeQuery(w http.ResponseWriter, r *http.Request, loopback bool) {
	e.bridge.ServeHTTP(w, r.WithContext(access.OnAgentPort(r.Context(), loopback)))
}

// IntakeTotals is where the other components count for the status page.
func (e *queryExtension) IntakeTotals() *intake.Totals { return &e.intake }

// Changed hears of memory_limiter's refusals from itself, since receivers such as Kafka's tell nobody.
func (e *queryExtension) Changed(source *componentstatus.InstanceID, event *componentstatus.Event) {
	if source.ComponentID().Type().String() == "memory_limiter" {
		e.intake.SetBlocked(intake.StageMemory, event.Err())
	}
}

// NotifyConfigSnapshot follows Start, and tells how much memory the process is meant to take.
func (e *queryExtension) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	e.memory.Resize(e.config.readMemory(snapshot.Effective()))
	return nil
}

// Dependencies makes the store and the authenticator start first and stop last.
func (e *queryExtension) Dependencies() []component.ID {
	ids := []component.ID{e.config.Store}
	if auth := e.config.Auth.Get(); auth != nil {
		ids = append(ids, auth.AuthenticatorID)
	}
	return ids
}

func (e *queryExtension) Start(ctx context.Context, host component.Host) error {
	db, err := stores.FromHost(host, e.config.Store)
	if err != nil {
		return err
	}
	accessSettings := access.Settings{
		AllowedHosts: e.config.AllowedHosts, Username: e.config.Username, Password: string(e.config.Password), OIDC: e.config.OIDC.settings(),
		Clock: db.Clock, Store: db.Access, Logger: e.settings.Logger, OpenAgentPort: e.config.GraphQL.Open,
	}
	if auth := e.config.Auth.Get(); auth != nil {
		if accessSettings.Authenticator, err = auth.GetServerAuthenticator(ctx, host.GetExtensions()); err != nil {
			return fmt.Errorf("auth: %w", err)
		}
	}
	var tlsConfig *tls.Config
	if config := e.config.TLS.Get(); config != nil {
		if tlsConfig, err = config.LoadTLSConfig(ctx); err != nil {
			return fmt.Errorf("tls: %w", err)
		}
	}
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", e.config.Endpoint)
	if err != nil {
		return fmt.Errorf("endpoint: %w", err)
	}
	accessSettings.Loopback = socket.Addr().(*net.TCPAddr).IP.IsLoopback()
	if !accessSettings.Loopback && !accessSettings.NeedsCredentials() {
		e.settings.Logger.Warn("NO PASSWORD: anybody who can reach this address can read every trace and log. "+
			"Set SPOOR_UI_PASSWORD, or password, oidc or auth in the query extension. Until then rules and hooks cannot be edited.",
			zap.String("endpoint", e.config.Endpoint))
	}

	e.memory.Resize(e.config.readMemory(confmap.New()))
	e.health = statusapi.NewHealth(db.DB, func(problem error) { reportHealth(host, problem) })
	serverCtx, cancelQueries := context.WithCancel(context.WithoutCancel(ctx))
	app, err := e.newApp(serverCtx, db, accessSettings)
	if err != nil {
		cancelQueries()
		return errors.Join(err, socket.Close())
	}
	e.cancelQueries, e.bridge = cancelQueries, serving.Bridge(app)
	e.watching.Go(func() { e.health.Watch(serverCtx) })
	e.server = serving.Serve(app, socket, tlsConfig, func(err error) {
		componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
	})
	return nil
}

func reportHealth(host component.Host, problem error) {
	if problem != nil {
		componentstatus.ReportStatus(host, componentstatus.NewRecoverableErrorEvent(problem))
	} else {
		componentstatus.ReportStatus(host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
}

// Ready lets /healthz turn 200: the receivers are listening.
func (e *queryExtension) Ready() error { return e.setReady(true) }

// NotReady turns /healthz to 503 before the receivers stop.
func (e *queryExtension) NotReady() error { return e.setReady(false) }

func (e *queryExtension) setReady(ready bool) error {
	// The collector calls NotReady after a failed start too.
	if e.health != nil {
		e.health.SetReady(ready)
	}
	return nil
}

func (e *queryExtension) Shutdown(ctx context.Context) error {
	if e.server == nil {
		return nil
	}
	e.cancelQueries()
	err := e.server.Stop(ctx)
	e.watching.Wait()
	e.importer.Wait()
	e.server = nil
	return err
}
