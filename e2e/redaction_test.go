package e2e

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// A planted secret is one word that names its place, so that no template or index can take it apart.
var plantedSecret = regexp.MustCompile(`qzx[a-z]+qzx|4111111111111111`)

const plantedTrace = "0af7651916cd43dd8448eb211c80319c"

func secretsIn(text string) []string {
	return slices.Compact(slices.Sorted(slices.Values(plantedSecret.FindAllString(text, -1))))
}

// planter sends data to one Spoor, and remembers it.
type planter struct {
	t     *testing.T
	spoor *harness.Spoor
	now   time.Time
	sent  string
}

func (p *planter) post(port int, path, format string, values ...any) {
	p.sent += fmt.Sprintf(format, values...)
	requirePosted(p.t, p.spoor, port, path, format, values...)
}

func textAttribute(key, value string) string {
	return fmt.Sprintf(`{"key": %q, "value": {"stringValue": %q}}`, key, value)
}

func (p *planter) plantOTLP() {
	resource := `"resource": {"attributes": [` + textAttribute("service.name", "shop") + "," + textAttribute("process.command_line", "shop --password qzxresourceqzx") + `]}`
	at := fmt.Sprintf(`"traceId": %q, "startTimeUnixNano": "%d", "endTimeUnixNano": "%d"`, plantedTrace, p.now.Add(-5*time.Second).UnixNano(), p.now.UnixNano())
	p.post(harness.OTLPHTTP, "/v1/traces", `{"resourceSpans": [{%s, "scopeSpans": [{"spans": [
		{%[2]s, "spanId": "0000000000000001", "kind": 2, "name": "login token=qzxnameqzx", "status": {"code": 2, "message": "secret: qzxstatusqzx"},
		 "attributes": [%[3]s, %[4]s], "events": [{"name": "exception", "attributes": [%[5]s]}],
		 "links": [{"traceId": "%[6]s", "spanId": "0000000000000003", "attributes": [%[7]s]}]},
		{%[2]s, "spanId": "0000000000000002", "parentSpanId": "0000000000000001", "kind": 3, "name": "UPDATE", "attributes": [%[8]s, %[9]s]}]}]}]}`,
		resource, at, textAttribute("http.request.header.cookie", "id=qzxcookieqzx"), textAttribute("user.email", "qzxownkeyqzx@example.com"),
		textAttribute("exception.message", "card 4111111111111111 declined"), plantedTrace, textAttribute("url.full", "https://ann:qzxlinkqzx@example.com"),
		textAttribute("db.system", "mysql"), textAttribute("db.statement", "UPDATE users SET password = 'qzxstatementqzx'"))
	p.post(harness.OTLPHTTP, "/v1/logs", `{"resourceLogs": [{%s, "scopeLogs": [{"logRecords": [
		{"traceId": %q, "body": {"stringValue": "login with pwd=qzxtextqzx failed"}}, {"body": {"stringValue": %q}}, {"body": {"kvlistValue": {"values": [%s]}}}]}]}]}`,
		resource, plantedTrace, `{"apiKey": "qzxjsonqzx"}`, textAttribute("password", "qzxstructuredqzx"))
	p.post(harness.OTLPHTTP, "/v1/metrics", `{"resourceMetrics": [{%s, "scopeMetrics": [{"metrics": [
		{"name": "logins", "gauge": {"dataPoints": [{"timeUnixNano": "%d", "asInt": "1", "attributes": [%s]}]}}]}]}]}`,
		resource, p.now.UnixNano(), textAttribute("url", "/?token=qzxlabelqzx"))
}

func (p *planter) plantSkyWalking() {
	p.post(harness.SkyWalkingHTTP, "/v3/segments", `[{"traceId": %q, "traceSegmentId": "a", "service": "till", "serviceInstance": "till-1", "spans": [
		{"spanId": 0, "parentSpanId": -1, "spanType": "Entry", "operationName": "/pay", "startTime": %[2]d, "endTime": %[2]d,
		 "tags": [{"key": "http.headers", "value": "authorization=[Basic qzxtagqzx]"}]}]}]`, plantedTrace, p.now.UnixMilli())
	p.post(harness.SkyWalkingHTTP, "/v3/logs", `[{"service": "till", "timestamp": %d, "body": {"text": {"text": "Password: qzxagentlogqzx"}}}]`, p.now.UnixMilli())
}

// plantUAV gives the id of its trace.
func (p *planter) plantUAV(folder string) string {
	light := strings.Replace(uavLine("bank", p.now), "http://a/b", "http://a/b?access_token=qzxlightqzx", 1)
	id, _, _ := strings.Cut(light, ";")
	heavy := id + ";1;http.service"
	for _, value := range []string{`{"x-api-key":"qzxheadqzx"}{}`, `user=ann&password=qzxrequestqzx`, `{}`, `{"token":"qzxresponseqzx"}`} {
		heavy += fmt.Sprintf(";%d;%s", len(url.QueryEscape(value)), url.QueryEscape(value))
	}
	for name, text := range map[string]string{
		"ivc/bank_8080_ivc.0.log":       light + id + ";1.1;1;C;qzxrefusedqzx;5;192.0.2.1:8080;bank;http.service;;;http://a/b;200\n",
		"ivcdat/bank_8080_ivcdat.0.log": heavy + "\n",
		"applog/bank/bank.log":          "INFO passwd=qzxapplogqzx\n",
	} {
		p.sent += text
		appendUAV(p.t, filepath.Join(folder, name), []byte(text))
	}
	return model.TraceID(id).String()
}

// secretsUnder searches the bytes of all files, PostgreSQL's write-ahead log among them.
func secretsUnder(t *testing.T, folder string, secrets []string) (found string) {
	require.NoError(t, filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(path)
		for _, secret := range secrets {
			if bytes.Contains(content, []byte(secret)) {
				found += " " + secret
			}
		}
		return err
	}))
	return found
}

// tablesOf gives every row of every table, as PostgreSQL reads it after decompressing.
func tablesOf(spoor *harness.Spoor) string {
	rows := spoor.Psql(spoor.Psql(`SELECT string_agg(format('SELECT t::text FROM %I.%I t', schemaname, tablename), ' UNION ALL ')
		FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')`))
	return regexp.MustCompile(`\\x[0-9a-f]+`).ReplaceAllStringFunc(rows, func(bytea string) string {
		decoded, _ := hex.DecodeString(bytea[2:])
		return string(decoded)
	})
}

// answersOf asks every route of the API that reads, with each of the names and ids that were sent.
func answersOf(t *testing.T, spoor *harness.Spoor, values ...string) string {
	var answers strings.Builder
	for path, item := range loadOpenAPI(t).Paths.Map() {
		for _, value := range values {
			if item.Get == nil {
				break
			}
			asked := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(path, value)
			_, body := spoor.Get(asked)
			if answers.Write(body); asked == path {
				break
			}
		}
	}
	return answers.String()
}

func TestPlantedSecretsAreNowhereOnceRedactionIsOn(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"off", "email"} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			spoor := harness.Start(t, withoutRace, harness.Env("SPOOR_REDACT="+setting, "SPOOR_UAV_DIR="+folder))
			p := &planter{t: t, spoor: spoor, now: time.Now()}
			p.plantOTLP()
			p.plantSkyWalking()
			for _, port := range []int{harness.OTLPHTTP, harness.SkyWalkingHTTP} {
				path, body := "/v1/traces", `{"resourceSpans": [{"scopeSpans": [{"spans": [{"name": qzxbrokenqzx}]}]}]}`
				if port == harness.SkyWalkingHTTP {
					path, body = "/v3/segments", `[{"spans": [{"startTime": "qzxmistypedqzx"}]}]`
				}
				status, _ := postJSON(spoor, port, path, "%s", body)
				require.Equal(t, http.StatusBadRequest, status)
				p.sent += body
			}
			uavTrace := p.plantUAV(folder)
			require.EventuallyWithT(t, func(c *assert.CollectT) {
				_, payload := spoor.Get("/api/v1/traces/" + uavTrace + "/otlp")
				assert.Contains(c, string(payload), "rpc_rsp_body")
				assert.Len(c, refusals(spoor), 3)
				assert.Equal(c, "4 5", spoor.Psql(`SELECT (SELECT count(*) FROM spoor.spans) || ' ' || (SELECT count(*) FROM spoor.logs)`))
			}, harness.Patience, 200*time.Millisecond)

			found := map[string]string{"the API": answersOf(t, spoor, plantedTrace, uavTrace, "shop", "till", "bank", "logins")}
			found["the tables"] = tablesOf(spoor)
			spoor.Stop()
			found["the data folder"], found["the log"] = secretsUnder(t, spoor.DataDir, secretsIn(p.sent)), spoor.Logs()

			for where, text := range found {
				switch secrets := secretsIn(text); {
				case setting != "off":
					assert.Empty(t, secrets, where)
				case where == "the API":
					assert.Equal(t, secretsIn(p.sent), secrets, where)
				case where == "the tables":
					// Refusals get there only when the status is next shared.
					assert.Subset(t, append(secrets, "qzxbrokenqzx", "qzxmistypedqzx", "qzxrefusedqzx"), secretsIn(p.sent), where)
				default:
					assert.NotEmpty(t, secrets, where)
				}
			}
			assert.Contains(t, found["the API"], "UPDATE users SET password = ")
		})
	}
}

func TestTheSpoolHoldsNoSecret(t *testing.T) {
	t.Parallel()
	for setting, want := range map[string][]string{"off": {"qzxagentlogqzx", "qzxtagqzx"}, "on": nil} {
		proxy := harness.NewProxy(t, pgtest.NewDatabase(t))
		spoor := harness.Start(t, withoutRace, harness.Database(proxy.URL), harness.Env("SPOOR_REDACT="+setting))
		proxy.Set(harness.Refusing)
		(&planter{t: t, spoor: spoor, now: time.Now()}).plantSkyWalking()
		var spooled []byte
		require.Eventually(t, func() bool {
			spooled = nil
			files, _ := filepath.Glob(filepath.Join(spoor.DataDir, "spool", "*"))
			for _, file := range files {
				content, _ := os.ReadFile(file)
				spooled = append(spooled, content...)
			}
			return bytes.Contains(spooled, []byte("authorization=")) && bytes.Contains(spooled, []byte("Password: "))
		}, harness.Patience, 100*time.Millisecond)
		spoor.Kill()
		assert.Equal(t, want, secretsIn(string(spooled)), setting)
	}
}

func TestEveryShippedPipelineBeginsWithRedaction(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(shippedConfig(t, "*.yaml"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		var layout struct {
			Extensions struct{ Query *struct{ Redact string } }
			Processors struct{ Redact struct{ Mask string } }
			Service    struct {
				Pipelines map[string]struct{ Processors []string }
			}
		}
		require.NoError(t, yaml.Unmarshal(text, &layout))
		const variable = "${env:SPOOR_REDACT:-}"
		for name, pipeline := range layout.Service.Pipelines {
			assert.Zero(t, slices.Index(slices.DeleteFunc(pipeline.Processors, func(id string) bool { return id == "memory_limiter" }), "redact"), "%s of %s", name, file)
			assert.Equal(t, variable, layout.Processors.Redact.Mask, file)
		}
		if query := layout.Extensions.Query; query != nil {
			assert.Equal(t, variable, query.Redact, file)
		}
	}

	output, code := harness.Run(t, []string{"SPOOR_REDACT=on"}, "validate", "--set", "processors.redact.mask=", "--set", "extensions.query.redact=")
	assert.Equal(t, 1, code)
	assert.Contains(t, output, "SPOOR_REDACT is set, and this configuration would mask nothing")
	output, code = harness.Run(t, []string{`SPOOR_REDACT="on"`}, "validate")
	assert.Equal(t, 1, code)
	assert.Contains(t, output, `SPOOR_REDACT: "\"on\"" is not a key`)
}

func TestTheManualsRecipeDropsHealthChecks(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(harness.Root(t), "docs", "redaction.md"))
	require.NoError(t, err)
	_, recipe, _ := strings.Cut(string(page), "```yaml\n")
	recipe, _, _ = strings.Cut(recipe, "```")
	path := filepath.Join(t.TempDir(), "health.yaml")
	require.NoError(t, os.WriteFile(path, []byte(recipe), 0o600))
	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Args("--config", "spoor:default", "--config", path))

	traces := oneSpan("shop")
	spans := traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans()
	spans.At(0).SetName("GET /health/records")
	for name, attributes := range map[string]map[string]any{
		"GET /healthz": nil, "grpc.health.v1.Health/Check": nil, "GET": {"url.path": "/actuator/health/liveness"}, "HTTP GET": {"http.target": "/readyz?verbose"},
	} {
		span := spans.AppendEmpty()
		spans.At(0).CopyTo(span)
		span.SetName(name)
		span.SetTraceID(randomTraceID())
		require.NoError(t, span.Attributes().FromRaw(attributes))
	}
	spoor.SendTraces(traces)
	postUAV(t, spoor, "/", []byte(strings.Replace(uavLine("bank", time.Now()), "http://a/b", "http://a/health", 1)))
	requirePosted(t, spoor, harness.SkyWalkingHTTP, "/v3/segments", `[{"traceId": "a", "traceSegmentId": "a", "service": "till", "spans": [
		{"spanId": 0, "parentSpanId": -1, "spanType": "Entry", "operationName": "GET:/health", "startTime": %[1]d, "endTime": %[1]d},
		{"spanId": 1, "parentSpanId": -1, "spanType": "Entry", "operationName": "GET:/pay", "startTime": %[1]d, "endTime": %[1]d}]}]`, time.Now().UnixMilli())
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.Equal(c, "GET /health/records\nGET:/pay", spoor.Psql(`SELECT name FROM spoor.spans ORDER BY service`))
	}, harness.Patience, 200*time.Millisecond)
}
