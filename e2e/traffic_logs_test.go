package e2e

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	swlogging "skywalking.apache.org/repo/goapi/collect/logging/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
)

// The body of each of the traffic's log lines is a mark.

func (l *traffic) sendLines(target *harness.Spoor) {
	logs := plog.NewLogs()
	resource := logs.ResourceLogs().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", l.front)
	records := resource.ScopeLogs().AppendEmpty().LogRecords()
	var marks []string
	for range callsPerBatch {
		marks = append(marks, l.nextMark())
		record := records.AppendEmpty()
		record.SetTimestamp(pcommon.NewTimestampFromTime(time.Now()))
		record.Body().SetStr(marks[len(marks)-1])
	}
	body, _ := new(plog.ProtoMarshaler).MarshalLogs(logs) // It has no way to fail.
	if l.insist(func() (bool, error) { return postHTTPTo(target, "/v1/logs", body) }, func() {}) {
		l.acknowledgeLines(marks)
	}
}

// sendAgentLines is sendSegments for logs.
func (l *traffic) sendAgentLines(client swlogging.LogReportServiceClient) {
	ctx, cancel := context.WithTimeout(l.t.Context(), harness.Patience)
	defer cancel()
	var marks []string
	stream, err := client.Collect(ctx)
	for err == nil && len(marks) < callsPerBatch {
		marks = append(marks, l.nextMark())
		text := &swlogging.LogDataBody_Text{Text: &swlogging.TextLog{Text: marks[len(marks)-1]}}
		err = stream.Send(&swlogging.LogData{Service: l.agent, Timestamp: time.Now().UnixMilli(), Body: &swlogging.LogDataBody{Content: text}})
	}
	if err == nil {
		_, err = stream.CloseAndRecv()
	}
	if err == nil {
		l.acknowledgeLines(marks)
	}
}

func (l *traffic) acknowledgeLines(marks []string) {
	l.update(func() {
		for _, mark := range marks {
			l.lines[mark] = true
		}
	})
}
