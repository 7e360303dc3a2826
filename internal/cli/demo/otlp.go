package demo

import (
	"context"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/plog/plogotlp"
	"go.opentelemetry.io/collector/pdata/pmetric/pmetricotlp"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/spoor-apm/spoor/internal/model"
)

const otlpScope = "spoor.demo"

type otlpAgent struct {
	connection *grpc.ClientConn
	token      string
}

func (a otlpAgent) report(ctx context.Context, b batch) error {
	if a.token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+a.token)
	}
	traces, logs := toOTLP(b)
	if _, err := ptraceotlp.NewGRPCClient(a.connection).Export(ctx, ptraceotlp.NewExportRequestFromTraces(traces)); err != nil {
		return err
	}
	if _, err := plogotlp.NewGRPCClient(a.connection).Export(ctx, plogotlp.NewExportRequestFromLogs(logs)); err != nil {
		return err
	}
	_, err := pmetricotlp.NewGRPCClient(a.connection).Export(ctx, pmetricotlp.NewExportRequestFromMetrics(otlpMetrics(b)))
	return err
}

// process is one run of an instance: a release starts another.
type process struct {
	instance
	version string
}

func (t traffic) processAt(of instance, at time.Time) process {
	switch {
	case of.service == cart && at.After(t.release.Add(cartReleaseDelay)):
		return process{of, "1.19.0"}
	case of.service != payments:
		return process{of, "1.18.2"}
	case at.After(t.release):
		return process{of, "2.4.0"}
	default:
		return process{of, "2.3.7"}
	}
}

func (p process) describe(resource pcommon.Resource) {
	attributes := resource.Attributes()
	attributes.PutStr(model.AttrService, p.name)
	attributes.PutStr(model.AttrGroup, p.group)
	attributes.PutStr(model.AttrInstance, p.id())
	attributes.PutStr("service.version", p.version)
	attributes.PutStr(model.AttrK8SPodIP, p.ip())
	attributes.PutStr("telemetry.sdk.language", p.language)
}

func toOTLP(b batch) (ptrace.Traces, plog.Logs) {
	traces, logs := ptrace.NewTraces(), plog.NewLogs()
	spansOf, recordsOf := map[process]ptrace.SpanSlice{}, map[process]plog.LogRecordSlice{}
	open := func(p process) {
		spans, records := traces.ResourceSpans().AppendEmpty(), logs.ResourceLogs().AppendEmpty()
		p.describe(spans.Resource())
		p.describe(records.Resource())
		scope := spans.ScopeSpans().AppendEmpty()
		scope.Scope().SetName(otlpScope)
		spansOf[p], recordsOf[p] = scope.Spans(), records.ScopeLogs().AppendEmpty().LogRecords()
	}
	for _, root := range b.traces {
		var traceID pcommon.TraceID
		binary.BigEndian.PutUint64(traceID[:], b.random.Uint64())
		binary.BigEndian.PutUint64(traceID[8:], root.id)
		root.walk(func(s *span) {
			p := b.processAt(s.at, s.start)
			if _, opened := spansOf[p]; !opened {
				open(p)
			}
			writeOTLPSpan(spansOf[p].AppendEmpty(), traceID, s)
			for _, line := range s.logs {
				writeOTLPLog(recordsOf[p].AppendEmpty(), traceID, s, line)
			}
		})
	}
	return traces, logs
}

func (s *span) otlpID() (id pcommon.SpanID) {
	if s != nil {
		binary.BigEndian.PutUint64(id[:], s.id)
	}
	return id
}

var otlpLevels = map[string]plog.SeverityNumber{"INFO": plog.SeverityNumberInfo, "WARN": plog.SeverityNumberWarn, "ERROR": plog.SeverityNumberError}

func writeOTLPLog(record plog.LogRecord, traceID pcommon.TraceID, s *span, line logLine) {
	record.SetTimestamp(pcommon.NewTimestampFromTime(line.time))
	record.SetTraceID(traceID)
	record.SetSpanID(s.otlpID())
	record.SetSeverityText(line.level)
	record.SetSeverityNumber(otlpLevels[line.level])
	record.Body().SetStr(line.text)
	if s.class != "" {
		record.Attributes().PutStr("logger", s.class)
	}
}

func writeOTLPSpan(out ptrace.Span, traceID pcommon.TraceID, s *span) {
	out.SetTraceID(traceID)
	out.SetSpanID(s.otlpID())
	out.SetParentSpanID(s.parent.otlpID())
	out.SetStartTimestamp(pcommon.NewTimestampFromTime(s.start))
	out.SetEndTimestamp(pcommon.NewTimestampFromTime(s.end))
	attributes := out.Attributes()
	name, kind := describeOTLP(s, attributes)
	out.SetName(name)
	out.SetKind(kind)
	for key, value := range s.tags {
		attributes.PutStr(key, value)
	}
	if s.class != "" {
		attributes.PutStr(model.AttrCodeFunctionName, s.class+"."+s.method)
	}
	if s.backend != nil {
		attributes.PutStr(model.AttrServerAddress, s.backend.host)
		attributes.PutInt(model.AttrServerPort, int64(s.backend.port))
	}
	if s.status != 0 {
		attributes.PutStr(model.AttrHTTPRequestMethod, s.verb)
		attributes.PutInt(model.AttrHTTPResponseStatusCode, int64(s.status))
	}
	if s.failed() {
		out.Status().SetCode(ptrace.StatusCodeError)
	}
	if s.failure != nil {
		out.Status().SetMessage(s.failure.message)
		event := out.Events().AppendEmpty()
		event.SetName("exception")
		event.SetTimestamp(out.EndTimestamp())
		event.Attributes().PutStr(model.AttrExceptionType, s.failure.class)
		event.Attributes().PutStr(model.AttrExceptionMessage, s.failure.message)
		event.Attributes().PutStr(model.AttrExceptionStacktrace, s.failure.stack())
	}
}

// describeOTLP writes what is particular to the kind of span, by OpenTelemetry's conventions.
func describeOTLP(s *span, attributes pcommon.Map) (name string, kind ptrace.SpanKind) {
	switch s.kind {
	case kindServe:
		attributes.PutStr(model.AttrHTTPRoute, s.route)
		attributes.PutStr(model.AttrURLScheme, "http")
		attributes.PutStr(model.AttrURLPath, s.path)
		attributes.PutStr(model.AttrServerAddress, s.at.name)
		attributes.PutInt(model.AttrServerPort, int64(s.at.port))
		attributes.PutStr(model.AttrClientAddress, s.clientIP())
		return s.verb + " " + s.route, ptrace.SpanKindServer
	case kindRequest:
		attributes.PutStr(model.AttrURLFull, s.url())
		if callee := s.callee(); callee != nil {
			attributes.PutStr(model.AttrURLFull, fmt.Sprintf("http://%s:%d%s", callee.at.name, callee.at.port, s.path))
			attributes.PutStr(model.AttrServerAddress, callee.at.name)
			attributes.PutInt(model.AttrServerPort, int64(callee.at.port))
		}
		return s.verb + " " + s.route, ptrace.SpanKindClient
	case kindQuery, kindCache:
		attributes.PutStr(model.AttrDBSystemName, s.backend.system)
		attributes.PutStr(model.AttrDBOperationName, s.verb)
		attributes.PutStr(model.AttrDBQueryText, s.statement)
		if s.backend.database != "" {
			attributes.PutStr(model.AttrDBNamespace, s.backend.database)
		}
		return strings.TrimSpace(s.verb + " " + s.route), ptrace.SpanKindClient
	case kindPublish, kindConsume:
		name, kind = "send", ptrace.SpanKindProducer
		if s.kind == kindConsume {
			name, kind = "process", ptrace.SpanKindConsumer
		}
		attributes.PutStr(model.AttrMessagingSystem, s.backend.system)
		attributes.PutStr(model.AttrMessagingDestinationName, s.route)
		attributes.PutStr(model.AttrMessagingOperationName, name)
		attributes.PutStr(model.AttrMessagingOperationType, name)
		return name + " " + s.route, kind
	default:
		return s.class[strings.LastIndexByte(s.class, '.')+1:] + "." + s.method, ptrace.SpanKindInternal
	}
}
