package tracefile

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"golang.org/x/text/encoding/unicode"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

type contents struct {
	Report
	spans []model.Span
	lines []model.Log
}

func readWithin(limits Limits, file string) (c contents) {
	Read(iotest.HalfReader(strings.NewReader(file)), limits, &c.Report, func(traces ptrace.Traces, logs plog.Logs) error {
		c.spans, c.lines = append(c.spans, model.Spans(traces)...), append(c.lines, model.Logs(logs)...)
		return nil
	})
	return c
}

func read(file string) contents { return readWithin(DefaultLimits, file) }

func (c contents) names() string {
	var names []string
	for _, span := range c.spans {
		names = append(names, span.Name())
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func gzipped(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	must(writer.Write([]byte(text)))
	must(0, writer.Close())
	return packed.String()
}

var zstdWriter = must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1)))

func zstded(text string) string { return string(zstdWriter.EncodeAll([]byte(text), nil)) }

func framed(messages ...string) (file string) {
	for _, message := range messages {
		file += string(binary.BigEndian.AppendUint32(nil, uint32(len(message)))) + message
	}
	return file
}

func otlpSpan(name string) string {
	return `{"traceId":"000000000000000000000000000000ab","spanId":"0000000000000002","parentSpanId":"0000000000000001","name":"` + name + `","kind":2,` +
		`"startTimeUnixNano":"1500000000000001000","endTimeUnixNano":"1500000000000008000","status":{"code":2}}`
}

func otlp(spans ...string) string {
	return `{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"订单"}}]},"scopeSpans":[{"spans":[` + strings.Join(spans, ",") + `]}]}]}`
}

func protobuf(name string) string {
	return string(must(new(ptrace.ProtoMarshaler).MarshalTraces(must(new(ptrace.JSONUnmarshaler).UnmarshalTraces([]byte(otlp(otlpSpan(name))))))))
}

func ofJaeger(name string) string {
	return `{"traceID":"ab","spanID":"2","operationName":"` + name + `","references":[{"refType":"CHILD_OF","traceID":"ab","spanID":"1"}],"startTime":1500000000000001,` +
		`"duration":7,"tags":[{"key":"span.kind","type":"string","value":"server"},{"key":"error","type":"bool","value":true}],"processID":"p1"}`
}

func jaegerTrace(spans ...string) string {
	return `{"traceID":"ab","spans":[` + strings.Join(spans, ",\n") + `],"processes":{"p1":{"serviceName":"订单","tags":[]}},"warnings":null}`
}

func ofZipkin(name string) string {
	return `{"traceId":"00000000000000ab","id":"0000000000000002","parentId":"0000000000000001","name":"` + name + `","kind":"SERVER","timestamp":1500000000000001,` +
		`"duration":7,"localEndpoint":{"serviceName":"订单","ipv4":"10.0.0.04"},"tags":{"error":true}}`
}

func TestEveryFormGivesTheSameSpan(t *testing.T) {
	request, message, trace := otlp(otlpSpan("a")), protobuf("a"), jaegerTrace(ofJaeger("a"))
	tempo := strings.NewReplacer("resourceSpans", "batches", "000000000000000000000000000000ab", "AAAAAAAAAAAAAAAAAAAAqw==",
		`"0000000000000002"`, `"AAAAAAAAAAI="`, `"0000000000000001"`, `"AAAAAAAAAAE="`, `"kind":2`, `"kind":"SPAN_KIND_SERVER"`).Replace(request)
	const zipkinV1 = `[{"traceId":"00000000000000ab","id":"0000000000000002","parentId":"0000000000000001","name":"a","timestamp":1500000000000001,"duration":7,
		"annotations":[{"timestamp":1500000000000001,"value":"sr","endpoint":{"serviceName":"订单"}},{"timestamp":1500000000000008,"value":"ss","endpoint":{"serviceName":"订单"}}],
		"binaryAnnotations":[{"key":"ca","value":true},{"key":"http.status_code","value":500}]}]`
	for format, files := range map[string][]string{
		"OTLP JSON": {
			request, "\n" + request + "\r\n\x1a", "\uFEFF" + request, "[" + request + "]", `{"result":` + request + `}`, tempo, framed(zstded(request)),
			strings.Replace(request, "scopeSpans", "instrumentationLibrarySpans", 1), strings.Replace(request, `"kind"`, `"links":null,"kind"`, 1),
			must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(request)),
			must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(request)),
		},
		"OTLP protobuf": {message, framed(message), framed(zstded(message))},
		"Jaeger JSON": {
			`{"total":0,"data":[` + trace + `],"errors":null}`, trace, "[" + trace + "]", `{"data":` + trace + `}`,
			strings.Replace(ofJaeger("a"), `"processID":"p1"`, `"process":{"serviceName":"订单"}`, 1),
			strings.NewReplacer(`"value":true`, `"value":"true"`, `:7`, `:"7","flags":1.0`, `"references":[{"refType":"CHILD_OF","traceID":"ab","spanID":"1"}]`, `"parentSpanID":"1"`).Replace(trace),
		},
		"Zipkin JSON": {
			"[" + ofZipkin("a") + "]", "[[" + ofZipkin("a") + "],[]]", ofZipkin("a"), zipkinV1,
			strings.NewReplacer("SERVER", "Server ", `:7`, `:"7"`, `0001,`, `0001.0,`).Replace(ofZipkin("a")),
		},
	} {
		for _, file := range files {
			for _, packed := range []string{file, gzipped(file), zstded(file)} {
				got := read(packed)
				require.Empty(t, got.Problems, file)
				require.Len(t, got.spans, 1, file)
				s := got.spans[0]
				assert.Equal(t, format+" 订单 a 000000000000000000000000000000ab 0000000000000002 0000000000000001 Server 1500000000000001000 7µs true\n",
					fmt.Sprintln(got.Format, model.Service(s.Resource.Attributes()), s.Name(), s.TraceID(), s.Span.SpanID(), s.Span.ParentSpanID(), s.Kind(),
						uint64(s.Span.StartTimestamp()), s.Duration(), s.Failed()), file)
			}
		}
	}
}

func TestABadPartIsPlacedAndCostsNothingElse(t *testing.T) {
	check := func(file, names, problem string) {
		t.Helper()
		got := read(file)
		assert.Equal(t, names, got.names())
		if assert.Len(t, got.Problems, 1) {
			assert.Contains(t, got.Problems[0].String(), problem)
			assert.NotContains(t, got.Problems[0].String(), "secret")
		}
	}
	a, b, c := otlp(otlpSpan("a")), otlp(otlpSpan("secret")), otlp(otlpSpan("c"))
	for cut := 1; cut < len(b)-2; cut++ {
		check(a+"\n"+b[:cut]+"\n"+c, "a c", "line 2: the line ends before its JSON does")
	}
	check(a+"\n"+b[:90], "a", "line 2, column 91: the file ends before its JSON does")
	check(a+"\nWARN dropped\nagain\n"+c, "a c", "line 2, column 1: this is not JSON")
	check(a+"\n"+strings.Replace(b, `"kind":2`, `"kind":2,`, 1)+"\n"+c, "a c", "line 2, column 257: invalid character ','")
	check(otlp(otlpSpan("a"), "\n"+strings.Replace(otlpSpan("secret"), `"0000000000000002"`, `"2"`, 1), otlpSpan("c")), "a c", `line 2, column 1: the field "spanId"`)
	check(otlp(otlpSpan("a"), strings.Replace(otlpSpan("b"), `"1500000000000001000"`, `"secret"`, 1)), "a", `the field "startTimeUnixNano"`)
	check(otlp(otlpSpan("caf\xe9")), "caf\xe9", "column 243: this is not UTF-8")
	check(jaegerTrace(ofJaeger("a"), strings.Replace(ofJaeger("b"), `"spanID":"2"`, `"spanID":"x"`, 1)), "a", `line 2, column 1: the spanID "x" is not`)
	check(jaegerTrace(ofJaeger("a"), strings.Replace(ofJaeger("b"), `0001,`, `0001000,`, 1)), "a", "the startTime 1500000000000001000 is not in microseconds")
	check(jaegerTrace(strings.Replace(ofJaeger("a"), "p1", "p2", 1)), "a", `the trace has no process "p2"`)
	check("["+ofZipkin("a")+",\n"+strings.Replace(ofZipkin("b"), `"duration":7`, `"duration":"secret"`, 1)+"]", "a", `line 2, column 1: the field "duration" cannot be this string`)
	check("["+ofZipkin("a")+",\n"+strings.Replace(ofZipkin("b"), `0001,`, `0001000,`, 1)+"]", "a", "the timestamp 1500000000000001000 is not in microseconds")
	check(ofZipkin("a")+strings.Replace(ofZipkin("b"), "SERVER", "SERVANT", 1), "a", `the kind "SERVANT" is not`)
	check(framed(protobuf("a"), "\x0a\x05\xff", protobuf("c")), "a c", fmt.Sprintf("message 2, at byte %d: this is not OTLP's protobuf", 4+len(protobuf("a"))))
	check(framed(protobuf("a"), protobuf("b"))[:len(protobuf("a"))+20], "a", "the file ends within this message")
	packed := gzipped(a + "\n" + c)
	check(packed[:len(packed)-4], "a c", "the compressed data ends too soon")
	check("", "", "the file has no spans")
	check(`{"data":null,"errors":[{"code":404}]}`, "", "the file has no spans")
	check(`{"name":"secret","version":1}`, "", `an object with the fields ["name" "version"] is no trace`)
	check("PK\x03\x04", "", "packed with zip")
	check(strings.Repeat("[", 100_000), "", "nested too deeply")

	var bad string
	for n := range 50 {
		bad += fmt.Sprintf(`{"x%d":1}{"x%[1]d":2}`+"\n", n)
	}
	many := read(bad + a)
	require.Equal(t, []any{"a", 100, maxProblems}, []any{many.names(), many.ProblemCount, len(many.Problems)})
	assert.Equal(t, []string{"line 2, column 1", "line 50, column 1"}, []string{many.Problems[1].Place, many.Problems[maxProblems-1].Place})
}

func TestLimitsHoldAfterDecompression(t *testing.T) {
	check := func(file, names, problem string) {
		t.Helper()
		got := readWithin(Limits{FileBytes: 2 << 20, RecordBytes: 1 << 20, RecordItems: 100}, file)
		assert.Equal(t, names, got.names())
		assert.Contains(t, fmt.Sprint(got.Problems), problem)
	}
	long, blank := strings.Repeat("x", 1<<20), strings.Repeat(" ", 2<<20)
	check(gzipped(otlp(otlpSpan("a"))+blank+otlp(otlpSpan("b"))), "a", "larger than 2 MiB once decompressed")
	check(framed(slices.Repeat([]string{zstded("{}" + blank[:900_000])}, 3)...), "", "larger than 2 MiB once decompressed")
	check(otlp(otlpSpan(long))+otlp(otlpSpan("b")), "b", "a record is larger than 1 MiB")
	check(framed(protobuf(long), protobuf("b")), "b", "a record is larger than 1 MiB")
	check(framed(zstded(protobuf(long)), protobuf("b")), "b", "a record is larger than 1 MiB")
	check(otlp(slices.Repeat([]string{"{}"}, 1001)...), "", "too many items")
	check(framed(strings.Repeat(protobuf("a"), 101)), "", "too many items")
}

func TestATakersRefusalEndsTheReading(t *testing.T) {
	var report Report
	file, batches := strings.NewReader(framed(slices.Repeat([]string{strings.Repeat(protobuf("a"), batchItems)}, 3)...)), 0
	Read(file, DefaultLimits, &report, func(ptrace.Traces, plog.Logs) error {
		batches++
		return errors.New("full")
	})
	assert.Equal(t, []any{1, []Problem{{Cause: "full"}}}, []any{batches, report.Problems})
	assert.Greater(t, file.Len(), int(file.Size()/2))

	Read(strings.NewReader(protobuf("a")), DefaultLimits, &report, func(ptrace.Traces, plog.Logs) error { panic("bug") })
	assert.Contains(t, report.Problems[1].Cause, "a fault in Spoor: bug")
}

func TestSignalsAreToldApartAndNothingChanges(t *testing.T) {
	g := spantest.New(1, time.Unix(1e9, 0))
	traces, logs, metrics := g.Batch(300), g.Logs(300), pmetric.NewMetrics()
	metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty().SetName("jvm.threads")
	got := read(framed(string(must(new(plog.ProtoMarshaler).MarshalLogs(logs))), string(must(new(pmetric.ProtoMarshaler).MarshalMetrics(metrics))),
		string(must(new(ptrace.ProtoMarshaler).MarshalTraces(traces)))))
	assert.Equal(t, Report{Format: formatProtobuf, Skipped: 1}, got.Report)
	assert.Equal(t, spantest.Exact(model.Spans(traces)), spantest.Exact(got.spans))
	assert.Equal(t, spantest.ExactLines(model.Logs(logs)), spantest.ExactLines(got.lines))
}

func TestZipkinsSpansKeepWhatTheCollectorWouldLose(t *testing.T) {
	got := read(`[
		{"traceId":"ab","id":"1","timestamp":5,"duration":9,"localEndpoint":{"serviceName":"s"},"tags":{"host.name":"one"},"annotations":[{"timestamp":6,"value":"a|b|c"}]},
		{"traceId":"ab","id":"2","timestamp":7,"duration":1,"localEndpoint":{"serviceName":"s"},"tags":{"host.name":"two"}},
		{"traceId":"ab","id":"3","parentId":"2"}]`)
	require.Len(t, got.spans, 3)
	host, _ := got.spans[1].ResourceAttribute("host.name")
	assert.Equal(t, []any{"a|b|c", "two", 7000}, []any{got.spans[0].Span.Events().At(0).Name(), host, int(got.spans[2].Span.StartTimestamp())})
}

func TestDamageNeverPassesForAnEmptySuccess(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	files := []string{otlp(otlpSpan("a")), framed(protobuf("a")), `{"data":[` + jaegerTrace(ofJaeger("a")) + `]}`, "[" + ofZipkin("a") + "]"}
	for i := range 2000 {
		file := []byte(files[i%len(files)])
		for range 1 + random.IntN(3) {
			file[random.IntN(len(file))] = "{}[]\",:\\\n\x00\xffn0"[random.IntN(13)]
		}
		got := read(string(file))
		require.NotContains(t, fmt.Sprint(got.Problems), "a fault in Spoor", "%q", file)
		require.Positive(t, len(got.spans)+len(got.lines)+got.ProblemCount, "%q", file)
	}
}
