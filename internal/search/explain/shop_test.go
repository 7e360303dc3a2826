package explain_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// shop makes the traces and lines of seven services, with a fault in one of them if it is given one.
type shop struct {
	*rand.Rand
	traces ptrace.Traces
	logs   plog.Logs
	// fault and culprit are empty in quiet times.
	fault, culprit string
	errorsOnly     bool
	// version is that of all services, if it is set.
	version func() string
	// customer is that of the trace being made.
	customer string
	trace    pcommon.TraceID
}

var callees = map[string][]string{"gateway": {"cart", "orders"}, "orders": {"stock", "payments"}}

// takes spreads times as real ones are: most near the usual, and one in 30 several times as long.
func (s *shop) takes(milliseconds float64) time.Duration {
	if s.IntN(30) == 0 {
		milliseconds *= 4
	}
	return time.Duration(milliseconds * math.Exp(0.3*s.NormFloat64()) * 1e6)
}

func (s *shop) id() pcommon.SpanID { return model.SpanID("span", s.Int64()) }

// visit is one request in a service.
type visit struct {
	*shop
	resource pcommon.Resource
	spans    ptrace.SpanSlice
	request  ptrace.Span
	now      time.Time
}

func (v *visit) begin(name string, kind ptrace.SpanKind, parent pcommon.SpanID) ptrace.Span {
	span := v.spans.AppendEmpty()
	span.SetTraceID(v.trace)
	span.SetSpanID(v.id())
	span.SetParentSpanID(parent)
	span.SetName(name)
	span.SetKind(kind)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(v.now))
	return span
}

func (v *visit) end(span ptrace.Span, after time.Duration, failure string) {
	v.now = v.now.Add(after)
	if span.SetEndTimestamp(pcommon.NewTimestampFromTime(v.now)); failure != "" {
		span.Status().SetCode(ptrace.StatusCodeError)
		span.Status().SetMessage(failure)
	}
}

func (v *visit) query(table string, milliseconds float64) {
	span := v.begin("SELECT", ptrace.SpanKindClient, v.request.SpanID())
	span.Attributes().PutStr(model.AttrDBSystemName, "postgresql")
	span.Attributes().PutStr(model.AttrDBQueryText, fmt.Sprintf("SELECT * FROM %s WHERE id = %d", table, v.IntN(1000)))
	v.end(span, v.takes(milliseconds), "")
}

func (v *visit) log(severity plog.SeverityNumber, inTrace bool, format string) {
	if v.errorsOnly && severity < plog.SeverityNumberError {
		return
	}
	logs := v.logs.ResourceLogs().AppendEmpty()
	v.resource.CopyTo(logs.Resource())
	record := logs.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTimestamp(pcommon.NewTimestampFromTime(v.now))
	record.SetSeverityNumber(severity)
	if record.Body().SetStr(v.now.Format("15:04:05.000 ") + fmt.Sprintf(format, v.IntN(500))); inTrace {
		record.SetTraceID(v.trace)
		record.SetSpanID(v.request.SpanID())
	}
}

// serve gives the end of the request, and its failure.
func (s *shop) serve(service string, parent pcommon.SpanID, at time.Time) (time.Time, string) {
	has := func(fault string) bool { return s.fault == fault && s.culprit == service }
	instance, version := fmt.Sprint(service, "-", s.IntN(3)), "1.0"
	if has("new statement") {
		version = "1.1"
	} else if s.version != nil {
		version = s.version()
	}
	batch := s.traces.ResourceSpans().AppendEmpty()
	_ = batch.Resource().Attributes().FromRaw(map[string]any{model.AttrService: service, model.AttrInstance: instance, model.AttrServiceVersion: version})
	v := &visit{shop: s, resource: batch.Resource(), spans: batch.ScopeSpans().AppendEmpty().Spans(), now: at}
	v.request = v.begin("POST /"+service, ptrace.SpanKindServer, parent)
	v.request.Attributes().PutStr("customer", s.customer)
	v.log(plog.SeverityNumberInfo, true, "took order %d")
	v.log(plog.SeverityNumberInfo, false, "the pool has %d connections")
	work, failure := s.takes(4), ""
	switch {
	case has("work"), has("instance") && strings.HasSuffix(instance, "-1"), has("customer") && s.customer == "c3":
		work += s.takes(150)
	case has("statement"):
		v.query(service, 200)
	case has("new statement"):
		v.query("audit", 200)
	case has("many queries"):
		for range 40 {
			v.query(service, 3)
		}
	case has("errors") && s.IntN(4) == 0, s.IntN(200) == 0:
		failure = fmt.Sprint("no row ", s.IntN(1000))
	case has("named errors"):
		failure = "no user " + strings.Map(func(r rune) rune { return 'a' + r - '0' }, fmt.Sprint(s.IntN(1e6)))
	case has("lines of lost traces"):
		kept := s.trace
		s.trace = model.TraceID(fmt.Sprint(s.Int64()))
		v.log(plog.SeverityNumberError, true, "cannot renew lease %d")
		s.trace = kept
	case has("error lines"):
		v.log(plog.SeverityNumberError, false, "cannot renew lease %d")
	}
	if !has("statement") && !has("no query") {
		v.query(service, 3)
	}
	for _, callee := range callees[service] {
		if failure != "" {
			break
		}
		call, wire := v.begin("POST", ptrace.SpanKindClient, v.request.SpanID()), s.takes(1)
		call.Attributes().PutStr(model.AttrServerAddress, callee)
		switch isCulprit := callee == s.culprit; {
		case isCulprit && s.fault == "down":
			failure = "connection refused"
		case isCulprit && s.fault == "wire":
			wire += s.takes(100)
			fallthrough
		default:
			v.now, failure = s.serve(callee, call.SpanID(), v.now.Add(wire))
		}
		v.end(call, wire, failure)
	}
	if service == "orders" {
		message := v.begin("send placed", ptrace.SpanKindProducer, v.request.SpanID())
		v.end(message, s.takes(0.2), "")
		for _, consumer := range []string{"audit", "mailer"} {
			lag := s.takes(5)
			if s.fault == "lag" && s.culprit == consumer {
				lag += 8 * time.Second
			}
			batch := s.traces.ResourceSpans().AppendEmpty()
			batch.Resource().Attributes().PutStr(model.AttrService, consumer)
			taken := &visit{shop: s, spans: batch.ScopeSpans().AppendEmpty().Spans(), now: v.now.Add(lag)}
			taken.end(taken.begin("process placed", ptrace.SpanKindConsumer, message.SpanID()), s.takes(3), "")
		}
	}
	if failure != "" && !s.errorsOnly {
		v.log(plog.SeverityNumberError, true, "order %d failed")
	} else if !has("no line") {
		v.log(plog.SeverityNumberInfo, true, "stored order %d")
	}
	v.end(v.request, work, failure)
	return v.now, failure
}

const window = 5 * time.Minute

// run stores a window of traffic.
func (s *shop) run(t *testing.T, db *stores.All, from time.Time, traces int) {
	s.traces, s.logs = ptrace.NewTraces(), plog.NewLogs()
	for range traces {
		s.trace, s.customer = model.TraceID(fmt.Sprint(s.Int64())), fmt.Sprint("c", s.IntN(6))
		s.serve("gateway", pcommon.SpanID{}, from.Add(time.Duration(s.Int64N(int64(window-time.Second)))))
	}
	require.NoError(t, db.Spans.Write(t.Context(), s.traces))
	_, err := db.Logs.WriteLogs(t.Context(), s.logs)
	require.NoError(t, err)
}
