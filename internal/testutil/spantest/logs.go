package spantest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
)

// Logs makes n log records under a few resources and scopes. Many share their time with the one before.
func (g *Generator) Logs(n int) plog.Logs {
	logs := plog.NewLogs()
	for n > 0 {
		resource := logs.ResourceLogs().AppendEmpty()
		resource.SetSchemaUrl(g.resource(resource.Resource()))
		scope := resource.ScopeLogs().AppendEmpty()
		scope.SetSchemaUrl(g.scope(scope.Scope()))
		var at pcommon.Timestamp
		for count := 1 + g.IntN(n); count > 0; count, n = count-1, n-1 {
			if at == 0 || g.IntN(3) > 0 {
				at = pcommon.NewTimestampFromTime(g.From.Add(time.Duration(g.Int64N(int64(g.Spread)))))
			}
			g.record(scope.LogRecords().AppendEmpty(), at)
		}
	}
	return logs
}

func (g *Generator) record(record plog.LogRecord, at pcommon.Timestamp) {
	if record.SetObservedTimestamp(at); g.IntN(5) > 0 {
		record.SetTimestamp(at)
		record.SetObservedTimestamp(pick(g, 0, at, at+1234, math.MaxUint64))
	}
	record.SetTraceID(pick(g, pcommon.TraceID{}, TraceID(g.IntN(g.Traces))))
	record.SetSpanID(pick(g, pcommon.SpanID{}, pcommon.SpanID{7: 1}, g.spanID()))
	record.SetSeverityNumber(plog.SeverityNumber(pick(g, 0, 0, 9, 9, 13, 18, 99, -1)))
	record.SetSeverityText(pick(g, "", "info", "Warning", "SEVERE", g.text()))
	record.SetFlags(plog.LogRecordFlags(g.rare()))
	record.SetDroppedAttributesCount(g.rare())
	record.SetEventName(pick(g, "", "", "", "cart.emptied"))
	g.attributes(record.Attributes(), 3, 0)
	if g.IntN(5) == 0 {
		g.value(record.Body(), 0)
		return
	}
	var body strings.Builder
	for range g.IntN(8) {
		body.WriteString(pick(g, g.text(), " ", " ", ":", "%", "%s", "-", "é", "Ärger", "İzmir", "\u212A", "用户", "timeout",
			fmt.Sprint(g.IntN(1200)), fmt.Sprintf("%03d", g.IntN(100)), fmt.Sprintf(" %x ", [16]byte(record.TraceID())), fmt.Sprintf("[%x]", [8]byte(record.SpanID()))))
	}
	record.Body().SetStr(body.String())
}

// Lines lists the records of a batch under their times, numbered from first.
func Lines(logs plog.Logs, first uint32) (lines []model.Log) {
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, record := range scope.LogRecords().All() {
				lines = append(lines, model.Log{
					Resource: resource.Resource(), Scope: scope.Scope(), Record: record, ResourceSchema: resource.SchemaUrl(), ScopeSchema: scope.SchemaUrl(),
					Time: int64(cmp.Or(record.Timestamp(), record.ObservedTimestamp())), Sequence: first + uint32(len(lines)),
				})
			}
		}
	}
	return lines
}

// ExactLines is Exact for log lines. Only the order of the keys in a body does not count.
func ExactLines(lines []model.Log) []string {
	list := make([]string, len(lines))
	for i, line := range lines {
		logs := plog.NewLogs()
		resource := logs.ResourceLogs().AppendEmpty()
		line.Resource.CopyTo(resource.Resource())
		resource.SetSchemaUrl(line.ResourceSchema)
		scope := resource.ScopeLogs().AppendEmpty()
		line.Scope.CopyTo(scope.Scope())
		scope.SetSchemaUrl(line.ScopeSchema)
		record := scope.LogRecords().AppendEmpty()
		line.Record.CopyTo(record)
		record.Body().SetStr(typed(record.Body().AsRaw()))
		encoded, err := new(plog.ProtoMarshaler).MarshalLogs(logs)
		if err != nil {
			panic(err)
		}
		list[i] = fmt.Sprintf("%d %d %q", line.Time, line.Sequence, encoded)
	}
	slices.Sort(list)
	return list
}

func typed(raw any) string {
	var items []string
	switch raw := raw.(type) {
	case map[string]any:
		for key, item := range raw {
			items = append(items, key+"="+typed(item))
		}
		slices.Sort(items)
	case []any:
		for _, item := range raw {
			items = append(items, typed(item))
		}
	default:
		items = append(items, fmt.Sprint(raw))
	}
	return fmt.Sprintf("%T%v", raw, items)
}
