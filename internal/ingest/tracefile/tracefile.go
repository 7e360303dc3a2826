// Package tracefile reads files of traces: OTLP as JSON or protobuf, Jaeger's JSON and Zipkin's.
// It holds one record at a time, and goes on past a bad one.
package tracefile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/base/textfile"
	"github.com/spoor-apm/spoor/internal/model"
)

// Limits bound a file, after decompression too.
type Limits struct {
	FileBytes int64
	// RecordBytes and RecordItems are for a protobuf message, a resource of OTLP's JSON, a trace of Jaeger's or a span of Zipkin's.
	// An item is a span or a line in protobuf, and a tenth of an object in JSON.
	RecordBytes, RecordItems int
}

// DefaultLimits are the stated ones.
var DefaultLimits = Limits{FileBytes: 2 << 30, RecordBytes: 64 << 20, RecordItems: 200_000}

const (
	// A batch is handed on at either size.
	batchItems = 20_000
	batchBytes = 16 << 20
	// headBytes are looked at to tell a format.
	headBytes     = 512
	maxProblems   = 20
	maxCauseRunes = 300
	zstdMagic     = "\x28\xb5\x2f\xfd"
	formats       = "Spoor reads OTLP (JSON or protobuf), Jaeger's JSON and Zipkin's"
)

// Problem is a part of a file that could not be read as it stands. It quotes no attribute, since nothing redacts it.
type Problem struct {
	Place string `json:"place"`
	Cause string `json:"cause"`
}

func (p Problem) String() string { return strings.TrimPrefix(p.Place+": "+p.Cause, ": ") }

// Report tells what a file held.
type Report struct {
	// Format is that of the first good record.
	Format string `json:"format"`
	// Spans and Lines are for the taker to count.
	Spans int `json:"spans"`
	Lines int `json:"lines"`
	// Skipped counts metrics, and what the taker has no use for.
	Skipped int `json:"skipped"`
	// Problems has the first of them and the last, since that may be why the reading ended.
	Problems     []Problem `json:"problems"`
	ProblemCount int       `json:"problem_count"`
}

// Complain notes a problem. One whose cause is listed already is only counted.
func (r *Report) Complain(place string, cause error) {
	problem := Problem{place, model.CleanText(fmt.Sprintf("%.*s", maxCauseRunes, cause))}
	if r.ProblemCount++; !slices.ContainsFunc(r.Problems, func(listed Problem) bool { return listed.Cause == problem.Cause }) {
		r.Problems = append(r.Problems[:min(len(r.Problems), maxProblems-1)], problem)
	}
}

// Taker is given a file's contents in batches. Its error ends the reading.
type Taker func(ptrace.Traces, plog.Logs) error

type reader struct {
	Limits
	*Report
	take Taker
	// refusal is the taker's.
	refusal error
	// left is what may still be read.
	left int64

	traces       ptrace.Traces
	logs         plog.Logs
	items, bytes int
	found        bool
}

// Read gives take all that is good in a file, and notes the rest in the report.
func Read(file io.Reader, limits Limits, report *Report, take Taker) {
	r := &reader{Limits: limits, Report: report, take: take, left: limits.FileBytes, traces: ptrace.NewTraces(), logs: plog.NewLogs()}
	// No server's recovery stands around a reader, and the translators were not written for damaged input.
	defer func() {
		if cause := recover(); cause != nil {
			r.Complain("", fmt.Errorf("the rest of the file is not read, because of a fault in Spoor: %v", cause))
		}
	}()
	if err := r.read(file); err != nil {
		r.Complain("", err)
	}
	switch r.flush(); {
	case r.refusal != nil:
		r.Complain("", r.refusal)
	case r.found || r.ProblemCount > 0:
	case r.Skipped > 0:
		r.Complain("", errors.New("the file has only metrics"))
	default:
		r.Complain("", errors.New("the file has no spans"))
	}
}

var otherFormats = map[string]string{"PK\x03\x04": "zip", "\xfd7zXZ": "xz", "BZh": "bzip2", "7z\xbc\xaf": "7z", "\x1f\x8b": "gzip", zstdMagic: "zstd"}

func (r *reader) read(file io.Reader) error {
	content, err := decompress(bufio.NewReader(file))
	if err != nil {
		return err
	}
	defer content.Close()
	in := bufio.NewReaderSize(&limited{from: content, reader: r}, 64<<10)
	head, _ := in.Peek(headBytes) // the error comes again
	for magic, name := range otherFormats {
		if bytes.HasPrefix(head, []byte(magic)) {
			return fmt.Errorf("this is packed with %s: unpack it first, since only one layer of gzip or zstd is read", name)
		}
	}
	switch {
	case len(head) > 262 && string(head[257:262]) == "ustar":
		return errors.New("this is a tar archive: unpack it, and import the files in it")
	case isFramed(head):
		r.readFrames(in)
	case isProtobuf(head):
		r.readRequest(in)
	default:
		r.readJSON(textfile.AsUTF8(in, head))
	}
	return nil
}

func decompress(in *bufio.Reader) (io.ReadCloser, error) {
	switch head, _ := in.Peek(len(zstdMagic)); {
	case strings.HasPrefix(string(head), "\x1f\x8b"):
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("the gzip header cannot be read: %w", err)
		}
		return unzipped, nil
	case string(head) == zstdMagic:
		return unzstd(in)
	}
	return io.NopCloser(in), nil
}

func unzstd(in io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

// limited counts towards the file's limit, and repeats its first error.
type limited struct {
	from io.Reader
	*reader
	err error
}

func (l *limited) Read(into []byte) (n int, err error) {
	if l.err != nil {
		return 0, l.err
	}
	n, l.err = l.from.Read(into)
	if l.left -= int64(n); l.left < 0 {
		n, l.err = max(n+int(l.left), 0), fmt.Errorf("the file is larger than %d MiB once decompressed, and the rest is not read: split it", l.FileBytes>>20)
	} else if errors.Is(l.err, io.ErrUnexpectedEOF) {
		l.err = errors.New("the compressed data ends too soon: the file is cut off")
	}
	return n, l.err
}

func (r *reader) tooLarge() error {
	return fmt.Errorf("a record is larger than %d MiB, or has too many items, and is left out", r.RecordBytes>>20)
}

func (r *reader) addTraces(format string, traces ptrace.Traces) {
	r.note(format, traces.SpanCount())
	traces.ResourceSpans().MoveAndAppendTo(r.traces.ResourceSpans())
}

func (r *reader) addLogs(format string, logs plog.Logs) {
	r.note(format, logs.LogRecordCount())
	logs.ResourceLogs().MoveAndAppendTo(r.logs.ResourceLogs())
}

func (r *reader) note(format string, items int) {
	if r.items += items; items > 0 && !r.found {
		r.Format, r.found = format, true
	}
}

// endRecord hands a batch on if it is full.
func (r *reader) endRecord(bytes int) {
	if r.bytes += bytes; r.items >= batchItems || r.bytes >= batchBytes {
		r.flush()
	}
}

func (r *reader) flush() {
	if r.items > 0 && r.refusal == nil {
		placeTimeless(model.Spans(r.traces))
		r.refusal = r.take(r.traces, r.logs)
	}
	r.traces, r.logs, r.items, r.bytes = ptrace.NewTraces(), plog.NewLogs(), 0, 0
}
