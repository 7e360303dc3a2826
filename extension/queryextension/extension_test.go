package queryextension

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/basicauthextension"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/config/configtls"
	"go.opentelemetry.io/collector/extension/extensiontest"

	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/collectortest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// metadata.yaml names these for the generated tests.
var withPostgres, hostWithStore = pgtest.Suite, collectortest.WithNewStore

// collector hosts one query extension.
type collector struct {
	*collectortest.Host
	t           *testing.T
	db          *stores.All
	databaseURL string
	clock       *clockwork.FakeClock
	config      *Config
	client      *http.Client
}

func newCollector(t *testing.T) *collector {
	c := &collector{t: t, databaseURL: pgtest.NewDatabase(t), clock: clockwork.NewFakeClockAt(storetest.Now), config: defaultConfig().(*Config)}
	c.db = storestest.OpenAt(t, c.databaseURL, c.clock)
	c.Host = collectortest.WithStore(c.db)
	c.client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	free, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	c.config.Endpoint = free.Addr().String()
	require.NoError(t, free.Close())
	return c
}

func (c *collector) create() *queryExtension {
	settings := extensiontest.NewNopSettings(NewFactory().Type())
	settings.BuildInfo.Version = "1.2.3"
	created, err := NewFactory().Create(c.t.Context(), settings, c.config)
	require.NoError(c.t, err)
	c.t.Cleanup(func() { assert.NoError(c.t, created.Shutdown(context.Background())) })
	return created.(*queryExtension)
}

func (c *collector) start() *queryExtension {
	query := c.create()
	require.NoError(c.t, query.Start(c.t.Context(), c))
	require.NoError(c.t, query.Ready())
	return query
}

// get gives the status and the body. The credentials are user:password, or empty.
func (c *collector) get(credentials, path string) string {
	scheme := "http://"
	if c.config.TLS.HasValue() {
		scheme = "https://"
	}
	request, err := http.NewRequestWithContext(c.t.Context(), http.MethodGet, scheme+c.config.Endpoint+path, nil)
	require.NoError(c.t, err)
	if user, password, ok := strings.Cut(credentials, ":"); ok {
		request.SetBasicAuth(user, password)
	}
	response, err := c.client.Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return fmt.Sprintf("%d %s", response.StatusCode, body)
}

func TestLifecycle(t *testing.T) {
	c := newCollector(t)
	unstarted := c.create()
	require.NoError(t, unstarted.NotReady())
	require.NoError(t, unstarted.Shutdown(t.Context()))
	require.NoError(t, c.start().Shutdown(t.Context()), "a shutdown may come before the first request")

	query := c.create()
	require.NoError(t, query.Start(t.Context(), c))
	assert.Regexp(t, `^503 .*"not_ready"`, c.get("", "/healthz"))
	require.NoError(t, query.Ready())
	assert.Equal(t, `200 {"status":"ok"}`, c.get("", "/healthz"))
	assert.Regexp(t, `(?s)^200 .*<base href="\.\./"`, c.get("", "/traces/abc"))
	assert.ErrorContains(t, c.create().Start(t.Context(), c), "endpoint:")
	require.NoError(t, query.NotReady())
	assert.Regexp(t, `^503 .*"not_ready"`, c.get("", "/healthz"))
	require.NoError(t, query.Shutdown(t.Context()))
	assert.Contains(t, c.get("", "/healthz"), "connection refused")
}

func TestStartNamesWhatIsMissing(t *testing.T) {
	c := newCollector(t)
	c.config.TLS = configoptional.Some(configtls.ServerConfig{Config: configtls.Config{CertFile: "absent.pem", KeyFile: "absent.pem"}})
	assert.ErrorContains(t, c.create().Start(t.Context(), c), "tls:")
	c.config.Auth = configoptional.Some(configauth.Config{AuthenticatorID: component.MustNewID("oidc")})
	assert.ErrorContains(t, c.create().Start(t.Context(), c), "auth:")
	c.config.Store = component.MustNewID("other")
	assert.ErrorContains(t, c.create().Start(t.Context(), c), "store:")
}

func TestStatus(t *testing.T) {
	c := newCollector(t)
	c.start()
	status := c.get("", "/api/v1/status")
	assert.Regexp(t, `^200 {"version":"1.2.3","started":"2026-12-01T12:00:00Z","healthy":true,"problem":null,`, status)
	assert.Regexp(t, `"total_bytes":[1-9]`, status)
	assert.Contains(t, status, `"spans_seconds":604800`)
	assert.Contains(t, status, `"auth":{"required":false}`)
}

func TestAnOutageIsToldAsOne(t *testing.T) {
	c := newCollector(t)
	c.start()
	require.Regexp(t, "^200", c.get("", "/healthz"))
	address, err := url.Parse(c.databaseURL)
	require.NoError(t, err)
	name := strings.TrimPrefix(address.Path, "/")
	pgtest.Exec(t, pgtest.AdminURL(t, ""), "ALTER DATABASE "+name+" ALLOW_CONNECTIONS false",
		"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '"+name+"'")
	assert.Regexp(t, "^200", c.get("", "/healthz"), "an answer is kept for a second")

	c.clock.Advance(time.Second)
	assert.Equal(t, `503 {"error":{"code":"store_unavailable","message":"spans cannot be written to the database"}}`, c.get("", "/healthz"))
	assert.Equal(t, componentstatus.StatusRecoverableError, c.Status())
	assert.Regexp(t, `^200 .*"healthy":false,"problem":"[^"]`, c.get("", "/api/v1/status"))
	assert.Regexp(t, `^503 .*"store_unavailable"`, c.get("", "/api/v1/services"))
	assert.Regexp(t, `^503 .*"store_unavailable"`, c.get(":spoor_api_"+strings.Repeat("A", 26), "/api/v1/me"), "a token is neither trusted nor called wrong")
	assert.Regexp(t, `^503 .*"errors":\[{"code":503`, c.get("", "/jaeger/api/services"))

	pgtest.Exec(t, pgtest.AdminURL(t, ""), "ALTER DATABASE "+name+" ALLOW_CONNECTIONS true")
	require.Eventually(t, func() bool {
		c.clock.Advance(time.Second)
		return c.Status() == componentstatus.StatusOK
	}, time.Minute, 10*time.Millisecond, "the end of an outage is noticed with nobody asking")
	assert.Regexp(t, "^200", c.get("", "/healthz"))
}

func TestTLSAndAnAuthExtension(t *testing.T) {
	c := newCollector(t)
	factory := basicauthextension.NewFactory()
	users, err := factory.Create(t.Context(), extensiontest.NewNopSettings(factory.Type()),
		&basicauthextension.Config{Htpasswd: &basicauthextension.HtpasswdSettings{Inline: "grafana:dashboards"}})
	require.NoError(t, err)
	require.NoError(t, users.Start(t.Context(), c))
	defer func() { assert.NoError(t, users.Shutdown(t.Context())) }()
	c.Extensions[component.NewID(factory.Type())] = users
	c.config.Auth = configoptional.Some(configauth.Config{AuthenticatorID: component.NewID(factory.Type())})

	// The standard library's test server has a certificate for 127.0.0.1, and a client that trusts it.
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	c.client = lender.Client()
	c.config.TLS = configoptional.Some(configtls.ServerConfig{Config: configtls.Config{
		CertPem: configopaque.String(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})),
		KeyPem:  configopaque.String(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	}})

	c.start()
	assert.Regexp(t, "^200", c.get("", "/healthz"))
	assert.Regexp(t, "^401", c.get("", "/api/v1/status"))
	assert.Regexp(t, "^401", c.get("grafana:wrong", "/"))
	assert.Regexp(t, `^200 .*"auth":{"required":true}`, c.get("grafana:dashboards", "/api/v1/status"))
	assert.Equal(t, `200 {"name":"grafana","via":"authenticator","role":"admin"}`, c.get("grafana:dashboards", "/api/v1/me"))
}
