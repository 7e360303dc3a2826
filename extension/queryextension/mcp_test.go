package queryextension

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// post gives the status and the body. Headers are name, value, name, value.
func (c *collector) post(path, body string, headers ...string) (int, string) {
	request, err := http.NewRequestWithContext(c.t.Context(), http.MethodPost, "http://"+c.config.Endpoint+path, strings.NewReader(body))
	require.NoError(c.t, err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"}}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := c.client.Do(request)
	require.NoError(c.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(c.t, err)
	return response.StatusCode, string(answer)
}

func toolCall(name, arguments string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":%q,"arguments":%s}}`, name, arguments)
}

// useTool has no session behind it, as when another process answered the call before.
func (c *collector) useTool(name, arguments string) string {
	status, body := c.post("/mcp", toolCall(name, arguments))
	require.Equal(c.t, http.StatusOK, status, body)
	var answer struct {
		Result struct{ Content []struct{ Text string } }
	}
	require.NoError(c.t, json.Unmarshal([]byte(body), &answer))
	require.Len(c.t, answer.Result.Content, 1, body)
	return answer.Result.Content[0].Text
}

func TestMCPObeysTheLoginAndTheHostCheck(t *testing.T) {
	c := newCollector(t)
	c.config.Password, c.config.AllowedHosts, c.config.MaxRequestBodySize = "pw", []string{"apm.example.com"}, 1000
	c.start()
	_, made := c.post("/api/v1/tokens", `{"name":"assistant","role":"viewer"}`, "Authorization", "Basic YWRtaW46cHc=")
	var viewer struct{ Token string }
	require.NoError(t, json.Unmarshal([]byte(made), &viewer))
	call := toolCall("incidents", "{}")
	check := func(status int, words, body string, headers ...string) {
		t.Helper()
		got, answer := c.post("/mcp", body, append([]string{"Authorization", "Bearer " + viewer.Token}, headers...)...)
		assert.Equal(t, status, got)
		assert.Contains(t, answer, words)
	}
	check(http.StatusOK, "http://apm.example.com/alarms", call, "Host", "apm.example.com")
	check(http.StatusUnauthorized, "unauthorized", call, "Authorization", "")
	check(http.StatusForbidden, "host_not_allowed", call, "Host", "other.example.com")
	check(http.StatusForbidden, "cross_site", call, "Origin", "https://other.example.com")
	check(http.StatusRequestEntityTooLarge, "too_large", call+strings.Repeat(" ", 1000))
	check(http.StatusBadRequest, "batches are not taken", " ["+call+"]")
	assert.Regexp(t, "^405 .*takes only POST", c.get("admin:pw", "/mcp"))
	assert.NotContains(t, c.get("admin:pw", "/api/v1/changes"), "/mcp")
}

func TestMCPObeysTheTimeLimit(t *testing.T) {
	c := newCollector(t)
	c.config.Timeout = time.Nanosecond
	c.start()
	// With no time to queue, a free place and a refusal are a toss-up.
	var answer string
	require.Eventually(t, func() bool {
		status, body := c.post("/mcp", toolCall("search", "{}"))
		answer = body
		return status != http.StatusTooManyRequests
	}, time.Minute, time.Millisecond)
	assert.Contains(t, answer, `the query ran out of time\nNarrow the time range`)
}

func TestMCPAnswersStayShortAndKeepWhatMatters(t *testing.T) {
	c := newCollector(t)
	c.config.OIDC.PublicURL = "https://example.com/apm/"
	c.start()
	const count = 2000
	traces, id, start := ptrace.NewTraces(), pcommon.TraceID{15: 1}, c.clock.Now().Add(-time.Minute)
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	for i := 1; i <= count; i++ {
		span := spans.AppendEmpty()
		span.SetTraceID(id)
		span.SetSpanID(pcommon.SpanID{6: byte(i >> 8), 7: byte(i)})
		span.SetKind(ptrace.SpanKindServer)
		span.SetName(fmt.Sprintf("span %d \"\n%s", i, strings.Repeat("长", 500)))
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
		span.SetEndTimestamp(pcommon.NewTimestampFromTime(start.Add(time.Duration(i) * time.Millisecond)))
	}
	failed := spans.At(0)
	failed.Status().SetCode(ptrace.StatusCodeError)
	for i := range 100 {
		failed.Attributes().PutStr(fmt.Sprint("key", i), strings.Repeat("a", 5000))
		failed.Events().AppendEmpty().SetName(strings.Repeat("b", 200))
	}
	exception := failed.Events().AppendEmpty()
	exception.SetName("exception")
	exception.Attributes().PutStr("exception.message", strings.Repeat("c", 5000))
	exception.Attributes().PutStr("exception.stacktrace", strings.Repeat("\tat Cart.add\n", 500))
	require.NoError(t, c.db.Spans.Write(t.Context(), traces))

	check := func(tool, arguments string, wanted ...string) {
		t.Helper()
		text := c.useTool(tool, arguments)
		assert.Less(t, len(text), 17_000, tool)
		assert.True(t, json.Valid([]byte(text)), text)
		for _, words := range wanted {
			assert.Contains(t, text, words, tool)
		}
	}
	check("trace", fmt.Sprintf(`{"trace_id":"%s"}`, id), `"link":"https://example.com/apm/traces/`+id.String(), `"span_count":2000`, `"span 1 \"\n长`, `"span 2000 `, "the deepest that failed")
	check("trace", fmt.Sprintf(`{"trace_id":"%s","span_id":"0000000000000001"}`, id), "at Cart.add", `"key0":"aaa`, " more")
	check("search", `{"limit":500,"sort":"slowest","from":"now-5m"}`, `"total":2000`, `"duration_ms":2000`, "further rows did not fit")
}
