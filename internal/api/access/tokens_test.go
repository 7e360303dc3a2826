package access

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const tokens = "/api/v1/tokens"

var asAdmin = basic("admin:pw")

func (g guarded) makeToken(body string) string {
	g.t.Helper()
	got := g.send("POST "+tokens+" "+body, asAdmin, contentJSON)
	require.Equal(g.t, 200, got.status, got.body)
	var made struct{ Token string }
	require.NoError(g.t, json.Unmarshal([]byte(got.body), &made))
	return made.Token
}

func bearer(token string) string { return "Authorization: Bearer " + token }

// stored is every row of a table, as text.
func (g guarded) stored(table string) (rows string) {
	require.NoError(g.t, g.db.Reads.QueryRow(g.t.Context(), `SELECT coalesce(string_agg(t::text, ' '), '') FROM spoor_data.`+table+` t`).Scan(&rows))
	return rows
}

func TestATokenLastsUntilItExpiresOrIsRevoked(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	other := g.beside(Settings{Password: "another"})
	reader, writer := g.makeToken(`{"name":" 监控 grafana "}`), g.makeToken(`{"name":"deploy","role":"admin","expires":"1h"}`)

	for _, header := range []string{bearer(reader), "Authorization: bearer  " + reader, basic("anybody:" + reader), basic(":" + reader + "\n")} {
		other.check(200, `{"name":"监控 grafana","via":"token","role":"viewer"}`, "GET /api/v1/me", header)
	}
	other.check(403, "the token 监控 grafana is a viewer's", "PUT "+rules, bearer(reader), contentJSON)
	other.check(200, "edit=true", "PUT "+rules, bearer(writer), contentJSON)
	other.check(403, "cannot make another", "POST "+tokens+` {"name":"heir"}`, bearer(writer), contentJSON)
	other.check(401, "not known", "GET /", bearer(reader+"A"))

	listed := g.send("GET "+tokens, asAdmin).body
	assert.Contains(t, listed, `"role":"viewer","created":"2026-12-01T12:00:00Z","created_by":"admin","expires":"2027-03-01T12:00:00Z","last_used":"2026-12-01T12:00:00Z"`)
	secret := strings.TrimPrefix(reader, tokenPrefix)
	for _, text := range []string{listed, g.stored("api_tokens"), g.stored("changes")} {
		assert.Contains(t, text, "grafana")
		assert.NotContains(t, text, secret)
		assert.NotContains(t, text, fmt.Sprintf("%x", secret))
	}

	g.clock.Advance(time.Hour)
	other.check(401, "the token deploy expired at 2026-12-01T13:00:00Z", "GET /", bearer(writer))
	other.check(200, "", "GET /", bearer(reader))
	g.check(200, "deploy", "DELETE "+tokens+"/%E7%9B%91%E6%8E%A7%20grafana", asAdmin)
	other.check(401, "may have been revoked", "GET /", bearer(reader))
	g.check(404, "no token named", "DELETE "+tokens+"/%00", asAdmin)
}

func TestTokensWithoutALogin(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	reader := g.makeToken(`{"name":"assistant"}`)
	local := g.beside(Settings{Loopback: true})
	local.check(409, "SPOOR_UI_PASSWORD", "POST "+tokens+` {"name":"backdoor"}`, contentJSON)
	local.check(403, "viewer", "PUT "+rules, bearer(reader), contentJSON)
	local.check(200, "edit=true", "PUT "+rules, bearer("a proxy's own"), contentJSON)
	g.beside(Settings{}).check(403, "read_only", "GET "+tokens)
	local.check(200, `{"tokens":[]}`, "DELETE "+tokens+"/assistant")
	local.check(401, "", "GET /", bearer(reader))
}

func TestBadTokensAreRefusedByCause(t *testing.T) {
	g := newGuarded(t, Settings{Password: "pw"})
	taken := g.makeToken(`{"name":"taken","expires":"1825d"}`)
	for body, cause := range map[string]string{
		`{}`: "name:", `{"name":"a/b"}`: "name:", `{"name":".."}`: "name:", `{"name":"` + strings.Repeat("a", 65) + `"}`: "name:", `{"name":"` + taken + `"}`: "name:",
		`{"name":"taken"}`: "exists", `{"name":"a","role":"editor"}`: "role:", `{"name":"a","expiry":"1h"}`: "expiry", `[]`: "JSON object",
		`{"name":"a","expires":"never"}`: "such as", `{"name":"a","expires":"2020-01-01T00:00:00Z"}`: "has passed", `{"name":"a","expires":"1826d"}`: "1825 days",
	} {
		g.check(400, cause, "POST "+tokens+" "+body, asAdmin, contentJSON)
	}
	_, err := g.db.Writes.Exec(t.Context(), `INSERT INTO spoor_data.api_tokens SELECT n, int4send(n), 'viewer', now(), '', now() FROM generate_series(1, 198) n`)
	require.NoError(t, err)
	g.makeToken(`{"name":"last"}`)
	g.check(400, "200 tokens", "POST "+tokens+` {"name":"one more"}`, asAdmin, contentJSON)
}
