package queryextension

import (
	"cmp"
	"context"
	"errors"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/extension/queryextension/internal/metadata"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/access"
	"github.com/spoor-apm/spoor/internal/api/alarmapi"
	"github.com/spoor-apm/spoor/internal/api/graphqlapi"
	"github.com/spoor-apm/spoor/internal/api/jaegerapi"
	"github.com/spoor-apm/spoor/internal/api/keptapi"
	"github.com/spoor-apm/spoor/internal/api/mcpapi"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/api/pages"
	"github.com/spoor-apm/spoor/internal/api/profileapi"
	"github.com/spoor-apm/spoor/internal/api/promapi"
	"github.com/spoor-apm/spoor/internal/api/requestapi"
	"github.com/spoor-apm/spoor/internal/api/serving"
	"github.com/spoor-apm/spoor/internal/api/signalapi"
	"github.com/spoor-apm/spoor/internal/api/statusapi"
	"github.com/spoor-apm/spoor/internal/api/traceapi"
	"github.com/spoor-apm/spoor/internal/api/uavapi"
	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/redact"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/ui"
)

// areas add their routes under /api/v1.
var areas = []func(fiber.Router, *stores.All){
	access.MountRoutes,
	requestapi.Mount,
	traceapi.Mount,
	keptapi.Mount,
	signalapi.Mount,
	metricapi.Mount,
	alarmapi.Mount,
	profileapi.Mount,
}

// newApp lays out the routes. Each passes through whatever was added before it.
func (e *queryExtension) newApp(serverCtx context.Context, db *stores.All, accessSettings access.Settings) (*fiber.App, error) {
	telemetry, err := metadata.NewTelemetryBuilder(e.settings.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	app := api.NewApp(e.config.MaxRequestBodySize)
	observe := serving.Observe(telemetry.QueryRequestDuration, e.settings.Logger)
	app.Use(observe, pages.SetHeaders, serving.Compress)
	app.Get("/healthz", statusapi.UnlessStopped(e.health, &e.intake), e.health.Serve)
	app.Use(api.PrometheusPrefix, promapi.WrapErrors)
	access.Mount(app, accessSettings)

	limit := serving.Limit(serverCtx, e.config.MaxConcurrentQueries, e.config.Timeout)
	memory := serving.ShareMemory(&e.memory)
	// The status must still answer when queries are stuck, so it comes before the limit.
	statusapi.Mount(app.Group(api.Prefix), db.DB, statusapi.Process{
		Version: e.settings.BuildInfo.Version, Health: e.health, Intake: &e.intake, NeedsCredentials: accessSettings.NeedsCredentials(),
	})
	v1 := app.Group(api.Prefix, limit, memory)
	mountAreas := func(router fiber.Router) {
		for _, mount := range areas {
			mount(router, db)
		}
	}
	mountAreas(v1)
	uavNetworks, err := networks.Parse(e.config.UAVNetworks)
	if err != nil {
		return nil, err
	}
	uavapi.Mount(v1, db.Probes, uavNetworks)
	redactor, err := redact.New(e.config.Redact)
	if err != nil {
		return nil, err
	}
	e.importer = keptapi.NewImporter(serverCtx, db, redactor)
	e.importer.Mount(v1)
	jaegerapi.Mount(app.Group(jaegerapi.Prefix), db, limit, memory)
	promapi.Mount(app.Group(api.PrometheusPrefix), db, limit, memory)
	mcpapi.Mount(app, mcpapi.Settings{
		Version: e.settings.BuildInfo.Version, PublicURL: e.config.OIDC.PublicURL, Clock: db.Clock, Logger: e.settings.Logger,
		MountRoutes: func(router fiber.Router) { mountAreas(router.Group(api.Prefix, observe)) },
	}, limit, memory)
	zone, _ := e.config.GraphQL.zone() // Validate has tried it
	graphQL := graphqlapi.Settings{Version: e.settings.BuildInfo.Version, Zone: zone, Health: func() error { return cmp.Or(e.health.Problem(), e.intake.Stopped()) }}
	return app, errors.Join(graphqlapi.Mount(app, db, graphQL, limit, memory), pages.Mount(app, ui.Files()))
}
