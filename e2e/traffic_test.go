package e2e

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	swcommon "skywalking.apache.org/repo/goapi/collect/common/v3"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	swlogging "skywalking.apache.org/repo/goapi/collect/logging/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
)

const (
	callsPerBatch = 10
	sendPause     = 40 * time.Millisecond
)

// traffic is a steady load that keeps a record of what was acknowledged.
//
// Its OTLP senders report calls from a front service to a back one, and send a batch again until it is
// acknowledged, as SDKs do. Its SkyWalking senders never send twice. Every span and log line has a "mark" of its own.
type traffic struct {
	t                  *testing.T
	front, back, agent string
	marks              atomic.Int64
	// began and lastMark, in Unix seconds, bound the times of the spans.
	began    int64
	lastMark atomic.Int64
	stop     context.CancelFunc
	senders  sync.WaitGroup

	mutex sync.Mutex
	// acknowledged is the set of the spans' marks, and lines that of the log lines'.
	acknowledged, lines map[string]bool
	// calls holds when each call from front to back was acknowledged.
	calls []time.Time
	// toldToRetry counts OTLP answers; segmentsRefused counts SkyWalking segments that got no acknowledgement.
	toldToRetry, segmentsRefused int
}

func newTraffic(t *testing.T, name string) *traffic {
	return &traffic{
		t: t, began: time.Now().Unix(), front: name + "-front", back: name + "-back", agent: name + "-agent",
		acknowledged: map[string]bool{}, lines: map[string]bool{}, stop: func() {},
	}
}

// startTraffic sends to each target over OTLP/gRPC, OTLP/HTTP and SkyWalking, until finish.
func startTraffic(t *testing.T, name string, targets ...*harness.Spoor) *traffic {
	load := newTraffic(t, name)
	var ctx context.Context
	ctx, load.stop = context.WithCancel(t.Context())
	t.Cleanup(load.senders.Wait)
	for _, target := range targets {
		otlp := dialEagerly(t, target.Address(harness.OTLPGRPC))
		agent := dialEagerly(t, target.Address(harness.SkyWalkingGRPC))
		for _, send := range []func(){
			func() { load.sendCalls(func(body []byte) (bool, error) { return postGRPC(t.Context(), otlp, body) }) },
			func() { load.sendCalls(func(body []byte) (bool, error) { return postHTTP(target, body) }) },
			func() { load.sendSegments(swagent.NewTraceSegmentReportServiceClient(agent), harness.Patience) },
			func() { load.sendLines(target) },
			func() { load.sendAgentLines(swlogging.NewLogReportServiceClient(agent)) },
		} {
			load.senders.Go(func() {
				for ; ctx.Err() == nil; time.Sleep(sendPause) {
					send()
				}
			})
		}
	}
	load.awaitProgress()
	return load
}

func dialEagerly(t *testing.T, address string) *grpc.ClientConn {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithConnectParams(grpc.ConnectParams{
		Backoff: backoff.Config{BaseDelay: sendPause, MaxDelay: sendPause}, MinConnectTimeout: harness.Patience,
	}))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// rawCodec sends bytes that are already encoded.
type rawCodec struct{}

func (rawCodec) Name() string                        { return "proto" }
func (rawCodec) Marshal(message any) ([]byte, error) { return message.([]byte), nil }
func (rawCodec) Unmarshal([]byte, any) error         { return nil }

// postGRPC and postHTTP export spans, and tell whether the OTLP specification lets a sender try again after the error.
func postGRPC(ctx context.Context, conn *grpc.ClientConn, body []byte, options ...grpc.CallOption) (retryable bool, err error) {
	err = conn.Invoke(ctx, "/opentelemetry.proto.collector.trace.v1.TraceService/Export", body, nil, append(options, grpc.ForceCodec(rawCodec{}))...)
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.Canceled || code == codes.DeadlineExceeded, err
}

func postHTTP(target *harness.Spoor, body []byte) (retryable bool, err error) {
	return postHTTPTo(target, "/v1/traces", body)
}

func postHTTPTo(target *harness.Spoor, path string, body []byte) (retryable bool, err error) {
	code, answer := target.PostOTLP(path, body)
	if code == http.StatusOK {
		return false, nil
	}
	return code == 0 || code == http.StatusTooManyRequests || code >= http.StatusBadGateway, fmt.Errorf("status %d: %q", code, answer)
}

func (l *traffic) nextMark() string {
	l.lastMark.Store(time.Now().Unix())
	return fmt.Sprint(l.marks.Add(1))
}

func encodeTraces(traces ptrace.Traces) []byte {
	body, _ := new(ptrace.ProtoMarshaler).MarshalTraces(traces) // It has no way to fail.
	return body
}

func randomTraceID() (id pcommon.TraceID) {
	binary.BigEndian.PutUint64(id[:], rand.Uint64())
	binary.BigEndian.PutUint64(id[8:], rand.Uint64())
	return id
}

// serviceSpans adds a resource to a batch.
func serviceSpans(traces ptrace.Traces, service string) ptrace.SpanSlice {
	resource := traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", service)
	return resource.ScopeSpans().AppendEmpty().Spans()
}

// appendSpan adds a span that ended just now. A parent of 0 makes it a root.
func appendSpan(spans ptrace.SpanSlice, trace pcommon.TraceID, id, parent byte, kind ptrace.SpanKind) ptrace.Span {
	span, now := spans.AppendEmpty(), time.Now()
	span.SetTraceID(trace)
	span.SetSpanID(pcommon.SpanID{7: id})
	span.SetParentSpanID(pcommon.SpanID{7: parent})
	span.SetKind(kind)
	span.SetName("GET /orders")
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(now.Add(-5 * time.Millisecond)))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(now))
	return span
}

func (l *traffic) newCalls() (traces ptrace.Traces, marks []string) {
	traces = ptrace.NewTraces()
	front, back := serviceSpans(traces, l.front), serviceSpans(traces, l.back)
	for range callsPerBatch {
		trace := randomTraceID()
		client := appendSpan(front, trace, 2, 1, ptrace.SpanKindClient)
		client.Attributes().PutStr("server.address", l.back+".internal")
		for _, span := range []ptrace.Span{appendSpan(front, trace, 1, 0, ptrace.SpanKindServer), client, appendSpan(back, trace, 3, 2, ptrace.SpanKindServer)} {
			marks = append(marks, l.nextMark())
			span.Attributes().PutStr("mark", marks[len(marks)-1])
		}
	}
	return traces, marks
}

func (l *traffic) sendCalls(export func([]byte) (bool, error)) {
	traces, marks := l.newCalls()
	body := encodeTraces(traces)
	if l.insist(func() (bool, error) { return export(body) }, func() { l.toldToRetry++ }) {
		l.acknowledge(marks, callsPerBatch)
	}
}

// insist exports until that is acknowledged, and reports whether it was. It calls refused under the mutex.
func (l *traffic) insist(export func() (retryable bool, err error), refused func()) bool {
	for deadline := time.Now().Add(3 * harness.Patience); l.t.Context().Err() == nil; time.Sleep(2 * sendPause) {
		retryable, err := export()
		if err == nil {
			return true
		}
		if !retryable || time.Now().After(deadline) {
			l.t.Errorf("an OTLP sender had to give up: %v", err)
			break
		}
		l.update(refused)
	}
	return false
}

func (l *traffic) newSegment() (segment *swagent.SegmentObject, mark string) {
	mark, now := l.nextMark(), time.Now().UnixMilli()
	id := l.agent + "." + mark
	span := &swagent.SpanObject{ParentSpanId: -1, StartTime: now - 5, EndTime: now, OperationName: "/pay", SpanType: swagent.SpanType_Entry}
	span.Tags = append(span.Tags, &swcommon.KeyStringValuePair{Key: "mark", Value: mark})
	return &swagent.SegmentObject{TraceId: id, TraceSegmentId: id, Service: l.agent, ServiceInstance: "one", Spans: []*swagent.SpanObject{span}}, mark
}

// sendSegments sends one stream. Its clean end is all the acknowledgement that SkyWalking has.
func (l *traffic) sendSegments(client swagent.TraceSegmentReportServiceClient, limit time.Duration) {
	ctx, cancel := context.WithTimeout(l.t.Context(), limit)
	defer cancel()
	var marks []string
	stream, err := client.Collect(ctx)
	for err == nil && len(marks) < callsPerBatch {
		segment, mark := l.newSegment()
		marks = append(marks, mark)
		err = stream.Send(segment)
	}
	if err == nil {
		_, err = stream.CloseAndRecv()
	}
	if err == nil {
		l.acknowledge(marks, 0)
	} else {
		l.update(func() { l.segmentsRefused += callsPerBatch })
	}
}

func (l *traffic) update(change func()) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	change()
}

func (l *traffic) acknowledge(marks []string, calls int) {
	l.update(func() {
		now := time.Now()
		for _, mark := range marks {
			l.acknowledged[mark] = true
		}
		for range calls {
			l.calls = append(l.calls, now)
		}
	})
}

func (l *traffic) await(what string, count func() int, more int) {
	l.t.Helper()
	read := func() (n int) {
		l.update(func() { n = count() })
		return n
	}
	want := read() + more
	require.Eventually(l.t, func() bool { return read() >= want }, harness.Patience, sendPause, "waiting for %s", what)
}

// awaitProgress returns once several more OTLP batches, and some log lines, have been acknowledged.
func (l *traffic) awaitProgress() {
	l.t.Helper()
	l.await("acknowledgements", func() int { return len(l.calls) }, 8*callsPerBatch)
	l.await("acknowledged lines", func() int { return len(l.lines) }, 1)
}

func (l *traffic) awaitRefusal() {
	l.t.Helper()
	l.await("a retryable answer", func() int { return l.toldToRetry }, 1)
}

// finish stops sending, once every OTLP batch under way is acknowledged.
func (l *traffic) finish() {
	l.stop()
	l.senders.Wait()
}
