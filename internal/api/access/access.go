// Package access decides who may read the pages and the API, and who may change things.
package access

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/extension/extensionauth"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/pages"
)

// Settings say how the server is reached and who is let in.
type Settings struct {
	// Loopback is set when the server listens on a loopback address only.
	Loopback     bool
	AllowedHosts []string
	Username     string
	// Password and Authenticator each admit a caller. With neither, everybody is admitted.
	Password      string
	Authenticator extensionauth.Server
	Clock         clockwork.Clock
}

// NeedsCredentials reports whether callers must prove who they are.
func (s Settings) NeedsCredentials() bool { return s.Password != "" || s.Authenticator != nil }

// readOnlyPosts take a body, but store nothing and call no URL. Every other write is an edit.
var readOnlyPosts = []string{api.Prefix + "/alarm-rules/validate", api.Prefix + "/alarm-rules/backtest"}

type guard struct {
	Settings
	// account is nil when there is no password.
	account *account
}

// Mount guards every route that is added to app afterwards, and adds /login and /logout.
func Mount(app *fiber.App, settings Settings) {
	g := &guard{Settings: settings}
	if settings.Password != "" {
		g.account = newAccount(settings)
	}
	app.Use(g.checkHost, g.checkWrite)
	app.Get("/login", g.showLogin)
	app.Post("/login", g.logIn)
	app.Post("/logout", logOut)
	app.Use(g.authenticate, g.checkEdit)
}

func (g *guard) authenticate(c *fiber.Ctx) error {
	if !g.NeedsCredentials() {
		return c.Next()
	}
	if g.account != nil && g.account.hasSession(c) {
		return c.Next()
	}
	// The extension goes first, so that its users' passwords never count as wrong guesses.
	if g.Authenticator != nil {
		if _, err := g.Authenticator.Authenticate(c.UserContext(), c.GetReqHeaders()); err == nil {
			return c.Next()
		}
	}
	if username, password, ok := basicCredentials(c); ok && g.account != nil {
		switch right, err := g.account.verify(c, username, password); {
		case err != nil:
			return err
		case right:
			return c.Next()
		}
	}
	return g.demandLogin(c)
}

func basicCredentials(c *fiber.Ctx) (username, password string, ok bool) {
	request := http.Request{Header: http.Header{fiber.HeaderAuthorization: {c.Get(fiber.HeaderAuthorization)}}}
	return request.BasicAuth()
}

func (g *guard) demandLogin(c *fiber.Ctx) error {
	if g.account != nil && c.Method() == fiber.MethodGet && pages.IsPage(c.Path()) && strings.Contains(c.Get(fiber.HeaderAccept), fiber.MIMETextHTML) {
		next := url.Values{"next": {strings.TrimPrefix(string(c.Request().URI().PathOriginal()), "/") + queryOf(c)}}
		return c.Redirect(pages.Root(c.Path())+"login?"+next.Encode(), http.StatusSeeOther)
	}
	// A challenge would make the browser cover the login page with a dialog of its own.
	fromBrowser := c.Get(fiber.HeaderReferer) != "" || c.Get(headerFetchSite) != ""
	if g.account == nil || !fromBrowser {
		c.Set(fiber.HeaderWWWAuthenticate, `Basic realm="Spoor", charset="UTF-8"`)
	}
	return &api.Error{Status: http.StatusUnauthorized, Code: "unauthorized", Message: "the credentials are missing or wrong"}
}

func queryOf(c *fiber.Ctx) string {
	if query := c.Request().URI().QueryString(); len(query) > 0 {
		return "?" + string(query)
	}
	return ""
}

func (g *guard) checkEdit(c *fiber.Ctx) error {
	switch {
	case g.NeedsCredentials() || g.Loopback && isDirect(c):
		api.AllowEditing(c)
	case isWrite(c) && !slices.Contains(readOnlyPosts, c.Path()):
		return &api.Error{
			Status: http.StatusForbidden, Code: "read_only",
			Message: "rules, mutes and hooks cannot be changed or tried, nor profiling started, without a password, because this server can be reached from other machines",
			Hint:    "Set SPOOR_UI_PASSWORD, or password in the query extension.",
		}
	}
	return c.Next()
}
