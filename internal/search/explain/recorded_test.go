package explain_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// TestRecordedFaults gives each fault an hour of its own: a healthy minute, the time before the fault, and the fault.
func TestRecordedFaults(t *testing.T) {
	folder := samples.Dir(t, "incidents")
	var cases []struct {
		File, Baseline, Service, Fault string
		Injected                       int64
	}
	content, err := os.ReadFile(filepath.Join(folder, "cases.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(content, &cases))
	db, _ := storestest.Open(t)
	// replay gives how far it moved the recording, and when that ends.
	replay := func(name string, at time.Time) (time.Duration, time.Time) {
		recording, err := samples.ReadIncident(filepath.Join(folder, name+".json.xz"))
		require.NoError(t, err)
		starts := make([]pcommon.Timestamp, len(recording.Spans))
		for i, span := range recording.Spans {
			starts[i] = span.Span.StartTimestamp()
		}
		by, traces := at.Sub(slices.Min(starts).AsTime()), ptrace.NewTraces()
		for _, span := range recording.Spans {
			samples.MoveSpan(span, by)
		}
		for _, export := range samples.Exports(recording.Spans) {
			export.Traces.ResourceSpans().MoveAndAppendTo(traces.ResourceSpans())
		}
		require.NoError(t, db.Spans.Write(t.Context(), traces))
		logs := plog.NewLogs()
		for _, line := range recording.Lines {
			samples.MoveLine(line, by)
		}
		for _, export := range samples.LogExports(recording.Lines, 512) {
			export.ResourceLogs().MoveAndAppendTo(logs.ResourceLogs())
		}
		_, err = db.Logs.WriteLogs(t.Context(), logs)
		require.NoError(t, err)
		return by, slices.Max(starts).AsTime().Add(by + time.Second)
	}
	var first, amongThree int
	for n, c := range cases {
		start := storetest.Now.Add(time.Duration(n-len(cases)) * time.Hour)
		_, calm := replay(c.Baseline, start)
		by, end := replay(c.File, calm)
		injected := time.Unix(c.Injected, 0).Add(by)
		answer, err := db.Explainer.Explain(t.Context(), explain.Query{From: injected, To: end, BaselineFrom: start})
		require.NoError(t, err)
		var services []string
		for _, cause := range answer.Causes {
			services = append(services, cause.Service)
		}
		rank := slices.Index(slices.Compact(services), c.Service) + 1
		if t.Log(c.File, c.Fault, c.Service, "rank", rank); rank == 1 {
			first++
		}
		if rank >= 1 && rank <= 3 {
			amongThree++
		}
	}
	t.Logf("first in %d and among the first three in %d of %d", first, amongThree, len(cases))
	assert.GreaterOrEqual(t, first, 18)
	assert.GreaterOrEqual(t, amongThree, 21)
}
