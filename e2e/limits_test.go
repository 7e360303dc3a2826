package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/grpc"
	grpcgzip "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/protobuf/encoding/protowire"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// memoryCap is SPOOR_MEMORY_MIB in these tests.
const memoryCap = 256

// withoutRace is for tests of memory and of data in bulk, whose cost the race detector multiplies.
// Where SPOOR_BINARY has the detector, SPOOR_BINARY_WITHOUT_RACE names the binary to run.
var withoutRace = harness.Program(os.Getenv("SPOOR_BINARY_WITHOUT_RACE"))

// startCapped starts a Spoor whose memory is to be measured.
func startCapped(t *testing.T, mib int, args ...string) *harness.Spoor {
	return harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)),
		harness.Env(fmt.Sprint("SPOOR_MEMORY_MIB=", mib)), harness.Args(args...))
}

// requireBoundedMemory holds the highest resident size so far to the promise of docs/reliability.md.
func requireBoundedMemory(t *testing.T, spoor *harness.Spoor) {
	t.Helper()
	require.Less(t, peakMiB(t, spoor), 2*memoryCap)
}

func peakMiB(t *testing.T, spoor *harness.Spoor) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", spoor.PID()))
	require.NoError(t, err)
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	require.NotNil(t, peak, "the process is gone")
	kib, err := strconv.Atoi(string(peak[1]))
	require.NoError(t, err)
	t.Logf("peak resident memory: %d MiB", kib>>10)
	return kib >> 10
}

func gzipped(t *testing.T, chunk []byte, times int) []byte {
	var buffer bytes.Buffer
	writer, err := gzip.NewWriterLevel(&buffer, gzip.BestCompression)
	require.NoError(t, err)
	_, err = writer.Write(chunk)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	// Members in a row are one stream.
	return bytes.Repeat(buffer.Bytes(), times)
}

// nestedRequest is an OTLP request whose one span has arrays within arrays. It is written
// from the inside out, since pdata's own encoder would recurse.
func nestedRequest(levels int) []byte {
	var reversed []byte
	wrap := func(fields ...protowire.Number) {
		for _, field := range fields {
			header := binary.AppendUvarint(protowire.AppendTag(nil, field, protowire.BytesType), uint64(len(reversed)))
			slices.Reverse(header)
			reversed = append(reversed, header...)
		}
	}
	for range levels {
		wrap(1, 5) // ArrayValue.values, AnyValue.array_value
	}
	wrap(2, 9, 2, 2, 1) // KeyValue.value, Span.attributes, ScopeSpans.spans, ResourceSpans.scope_spans, resource_spans
	slices.Reverse(reversed)
	return reversed
}

func TestLimitsOnOneMessage(t *testing.T) {
	t.Parallel()
	spoor := startCapped(t, memoryCap)
	withValue := func(size int) []byte {
		traces := ptrace.NewTraces()
		appendSpan(serviceSpans(traces, "large"), randomTraceID(), 1, 0, ptrace.SpanKindServer).Attributes().PutStr("value", strings.Repeat("x", size))
		return encodeTraces(traces)
	}
	otlp := dialEagerly(t, spoor.Address(harness.OTLPGRPC))

	t.Run("size", func(t *testing.T) {
		_, err := postGRPC(t.Context(), otlp, withValue(8<<20))
		require.NoError(t, err)
		for _, options := range [][]grpc.CallOption{nil, {grpc.UseCompressor(grpcgzip.Name)}} {
			_, err = postGRPC(t.Context(), otlp, withValue(17<<20), options...)
			require.ErrorContains(t, err, "larger than max")
		}
		retryable, err := postHTTP(spoor, withValue(16<<20))
		require.ErrorContains(t, err, "too large")
		require.False(t, retryable)

		segment, _ := newTraffic(t, "large").newSegment()
		segment.Spans[0].OperationName = strings.Repeat("x", 80<<20)
		_, err = swagent.NewTraceSegmentReportServiceClient(dialEagerly(t, spoor.Address(harness.SkyWalkingGRPC))).
			CollectInSync(t.Context(), &swagent.SegmentCollection{Segments: []*swagent.SegmentObject{segment}})
		require.ErrorContains(t, err, "larger than max")
		require.Equal(t, "1", spoor.Psql("SELECT count(*) FROM spoor.spans"))
	})

	t.Run("decompressed size", func(t *testing.T) {
		// Under 256 KiB as sent: with more than that unread, net/http resets the connection and the answer may be lost.
		bomb := gzipped(t, bytes.Repeat([]byte(" "), 1<<20), 200)
		for _, url := range []string{spoor.URL(harness.OTLPHTTP, "/v1/traces"), spoor.URL(harness.SkyWalkingHTTP, "/v3/segments"), spoor.URL(harness.UAV, "/v1/ivc")} {
			status, answer := harness.Do(http.MethodPost, url, bomb, "Content-Type", "application/json", "Content-Encoding", "gzip")
			assert.Contains(t, []int{http.StatusBadRequest, http.StatusRequestEntityTooLarge}, status, "%s: %s", url, answer)
			assert.Regexp(t, "too large|larger|limit", string(answer), url)
		}
	})

	t.Run("nesting", func(t *testing.T) {
		status, answer := spoor.PostOTLP("/v1/traces", nestedRequest(40))
		require.Equal(t, http.StatusOK, status, "%s", answer)
		status, answer = spoor.PostOTLP("/v1/traces", nestedRequest(1_500_000))
		require.Equal(t, http.StatusBadRequest, status, "%s", answer)

		const levels = 300_000
		for url, body := range map[string]string{
			spoor.URL(harness.OTLPHTTP, "/v1/traces"): `{"resourceSpans":[{"resource":{"attributes":[{"key":"k","value":` +
				strings.Repeat(`{"arrayValue":{"values":[`, levels) + strings.Repeat(`]}}`, levels) + `}]}}]}`,
			spoor.URL(harness.SkyWalkingHTTP, "/v3/segments"): strings.Repeat("[", levels/2),
		} {
			status, answer = harness.Do(http.MethodPost, url, []byte(body), "Content-Type", "application/json")
			assert.Equal(t, http.StatusBadRequest, status, "%s: %.200s", url, answer)
		}
	})

	requireMainJob(t, spoor)
	requireBoundedMemory(t, spoor)
}

// TestOverload has far more senders than Spoor can serve, each sending again at once.
// It does not run beside other tests, which it would starve.
func TestOverload(t *testing.T) {
	const senders, spansPerBatch, duration = 300, 2000, 10 * time.Second
	spoor := startCapped(t, memoryCap)
	traces, placeholder := ptrace.NewTraces(), randomTraceID()
	spans := serviceSpans(traces, "flood")
	for i := range spansPerBatch {
		span := appendSpan(spans, placeholder, 1, 0, ptrace.SpanKindServer)
		span.SetSpanID([8]byte{1, byte(i >> 8), byte(i)})
		span.Attributes().PutStr("url.path", "/orders/"+strconv.Itoa(i)+"/"+incompressible(100))
	}
	template := encodeTraces(traces)

	var acknowledged sync.Map
	var accepted, refused atomic.Int64
	var running sync.WaitGroup
	end := time.Now().Add(duration)
	for sender := range senders {
		send := func(body []byte) (bool, error) { return postHTTP(spoor, body) }
		if sender%2 == 0 {
			conn := dialEagerly(t, spoor.Address(harness.OTLPGRPC))
			send = func(body []byte) (bool, error) { return postGRPC(t.Context(), conn, body) }
		}
		running.Go(func() {
			for time.Now().Before(end) {
				id := randomTraceID()
				body := bytes.ReplaceAll(template, placeholder[:], id[:])
				retryable, err := send(body)
				for ; retryable && time.Now().Before(end); retryable, err = send(body) {
					refused.Add(1)
					time.Sleep(100 * time.Millisecond)
				}
				if err == nil {
					accepted.Add(1)
					acknowledged.Store(id.String(), nil)
				} else if !retryable {
					t.Errorf("overload must be answered with a retryable error: %v", err)
					return
				}
			}
		})
	}
	running.Wait()
	t.Logf("%d batches of %d spans accepted, %d pushed back", accepted.Load(), spansPerBatch, refused.Load())
	require.NotZero(t, accepted.Load())
	require.NotZero(t, refused.Load())
	requireBoundedMemory(t, spoor)

	stored := strings.Fields(spoor.Psql(fmt.Sprint("SELECT trace_id FROM spoor.spans GROUP BY 1 HAVING count(*) = ", spansPerBatch)))
	for id := range acknowledged.Range {
		require.True(t, slices.Contains(stored, id.(string)), "the acknowledged batch %s is not stored whole and once", id)
	}
	load := startTraffic(t, "after", spoor)
	load.finish()
	load.requireStored(spoor)
}

func TestSizeBudget(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_MAX_SIZE=12MiB"))
	// Each day gets about 4 MiB.
	text := incompressible(4 << 20)
	for age := 5; age >= 0; age-- {
		traces := ptrace.NewTraces()
		spans := serviceSpans(traces, fmt.Sprint("age", age))
		for i := range 1024 {
			span := appendSpan(spans, randomTraceID(), 1, 0, ptrace.SpanKindInternal)
			span.SetStartTimestamp(span.StartTimestamp() - pcommon.Timestamp(time.Duration(age)*24*time.Hour))
			span.SetEndTimestamp(span.StartTimestamp())
			span.Attributes().PutStr("value", text[i<<12:(i+1)<<12])
		}
		spoor.SendTraces(traces)
	}
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var status struct {
			Storage struct {
				Total int `json:"total_bytes"`
			}
		}
		require.True(t, spoor.TryJSON("/api/v1/status", &status))
		require.Less(t, status.Storage.Total, 12<<20)
	}, harness.Patience, auditInterval)
	require.Contains(t, []string{"age0", "age0 age1"}, spoor.Psql("SELECT string_agg(DISTINCT service, ' ') FROM spoor.spans"), "the oldest go first")
}
