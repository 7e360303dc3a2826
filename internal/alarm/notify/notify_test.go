package notify

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	now    = time.UnixMilli(1700000000000)
	client = NewClient(clockwork.NewFakeClockAt(now))
)

func firing(service string) alarm.Notice {
	window := alarm.Window{Last: alarm.MinuteOf(now), Minutes: 1, Terms: []alarm.Term{{Text: "service_sla", Metric: "service_sla"}}}
	return alarm.Notice{Kind: alarm.Firing, FiringID: "f1", Hooks: []string{"webhook.default"}, Window: window, Alarm: alarm.Alarm{
		ID: "a1", Rule: "service_sla_rule", Entity: alarmtest.Service(service), Wording: "{name} is failing",
		Tags: []alarm.Tag{{Key: "level", Value: "CRITICAL"}}, Expression: "sum(service_sla < 8000) >= 1", Started: now, LastFired: now,
		Values:   []alarm.Series{{Metric: "service_sla", Points: []alarm.Point{{Time: now, Value: 5000}}}},
		Examples: []alarm.Example{{TraceID: "t1", SpanID: "s1", URL: "/pay", Duration: time.Second, Error: true}},
	}}
}

func recovery(service string) alarm.Notice {
	n := firing(service)
	n.Kind, n.Ended = alarm.Recovery, now.Add(time.Minute)
	return n
}

func linked(n alarm.Notice) alarm.Notice {
	n.PublicURL = "https://spoor.example.com"
	return n
}

// sent gives the one request that a target makes. Its URL is a path on a local server.
func sent(t *testing.T, target Target, notices ...alarm.Notice) alarmtest.Request {
	t.Helper()
	web := alarmtest.NewWeb(t)
	target.URL = web.URL + target.URL
	require.NoError(t, client.Send(t.Context(), target, notices))
	require.Len(t, web.Requests(), 1)
	return web.Requests()[0]
}

func failureOf(t *testing.T, target Target, n alarm.Notice) Failure {
	t.Helper()
	failure, ok := errors.AsType[*Failure](client.Send(t.Context(), target, []alarm.Notice{n}))
	require.True(t, ok, "the delivery should fail")
	return *failure
}

func TestWebhook(t *testing.T) {
	request := sent(t, Target{Type: Webhook, Headers: map[string]string{"Authorization": "Bearer x"}}, linked(firing("orders")))
	assert.Equal(t, "Bearer x", request.Header.Get("Authorization"))
	assert.Equal(t, "application/json", request.Header.Get("Content-Type"))
	assert.JSONEq(t, `[{"scopeId":1,"scope":"SERVICE","name":"orders","id0":"b3JkZXJz.1","id1":"","ruleName":"service_sla_rule",
		"alarmMessage":"orders is failing","tags":[{"key":"level","value":"CRITICAL"}],"startTime":1700000000000,
		"hooks":["webhook.default"],"expression":"sum(service_sla < 8000) >= 1","uuid":"f1",
		"mqeMetricsSnapshot":{"service_sla":"[{\"metric\":{\"labels\":[]},\"values\":[{\"id\":\"202311142213\",\"doubleValue\":5000,\"isEmptyValue\":false}]}]"},
		"alarmId":"a1","link":"https://spoor.example.com/alarms/a1",
		"examples":[{"traceId":"t1","url":"/pay","durationMs":1000,"error":true,"link":"https://spoor.example.com/traces/t1?span=s1"}]}]`, request.Body)

	relation := recovery("")
	relation.Tags, relation.Wording = nil, `a\nb`
	relation.Entity = metrics.Entity{
		Scope: metrics.ScopeEndpointRelation, Source: metrics.Side{Service: "User", Virtual: true, Member: "User"}, Dest: metrics.Side{Service: "orders", Member: "/pay"},
	}
	body := sent(t, Target{Type: Webhook}, relation).Body
	assert.Contains(t, body, `{"scopeId":6,"scope":"ENDPOINT_RELATION","name":"User in User to /pay in orders","id0":"VXNlcg==.0_VXNlcg==","id1":"b3JkZXJz.1_L3BheQ=="`)
	assert.Contains(t, body, `"alarmMessage":"a\\nb","tags":[],"startTime":1700000000000,"recoveryTime":1700000060000`)
}

func TestSnapshotKeepsToEachTermsRanks(t *testing.T) {
	rank := func(p string, value float64) alarm.Series {
		return alarm.Series{Metric: "m", Labels: map[string]string{"p": p}, Points: []alarm.Point{{Time: now, Value: value}}}
	}
	n := firing("orders")
	n.Values, n.Window.Terms = []alarm.Series{rank("50", 10), rank("99", 20), rank("99", 20)}, []alarm.Term{{Text: "m{p='99'}", Metric: "m", Ranks: []string{"99"}}}
	assert.Equal(t, map[string]string{
		"m{p='99'}": `[{"metric":{"labels":[{"key":"p","value":"99"}]},"values":[{"id":"202311142213","doubleValue":20,"isEmptyValue":false}]}]`,
	}, snapshot(n))

	n.Window.Minutes = 10080
	assert.Equal(t, snapshotMinutes, strings.Count(snapshot(n)["m{p='99'}"], `"id"`))
}

func TestWebhookWithIntegerIDs(t *testing.T) {
	var alarms []struct {
		ScopeID, ID0, ID1                   int32
		Scope, Name, RuleName, AlarmMessage string
		StartTime                           int64
	}
	strict := json.NewDecoder(strings.NewReader(sent(t, Target{Type: Webhook, IntegerIDs: true}, firing("orders"), firing("stock"), firing("orders")).Body))
	strict.DisallowUnknownFields()
	require.NoError(t, strict.Decode(&alarms))
	assert.Positive(t, alarms[0].ID0)
	assert.Zero(t, alarms[0].ID1)
	assert.NotEqual(t, alarms[0].ID0, alarms[1].ID0)
	assert.Equal(t, alarms[0], alarms[2])
}

func TestChatFormats(t *testing.T) {
	const template = `{ "msgtype": "text", "text": {"content": "100%% sure: \n %s."} }`
	const filled = `{ "msgtype": "text", "text": {"content": "100% sure: \n orders is failing."} }`
	assert.Equal(t, filled, sent(t, Target{Type: WeChat, Template: template}, firing("orders")).Body)

	request := sent(t, Target{Type: DingTalk, Template: template, URL: "/send?access_token=a", Secret: "test-secret"}, firing("orders"))
	assert.Equal(t, "/send?access_token=a&timestamp=1700000000000&sign=BYMqUCZnSqbfPf1GCfZftO7Rg2g6P%2BRp3%2F4%2BbLNtSGA%3D", request.URI)
	assert.JSONEq(t, filled, request.Body)

	assert.JSONEq(t, `{"msg_type":"text","content":{"text":"orders is failing<at user_id=\"u1\"></at><at user_id=\"u2\"></at>"},
		"timestamp":1700000000,"sign":"mbm4Y4oluIPQ00qlBIhX8vAZ0EKv3nw0LuTb91jPL84="}`,
		sent(t, Target{Type: Feishu, Secret: "test-secret", Template: `{"msg_type":"text","content":{"text":"%s"},"ats":"u1, u2","x":1}`}, firing("orders")).Body)
	assert.JSONEq(t, `{"msg_type":"interactive","card":{"a":"orders is failing"}}`,
		sent(t, Target{Type: Feishu, Template: `{"msg_type":"interactive","card":{"a":%s}}`}, firing("orders")).Body)

	assert.JSONEq(t, `{"text":"Recovered: a is failing (and 1 more)","blocks":[{"type":"section","text":{"type":"mrkdwn","text":"Recovered: a is failing"}},
		{"type":"section","text":{"type":"mrkdwn","text":"Recovered: &lt;!channel&gt; is failing\nhttps://spoor.example.com/alarms/a1 "}}]}`,
		sent(t, Target{Type: Slack}, recovery("a"), linked(recovery("<!channel>"))).Body)

	assert.Contains(t, sent(t, Target{Type: Slack}, firing("GET /a @channel")).Body, "@\u200bchannel", "Slack finds plain mentions too")

	request = sent(t, Target{Type: Discord, URL: "/hook", Sender: "robot", Template: "@here %s"}, firing("@everyone"))
	assert.Equal(t, "/hook?wait=true", request.URI)
	assert.JSONEq(t, `{"username":"robot","content":"@here @\u200beveryone is failing"}`, request.Body)
}

func TestPagerDuty(t *testing.T) {
	target := Target{Type: PagerDuty, Secret: "key"}
	assert.JSONEq(t, `{"routing_key":"key","dedup_key":"a1","event_action":"trigger",
		"payload":{"summary":"Alarm: orders is failing","severity":"critical","source":"orders","class":"service_sla_rule","timestamp":"2023-11-14T22:13:20Z",
			"custom_details":{"expression":"sum(service_sla < 8000) >= 1","values":["service_sla 22:13Z=5000"]}},
		"links":[{"href":"https://spoor.example.com/alarms/a1","text":"Alarm"},{"href":"https://spoor.example.com/traces/t1?span=s1","text":"/pay failed after 1000 ms"}]}`,
		sent(t, target, linked(firing("orders"))).Body)
	assert.JSONEq(t, `{"routing_key":"key","dedup_key":"a1","event_action":"resolve"}`, sent(t, target, recovery("orders")).Body)
}

func TestWeLink(t *testing.T) {
	tickets := alarmtest.NewWeb(t)
	tickets.Answer(http.StatusOK, `{"code":"0","access_token":"ticket-1"}`)
	target := Target{Type: WeLink, TokenURL: tickets.URL, Account: "id", Secret: "s3cret", Sender: "bell", Recipients: []string{"g1", "g2"}, Template: "%s"}
	request := sent(t, target, firing("]]>"))
	assert.JSONEq(t, `{"client_id":"id","client_secret":"s3cret"}`, tickets.Requests()[0].Body)
	assert.Equal(t, "ticket-1", request.Header.Get("x-wlk-Authorization"))
	assert.JSONEq(t, `{"app_service_info":{"app_service_id":"1","app_service_name":"bell"},"app_msg_id":"f1","group_id":["g1","g2"],"content_type":0,"client_app_id":"1",
		"content":"<r><n></n><g>0</g><c>&lt;imbody&gt;&lt;imagelist/&gt;&lt;html&gt;&lt;![CDATA[&lt;DIV&gt;]]&amp;gt; is failing&lt;/DIV&gt;]]&gt;&lt;/html&gt;`+
		`&lt;content&gt;&lt;![CDATA[]]&amp;gt; is failing]]&gt;&lt;/content&gt;&lt;/imbody&gt;</c></r>"}`, request.Body)

	chat := alarmtest.NewWeb(t)
	chat.Answer(http.StatusOK, `{"code":"1000","message":"ticket-1 has expired"}`)
	target.URL = chat.URL
	assert.Equal(t, "error 1000: *** has expired", failureOf(t, target, firing("a")).Message)
}

func TestReplies(t *testing.T) {
	web := alarmtest.NewWeb(t)
	check := func(hook Type, status int, reply string, want *Failure) {
		t.Helper()
		web.Answer(status, reply)
		target := Target{Type: hook, URL: web.URL + "/t0ken-1?key=t0ken%2F2", Secret: "s3", Headers: map[string]string{"A": "Bearer t0ken-3"}}
		if want == nil {
			assert.NoError(t, client.Send(t.Context(), target, []alarm.Notice{firing("a")}))
		} else {
			assert.Equal(t, *want, failureOf(t, target, firing("a")))
		}
	}
	check(Webhook, 299, `{"code":200}`, nil)
	check(WeChat, 200, `{"errcode":0,"errmsg":"ok"}`, nil)
	check(WeChat, 200, `fine`, nil)
	check(Feishu, 200, `{"StatusCode":0,"code":0,"data":{}}`, nil)
	check(WeChat, 200, `{"errcode":45009,"errmsg":"too often"}`, &Failure{Message: "error 45009: too often"})
	check(DingTalk, 200, `{"errcode":310000,"errmsg":"sign not match"}`, &Failure{Message: "error 310000: sign not match", Refused: true})
	check(Feishu, 200, `{"code":19021,"msg":"sign match fail"}`, &Failure{Message: "error 19021: sign match fail", Refused: true})
	check(WeChat, 200, `{"code":200,"msg":"relayed"}`, nil)
	check(DingTalk, 200, `{"errcode":660026,"errmsg":"too often"}`, &Failure{Message: "error 660026: too often"})
	check(Feishu, 400, `{"code":9499,"msg":"too many request","data":{}}`, &Failure{Message: "error 9499: too many request"})
	check(Feishu, 400, `{"code":9499,"msg":"Bad Request","data":{}}`, &Failure{Message: "error 9499: Bad Request", Refused: true})
	check(Feishu, 503, `{"code":1,"msg":"away"}`, &Failure{Message: "error 1: away"})
	check(Webhook, 400, strings.Repeat("x", 999), &Failure{Refused: true, Message: "HTTP 400 Bad Request " + strings.Repeat("x", 276) +
		`… (a receiver that declares id0 and id1 as integers needs "ids: int32" on its hook)`})
	check(Slack, 400, "no", &Failure{Message: "HTTP 400 Bad Request no", Refused: true})
	check(Webhook, 302, ``, &Failure{Message: "HTTP 302 Found", Refused: true})
	check(Slack, 500, "t0ken-1 t0ken/2\nt0ken%2F2 t0ken-3 s3", &Failure{Message: "HTTP 500 Internal Server Error *** *** *** *** ***"})

	web.Handle(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	assert.Equal(t, Failure{Message: "EOF"}, failureOf(t, Target{Type: Webhook, URL: web.URL + "/a?b=c"}, firing("a")))
	assert.True(t, failureOf(t, Target{Type: WeChat, URL: web.URL, Template: `{"%s"`}, firing("a")).Final)
}

func TestTypedEscapesWorkButNamesStayText(t *testing.T) {
	n := firing(`C:\new "x", "at": {`)
	n.Wording = `"{name}"\n\u5f02\u5e38 \d 50%s`
	assert.JSONEq(t, `{"a":"line\n\"C:\\new \"x\", \"at\": {\"\n异常 \\d 50%s"}`, sent(t, Target{Type: WeChat, Template: "{\"a\":\"line\n%s\"}"}, n).Body)

	n = linked(firing(strings.Repeat("长", 9000)))
	n.Wording = strings.Repeat("{name}", 9)
	var body struct{ Text struct{ Content string } }
	require.NoError(t, json.Unmarshal([]byte(sent(t, Target{Type: WeChat}, n).Body), &body))
	assert.LessOrEqual(t, len(body.Text.Content), 2048)
	assert.Contains(t, body.Text.Content, "长…\nhttps://spoor.example.com/alarms/a1")
}

func checkFill(t *testing.T, text string) {
	filled, err := fillJSON(`{"a\"":"<%s>","b":%s}`, text)
	require.NoError(t, err)
	var got map[string]string
	require.NoError(t, json.Unmarshal(filled, &got))
	text = string([]rune(text))
	require.Equal(t, map[string]string{`a"`: "<" + text + ">", "b": text}, got)
}

func TestAnyTextFillsATemplate(t *testing.T) {
	random, pieces := rand.New(rand.NewPCG(3, 4)), []string{`"`, `\`, "%s", "%", "\n", "\x00", "\xff", "}", "u", "\uFDD0", "长"}
	for range 1000 {
		var text string
		for range random.IntN(8) {
			text += pieces[random.IntN(len(pieces))]
		}
		checkFill(t, text)
	}
}

func FuzzFill(f *testing.F) {
	f.Add(`a"\n%s`)
	f.Fuzz(checkFill)
}

func TestNotificationsSayWhichNamesake(t *testing.T) {
	n := firing("orders")
	n.Entity.Source.Group, n.Entity.Source.Environment = "billing", "<!here>"
	assert.Contains(t, sent(t, Target{Type: Webhook}, n).Body, `"alarmMessage":"orders is failing"`)
	full := webhookAlarm(n, false).(fullAlarm)
	assert.Equal(t, []any{"billing", "<!here>", "b3JkZXJz.1"}, []any{full.Group, full.Environment, full.ID0})
	assert.Equal(t, "[billing, &lt;!here&gt;] orders is failing", message(n, escapeSlack))
	assert.Regexp(t, `Group: +billing\nEnv: +<!here>`, describe(n))
	assert.Contains(t, string(encodeAlarm(n, false)), string(wire{}.text(100, "billing").text(101, "<!here>")))
}

func TestAnIncidentsCauseStaysTextInChat(t *testing.T) {
	n := linked(firing("pay_*ments*"))
	n.Incident = &alarm.IncidentNews{Since: now, Services: []string{"<!here>", "b", "c", "d", "e"}, Alarms: 2, Causes: []explain.Cause{
		{Summary: "SELECT *\nFROM t WHERE a < 1 -- @everyone {name} is slower."},
	}}
	var message struct{ Content string }
	require.NoError(t, json.Unmarshal([]byte(sent(t, Target{Type: Discord}, n).Body), &message))
	assert.Equal(t, "Alarm: Incident in <\u200b!here>, b, c, d and 1 more since 22:13 UTC.\n"+
		"Likely cause: SELECT \\* FROM t WHERE a <\u200b 1 -- @\u200beveryone {name} is slower.\n"+
		"2 alarms, such as: pay\\_\\*ments\\* is failing\nhttps://spoor.example.com/incidents/a1 ", message.Content)
	assert.Contains(t, sent(t, Target{Type: PagerDuty}, n).Body, `"dedup_key":"a1"`)
}
