package oal

import (
	"fmt"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
)

// Standard streams that the map and the tables of the UI read. No script can change them.
const (
	StreamService                = "service"
	StreamInstance               = "instance"
	StreamEndpoint               = "endpoint"
	StreamRelationClient         = "relation_client"
	StreamRelationServer         = "relation_server"
	StreamEndpointRelation       = "endpoint_relation"
	StreamInstanceRelationClient = "instance_relation_client"
	StreamInstanceRelationServer = "instance_relation_server"
	StreamTopicConsume           = "mq_endpoint_consume"
	StreamTopicProduce           = "mq_endpoint_produce"
)

// family is a standard stream with the official metrics that are read from it.
type family struct {
	stream, prefix, source, filter string
	// suffixes are keys of functions. "ranks" stands for the five metrics _p50 to _p99 of SkyWalking 6.
	suffixes string
}

const (
	atClient        = "detectPoint == DetectPoint.CLIENT"
	atServer        = "detectPoint == DetectPoint.SERVER"
	consuming       = "operation == MQOperation.Consume"
	producing       = "operation == MQOperation.Produce"
	callMetrics     = "resp_time sla cpm percentile"
	relationMetrics = "resp_time call_sla cpm percentile ranks"
)

var families = []family{
	{"all", "all", "All", "", "percentile heatmap ranks"},
	{StreamService, "service", "Service", "", callMetrics + " apdex percent ranks"},
	{StreamInstance, "service_instance", "ServiceInstance", "", "resp_time sla cpm"},
	{StreamEndpoint, "endpoint", "Endpoint", "", callMetrics + " avg percent ranks"},
	{StreamRelationClient, "service_relation_client", "ServiceRelation", atClient, relationMetrics},
	{StreamRelationServer, "service_relation_server", "ServiceRelation", atServer, relationMetrics},
	{StreamInstanceRelationClient, "service_instance_relation_client", "ServiceInstanceRelation", atClient, relationMetrics},
	{StreamInstanceRelationServer, "service_instance_relation_server", "ServiceInstanceRelation", atServer, relationMetrics},
	{StreamEndpointRelation, "endpoint_relation", "EndpointRelation", atServer, callMetrics},
	{"database", "database_access", "DatabaseAccess", "", callMetrics + " ranks"},
	{"cache", "cache_access", "CacheAccess", "", callMetrics},
	{"cache_read", "cache_read", "CacheAccess", "operation == VirtualCacheOperation.Read", callMetrics},
	{"cache_write", "cache_write", "CacheAccess", "operation == VirtualCacheOperation.Write", callMetrics},
	{"mq_consume", "mq_service_consume", "MQAccess", consuming, "cpm sla latency percentile"},
	{"mq_produce", "mq_service_produce", "MQAccess", producing, "cpm sla"},
	{StreamTopicConsume, "mq_endpoint_consume", "MQEndpointAccess", consuming, "cpm sla latency percentile"},
	{StreamTopicProduce, "mq_endpoint_produce", "MQEndpointAccess", producing, "cpm sla"},
}

var functions = map[string]string{
	"resp_time": "longAvg()", "avg": "longAvg()", "latency": "longAvg()", "cpm": "cpm()", "apdex": "apdex(name, status)",
	"sla": "percent(status == true)", "call_sla": "percent(status == true)", "percent": "percent(status == true)",
	"percentile": "percentile(10)", "heatmap": "histogram(100, 20)",
}

// from is the start of a line that selects the family's records.
func (f family) from() string {
	field := "latency"
	if strings.HasPrefix(f.source, "MQ") {
		field = "transmissionLatency"
	}
	return from(f.source+"."+field, f.filter)
}

func from(field, filter string) string {
	if filter == "" {
		return "from(" + field + ")"
	}
	return "from(" + field + ").filter(" + filter + ")"
}

func (c *Catalog) addOfficial() error {
	for _, family := range families {
		statements, err := parse("stream = " + family.from() + ".count()")
		if err != nil {
			return err
		}
		source, _ := sourceNamed(family.source)
		selected, err := c.compile(statements[0], source)
		if err != nil {
			return err
		}
		c.standard[selected.selection()] = family.stream
		c.streams[source] = append(c.streams[source],
			&Stream{Name: family.stream, filters: selected.stream.filters, standard: true, apdex: source.hasTags()})
	}
	if err := c.addScript(officialScript()); err != nil {
		return err
	}
	for name, official := range c.metrics {
		official.Precise = c.own[name] == nil && official.readsValues() && official.Formula != formulaHistogram
		c.metrics[name] = official
	}
	// SkyWalking's sample rules use these two as percentages, though no release defines them.
	for _, name := range []string{"service_percent", "endpoint_percent"} {
		percent := c.metrics[name]
		percent.Scale, percent.Unit = 100, "%"
		c.metrics[name] = percent
	}
	return nil
}

type script struct{ strings.Builder }

func (s *script) define(name, from, function string) {
	fmt.Fprintf(s, "%s = %s.%s;\n", name, from, function)
}

func officialScript() string {
	var s script
	for _, family := range families {
		for suffix := range strings.FieldsSeq(family.suffixes) {
			if suffix != "ranks" {
				s.define(family.prefix+"_"+suffix, family.from(), functions[suffix])
				continue
			}
			for _, rank := range metrics.Ranks {
				s.define(fmt.Sprintf("%s_p%d", family.prefix, rank), family.from(), fmt.Sprintf("p%d(10)", rank))
			}
		}
	}
	for _, source := range []string{"Service", "Endpoint"} {
		prefix := strings.ToLower(source) + "_mq_consume_"
		s.define(prefix+"count", from(source+".*", "type == RequestType.MQ"), "count()")
		s.define(prefix+"latency", from(source+`.tag["`+model.TagTransmissionLatency+`"]`, "type == RequestType.MQ"), "longAvg()")
	}
	s.defineJVM()
	return s.String()
}

func (s *script) defineJVM() {
	define := func(name, field, filter, function string) {
		s.define("instance_jvm_"+name, from("ServiceInstanceJVM"+field, filter), function+"()")
	}
	define("cpu", "CPU.usePercent", "", "doubleAvg")
	for area, filter := range map[string]string{"heap": "heapStatus == true", "noheap": "heapStatus == false"} {
		define("memory_"+area, "Memory.used", filter, "longAvg")
		define("memory_"+area+"_max", "Memory.max", filter, "longAvg")
	}
	for _, pool := range MemoryPools {
		define("memory_pool_"+strings.ToLower(strings.TrimSuffix(pool, "_USAGE")), "MemoryPool.used", "poolType == MemoryPoolType."+pool, "longAvg")
	}
	for name, phase := range map[string]string{"young": GCNew, "old": GCOld, "normal": GCNormal} {
		define(name+"_gc_count", "GC.count", "phase == GCPhase."+phase, "sum")
		define(name+"_gc_time", "GC.time", "phase == GCPhase."+phase, "sum")
	}
	for _, kind := range []string{"live", "daemon", "peak"} {
		define("thread_"+kind+"_count", "Thread."+kind+"Count", "", "longAvg")
	}
	for name, state := range map[string]string{"runnable": "runnable", "blocked": "blocked", "waiting": "waiting", "timed_waiting": "timedWaiting"} {
		define("thread_"+name+"_state_thread_count", "Thread."+state+"StateThreadCount", "", "longAvg")
	}
	for name, field := range map[string]string{"loaded": "loaded", "total_loaded": "totalLoaded", "total_unloaded": "totalUnloaded"} {
		define("class_"+name+"_class_count", "Class."+field+"ClassCount", "", "longAvg")
	}
}
