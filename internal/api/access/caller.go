package access

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v2"
	"go.opentelemetry.io/collector/client"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/pages"
	"github.com/spoor-apm/spoor/internal/model"
)

// A viewer reads. An admin also changes things.
const (
	viewer = "viewer"
	admin  = "admin"
)

// The ways in.
const (
	viaNoLogin       = "none"
	viaPassword      = "password"
	viaAuthenticator = "authenticator"
	viaSignOn        = "oidc"
	viaToken         = "token"
)

// maxText is the most bytes of a name or a detail that are kept or shown.
const maxText = 300

func clip(text string) string { return model.Clip(model.CleanText(text), maxText) }

// caller is who sent a request.
type caller struct {
	Name string `json:"name"`
	Via  string `json:"via"`
	Role string `json:"role"`
}

type callerKey struct{}

func callerOf(c *fiber.Ctx) caller {
	who, _ := c.Locals(callerKey{}).(caller)
	return who
}

func (g *guard) authenticate(c *fiber.Ctx) error {
	who, err := g.identify(c)
	switch {
	case err != nil:
		return err
	case who == nil:
		return g.demandLogin(c)
	case who.Role == admin:
		api.AllowEditing(c)
	}
	c.Locals(callerKey{}, *who)
	return c.Next()
}

// identify gives nil for somebody who may not enter.
func (g *guard) identify(c *fiber.Ctx) (*caller, error) {
	// A token is held to its role and its expiry even where its bearer would get more without it.
	if secret, ok := presentedToken(c); ok {
		return g.bearerOf(c, secret)
	}
	if !g.NeedsCredentials() {
		if g.isLoopback(c) && isDirect(c) {
			return &caller{Via: viaNoLogin, Role: admin}, nil
		}
		return &caller{Via: viaNoLogin, Role: viewer}, nil
	}
	if who := g.loggedIn(c); who != nil {
		return who, nil
	}
	// The extension goes first, so that its users' passwords never count as wrong guesses.
	if g.Authenticator != nil {
		if ctx, err := g.Authenticator.Authenticate(c.UserContext(), c.GetReqHeaders()); err == nil {
			return &caller{Name: nameIn(client.FromContext(ctx).Auth), Via: viaAuthenticator, Role: admin}, nil
		}
	}
	if username, password, ok := basicCredentials(c); ok && g.account != nil {
		if right, err := g.account.verify(c, username, password); !right {
			return nil, err
		}
		return &g.account.user, nil
	}
	return nil, nil
}

// loggedIn gives the owner of the request's session, or nil.
func (g *guard) loggedIn(c *fiber.Ctx) *caller {
	var who caller
	switch {
	case g.account != nil && g.account.sessions.read(c, sessionCookie, nil):
		return &g.account.user
	case g.provider != nil && g.provider.sessions.read(c, sessionCookie, &who):
		return &who
	}
	return nil
}

// nameIn knows the attributes of the collector's basicauth and oidc authenticators.
func nameIn(auth client.AuthData) string {
	for _, attribute := range []string{"username", "subject"} {
		if auth == nil {
			break
		}
		if name, ok := auth.GetAttribute(attribute).(string); ok {
			return clip(name)
		}
	}
	return ""
}

func basicCredentials(c *fiber.Ctx) (username, password string, ok bool) {
	request := http.Request{Header: http.Header{fiber.HeaderAuthorization: {c.Get(fiber.HeaderAuthorization)}}}
	return request.BasicAuth()
}

func (g *guard) hasLoginPage() bool { return g.account != nil || g.provider != nil }

func (g *guard) demandLogin(c *fiber.Ctx) error {
	if g.hasLoginPage() && c.Method() == fiber.MethodGet && pages.IsPage(c.Path()) && strings.Contains(c.Get(fiber.HeaderAccept), fiber.MIMETextHTML) {
		next := url.Values{"next": {strings.TrimPrefix(string(c.Request().URI().PathOriginal()), "/") + queryOf(c)}}
		return c.Redirect(pages.Root(c.Path())+"login?"+next.Encode(), http.StatusSeeOther)
	}
	return g.unauthorized(c, "the credentials are missing or wrong")
}

func (g *guard) unauthorized(c *fiber.Ctx, message string) error {
	// A challenge would make the browser cover the login page with a dialog of its own.
	fromBrowser := c.Get(fiber.HeaderReferer) != "" || c.Get(headerFetchSite) != ""
	if !g.hasLoginPage() || !fromBrowser {
		c.Set(fiber.HeaderWWWAuthenticate, `Basic realm="Spoor", charset="UTF-8"`)
	}
	return &api.Error{Status: http.StatusUnauthorized, Code: "unauthorized", Message: message}
}

func queryOf(c *fiber.Ctx) string {
	if query := c.Request().URI().QueryString(); len(query) > 0 {
		return "?" + string(query)
	}
	return ""
}

// adminOnly is nil for an admin, and tells anybody else why not.
func adminOnly(c *fiber.Ctx) error {
	refusal := &api.Error{Status: http.StatusForbidden, Code: "read_only"}
	switch who := callerOf(c); {
	case who.Role == admin:
		return nil
	case who.Via == viaNoLogin:
		refusal.Message = "nothing can be changed or tried without a password, because this server can be reached from other machines"
		refusal.Hint = "Set SPOOR_UI_PASSWORD, or password in the query extension."
	case who.Via == viaToken:
		refusal.Message, refusal.Hint = "this needs an admin, and the token "+who.Name+" is a viewer's", "Make a token with the role admin."
	default:
		refusal.Message, refusal.Hint = "this needs an admin, and "+who.Name+" is a viewer", "Admins are the members of SPOOR_OIDC_ADMIN_GROUPS."
	}
	return refusal
}
