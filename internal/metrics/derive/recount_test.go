package derive_test

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/normalize"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/testutil/recount"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

// collector is normalize, the analysis, and a stand-in for the store that takes amendments.
type collector struct {
	*rig
	grouper *grouping.Grouper
	stored  map[pcommon.SpanID][]model.Span
	// amended counts the spans that had to be.
	amended int
	cells   map[string]cell.Table
	names   map[cell.ID]cell.Entity
}

func newCollector(t *testing.T, adjust ...func(*derive.Settings)) *collector {
	c := &collector{rig: newRig(t, "", adjust...), stored: map[pcommon.SpanID][]model.Span{}, cells: map[string]cell.Table{}, names: map[cell.ID]cell.Entity{}}
	var err error
	c.grouper, err = grouping.New("", 0, c.clock)
	require.NoError(t, err)
	return c
}

func (c *collector) take(traces ptrace.Traces) {
	normalize.Traces(traces, c.clock.Now(), c.grouper)
	require.NoError(c.t, c.Traces(c.t.Context(), traces, consumertest.NewNop()))
	for _, span := range model.Spans(traces) {
		c.stored[span.Span.SpanID()] = append(c.stored[span.Span.SpanID()], span)
	}
}

func (c *collector) pass(duration time.Duration) {
	c.clock.Advance(duration)
	for _, flush := range c.Take(false) {
		for _, entity := range flush.Entities {
			c.names[entity.ID] = entity
		}
		for _, row := range flush.Minutes {
			if c.cells[row.Stream] == nil {
				c.cells[row.Stream] = cell.Table{}
			}
			require.NoError(c.t, row.Each(cell.Selection{IDs: cell.AllIDs, To: math.MaxInt32}, func(id cell.ID, part *cell.Cell) {
				whole := *part
				whole.Time = 0
				c.cells[row.Stream].Add(id, &whole)
			}))
		}
		for _, table := range c.cells {
			maps.DeleteFunc(table, func(_ cell.ID, series *cell.Series) bool {
				return reflect.DeepEqual(series.Cells[0], cell.Cell{Durations: true, Buckets: series.Cells[0].Buckets[:0]}) // all was taken back
			})
		}
		for _, amendment := range flush.Amendments {
			index := slices.IndexFunc(c.stored[amendment.SpanID], func(span model.Span) bool { return span.TraceID() == amendment.TraceID })
			amendment.Apply(c.stored[amendment.SpanID][index].Span)
			c.amended++
		}
	}
}

func (c *collector) settle() {
	for range 8 {
		c.pass(pairWait)
	}
}

// totals adds up a stream by entity name.
func (c *collector) totals(stream string) map[string]int {
	totals := map[string]int{}
	for id, series := range c.cells[stream] {
		totals[c.names[id].Name()] += int(series.Cells[0].Count)
	}
	return totals
}

// edges takes the side that saw more, as the map does.
func (c *collector) edges() map[string]int {
	edges := c.totals(oal.StreamRelationClient)
	for name, calls := range c.totals(oal.StreamRelationServer) {
		edges[name] = max(edges[name], calls)
	}
	return edges
}

// listed gives the stored spans that a search would list, and counts them by endpoint.
func (c *collector) listed() (ids []pcommon.SpanID, byEndpoint map[string]int) {
	byEndpoint = map[string]int{}
	for id, spans := range c.stored {
		for _, span := range spans {
			if model.IsRequest(span.Type(), span.Kind()) {
				ids = append(ids, id)
				byEndpoint[keyword.Endpoint(span)+" in "+model.Service(span.Resource.Attributes())]++
			}
		}
	}
	return ids, byEndpoint
}

func (c *collector) requireFigures(wanted *recount.Result) {
	require.Len(c.t, c.cells[oal.StreamService], len(wanted.Services))
	var requests []string
	for id, series := range c.cells[oal.StreamService] {
		service, got := c.names[id].Source.ServiceID(), &series.Cells[0]
		figures := wanted.Services[service]
		require.Equal(c.t, []int{len(figures.Requests), figures.Errors, len(figures.Times)}, []int{int(got.Count), int(got.Misses), int(got.Timed())}, service)
		for _, request := range figures.Requests {
			requests = append(requests, request.Span.Span.SpanID().String())
		}
		if len(figures.Times) == 0 {
			continue
		}
		require.InDelta(c.t, figures.Mean(), got.Mean(), 0.02*figures.Mean(), service)
		for _, percent := range metrics.Ranks {
			require.InDelta(c.t, figures.Percentile(percent), got.Percentile(percent), 0.02*figures.Percentile(percent), "p%d of %v", percent, service)
		}
	}
	ids, byEndpoint := c.listed()
	var listed []string
	for _, id := range ids {
		listed = append(listed, id.String())
	}
	require.True(c.t, slices.Equal(slices.Sorted(slices.Values(requests)), slices.Sorted(slices.Values(listed))), "a search lists the recount's requests")
	require.Equal(c.t, c.totals(oal.StreamEndpoint), byEndpoint, "under the endpoints that count them")
}

func TestTheAnalysisAgreesWithARecountInAnyOrder(t *testing.T) {
	for seed := range uint64(120) {
		// The batches are spread over this long: within the wait, within the time in which calls still pair, or nearly to the horizon.
		spread := []time.Duration{pairWait / 2, 5 * pairWait, 55 * pairWait}[seed%3]
		t.Run(fmt.Sprint(seed, " over ", spread), func(t *testing.T) {
			c, g := newCollector(t), newTraceGenerator(seed)
			for range 1 + g.IntN(60) {
				g.trace()
			}
			wanted := recount.Count(model.Spans(c.batch(g.spans...)), func(span model.Span) bool { return strings.HasSuffix(span.Name(), "Watch") })
			// They are made in the order of their ends, which some seeds keep.
			if seed%4 != 0 {
				g.Shuffle(len(g.spans), func(i, j int) { g.spans[i], g.spans[j] = g.spans[j], g.spans[i] })
			}
			largest, pause := 1<<g.IntN(9), time.Duration(0)
			for rest := g.spans; len(rest) > 0; {
				size := 1 + g.IntN(min(len(rest), largest))
				c.take(c.batch(rest[:size]...))
				rest, pause = rest[size:], pause+spread*time.Duration(size)/time.Duration(len(g.spans))
				if g.IntN(1+8/size) == 0 {
					c.pass(pause)
					pause = 0
				}
			}
			c.settle()
			c.requireFigures(wanted)
			edges := c.edges()
			if spread > 6*pairWait {
				// Only the calls to the database and the queue need no server span.
				needsPairing := func(edge string, _ int) bool {
					return !strings.HasSuffix(edge, " to search") && !strings.HasSuffix(edge, " to broker")
				}
				for edge := range edges {
					require.Contains(t, wanted.Edges, edge, "an invented edge")
				}
				maps.DeleteFunc(edges, needsPairing)
				maps.DeleteFunc(wanted.Edges, needsPairing)
			}
			require.Equal(t, wanted.Edges, edges)
		})
	}
}

func TestTheAnalysisAgreesWithARecountOfTheRecordings(t *testing.T) {
	for file, known := range map[string]map[string]int{
		"astronomy-oteltraces.zst":   {"frontend": 8329, "flagd": 1405, "GET /api/cart in frontend": 1193},
		"hipstershop-oteltraces.zst": {"cartservice": 5722},
	} {
		t.Run(file, func(t *testing.T) {
			c, spans := newCollector(t, alone), samples.Recorded(t, file, noon.Add(10*time.Minute))
			wanted := recount.Count(spans, func(span model.Span) bool { return strings.HasSuffix(model.URL(span), "/EventStream") })
			for _, export := range samples.Exports(spans) {
				c.pass(max(c.clock.Until(export.At), 0))
				c.take(export.Traces)
			}
			c.settle()
			c.requireFigures(wanted)
			assert.Less(t, c.amended, len(spans)/200, "amendments are the exception")

			counted := c.totals(oal.StreamService)
			maps.Copy(counted, c.totals(oal.StreamEndpoint))
			for name, requests := range known {
				assert.Equal(t, requests, counted[name], name)
			}
			if strings.HasPrefix(file, "astronomy") {
				assert.Positive(t, counted["GET /api/products/{productId} in frontend"])
			}
			for name := range counted {
				assert.NotContains(t, name, "66VCHSJNUP")
				assert.NotContains(t, name, "ingress")
			}

			// A call whose server span is missing still counts, by its address, so an edge may have more.
			edges := c.edges()
			for name, calls := range wanted.Edges {
				if caller, callee, _ := strings.Cut(name, " to "); counted[callee] > 0 {
					assert.GreaterOrEqual(t, edges[name], calls, name)
					wanted.Unanswered[caller] -= edges[name] - calls
					assert.GreaterOrEqual(t, wanted.Unanswered[caller], 0, name)
				}
			}
			for name := range edges {
				if _, callee, _ := strings.Cut(name, " to "); counted[callee] > 0 {
					assert.Contains(t, wanted.Edges, name, "an invented edge")
				}
			}
		})
	}
}
