package requestapi

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

const client = ptrace.SpanKindClient

func thrown(kind, message, frame string) map[string]any {
	stack := kind + ": " + message + "\n\tat " + frame + "(Source.java:" + fmt.Sprint(len(message)) + ")"
	return map[string]any{model.AttrExceptionType: kind, model.AttrExceptionMessage: message, model.AttrExceptionStacktrace: stack}
}

// failedCheckout is a failure in payments that passes through web, whose call to it is not marked.
func failedCheckout(trace string, ago time.Duration, version string, event map[string]any) []call {
	return []call{
		{trace: trace, name: "POST /checkout", ago: ago, failed: true, event: thrown("web.UpstreamException", "payments said no", "web.Checkout.pay")},
		{trace: trace, name: "call", parent: "POST /checkout", ago: ago, kind: client},
		{trace: trace, name: "POST /charge", parent: "call", ago: ago, service: "payments", version: version, failed: true, event: event},
	}
}

func (f fixture) log(t *testing.T, service, trace, span, body string, attributes map[string]any) {
	logs := plog.NewLogs()
	resource := logs.ResourceLogs().AppendEmpty()
	resource.Resource().Attributes().PutStr(model.AttrService, service)
	record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTimestamp(pcommon.NewTimestampFromTime(storetest.Now.Add(-time.Minute)))
	require.NoError(t, record.Attributes().FromRaw(attributes))
	if record.Body().SetStr(body); body != "" {
		record.SetSeverityNumber(plog.SeverityNumberError)
	}
	if trace != "" {
		record.SetTraceID(model.TraceID(trace))
	}
	if span != "" {
		record.SetSpanID(model.SpanID(span, 0))
	}
	_, err := f.db.Logs.WriteLogs(t.Context(), logs)
	require.NoError(t, err)
}

func TestErrorsCountWhereTheyBegan(t *testing.T) {
	declined := func(order string) map[string]any {
		return thrown("pay.Declined", "order "+order+" was declined", "pay.Card.charge")
	}
	f := newFixture(t, slices.Concat(
		failedCheckout("yesterday", 20*time.Hour, "1.0", declined("1")),
		failedCheckout("a", 50*time.Minute, "1.0", declined("22")), failedCheckout("b", 20*time.Minute, "1.1", declined("333")),
		failedCheckout("both ways", 10*time.Minute, "1.1", declined("4444")),
		failedCheckout("logged", 5*time.Minute, "1.1", nil), failedCheckout("no span id", 4*time.Minute, "1.2", nil),
		[]call{
			{name: "GET /gone", ago: 30 * time.Minute, failed: true, attributes: map[string]any{"http.response.status_code": 503}},
			{name: "GET /caught", ago: 40 * time.Minute, event: thrown("web.Retry", "again", "web.Client.send")},
			// Three attempts fail with no more than a status, and the request ends in one exception.
			{trace: "retries", name: "GET /stock", ago: 45 * time.Minute, failed: true, event: thrown("web.GaveUp", "no stock", "web.Stock.get")},
			{trace: "retries", name: "try 1", parent: "GET /stock", ago: 45 * time.Minute, kind: client, failed: true},
			{trace: "retries", name: "try 2", parent: "GET /stock", ago: 45 * time.Minute, kind: client, failed: true},
		})...)
	f.log(t, "payments", "both ways", "POST /charge", "", declined("4444"))
	f.log(t, "payments", "logged", "POST /charge", "", thrown("java.lang.NullPointerException", "no card", "pay.Card.check"))
	f.log(t, "web", "logged", "POST /checkout", "", thrown("web.Other", "seen above", "web.Filter.run"))
	f.log(t, "payments", "no span id", "", "Charge failed\njava.lang.NullPointerException: no card\n\tat pay.Card.check(Card.java:9)", nil)
	f.log(t, "cron", "", "", "", thrown("cron.Late", "by 5 s", "cron.Job.run"))
	f.log(t, "cron", "", "", "A plain error, with no exception", nil)

	list := func(query string) (lines []string) {
		for _, e := range ask[aggregate.Errors](f, "/errors?"+query).Errors {
			lines = append(lines, fmt.Sprintf("%d %s %s: %s at %s", e.Count, e.Service, e.Type, e.Message, e.Frame))
		}
		return lines
	}
	cards := []string{"3 payments pay.Declined: order <*> was declined at pay.Card.charge", "2 payments java.lang.NullPointerException: no card at pay.Card.check"}
	assert.Equal(t, append(slices.Clone(cards),
		"1 cron cron.Late: by 5 s at cron.Job.run", "1 web HTTP 503: GET /gone at ", "1 web web.Retry: again at web.Client.send", "1 web web.GaveUp: no stock at web.Stock.get",
	), list(""))
	assert.Equal(t, cards, list("endpoint=POST+/charge"))
	assert.Equal(t, cards[:1], list("q=exception.type%3DDeclined"))
	assert.Len(t, list("service=web"), 3, "what passes through web is not its own")

	newest := ask[aggregate.Errors](f, "/errors?sort=newest&service=payments").Errors
	assert.Equal(t, []any{"1.1", true, []string{"POST /charge"}, model.TraceID("no span id").String()}, []any{newest[0].Release, newest[0].IsNew, newest[0].Endpoints, newest[0].TraceID})
	assert.Equal(t, []any{"1.0", false}, []any{newest[1].Release, newest[1].IsNew})
	first := ask[aggregate.Errors](f, "/errors?sort=newest&preset=L100&service=payments").Errors
	assert.Equal(t, []bool{true, false}, []bool{first[0].IsNew, first[1].IsNew}, "what came with the first spans is not new")
	assert.WithinDuration(t, storetest.Now.Add(-50*time.Minute), newest[1].FirstSeen, 0)
	assert.WithinDuration(t, storetest.Now.Add(-10*time.Minute), newest[1].LastSeen, 0)
	assert.Equal(t, []int64{1, 1, 1}, slices.DeleteFunc(newest[1].Trend, func(count int64) bool { return count == 0 }))
}

func TestAnErrorHidesOnlyThoseThatItCaused(t *testing.T) {
	npe, notFound := thrown("NullPointerException", "no cart", "web.Cart.get"), map[string]any{"http.response.status_code": 404}
	timeout, wrapper := thrown("redis.Timeout", "too slow", "redis.Client.get"), thrown("web.CartException", "no cart\nCaused by: it", "web.Cart.get")
	below := func(trace string, event map[string]any, calls ...call) []call {
		calls = append(calls, call{name: "in", failed: true, event: event})
		for i := range calls {
			calls[i].trace, calls[i].instance, calls[i].ago = trace, trace, time.Minute
		}
		return calls
	}
	f := newFixture(t, slices.Concat(
		below("unrelated", npe, call{name: "GET", parent: "in", kind: client, failed: true, event: timeout}),
		below("wrapped", wrapper, call{name: "GET", parent: "in", kind: client, failed: true, event: timeout}),
		below("swallowed", npe, call{name: "out", parent: "in", kind: client}, call{name: "ads", parent: "out", service: "ads"},
			call{name: "bid", parent: "ads", service: "ads", kind: client, failed: true, message: "no bids"}),
		below("refused", npe, call{name: "out", parent: "in", kind: client, failed: true, attributes: notFound},
			call{name: "user", parent: "out", service: "users", failed: true, attributes: notFound, event: thrown("users.NotFound", "nobody", "users.Store.get")}),
		below("passed", npe, call{name: "out", parent: "in", kind: client, failed: true},
			call{name: "pay", parent: "out", service: "payments", failed: true, attributes: map[string]any{"rpc.grpc.status_code": 14}}),
	)...)
	f.write(t, call{trace: "fine", name: "GET /fine", instance: "fine", ago: time.Minute, attributes: map[string]any{"tier": "gold"}})
	f.log(t, "web", "fine", "GET /fine", "", timeout)
	check := func(filters string, want ...string) {
		t.Helper()
		var got []string
		answer := ask[aggregate.Errors](f, "/errors?"+filters)
		for _, e := range answer.Errors {
			got = append(got, cmp.Or(e.Type, e.Message))
			assert.True(t, e.Query == "" || ask[aggregate.Groups](f, "/aggregate?all=true&q="+url.QueryEscape(e.Query)).Total > 0, e.Query)
		}
		for _, e := range answer.PassedThrough {
			got = append(got, "from "+e.Service)
		}
		assert.ElementsMatch(t, want, got, filters)
	}
	check("instance=unrelated", "NullPointerException", "redis.Timeout")
	check("instance=wrapped", "redis.Timeout")
	check("instance=swallowed", "NullPointerException", "no bids")
	check("instance=refused", "NullPointerException", "users.NotFound")
	check("instance=passed", "UNAVAILABLE")
	check("instance=passed&service=web", "from payments")
	check("q=tier%3Dgold&endpoint=GET+/fine", "redis.Timeout")
}

func TestStatementsHaveTheirCallers(t *testing.T) {
	query := func(trace, parent string, n int, took time.Duration, text string) call {
		return call{trace: trace, name: fmt.Sprint("query ", n), parent: parent, kind: client, ago: time.Minute, took: took, attributes: map[string]any{
			"db.system.name": "postgresql", "server.address": "db", "server.port": 5432, "db.query.text": text,
		}}
	}
	var calls []call
	for n := range 30 {
		calls = append(calls, query("list", "render", n, 10*time.Millisecond, fmt.Sprint("SELECT * FROM items WHERE id = ", n)))
	}
	f := newFixture(t, append(calls,
		query("one", "GET /item", 0, 50*time.Millisecond, "SELECT * FROM items WHERE id = 77"),
		query("one", "query 0", 1, 49*time.Millisecond, "SELECT * FROM items WHERE id = $1"),
		query("one", "GET /item", 2, 200*time.Millisecond, "UPDATE views SET n = n + 1"),
	)...)
	// The requests end later than their queries, and come in another batch.
	f.write(t,
		call{trace: "list", name: "GET /items", ago: time.Minute, attributes: map[string]any{"tier": "gold"}}, call{trace: "one", name: "GET /item", ago: time.Minute},
		call{trace: "list", name: "render", parent: "GET /items", kind: ptrace.SpanKindInternal, ago: time.Minute},
	)
	answer := ask[aggregate.Statements](f, "/statements")
	require.Len(t, answer.Statements, 2)
	assert.Equal(t, aggregate.Statement{
		Database: "db:5432", System: "postgresql", Statement: "SELECT * FROM items WHERE id = ?", Query: `statement=="SELECT * FROM items WHERE id = ?"`,
		Calls: 31, Total: 350, Avg: 11.29, P95: 10, Max: 50, TraceID: model.TraceID("one").String(), SpanID: model.SpanID("query 0", 0).String(),
		MostInTrace: 30, MostTraceID: model.TraceID("list").String(),
		Callers: []aggregate.Caller{{Service: "web", Endpoint: "GET /items", Calls: 30, Total: 300}, {Service: "web", Endpoint: "GET /item", Calls: 1, Total: 50}},
	}, answer.Statements[0])
	for filters, total := range map[string]float64{"": 550, "endpoint=GET+/item": 250, "q=tier%3Dgold": 300, "q=tier%3Dgold&all=true": 0, "q=duration>100ms": 200, "service=other": 0} {
		assert.Equal(t, total, ask[aggregate.Statements](f, "/statements?"+filters).Total, filters)
	}
}

func TestSearchReachesEventsAndOtherSpans(t *testing.T) {
	long := "one two three four five six seven eight nine deadlock"
	f := newFixture(t, failedCheckout("a", time.Second, "", thrown("pay.Declined", long, "pay.Card.charge"))...)
	f.write(t, call{name: "POST /checkout/b", ago: 2 * time.Second, message: "all is well", event: map[string]any{"note": long}})
	// This span of another trace starts before the range.
	f.write(t, call{name: "GET /cart", trace: "c", ago: 3 * time.Second}, call{name: "warm", trace: "c", ago: 2 * time.Minute, kind: client, took: time.Second})
	require.NoError(t, f.db.Spans.Tidy(t.Context()))
	for query, want := range map[string][]string{
		`exception.type=*`: {"POST /charge", "POST /checkout"}, `exception.type=""`: {"GET /cart", "POST /checkout/b"},
		`exception.message=deadlock`: {"POST /charge"}, `note=deadlock`: {"POST /checkout/b"}, `otel.status_description=well`: {"POST /checkout/b"},
		`event.name=exception, service=payments`:              {"POST /charge"},
		`service=web, has(service=payments, error=true)`:      {"POST /checkout"},
		`has(service=payments, error=true), has(kind=client)`: {"POST /charge", "POST /checkout"},
		`has(service=payments, kind=client)`:                  nil,
		`!has(service=payments)`:                              {"GET /cart", "POST /checkout/b"},
		`has(duration>=1s)`:                                   {"GET /cart"},
	} {
		names, whole := f.page("q=" + url.QueryEscape(query))
		assert.ElementsMatch(t, want, names, query)
		assert.Equal(t, len(want), whole.Total, query)
		assert.EqualValues(t, len(want), ask[aggregate.Groups](f, "/aggregate?preset=L1min&q="+url.QueryEscape(query)).Total, query)
	}
	assert.Subset(t, ask[map[string][]string](f, "/search/fields")["fields"], []string{"exception.type", "note", "event.name", "service.instance.id"})
}

func TestANoisyServiceLeavesOthersErrorsAsTheyAre(t *testing.T) {
	f, calls := newFixture(t), make([]call, 1100)
	for n := range calls {
		user := string([]byte{'g' + byte(n%20), 'g' + byte(n/20%20), 'g' + byte(n/400)})
		calls[n] = call{trace: user, name: "POST /login", service: "login", failed: true, event: thrown("auth.Unknown", "no user named "+user, "auth.Users.find")}
	}
	f.write(t, calls...)
	f.write(t,
		call{trace: "t", name: "GET /cart", failed: true, event: thrown("NullPointerException", "cart is null", "web.Cart.show")},
		call{trace: "t", name: "price", parent: "GET /cart", kind: ptrace.SpanKindInternal, failed: true, event: thrown("TimeoutError", "too late", "web.Prices.get")})

	quiet := ask[aggregate.Errors](f, "/errors?service=web")
	assert.True(t, quiet.Exact)
	require.Len(t, quiet.Errors, 2)
	assert.Contains(t, quiet.Errors[0].Stack, quiet.Errors[0].Frame)
	noisy := ask[aggregate.Errors](f, "/errors?service=login")
	assert.Equal(t, []any{false, int64(1100), "(others)", int64(100)}, []any{noisy.Exact, noisy.Total, noisy.Errors[0].Message, noisy.Errors[0].Count})
}
