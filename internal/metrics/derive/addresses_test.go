package derive_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

func TestAnAmbiguousAddressStaysAnAddress(t *testing.T) {
	r := newRig(t, "")
	staging := func(s span) span { s.environment = "staging"; return s }
	r.send(client("a", 1, 0, at("lb", 80)), server("b", "/b", 2, 1), client("a", 3, 0, at("lb", 80)))
	r.wait(pairWait)
	r.expect("service_relation_client_cpm", values{"a to b": {2}})
	r.send(client("a", 4, 0, at("lb", 80)), server("c", "/c", 5, 4), client("a", 6, 0, at("lb", 80)),
		server("d", "/d", 7, 0).with(at("shop.example", 0)), server("e", "/e", 8, 0).with(at("shop.example", 0)), client("a", 9, 0, at("shop.example", 443)),
		staging(client("x", 10, 0, at("d", 80))))
	r.wait(pairWait)
	r.expect("service_relation_client_cpm", values{"a to b": {2}, "a to c": {1}, "a to lb:80": {1}, "a to shop.example:443": {1}, "x to d:80": {1}})
}

func TestAProxyTeachesNoAliasByTheURLThatItWasAskedFor(t *testing.T) {
	r := newRig(t, "")
	r.send(client("gateway", 1, 0, attrs{"component": "proxy", "http.url": "https://gw.example/wages"}), server("payroll", "/wages", 2, 1),
		client("kiosk", 3, 0, at("gw.example", 443)))
	r.wait(pairWait)
	r.expect("service_relation_client_cpm", values{"gateway to payroll": {1}, "kiosk to gw.example:443": {1}})
}

func TestLoopbackAddressesBelongToTheirMachine(t *testing.T) {
	c := newCollector(t)
	on := func(host string, s span) span { s.host = host; return s }
	database := attrs{"db.system": "postgresql", "server.address": "localhost", "server.port": 5432}
	c.send(on("north", client("a", 1, 0, database)), on("north", client("b", 2, 0, database)), on("south", client("c", 3, 0, database)),
		on("north", client("a", 4, 0, at("127.0.0.1", 81))), on("north", server("b", "/b", 5, 4)), on("south", client("c", 6, 0, at("127.0.0.1", 81))))
	c.settle()
	byMachine := counts{}
	for id, series := range c.cells["database"] {
		byMachine[c.names[id].Source.Group] = int(series.Cells[0].Count)
	}
	require.Equal(t, counts{"north": 2, "south": 1}, byMachine)
	require.Equal(t, 1, c.edges()["c to 127.0.0.1:81"])
}

func TestAShortNameStaysInItsNamespace(t *testing.T) {
	c := newCollector(t)
	in := func(group string, s span) span { s.group = group; return s }
	c.send(in("north", client("web", 1, 0, at("api", 8080))), in("north", server("api", "/x", 2, 1)), in("south", server("api", "/x", 3, 0)),
		in("south", client("web", 4, 0, at("api", 8080))), in("south", client("web", 5, 0, at("api.billing.svc.cluster.local", 0))))
	c.settle()
	var edges []string
	for id := range c.cells[oal.StreamRelationClient] {
		edges = append(edges, c.names[id].Source.Group+" to "+c.names[id].Dest.Service+" "+c.names[id].Dest.Group)
	}
	require.ElementsMatch(t, []string{"north to api north", "south to api south", "south to api.billing.svc.cluster.local "}, edges)
}

func TestAHostWithoutADomainIsOneNodeInEachNamespace(t *testing.T) {
	c, id := newCollector(t), uint64(0)
	call := func(service, group, namespace, host string, kind ptrace.SpanKind) {
		id++
		s := client(service, id, 0, attrs{"server.address": host}).as(kind)
		if s.group, s.namespace = group, namespace; kind == ptrace.SpanKindClient {
			s.attributes["db.system"] = "postgresql"
		}
		c.send(s)
	}
	call("a", "north", "", "postgres", ptrace.SpanKindClient)
	call("b", "shop", "north", "postgres", ptrace.SpanKindClient)
	call("c", "south", "", "postgres", ptrace.SpanKindClient)
	call("e", "shop", "south", "postgres", ptrace.SpanKindClient)
	call("sw::d", "sw", "", "postgres", ptrace.SpanKindClient)
	call("a", "north", "", "db.example", ptrace.SpanKindClient)
	call("c", "south", "", "db.example", ptrace.SpanKindClient)
	call("a", "north", "", "kafka", ptrace.SpanKindProducer)
	call("b", "shop", "north", "kafka", ptrace.SpanKindProducer)
	c.settle()
	byNode := counts{}
	for id, series := range c.cells[oal.StreamRelationClient] {
		byNode[c.names[id].Dest.Service+" "+c.names[id].Dest.Group] += int(series.Cells[0].Count)
	}
	require.Equal(t, counts{"postgres north": 1, "postgres south": 1, "postgres ": 3, "db.example ": 2, "kafka ": 1, "kafka north": 1}, byNode)
}

func TestATracedBackendDoesNotTakeTheCallsOfUntracedOnes(t *testing.T) {
	// One call to the host is answered by b, and x's are not.
	check := func(c *collector, host, path string, silent int, failed bool, wanted string) {
		t.Helper()
		c.send(client("a", 1, 0, attrs{"url.full": "http://" + host + "/books/1"}), server("b", "/books", 2, 1))
		for trace := range uint64(silent) {
			call := client("x", 1, 0, attrs{"url.full": "http://" + host + path}).in(trace + 1)
			call.failed = failed
			c.send(call)
		}
		c.settle()
		require.Equal(t, counts{"a to b": 1, wanted: silent}, c.edges())
	}
	check(newCollector(t, alone), "lb", "/wages", 1, false, "x to lb:80")
	check(newCollector(t, alone), "lb", "/books/2", 5, false, "x to lb:80")

	check(newCollector(t, alone), "lb", "/books/2", 1, false, "x to b") // a lost span
	check(newCollector(t, alone), "lb", "/wages", 5, true, "x to b")    // b may be down
	check(newCollector(t, alone), "b.example", "/health", 5, false, "x to b")
	check(newCollector(t), "lb", "/wages", 5, false, "x to b") // another collector may have the spans
}

func TestAnAddressThatWasPingedFirstStillBecomesADatabase(t *testing.T) {
	c := newCollector(t)
	c.send(client("a", 1, 0, at("search", 9200)))
	c.settle()
	c.send(client("a", 2, 0, attrs{"db.system": "elasticsearch", "server.address": "search", "server.port": 9200}))
	c.settle()
	require.Len(t, c.cells[oal.StreamRelationClient], 1)
	for id := range c.cells[oal.StreamRelationClient] {
		require.Equal(t, cell.KindDatabase, c.names[id].Kind)
	}
}
