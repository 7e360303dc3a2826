package access

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
)

// scriptedProvider sends ID tokens that a real one never would. The browser tests have a real one.
type scriptedProvider struct {
	*httptest.Server
	t     *testing.T
	key   *ecdsa.PrivateKey
	asked url.Values
	// claims are laid over those of a good token.
	claims claims
}

func newKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return key
}

func newScriptedProvider(t *testing.T) *scriptedProvider {
	p := &scriptedProvider{t: t, key: newKey(t)}
	keys := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Public(), KeyID: "1", Algorithm: oidc.ES256}}, Algorithms: []string{oidc.ES256}}
	routes := http.NewServeMux()
	routes.Handle("/", keys)
	routes.HandleFunc("/token", p.serveToken)
	p.Server = httptest.NewServer(routes)
	t.Cleanup(p.Close)
	keys.SetIssuer(p.URL)
	return p
}

func (p *scriptedProvider) serveToken(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if r.FormValue("code") != "good" || oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != p.asked.Get("code_challenge") {
		w.WriteHeader(http.StatusBadRequest)
		assert.NoError(p.t, json.NewEncoder(w).Encode(claims{"error": "invalid_grant", "request": r.Form}))
		return
	}
	all := claims{"iss": p.URL, "aud": "spoor", "sub": "ada", "exp": 1 << 32, "nonce": p.asked.Get("nonce"), "groups": []string{"sre"}}
	maps.Copy(all, p.claims)
	encoded, _ := json.Marshal(all)
	assert.NoError(p.t, json.NewEncoder(w).Encode(claims{"access_token": "a", "id_token": oidctest.SignIDToken(p.key, "1", oidc.ES256, string(encoded))}))
}

func (p *scriptedProvider) settings() Settings {
	return Settings{OIDC: &OIDC{
		Issuer: p.URL + "/", ClientID: "spoor", ClientSecret: "client-secret", GroupsClaim: "groups", AdminGroups: []string{"sre"}, ViewerGroups: []string{"dev"},
	}}
}

// begin gives the request with which the provider sends the browser back, and the browser's cookie.
func (p *scriptedProvider) begin(g guarded, line string) (callback, cookie string) {
	got := g.send(line)
	target, err := url.Parse(got.header.Get("Location"))
	require.NoError(p.t, err)
	require.Equal(p.t, "/auth", target.Path, got.body)
	p.asked = target.Query()
	return "GET /oidc-callback?code=good&state=" + p.asked.Get("state"), got.cookie(attemptCookie)
}

func TestASignOnHoldsOnEveryProcess(t *testing.T) {
	p := newScriptedProvider(t)
	first := newGuarded(t, p.settings())
	first.check(401, "", "GET /api/v1/me", basic("admin:"))
	first.check(200, `href="oidc-login?next="`, "GET /login")
	callback, attempt := p.begin(first, "GET /login?next=traces%2Fa%3Fspan%3D1")
	assert.Equal(t, "http://127.0.0.1:8088/oidc-callback", p.asked.Get("redirect_uri"))
	assert.Equal(t, "openid profile email", p.asked.Get("scope"))

	second := first.beside(p.settings())
	back := second.send(callback, attempt)
	assert.Equal(t, "./traces/a?span=1", back.header.Get("Location"))
	session := back.cookie(sessionCookie)
	p.Close()
	first.check(200, `{"name":"ada","via":"oidc","role":"admin"}`, "GET /api/v1/me", session)
	first.check(303, "", callback, session)
	first.check(503, "cannot be used just now", "GET /oidc-login")
	first.check(503, "暂时无法使用", "GET /oidc-login", "Accept-Language: zh-CN,en;q=0.8")
	assert.NotContains(t, first.send("GET /oidc-login").body, p.Listener.Addr().String())

	_, signedAttempt, _ := strings.Cut(attempt, "=")
	first.check(401, "", "GET /api/v1/me", "Cookie: "+sessionCookie+"="+signedAttempt)
	demoted := p.settings()
	demoted.OIDC.AdminGroups = []string{"platform"}
	first.beside(demoted).check(401, "", "GET /api/v1/me", session)
	first.clock.Advance(signOnLength)
	first.check(401, "", "GET /api/v1/me", session)
}

func TestABadSignOnStartsNoSession(t *testing.T) {
	p := newScriptedProvider(t)
	g := newGuarded(t, p.settings())
	fails := func(status int, inBody, line string, headers ...string) {
		t.Helper()
		got := g.send(line, headers...)
		assert.Equal(t, status, got.status, inBody)
		assert.Contains(t, got.body, inBody)
		assert.NotContains(t, got.body, "client-secret")
		assert.Empty(t, got.cookie(sessionCookie), inBody)
	}
	_, otherBrowser := p.begin(g, "GET /oidc-login")
	callback, attempt := p.begin(g, "GET /oidc-login")
	fails(400, "in another browser", callback)
	fails(400, "in another browser", callback, otherBrowser)
	fails(400, "in another browser", "GET /oidc-callback?error=call_this_number", attempt)
	fails(403, "access_denied &lt;b&gt;", callback+"&error=access_denied&error_description=%3Cb%3E", attempt)
	fails(503, "invalid_grant", strings.Replace(callback, "good", "used", 1), attempt)
	for inBody, wrong := range map[string]claims{
		"another login": {"nonce": "old"}, "audience": {"aud": "wiki"}, "different provider": {"iss": "http://127.0.0.1:9"}, "expired": {"exp": 1},
	} {
		p.claims = wrong
		fails(503, inBody, callback, attempt)
	}
	p.claims = claims{"groups": []string{"sales"}}
	fails(403, "has sales", callback, attempt)
	p.claims, p.key = nil, newKey(t)
	fails(503, "signature", callback, attempt)
	g.clock.Advance(attemptLength)
	fails(400, "took too long", callback, attempt)
}

func TestThePublicURLIsTheWayBack(t *testing.T) {
	p := newScriptedProvider(t)
	settings := p.settings()
	settings.Loopback, settings.OIDC.PublicURL = true, "https://example.com/apm/"
	g := newGuarded(t, settings)
	callback, attempt := p.begin(g, "GET /oidc-login?next="+strings.Repeat("%26", maxNext))
	assert.Equal(t, "https://example.com/apm/oidc-callback", p.asked.Get("redirect_uri"))
	assert.Less(t, len(attempt), 4000)
	assert.Regexp(t, `spoor_session=[^;]+; Max-Age=43200; HttpOnly; Secure; SameSite=Lax`, g.send(callback, attempt, "Host: example.com").header.Values("Set-Cookie"))
	g.check(403, "host_not_allowed", "GET /login", "Host: other.example.com")
}

func TestWhoMayEnter(t *testing.T) {
	check := func(claim, viewers, said, want string) {
		t.Helper()
		var parsed claims
		require.NoError(t, json.Unmarshal([]byte(said), &parsed))
		who, err := (&OIDC{GroupsClaim: claim, AdminGroups: []string{"sre"}, ViewerGroups: strings.Fields(viewers)}).admit(parsed)
		if err != nil {
			assert.ErrorContains(t, err, want, said)
			assert.Empty(t, who.Role, said)
		} else {
			assert.Equal(t, want, who.Name+" "+who.Role, said)
		}
	}
	check("groups", "dev", `{"sub":"1","groups":["dev","sre"]}`, "1 admin")
	check("groups", "dev", `{"sub":"1","email":"a@b","groups":"dev"}`, "a@b viewer")
	check("groups", "*", `{"sub":"1","preferred_username":"张三"}`, "张三 viewer")
	check("groups", "dev", `{"sub":"1","groups":["*","SRE","/sre","sre-interns",7]}`, "has *, SRE, /sre, sre-interns")
	check("groups", "", `{"sub":"1","groups":[""]}`, `nothing in the claim "groups"`)
	check("groups", "dev", `{"sub":"1","groups":{"sre":true}}`, "nothing in the claim")
	check("realm_access.roles", "", `{"sub":"1","realm_access":{"roles":["sre"]}}`, "1 admin")
	check("https://example.com/roles", "", `{"sub":"1","https://example.com/roles":["sre"]}`, "1 admin")
	check("email", "a@b", `{"sub":"1","email":"a@b","email_verified":true}`, "a@b viewer")
	check("email", "a@b", `{"sub":"1","email":"a@b"}`, "not verified")
}
