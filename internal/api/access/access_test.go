package access

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
)

const (
	rules       = "/api/v1/alarm-rules"
	contentJSON = "Content-Type: application/json"
	contentForm = "Content-Type: application/x-www-form-urlencoded"
)

// guarded is an app whose every route tells whether the caller may edit.
type guarded struct {
	t     *testing.T
	app   *fiber.App
	db    *stores.All
	clock *clockwork.FakeClock
}

func TestMain(m *testing.M) { pgtest.Main(m) }

func newGuarded(t *testing.T, settings Settings) guarded {
	db, clock := storestest.Open(t)
	return guarded{t: t, db: db, clock: clock}.beside(settings)
}

// beside is another process on the same database.
func (g guarded) beside(settings Settings) guarded {
	g.app = api.NewApp(1 << 10)
	settings.Username, settings.Clock, settings.Store, settings.Logger = "admin", g.clock, g.db.Access, zap.NewNop()
	Mount(g.app, settings)
	MountRoutes(g.app.Group(api.Prefix), g.db)
	g.app.Post("/broken", func(*fiber.Ctx) error { return errors.New("half done") })
	g.app.Use(func(c *fiber.Ctx) error { return c.SendString(fmt.Sprint("edit=", api.CanEdit(c))) })
	return g
}

type answer struct {
	status int
	header http.Header
	body   string
}

// cookie is the header that sends back a cookie which the answer has set, or empty.
func (a answer) cookie(namePrefix string) string {
	for _, set := range a.header.Values("Set-Cookie") {
		if pair, _, _ := strings.Cut(set, ";"); strings.HasPrefix(pair, namePrefix) {
			return "Cookie: " + pair
		}
	}
	return ""
}

// send takes a request such as "POST /login a=b", and headers as they are on the wire.
func (g guarded) send(line string, headers ...string) answer {
	g.t.Helper()
	parts := append(strings.SplitN(line, " ", 3), "")
	request := httptest.NewRequestWithContext(g.t.Context(), parts[0], parts[1], strings.NewReader(parts[2]))
	request.Host = "127.0.0.1:8088"
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Set(name, value)
		}
	}
	response, err := g.app.Test(request, -1)
	require.NoError(g.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(g.t, err)
	return answer{response.StatusCode, response.Header, string(body)}
}

func (g guarded) check(status int, inBody, line string, headers ...string) {
	g.t.Helper()
	got := g.send(line, headers...)
	assert.Equal(g.t, status, got.status, "%s %q: %s", line, headers, got.body)
	assert.Contains(g.t, got.body, inBody, "%s %q", line, headers)
}

func (g guarded) logIn(password string) (cookie string) {
	g.t.Helper()
	got := g.send("POST /login username=admin&password="+url.QueryEscape(password), contentForm)
	require.Equal(g.t, http.StatusSeeOther, got.status)
	return got.cookie(sessionCookie)
}

func basic(credentials string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
}

func TestHostsOnLoopback(t *testing.T) {
	check := newGuarded(t, Settings{Loopback: true, AllowedHosts: []string{"APM.example.com"}}).check
	check(200, "edit=true", "GET /")
	check(200, "edit=true", "GET /", "Host: localhost:9000")
	check(200, "edit=true", "GET /", "Host: spoor.localhost")
	check(200, "edit=true", "GET /", "Host: [::1]:8088")
	check(200, "edit=false", "GET /", "Host: 192.0.2.1")
	check(200, "edit=false", "GET /", "Host: apm.example.com.:443")
	check(403, "allowed_hosts", "GET /", "Host: rebound.example:8088")
	check(403, "host_not_allowed", "GET /api/v1/services", "Host: rebound.example", "X-Forwarded-Host: localhost")
	check(403, "host_not_allowed", "GET /", "Host: localhost.rebound.example")
	check(403, "host_not_allowed", "GET /", "Host: 127.0.0.1.rebound.example")
	check(403, "host_not_allowed", "PUT "+rules, contentJSON, "Host: rebound.example", "Sec-Fetch-Site: same-origin")
}

func TestHostsElsewhere(t *testing.T) {
	newGuarded(t, Settings{}).check(200, "edit=false", "GET /", "Host: spoor:8088")
	newGuarded(t, Settings{AllowedHosts: []string{"apm"}}).check(403, "host_not_allowed", "GET /", "Host: spoor:8088")
	newGuarded(t, Settings{Loopback: true, AllowedHosts: []string{"*"}}).check(200, "edit=false", "GET /", "Host: spoor:8088")
}

func TestWritesFromOtherSites(t *testing.T) {
	check := newGuarded(t, Settings{Password: "pw", AllowedHosts: []string{"apm.example.com"}}).check
	admin := basic("admin:pw")
	check(200, "edit=true", "PUT "+rules, admin, contentJSON)
	check(200, "edit=true", "PUT "+rules, admin, contentJSON+"; charset=utf-8", "Sec-Fetch-Site: same-origin")
	check(200, "edit=true", "PUT "+rules, admin, contentJSON, "Origin: http://127.0.0.1:8088")
	check(200, "edit=true", "PUT "+rules, admin, contentJSON, "Origin: http://apm.example.com")
	check(200, "edit=true", "PUT "+rules, admin, contentJSON, "Origin: http://front:81", "X-Forwarded-Host: front:81")
	check(200, "edit=true", "DELETE "+rules, admin)
	check(403, "cross_site", "PUT "+rules, admin, contentJSON, "Sec-Fetch-Site: cross-site")
	check(403, "cross_site", "PUT "+rules, admin, contentJSON, "Sec-Fetch-Site: same-site")
	check(403, "cross_site", "PUT "+rules, admin, contentJSON, "Origin: http://127.0.0.1:3000")
	check(403, "cross_site", "DELETE "+rules, admin, "Origin: null")
	check(403, "cross_site", "POST /logout", "Origin: https://other.example")
	check(403, "cross_site", "POST /login username=admin&password=pw", contentForm, "Origin: https://other.example")
	check(415, "application/json", "POST "+rules, admin)
	check(415, "application/json", "POST "+rules, admin, contentForm)
	check(415, "application/json", "POST "+rules, admin, "Content-Type: text/plain; application/json")
	check(415, "compressed", "PUT "+rules, admin, contentJSON, "Content-Encoding: gzip")
}

func TestEditingNeedsLoopbackOrAPassword(t *testing.T) {
	check := newGuarded(t, Settings{}).check
	check(403, "SPOOR_UI_PASSWORD", "PUT "+rules, contentJSON)
	check(403, "read_only", "DELETE "+rules)
	check(403, "read_only", "POST /api/v1/alarm-hooks/test", contentJSON)
	check(403, "read_only", "POST "+rules+"/validate/../../alarm-hooks/test", contentJSON)
	check(200, "edit=false", "POST "+rules+"/validate", contentJSON)
	check(200, "edit=false", "POST "+rules+"/backtest", contentJSON)

	check = newGuarded(t, Settings{Loopback: true}).check
	check(200, "edit=true", "PUT "+rules, contentJSON)
	check(403, "read_only", "PUT "+rules, contentJSON, "X-Forwarded-For: 192.0.2.7")
	check(403, "read_only", "PUT "+rules, contentJSON, "Host: 192.0.2.1")
}

func TestPassword(t *testing.T) {
	g := newGuarded(t, Settings{Password: "密: 码"})
	g.check(200, "edit=true", "GET /api/v1/services", basic("admin:密: 码"))
	for _, header := range []string{"Accept: */*", basic("admin:"), basic("root:密: 码"), basic("admin密:: 码"), "Authorization: Basic !", "Cookie: spoor_session=9999999999.AAAA"} {
		for _, path := range []string{"/", "/api/v1/services", "/jaeger/api/services", "/assets/app.js", "/login/../api/v1/services", "//login"} {
			g.check(401, "unauthorized", "GET "+path, header)
		}
	}
	assert.Contains(t, g.send("GET /api/v1/services").header.Get("WWW-Authenticate"), "Basic")
	assert.Empty(t, g.send("GET /api/v1/services", "Referer: http://127.0.0.1:8088/").header.Get("WWW-Authenticate"))
	g.check(401, "unauthorized", "GET /api/v1/services", "Accept: text/html")
}

func TestLoginLeadsBackToThePage(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	assert.Equal(t, "../login?next=traces%2Fa%252Fb%3Fspan%3D1", g.send("GET /traces/a%2Fb?span=1", "Accept: text/html").header.Get("Location"))
	g.check(200, `value="&#34;&gt;&lt;script&gt;"`, "GET /login?next="+url.QueryEscape(`"><script>`))
	g.check(401, "password is wrong", "POST /login username=admin&password=no", contentForm)

	for next, want := range map[string]string{
		"traces/a%2Fb?span=1":   "./traces/a%2Fb?span=1",
		"":                      "./",
		"//other.example":       "./other.example",
		"https://other.example": "./https://other.example",
		`\\other.example`:       "./",
		"../neighbour":          "./",
		"%2e%2e/neighbour":      "./",
		"a\r\nSet-Cookie: b=c":  "./",
	} {
		got := g.send("POST /login username=admin&password=pw&next="+url.QueryEscape(next), contentForm)
		assert.Equal(t, want, got.header.Get("Location"), next)
	}
	assert.Equal(t, "./", g.beside(Settings{}).send("GET /login").header.Get("Location"), "there is no login without a password")
}

func TestSessions(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	cookie := g.logIn("pw")
	g.check(200, "edit=true", "GET /api/v1/services", cookie)
	g.check(401, "", "GET /api/v1/services", strings.Replace(cookie, "=17", "=18", 1))
	g.beside(Settings{Password: "pw"}).check(200, "", "GET /api/v1/services", cookie)
	g.beside(Settings{Password: "changed"}).check(401, "", "GET /api/v1/services", cookie)

	assert.Regexp(t, `^spoor_session=[^;]+; Max-Age=604800; HttpOnly; Secure; SameSite=Lax$`,
		g.send("POST /login username=admin&password=pw", contentForm, "X-Forwarded-Proto: https").header.Get("Set-Cookie"))
	assert.Contains(t, g.send("POST /logout", cookie).header.Get("Set-Cookie"), "spoor_session=; Max-Age=0")

	g.clock.Advance(sessionLength)
	g.check(401, "", "GET /api/v1/services", cookie)
}

func TestGuessingIsSlowed(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	cookie := g.logIn("pw")
	for range 2 * maxFailedLogins {
		g.check(401, "", "GET /", basic("admin:stale"))
	}
	for guess := range maxFailedLogins - 1 {
		g.check(401, "", "GET /", basic(fmt.Sprint("admin:", guess)))
	}
	g.check(429, "too_many_guesses", "GET /", basic("admin:pw"))
	g.check(429, "Wait a minute", "POST /login username=admin&password=pw", contentForm)
	g.check(200, "", "GET /", cookie)
	g.clock.Advance(failedLoginWindow)
	g.check(200, "", "GET /", basic("admin:pw"))
}

type headerAuthenticator struct{}

func (headerAuthenticator) Authenticate(ctx context.Context, headers map[string][]string) (context.Context, error) {
	if http.Header(headers).Get("X-Key") != "right" {
		return ctx, errors.New("wrong key")
	}
	return ctx, nil
}

func TestEitherPasswordOrAuthenticatorAdmits(t *testing.T) {
	check := newGuarded(t, Settings{Password: "pw", Authenticator: headerAuthenticator{}}).check
	check(200, "edit=true", "GET /", "X-Key: right")
	check(200, "edit=true", "GET /", basic("admin:pw"))
	check(401, "", "GET /", "X-Key: wrong")

	check = newGuarded(t, Settings{Authenticator: headerAuthenticator{}}).check
	check(401, "", "GET /", basic("admin:"), "Accept: text/html")
}

func TestPrometheusFormsPassWhereReadsDo(t *testing.T) {
	const query = "POST /prometheus/api/v1/query query=1"
	// A proxy may pass on the origin of Grafana's own pages.
	newGuarded(t, Settings{}).check(http.StatusOK, "edit=false", query, contentForm, "Origin: http://grafana:3000")
	newGuarded(t, Settings{Loopback: true}).check(http.StatusForbidden, "host_not_allowed", query, contentForm, "Host: other.example")
	newGuarded(t, Settings{Password: "secret"}).check(http.StatusUnauthorized, "unauthorized", query, contentForm)
}
