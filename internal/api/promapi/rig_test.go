package promapi

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/jonboulle/clockwork"
	promclient "github.com/prometheus/client_golang/api"
	promv1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/api/serving"
	"github.com/spoor-apm/spoor/internal/api/signalapi"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// noon is half a minute before the rig's clock.
var noon = storetest.Now

func ago(minutes int) time.Time { return noon.Add(-time.Duration(minutes) * time.Minute) }

// rig asks with Prometheus's own client, which posts forms as promtool and Grafana do.
type rig struct {
	promv1.API
	t        *testing.T
	v1       *apitest.API
	db       *stores.All
	clock    *clockwork.FakeClock
	memory   *budget.Pool
	analyzer *derive.Analyzer
	traces   ptrace.Traces
	count    uint64
}

func newRig(t *testing.T) *rig {
	db, clock := storestest.Open(t)
	clock.Advance(30 * time.Second)
	catalog, _, err := oal.Load(`slow = from(Service.*).filter(latency > 50).count();
		by_status = from(Service.*).labelCount(httpResponseStatusCode);`)
	require.NoError(t, err)
	require.NoError(t, db.Metrics.Publish(t.Context(), catalog.Metrics()))
	r := &rig{t: t, v1: apitest.New(t, db, metricapi.Mount, signalapi.Mount), db: db, clock: clock, memory: budget.NewPool(512 << 20), traces: ptrace.NewTraces()}
	r.analyzer = derive.New(derive.Settings{
		Catalog: catalog, PairWait: time.Second, MaxUnpaired: 1000, Clock: clock, Window: func() (int32, int32) { return 0, math.MaxInt32 },
	})
	Mount(r.v1.App.Group(api.PrometheusPrefix, WrapErrors), db, serving.ShareMemory(r.memory))
	client, err := promclient.NewClient(promclient.Config{Address: "http://localhost" + api.PrometheusPrefix, RoundTripper: inProcess{r.v1.App}})
	require.NoError(t, err)
	r.API = promv1.NewAPI(client)
	return r
}

type inProcess struct{ app *fiber.App }

func (p inProcess) RoundTrip(request *http.Request) (*http.Response, error) {
	return p.app.Test(request.Clone(context.Background()), -1)
}

// span takes the service as name, name/group or name/group/environment.
func (r *rig) span(service, name string, kind ptrace.SpanKind, at time.Time, ms int) ptrace.Span {
	resource := r.traces.ResourceSpans().AppendEmpty()
	for i, value := range strings.Split(service, "/") {
		resource.Resource().Attributes().PutStr([]string{"service.name", "service.namespace", "deployment.environment.name"}[i], value)
	}
	resource.Resource().Attributes().PutStr("service.instance.id", "pod")
	span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	r.count++
	span.SetTraceID(pcommon.TraceID{0xab})
	span.SetSpanID(pcommon.SpanID(binary.BigEndian.AppendUint64(nil, r.count)))
	span.SetName(name)
	span.SetKind(kind)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(at))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(at.Add(time.Duration(ms) * time.Millisecond)))
	return span
}

func (r *rig) requests(service string, at time.Time, durations ...int) {
	for _, ms := range durations {
		r.span(service, "/pay", ptrace.SpanKindServer, at, ms).Attributes().PutInt("http.response.status_code", 200)
	}
}

func (r *rig) flush() {
	require.NoError(r.t, r.analyzer.Traces(r.t.Context(), r.traces, consumertest.NewNop()))
	r.traces = ptrace.NewTraces()
	for _, flush := range r.analyzer.Take(true) {
		r.count++
		require.NoError(r.t, r.db.Metrics.Write(r.t.Context(), 1, int64(r.count), flush))
	}
}

func (r *rig) vector(query string, at time.Time) model.Vector {
	r.t.Helper()
	value, _, err := r.Query(r.t.Context(), query, at)
	require.NoError(r.t, err, query)
	return value.(model.Vector)
}

// instant expects lines of labels and a value. A zero time is now.
func (r *rig) instant(query string, at time.Time, want ...string) {
	r.t.Helper()
	var got []string
	for _, sample := range r.vector(query, at) {
		got = append(got, fmt.Sprintf("%s %.6g", sample.Metric, float64(sample.Value)))
	}
	assert.ElementsMatch(r.t, want, got, "%s at %s", query, at)
}

// chart expects one series, with a value or "_" for each step.
func (r *rig) chart(query string, from, to time.Time, step time.Duration, want string) {
	r.t.Helper()
	value, _, err := r.QueryRange(r.t.Context(), query, promv1.Range{Start: from, End: to, Step: step})
	require.NoError(r.t, err, query)
	require.Len(r.t, value, 1, query)
	got := strings.Fields(strings.Repeat("_ ", int(to.Sub(from)/step)+1))
	for _, point := range value.(model.Matrix)[0].Values {
		got[point.Timestamp.Time().Sub(from)/step] = fmt.Sprintf("%.6g", float64(point.Value))
	}
	assert.Equal(r.t, want, strings.Join(got, " "), query)
}
