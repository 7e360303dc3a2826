package graphqlapi

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// log stores a record of the instance o1 of orders.
func (f *fixture) log(when time.Time, body string, attributes object, change func(plog.LogRecord)) {
	logs := plog.NewLogs()
	resource := logs.ResourceLogs().AppendEmpty()
	require.NoError(f.t, resource.Resource().Attributes().FromRaw(object{"service.name": "orders", "service.instance.id": "o1"}))
	record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTimestamp(pcommon.NewTimestampFromTime(when))
	record.Body().SetStr(body)
	require.NoError(f.t, record.Attributes().FromRaw(attributes))
	if change != nil {
		change(record)
	}
	_, err := f.db.Logs.WriteLogs(f.t.Context(), logs)
	require.NoError(f.t, err)
}

func TestLogs(t *testing.T) {
	f := newFixture(t).withShop()
	inSpan := func(span byte) func(plog.LogRecord) {
		return func(record plog.LogRecord) {
			record.SetTraceID(pcommon.TraceID{0xaa})
			record.SetSpanID(pcommon.SpanID{7: span})
			record.SetSeverityNumber(plog.SeverityNumberWarn)
		}
	}
	f.log(at(58, 0), "Card declined", object{"tries": 2, model.AttrSkyWalkingEndpoint: "/pay", model.AttrSkyWalkingBodyFormat: "yaml"}, inSpan(4))
	f.log(at(58, 31), "slow card table", nil, inSpan(5))
	f.log(at(59, 59_999), "idle", object{"note": "card"}, nil)
	f.log(at(60, 0), "too late", nil, nil)
	check := func(filters, want string) {
		t.Helper()
		f.check(`queryLogs(condition: {queryDuration: RANGE, PAGE, `+filters+`}) { logs { content } }`, want)
	}
	check(`serviceId: "", relatedTrace: {traceId: ""}`, `{[{idle},{slow card table},{Card declined}]}`)
	check(`serviceId: "FRONT"`, `{[]}`)
	check(`keywordsOfContent: ["card"], queryOrder: ASC`, `{[{Card declined},{slow card table}]}`)
	check(`keywordsOfContent: ["card"], excludingKeywordsOfContent: ["slow"]`, `{[{Card declined}]}`)
	check(`tags: [{key: "level", value: "warn"}, {key: "tries", value: "2"}]`, `{[{Card declined}]}`)
	check(`relatedTrace: {traceId: "CART_TRACE"}`, `{[{slow card table},{Card declined}]}`)
	check(`relatedTrace: {traceId: "CART_TRACE", segmentId: "CART_TRACE.0000000000000004", spanId: 1}`, `{[{slow card table}]}`)
	check(`relatedTrace: {traceId: "CART_TRACE", segmentId: "CART_TRACE.0000000000000001"}`, `{[]}`)
	f.check(`queryLogs(condition: {queryDuration: RANGE, paging: {pageNum: 2, pageSize: 2}}) { logs { content } }`, `{[{Card declined}]}`)
	f.check(`queryLogsByName(condition: {endpoint: {serviceName: "orders", endpointName: "/pay"}, queryDuration: RANGE, PAGE})
		{ logs { serviceId serviceInstanceName endpointName traceId timestamp contentType tags { key value } } }`, `{[{ORDERS,o1,/pay,CART_TRACE,T58,YAML,[{level,WARN},{tries,2}]}]}`)
	f.check(`queryLogTagAutocompleteKeys(duration: RANGE) queryLogTagAutocompleteValues(tagKey: "level", duration: RANGE)`, `[level,note,tries],[WARN]`)
	f.refuses(`{ queryLogs(condition: {PAGE}) { logs { content } } }`, "needs a queryDuration or a relatedTrace")
}

func TestEventsAndAlarms(t *testing.T) {
	f := newFixture(t).withShop()
	f.log(at(57, 0), "up", object{model.AttrRecord: model.RecordEvent, model.AttrEventID: "e1", "pid": "7", model.AttrEventEnd: at(58, 0).UnixMilli()},
		func(record plog.LogRecord) { record.SetEventName("Start") })
	f.log(at(59, 0), "down", object{model.AttrRecord: model.RecordEvent}, func(record plog.LogRecord) {
		record.SetEventName("Crash")
		record.SetSeverityNumber(plog.SeverityNumberError)
	})
	f.check(`queryEvents(condition: {uuid: "e1", PAGE}) { events { name type message source { service serviceInstance } parameters { key value } startTime endTime layer } }`,
		`{[{Start,Normal,up,{orders,o1},[{pid,7}],T57,T58,GENERAL}]}`)
	for filters, want := range map[string]string{
		`name: "", layer: "", source: {service: ""}`: `{[{Crash},{Start}]}`, `order: ASC`: `{[{Start},{Crash}]}`, `type: Error`: `{[{Crash}]}`, `source: {serviceInstance: "o2"}`: `{[]}`,
	} {
		f.check(`queryEvents(condition: {time: RANGE, PAGE, `+filters+`}) { events { name } }`, want)
	}

	orders := metrics.Side{Service: "orders", Environment: "prod"}
	slow := alarm.Alarm{
		ID: uuid.NewString(), Rule: "slow", Wording: "{name} is slow", Entity: metrics.Entity{Scope: metrics.ScopeService, Source: orders}, Started: at(57, 0), LastFired: at(57, 0),
		Tags: []alarm.Tag{{Key: "level", Value: "HIGH"}}, Expression: "avg(m) > 1", Values: []alarm.Series{{Metric: "m", Points: []alarm.Point{{Time: at(57, 0), Value: 1.5}}}},
	}
	calls := alarm.Alarm{
		ID: uuid.NewString(), Rule: "calls", Wording: "{name} fails", Started: at(58, 0), LastFired: at(58, 0),
		Entity: metrics.Entity{Scope: metrics.ScopeServiceRelation, Source: orders, Dest: metrics.Side{Service: "sql.lan", Virtual: true}},
	}
	ended := calls
	ended.Ended, ended.Ending = at(59, 0), alarm.EndedHealthy
	_, err := f.db.Alarms.AcquireLease(t.Context(), "test")
	require.NoError(t, err)
	progress, err := f.db.Alarms.Progress(t.Context())
	require.NoError(t, err)
	require.NoError(t, f.db.Alarms.Commit(t.Context(), "test", alarm.CheckResult{Progress: progress, Alarms: []alarm.Alarm{slow, calls, ended}}))

	f.check(`queryAlarms(condition: {duration: RANGE, PAGE}) { msgs { id scope message startTime recoveryTime } }`,
		`{[{ORDERS,ServiceRelation,orders to sql.lan fails,T58,T59},{ORDERS,Service,orders is slow,T57,null}]}`)
	f.check(`getAlarm(duration: RANGE, scope: Service, PAGE) { msgs { tags { key value } events { name } snapshot { expression metrics { name results { values { id value } } } } } }`,
		`{[{[{level,HIGH}],[{Crash},{Start}],{avg(m) \u003e 1,[{m,[{[{T57,1.5}]}]}]}}]}`)
	const relation, service = `{[{ServiceRelation}]}`, `{[{Service}]}`
	for filters, want := range map[string]string{
		`keyword: "slow"`: service, `tags: [{key: "level", value: "HIGH"}]`: service, `ruleNames: ["calls"]`: relation, `layer: "VIRTUAL_DATABASE"`: relation,
		`entities: [{serviceName: "sql.lan", normal: false}]`: relation, `entities: [{serviceName: "orders", destServiceName: "sql.lan"}]`: relation,
		`entities: [{serviceName: "orders", endpointName: "/pay"}]`: `{[]}`, `layer: "MESH"`: `{[]}`,
	} {
		f.check(`queryAlarms(condition: {duration: RANGE, PAGE, `+filters+`}) { msgs { scope } }`, want)
	}
	f.check(`queryAlarmTagAutocompleteKeys(duration: RANGE) queryAlarmTagAutocompleteValues(tagKey: "level", duration: RANGE)`, `[level],[HIGH]`)
}
