// Package access decides who may read the pages and the API and who may change things, and records who did.
package access

import (
	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/extension/extensionauth"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/accessstore"
)

// Settings say how the server is reached and who is let in.
type Settings struct {
	// Loopback is set when the server listens on a loopback address only.
	Loopback     bool
	AllowedHosts []string
	// OpenAgentPort lets anybody read on the agents' port, so long as nobody needs credentials.
	OpenAgentPort bool
	Username      string
	// Password, Authenticator and OIDC each admit a caller. With none of them, everybody is admitted.
	Password      string
	Authenticator extensionauth.Server
	OIDC          *OIDC
	Clock         clockwork.Clock
	Store         *accessstore.Store
	Logger        *zap.Logger
}

// NeedsCredentials reports whether callers must prove who they are.
func (s Settings) NeedsCredentials() bool {
	return s.Password != "" || s.Authenticator != nil || s.OIDC != nil
}

// readOnlyPosts take a body, but store nothing and call no URL, unless through Change. Every other write is an edit.
var readOnlyPosts = []string{api.GraphQLPath, api.Prefix + "/alarm-rules/validate", api.Prefix + "/alarm-rules/backtest", api.MCPPath}

type guard struct {
	Settings
	// account is nil when there is no password, and provider when there is no sign-on.
	account  *account
	provider *provider
}

// Mount guards every route that is added to app afterwards, and adds those of the login.
func Mount(app *fiber.App, settings Settings) {
	g := &guard{Settings: settings}
	if settings.Password != "" {
		g.account = newAccount(settings)
	}
	if settings.OIDC != nil {
		g.provider = newProvider(*settings.OIDC, settings.Clock)
	}
	app.Use(g.checkHost, g.checkAgentPort, g.checkWrite)
	// All of these lie in the root, since a cookie without a path belongs to the folder that set it.
	app.Get("/login", g.showLogin)
	app.Post("/login", g.logIn)
	app.Post("/logout", logOut)
	app.Get("/oidc-login", g.beginSignOn)
	app.Get("/"+callbackPage, g.finishSignOn)
	app.Use(g.authenticate, g.guardChanges)
	app.Get(api.Prefix+"/me", func(c *fiber.Ctx) error { return c.JSON(callerOf(c)) })
}
