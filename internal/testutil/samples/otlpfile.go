package samples

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// addFile takes requests as lines of JSON, or each after its length in four big-endian bytes.
// The file exporter compresses either the whole file or each request.
func (r *Recording) addFile(data []byte) {
	data, err := decompress(data)
	if err != nil {
		r.skip("the end of the file", err)
	}
	if isJSON(data) {
		for decoder := json.NewDecoder(bytes.NewReader(data)); decoder.More(); {
			var request json.RawMessage
			place := fmt.Sprint("at byte ", decoder.InputOffset())
			if err := decoder.Decode(&request); err != nil {
				r.skip("all "+place+" and after", err)
				return
			}
			r.skip("the request "+place, r.addRequest(request))
		}
		return
	}
	for rest := data; len(rest) > 0; {
		place := fmt.Sprint("at byte ", len(data)-len(rest))
		if len(rest) < 4 || int(binary.BigEndian.Uint32(rest)) > len(rest)-4 {
			r.skip("all "+place+" and after", errors.New("the request is longer than the file"))
			return
		}
		size := 4 + int(binary.BigEndian.Uint32(rest))
		request, err := decompress(rest[4:size])
		if err == nil {
			err = r.addRequest(request)
		}
		r.skip("the request "+place, err)
		rest = rest[size:]
	}
}

func (r *Recording) skip(what string, cause error) {
	if cause != nil {
		r.Skipped = append(r.Skipped, fmt.Sprintf("%s: %.200v", what, cause))
	}
}

// isJSON looks past the brace, since protobuf's first tag is a newline and a length may be a brace.
func isJSON(data []byte) bool {
	rest, opens := bytes.CutPrefix(bytes.TrimSpace(data), []byte("{"))
	return opens && bytes.HasPrefix(bytes.TrimSpace(rest), []byte(`"`))
}

// decompress gives what it could read, also with an error.
func decompress(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte("\x28\xb5\x2f\xfd")):
		reader, err := zstd.NewReader(bytes.NewReader(data), zstd.WithDecoderConcurrency(1))
		if err != nil {
			return nil, err
		}
		defer reader.Close()
		return io.ReadAll(reader)
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		reader, err := gzip.NewReader(bytes.NewReader(data))
		if err != nil {
			return nil, err
		}
		return io.ReadAll(reader)
	}
	return data, nil
}

// addRequest tries both signals: a span and a log record give the same field numbers different wire types.
func (r *Recording) addRequest(request []byte) error {
	readTraces, readLogs := new(ptrace.ProtoUnmarshaler).UnmarshalTraces, new(plog.ProtoUnmarshaler).UnmarshalLogs
	if isJSON(request) {
		readTraces, readLogs = new(ptrace.JSONUnmarshaler).UnmarshalTraces, new(plog.JSONUnmarshaler).UnmarshalLogs
	}
	traces, tracesErr := readTraces(request)
	if tracesErr == nil {
		if spans := model.Spans(traces); len(spans) > 0 && !spans[0].TraceID().IsEmpty() {
			r.Spans = append(r.Spans, spans...)
			return nil
		}
	}
	logs, err := readLogs(request)
	if err != nil || logs.LogRecordCount() == 0 {
		return cmp.Or(errors.Join(tracesErr, err), errors.New("it has no spans or logs"))
	}
	r.Lines = append(r.Lines, Lines(logs)...)
	return nil
}

// Lines lists every record of logs, in order.
func Lines(logs plog.Logs) (lines []model.Log) {
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, record := range scope.LogRecords().All() {
				lines = append(lines, model.Log{Resource: resource.Resource(), Scope: scope.Scope(), Record: record, ResourceSchema: resource.SchemaUrl()})
			}
		}
	}
	return lines
}
