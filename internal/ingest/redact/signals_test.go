package redact

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

func TestAttributes(t *testing.T) {
	r := newRedactor(t, "id,name")
	check := func(sent, changed map[string]any) {
		t.Helper()
		attributes := pcommon.NewMap()
		require.NoError(t, attributes.FromRaw(sent))
		want := attributes.AsRaw()
		for key, value := range changed {
			want[key] = value
		}
		r.attributes(attributes)
		assert.Equal(t, want, attributes.AsRaw())
	}
	type m = map[string]any
	type list = []any
	check(m{"http.request.header.authorization": list{"Basic a"}, "user.id": 7, "pan": 4111111111111111, "secret": m{"a": 1}, "raw": []byte("pwd=a")},
		m{"http.request.header.authorization": list{Mask}, "user.id": Mask, "pan": Mask, "secret": Mask, "raw": []byte("pwd=***")})
	check(m{"order": m{"lines": list{m{"apiKey": "a", "n": 1}}}}, m{"order": m{"lines": list{m{"apiKey": Mask, "n": int64(1)}}}})
	check(m{"process.command_args": list{"app", "--token", "abc", "-Ddb.password=a", "x"}}, m{"process.command_args": list{"app", "--token", Mask, "-Ddb.password=***", "x"}})
	check(m{"db.statement": "select 1 where pwd = ?", "db.sql.parameters": "[a]", "db.query.parameter.0": "a"}, m{"db.sql.parameters": Mask, "db.query.parameter.0": Mask})
	check(m{"db.statement": "select 1 where age = ?", "db.sql.parameters": "[3]"}, nil)
	check(m{"service.name": "shop", "service.instance.id": "a", "uav.span_id": "1.2", "spanId": "4111111111111111", "paid": 1, "password": "", "has_secret": true, "first_token": 0.25, "at": 1796090400000004}, nil)
}

func TestEveryPlaceInEverySignalIsMasked(t *testing.T) {
	const text = "pwd=hunter2"
	r, planted := newRedactor(t, "on"), 0
	plant := func(places ...pcommon.Map) {
		for _, attributes := range places {
			attributes.PutStr("note", text)
			planted++
		}
	}
	set := func(setters ...func(string)) {
		for _, set := range setters {
			set(text)
			planted++
		}
	}
	check := func(encoded []byte, err error) {
		t.Helper()
		require.NoError(t, err)
		assert.NotContains(t, string(encoded), "hunter2")
		assert.Len(t, regexp.MustCompile(`pwd=\*\*\*`).FindAll(encoded, -1), planted)
		planted = 0
	}

	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty()
	span := spans.Spans().AppendEmpty()
	event, link := span.Events().AppendEmpty(), span.Links().AppendEmpty()
	plant(traces.ResourceSpans().At(0).Resource().Attributes(), spans.Scope().Attributes(), span.Attributes(), event.Attributes(), link.Attributes())
	set(span.SetName, span.Status().SetMessage, span.TraceState().FromRaw, event.SetName, link.TraceState().FromRaw)
	r.Traces(traces)
	check(new(ptrace.JSONMarshaler).MarshalTraces(traces))

	logs := plog.NewLogs()
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty()
	line, structured, snapshot := records.LogRecords().AppendEmpty(), records.LogRecords().AppendEmpty(), records.LogRecords().AppendEmpty()
	plant(logs.ResourceLogs().At(0).Resource().Attributes(), records.Scope().Attributes(), line.Attributes(), structured.Body().SetEmptyMap())
	set(line.Body().SetStr, line.SetEventName)
	snapshot.Attributes().PutStr(model.AttrRecord, model.RecordSnapshot)
	snapshot.Body().SetStr("Login.checkPassword:42")
	r.Logs(logs)
	check(new(plog.JSONMarshaler).MarshalLogs(logs))
	assert.Equal(t, "Login.checkPassword:42", snapshot.Body().Str())

	metrics := pmetric.NewMetrics()
	scope := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty()
	add := scope.Metrics().AppendEmpty
	gauge := add().SetEmptyGauge().DataPoints().AppendEmpty()
	plant(metrics.ResourceMetrics().At(0).Resource().Attributes(), scope.Scope().Attributes(), add().Metadata(),
		gauge.Attributes(), gauge.Exemplars().AppendEmpty().FilteredAttributes(),
		add().SetEmptySum().DataPoints().AppendEmpty().Attributes(), add().SetEmptyHistogram().DataPoints().AppendEmpty().Attributes(),
		add().SetEmptyExponentialHistogram().DataPoints().AppendEmpty().Attributes(), add().SetEmptySummary().DataPoints().AppendEmpty().Attributes())
	r.Metrics(metrics)
	check(new(pmetric.JSONMarshaler).MarshalMetrics(metrics))
}
