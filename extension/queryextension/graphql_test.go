package queryextension

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// askAgentPort posts a query as a skywalking receiver hands it on, with headers given as name, value, name, value.
func askAgentPort(t *testing.T, query *queryExtension, loopback bool, text string, headers ...string) string {
	body, err := json.Marshal(map[string]string{"query": text})
	require.NoError(t, err)
	request, answer := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/graphql", bytes.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = cmp.Or(request.Header.Get("Host"), "localhost:12800")
	query.ServeQuery(answer, request, loopback)
	return fmt.Sprintf("%d %s", answer.Code, answer.Body)
}

func TestWhoMayReadOnTheAgentsPort(t *testing.T) {
	const (
		read, write = "{ version }", `mutation { createPprofTask(pprofTaskCreationRequest: {serviceId: "YQ==.1", serviceInstanceIds: ["YQ==.1_Yg=="], events: HEAP}) { code } }`
		served      = `^200 {"data":{"version":"10.4.0-spoor-1.2.3"}}$`
		local, open = true, false
	)
	refused := func(status int, code string) string {
		return fmt.Sprintf(`^%d {"errors":\[{"message":.*"code":"%s"`, status, code)
	}
	c := newCollector(t)
	query := c.start()
	check := func(want string, loopback bool, text string, headers ...string) {
		t.Helper()
		assert.Regexp(t, want, askAgentPort(t, query, loopback, text, headers...))
	}
	restart := func(change func(*Config)) {
		require.NoError(t, query.Shutdown(t.Context()))
		change(c.config)
		query = c.start()
	}
	check(served, local, read)
	check(refused(403, "no_login"), open, read)
	check(refused(403, "no_login"), local, read, "X-Forwarded-For", "192.0.2.1")
	check(refused(403, "host_not_allowed"), local, read, "Host", "rebound.example")
	check(refused(403, "cross_site"), local, read, "Origin", "http://localhost:12800")
	check(refused(413, "too_large"), local, read+strings.Repeat(" ", c.config.MaxRequestBodySize))

	restart(func(config *Config) { config.GraphQL = GraphQLConfig{Open: true, Timezone: "+08:00"} })
	check(served, open, read, "Host", "oap:12800")
	check(`"\+0800"`, open, "{ getTimeInfo { timezone } }")
	check(refused(200, "read_only"), open, write)
	check(refused(403, "cross_site"), open, read, "Origin", "https://shop.example")

	restart(func(config *Config) { config.Password = "secret" })
	login := []string{"Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte("admin:secret"))}
	check(refused(401, "unauthorized"), local, read)
	check(refused(401, "unauthorized"), open, read)
	check(served, open, read, login...)
	check(`^200 {"data".*SUCCESS`, open, write, login...)

	c.config.GraphQL.Timezone = "Mars/Olympus"
	assert.ErrorContains(t, c.config.Validate(), "graphql::timezone")
}
