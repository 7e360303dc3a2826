package derive_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

func TestALateOuterSpanTakesTheRequestOver(t *testing.T) {
	c := newCollector(t)
	c.send(innerRequest, server("a", "resolve", 3, 1).taking(1), server("a", "render", 5, 4).taking(2))
	c.settle()
	c.requireRequests(counts{"GET /books/[title] in a": 1, "resolve in a": 1, "render in a": 1})
	c.send(outerRequest)
	c.settle()
	c.send(server("a", "middleware", 4, 1).as(ptrace.SpanKindInternal))
	c.settle()
	c.requireRequests(counts{"GET /books/[title] in a": 1})
	for _, stream := range []string{"all", oal.StreamService, oal.StreamInstance, oal.StreamEndpoint} {
		sums := c.only(stream)
		require.Equal(t, []float64{1, 1, 40, 40}, []float64{float64(sums.Count), float64(sums.Misses), sums.Mean(), sums.Percentile(50)}, stream)
	}
}

func TestALateOuterSpanCorrectsEveryMetricInItsOwnMinute(t *testing.T) {
	r := newRig(t, "quick = from(Service.*).filter(latency < 100).count(); slowest = from(Service.latency).max();")
	r.send(server("a", "inner", 2, 1).starting(61_000).taking(5))
	r.wait(2 * pairWait)
	r.expect("quick", values{"a": {1}})
	r.send(server("a", "/report", 1, 0).taking(70_000))
	r.expect("quick", values{})
	r.expect("slowest", values{"a": {70_000}})
	r.expect("service_apdex", values{"a": {0}})
	r.expect("endpoint_cpm", values{"/report in a": {1}})
}

func TestALateOuterCallTakesOverTheCallAndItsCallee(t *testing.T) {
	r := newRig(t, "")
	database := attrs{"db.system": "postgresql", "server.address": "db"}
	r.send(client("a", 3, 2, at("gw", 443)).failing(), client("a", 4, 2, at("gw", 443)), server("b", "/chat", 5, 4), client("a", 7, 6, database))
	r.wait(20 * pairWait)
	r.send(server("a", "/x", 1, 0).taking(60), client("a", 2, 1, at("gw", 0)).taking(50), client("a", 6, 1, database).taking(7))
	r.wait(20 * pairWait)
	r.expect("service_relation_client_cpm", values{"a to b": {1}, "a to db": {1}})
	r.expect("service_relation_client_resp_time", values{"a to b": {50}, "a to db": {7}})
	r.expect("database_access_cpm", values{"db": {1}})
	r.expect("service_relation_server_cpm", values{"User to a": {1}, "a to b": {1}})
}

func TestALateSpanForProcessingTakesTheMessageFromItsPoll(t *testing.T) {
	c := newCollector(t)
	c.send(message("a", "receive", 1, 0, "messaging.message.id", "7"))
	c.settle()
	c.send(message("a", "process", 2, 1).taking(70_000))
	c.settle()
	c.requireRequests(counts{"process in a": 1})
	require.Equal(t, counts{"kafka to a": 1}, c.edges())
}

func TestPastTheHorizonTheInnerSpanStandsForTheRequest(t *testing.T) {
	for name, c := range map[string]*collector{"too late": newCollector(t), "no room": newCollector(t, func(s *derive.Settings) { s.MaxUnpaired = 4 })} {
		c.send(innerRequest, client("a", 4, 3, at("api", 80)))
		if c.settle(); name == "too late" {
			c.pass(60 * pairWait)
		}
		c.send(outerRequest, client("a", 3, 1, at("api", 80)).taking(5))
		c.settle()
		c.requireRequests(counts{"GET /books/[title] in a": 1})
		require.Equal(t, 38.0, c.only(oal.StreamService).Mean(), name)
		require.Equal(t, counts{"a to api:80": 1}, c.totals(oal.StreamRelationClient), name)
	}
}

func TestRetriesWaitForALongCallAroundThem(t *testing.T) {
	c := newCollector(t)
	chat, attempt := client("a", 1, 0, at("llm", 0)).taking(15_000), client("a", 2, 1, at("llm", 443))
	attempt.name = "POST"
	c.send(chat, attempt)
	c.send(attempt.failing().in(1))
	c.pass(2 * pairWait)
	c.send(chat.in(1))
	c.settle()
	require.Equal(t, counts{"a to llm": 2}, c.totals(oal.StreamRelationClient))
}
