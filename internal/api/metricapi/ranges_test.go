package metricapi

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func (f *fixture) overview(query string) []stats {
	var answer struct{ Services []stats }
	f.GetJSON("/overview?"+query, &answer)
	return answer.Services
}

func TestARateLeavesOutMinutesThatHaveNotComeOrHadNoSpoor(t *testing.T) {
	f := newFixture(t)
	for i := range 20 {
		f.request("orders", "/pay", time.Duration(1+i%10)*time.Minute, 1)
	}
	f.flush()
	require.Equal(t, 2.0, f.overview(from(10*time.Minute) + "&to=2026-12-01T12:05:00Z")[0].CPM)

	month := from(30 * 24 * time.Hour)
	require.Less(t, f.overview(month)[0].CPM, 0.001)
	trimmed := f.overview(month + "&trim=true")[0]
	require.Equal(t, 2.0, trimmed.CPM)
	require.Equal(t, now.Add(-10*time.Minute), trimmed.Spark.Start)
	require.NotContains(t, trimmed.Spark.Calls, int64(0))
	var drawn struct{ Minutes float64 }
	f.GetJSON("/topology?trim=true&"+month, &drawn)
	require.Equal(t, 10.0, drawn.Minutes)

	// Silence after the first request is real, also where only its hour is left.
	f.request("mail", "/send", 20*24*time.Hour, 1)
	f.flush()
	require.Equal(t, 20.0/(20*24*60), f.overview(month + "&trim=true")[0].CPM)
}

func TestAFailureThatReachesTheUserCountsOnceAmongTheirRequests(t *testing.T) {
	f := newFixture(t)
	front := f.request("front", "/buy", time.Second, 9)
	call := f.span("front", "call", ptrace.SpanKindClient, time.Second, 8)
	orders := f.request("orders", "/pay", time.Second, 7)
	call.SetParentSpanID(front.SpanID())
	orders.SetParentSpanID(call.SpanID())
	for _, span := range []ptrace.Span{front, call, orders} {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	f.flush()
	rows := f.overview("")
	require.Equal(t, []*traffic{{1, 1, 9}, nil}, []*traffic{rows[0].FromUsers, rows[1].FromUsers})
}

func TestGroupsMergeRecordsAndTheWorstComeFirst(t *testing.T) {
	f := newFixture(t)
	for range 3 {
		f.request("orders", "/pay", time.Second, 10)
	}
	f.request("orders", "/list", time.Second, 50)
	f.request("mail", "/send", time.Second, 70).Status().SetCode(ptrace.StatusCodeError)
	f.flush()
	check := func(path, want string) {
		t.Helper()
		var answer struct {
			Series []series
			Groups int
		}
		f.GetJSON("/metrics/"+path, &answer)
		got := fmt.Sprint(answer.Groups)
		for _, one := range answer.Series {
			got += fmt.Sprint(" ", one.Labels, one.Points[0].Value)
		}
		require.Equal(t, want, got)
	}
	check("endpoint_resp_time?by=service", "2 map[service:mail] 70 map[service:orders] 20")
	check("endpoint_resp_time?by=-", "1 map[] 30")
	check("endpoint_cpm?by=service,endpoint&limit=1", "3 map[endpoint:/pay service:orders] 3")
	check("endpoint_cpm?by=endpoint&service=orders", "2 map[endpoint:/pay] 3 map[endpoint:/list] 1")
	check("service_sla?by=service&limit=1", "2 map[service:mail] 0")
	check("service_relation_server_cpm?by=callee&entity=User+to+mail", "1 map[callee:mail] 1")
	check("service_percentile?by=environment", "1 map[p:50] 10 map[p:75] 50 map[p:90] 70 map[p:95] 70 map[p:99] 70")
	require.Contains(t, f.Get("/metrics/service_cpm?by=endpoint").Failure(http.StatusBadRequest).Message, "service, group, environment")
}
