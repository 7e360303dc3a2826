package derive_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

func (c *collector) send(spans ...span) { c.take(c.batch(spans...)) }

func (c *collector) requireRequests(byEndpoint map[string]int) {
	c.t.Helper()
	_, listed := c.listed()
	require.Equal(c.t, byEndpoint, c.totals(oal.StreamEndpoint), "counted")
	require.Equal(c.t, byEndpoint, listed, "listed")
}

func (c *collector) only(stream string) *cell.Cell {
	c.t.Helper()
	require.Len(c.t, c.cells[stream], 1)
	return &slices.Collect(maps.Values(c.cells[stream]))[0].Cells[0]
}

type counts = map[string]int

var (
	outerRequest = server("a", "GET", 1, 0).taking(40).failing().with(attrs{"url.path": "/books/dune"})
	innerRequest = server("a", "GET /books/[title]", 2, 1).taking(38)
)

func TestARequestCountsAtItsOutermostSpanUnderItsBestName(t *testing.T) {
	for name, batches := range map[string][][]span{
		"together": {{outerRequest, innerRequest}}, "inner first": {{innerRequest}, {outerRequest}}, "said to be local": {{innerRequest.local()}, {outerRequest}},
	} {
		c := newCollector(t)
		for _, batch := range batches {
			c.send(batch...)
			c.pass(pairWait / 2)
		}
		c.settle()
		c.requireRequests(counts{"GET /books/[title] in a": 1})
		require.Equal(t, []float64{40, 1}, []float64{c.only(oal.StreamService).Mean(), float64(c.only(oal.StreamService).Misses)}, name)
	}
}

func TestSpansThatNeverNestStopWaitingUntilOneDoes(t *testing.T) {
	c, sent := newCollector(t), uint64(0)
	countsAtOnce := func() bool {
		before := c.totals(oal.StreamService)["a"]
		sent++
		c.send(innerRequest.in(sent))
		c.pass(0)
		defer c.settle()
		return c.totals(oal.StreamService)["a"] > before
	}
	for range 20 {
		require.False(t, countsAtOnce())
	}
	require.True(t, countsAtOnce())
	c.send(outerRequest.in(sent))
	require.False(t, countsAtOnce())
	c.requireRequests(counts{"GET /books/[title] in a": 22})
}

func TestTheSendersWordOnTheParentNeedsNoOtherSpan(t *testing.T) {
	c := newCollector(t)
	c.send(server("a", "/x", 2, 1).remote(), span{service: "b", name: "GET /jobs/17", id: 4, parent: 3}.remote(), server("a", "inner", 6, 5).local())
	c.pass(0)
	require.Equal(t, counts{"/x in a": 1, "GET /jobs/{id} in b": 1}, c.totals(oal.StreamEndpoint))
	// Servers whose context has leaked from a span that never ends.
	c.send(server("a", "/y", 8, 7).local().with(attrs{"client.address": "10.0.0.1"}), server("d", "/z", 9, 7).local())
	c.settle()
	c.requireRequests(counts{"/x in a": 1, "GET /jobs/{id} in b": 1, "/y in a": 1, "/z in d": 1})
}

func TestWhatOnlyLooksNested(t *testing.T) {
	c := newCollector(t)
	c.send(
		server("a", "/first", 1, 0).taking(30), server("a", "/leaked", 2, 1).starting(50),
		client("a", 3, 1, at("a", 80)).taking(10), server("a", "/itself", 4, 3),
		client("a", 5, 3, at("auth", 80)), client("a", 6, 3, at("a", 80)).starting(10),
		span{service: "b", name: "job", id: 7, kind: ptrace.SpanKindInternal}.taking(100), server("b", "process", 8, 7).as(ptrace.SpanKindConsumer))
	c.settle()
	c.requireRequests(counts{"/first in a": 1, "/leaked in a": 1, "/itself in a": 1, "job in b": 1, "process in b": 1})
	require.Equal(t, counts{"a to a": 2, "a to auth:80": 1}, c.totals(oal.StreamRelationClient))
}

func TestTheOuterCallReachesTheServiceThatAnswersTheInnerOne(t *testing.T) {
	inManyOrders(t, []span{
		server("a", "/x", 1, 0), client("a", 2, 1, at("gw", 0)).taking(50), client("a", 3, 2, at("gw", 443)).taking(45),
		client("a", 4, 3, attrs{"url.full": "https://gw/chat"}).taking(40), server("b", "/chat", 5, 4),
	}, func(r *rig) {
		r.expect("service_relation_client_resp_time", values{"a to b": {50}})
		r.expect("service_relation_client_cpm", values{"a to b": {1}})
		r.expect("service_relation_server_cpm", values{"User to a": {1}, "a to b": {1}})
	})
}

func message(service, operation string, id, parent uint64, more ...any) span {
	s := server(service, operation, id, parent).as(ptrace.SpanKindConsumer).with(attrs{"messaging.system": "kafka", "messaging.operation.name": operation})
	for pair := range slices.Chunk(more, 2) {
		s.attributes[pair[0].(string)] = pair[1]
	}
	return s
}

func TestAPollIsNoResponseTime(t *testing.T) {
	c := newCollector(t)
	c.send(message("both", "poll", 1, 0).taking(5000), message("idle", "receive", 3, 0, "messaging.batch.message_count", 0).taking(5000),
		message("reader", "receive", 4, 0, "messaging.message.id", "7").as(ptrace.SpanKindClient).taking(5000), message("silent", "receive", 5, 0).taking(5000))
	c.pass(time.Second)
	c.send(message("both", "process", 2, 1).starting(5001).taking(10))
	c.settle()
	c.requireRequests(counts{"process in both": 1, "receive in reader": 1})
	require.Equal(t, counts{"kafka to both": 1, "kafka to reader": 1, "kafka to silent": 1}, c.edges())
	for id, series := range c.cells[oal.StreamService] {
		require.Equal(t, map[string]float64{"both": 10}[c.names[id].Name()], series.Cells[0].Milliseconds())
	}
}

func TestAMessageThatWasCreatedAndNotSentIsOneFailure(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0), message("a", "create", 2, 1).as(ptrace.SpanKindProducer), message("a", "send", 3, 1).as(ptrace.SpanKindClient).failing())
	r.expect("mq_service_produce_cpm", values{"kafka": {1}})
	r.expect("mq_service_produce_sla", values{"kafka": {0}})
}

func TestGettingAConnectionIsNoCallUnlessItFails(t *testing.T) {
	r := newRig(t, "")
	call := func(name string, id, parent uint64, statement string) span {
		s := client("a", id, parent, attrs{"db.system": "postgresql", "server.address": "db", "db.statement": statement}).taking(40)
		s.name = name
		return s
	}
	r.send(server("a", "/x", 1, 0).taking(100),
		call("pg-pool.connect", 2, 1, ""), call("pg.connect", 3, 2, ""), call("connect", 4, 1, "connect"), call("SELECT connect", 5, 1, "SELECT * FROM connect"),
		call("pg-pool.connect", 6, 1, "").failing(), call("pg.connect", 7, 6, "").failing())
	r.expect("database_access_cpm", values{"db": {2}})
	r.expect("database_access_sla", values{"db": {5000}})
}

func TestAStreamCountsButHasNoResponseTime(t *testing.T) {
	r := newRig(t, "slow = from(Service.*).filter(latency > 1000).count(); slowest = from(Service.latency).max();")
	r.send(server("a", "flags.v1.Service/EventStream", 1, 0).taking(30_000), server("a", "flags.v1.Service/Resolve", 2, 0).taking(2))
	r.expect("service_cpm", values{"a": {2}})
	r.expect("service_percentile", values{"a": {2, 2, 2, 2, 2}})
	r.expect("service_apdex", values{"a": {10000}})
	r.expect("endpoint_resp_time", values{"flags.v1.Service/Resolve in a": {2}})
	r.expect("slow", values{})
	r.expect("slowest", values{"a": {2}})
}

func TestRequestsComeAndGoUnderALongLivedSpan(t *testing.T) {
	c := newCollector(t)
	socket := attrs{"http.response.status_code": 101}
	c.send(server("a", "GET /chat", 1, 0).with(socket).taking(60_000), server("a", "upgrade", 2, 1).taking(59_990),
		server("a", "say", 3, 1).starting(900).taking(5), server("a", "say", 4, 1).starting(59_990).taking(5),
		span{service: "b", name: "main", id: 5}.taking(15_000), server("b", "Get", 6, 5).taking(10), server("b", "Get", 7, 5).taking(10))
	c.settle()
	c.requireRequests(counts{"GET /chat in a": 1, "say in a": 2, "main in b": 1, "Get in b": 2})
}

func TestAnOuterCallThatNamesNoCalleeIsNoCall(t *testing.T) {
	wrapper, inner := client("a", 2, 1, nil).taking(9), client("a", 3, 2, at("api", 80))
	for name, batches := range map[string][][]span{"together": {{wrapper, inner}}, "inner first": {{inner}, {wrapper}}} {
		c := newCollector(t)
		for _, batch := range append(batches, []span{server("a", "/x", 1, 0).taking(10)}) {
			c.send(batch...)
			c.pass(2 * pairWait)
		}
		require.Equal(t, []string{"M", "C"}, []string{c.stored[spanID(2)][0].Type(), c.stored[spanID(3)][0].Type()}, name)
		require.Equal(t, counts{"a to api:80": 1}, c.totals(oal.StreamRelationClient), name)
	}
}

func TestAnOuterCallTakesItsDatabasesAddressFromTheInnerOne(t *testing.T) {
	r := newRig(t, "")
	r.send(client("a", 1, 0, attrs{"db.system": "postgresql"}).taking(9), client("a", 2, 1, attrs{"db.system": "postgresql", "server.address": "db"}),
		client("a", 3, 0, at("stock", 50051)).taking(9), client("a", 4, 3, attrs{"network.peer.address": "10.0.0.9"}))
	r.wait(pairWait)
	r.expect("service_relation_client_cpm", values{"a to db": {1}, "a to stock:50051": {1}})
}

func TestAReceiveThatDoesTheWorkIsTimed(t *testing.T) {
	c := newCollector(t)
	named := message("b", "", 3, 0, "messaging.destination.name", "loans").taking(5000)
	named.name = "loans receive"
	c.send(message("a", "receive", 1, 9).remote().taking(800), client("a", 2, 1, attrs{"db.system": "sqlite"}), named, message("b", "process", 4, 3).taking(10))
	c.settle()
	c.requireRequests(counts{"receive in a": 1, "process in b": 1})
	require.Equal(t, 810.0, c.only("all").Milliseconds())
}

func TestAStreamFiresNoBuiltInRule(t *testing.T) {
	rules, err := settings.Parse(settings.Default, alarmtest.Catalog(t))
	require.NoError(t, err)
	for method, fires := range map[string]bool{"EventStream": false, "ResolveAll": true} {
		r := newRig(t, "")
		for minute := range 5 {
			r.send(server("flagd", "flagd.evaluation.v1.Service/"+method, 1, 0).in(uint64(minute)).starting(60_000 * minute).taking(600_000))
		}
		r.wait(0)
		fired := false
		require.NoError(t, engine.Replay(t.Context(), rules, r.memory, alarm.MinuteOf(noon), alarm.MinuteOf(noon)+5, func(engine.Event) { fired = true }))
		require.Equal(t, fires, fired, method)
	}
}
