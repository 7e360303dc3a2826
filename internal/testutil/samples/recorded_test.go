package samples

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

const (
	tracesJSON = `{"resourceSpans":[{"scopeSpans":[{"spans":[` +
		`{"traceId":"0102030405060708090a0b0c0d0e0f10","spanId":"0000000000000001","name":"late","endTimeUnixNano":"9"},` +
		`{"traceId":"0102030405060708090a0b0c0d0e0f10","spanId":"0000000000000002","name":"early","endTimeUnixNano":"5"}]}]}]}`
	logsJSON = `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"observedTimeUnixNano":"7","body":{"stringValue":"seen"}},{"body":{"stringValue":"undated"}}]}]}]}`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func through[W io.WriteCloser](open func(io.Writer) W) func([]byte) []byte {
	return func(data []byte) []byte {
		var packed bytes.Buffer
		writer := open(&packed)
		must(writer.Write(data))
		must(0, writer.Close())
		return packed.Bytes()
	}
}

func read(t *testing.T, data []byte) (Recording, error) {
	path := filepath.Join(t.TempDir(), "recording")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return Read(path)
}

func TestEveryFormOfTheFileExporterIsRead(t *testing.T) {
	traces := must(new(ptrace.ProtoMarshaler).MarshalTraces(must(new(ptrace.JSONUnmarshaler).UnmarshalTraces([]byte(tracesJSON)))))
	logs := must(new(plog.ProtoMarshaler).MarshalLogs(must(new(plog.JSONUnmarshaler).UnmarshalLogs([]byte(logsJSON)))))
	framed := func(each func([]byte) []byte, requests ...[]byte) (file []byte) {
		for _, request := range requests {
			file = append(binary.BigEndian.AppendUint32(file, uint32(len(each(request)))), each(request)...)
		}
		return file
	}
	zstded, gzipped := through(func(w io.Writer) *zstd.Encoder { return must(zstd.NewWriter(w)) }), through(gzip.NewWriter)
	plain, lines := framed(slices.Clone, traces, logs, traces), []byte(tracesJSON+"\n"+logsJSON+"\r\n"+tracesJSON+"\n")
	check := func(name string, file []byte, skipped int) {
		recording, err := read(t, file)
		require.NoError(t, err, name)
		require.Len(t, recording.Skipped, skipped, name)
		require.Len(t, recording.Spans, 2, name)
		require.Equal(t, "early", recording.Spans[0].Name(), name)
		require.Len(t, recording.Lines, 2, name)
		require.EqualValues(t, 7, TimeOf(recording.Lines[1]), name)
	}
	check("protobuf", plain, 0)
	check("protobuf in zstd", zstded(plain), 0)
	check("protobuf in gzip", gzipped(plain), 0)
	check("each request in zstd", framed(zstded, traces, logs), 0)
	check("each JSON request in zstd", framed(zstded, []byte(tracesJSON), []byte(logsJSON)), 0)
	check("JSON", lines, 0)
	check("JSON in gzip", gzipped(lines), 0)
	check("protobuf cut short", plain[:len(plain)-3], 1)
	check("JSON cut short", lines[:len(lines)-9], 1)
	check("metrics among them", append([]byte(`{"resourceMetrics":[]}`), lines...), 0)

	_, err := read(t, []byte("plain text"))
	require.ErrorContains(t, err, "no OTLP spans or logs")
}

func TestIncidentsBecomeOTLP(t *testing.T) {
	folder := t.TempDir()
	file := through(func(w io.Writer) *xz.Writer { return must(xz.NewWriter(w)) })([]byte(`{
		"spans": [["aa", "01", "", "web-shop-6f-d9", "/", 100, 9], ["aa", "02", "01", "web-shop-6f-d9", "GET", 101, 7], ["aa", "03", "02", "db-5b-fj", "/q", 102, 5]],
		"logs": [["aa", "03", "db-5b-fj", -1, "19:39 WARN slow"], ["aa", "01", "web-shop-6f-d9", 105, "no level is INFO"]]}`))
	for _, name := range []string{"a.json.xz", "overlapping.json.xz"} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), file, 0o600))
	}
	recording, err := Read(folder)
	require.NoError(t, err)
	var got []string
	for _, span := range recording.Spans {
		got = append(got, model.Service(span.Resource.Attributes())+" "+span.Kind().String())
	}
	for _, line := range recording.Lines {
		got = append(got, TimeOf(line).AsTime().Format(".000000000 ")+line.Record.SeverityText())
	}
	require.Equal(t, []string{"db Server", "web-shop Client", "web-shop Server", ".000000102 WARN", ".000000105 "}, got)
	require.Len(t, Exports(recording.Spans), 2)
	require.Len(t, LogExports(slices.Repeat(recording.Lines, 3), 2), 4)
}
