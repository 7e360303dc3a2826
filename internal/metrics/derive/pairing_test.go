package derive_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/model"
)

// inManyOrders sends spans shuffled and split into batches at random, a second apart.
func inManyOrders(t *testing.T, spans []span, check func(*rig)) {
	random := rand.New(rand.NewPCG(5, 5))
	for range 40 {
		r := newRig(t, "")
		random.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
		for rest := spans; len(rest) > 0; {
			size := 1 + random.IntN(min(len(rest), 3))
			r.send(rest[:size]...)
			r.wait(time.Second)
			rest = rest[size:]
		}
		check(r)
		r.wait(time.Hour)
		check(r)
	}
}

func TestHalvesPairInAnyOrder(t *testing.T) {
	inManyOrders(t, []span{
		server("front", "/buy", 1, 0), server("front", "step", 2, 1).as(ptrace.SpanKindInternal),
		client("front", 3, 2, at("lb", 80)).taking(50).failing(), server("orders", "/pay", 4, 3).taking(40),
		client("orders", 5, 4, nil).taking(20), server("front", "/callback", 6, 5).taking(10),
		client("front", 7, 6, at("lb", 80)).taking(10), server("orders", "/status", 8, 7),
	}, func(r *rig) {
		r.expect("service_relation_client_resp_time", values{"front to orders": {30}, "orders to front": {20}})
		r.expect("service_relation_client_call_sla", values{"front to orders": {5000}, "orders to front": {10000}})
		r.expect("service_relation_server_resp_time", values{"User to front": {0}, "front to orders": {20}, "orders to front": {10}})
		r.expect("service_instance_relation_client_cpm", values{"1 of front to 1 of orders": {2}, "1 of orders to 1 of front": {1}})
		r.expect("endpoint_relation_cpm", values{
			"User in User to /buy in front": {1}, "/buy in front to /pay in orders": {1},
			"/pay in orders to /callback in front": {1}, "/callback in front to /status in orders": {1},
		})
	})
}

func TestAMessageReachesEveryConsumerThroughItsQueue(t *testing.T) {
	topic := func(more attrs) attrs {
		more["messaging.system"], more["messaging.destination.name"] = "kafka", "paid"
		return more
	}
	linked := server("audit", "process", 5, 0).in(9).as(ptrace.SpanKindConsumer).with(topic(attrs{}))
	linked.links = []link{{id: 2}}
	inManyOrders(t, []span{
		server("orders", "/pay", 1, 0), client("orders", 2, 1, topic(at("broker", 9092))).as(ptrace.SpanKindProducer),
		server("mail", "process", 3, 2).as(ptrace.SpanKindConsumer).with(topic(at("broker", 9092))),
		server("stock", "process", 4, 2).as(ptrace.SpanKindConsumer).with(topic(attrs{"server.address": "broker:9092", "transmission.latency": 60})),
		linked,
	}, func(r *rig) {
		r.expect("service_relation_client_cpm", values{"orders to broker:9092": {1}})
		r.expect("service_relation_server_cpm", values{"User to orders": {1}, "broker:9092 to mail": {1}, "broker:9092 to stock": {1}, "broker:9092 to audit": {1}})
		r.expect("endpoint_relation_cpm", values{
			"User in User to /pay in orders": {1}, "/pay in orders to process in mail": {1},
			"/pay in orders to process in stock": {1}, "/pay in orders to process in audit": {1},
		})
		r.expect("mq_endpoint_produce_cpm", values{"paid in broker:9092": {1}})
		r.expect("mq_service_consume_latency", values{"broker:9092": {30}, "kafka": {0}})
		r.expect("service_mq_consume_count", values{"mail": {1}, "stock": {1}, "audit": {1}})
		r.expect("service_mq_consume_latency", values{"stock": {60}})
	})
}

func reference(service, endpoint string) attrs {
	return attrs{
		"skywalking.ref.parent_service": service, "skywalking.ref.parent_instance": "7",
		"skywalking.ref.parent_endpoint": endpoint, "skywalking.ref.address": "10.0.0.2:80",
	}
}

func TestAReferenceNamesTheCallerWithNoJoin(t *testing.T) {
	r := newRig(t, "")
	grouped := reference("batch", "/job/1")
	grouped["spoor.caller_endpoint"] = "/job/{id}"
	request := server("orders", "/pay", 3, 2).with(reference("front", "/buy"))
	request.links = []link{{trace: 5, id: 2, attributes: grouped}}
	r.send(request)
	check := func() {
		r.expect("service_cpm", values{"orders": {1}})
		r.expect("service_instance_relation_server_cpm", values{"7 of front to 1 of orders": {1}, "7 of batch to 1 of orders": {1}})
		r.expect("endpoint_relation_cpm", values{"/buy in front to /pay in orders": {1}, "/job/{id} in batch to /pay in orders": {1}})
	}
	check()

	r.send(client("front", 2, 1, attrs{"skywalking.peer": "10.0.0.2:80"}), client("front", 4, 1, attrs{"skywalking.peer": "10.0.0.2:80"}))
	r.wait(time.Hour)
	check()
	r.expect("service_relation_client_cpm", values{"front to orders": {2}})
}

func TestHalvesThatShareASpanIDPair(t *testing.T) {
	trace := func(number uint64) []span {
		return []span{
			server("c", "/c", 3, 2).in(number), client("b", 3, 2, nil).in(number), server("b", "/b", 2, 1).in(number),
			client("a", 2, 1, nil).in(number), server("a", "/a", 1, 0).in(number),
		}
	}
	r := newRig(t, "")
	for _, s := range trace(0) { // in the order in which they end
		r.send(s)
	}
	r.wait(time.Second)
	random := rand.New(rand.NewPCG(1, 1))
	for number := range uint64(30) {
		spans := trace(number + 1)
		for _, i := range random.Perm(len(spans)) {
			r.send(spans[i])
		}
	}
	r.wait(time.Second)
	r.expect("service_relation_client_cpm", values{"a to b": {31}, "b to c": {31}})
	r.expect("endpoint_relation_cpm", values{"User in User to /a in a": {31}, "/a in a to /b in b": {31}, "/b in b to /c in c": {31}})
}

func TestAnUnpairedClientCountsForItsAddress(t *testing.T) {
	r := newRig(t, "")
	r.send(
		client("a", 2, 1, attrs{"url.full": "https://user:secret@pay.example/charge?id=1"}), client("a", 3, 1, at("pay.example", 443)),
		client("a", 4, 1, attrs{"peer.service": "ledger"}), client("a", 5, 1, nil),
		client("a", 6, 1, at("b.shop.svc.cluster.local", 80)), client("a", 7, 1, at("api.example", 80)),
		server("b", "/x", 8, 0).with(attrs{"server.address": "api.example"}))
	r.wait(pairWait - time.Second)
	r.expect("service_relation_client_cpm", values{})
	r.wait(time.Second)
	r.expect("service_relation_client_cpm", values{"a to pay.example:443": {2}, "a to ledger": {1}, "a to b": {2}})
}

func TestAVeryLateServerStillGetsItsCallAndTeachesTheAddress(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0), client("a", 2, 1, at("10.0.0.9", 80)))
	r.wait(3 * pairWait)
	r.send(server("b", "/y", 3, 2), client("a", 4, 1, at("10.0.0.9", 80)))
	r.wait(pairWait)
	r.expect("service_relation_client_cpm", values{"a to b": {2}})
	r.expect("service_relation_server_cpm", values{"User to a": {1}, "a to b": {1}})
}

func TestAServerWithoutAClientSpan(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0), server("b", "/direct", 2, 1), server("a", "/nested", 3, 1), server("c", "/orphan", 4, 99),
		server("d", "/cycle", 5, 6), server("d", "step", 6, 7).as(ptrace.SpanKindInternal), server("d", "step", 7, 6).as(ptrace.SpanKindInternal),
		server("e", "nightly", 8, 0).as(ptrace.SpanKindInternal))
	r.wait(time.Hour)
	r.expect("service_cpm", values{"a": {1}, "b": {1}, "c": {1}, "d": {1}, "e": {1}})
	r.expect("service_relation_server_cpm", values{"User to a": {1}, "a to b": {1}})
}

func TestTheCallersEndpointWhenThereIsNoRequest(t *testing.T) {
	r := newRig(t, "")
	timer := client("a", 1, 0, nil)
	timer.name = "GET /poll/17"
	r.send(timer, server("b", "/x", 2, 1), client("a", 3, 99, nil), server("b", "/y", 4, 3))
	require.NoError(t, r.memory.Flush(r.Analyzer, true))
	r.expect("endpoint_relation_cpm", values{"GET /poll/{id} in a to /x in b": {1}, "User in a to /y in b": {1}})
	r.expect("service_cpm", values{"b": {2}})
}

func TestHalvesWaitOutAnOutage(t *testing.T) {
	r := newRig(t, "")
	r.send(client("a", 2, 0, at("10.0.0.9", 80)))
	require.Error(t, r.sendTo(func(context.Context, ptrace.Traces) error { return errors.New("away") }, server("b", "/y", 3, 2)))
	r.wait(5 * time.Minute)
	r.send(server("b", "/y", 3, 2))
	r.expect("service_relation_client_cpm", values{"a to b": {1}})
}

func TestAFullRoomCountsTheOldestEarly(t *testing.T) {
	r := newRig(t, "", func(s *derive.Settings) { s.MaxUnpaired = 100 })
	for trace := range uint64(1000) {
		r.send(client("a", 2, 0, at("b", 80)).in(trace), server("c", "/same-parent", trace+5, 1).in(5000).remote())
	}
	r.send(server("b", "/y", 3, 2).in(999))
	require.GreaterOrEqual(t, r.Counts().Evicted, int64(1900))
	require.NoError(t, r.memory.Flush(r.Analyzer, true))
	calls := r.values("service_relation_client_cpm")
	require.EqualValues(t, 1000, calls["a to b"][0]+calls["a to b:80"][0])
	require.Equal(t, []float64{1}, r.values("service_relation_server_cpm")["a to b"])
}

func TestAliasesOfOtherCollectorsAreAskedFor(t *testing.T) {
	r := newRig(t, "")
	r.send(client("a", 2, 1, at("10.0.0.9", 81)))
	r.wait(time.Second)
	require.Equal(t, []cell.Address{{Name: "10.0.0.9:81"}}, r.UnknownAddresses())
	r.Learn([]cell.Alias{{Address: cell.Address{Name: "10.0.0.9:81"}, Service: model.ServiceID{Name: "b"}, Instance: "2"}})
	r.wait(pairWait)
	r.expect("service_instance_relation_client_cpm", values{"1 of a to 2 of b": {1}})
}

func TestPairsOfInstancesAreCapped(t *testing.T) {
	r := newRig(t, "", func(s *derive.Settings) { s.MaxInstanceRelations = 2 })
	for trace, instance := range []string{"w", "x", "y", "z", "w"} {
		callee := server("b", "/y", 3, 2).in(uint64(trace))
		callee.instance = instance
		r.send(client("a", 2, 0, nil).in(uint64(trace)), callee)
	}
	r.expect("service_instance_relation_server_cpm", values{"1 of a to w of b": {2}, "1 of a to x of b": {1}, "{other} of a to {other} of b": {2}})
	r.expect("service_relation_server_cpm", values{"a to b": {5}})
}
