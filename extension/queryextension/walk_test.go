package queryextension

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/api/access"
)

// need is a heading of testdata/routes.txt, which says what each means.
type need string

const (
	open       need = "open"
	read       need = "read"
	change     need = "change"
	middleware need = "middleware"
)

const (
	hookSecret = "planted-secret"
	// No request names the hook, so it is never called.
	rulesWithSecret = `{rules: {}, hooks: {dingtalk: {ops: {webhooks: [{url: "http://127.0.0.1:1/?token=` + hookSecret + `", secret: ` + hookSecret + `}]}}}}`
)

func knownRoutes(t *testing.T) map[string]need {
	text, err := os.ReadFile("testdata/routes.txt")
	require.NoError(t, err)
	known, heading := map[string]need{}, need("")
	for line := range strings.Lines(string(text)) {
		switch line = strings.TrimSpace(line); {
		case strings.HasPrefix(line, "["):
			heading = need(strings.Trim(line, "[]"))
		case line != "" && line[0] != '#':
			known[line] = heading
		}
	}
	return known
}

func servedRoutes(app *fiber.App) []string {
	served := map[string]bool{}
	for _, route := range app.GetRoutes() {
		// A middleware is listed under every method. No route takes this one.
		if route.Method == http.MethodTrace {
			served["USE "+route.Path] = true
		}
	}
	for _, route := range app.GetRoutes(true) {
		if route.Method != http.MethodHead {
			served[route.Method+" "+route.Path] = true
		}
	}
	return slices.Collect(maps.Keys(served))
}

// walker sends requests to one port, as one of three callers.
type walker struct {
	*collector
	port func(*http.Request) *http.Response
	// credentials has the Authorization header of each caller.
	credentials map[string]string
}

func (w walker) send(who, method, path, body string) (status int, answer string) {
	request, err := http.NewRequestWithContext(w.t.Context(), method, "http://"+w.config.Endpoint+path, strings.NewReader(body))
	require.NoError(w.t, err)
	request.Header.Set("Authorization", w.credentials[who])
	request.Header.Set("Content-Type", "application/json")
	if path == "/login" || strings.HasPrefix(path, "/prometheus/") {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	request.Header.Set("Accept", "application/json, text/event-stream")
	response := w.port(request)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	require.NoError(w.t, err)
	return response.StatusCode, string(content)
}

// changesBegun also counts those that a route then refused, and that left the record again.
func (w walker) changesBegun() (count int) {
	require.NoError(w.t, w.db.Reads.QueryRow(w.t.Context(),
		`SELECT coalesce(pg_sequence_last_value(pg_get_serial_sequence('spoor_data.changes', 'id')), 0)`).Scan(&count))
	return count
}

// try holds one request to what it needs. GraphQL refuses with a 200, so a refusal is told by its words.
func (w walker) try(needs need, method, path, body string) {
	// The walk also removes the rules.
	require.NoError(w.t, w.db.Alarms.Save(w.t.Context(), new(rulesWithSecret)))
	for _, who := range []string{"nobody", "viewer", "admin"} {
		want := "let in"
		switch {
		case needs == open:
		case who == "nobody":
			want = "asked to log in"
		case who == "viewer" && needs != read:
			want = "refused"
		case needs == change:
			want = "let in and recorded"
		}

		before := w.changesBegun()
		status, answer := w.send(who, method, path, body)
		got := "let in"
		switch {
		case status == http.StatusUnauthorized:
			got = "asked to log in"
		case status == http.StatusForbidden || strings.Contains(answer, "this needs an admin"):
			got = "refused"
		case status >= http.StatusInternalServerError || strings.Contains(answer, "there is no route") || strings.Contains(answer, "does not take"):
			got = "not served"
		}
		if w.changesBegun() > before {
			got += " and recorded"
		}
		assert.Equal(w.t, want, got, "%s sent %s %s %s: %d %.200s", who, method, path, body, status, answer)
		assert.NotContains(w.t, answer, hookSecret, "%s %s", method, path)
	}
}

func TestEveryRouteAsNobodyAViewerAndAnAdmin(t *testing.T) {
	c := newCollector(t)
	c.config.Password = "pw"
	c.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	query := c.start()
	w := walker{collector: c, credentials: map[string]string{"admin": "Basic YWRtaW46cHc="}, port: func(request *http.Request) *http.Response {
		response, err := c.client.Do(request)
		require.NoError(t, err)
		return response
	}}
	var made struct{ Token string }
	_, answer := w.send("admin", http.MethodPost, "/api/v1/tokens", `{"name":"walker"}`)
	require.NoError(t, json.Unmarshal([]byte(answer), &made))
	w.credentials["viewer"] = "Bearer " + made.Token

	app, err := c.create().newApp(t.Context(), c.db, access.Settings{})
	require.NoError(t, err)
	known := knownRoutes(t)
	served := slices.Concat(servedRoutes(app),
		w.listed("MUTATION", "/graphql", `{"query":"{ __schema { mutationType { fields { name } } } }"}`),
		w.listed("TOOL", "/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`))
	for _, route := range served {
		assert.NotEmpty(t, known[route], "say in testdata/routes.txt who may use %s", route)
	}

	agentPort := w
	agentPort.port = func(request *http.Request) *http.Response {
		recorder := httptest.NewRecorder()
		query.ServeQuery(recorder, request, false)
		return recorder.Result()
	}
	parameter := regexp.MustCompile(`:\w+|[+*]`)
	for _, route := range slices.Sorted(maps.Keys(known)) {
		needs := known[route]
		assert.True(t, slices.Contains(served, route), "%s is no longer served", route)
		switch method, path, _ := strings.Cut(route, " "); {
		case needs == middleware:
		case method == "MUTATION":
			for _, port := range []walker{w, agentPort} {
				port.try(needs, http.MethodPost, "/graphql", `{"query":"mutation { `+mutationCalls[path]+` }"}`)
			}
		case route == "POST /graphql":
			for _, port := range []walker{w, agentPort} {
				port.try(needs, method, path, `{"query":"{ version }"}`)
			}
		case method == "TOOL":
			w.try(needs, http.MethodPost, "/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"`+path+`","arguments":{}}}`)
		case route == "POST /login":
			w.try(needs, method, path, "username=admin&password=pw")
		default:
			w.try(needs, method, parameter.ReplaceAllString(path, "ff"), "{}")
		}
	}
	for _, page := range []string{"/", "/access", "/favicon.svg"} {
		w.try(read, http.MethodGet, page, "")
	}
	_, answer = w.send("viewer", http.MethodGet, "/api/v1/alarm-rules", "")
	assert.Contains(t, answer, "dingtalk.ops", "the secret was there to be found")
}

// mutationCalls are whole enough to get past GraphQL's own checks.
var mutationCalls = map[string]string{
	"version":                 `version`,
	"createProfileTask":       `createProfileTask(creationRequest: {serviceId: \"YQ==.1\", endpointName: \"/\", duration: 1, minDurationThreshold: 0, dumpPeriod: 10, maxSamplingCount: 1}) { id }`,
	"createPprofTask":         `createPprofTask(pprofTaskCreationRequest: {serviceId: \"YQ==.1\", serviceInstanceIds: [], events: HEAP}) { id }`,
	"createAsyncProfilerTask": `createAsyncProfilerTask(asyncProfilerTaskCreationRequest: {serviceId: \"YQ==.1\", serviceInstanceIds: [], events: [CPU], duration: 1}) { id }`,
}

// listed asks a route that has many operations for their names.
func (w walker) listed(kind, path, question string) (names []string) {
	_, answer := w.send("admin", http.MethodPost, path, question)
	for _, field := range regexp.MustCompile(`"name":"(\w+)"`).FindAllStringSubmatch(answer, -1) {
		names = append(names, kind+" "+field[1])
	}
	return names
}
