package requestapi

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func (f fixture) write(t *testing.T, calls ...call) {
	require.NoError(t, f.db.Spans.Write(t.Context(), batchOf(t, calls...)))
}

func ask[T any](f fixture, path string) (answer T) {
	f.GetJSON(path, &answer)
	return answer
}

func (i *generator) sale(n int) call {
	c := call{
		name: oneOf(i, "GET /cart", "POST /pay", "SELECT"), trace: fmt.Sprint("sale ", n), service: oneOf(i, "web", "web", "orders"), instance: oneOf(i, "a", "b"),
		ago: time.Duration(i.Int64N(int64(time.Hour))), took: time.Duration(math.Exp(10 + 12*i.Float64())), failed: i.IntN(12) == 0,
		attributes: map[string]any{"tier": oneOf(i, "gold", "free", "free"), "items": i.IntN(4), "order.id": fmt.Sprint("o", n)},
	}
	if c.name == "SELECT" {
		c.kind, c.attributes["db.system"], c.attributes["db.statement"] = ptrace.SpanKindClient, "mysql", fmt.Sprint("SELECT ", n, " FROM ", oneOf(i, "carts", "users"))
	}
	if i.IntN(5) == 0 {
		delete(c.attributes, "tier")
	}
	return c
}

func TestFiguresAgreeWithSQL(t *testing.T) {
	f, random, written := newFixture(t), &generator{Rand: rand.New(rand.NewPCG(16, 0))}, 0
	for number, size := range []int{10, 1500, 40, 1200, 300, 10} {
		calls := make([]call, size)
		for n := range calls {
			calls[n], written = random.sale(written), written+1
		}
		if f.write(t, calls...); number == 2 {
			require.NoError(t, f.db.Spans.Tidy(t.Context()))
		}
	}
	_, err := f.db.Control.Exec(t.Context(), `CREATE TABLE sales AS SELECT * FROM spoor.spans`)
	require.NoError(t, err)
	filters := [][2]string{
		{"", "request"}, {"all=true", "true"}, {"service=web&all=true", "service = 'web'"}, {"q=error%3Dtrue", "request AND error"},
		{"q=duration>5ms,tier!%3Dgold&all=true", "duration_ns > 5e6 AND attributes ->> 'tier' IS DISTINCT FROM 'gold'"},
		{"endpoint=POST+/pay&instance=a", "endpoint = 'POST /pay' AND instance = 'a'"}, {"q=items>%3D2", "request AND (attributes -> 'items')::int >= 2"},
	}
	keys := [][2]string{
		{"service", "service"}, {"name", "name"}, {"error", "error::text"}, {"tier", "coalesce(attributes ->> 'tier', '')"},
		{"items", "attributes ->> 'items'"}, {"service.instance.id", "instance"},
	}
	for range 60 {
		filter, first, second := oneOf(random, filters...), oneOf(random, keys...), oneOf(random, keys...)
		from := storetest.Now.Add(-oneOf(random, time.Hour, time.Duration(random.Int64N(int64(time.Hour)))))
		filters := filter[0] + "&from=" + url.QueryEscape(from.Format(time.RFC3339Nano))
		where := fmt.Sprintf(" FROM sales WHERE %s AND start_ns >= %d", filter[1], from.UnixNano())
		count := func(condition string) (n int64) {
			require.NoError(t, f.db.Reads.QueryRow(t.Context(), "SELECT count(*)"+where+" AND "+condition).Scan(&n))
			return n
		}

		groups := ask[aggregate.Groups](f, fmt.Sprintf("/aggregate?%s&by=%s,%s&step=10m", filters, first[0], second[0]))
		require.True(t, groups.Exact)
		got := map[string]aggregate.Figures{}
		for _, group := range groups.Groups {
			got[fmt.Sprint(group.Key[first[0]], group.Key[second[0]], -1)] = group.Figures
			for _, point := range group.Points {
				got[fmt.Sprint(group.Key[first[0]], group.Key[second[0]], point.Time.Unix()/600)] = point.Figures
			}
		}
		rows, _ := f.db.Reads.Query(t.Context(), fmt.Sprintf(`
			SELECT a || b || coalesce(step, -1), count(*), count(*) FILTER (WHERE error), avg(ms), percentile_disc(ARRAY[0.5, 0.95, 0.99]) WITHIN GROUP (ORDER BY ms)
			FROM (SELECT %s AS a, %s AS b, start_ns / 600000000000 AS step, error, duration_ns / 1e6::float8 AS ms %s) s GROUP BY GROUPING SETS ((a, b), (a, b, step))`,
			first[1], second[1], where))
		var key string
		var want aggregate.Figures
		var percentiles []float64
		tag, err := pgx.ForEachRow(rows, []any{&key, &want.Count, &want.Errors, &want.Avg, &percentiles}, func() error {
			require.Equal(t, [2]int64{want.Count, want.Errors}, [2]int64{got[key].Count, got[key].Errors}, "%s of %s", key, filters)
			require.InEpsilon(t, want.Avg, got[key].Avg, 0.001)
			require.InEpsilonSlice(t, percentiles, []float64{got[key].P50, got[key].P95, got[key].P99}, 0.01, "%s of %s", key, filters)
			return nil
		})
		require.NoError(t, err)
		require.Len(t, got, int(tag.RowsAffected()))

		total, heatmap := count("true"), ask[aggregate.Heatmap](f, "/heatmap?step=30m&"+filters)
		require.Equal(t, [3]int64{total, total, count("error")}, [3]int64{groups.Total, heatmap.Total, heatmap.Errors})
		if total == 0 {
			continue
		}
		column, row := oneOf(random, heatmap.Columns...), random.IntN(len(heatmap.Edges)-1)
		require.Equal(t, count(fmt.Sprintf("start_ns / 1800000000000 = %d AND duration_ns >= %f AND duration_ns < %f",
			column.Time.Unix()/1800, heatmap.Edges[row]*1e6, heatmap.Edges[row+1]*1e6)), column.Counts[row])

		for _, facet := range ask[aggregate.Facets](f, "/facets?"+filters).Facets {
			require.NotEqual(t, "order.id", facet.Key)
			if facet.Key == first[0] {
				require.Equal(t, count(fmt.Sprintf("%s = '%s'", first[1], facet.Values[0].Value)), facet.Values[0].Count, facet.Key)
			}
		}
		comparison := ask[aggregate.Comparison](f, "/compare?selection=duration>%3D100ms&"+filters)
		require.Equal(t, [2]int64{count("duration_ns >= 1e8"), count("duration_ns < 1e8")}, [2]int64{comparison.Selected, comparison.Rest})
	}

	for _, s := range ask[aggregate.Statements](f, "/statements").Statements {
		var calls, errors int64
		var total float64
		require.NoError(t, f.db.Reads.QueryRow(t.Context(), `
			SELECT count(*), count(*) FILTER (WHERE error), sum(duration_ns) / 1e6 FROM sales WHERE regexp_replace(attributes ->> 'db.statement', '\d+', '?') = $1`,
			s.Statement).Scan(&calls, &errors, &total))
		assert.Equal(t, [2]int64{calls, errors}, [2]int64{s.Calls, s.Errors})
		assert.InDelta(t, total, s.Total, 0.001)
		assert.Equal(t, calls, ask[aggregate.Groups](f, "/aggregate?all=true&q="+url.QueryEscape(s.Query)).Total)
		written -= int(calls)
	}
	assert.EqualValues(t, written, ask[aggregate.Groups](f, "/aggregate").Total, "all spans are statements or requests")
	var failed int64
	require.NoError(t, f.db.Reads.QueryRow(t.Context(), `SELECT count(*) FROM sales WHERE error`).Scan(&failed))
	assert.Equal(t, failed, ask[aggregate.Errors](f, "/errors").Total)
}

func TestASampleStandsForTheWholeRange(t *testing.T) {
	f := newFixture(t)
	// For two hours a gateway fails one request in 20 for the service behind it, which is slow in the first hour only.
	for minute := range 120 {
		var calls []call
		for n := range 200 {
			c := call{name: "in", trace: fmt.Sprint(minute, "/", n), service: "gateway", took: time.Second, failed: n%20 == 0}
			c.ago = time.Duration(minute*200+n)*300*time.Millisecond + time.Millisecond
			calls = append(calls, c, call{
				name: "out", parent: "in", trace: c.trace, service: "orders", ago: c.ago, took: time.Duration(1+99*(minute/60)) * time.Millisecond, failed: c.failed,
			})
		}
		f.write(t, calls...)
	}
	f.write(t, slices.Repeat([]call{{name: "quiet", service: "batch", ago: time.Hour}}, 200)...)
	f.db.Questions.Limits = aggregate.Limits{Groups: 12_000, Heatmap: 12_000, Errors: 20_000, Nodes: 1500}
	since := "from=" + storetest.Now.Add(-2*time.Hour).UTC().Format(time.RFC3339)

	groups := ask[aggregate.Groups](f, "/aggregate?by=service&sort=p99_ms&step=30m&"+since)
	assert.False(t, groups.Exact)
	assert.InDelta(t, 0.2, groups.Share, 0.05)
	require.Len(t, groups.Groups, 3, "a quiet service is not lost")
	orders := groups.Groups[1]
	assert.Equal(t, aggregate.Figures{Count: 24_000, Errors: 1200, Avg: 50.5, P50: 1, P95: 100, P99: 100}, roughly(orders.Figures))
	for _, column := range ask[aggregate.Heatmap](f, "/heatmap?service=orders&step=10m&"+since).Columns[1:12] {
		var count int64
		for _, inRow := range column.Counts {
			count += inRow
		}
		assert.InEpsilon(t, 2000, count, 0.01, column.Time)
	}

	errors := ask[aggregate.Errors](f, "/errors?"+since)
	assert.False(t, errors.Exact)
	require.Len(t, errors.Errors, 1, "traces are sampled whole, so none seems to have failed at the gateway")
	assert.Equal(t, "orders", errors.Errors[0].Service)
	assert.InEpsilon(t, 1200, errors.Errors[0].Count, 0.2)
}

func roughly(figures aggregate.Figures) aggregate.Figures {
	figures.P50, figures.P95, figures.P99 = math.Round(figures.P50), math.Round(figures.P95), math.Round(figures.P99)
	return figures
}

func TestCompareNamesWhatTheSelectionShares(t *testing.T) {
	random := &generator{Rand: rand.New(rand.NewPCG(5, 0))}
	var calls []call
	for n := range 3000 {
		route, customer, region := oneOf(random, "/cart", "/pay", "/home"), fmt.Sprint("c", random.IntN(60)), oneOf(random, "eu", "us", "asia")
		c := call{name: "GET " + route, trace: fmt.Sprint(n), ago: time.Duration(n) * time.Second, took: 20 * time.Millisecond, instance: oneOf(random, "a", "b")}
		c.failed = region == "eu" && n%3 == 0
		c.attributes = map[string]any{
			"http.route": route, "customer.id": customer, "region": region, "request.id": fmt.Sprint("r", n), "cached": true,
			"http.response.status_code": map[bool]int{false: 200, true: 500}[c.failed],
		}
		if customer == "c7" && route == "/pay" {
			c.took = 2 * time.Second
		}
		if n < 300 {
			delete(c.attributes, "cached")
		}
		calls = append(calls, c)
	}
	f := newFixture(t, calls...)
	check := func(query string, want ...string) {
		t.Helper()
		var got []string
		for _, d := range ask[aggregate.Comparison](f, "/compare?"+query).Differences {
			got = append(got, d.Query)
		}
		assert.Equal(t, want, got, query)
	}
	check("selection=duration>1s", `customer.id=="c7"`, `endpoint=="GET /pay"`)
	check("selection=duration>1s&endpoint=GET+/pay", `customer.id=="c7"`)
	check("selection=error%3Dtrue", `region=="eu"`)
	check("selection=instance%3Da")
	check("selection=http.route%3D/cart")
	check("selection=request.id%3Dr1500+r1501+r1502")
	check("selection_from="+storetest.Now.Add(-299*time.Second).UTC().Format(time.RFC3339), `cached==""`)
	check("selection=duration>1h")
	for _, path := range []string{"/aggregate?by=service,custmer.id", "/aggregate?q=custmer.id%3Dc7", "/compare?selection=custmer.id%3Dc7"} {
		assert.Contains(t, ask[api.Advice](f, path).Hint, "Did you mean customer.id?", path)
	}
	assert.Empty(t, ask[api.Advice](f, "/aggregate?by=customer.id&q=region%3Deu").Hint)
}

func TestASpansOwnAttributeHidesItsResourcesInFacets(t *testing.T) {
	f := newFixture(t, call{name: "a", version: "1"}, call{name: "b", version: "1"}, call{name: "c", version: "1", attributes: map[string]any{model.AttrServiceVersion: "2"}})
	assert.Contains(t, ask[aggregate.Facets](f, "/facets").Facets, aggregate.Facet{Key: model.AttrServiceVersion, Count: 3, Values: []aggregate.FacetValue{
		{Value: "1", Count: 2, Query: `service.version=="1"`}, {Value: "2", Count: 1, Query: `service.version=="2"`},
	}})
}

func TestQuestionsNameTheirMistakes(t *testing.T) {
	f := newFixture(t)
	for path, message := range map[string]string{
		"/aggregate?by=duration": "by: duration has ranges", "/aggregate?by=a,b&by=c,d,e": "more than 4 keys", "/aggregate?step=1s": "more than 1000 steps",
		"/aggregate?sort=p42": "sort:", "/heatmap?step=soon": "step:", "/compare": "selection is missing", "/compare?selection=duration>5": `selection: "5" is not a duration`,
		"/errors?q=%22": "never closed", "/statements?limit=0": "limit:",
		"/explain?baseline_from=2400-01-01T00:00:00Z": "is not before baseline_to", "/explain?baseline_to=noon": "baseline_to:",
	} {
		assert.Contains(t, f.Get(path).Failure(http.StatusBadRequest).Message, message, path)
	}
	for _, route := range []string{"aggregate?step=auto", "heatmap?", "facets?", "compare?selection=a", "errors?", "statements?", "explain?baseline_from=0000-06-01T00:00:00Z"} {
		for _, when := range []string{"", "&from=0001-01-01T00:00:00Z&to=9999-01-01T00:00:00Z", "&from=2400-01-01T00:00:00Z&to=2400-01-02T00:00:00Z", "&to=1900-01-01T00:00:00Z"} {
			assert.True(t, ask[aggregate.Coverage](f, "/"+route+when).Exact, route+when)
		}
	}
}

func TestOnlyAQuestionThatNeedsAttributesReadsPastTheFront(t *testing.T) {
	f, calls := newFixture(t), make([]call, 300)
	for n := range calls {
		calls[n] = call{name: fmt.Sprint("GET /orders/", n), trace: fmt.Sprint(n), attributes: map[string]any{model.AttrEndpoint: "GET /orders/{id}", "tier": "gold", "items": 2}}
	}
	f.write(t, calls...)
	require.EqualValues(t, 300, ask[aggregate.Groups](f, "/aggregate?by=tier").Groups[0].Count)

	_, err := f.db.Control.Exec(t.Context(), `UPDATE spoor_data.span_blocks SET dictionary = set_byte(dictionary, length(dictionary) - 2, 120)`)
	require.NoError(t, err)
	groups := ask[aggregate.Groups](f, "/aggregate?by=service,endpoint,items").Groups
	require.Len(t, groups, 1)
	assert.Equal(t, map[string]string{"service": "web", "endpoint": "GET /orders/{id}", "items": "2"}, groups[0].Key)
	assert.EqualValues(t, 300, ask[aggregate.Heatmap](f, "/heatmap").Total)
	assert.Zero(t, ask[aggregate.Groups](f, "/aggregate?by=tier").Total, "the damage is met, and its block set aside")
}
