package derive

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

// sampleKey is what the points of one record have in common.
type sampleKey struct {
	service  model.ServiceID
	instance string
	source   oal.Source
	at       pcommon.Timestamp
	variant  string
	heap     bool
	// micrometer keeps its figures from being added to those of an agent in the same JVM.
	micrometer bool
	// series tells apart the running totals of one instance. It is 0 for any other sample.
	series uint64
}

type sample struct {
	sampleKey
	gauges oal.Gauges
	// since is when a running total began.
	since pcommon.Timestamp
}

// jvmReports gathers a batch's points into the samples that SkyWalking's JVM sources describe.
type jvmReports struct {
	fingerprint uint64
	samples     []*sample
	index       map[sampleKey]*sample

	service  model.ServiceID
	instance string
	// hasTotals is set for SkyWalking's agents, which report totals that OpenTelemetry leaves to be added up.
	hasTotals bool
	// micrometer is set while a metric with one of its names is read.
	micrometer bool
}

func readJVM(metrics pmetric.Metrics) *jvmReports {
	r := &jvmReports{index: map[sampleKey]*sample{}}
	for _, resource := range metrics.ResourceMetrics().All() {
		attributes := resource.Resource().Attributes()
		r.service, r.instance = model.Identify(attributes), model.Instance(attributes)
		r.hasTotals = model.Protocol(attributes) == model.ProtocolSkyWalking
		for _, scope := range resource.ScopeMetrics().All() {
			for _, metric := range scope.Metrics().All() {
				var name string
				if name, r.micrometer = jvmName(metric.Name()); name != "" {
					r.readMetric(name, metric)
				}
			}
		}
	}
	return r
}

func (r *jvmReports) readMetric(name string, metric pmetric.Metric) {
	var points pmetric.NumberDataPointSlice
	switch {
	case metric.Type() == pmetric.MetricTypeGauge:
		points = metric.Gauge().DataPoints()
	case metric.Type() == pmetric.MetricTypeSum:
		if points = metric.Sum().DataPoints(); isDelta(metric.Sum().AggregationTemporality()) && !strings.HasPrefix(metric.Name(), "skywalking.") {
			return // changes of a level, from which the level cannot be told
		}
	default:
		if name == "jvm.gc.duration" {
			r.readCollections(metric)
		}
		return
	}
	for _, point := range points.All() {
		value := point.DoubleValue() + float64(point.IntValue())
		if !point.Flags().NoRecordedValue() && math.Abs(value) < 1<<62 {
			r.readPoint(name, point.Timestamp(), point.Attributes(), value)
		}
	}
}

func isDelta(temporality pmetric.AggregationTemporality) bool {
	return temporality == pmetric.AggregationTemporalityDelta
}

func (r *jvmReports) add(key sampleKey, gauge oal.Gauge, value int64) *sample {
	key.service, key.instance, key.micrometer = r.service, r.instance, key.micrometer || r.micrometer
	r.fingerprint += mix(xxh3.HashStringSeed(key.instance, hashService(key.service))^uint64(key.at), uint64(value)<<8^uint64(gauge)^key.series)
	if !r.hasTotals && key.series == 0 {
		key.at -= key.at % pcommon.Timestamp(time.Second) // an SDK may stamp each point of a collection apart
	}
	found := r.index[key]
	if found == nil {
		found = &sample{sampleKey: key}
		r.index[key], r.samples = found, append(r.samples, found)
	}
	// A running total that a batch holds twice is still one total.
	if _, isSet := found.gauges.Get(gauge); !isSet || key.series == 0 {
		found.gauges.Add(gauge, value)
	}
	return found
}

var (
	memoryGauges = map[string]oal.Gauge{"used": oal.GaugeUsed, "committed": oal.GaugeCommitted, "limit": oal.GaugeMax, "init": oal.GaugeInit}
	threadStates = map[string]oal.Gauge{
		"runnable": oal.GaugeRunnableThreads, "blocked": oal.GaugeBlockedThreads,
		"waiting": oal.GaugeWaitingThreads, "timed_waiting": oal.GaugeTimedWaitingThreads,
	}
	plainGauges = map[string]struct {
		source oal.Source
		gauge  oal.Gauge
	}{
		"jvm.class.count":              {oal.SourceJVMClass, oal.GaugeLoadedClasses},
		"jvm.class.loaded":             {oal.SourceJVMClass, oal.GaugeTotalLoadedClasses},
		"jvm.class.unloaded":           {oal.SourceJVMClass, oal.GaugeTotalUnloadedClasses},
		"skywalking.jvm.thread.live":   {oal.SourceJVMThread, oal.GaugeLiveThreads},
		"skywalking.jvm.thread.daemon": {oal.SourceJVMThread, oal.GaugeDaemonThreads},
		"skywalking.jvm.thread.peak":   {oal.SourceJVMThread, oal.GaugePeakThreads},
		"skywalking.jvm.gc.count":      {oal.SourceJVMGC, oal.GaugeGCCount},
		"skywalking.jvm.gc.time":       {oal.SourceJVMGC, oal.GaugeGCTime},
	}
)

func (r *jvmReports) readPoint(name string, at pcommon.Timestamp, attributes pcommon.Map, value float64) {
	if plain, ok := plainGauges[name]; ok {
		r.add(sampleKey{source: plain.source, at: at, variant: attribute(attributes, model.AttrSkyWalkingGCPhase)}, plain.gauge, int64(value))
		return
	}
	agent, part, isMemory := strings.Cut(name, "jvm.memory.")
	gauge, isKnown := memoryGauges[part]
	switch {
	case name == "jvm.cpu.recent_utilization":
		r.add(sampleKey{source: oal.SourceJVMCPU, at: at}, oal.GaugeCPU, int64(math.Round(min(max(100*value, 1), 1e6)*oal.CPUScale)))
	case name == "jvm.thread.count":
		r.readThreads(at, attributes, int64(value))
	case isMemory && isKnown && (value >= 0 || r.hasTotals): // Micrometer gives -1 for a pool with no limit
		r.readMemory(at, attributes, agent != "", gauge, int64(value))
	}
}

func (r *jvmReports) readMemory(at pcommon.Timestamp, attributes pcommon.Map, isTotal bool, gauge oal.Gauge, bytes int64) {
	micrometer := attribute(attributes, model.LabelJVMArea) != ""
	if area := attribute(attributes, model.AttrJVMMemoryType, model.LabelJVMArea, model.LabelJVMType); area != "" && (isTotal || !r.hasTotals) {
		r.add(sampleKey{source: oal.SourceJVMMemory, at: at, heap: strings.EqualFold(area, "heap"), micrometer: micrometer}, gauge, bytes)
	}
	if pool := poolType(attribute(attributes, model.AttrJVMMemoryPoolName, model.LabelJVMID, model.LabelJVMPool)); pool != "" {
		r.add(sampleKey{source: oal.SourceJVMMemoryPool, at: at, variant: pool, micrometer: micrometer}, gauge, bytes)
	}
}

func (r *jvmReports) readThreads(at pcommon.Timestamp, attributes pcommon.Map, count int64) {
	key := sampleKey{source: oal.SourceJVMThread, at: at}
	// Agents leave out the states that no thread is in.
	addIf := func(gauge oal.Gauge, matches bool) {
		if r.add(key, gauge, 0); matches {
			r.add(key, gauge, count)
		}
	}
	if state := attribute(attributes, model.AttrJVMThreadState, model.LabelJVMState); state != "" {
		for name, gauge := range threadStates {
			addIf(gauge, strings.EqualFold(name, strings.ReplaceAll(state, "-", "_")))
		}
	}
	if r.hasTotals {
		return
	}
	r.add(key, oal.GaugeLiveThreads, count)
	if daemon := attribute(attributes, model.AttrJVMThreadDaemon, model.LabelJVMDaemon); daemon != "" {
		addIf(oal.GaugeDaemonThreads, daemon == "true")
	}
}

// poolWords finds SkyWalking's pool by a part of the JVM's name for it.
var poolWords = [][2]string{
	{"Eden", "NEWGEN"}, {"Young", "NEWGEN"}, {"Old", "OLDGEN"}, {"Tenured", "OLDGEN"}, {"Survivor", "SURVIVOR"}, {"Perm", "PERMGEN"},
	{"Metaspace", "METASPACE"}, {"Compressed Class", "COMPRESSED_CLASS_SPACE"}, {"ZHeap", "ZHEAP"},
	{"non-nmethods", "CODEHEAP_NON_NMETHODS"}, {"non-profiled", "CODEHEAP_NON_PROFILED_NMETHODS"}, {"profiled", "CODEHEAP_PROFILED_NMETHODS"},
	{"Code", "CODE_CACHE"},
}

func poolType(name string) string {
	if slices.Contains(oal.MemoryPools, name) {
		return name
	}
	for _, pair := range poolWords {
		if strings.Contains(name, pair[0]) {
			return pair[1] + "_USAGE"
		}
	}
	return ""
}

func (a *Analyzer) countJVM(samples []*sample) {
	oldest, newest := a.settings.Window()
	a.collectors.begin(samples, a.settings.Clock)
	for _, s := range samples {
		minute := int32(s.at / pcommon.Timestamp(time.Minute))
		if minute < oldest || minute > newest || s.source == oal.SourceJVMGC && !a.collectors.toDelta(s) {
			continue
		}
		instance := a.entities.instance(s.service, s.instance)
		record := oal.Record{Service: instance.Source.Service, Instance: instance.Source.Member, Variant: s.variant, Heap: s.heap, Gauges: &s.gauges}
		a.cells.add(s.source, instance, &outcome{minute: minute}, &record)
	}
}
