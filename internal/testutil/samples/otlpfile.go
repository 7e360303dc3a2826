package samples

import (
	"bytes"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/tracefile"
	"github.com/spoor-apm/spoor/internal/model"
)

// addFile takes whatever "spoor import" does.
func (r *Recording) addFile(data []byte) {
	var report tracefile.Report
	tracefile.Read(bytes.NewReader(data), tracefile.DefaultLimits, &report, func(traces ptrace.Traces, logs plog.Logs) error {
		r.Spans, r.Lines = append(r.Spans, model.Spans(traces)...), append(r.Lines, model.Logs(logs)...)
		return nil
	})
	for _, problem := range report.Problems {
		r.Skipped = append(r.Skipped, problem.String())
	}
}
