package derive_test

import (
	"math"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

// BenchmarkTraces reports the cost of a span, pairing and encoding included, at three rates of traffic.
func BenchmarkTraces(b *testing.B) {
	for name, between := range map[string]time.Duration{"30000 a minute": 16 * time.Millisecond, "2000 a minute": 240 * time.Millisecond, "200 a minute": 2400 * time.Millisecond} {
		b.Run(name, func(b *testing.B) { benchmarkTraces(b, between) })
	}
}

func benchmarkTraces(b *testing.B, betweenTraces time.Duration) {
	generator := workload.New(1, 3)
	encoder := workload.OTLP(generator.Instances(), 512)
	for i := range 50_000 {
		encoder.Add(generator.Trace(noon.Add(time.Duration(i) * betweenTraces)))
	}
	messages := encoder.Flush()
	catalog, _, err := oal.Load("")
	require.NoError(b, err)
	var spent time.Duration
	var spans, bytes int
	for b.Loop() {
		analyzer := derive.New(derive.Settings{
			Catalog: catalog, PairWait: pairWait, MaxUnpaired: 250_000, Clock: clockwork.NewRealClock(), Window: func() (int32, int32) { return 0, math.MaxInt32 },
		})
		for turn, more := 0, true; more; turn++ {
			more = false
			for _, ofInstance := range messages {
				if turn >= len(ofInstance) {
					continue
				}
				traces, err := new(ptrace.ProtoUnmarshaler).UnmarshalTraces(ofInstance[turn].Body)
				require.NoError(b, err)
				start := time.Now()
				require.NoError(b, analyzer.Traces(b.Context(), traces, consumertest.NewNop()))
				spent, spans, more = spent+time.Since(start), spans+ofInstance[turn].Spans, true
			}
		}
		start := time.Now()
		for _, flush := range analyzer.Take(true) {
			bytes += flush.Size()
		}
		spent += time.Since(start)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(spent)/float64(spans), "ns/span")
	b.ReportMetric(float64(bytes)/float64(spans), "flushed-B/span")
}

// BenchmarkRecordings reports the cost of a span of real instrumentation, with a flush every two seconds.
func BenchmarkRecordings(b *testing.B) {
	catalog, _, err := oal.Load("")
	require.NoError(b, err)
	for _, file := range []string{"astronomy-oteltraces.zst", "hipstershop-oteltraces.zst"} {
		b.Run(file, func(b *testing.B) {
			spans := samples.Recorded(b, file, noon)
			for b.Loop() {
				b.StopTimer()
				exports := samples.Exports(spans) // afresh, since the analysis writes on them
				b.StartTimer()
				clock := clockwork.NewFakeClockAt(exports[0].At)
				analyzer := derive.New(derive.Settings{
					Catalog: catalog, PairWait: pairWait, MaxUnpaired: 250_000, Clock: clock, Window: func() (int32, int32) { return 0, math.MaxInt32 },
				})
				for _, export := range exports {
					for clock.Until(export.At) > 0 {
						clock.Advance(2 * time.Second)
						analyzer.Take(false)
					}
					require.NoError(b, analyzer.Traces(b.Context(), export.Traces, consumertest.NewNop()))
				}
				analyzer.Take(true)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(spans)), "ns/span")
		})
	}
}
