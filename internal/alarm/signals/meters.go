package signals

import (
	"regexp"
	"strings"
)

// MeterPrefix is what SkyWalking puts before a meter's name.
const MeterPrefix = "meter_"

// MeterMetric gives the name by which rules read a meter.
func MeterMetric(reported string) string {
	return MeterPrefix + strings.TrimPrefix(plain(reported), MeterPrefix)
}

// Formula is how a meter becomes the metric of a rule.
type Formula struct {
	// Total is set on a running total that does not say so, as none from a SkyWalking agent does.
	Total bool
	Scale float64
}

// These follow the files in SkyWalking's meter-analyzer-config, for the metrics that are not just the meter of their name.
var (
	renamed = map[string]string{
		"http_server_requests_duration":                        "http_server_requests_sum",
		"jvm_gc_pause_duration":                                "jvm_gc_pause_sum",
		"instance_golang_heap_alloc_rate":                      "instance_golang_heap_alloc_size",
		"java_agent_tracing_context_execution_time_percentile": "tracing_context_performance",
		"sw_go_tracing_context_execution_time_percentile":      "sw_go_tracing_context_performance",
	}
	agentCounter = regexp.MustCompile(`^(?:java_agent_|(sw_go_))(\w+_context_count|interceptor_error_count)$`)
	totals       = regexp.MustCompile(`^(?:http_server_requests_(?:count|duration)|jvm_classes_unloaded|jvm_gc_pause_(?:count|duration)|tomcat_sessions_rejected|` +
		`instance_golang_(?:gc_pause_time|gc_count|gc_count_labeled|heap_alloc_rate|heap_frees|heap_frees_objects|cgo_calls)|` +
		`instance_pvm_gc_time|instance_ruby_gc_(?:count|minor_count|major_count|time)_total)$`)
	percentages = regexp.MustCompile(`^(?:process|system)_cpu_usage$`)
)

// Reads reports whether a meter signal is read from the meter that an agent reports under a name, and how.
func (s Signal) Reads(reported string) (_ Formula, ok bool) {
	formula, source := Formula{Total: totals.MatchString(s.Subject), Scale: 1}, s.Subject
	if percentages.MatchString(s.Subject) {
		formula.Scale = 100
	}
	if other, known := renamed[s.Subject]; known {
		source = other
	} else if agentCounter.MatchString(s.Subject) {
		source, formula.Total = agentCounter.ReplaceAllString(s.Subject, "${1}${2}er"), true
	}
	return formula, s.Kind == Meter && MeterMetric(reported) == MeterPrefix+source
}
