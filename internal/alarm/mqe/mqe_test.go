package mqe

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

const none = -1

func series(labels map[string]string, values ...float64) metrics.Series {
	s := metrics.Series{Labels: labels}
	for minute, value := range values {
		if value != none {
			s.Points = append(s.Points, metrics.Point{Time: alarm.Minute(minute).Start(), Value: value})
		}
	}
	return s
}

func rank(p int) map[string]string { return map[string]string{"p": strconv.Itoa(p)} }

// sample's last four minutes are in a period of 4.
var sample = Window{Last: 5, Series: func(name string) []metrics.Series {
	return map[string][]metrics.Series{
		"service_resp_time":  {series(nil, 100, 160, 10, none, 250, 40)},
		"service_cpm":        {series(nil, 1, 1, 2, 4, none, none)},
		"service_percentile": {series(rank(50), 0, 0, 10, 20, 30, 40), series(rank(99), 0, 0, 100, 200, 300, none)},
	}[name]
}}

func TestValues(t *testing.T) {
	catalog := alarmtest.Catalog(t)
	check := func(text, want string) {
		t.Helper()
		e, err := Compile("is_present(service_cpm) + sum("+text+") > 0", 4, catalog)
		require.NoError(t, err)
		var got []string
		for _, r := range e.root.(*binary).left.(*binary).right.(*summary).inner.eval(frame{sample, 4}) {
			got = append(got, strings.TrimPrefix(fmt.Sprint(r.labels, r.points), "map[] "))
		}
		assert.Equal(t, want, strings.Join(got, "; "), text)
	}
	check("service_resp_time", "[10 NaN 250 40]")
	check("1 + 2 * 3 - 8 / 4 % 3", "[5]")
	check("10 - 3 - -2", "[9]")
	check("1 == 1 || 1 == 1 && 1 == 2", "[0]")
	check("service_resp_time > bool 20", "[0 NaN 1 1]")
	check("service_resp_time / service_cpm", "[5 NaN NaN NaN]")
	check("sum(service_resp_time)", "[300]")
	check("count(service_resp_time > 1000)", "[3]")
	check("AVG(service_resp_time)", "[100]")
	check("min(service_resp_time) + max(service_resp_time)", "[260]")
	check("latest(service_cpm)", "[4]")
	check("sum(service_sla) + count(service_sla)", "[0]")
	check("avg(service_sla) > 0 || 1 == 1", "[NaN]")
	check("service_resp_time + avg(service_sla)", "[10 NaN 250 40]")
	check("abs(0 - service_cpm) + ceil(0.2) + floor(1.8)", "[4 6 NaN NaN]")
	check("round(service_cpm / 16, 2)", "[0.13 0.25 NaN NaN]")
	check("increase(service_resp_time, 2)", "[-90 NaN 240 NaN]")
	check("rate(service_resp_time, 2)", "[-0.75 NaN 2 NaN]")
	check("is_present(service_sla, service_cpm) * 2 + is_present(service_sla)", "[2]")
	check("view_as_seq(service_sla, service_cpm, service_resp_time)", "[2 4 NaN NaN]")
	check("absent(service_cpm, 2) * 2 + absent(service_cpm, 3)", "[2]")
	check("max(service_percentile)", "map[p:50] [40]; map[p:99] [300]")
	check(`max(service_percentile{p="99, 95"})`, "map[p:99] [300]")
	check("max(service_percentile{_='0'})", "map[p:50] [40]")
	check("max(service_percentile) - min(service_percentile{p='99'})", "map[p:99] [200]")
	check("aggregate_labels(service_percentile, avg)", "[55 110 165 40]")
	check("max(aggregate_labels(service_percentile, sum(p)))", "map[p:50] [40]; map[p:99] [300]")
	check("max(relabels(service_percentile, p='99', rank='worst'))", "map[p:50] [40]; map[rank:worst] [300]")
	check("max(relabels(service_percentile{p='50'}, _='median'))", "map[_:median] [40]")
	check("sort_values(latest(service_cpm), 3, des)", "[4]")
}

func TestMistakes(t *testing.T) {
	catalog := alarmtest.Catalog(t)
	check := func(text, want string) {
		t.Helper()
		_, err := Compile(text, 5, catalog)
		assert.ErrorContains(t, err, want, text)
	}
	check("service_sla < 8000", "as in sum(service_sla < 8000) >= 1")
	check("avg(service_sla)", "must end in a comparison")
	check("1 > 0", "names no metric")
	check("avg(service_sla) > avg(endpoint_sla)", "must share a scope")
	check("avg(service_sla) = 1", "character 18: write ==")
	check("avg(service_sla > 1", `expected ")" but found the end`)
	check("avg(service_sla) > 1 && 2", "needs a comparison on each side")
	check("avg（service_sla) > 1", "U+FF08")
	check("avg(service_sla) > 1,000", `found ","`)
	check("mean(service_sla) > 1", "no function mean")
	check("top_n(service_sla, 5, des) > 1", "one entity at a time")
	check("sum(increase(service_cpm, 0)) > 1", "from 1 to")
	check("max(service_percentile{p='50}) > 1", "never closed")
	check(strings.Repeat("(", 100), "nested")
	check(strings.Repeat("1+", 3000), "bytes long")
}

func TestWarningsAndThresholds(t *testing.T) {
	catalog := alarmtest.Catalog(t)
	check := func(text, warning string, threshold any) {
		t.Helper()
		e, err := Compile(text, 5, catalog)
		require.NoError(t, err)
		assert.Equal(t, warning == "", len(e.Warnings) == 0, "%s: %v", text, e.Warnings)
		assert.Contains(t, strings.Join(e.Warnings, "\n"), warning, text)
		if threshold == nil {
			assert.Nil(t, e.Threshold, text)
		} else {
			assert.InDelta(t, threshold, *e.Threshold, 1e-6, text)
		}
	}
	check("sum(service_resp_time > 1000) >= 5", "", 1000)
	check("sum(service_resp_time > 1000) > 5", "can never fire", 1000)
	check("sum((endpoint_sla / 100) < 75) >= 3", "", 7500)
	check("sum(service_sla < 80) >= 1", "80 means 0.8%", 80)
	check("avg(service_sla) > 10000", "runs from 0 to 10000", 10000)
	check("sum(service_cpm == 0) >= 1", "absent(service_cpm, 5)", 0)
	check("sum(service_cpm) < 100 || avg(service_sla) > 20000", "", nil)
	check("avg(service_nope) > 1", "no metric service_nope", nil)
	check("max(service_percentile{p='98'}) > 1", "its ranks are", nil)
	check("max(service_cpm{a='b'}) > 1", "no labels", nil)
	check("sum(service_cpm > baseline(service_cpm, upper)) > 1", "prediction service", nil)
}

func TestClassicEqualsItsText(t *testing.T) {
	catalog, random := alarmtest.Catalog(t), rand.New(rand.NewPCG(1, 2))
	matches := 0
	for range 2000 {
		c := Classic{"service_resp_time", comparisons[random.IntN(len(comparisons))], []float64{float64(random.IntN(4))}, 1 + random.IntN(4), 1 + random.IntN(6), nil}
		values, breaches := make([]float64, 8), 0
		for i := range values {
			if values[i] = float64(random.IntN(5) - 1); values[i] != none && i >= len(values)-c.Period {
				breaches += int(operators[c.Op](values[i], c.Thresholds[0]))
			}
		}
		window := Window{Last: 7, Series: func(string) []metrics.Series { return []metrics.Series{series(nil, values...)} }}
		classic, err := c.Compile(catalog)
		require.NoError(t, err)
		written, err := Compile(classic.Text, c.Period, catalog)
		require.NoError(t, err)
		require.Equal(t, breaches >= c.Count, classic.Matches(window), "%s on %v", classic.Text, values)
		require.Equal(t, breaches >= c.Count, written.Matches(window), "%s on %v", classic.Text, values)
		require.Len(t, classic.BadMinutes(window, c.Period), breaches)
		require.Equal(t, classic.BadMinutes(window, c.Period), written.BadMinutes(window, c.Period))
		matches += int(truth(breaches >= c.Count))
	}
	assert.Greater(t, matches, 200)
}

func TestFormula(t *testing.T) {
	for text, want := range map[string]bool{
		"yes_rule || yes_rule && no_rule": true, "(yes_rule || yes_rule) && no_rule": false,
		"!no_rule && !!yes_rule": true, "no_rule == false": true, "yes_rule != yes_rule": false,
	} {
		formula, err := CompileFormula(text)
		require.NoError(t, err)
		assert.Equal(t, want, formula.Holds(func(rule string) bool { return rule == "yes_rule" }), text)
	}
	_, err := CompileFormula("a_rule and b_rule")
	assert.ErrorContains(t, err, "character 8")
}

func FuzzCompile(f *testing.F) {
	for _, seed := range []string{
		"sum(service_percentile{p='50,99'} > 1000) >= 3 && avg(service_cpm) > 1",
		"max(aggregate_labels(relabels(rate(service_percentile, 2), p='50', q='a'), sum(q)) % round(service_cpm, 1)) != -1",
		"absent(service_cpm, 2) || is_present(view_as_seq(service_sla, sort_values(service_cpm, des))) == 0",
		"!(a_rule || b_rule)",
		`1 > sum(logs('a') / requests("b")) && absent(logs(), 2) || count(event_total > 1) > avg(max(Start))`,
	} {
		f.Add(seed)
	}
	catalog := signals.Catalog{Derived: alarmtest.Catalog(f)}
	f.Fuzz(func(t *testing.T, text string) {
		if formula, err := CompileFormula(text); err == nil {
			formula.Holds(func(string) bool { return true })
		}
		if e, err := Compile(text, 4, catalog); err == nil && !e.Disabled {
			require.Equal(t, e.Matches(sample), e.Matches(sample), "evaluation must not change the data")
			require.Equal(t, e.HasData(sample) && len(e.Values(sample)) > 0, len(e.Values(sample)) > 0)
			require.LessOrEqual(t, len(e.BadMinutes(sample, 4)), 4)
			value, _ := e.Measure().At(sample)
			require.True(t, isFinite(value))
		}
	})
}
