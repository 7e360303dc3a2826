package access

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/gofiber/fiber/v2"

	"github.com/spoor-apm/spoor/internal/api"
)

var (
	//go:embed login.html
	loginHTML string
	//go:embed login.css
	loginCSS string

	loginPage = template.Must(template.New("login").Parse(strings.Replace(loginHTML, "<style></style>", "<style>"+loginCSS+"</style>", 1)))
	// The style is inline because no other file is served before the login.
	loginPolicy = func() string {
		sum := sha256.Sum256([]byte(loginCSS))
		return "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) +
			"'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
	}()
)

// loginForm is what the page shows. Problem names one of loginTexts.
type loginForm struct {
	Username, Next string
	Problem        string
	// Detail is for whoever runs Spoor, and is not translated.
	Detail string
	// OtherAccount makes the provider ask who is there, though it knows.
	OtherAccount bool

	HasPassword, HasSignOn bool
	Texts                  map[string]string
}

func (g *guard) showLogin(c *fiber.Ctx) error {
	switch {
	case c.Path() != "/login":
		return c.Redirect("../login", http.StatusSeeOther)
	case !g.hasLoginPage() || g.loggedIn(c) != nil:
		return redirectTo(c, c.Query("next"))
	// There is nothing to choose. Somebody who has just logged out has no next, and must not be logged in again.
	case g.account == nil && c.Request().URI().QueryArgs().Has("next"):
		return g.beginSignOn(c)
	}
	return g.renderLogin(c, http.StatusOK, loginForm{Next: c.Query("next")})
}

func (g *guard) logIn(c *fiber.Ctx) error {
	field := func(name string) string { return string(c.Request().PostArgs().Peek(name)) }
	form := loginForm{Username: field("username"), Next: field("next")}
	if g.account == nil {
		return redirectTo(c, form.Next)
	}
	switch right, err := g.account.verify(c, form.Username, field("password")); {
	case err != nil:
		form.Problem = "tooManyGuesses"
		return g.renderLogin(c, api.Explain(c, err).Status, form)
	case !right:
		form.Problem = "wrongPassword"
		return g.renderLogin(c, http.StatusUnauthorized, form)
	}
	if err := g.account.sessions.write(c, sessionCookie, nil); err != nil {
		return err
	}
	return redirectTo(c, form.Next)
}

func logOut(c *fiber.Ctx) error {
	clearCookie(c, sessionCookie)
	return c.Redirect("login", http.StatusSeeOther)
}

func (g *guard) renderLogin(c *fiber.Ctx, status int, form loginForm) error {
	form.HasPassword, form.HasSignOn, form.Texts = g.account != nil, g.provider != nil, textsFor(c.Get(fiber.HeaderAcceptLanguage))
	c.Set(fiber.HeaderContentSecurityPolicy, loginPolicy)
	return loginPage.Execute(c.Status(status).Type("html", "utf-8"), form)
}

// redirectTo redirects to a path below Spoor's root. The leading "./" keeps any value from naming another site.
func redirectTo(c *fiber.Ctx, next string) error {
	target := "./" + strings.TrimLeft(next, "/")
	if parsed, err := url.Parse(target); err != nil || strings.Contains(parsed.Path, `\`) || strings.Contains(parsed.Path+"/", "/../") {
		target = "./"
	}
	return c.Redirect(target, http.StatusSeeOther)
}
