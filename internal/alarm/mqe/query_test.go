package mqe

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

// hours is three steps of an hour, after any that the query looks back.
func hours(q *Query) Data {
	data := Data{Step: time.Hour, Own: map[string][]metrics.Series{}, Ranked: map[string][]Contender{}}
	for step := -q.Lookback; step < 3; step++ {
		data.Starts = append(data.Starts, time.Unix(int64(step)*3600, 0))
	}
	line := func(labels map[string]string, values ...float64) metrics.Series {
		s := series(labels, values...)
		for i, point := range s.Points {
			s.Points[i].Time = time.Unix(point.Time.Unix()*60, 0)
		}
		return s
	}
	data.Own["service_cpm"] = []metrics.Series{line(nil, 1, 3601, none)}
	data.Own["service_percentile"] = []metrics.Series{line(rank(50), 9, 9, 9), line(rank(75), 1, 1, 10), line(rank(99), 2, 2, 2)}
	data.Ranked["service_cpm"] = []Contender{
		{Name: "a", Layer: "GENERAL", Series: line(nil, 1, none, 3)}, {Name: "b", Layer: "GENERAL", Series: line(nil, 7)}, {Name: "c", Series: line(nil, 2)},
	}
	data.Ranked["service_sla"] = []Contender{{Name: "d", Series: line(nil, 5)}}
	data.Ranked["service_percentile"] = []Contender{{Name: "a", Series: line(rank(50), 1)}, {Name: "a", Series: line(rank(99), 9)}, {Name: "b", Series: line(rank(99), 4)}}
	return data
}

func TestQueries(t *testing.T) {
	catalog := alarmtest.Catalog(t)
	check := func(text string, shape Shape, want string) {
		t.Helper()
		q, err := CompileQuery(text, catalog)
		require.NoError(t, err, text)
		var got []string
		for _, result := range q.Evaluate(hours(q)) {
			line := fmt.Sprint(result.Labels["p"], result.Values)
			for _, place := range result.Places {
				line += place.Name
			}
			got = append(got, line)
		}
		assert.Equal(t, want, strings.Join(got, " "), text)
		assert.Equal(t, shape, q.Shape, text)
	}
	check("1 + 2", SingleValue, "[3]")
	check("rate(service_cpm, 1)", TimeSeries, "[NaN 1 NaN]")
	check("top_n(service_cpm, 5, DES)", Ranking, "[7 2 2]bac")
	check("100 - top_n(service_cpm, 2, asc)", Ranking, "[98 98]ac")
	check("top_n(service_cpm, 1, des) / min(service_cpm)", Ranking, "[7]b")
	check("top_n(service_cpm, 5, des, attr0!='GENERAL')", Ranking, "[2]c")
	check("sum(top_n(service_cpm, 5, des, attr0='GENERAL'))", SingleValue, "[9]")
	check("top_n(service_apdex, 5, des) * 2", Ranking, "")
	check("top_n(service_percentile{p='99'}, 5, asc)", Ranking, "99[4 9]ba")
	check("top_n_of(top_n(service_cpm, 3, des), top_n(service_sla, 3, des), 2, des)", Ranking, "[7 5]bd")
	check("sort_values(top_n(service_cpm, 2, des), 1, asc)", Ranking, "[2]a")
	check("sort_values(service_percentile, 2, des, max)", TimeSeries, "75[1 1 10] 50[9 9 9]")
	check("sort_label_values(latest(service_percentile), des, p)", SingleValue, "99[2] 75[10] 50[9]")

	for text, want := range map[string]string{
		"nothing": "there is no metric nothing", "baseline(service_cpm, upper)": "prediction service", "service_percentile{p='7'}": "no rank",
		"increase(service_cpm, 501)": "look back 500", "top_n(service_cpm, 0, des)": "from 1 to", "top_n(service_cpm, 1, up)": "asc or des",
		"top_n(service_cpm, 1, des) + service_cpm": "only with a single value", "top_n_of(service_cpm, 1, des)": "results of top_n", "top_n(service_cpm, 1, des, attr1='a')": "attr0",
	} {
		_, err := CompileQuery(text, catalog)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestAnyQueryThatCompilesFitsItsShape(t *testing.T) {
	catalog, random := alarmtest.Catalog(t), rand.New(rand.NewPCG(3, 4))
	leaves := []string{"2", "service_cpm", "service_percentile", "rate(service_cpm, 2)", "top_n(service_cpm, 2, des)", "top_n(service_percentile, 3, asc)", "top_n(service_apdex, 1, des)"}
	forms := []string{
		"(X + X)", "(X > X)", "avg(X)", "abs(X)", "view_as_seq(X, X)", "is_present(X)", "aggregate_labels(X, sum)", "relabels(X, p='a,b')",
		"sort_values(X, 1, des)", "sort_label_values(X, asc, p)", "top_n_of(X, X, 2, des)",
	}
	compiled := 0
	for range 3000 {
		text := "X"
		for range random.IntN(5) {
			text = strings.Replace(text, "X", forms[random.IntN(len(forms))], 1)
		}
		for strings.Contains(text, "X") {
			text = strings.Replace(text, "X", leaves[random.IntN(len(leaves))], 1)
		}
		q, err := CompileQuery(text, catalog)
		if err != nil {
			continue
		}
		compiled++
		for _, result := range q.Evaluate(hours(q)) {
			require.Len(t, result.Values, map[Shape]int{SingleValue: 1, TimeSeries: 3, Ranking: len(result.Places)}[q.Shape], text)
		}
	}
	assert.Greater(t, compiled, 1000)
}
