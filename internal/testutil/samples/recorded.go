package samples

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
)

// Recording has each span once, in the order of their ends, and log lines in the order of their times.
type Recording struct {
	Spans []model.Span
	Lines []model.Log
	// Skipped says what could not be read.
	Skipped []string
}

// TimeOf is a line's own time, or else when it was observed.
func TimeOf(line model.Log) pcommon.Timestamp {
	return cmp.Or(line.Record.Timestamp(), line.Record.ObservedTimestamp())
}

// Read reads a file of the collector's file exporter, or a folder of incidents.
func Read(path string) (recording Recording, err error) {
	if IsIncidents(path) {
		err = recording.addIncidents(incidentFiles(path))
	} else if data, failure := os.ReadFile(path); failure != nil {
		return recording, failure
	} else {
		recording.addFile(data)
	}
	if err == nil && len(recording.Spans)+len(recording.Lines) == 0 {
		err = fmt.Errorf("it has no OTLP spans or logs %q", recording.Skipped[:min(3, len(recording.Skipped))])
	}
	if err != nil {
		return recording, fmt.Errorf("%s: %w", path, err)
	}
	recording.putInOrder()
	return recording, nil
}

func (r *Recording) putInOrder() {
	type identity struct {
		trace pcommon.TraceID
		span  pcommon.SpanID
	}
	seen := map[identity]bool{}
	r.Spans = slices.DeleteFunc(r.Spans, func(span model.Span) bool {
		id := identity{span.TraceID(), span.Span.SpanID()}
		repeated := seen[id]
		seen[id] = true
		return repeated
	})
	slices.SortStableFunc(r.Spans, func(a, b model.Span) int { return cmp.Compare(a.Span.EndTimestamp(), b.Span.EndTimestamp()) })

	// A line with no time at all stays beside the one before it.
	latest := pcommon.Timestamp(1)
	for _, line := range r.Lines {
		if TimeOf(line) == 0 {
			line.Record.SetObservedTimestamp(latest)
		}
		latest = TimeOf(line)
	}
	slices.SortStableFunc(r.Lines, func(a, b model.Log) int { return cmp.Compare(TimeOf(a), TimeOf(b)) })
}

// MoveSpan adds to every time of a span.
func MoveSpan(span model.Span, by time.Duration) {
	span.Span.SetStartTimestamp(moved(span.Span.StartTimestamp(), by))
	span.Span.SetEndTimestamp(moved(span.Span.EndTimestamp(), by))
	for _, event := range span.Span.Events().All() {
		event.SetTimestamp(moved(event.Timestamp(), by))
	}
}

// MoveLine adds to both times of a line.
func MoveLine(line model.Log, by time.Duration) {
	line.Record.SetTimestamp(moved(line.Record.Timestamp(), by))
	line.Record.SetObservedTimestamp(moved(line.Record.ObservedTimestamp(), by))
}

func moved(at pcommon.Timestamp, by time.Duration) pcommon.Timestamp {
	if at == 0 {
		return 0
	}
	return at + pcommon.Timestamp(by)
}

// Recorded reads the spans of a sample recording, and moves their times so that the last ends at end.
func Recorded(t testing.TB, name string, end time.Time) []model.Span {
	recording, err := Read(filepath.Join(Dir(t, "recorded"), name))
	require.NoError(t, err)
	require.Empty(t, recording.Skipped)
	shift := end.Sub(recording.Spans[len(recording.Spans)-1].Span.EndTimestamp().AsTime())
	for _, span := range recording.Spans {
		MoveSpan(span, shift)
	}
	return recording.Spans
}

func (r *Recording) skip(what string, cause error) {
	if cause != nil {
		r.Skipped = append(r.Skipped, fmt.Sprintf("%s: %.200v", what, cause))
	}
}
