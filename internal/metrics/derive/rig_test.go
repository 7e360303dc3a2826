package derive_test

import (
	"context"
	"encoding/binary"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/flush"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

var noon = time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)

const pairWait = 10 * time.Second

type rig struct {
	*derive.Analyzer
	t      *testing.T
	clock  *clockwork.FakeClock
	memory *flush.Memory
}

func newRig(t *testing.T, script string, adjust ...func(*derive.Settings)) *rig {
	catalog, _, err := oal.Load(script)
	require.NoError(t, err)
	r := &rig{t: t, clock: clockwork.NewFakeClockAt(noon)}
	r.memory = flush.NewMemory(catalog, r.clock)
	settings := derive.Settings{Catalog: catalog, PairWait: pairWait, MaxUnpaired: 100_000, Clock: r.clock, Window: r.memory.Window}
	for _, change := range adjust {
		change(&settings)
	}
	r.Analyzer = derive.New(settings)
	return r
}

func alone(settings *derive.Settings) { settings.Alone = func() bool { return true } }

type attrs = map[string]any

type span struct {
	service, instance, name  string
	group, environment, host string
	namespace                string
	flags                    uint32
	kind                     ptrace.SpanKind
	trace, id, parent        uint64
	// after is the start, from noon.
	after      time.Duration
	duration   time.Duration
	failed     bool
	attributes attrs
	links      []link
}

type link struct {
	trace, id  uint64
	attributes attrs
}

func spanID(number uint64) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], number)
	return id
}

func traceID(number uint64) (id pcommon.TraceID) {
	binary.BigEndian.PutUint64(id[8:], number+1)
	return id
}

func server(service, name string, id, parent uint64) span {
	return span{service: service, instance: "1", name: name, kind: ptrace.SpanKindServer, id: id, parent: parent}
}

func client(service string, id, parent uint64, attributes attrs) span {
	return span{service: service, instance: "1", name: "call", kind: ptrace.SpanKindClient, id: id, parent: parent, attributes: attributes}
}

func (s span) as(kind ptrace.SpanKind) span { s.kind = kind; return s }
func (s span) with(attributes attrs) span   { s.attributes = attributes; return s }
func (s span) taking(ms int) span           { s.duration = time.Duration(ms) * time.Millisecond; return s }
func (s span) remote() span                 { s.flags = 0x300; return s }
func (s span) local() span                  { s.flags = 0x100; return s }
func (s span) starting(ms int) span         { s.after = time.Duration(ms) * time.Millisecond; return s }
func (s span) failing() span                { s.failed = true; return s }
func (s span) in(trace uint64) span         { s.trace = trace; return s }

func at(host string, port int) attrs { return attrs{"server.address": host, "server.port": port} }

func (r *rig) batch(spans ...span) ptrace.Traces {
	traces := ptrace.NewTraces()
	for _, s := range spans {
		resource := traces.ResourceSpans().AppendEmpty()
		resource.Resource().Attributes().PutStr("service.name", s.service)
		resource.Resource().Attributes().PutStr("service.instance.id", s.instance)
		for key, value := range map[string]string{"service.namespace": s.group, "deployment.environment.name": s.environment, "host.name": s.host, "k8s.namespace.name": s.namespace} {
			if value != "" {
				resource.Resource().Attributes().PutStr(key, value)
			}
		}
		out := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		out.SetTraceID(traceID(s.trace))
		out.SetSpanID(spanID(s.id))
		out.SetParentSpanID(spanID(s.parent))
		out.SetName(s.name)
		out.SetKind(s.kind)
		out.SetFlags(s.flags)
		out.SetStartTimestamp(pcommon.NewTimestampFromTime(noon.Add(s.after)))
		out.SetEndTimestamp(pcommon.NewTimestampFromTime(noon.Add(s.after + s.duration)))
		require.NoError(r.t, out.Attributes().FromRaw(s.attributes))
		if s.failed {
			out.Status().SetCode(ptrace.StatusCodeError)
		}
		for _, l := range s.links {
			added := out.Links().AppendEmpty()
			added.SetTraceID(traceID(l.trace))
			added.SetSpanID(spanID(l.id))
			require.NoError(r.t, added.Attributes().FromRaw(l.attributes))
		}
	}
	return traces
}

func (r *rig) send(spans ...span) {
	require.NoError(r.t, r.Traces(r.t.Context(), r.batch(spans...), consumertest.NewNop()))
}

// sendTo passes a batch to a next consumer that does as it is told.
func (r *rig) sendTo(next func(context.Context, ptrace.Traces) error, spans ...span) error {
	wrapped, err := consumer.NewTraces(next)
	require.NoError(r.t, err)
	return r.Traces(r.t.Context(), r.batch(spans...), wrapped)
}

func (r *rig) wait(duration time.Duration) {
	r.clock.Advance(duration)
	require.NoError(r.t, r.memory.Flush(r.Analyzer, false))
}

type values = map[string][]float64

// values flushes, and lists a metric's values by entity: rank after rank, minute after minute.
func (r *rig) values(name string) values {
	r.wait(0)
	series, err := r.memory.Minutes(r.t.Context(), name, noon.Add(-24*time.Hour), noon.Add(24*time.Hour), 1_000_000)
	require.NoError(r.t, err)
	found := values{}
	for _, one := range series {
		for _, point := range one.Points {
			found[one.Entity.Name()] = append(found[one.Entity.Name()], point.Value)
		}
	}
	return found
}

func (r *rig) expect(name string, wanted values) {
	r.t.Helper()
	require.Equal(r.t, wanted, r.values(name), name)
}
