package oal

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

var calls = []struct {
	Record
	tags map[string]string
}{
	{Record{Service: "orders", Endpoint: "/pay", Latency: 100 * time.Millisecond, HTTPStatus: 200, Type: TypeHTTP}, map[string]string{"tier": "gold", "size": "7"}},
	{Record{Service: "orders", Endpoint: "/pay/now", Latency: 600 * time.Millisecond, HTTPStatus: 404, Type: TypeHTTP}, map[string]string{"tier": "", "size": "x"}},
	{Record{Service: "订单", Endpoint: "/refund", Latency: 2500 * time.Millisecond, HTTPStatus: 500, Type: TypeHTTP, Failed: true}, nil},
	{Record{Service: "mail", Endpoint: "send", Latency: 5 * time.Millisecond, Type: TypeMQ, RPCStatus: "OK"}, map[string]string{"size": " 12"}},
}

// evaluate gives the values of metric m over the calls, as one entity's in one minute.
func evaluate(catalog *Catalog) (values []float64) {
	m, _ := catalog.Metric("m")
	table := cell.Table{}
	for _, stream := range catalog.Streams(SourceService) {
		for _, call := range calls {
			record := call.Record
			record.ApdexThreshold = 500
			for _, key := range catalog.TagKeys {
				value, present := call.tags[key]
				record.Tags = append(record.Tags, Tag{value, present})
			}
			if sample, ok := stream.Sample(&record); ok && stream.Name == m.Stream {
				var sums cell.Cell
				stream.Add(&sums, sample)
				table.Add(1, &sums)
			}
		}
	}
	for _, series := range m.Read(table, []cell.Entity{{ID: 1}}, cell.Minutes) {
		values = append(values, series.Points[0].Value)
	}
	return values
}

func TestConditions(t *testing.T) {
	for condition, matches := range map[string]float64{
		`status == true`: 3, `status != true`: 1, `status == "false"`: 1,
		`latency > 600`: 1, `latency >= 600`: 2, `latency < 100`: 1, `latency <= 100`: 2, `latency > 2_000L`: 1, `latency > "600"`: 1,
		`httpResponseStatusCode == 404`: 1, `responseCode != 404`: 3, `responseCode in [404, 500, 503]`: 2, `responseCode in ["404", " 500 "]`: 2,
		`name == "订单"`: 1, `name in ["mail", "orders"]`: 3, `rpcStatusCode != null`: 1, `layer == Layer.GENERAL`: 4,
		`endpointName like "/pay%"`: 2, `endpointName like "%now"`: 1, `endpointName like "%e%"`: 2,
		`type == RequestType.MQ`: 1, `type in [RequestType.HTTP, RequestType.gRPC]`: 3,
		`tag["tier"] == "gold"`: 1, `tag["tier"] != "gold"`: 3, `tag["tier"] != null`: 2, `tag["tier"] == null`: 2, `tag["size"] == 7`: 1,
		`(str->long)tag["size"] > 7`: 1, `tags contain "tier:gold"`: 1, `tags not contain "tier:gold"`: 3,
	} {
		catalog, warnings, err := Load(`m = from(Service.*).filter(` + condition + `).count();`)
		require.NoError(t, err, condition)
		require.Empty(t, warnings)
		require.Equal(t, []float64{matches}, evaluate(catalog), condition)
	}
}

func TestFunctions(t *testing.T) {
	for line, wanted := range map[string][]float64{
		`Service.latency).longAvg()`:                                    {801},
		`Service.latency).doubleAvg()`:                                  {801.25},
		`Service.latency).sum()`:                                        {3205},
		`Service.*).sum()`:                                              {4},
		`Service.latency).max()`:                                        {2500},
		`Service.latency).minDouble()`:                                  {5},
		`Service.*).cpm().decorator("ServiceDecorator")`:                {4},
		`Service.*).percent(status == true)`:                            {7500},
		`Service.*).percent(responseCode < 400)`:                        {5000},
		`Service.*).rate(status == false, latency > 10)`:                {3333},
		`Service.*).rate(status == false, latency > 9999)`:              {0},
		`Service.latency).apdex(name, status)`:                          {6250},
		`Service.latency).filter(latency > 5).apdex(name,status)`:       {5000},
		`Service.latency).percentile2(10)`:                              {100, 600, 2500, 2500, 2500},
		`Service.latency).percentile(1000)`:                             {0, 0, 2000, 2000, 2000},
		`Service.latency).p75(7)`:                                       {595},
		`Service.latency).histogram(500, 2)`:                            {2, 1, 1},
		`Service.latency).thermodynamic(75, 1)`:                         {1, 3},
		`(long)Service.tag["size"]).longAvg()`:                          {9},
		`Service.*).filter(latency > 5).filter(status == true).count()`: {2},
		`Service.*).filter(latency > 9999).count()`:                     nil,
	} {
		catalog, _, err := Load(`m = from(` + line)
		require.NoError(t, err, line)
		require.Equal(t, wanted, evaluate(catalog), line)
	}
}

func TestOfficialMetrics(t *testing.T) {
	catalog, warnings, err := Load("")
	require.NoError(t, err)
	require.Empty(t, warnings)
	for name, wanted := range map[string]metrics.Definition{
		"service_percentile": {Scope: metrics.ScopeService, Percentile: true}, "service_p90": {Scope: metrics.ScopeService},
		"endpoint_percent": {Scope: metrics.ScopeEndpoint}, "database_access_resp_time": {Scope: metrics.ScopeService},
		"service_instance_relation_client_call_sla": {Scope: metrics.ScopeInstanceRelation}, "endpoint_relation_sla": {Scope: metrics.ScopeEndpointRelation},
		"mq_endpoint_consume_percentile": {Scope: metrics.ScopeEndpoint, Percentile: true}, "all_p99": {Scope: metrics.ScopeAll},
		"instance_jvm_memory_pool_codeheap_non_nmethods": {Scope: metrics.ScopeInstance},
	} {
		wanted.Name = name
		found, _ := catalog.Lookup(name)
		require.Equal(t, wanted, found)
	}
	require.Len(t, catalog.Streams(SourceInstance), 1, "its metrics share one stream")
}

func TestOfficialLinesInAUsersFileCostNothing(t *testing.T) {
	official, _, err := Load("")
	require.NoError(t, err)
	copied, warnings, err := Load(`/* Lines as SkyWalking's
		releases spell them. */
		service_sla = from(Service.*).percent(status == true); // a comment
		service_percentile = from(Service.latency).percentile2(10);
		service_relation_client_cpm = from(ServiceRelation.*).filter(detectPoint == DetectPoint.CLIENT).cpm();
		endpoint_relation_resp_time = from(EndpointRelation.rpcLatency).filter(detectPoint == DetectPoint.SERVER).longAvg();
		instance_jvm_old_gc_time = from(ServiceInstanceJVMGC.time).filter(phrase == GCPhrase.OLD).sum();
		instance_clr_cpu = from(ServiceInstanceCLRCPU.usePercent).doubleAvg();
		envoy_heap = from(EnvoyInstanceMetric.value).filter(metricName == "heap").maxDouble();
		service_sidecar_latency = from(Service.sideCar.internalRequestLatencyNanos).longAvg();`)
	require.NoError(t, err)
	require.Equal(t, official.Metrics(), copied.Metrics())
	require.Len(t, warnings, 1)
	require.Regexp(t, "^line 8: 3 line.*ServiceInstanceCLRCPU, EnvoyInstanceMetric, service_sidecar_latency$", warnings[0])
}

func TestAUsersLineReplacesOrDisablesAnOfficialOne(t *testing.T) {
	catalog, warnings, err := Load(`service_sla = from(Service.*).percent(responseCode < 400);
		disable(service_apdex); disable(segment);
		m = from(Service.*).count();
		m = from(Service.*).filter(name like "orders").count();`)
	require.NoError(t, err)
	sla, _ := catalog.Metric("service_sla")
	require.NotEqual(t, StreamService, sla.Stream)
	_, known := catalog.Lookup("service_apdex")
	require.False(t, known)
	require.Empty(t, evaluate(catalog))
	require.Regexp(t, `^line 4: like "orders" matches nothing.*\nline 4: m is also defined on line 3.*\nline 2: disable\(segment\)`, strings.Join(warnings, "\n"))
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		`m = from(Service.*).count() n = from(Service.*).count()`:   `expected ";" after m, found "n"`,
		`m = from(Service.*).filter(latency > 1);`:                  "a function such as",
		`m = from(Service.*).filter(latency).count()`:               "expected a comparison",
		`m = from(Service.*).filter(latncy > 1).count()`:            `Service has no field "latncy"; it has`,
		`m = from(Service.*).filter(latency > 1.5).count()`:         `"1.5" is not a whole number`,
		`m = from(Service.*).filter(name == orders).count()`:        "orders needs double quotes",
		`m = from(Service.*).filter(name == “a”).count()`:           "straight double quotes",
		`m = from(Service.*).filter(type == RequestType.X).count()`: "is not one of HTTP",
		`m = from(Service.*).filter(status > 1).count()`:            "true or false",
		`m = from(Service.*).filter(name contain "a").count()`:      "only tags is a list",
		`m = from(Service.*).filter(name == "a).count()`:            "not closed",
		`m = from(Service.*).average()`:                             `no function "average"`,
		`m = from(Service.*).longAvg()`:                             "longAvg needs a number",
		`m = from(Service.latency).percentile(0)`:                   "argument 1 of percentile",
		`m = from(Service.*).percent()`:                             "write percent(status == true)",
		`m = from(DatabaseAccess.latency).apdex(name, status)`:      "on Service, ServiceInstance or Endpoint",
		`m = from(Service.*).count()；`:                              "punctuation must be ASCII",
		`/* open`:                                                   "never closed",
	} {
		_, _, err := Load("// first\n" + line)
		require.ErrorContains(t, err, "line 2: ", line)
		require.ErrorContains(t, err, cause, line)
	}
}

func TestAFileReadsAlikeHoweverItWasSaved(t *testing.T) {
	const script = "// 失败\r\nm\u00a0=\u3000from(Service.latency)\r\n\t.filter(name == \"订单\").sum(); \r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(script)
	require.NoError(t, err)
	gbk, err := simplifiedchinese.GBK.NewEncoder().String(strings.ReplaceAll(script, "\u00a0", " "))
	require.NoError(t, err)
	for _, saved := range []string{script, "\uFEFF" + script, utf16, gbk} {
		path := filepath.Join(t.TempDir(), "my.oal")
		require.NoError(t, os.WriteFile(path, []byte(saved), 0o600))
		catalog, _, err := LoadFile(path)
		require.NoError(t, err)
		require.Equal(t, []float64{2500}, evaluate(catalog))
	}
}

var seeds = []string{
	`m = from ( ( str -> long ) Service . tag [ "size" ] ) . filter ( responseCode in [ 404 , 500 ] ) . histogram ( 5 , 3 ) ;`,
	`m = from ( Service . * ) . filter ( tags not contain "a:b" ) . rate ( name like "o%" , type != RequestType . MQ ) ; disable ( x ) ;`,
	`m = from ( Service . latency ) . filter ( tag [ "tier" ] == null ) . apdex ( name , status ) . decorator ( "d" )`,
}

// checkScript requires that a script either names the line that is wrong, or can be run.
func checkScript(t *testing.T, script string) {
	catalog := newCatalog() // without the official lines, which would take nearly all of the time
	if err := catalog.addScript(script); err != nil {
		require.True(t, strings.HasPrefix(err.Error(), "line "), err)
		return
	}
	catalog.arrangeStreams()
	require.NotPanics(t, func() { evaluate(catalog) }, script)
}

func TestDamagedScripts(t *testing.T) {
	random, vocabulary := rand.New(rand.NewPCG(3, 3)), strings.Fields(strings.Join(seeds, " "))
	for i := range 5000 {
		words := strings.Fields(seeds[i%len(seeds)])
		words[random.IntN(len(words))] = vocabulary[random.IntN(len(vocabulary))]
		checkScript(t, strings.Join(words[:len(words)-random.IntN(2)*random.IntN(len(words))], " "))
	}
}

func FuzzLoad(f *testing.F) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(checkScript)
}
