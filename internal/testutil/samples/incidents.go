package samples

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/ulikunitz/xz"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"golang.org/x/sync/errgroup"

	"github.com/spoor-apm/spoor/internal/model"
)

// incident is one file of a folder of incidents: JSON in xz, with an array for each span and line. Times are in nanoseconds.
type incident struct {
	Spans []incidentSpan
	Logs  []incidentLine
}

type incidentSpan struct {
	trace, span, parent, pod, name string
	start, length                  int64
}

func (s *incidentSpan) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(data, &[]any{&s.trace, &s.span, &s.parent, &s.pod, &s.name, &s.start, &s.length})
}

type incidentLine struct {
	trace, span, pod, text string
	// at is negative where the line was recorded with no time.
	at int64
}

func (l *incidentLine) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(data, &[]any{&l.trace, &l.span, &l.pod, &l.at, &l.text})
}

func incidentFiles(folder string) (paths []string) {
	entries, _ := os.ReadDir(folder) // what is no folder has none
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".json.xz") {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

// IsIncidents tells whether a path is a folder of incidents, which together are one recording.
func IsIncidents(path string) bool { return len(incidentFiles(path)) > 0 }

// ReadIncident reads one file of a folder of incidents.
func ReadIncident(path string) (recording Recording, err error) {
	err = recording.addIncidents([]string{path})
	recording.putInOrder()
	return recording, err
}

func (r *Recording) addIncidents(paths []string) error {
	incidents := make([]incident, len(paths))
	var readers errgroup.Group
	readers.SetLimit(runtime.GOMAXPROCS(0))
	for i, path := range paths {
		readers.Go(func() error {
			if err := incidents[i].read(path); err != nil {
				return fmt.Errorf("%s: %w", filepath.Base(path), err)
			}
			return nil
		})
	}
	if err := readers.Wait(); err != nil {
		return err
	}
	// Files overlap in time.
	pods, seen := pods{}, map[incidentLine]int{}
	for i, incident := range incidents {
		byID := map[string]incidentSpan{}
		for _, span := range incident.Spans {
			byID[span.span] = span
		}
		r.addIncidentSpans(incident.Spans, byID, pods)
		for _, line := range incident.Logs {
			if line.at < 0 {
				line.at = byID[line.span].start
			}
			if file, known := seen[line]; line.at > 0 && (!known || file == i) {
				seen[line] = i
				r.addIncidentLine(line, pods)
			}
		}
	}
	return nil
}

func (i *incident) read(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader, err := xz.NewReader(bufio.NewReader(file))
	if err != nil {
		return err
	}
	return json.NewDecoder(reader).Decode(i)
}

// addIncidentSpans makes up the kinds, which were not recorded: a span in another pod than its parent serves, and that parent calls.
func (r *Recording) addIncidentSpans(spans []incidentSpan, byID map[string]incidentSpan, pods pods) {
	isCalled := func(span incidentSpan) bool {
		parent, known := byID[span.parent]
		return known && parent.pod != span.pod
	}
	callers, scope := map[string]bool{}, pcommon.NewInstrumentationScope()
	for _, span := range spans {
		callers[span.parent] = callers[span.parent] || isCalled(span)
	}
	for _, source := range spans {
		var trace [16]byte
		var id, parent [8]byte
		if err := errors.Join(decodeID(trace[:], source.trace), decodeID(id[:], source.span), decodeID(parent[:], source.parent)); err != nil {
			r.skip("a span", err)
			continue
		}
		span := ptrace.NewSpan()
		span.SetTraceID(trace)
		span.SetSpanID(id)
		span.SetParentSpanID(parent)
		span.SetName(source.name)
		span.SetStartTimestamp(pcommon.Timestamp(source.start))
		span.SetEndTimestamp(pcommon.Timestamp(source.start + source.length))
		switch {
		case source.parent == "" || isCalled(source):
			span.SetKind(ptrace.SpanKindServer)
		case callers[source.span]:
			span.SetKind(ptrace.SpanKindClient)
		default:
			span.SetKind(ptrace.SpanKindInternal)
		}
		r.Spans = append(r.Spans, model.Span{Resource: pods.resource(source.pod), Scope: scope, Span: span})
	}
}

var levels = map[string]plog.SeverityNumber{"INFO": plog.SeverityNumberInfo, "WARN": plog.SeverityNumberWarn, "ERROR": plog.SeverityNumberError}

func (r *Recording) addIncidentLine(source incidentLine, pods pods) {
	var trace [16]byte
	var span [8]byte
	if err := errors.Join(decodeID(trace[:], source.trace), decodeID(span[:], source.span)); err != nil {
		r.skip("a line", err)
		return
	}
	record := plog.NewLogRecord()
	record.SetTraceID(trace)
	record.SetSpanID(span)
	record.SetTimestamp(pcommon.Timestamp(source.at))
	record.Body().SetStr(source.text)
	// The level is the first or the second word.
	place := 0
	for word := range strings.FieldsSeq(source.text) {
		if levels[word] != 0 {
			record.SetSeverityText(word)
			record.SetSeverityNumber(levels[word])
		}
		if place++; place == 2 || levels[word] != 0 {
			break
		}
	}
	r.Lines = append(r.Lines, model.Log{Resource: pods.resource(source.pod), Scope: pcommon.NewInstrumentationScope(), Record: record})
}

func decodeID(id []byte, text string) error {
	decoded, err := hex.DecodeString(text)
	if err != nil || len(decoded) > len(id) {
		return fmt.Errorf("%q is no id of %d bytes", text, len(id))
	}
	copy(id[len(id)-len(decoded):], decoded)
	return nil
}

type pods map[string]pcommon.Resource

// resource names the service by the pod's name without the two parts that Kubernetes adds.
func (p pods) resource(pod string) pcommon.Resource {
	if _, known := p[pod]; !known {
		parts := strings.Split(pod, "-")
		p[pod] = pcommon.NewResource()
		p[pod].Attributes().PutStr(model.AttrService, strings.Join(parts[:max(len(parts)-2, 1)], "-"))
		p[pod].Attributes().PutStr(model.AttrInstance, pod)
	}
	return p[pod]
}
