package samples

import (
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// FullBatch is the most that an SDK sends at once, unless it is told otherwise.
const FullBatch = 512

// Export is a batch, and when its process would send it.
type Export struct {
	At     time.Time
	Traces ptrace.Traces
}

// processes tells resources apart by their attributes.
type processes map[pcommon.Resource]string

func (p processes) of(resource pcommon.Resource) string {
	if _, known := p[resource]; !known {
		p[resource] = fmt.Sprint(resource.Attributes().AsRaw())
	}
	return p[resource]
}

// Exports batches spans, which are in the order of their ends, as an SDK does: for each process, 512 spans or 5 s.
func Exports(spans []model.Span) (exports []Export) {
	open, processes := map[string]int{}, processes{}
	for _, span := range spans {
		process, end := processes.of(span.Resource), span.Span.EndTimestamp().AsTime()
		index, ok := open[process]
		if !ok || end.After(exports[index].At) {
			index, open[process] = len(exports), len(exports)
			exports = append(exports, Export{end.Add(5 * time.Second), ptrace.NewTraces()})
			resource := exports[index].Traces.ResourceSpans().AppendEmpty()
			span.Resource.CopyTo(resource.Resource())
			resource.SetSchemaUrl(span.ResourceSchema)
		}
		export := &exports[index]
		span.Span.CopyTo(ofScope(export.Traces.ResourceSpans().At(0).ScopeSpans(), span.Scope).Spans().AppendEmpty())
		if export.Traces.SpanCount() == FullBatch {
			export.At = end
			delete(open, process)
		}
	}
	slices.SortStableFunc(exports, func(a, b Export) int { return a.At.Compare(b.At) })
	return exports
}

// LogExports batches lines, which are in the order of their times, by process: size to a batch, however long that takes.
func LogExports(lines []model.Log, size int) (exports []plog.Logs) {
	open, processes := map[string]plog.Logs{}, processes{}
	last := map[plog.Logs]int{}
	for i, line := range lines {
		process := processes.of(line.Resource)
		logs, ok := open[process]
		if !ok {
			logs = plog.NewLogs()
			line.Resource.CopyTo(logs.ResourceLogs().AppendEmpty().Resource())
			logs.ResourceLogs().At(0).SetSchemaUrl(line.ResourceSchema)
			open[process], exports = logs, append(exports, logs)
		}
		line.Record.CopyTo(ofScope(logs.ResourceLogs().At(0).ScopeLogs(), line.Scope).LogRecords().AppendEmpty())
		if last[logs] = i; logs.LogRecordCount() == size {
			delete(open, process)
		}
	}
	slices.SortFunc(exports, func(a, b plog.Logs) int { return last[a] - last[b] })
	return exports
}

type scoped interface {
	Scope() pcommon.InstrumentationScope
}

// ofScope finds or adds a scope's part of a batch.
func ofScope[Part scoped](parts interface {
	Len() int
	At(int) Part
	AppendEmpty() Part
}, wanted pcommon.InstrumentationScope,
) Part {
	for i := range parts.Len() {
		if scope := parts.At(i).Scope(); scope.Name() == wanted.Name() && scope.Version() == wanted.Version() {
			return parts.At(i)
		}
	}
	added := parts.AppendEmpty()
	wanted.CopyTo(added.Scope())
	return added
}
