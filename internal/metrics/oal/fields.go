package oal

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
)

// field reads one thing from a record. It has a number, a text or a flag.
type field struct {
	// id is the same for a field's older and newer names.
	id     string
	number func(*Record) (int64, bool)
	text   func(*Record) (string, bool)
	flag   func(*Record) bool
	// values lists an enum's values.
	values []string
	// scale is what the number was multiplied by, or 0.
	scale int64
	unit  string
}

func textField(id string, read func(*Record) (string, bool), values ...string) field {
	return field{id: id, text: read, values: values}
}

func gaugeField(gauge Gauge, unit string) field {
	return field{id: "gauge" + strconv.Itoa(int(gauge)), unit: unit, number: func(r *Record) (int64, bool) { return r.Gauges.Get(gauge) }}
}

func variantField(values ...string) field {
	return textField("variant", func(r *Record) (string, bool) { return r.Variant, true }, values...)
}

// MemoryPools lists SkyWalking's memory pools.
var MemoryPools = []string{
	"CODE_CACHE_USAGE", "NEWGEN_USAGE", "OLDGEN_USAGE", "SURVIVOR_USAGE", "PERMGEN_USAGE", "METASPACE_USAGE", "ZHEAP_USAGE",
	"COMPRESSED_CLASS_SPACE_USAGE", "CODEHEAP_NON_NMETHODS_USAGE", "CODEHEAP_PROFILED_NMETHODS_USAGE", "CODEHEAP_NON_PROFILED_NMETHODS_USAGE",
}

type fieldSet = map[string]field

var fields = listFields()

func listFields() [sourceCount]fieldSet {
	var (
		service      = textField("service", func(r *Record) (string, bool) { return r.Service, true })
		instance     = textField("instance", func(r *Record) (string, bool) { return r.Instance, true })
		endpoint     = textField("endpoint", func(r *Record) (string, bool) { return r.Endpoint, true })
		destService  = textField("destService", func(r *Record) (string, bool) { return r.DestService, true })
		destInstance = textField("destInstance", func(r *Record) (string, bool) { return r.DestInstance, true })
		destEndpoint = textField("destEndpoint", func(r *Record) (string, bool) { return r.DestEndpoint, true })
		layer        = textField("layer", func(*Record) (string, bool) { return "GENERAL", true })
		latency      = field{id: "latency", unit: "ms", number: func(r *Record) (int64, bool) { return r.Latency.Milliseconds(), !r.Untimed }}
		httpStatus   = field{id: "httpStatus", number: func(r *Record) (int64, bool) { return r.HTTPStatus, true }}
		component    = field{id: "component", number: func(r *Record) (int64, bool) { return r.Component, true }}
		status       = field{id: "status", flag: func(r *Record) bool { return !r.Failed }}
		phase        = variantField(GCNew, GCOld, GCNormal)
		cpu          = gaugeField(GaugeCPU, "%")
	)
	cpu.scale = CPUScale
	call := fieldSet{
		"status": status, "latency": latency, "httpResponseStatusCode": httpStatus, "responseCode": httpStatus,
		"rpcStatusCode": textField("rpcStatus", func(r *Record) (string, bool) { return r.RPCStatus, r.RPCStatus != "" }),
		"type": textField("type", func(r *Record) (string, bool) { return r.Type, true },
			TypeHTTP, TypeRPC, TypeDatabase, TypeMQ, TypeLogic, "gRPC", "TCP", "GenAI"),
	}
	request := with(call, fieldSet{
		"serviceName": service, "serviceInstanceName": instance, "endpointName": endpoint, "layer": layer, "serviceLayer": layer,
	})
	relation := with(call, fieldSet{
		"componentId": component,
		"detectPoint": textField("detectPoint", func(r *Record) (string, bool) { return r.DetectPoint, true }, DetectClient, DetectServer, "PROXY"),
	})
	serviceRelation := with(relation, fieldSet{
		"sourceServiceName": service, "sourceServiceInstanceName": instance,
		"destServiceName": destService, "destServiceInstanceName": destInstance, "endpoint": destEndpoint,
	})
	mq := fieldSet{"typeId": component, "transmissionLatency": latency, "status": status, "operation": variantField(MQConsume, MQProduce)}
	jvm := fieldSet{"name": instance, "serviceName": service}
	memory := with(jvm, fieldSet{
		"init": gaugeField(GaugeInit, "bytes"), "max": gaugeField(GaugeMax, "bytes"),
		"used": gaugeField(GaugeUsed, "bytes"), "committed": gaugeField(GaugeCommitted, "bytes"),
	})
	return [sourceCount]fieldSet{
		SourceAll:              with(request, fieldSet{"name": service}),
		SourceService:          with(request, fieldSet{"name": service}),
		SourceInstance:         with(request, fieldSet{"name": instance}),
		SourceEndpoint:         with(request, fieldSet{"name": endpoint}),
		SourceServiceRelation:  serviceRelation,
		SourceInstanceRelation: serviceRelation,
		SourceEndpointRelation: with(relation, fieldSet{
			"serviceName": service, "serviceInstanceName": instance, "endpoint": endpoint, "rpcLatency": latency,
			"childServiceName": destService, "childServiceInstanceName": destInstance, "childEndpoint": destEndpoint,
		}),
		SourceDatabase: {"name": service, "databaseTypeId": component, "latency": latency, "status": status},
		SourceCache: {
			"name": service, "cacheTypeId": component, "latency": latency, "status": status,
			"operation": variantField(CacheRead, CacheWrite, CacheOthers),
		},
		SourceMQ:            with(mq, fieldSet{"name": service}),
		SourceMQEndpoint:    with(mq, fieldSet{"serviceName": service, "endpoint": endpoint}),
		SourceJVMCPU:        with(jvm, fieldSet{"usePercent": cpu}),
		SourceJVMMemory:     with(memory, fieldSet{"heapStatus": {id: "heap", flag: func(r *Record) bool { return r.Heap }}}),
		SourceJVMMemoryPool: with(memory, fieldSet{"poolType": variantField(MemoryPools...)}),
		SourceJVMGC:         with(jvm, fieldSet{"phase": phase, "phrase": phase, "time": gaugeField(GaugeGCTime, "ms"), "count": gaugeField(GaugeGCCount, "")}),
		SourceJVMThread: with(jvm, fieldSet{
			"liveCount": gaugeField(GaugeLiveThreads, ""), "daemonCount": gaugeField(GaugeDaemonThreads, ""), "peakCount": gaugeField(GaugePeakThreads, ""),
			"runnableStateThreadCount": gaugeField(GaugeRunnableThreads, ""), "blockedStateThreadCount": gaugeField(GaugeBlockedThreads, ""),
			"waitingStateThreadCount": gaugeField(GaugeWaitingThreads, ""), "timedWaitingStateThreadCount": gaugeField(GaugeTimedWaitingThreads, ""),
		}),
		SourceJVMClass: with(jvm, fieldSet{
			"loadedClassCount": gaugeField(GaugeLoadedClasses, ""), "totalLoadedClassCount": gaugeField(GaugeTotalLoadedClasses, ""),
			"totalUnloadedClassCount": gaugeField(GaugeTotalUnloadedClasses, ""),
		}),
	}
}

func with(base, more fieldSet) fieldSet {
	all := maps.Clone(base)
	maps.Copy(all, more)
	return all
}

// errUnfed marks a line that is valid in SkyWalking but needs data that Spoor does not have.
var errUnfed = errors.New("no data feeds it")

// unfedFields are filled only by a service mesh, or by SkyWalking's own inventory.
var unfedFields = []string{"sideCar", "tcpInfo", "tlsMode", "nodeType", "serviceNodeType"}

func (s Source) hasTags() bool { return s <= SourceEndpoint }

// field finds a field of a source.
func (c *Catalog) field(source Source, ref fieldRef) (field, error) {
	if ref.name == "tag" && ref.tag != "" && source.hasTags() {
		return c.tagField(ref.tag), nil
	}
	if found, ok := fields[source][ref.name]; ok && ref.tag == "" {
		return found, nil
	}
	if head, _, _ := strings.Cut(ref.name, "."); slices.Contains(unfedFields, head) {
		return field{}, errUnfed
	}
	names := slices.Sorted(maps.Keys(fields[source]))
	if source.hasTags() {
		names = append(names, `tag["key"]`, "tags")
	}
	return field{}, fmt.Errorf("%s has no field %q; it has %s", sources[source].name, ref.name, strings.Join(names, ", "))
}

func (c *Catalog) tagField(key string) field {
	index := slices.Index(c.TagKeys, key)
	if index < 0 {
		index, c.TagKeys = len(c.TagKeys), append(c.TagKeys, key)
	}
	tag := textField("tag:"+key, func(r *Record) (string, bool) {
		if r.Tags == nil {
			return "", false
		}
		return r.Tags[index].Value, r.Tags[index].Present
	})
	if key == model.TagTransmissionLatency {
		tag.unit = "ms"
	}
	return tag
}

// asNumber reads a number, or text that holds one. A record with other text has no value.
func (f field) asNumber() (func(*Record) (int64, bool), bool) {
	if f.text == nil || f.values != nil {
		return f.number, f.number != nil
	}
	return func(r *Record) (int64, bool) {
		text, ok := f.text(r)
		if !ok {
			return 0, false
		}
		number, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
		return number, err == nil
	}, true
}

// asText reads any field as a label. It gives "" for a record that lacks the field.
func (f field) asText() func(*Record) string {
	return func(r *Record) (text string) {
		if f.text != nil {
			text, _ = f.text(r)
		} else if f.flag != nil {
			text = strconv.FormatBool(f.flag(r))
		} else if number, ok := f.number(r); ok {
			text = strconv.FormatInt(number/max(f.scale, 1), 10)
		}
		return text
	}
}
