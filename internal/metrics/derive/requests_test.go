package derive_test

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
)

func TestRequestMetricsFollowSkyWalkingsArithmetic(t *testing.T) {
	r := newRig(t, "", func(s *derive.Settings) { s.Apdex = derive.Thresholds{"orders": 10} })
	r.send(server("orders", "/pay", 1, 0).taking(5), server("orders", "/pay", 2, 0).taking(15),
		server("orders", "/pay", 3, 0).taking(25).failing(), server("orders", "/list", 4, 0).taking(1234))
	r.expect("service_cpm", values{"orders": {4}})
	r.expect("service_resp_time", values{"orders": {319}})
	r.expect("service_sla", values{"orders": {7500}})
	r.expect("service_percent", values{"orders": {75}})
	r.expect("service_percentile", values{"orders": {15, 25, 1230, 1230, 1230}})
	r.expect("service_p75", values{"orders": {25}})
	r.expect("service_apdex", values{"orders": {3750}})
	r.expect("service_instance_resp_time", values{"1 of orders": {319}})
	r.expect("endpoint_sla", values{"/pay in orders": {6666}, "/list in orders": {10000}})
	r.expect("endpoint_avg", values{"/pay in orders": {15}, "/list in orders": {1234}})
	r.expect("all_heatmap", values{"all": {3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0}})
	r.expect("service_relation_server_cpm", values{"User to orders": {4}})
	r.expect("service_instance_relation_server_cpm", values{"User of User to 1 of orders": {4}})
	r.expect("endpoint_relation_cpm", values{"User in User to /pay in orders": {3}, "User in User to /list in orders": {1}})
}

func TestASpanCountsInTheMinuteItStarted(t *testing.T) {
	r := newRig(t, "")
	starting := func(id uint64, after time.Duration) span {
		s := server("orders", "/pay", id, 0).taking(90_000)
		s.after = after
		return s
	}
	r.send(starting(1, 59*time.Second), starting(2, 60*time.Second), starting(3, -48*time.Hour), starting(4, 48*time.Hour))
	r.wait(time.Hour)
	r.send(starting(5, 0))
	r.expect("service_cpm", values{"orders": {2, 1}})
	require.EqualValues(t, 2, r.Counts().Outside)
}

func TestUsersLinesSeeEveryProtocolsFields(t *testing.T) {
	r := newRig(t, `
		abnormal = from(Endpoint.*).filter(responseCode in [404, 500, 503]).count();
		gets = from(Service.*).filter(tags contain "http.method:GET").count();
		queued = from((str->long)Service.tag["queue.size"]).max();
		logic = from(Endpoint.latency).filter(type == RequestType.LOGIC).sum();
		refused = from(ServiceRelation.*).filter(rpcStatusCode == "UNAVAILABLE").filter(detectPoint == DetectPoint.CLIENT).count();`)
	r.send(
		server("a", "/x", 1, 0).with(attrs{"http.response.status_code": 404, "http.request.method": "GET", "queue.size": 7}),
		server("a", "/x", 2, 0).with(attrs{"status_code": "500", "http.method": "GET", "queue.size": "12"}),
		server("a", "/x", 3, 0).with(attrs{"http.status_code": 200, "queue.size": "many", "x-le": `{"name":"render","latency":40,"status":true}`}),
		server("a", "step", 4, 3).as(ptrace.SpanKindInternal).taking(9).with(attrs{"x-le": `{"logic-span":true}`}),
		client("a", 5, 3, attrs{"rpc.grpc.status_code": 14}), server("b", "Get", 6, 5))
	r.expect("abnormal", values{"/x in a": {2}})
	r.expect("gets", values{"a": {2}})
	r.expect("queued", values{"a": {12}})
	r.expect("logic", values{"render in a": {40}, "step in a": {9}})
	r.expect("refused", values{"a to b": {1}})
	r.expect("service_cpm", values{"a": {3}, "b": {1}})
}

func TestDatabasesAndCachesNeverWait(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0),
		client("a", 2, 1, attrs{"db.system.name": "postgresql", "server.address": "db", "server.port": 5432}).taking(30),
		client("a", 3, 1, attrs{"db.type": "sql", "skywalking.peer": "db:5432", "skywalking.layer": "Database"}).taking(10).failing(),
		client("a", 4, 1, attrs{"db.system": "sqlite"}),
		client("a", 5, 1, attrs{"db.system": "redis", "net.peer.name": "::1", "net.peer.port": 6379, "db.statement": "HGET a b"}),
		client("a", 6, 1, attrs{"cache.type": "Redis", "cache.op": "write", "skywalking.peer": "[::1]:6379"}),
		client("a", 7, 1, attrs{"cache.type": "Guava", "skywalking.layer": "Cache"}).as(ptrace.SpanKindInternal),
		client("a", 8, 1, attrs{"db.system": "postgresql"}).as(ptrace.SpanKindInternal))
	r.expect("database_access_resp_time", values{"db:5432": {20}, "sqlite": {0}})
	r.expect("database_access_sla", values{"db:5432": {5000}, "sqlite": {10000}})
	r.expect("cache_access_cpm", values{"[::1]:6379": {2}, "Guava-local": {1}})
	r.expect("cache_read_cpm", values{"[::1]:6379": {1}})
	r.expect("cache_write_cpm", values{"[::1]:6379": {1}})
	r.expect("service_relation_client_cpm", values{"a to db:5432": {2}, "a to sqlite": {1}, "a to [::1]:6379": {2}})
	r.expect("service_cpm", values{"a": {1}})
}

func TestSkipAnalysisLeavesOnlyTheDatabase(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0).with(attrs{"skywalking.skip_analysis": true}),
		client("a", 2, 1, attrs{"skywalking.skip_analysis": true, "skywalking.layer": "Database", "skywalking.peer": "db:1"}))
	r.expect("service_cpm", values{})
	r.expect("service_relation_client_cpm", values{})
	r.expect("database_access_cpm", values{"db:1": {1}})
}

func TestTheSlowestRunOfEachStatementIsKept(t *testing.T) {
	r := newRig(t, "")
	for i := range 60 {
		r.send(client("a", 2, 0, attrs{"db.system": "mysql", "db.statement": "select " + strconv.Itoa(i%15)}).in(uint64(i)).taking(i))
	}
	slowest := map[string]cell.Statement{}
	for _, flush := range r.Take(false) {
		for _, statement := range flush.Statements {
			slowest[statement.Text] = statement
		}
	}
	require.Len(t, slowest, cell.StatementsPerPeriod)
	for i := 50; i < 60; i++ {
		found := slowest["select "+strconv.Itoa(i%15)]
		require.Equal(t, []any{time.Duration(i) * time.Millisecond, traceID(uint64(i))}, []any{found.Duration, found.TraceID})
	}
	r.send(client("a", 3, 0, attrs{"db.system": "mysql", "db.statement": "select 14"}).taking(58))
	require.Empty(t, r.Take(false)[0].Statements)
}

// held answers as a store that has the batch already.
func held(ctx context.Context, traces ptrace.Traces) error {
	batch.OutcomeOf(ctx).MarkRepeated(batch.Of(traces))
	return nil
}

func TestABatchCountsExactlyOnce(t *testing.T) {
	answers := map[rune]error{'F': errors.New("connection cut"), 'P': consumererror.NewPermanent(errors.New("past retention"))}
	// The store's answer to each attempt: Stored, already Held, Failed, or failed Permanently.
	for attempts, counted := range map[string]bool{
		"S": true, "SS": true, "SH": true, "FS": true, "FFH": true, "FHH": true, "SFH": true, "P": true, "FPP": true,
		"F": false, "H": false, "HH": false, "HFH": false,
	} {
		r, wanted := newRig(t, ""), values{}
		for _, answer := range attempts {
			err := r.sendTo(func(ctx context.Context, traces ptrace.Traces) error {
				if answer == 'H' {
					require.NoError(t, held(ctx, traces))
				}
				traces.ResourceSpans().MoveAndAppendTo(ptrace.NewResourceSpansSlice())
				return answers[answer]
			}, server("a", "/x", 0, 0)) // with no span id, only the batch can be recognised
			require.Equal(t, answer == 'F' || answer == 'P', err != nil)
		}
		if counted {
			wanted["a"] = []float64{1}
		}
		require.Equal(t, wanted, r.values("service_cpm"), attempts)
	}
}

func TestARetryThatOvertakesItsFirstAttemptCountsOnce(t *testing.T) {
	for _, firstAnswer := range []error{nil, errors.New("deadline exceeded")} {
		r, request := newRig(t, ""), server("a", "/x", 0, 0)
		err := r.sendTo(func(context.Context, ptrace.Traces) error {
			require.NoError(t, r.sendTo(held, request))
			return firstAnswer
		}, request)
		require.Equal(t, firstAnswer, err)
		r.expect("service_cpm", values{"a": {1}})
	}
}

func TestASpanRepeatedInAnotherBatchCountsOnce(t *testing.T) {
	r := newRig(t, "")
	first := server("a", "/x", 1, 0)
	r.send(first, first)
	r.send(first, server("a", "/x", 2, 0), first.taking(5))
	r.expect("service_cpm", values{"a": {3}})
}

func TestAwkwardNamesAreRepairedAndKeptApart(t *testing.T) {
	r, long := newRig(t, ""), strings.Repeat("é", 5000)
	for trace := range uint64(2) {
		r.send(server("a\x00\xff", "", 1, 0).in(trace), server(long+"1", long, 2, 0).in(trace), server(long+"2", long, 3, 0).in(trace))
	}
	found := r.values("service_cpm")
	require.Len(t, found, 3)
	require.Contains(t, found, "a\uFFFD\uFFFD")
	for name, calls := range found {
		require.Equal(t, []float64{2}, calls)
		require.LessOrEqual(t, len(name), 1024)
	}
}

func TestEndlessNamesLeaveMemoryFlatAndTotalsExact(t *testing.T) {
	r := newRig(t, "", func(s *derive.Settings) { s.MaxUnpaired = 1000 })
	var heaps []uint64
	for round := range 200 {
		spans := make([]span, 0, 1000)
		for i := range 500 {
			name := strconv.Itoa(round*500 + i)
			spans = append(spans, server("a", name, 1, 0).in(uint64(round*500+i)), client("a", 2, 1, at(name+".example", 443)).in(uint64(round*500+i)))
		}
		r.send(spans...)
		if round == 99 || round == 199 {
			r.wait(time.Second)
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			heaps = append(heaps, memory.HeapAlloc)
		}
	}
	r.wait(pairWait)
	require.Less(t, heaps[1], heaps[0]+5<<20)
	r.expect("service_cpm", values{"a": {100_000}})
	require.Equal(t, []float64{90_000}, r.values("endpoint_cpm")["{other} in a"])
	require.Equal(t, []float64{99_000}, r.values("service_relation_client_cpm")["a to {other}"])
}

func TestCountsSurviveTheDailyRenewalOfEntities(t *testing.T) {
	r := newRig(t, "")
	r.send(server("a", "/x", 1, 0), server("b", "/y", 3, 2))
	r.Forget()
	r.send(server("a", "/x", 9, 0), client("a", 2, 1, nil))
	r.expect("service_cpm", values{"a": {2}, "b": {1}})
	require.Equal(t, []float64{1}, r.values("endpoint_relation_cpm")["/x in a to /y in b"])
}

func TestParseThresholds(t *testing.T) {
	thresholds, err := derive.ParseThresholds("\uFEFFdefault: 400\r\n订单: \" 50\" \r\n")
	require.NoError(t, err)
	require.Equal(t, derive.Thresholds{"default": 400, "订单": 50}, thresholds)
	for text, cause := range map[string]string{"a: 1\nb: 1s": `line 2: the threshold of b is "1s"`, "a: 0": "above 0", "- a": "expected lines such as", "a: 1\na: 2": "line 2"} {
		_, err := derive.ParseThresholds(text)
		require.ErrorContains(t, err, cause)
	}
}
