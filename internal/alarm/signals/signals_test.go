package signals

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWhichMeterAMetricReads(t *testing.T) {
	reads := func(metric, reported string, wanted Formula) {
		t.Helper()
		signal, _ := Parse(metric)
		formula, ok := signal.Reads(reported)
		if !ok {
			formula = Formula{}
		}
		assert.Equal(t, wanted, formula)
	}
	level, total := Formula{Scale: 1}, Formula{Total: true, Scale: 1}
	reads("meter_queue_depth", "queue_depth", level)
	reads("meter_queue_depth", "queue.depth", level)
	reads("meter_queue_depth", "meter_queue_depth", level)
	reads("queue.depth", "queue-depth", level)
	reads("meter_queue_depth", "queue_depth_max", Formula{})
	reads("meter_system_cpu_usage", "system_cpu_usage", Formula{Scale: 100})
	reads("meter_jvm_gc_pause_duration", "jvm_gc_pause_sum", total)
	reads("meter_java_agent_possible_leaked_context_count", "possible_leaked_context_counter", total)
	reads("meter_sw_go_interceptor_error_count", "sw_go_interceptor_error_counter", total)
	reads("Start", "Start", Formula{})
}

func TestAMisspeltMetricIsNoSignal(t *testing.T) {
	for _, name := range []string{"service_slaa", "Service_sla", "meter_", "logs", "logs('a\")", ""} {
		_, ok := Parse(name)
		assert.False(t, ok, name)
	}
}
