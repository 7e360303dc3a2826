package graphqlapi

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

func TestExpressions(t *testing.T) {
	f := newFixture(t).withShop()
	meters := pmetric.NewMetrics()
	resource := meters.ResourceMetrics().AppendEmpty()
	require.NoError(t, resource.Resource().Attributes().FromRaw(object{"service.name": "orders", "service.instance.id": "o1"}))
	gauge := resource.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	gauge.SetName("queue.size")
	point := gauge.SetEmptyGauge().DataPoints().AppendEmpty()
	point.SetTimestamp(pcommon.NewTimestampFromTime(at(58, 5)))
	point.SetIntValue(12)
	_, err := f.db.Meters.WriteMetrics(t.Context(), meters)
	require.NoError(t, err)

	const orders = `serviceName: "orders"`
	within := "RANGE"
	check := func(expression, entity, want string) {
		t.Helper()
		f.check(`execExpression(expression: "`+expression+`", entity: {`+entity+`}, duration: `+within+`) { type results { values { id value } } }`, want)
	}
	check("service_resp_time", orders, `{TIME_SERIES_VALUES,[{[{T57,null},{T58,50},{T59,20.2}]}]}`)
	check("service_cpm / 3", orders+", scope: All", `{TIME_SERIES_VALUES,[{[{T57,null},{T58,0.333},{T59,0.667}]}]}`)
	check("increase(service_cpm, 1)", orders, `{TIME_SERIES_VALUES,[{[{T57,null},{T58,null},{T59,1}]}]}`)
	check("avg(service_sla) / 100", orders, `{SINGLE_VALUE,[{[{null,50}]}]}`)
	check("avg(service_cpm)", "", `{SINGLE_VALUE,[{[{null,null}]}]}`)
	check("max(service_relation_client_resp_time)", `serviceName: "front", destServiceName: "orders"`, `{SINGLE_VALUE,[{[{null,60}]}]}`)
	check("meter_queue_size", orders+`, serviceInstanceName: "o1"`, `{TIME_SERIES_VALUES,[{[{T57,null},{T58,12},{T59,null}]}]}`)
	check("latest(meter_queue_size)", orders+`, serviceInstanceName: "o2"`, `{SINGLE_VALUE,[{[{null,null}]}]}`)
	check("top_n(service_resp_time, 2, des)", orders, `{SORTED_LIST,[{[{front,100},{wh::pack,40}]}]}`)
	check("top_n(endpoint_resp_time, 1, asc) * 2", "", `{SORTED_LIST,[{[{orders - /pay,70.2}]}]}`)
	check("top_n(service_instance_resp_time, 5, des)", orders, `{SORTED_LIST,[{[{o1,40},{o2,10.5}]}]}`)
	check("top_n(database_access_cpm, 5, des, attr0='VIRTUAL_DATABASE')", "", `{SORTED_LIST,[{[{sql.lan,1}]}]}`)
	check("top_n(top_n_database_statement, 5, des)", `serviceName: "sql.lan"`, `{RECORD_LIST,[{[{SELECT a,20}]}]}`)
	check("top_n(top_n_service_database_statement, 5, des)", orders, `{RECORD_LIST,[{[{SELECT a,20}]}]}`)
	check("top_n(top_n_cache_read_command, 5, des)", `serviceName: "kv.lan"`, `{RECORD_LIST,[{[{GET k,2}]}]}`)
	check("top_n(top_n_cache_write_command, 5, des)", `serviceName: "kv.lan"`, `{RECORD_LIST,[]}`)
	f.check(`execExpression(expression: "top_n(endpoint_cpm, 1, des)", entity: {}, duration: RANGE) { results { values { owner { scope serviceID endpointName normal } } } }`,
		`{[{[{{Endpoint,ORDERS,/pay,true}}]}]}`)
	for expression, reason := range map[string]string{"nothing": "no metric nothing", "avg(": "character 5", "top_n_database_statement": "list of records"} {
		assert.Regexp(t, `^{UNKNOWN,\[\],.*`+reason, f.ask(`execExpression(expression: "`+expression+`", entity: {}, duration: RANGE) { type results { values { id } } error }`))
	}

	// A longer step is the mean of its calls, not of its minutes.
	within = `{start: "2026-12-01 11", end: "2026-12-01 11", step: HOUR}`
	check("latest(service_resp_time)", orders, `{SINGLE_VALUE,[{[{null,30.1}]}]}`)
	within = `{start: "2026-11-30", end: "2026-12-01", step: DAY}`
	check("sum(service_cpm) * 24 * 60", orders, `{SINGLE_VALUE,[{[{null,3}]}]}`)
	f.serveIn(time.FixedZone("", 13*3600))
	check("count(service_cpm)", orders, `{SINGLE_VALUE,[{[{null,0}]}]}`)
	f.serveIn(time.FixedZone("", 5*3600+1800))
	within = `{start: "2026-12-01 16", end: "2026-12-01 17", step: HOUR}`
	check("service_cpm * 60", orders, fmt.Sprintf(`{TIME_SERIES_VALUES,[{[{%d,null},{%d,3}]}]}`, at(-30, 0).UnixMilli(), at(30, 0).UnixMilli()))
	f.check(`getTimeInfo { timezone }`, `{+0530}`)
	f.path += "?environment=staging"
	check("latest(service_resp_time)", orders, `{SINGLE_VALUE,[{[{null,10.5}]}]}`)
}

func TestOlderMetricQueries(t *testing.T) {
	f := newFixture(t).withShop()
	of := func(metric string) string {
		return `(duration: RANGE, condition: {name: "` + metric + `", entity: {serviceName: "orders", normal: true}}`
	}
	f.check(`readMetricsValues`+of("service_resp_time")+`) { values { values { id value isEmptyValue } } }`,
		`{{[{202612011157_ORDERS,0,true},{202612011158_ORDERS,50,false},{202612011159_ORDERS,20,false}]}}`)
	f.check(`readMetricsValues`+of("1) + (2")+`) { values { values { isEmptyValue } } }`, `{{[{true},{true},{true}]}}`)
	f.check(`readMetricsValue`+of("service_resp_time")+`) readNullableMetricsValue`+of("nothing")+`) { value isEmptyValue }`, `35,{0,true}`)
	f.check(`readLabeledMetricsValues`+of("service_percentile")+`, labels: ["0", "99", "7"]) { label values { values { value } } }`,
		`[{0,{[{0},{50},{10}]}},{99,{[{0},{50},{30}]}},{7,{[{0},{0},{0}]}}]`)
	f.check(`readLabeledMetricsValues`+of("service_percentile")+`, labels: [""]) { label }`, `[{50},{75},{90},{95},{99}]`)
	f.refuses(`{ readMetricsValue`+of("service_percentile")+`) }`, "LABELED_VALUE")
	assert.Regexp(t, `^{\[{202612011157,\[1,0.*{202612011158,\[1,1,0.*\[\{0,100},\{100,200}.*{2000,infinite\+}\]}$`,
		f.ask(`readHeatMap`+of("all_heatmap")+`) { values { id values } buckets { min max } }`))
	f.check(`sortMetrics(duration: RANGE, condition: {name: "endpoint_resp_time", parentService: "", topN: 2, order: ASC}) { name id value }`,
		`[{orders - /pay,ORDERS_L3BheQ==,35},{wh::pack - /pack,PACK_L3BhY2s=,40}]`)
	f.check(`readRecords(duration: RANGE, condition: {name: "top_n_database_statement", parentEntity: {serviceName: "sql.lan"}, topN: 2, order: DES}) { name value refId }`,
		`[{SELECT a,20,CART_TRACE}]`)
	f.check(`listMetrics(regex: "service_(sla|percentile)|all_heatmap") { name type catalog } typeOfMetrics(name: "top_n_database_statement")`,
		`[{all_heatmap,HEATMAP,ALL},{service_percentile,LABELED_VALUE,SERVICE},{service_sla,REGULAR_VALUE,SERVICE}],SAMPLED_RECORD`)

	f.check(`getValues(duration: RANGE, metric: {name: "service_resp_time", ids: ["FRONT", "ORDERS"]}) { values { id value } }`, `{[{FRONT,100},{ORDERS,35}]}`)
	f.check(`getLinearIntValues(duration: RANGE, metric: {name: "endpoint_relation_cpm", id: "FRONT-L2NhcnQ=-ORDERS-L3BheQ=="}) { values { value } }`, `{[{0},{1},{0}]}`)
	f.check(`getMultipleLinearIntValues(duration: RANGE, metric: {name: "service_percentile", id: "FRONT"}, numOfLinear: 2) { values { value } }`, `[{[{0},{100},{0}]},{[{0},{100},{0}]}]`)
	assert.Regexp(t, `^{100,\[\[0,0,1\],\[0,1,0\]`, f.ask(`getThermodynamic(duration: RANGE, metric: {name: "all_heatmap"}) { axisYStep nodes }`))
	f.check(`getServiceInstanceTopN(serviceId: "ORDERS", name: "service_instance_resp_time", topN: 1, duration: RANGE, order: DES) { name value }`, `[{o1,40}]`)
	f.check(`getTopNRecords(condition: {serviceId: "c3FsLmxhbg==.0", metricName: "top_n_database_statement", topN: 1, order: DES, duration: RANGE}) { statement latency }`, `[{SELECT a,20}]`)

	scripted := f.post(`query ($e: Entity!) { readMetricsValue(duration: RANGE, condition: {name: "service_cpm", entity: $e}) }`, object{"e": object{"serviceName": "front", "normal": "true"}})
	assert.JSONEq(t, `{"readMetricsValue": 1}`, string(scripted.Data), scripted.Errors)
	for d, reason := range map[string]string{
		`start: "2026-12-01 0000", end: "2026-12-01 0820", step: MINUTE`:     "more than 500 steps",
		`start: "2026-12-01 11", end: "2026-12-01 12", step: MINUTE`:         `like "2026-08-20 0905"`,
		`start: "2026-12-01 12", end: "2026-12-01 11", step: HOUR`:           "after the end",
		`start: "2026-12-01 110000", end: "2026-12-01 110100", step: SECOND`: "by the minute",
	} {
		f.refuses(`{ readMetricsValue(duration: {`+d+`}, condition: {name: "service_cpm", entity: {}}) }`, reason)
	}
}
