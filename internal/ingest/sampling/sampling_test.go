package sampling

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
)

func parse(t *testing.T, text string) *Policy {
	policy, err := Parse(text)
	require.NoError(t, err)
	return policy
}

func addService(traces ptrace.Traces, name string) ptrace.SpanSlice {
	resource := traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr(model.AttrService, name)
	return resource.ScopeSpans().AppendEmpty().Spans()
}

func TestAServiceTakesFromTheDefaultWhatItLeavesOut(t *testing.T) {
	require.Equal(t, &Policy{rule{1000, 2 * time.Second}, map[string]rule{
		"retail::orders": {0, 2 * time.Second}, "123": {1000, -time.Millisecond}, "stock": {5000, 0},
	}}, parse(t, `---
services:
  - {name: "retail::orders", rate: 0}
  - {name: 123, duration: -1, rate: }
  - {name: " stock", rate: "5000", duration: 0}
default: {rate: 1000, duration: 2000}
---
`))
	for _, text := range []string{"# nothing\n", "{}", "default:\nservices:\n"} {
		require.Equal(t, &Policy{rule{wholeRate, -1}, map[string]rule{}}, parse(t, text))
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"default:\n  rate: 0.1":                `line 2: rate is "0.1", not a whole number from 0 to 10000`,
		"default:\n  rate: 1.0":                "line 2: rate",
		"default:\n  rate: 10001":              `line 2: rate is "10001"`,
		"services:\n- name: a\n- name: a":      `line 3: the service "a" is listed twice`,
		"default:\n  rate: 10%":                "line 2: rate",
		"default:\n  rate: -1":                 "line 2: rate",
		"default:\n  duration: 2s":             `line 2: duration is "2s"`,
		"default:\n  rate:10":                  "line 2: expected a map",
		"service:\n  a: {rate: 1}":             `line 1: unknown key "service"; expected default or services`,
		"services:\n  a: {rate: 1}":            "line 2: services must be a list",
		"services:\n  - rate: 1":               "line 2: name is missing",
		"default:\n\trate: 1":                  "line 2",
		"default: {}\n---\ndefault: {rate: 1}": "line 3: a second YAML document",
		"default:\n  rate: {{ .Values.rate }}": "line 2: {{ … }} is Helm's",
	} {
		_, err := Parse(text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestAPolicySaysWhatItKeeps(t *testing.T) {
	for text, want := range map[string]string{
		"default: {rate: 10000, duration: -1}": "the default rate is 10000 of 10000 traces",
		"default: {rate: 5, duration: 0}":      "the default rate is 5 of 10000 traces, but the default duration 0 keeps everything",
		"{default: {rate: 5, duration: 2000}, services: [{name: a}, {name: b, duration: 0}]}": "the default rate is 5 of 10000 traces, " +
			`and segments of 2s or more are kept; services with an entry: 2; duration 0 keeps everything of ["b"]`,
	} {
		require.Equal(t, want, parse(t, text).String())
	}
}

func TestRatesKeepTracesWhole(t *testing.T) {
	const count = 4000
	traces := ptrace.NewTraces()
	for _, service := range []string{"few", "more", "other", "all"} {
		spans := addService(traces, service)
		for i := range count {
			spans.AppendEmpty().SetTraceID(model.TraceID(strconv.Itoa(i)))
		}
	}
	policy := parse(t, "{default: {rate: 1000}, services: [{name: more, rate: 5000}, {name: all, rate: 10000}]}")
	drops := slices.Collect(slices.Chunk(policy.Drops(traces, true), count))
	require.Equal(t, drops[0], drops[2], "at one rate")
	kept := make([]float64, len(drops))
	for service := range drops {
		for i, dropped := range drops[service] {
			if !dropped {
				kept[service] += 1.0 / count
			}
			require.False(t, dropped && !drops[0][i], "a higher rate keeps what a lower one does")
		}
	}
	require.InDeltaSlice(t, []float64{0.1, 0.5, 0.1, 1}, kept, 0.02)
}

func TestSlowAndFailedSegmentsAreKeptWhole(t *testing.T) {
	traces := ptrace.NewTraces()
	spans := addService(traces, "orders")
	add := func(segment string, from, to int, status ptrace.StatusCode) {
		span := spans.AppendEmpty()
		span.SetName(segment)
		span.Attributes().PutStr(model.AttrSkyWalkingSegmentID, segment)
		span.SetStartTimestamp(pcommon.Timestamp(from * 1e6))
		span.SetEndTimestamp(pcommon.Timestamp(to * 1e6))
		span.Status().SetCode(status)
	}
	add("slow", 100, 400, ptrace.StatusCodeUnset)
	add("quick", 100, 599, ptrace.StatusCodeOk)
	add("failed", 100, 101, ptrace.StatusCodeUnset)
	add("slow", 300, 600, ptrace.StatusCodeUnset)
	add("failed", 100, 101, ptrace.StatusCodeError)
	add("backwards", 900, 100, ptrace.StatusCodeUnset)
	check := func(text string, keepFailed bool, want string) {
		t.Helper()
		var names []string
		for _, span := range model.Spans(Without(traces, parse(t, text).Drops(traces, keepFailed))) {
			names = append(names, span.Span.Name())
		}
		require.Equal(t, want, fmt.Sprint(names))
	}
	check("default: {rate: 0, duration: 500}", true, "[slow failed slow failed]")
	check("default: {rate: 0, duration: 500}", false, "[slow slow]")
	check("default: {rate: 0}", false, "[]")
	require.Nil(t, parse(t, "default: {rate: 0, duration: 0}").Drops(traces, false))
}

func TestWhatIsKeptIsAnExactCopy(t *testing.T) {
	traces := spantest.New(7, time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)).Batch(500)
	traces.MarkReadOnly()
	drops := parse(t, "default: {rate: 3000}").Drops(traces, true)
	var want []model.Span
	for i, span := range model.Spans(traces) {
		if !drops[i] {
			want = append(want, span)
		}
	}
	require.NotEmpty(t, want)
	require.Equal(t, spantest.Exact(want), spantest.Exact(model.Spans(Without(traces, drops))))
}

func FuzzParse(f *testing.F) {
	f.Add("default: &d {rate: 1, duration: 2}\nservices: [{name: a, rate: 3}, *d, ~]")
	f.Fuzz(func(t *testing.T, text string) {
		if policy, err := Parse(text); err == nil && policy != nil {
			require.GreaterOrEqual(t, policy.of("a").rate, int64(0))
		}
	})
}
