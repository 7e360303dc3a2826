package e2e

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

type intakeStatus struct {
	Problem  string
	Refused  []intake.Count
	Warnings []intake.Warning
}

func statusOf(spoor *harness.Spoor) (status intakeStatus) {
	spoor.GetJSON("/api/v1/status", &status)
	return status
}

// refusals gives the status page's counts by "protocol cause".
func refusals(spoor *harness.Spoor) map[string]int64 {
	counts := map[string]int64{}
	for _, row := range statusOf(spoor).Refused {
		counts[row.Protocol+" "+row.Cause] += row.Count
	}
	return counts
}

func postJSON(spoor *harness.Spoor, port int, path, format string, values ...any) (status int, answer string) {
	status, body := harness.Do(http.MethodPost, spoor.URL(port, path), fmt.Appendf(nil, format, values...), "Content-Type", "application/json")
	return status, string(body)
}

func requirePosted(t *testing.T, spoor *harness.Spoor, port int, path, format string, values ...any) {
	t.Helper()
	status, answer := postJSON(spoor, port, path, format, values...)
	require.Equal(t, http.StatusOK, status, answer)
}

func resourceOf(service string) string {
	return fmt.Sprintf(`"resource": {"attributes": [{"key": "service.name", "value": {"stringValue": %q}}]}`, service)
}

func oneSpan(service string) ptrace.Traces {
	traces := ptrace.NewTraces()
	appendSpan(serviceSpans(traces, service), randomTraceID(), 1, 0, ptrace.SpanKindServer)
	return traces
}

func uavLine(service string, at time.Time) string {
	return fmt.Sprintf("192.0.2.1_8080_%[2]d_1_1;1;N;E;%[2]d;5;192.0.2.1:8080;%[1]s;http.service;;;http://a/b;200\n", service, at.UnixMilli())
}

func TestBrowsersMayReportOverOTLP(t *testing.T) {
	t.Parallel()
	const site = "https://books.example"
	_, kafka := startKafka(t, "spoor-spans")
	for _, layout := range []string{"default.yaml", "ingest-only.yaml", "tail-sampling.yaml", "kafka-gateway.yaml"} {
		spoor := harness.Start(t, role(t, layout), kafka, harness.Database(pgtest.NewDatabase(t)),
			harness.Env("SPOOR_BROWSER_ORIGINS=https://a.example,"+site, "SPOOR_TOKEN=secret"))
		send := func(method string, header http.Header) http.Response {
			request, err := http.NewRequest(method, spoor.URL(harness.OTLPHTTP, "/v1/traces"), bytes.NewReader(encodeTraces(oneSpan("page"))))
			require.NoError(t, err)
			request.Header = header
			response, err := http.DefaultClient.Do(request)
			require.NoError(t, err)
			require.NoError(t, response.Body.Close())
			return *response
		}
		const headers = "authorization,content-encoding,content-type"
		preflight := func(origin string) http.Response {
			return send(http.MethodOptions, http.Header{"Origin": {origin}, "Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {headers}})
		}
		allowed := preflight(site)
		require.Equal(t, http.StatusNoContent, allowed.StatusCode, layout)
		require.Equal(t, site, allowed.Header.Get("Access-Control-Allow-Origin"), layout)
		require.Equal(t, headers, allowed.Header.Get("Access-Control-Allow-Headers"), layout)
		require.Empty(t, preflight("https://elsewhere.example").Header.Get("Access-Control-Allow-Origin"), layout)
		for token, status := range map[string]int{"secret": http.StatusOK, "wrong": http.StatusUnauthorized} {
			report := send(http.MethodPost, http.Header{"Origin": {site}, "Content-Type": {"application/x-protobuf"}, "Authorization": {"Bearer " + token}})
			require.Equal(t, status, report.StatusCode, layout)
			require.Equal(t, site, report.Header.Get("Access-Control-Allow-Origin"), layout)
		}
		spoor.Stop()
	}
}

func TestJSONOfOldAndHandMadeSenders(t *testing.T) {
	t.Parallel()
	spoor, now := harness.Start(t, harness.Database(pgtest.NewDatabase(t))), time.Now()
	sendShape(t, spoor, "testdata/json/old-field.json", now)
	sendShape(t, spoor, "testdata/json/null-parent.json", now)
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs",
		`{"resourceLogs": [{"instrumentationLibraryLogs": [{"instrumentationLibrary": {"name": "old"}, "logs": [{"spanId": null, "body": {"stringValue": "line"}}]}]}]}`)
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/metrics",
		`{"resourceMetrics": [{%s, "instrumentationLibraryMetrics": [{"metrics": [{"name": "carts", "gauge": {"dataPoints": [{"timeUnixNano": null, "asInt": 3}]}}]}]}]}`, resourceOf("old-js"))
	require.Equal(t, "handmade\nold-js", spoor.Psql("SELECT service FROM spoor.spans ORDER BY 1"))
	require.Equal(t, "old|line", spoor.Psql("SELECT scope, body FROM spoor.logs"))
	_, meters := spoor.Get("/api/v1/meters?service=old-js")
	require.Contains(t, string(meters), `"carts"`)
	require.NotContains(t, spoor.Logs(), "CORS")
}

func TestEveryRefusalShowsWithItsCause(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	conn, wanted := dialEagerly(t, spoor.Address(harness.OTLPGRPC)), map[string]int64{}
	expect := func(row, detail string) {
		t.Helper()
		wanted[row]++
		require.EventuallyWithT(t, func(t *assert.CollectT) { require.Equal(t, wanted, refusals(spoor)) }, harness.Patience, auditInterval)
		for _, listed := range statusOf(spoor).Refused {
			if listed.Protocol+" "+listed.Cause == row {
				require.Contains(t, listed.Detail, detail)
			}
		}
	}
	harness.Do(http.MethodGet, spoor.URL(harness.OTLPHTTP, "/"), nil) // a probe is no data

	spoor.PostOTLP("/v1/traces", []byte("not protobuf"))
	expect("otlp malformed", "POST /v1/traces from 127.")
	postJSON(spoor, harness.OTLPHTTP, "/v1/logs", `{"resourceLogs": [{"scopeLogs": [{"logRecords": [{"traceId": "xyz"}]}]}]}`)
	expect("otlp malformed", "xyz")
	postJSON(spoor, harness.OTLPHTTP, "/v1/traces", `{"resourceLogs": [{}]}`)
	expect("otlp malformed", "resourceLogs")
	_, _ = postGRPC(t.Context(), conn, []byte("not protobuf"))
	expect("otlp malformed", "TraceService/Export from 127.")
	spoor.PostOTLP("/v1/metrics", make([]byte, 17<<20))
	expect("otlp too_large", "too large")
	_, _ = postGRPC(t.Context(), conn, make([]byte, 17<<20))
	expect("otlp too_large", "larger than max")
	harness.Do(http.MethodPost, spoor.URL(harness.OTLPHTTP, "/v1/traces"), []byte("{}"), "Content-Type", "text/plain")
	expect("otlp content_type", "text/plain")
	spoor.PostOTLP("/v1/traces/v1/traces", nil)
	expect("otlp unknown_path", "/v1/traces/v1/traces")
	_, _ = swagent.NewTraceSegmentReportServiceClient(conn).CollectInSync(t.Context(), &swagent.SegmentCollection{})
	expect("otlp unknown_path", "TraceSegmentReportService")
	harness.Do(http.MethodOptions, spoor.URL(harness.OTLPHTTP, "/v1/traces"), nil, "Origin", "https://books.example")
	expect("otlp cross_site", "SPOOR_BROWSER_ORIGINS")

	for _, encoding := range []string{"br", "gzip"} {
		harness.Do(http.MethodPost, spoor.URL(harness.OTLPHTTP, "/v1/traces"), []byte("not compressed"), "Content-Encoding", encoding)
		expect("otlp malformed", "POST /v1/traces from 127.")
		require.Contains(t, fmt.Sprint(statusOf(spoor).Refused), "Content-Encoding")
	}
	harness.Do(http.MethodPost, spoor.URL(harness.OTLPGRPC, "/v1/traces"), nil)
	expect("any handshake", "POST /v1/traces")
	harness.Do(http.MethodPost, spoor.URL(harness.SkyWalkingGRPC, "/token/secret/v3/segment"), nil)
	expect("any handshake", "got no gRPC")

	old := oneSpan("old")
	span := old.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0)
	span.SetStartTimestamp(1)
	span.SetEndTimestamp(2)
	spoor.PostOTLP("/v1/traces", encodeTraces(old))
	expect("otlp past_retention", "past retention")
	_, _ = postGRPC(t.Context(), conn, encodeTraces(old))
	expect("otlp past_retention", "past retention")

	harness.Do(http.MethodPost, spoor.URL(harness.SkyWalkingHTTP, "/v3/segments"), []byte("[]"), "Content-Encoding", "br")
	expect("skywalking malformed", "Content-Encoding")
	postJSON(spoor, harness.SkyWalkingHTTP, "/token/secret/v1/traces", "{}")
	expect("skywalking unknown_path", "v1/traces")
	require.NotContains(t, fmt.Sprint(statusOf(spoor)), "secret")
}

func TestMemoryLimitShowsAndFailsTheHealthCheck(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("GOMEMLIMIT=1GiB"), harness.Args(
		"--set", "processors.memory_limiter.limit_mib=2", "--set", "processors.memory_limiter.spike_limit_mib=1",
		"--set", "processors.memory_limiter.check_interval=1s"))
	require.Eventually(t, func() bool {
		retryable, _ := postHTTP(spoor, encodeTraces(oneSpan("shop")))
		return retryable
	}, harness.Patience, auditInterval)
	_, err := postGRPC(t.Context(), dialEagerly(t, spoor.Address(harness.OTLPGRPC)), encodeTraces(oneSpan("shop")))
	require.Error(t, err)
	postJSON(spoor, harness.UAV, "/", "%s", uavLine("shop", time.Now()))
	segment, _ := newTraffic(t, "shop").newSegment()
	stream, err := swagent.NewTraceSegmentReportServiceClient(dialEagerly(t, spoor.Address(harness.SkyWalkingGRPC))).Collect(t.Context())
	require.NoError(t, err)
	require.NoError(t, stream.Send(segment))

	awaitHealth(t, spoor, false)
	_, health := spoor.Get("/healthz")
	require.Contains(t, string(health), "ingest_stopped")
	require.Contains(t, statusOf(spoor).Problem, "high memory usage")
	counts := refusals(spoor)
	require.EqualValues(t, 2, counts["otlp memory_limit"])
	require.EqualValues(t, 1, counts["uav memory_limit"])
	require.NotZero(t, counts["skywalking memory_limit"])
}

func TestAFastClockIsNamed(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)))
	spoor.SendTraces(oneSpan("punctual"))
	ahead := time.Now().Add(8 * time.Hour)
	const spans = `{"resourceSpans": [{%s, "scopeSpans": [{"spans": [{"startTimeUnixNano": "%d"}]}]}]}`
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/traces", spans, resourceOf("a"), ahead.UnixNano())
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/logs", `{"resourceLogs": [{%s, "scopeLogs": [{"logRecords": [{"timeUnixNano": "%d"}]}]}]}`, resourceOf("b"), ahead.UnixNano())
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/metrics",
		`{"resourceMetrics": [{%s, "scopeMetrics": [{"metrics": [{"sum": {"dataPoints": [{"timeUnixNano": "%d"}]}}]}]}]}`, resourceOf("c"), ahead.UnixNano())
	requirePosted(t, spoor, harness.SkyWalkingHTTP, "/v3/segment",
		`{"traceId": "t", "traceSegmentId": "s", "service": "d", "serviceInstance": "i", "spans": [{"parentSpanId": -1, "startTime": %d, "endTime": %[1]d}]}`, ahead.UnixMilli())
	requirePosted(t, spoor, harness.UAV, "/", "%s", uavLine("e", ahead))
	requirePosted(t, spoor, harness.OTLPHTTP, "/v1/traces", spans, resourceOf("f"), ahead.Add(40*time.Hour).UnixNano())

	var named []string
	for _, warning := range statusOf(spoor).Warnings {
		named = append(named, regexp.MustCompile(` \(.*\)|, last at.*`).ReplaceAllString(warning.Message, ""))
	}
	require.Equal(t, []string{
		"a sent spans dated 8h0m ahead, by otlp", "b sent logs dated 8h0m ahead, by otlp", "c sent metrics dated 8h0m ahead, by otlp",
		"d sent spans dated 8h0m ahead, by skywalking", "e sent spans dated 8h0m ahead, by uav", "f sent spans dated 48h0m ahead, by otlp",
	}, named)
}

func TestRefusalsAndFastClocksOfOtherCollectorsShow(t *testing.T) {
	t.Parallel()
	database := harness.Database(pgtest.NewDatabase(t))
	brokers, kafka := startKafka(t, "spoor-spans", "spoor-logs", "spoor-metrics")
	secure := httptest.NewTLSServer(nil) // for its certificate
	secure.Close()
	key, err := x509.MarshalPKCS8PrivateKey(secure.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "server.pem")
	require.NoError(t, os.WriteFile(file, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))
	var withTLS []string
	for _, port := range []string{"otlp.protocols.grpc", "otlp.protocols.http", "skywalking.protocols.http"} {
		withTLS = append(withTLS, "--set", "receivers."+port+".tls.cert_file="+file, "--set", "receivers."+port+".tls.key_file="+file)
	}
	shown := harness.Start(t, database, harness.Args(withTLS...))
	writer := harness.Start(t, role(t, "kafka-writer.yaml"), kafka, database)

	for _, port := range []int{harness.OTLPGRPC, harness.OTLPHTTP, harness.SkyWalkingHTTP} {
		probe, err := new(net.Dialer).DialContext(t.Context(), "tcp", shown.Address(port))
		require.NoError(t, err)
		require.NoError(t, probe.Close())
		harness.Do(http.MethodPost, shown.URL(port, "/"), nil)
	}
	early := oneSpan("early")
	span := early.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(time.Now().Add(8 * time.Hour)))
	span.SetEndTimestamp(span.StartTimestamp())
	producer, err := kgo.NewClient(kgo.SeedBrokers(brokers...), kgo.DefaultProduceTopic("spoor-spans"))
	require.NoError(t, err)
	defer producer.Close()
	require.NoError(t, producer.ProduceSync(t.Context(), kgo.StringRecord("not protobuf"), kgo.SliceRecord(encodeTraces(early))).FirstErr())

	require.EventuallyWithT(t, func(t *assert.CollectT) {
		require.Equal(t, map[string]int64{"any handshake": 1, "otlp handshake": 1, "skywalking handshake": 1, "otlp malformed": 1}, refusals(shown))
		status := statusOf(shown)
		require.Regexp(t, fmt.Sprintf(`Kafka record of traces: .*\(pid %d\)`, writer.PID()), fmt.Sprint(status.Refused[3]))
		require.Regexp(t, fmt.Sprintf(`\(pid %d\): early.* sent spans dated 8h0m ahead`, writer.PID()), fmt.Sprint(status.Warnings))
	}, harness.Patience, auditInterval)
	require.Regexp(t, `(?m)^otelcol_transport_refused\{cause="malformed",.*\} 1$`, ownMetrics(writer))
	writer.Stop()
	require.NotContains(t, refusals(shown), "otlp malformed")
}
