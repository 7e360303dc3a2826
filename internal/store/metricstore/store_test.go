package metricstore

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

var now = storetest.Now

func service(name string) cell.Entity {
	entity := metrics.Entity{Scope: metrics.ScopeService, Source: metrics.Side{Service: name}}
	return cell.Entity{Entity: entity, ID: cell.IDOf(entity), Kind: cell.KindService}
}

type call struct {
	service   string
	at        time.Time
	record    oal.Record
	takenBack bool
}

// flushOf runs calls through a catalog's streams of the Service source.
func flushOf(catalog *oal.Catalog, calls ...call) *cell.Flush {
	flush := &cell.Flush{}
	for _, stream := range catalog.Streams(oal.SourceService) {
		var minutes, hours []*cell.Series
		for _, c := range calls {
			if sample, ok := stream.Sample(&c.record); ok {
				series := &cell.Series{Entity: service(c.service).ID}
				if sums := series.At(cell.Minutes.Floor(c.at)); c.takenBack {
					stream.Subtract(sums, sample)
				} else {
					stream.Add(sums, sample)
				}
				minutes, hours = append(minutes, series), append(hours, series.Hourly())
				flush.Entities = append(flush.Entities, service(c.service))
			}
		}
		flush.Minutes = append(flush.Minutes, cell.Pack(stream.Name, cell.Minutes, minutes)...)
		flush.Hours = append(flush.Hours, cell.Pack(stream.Name, cell.Hours, hours)...)
	}
	return flush
}

func load(t *testing.T, script string) *oal.Catalog {
	catalog, _, err := oal.Load(script)
	require.NoError(t, err)
	return catalog
}

func totalCalls(t *testing.T, s *Store, resolution cell.Resolution) (total int64) {
	everything := resolution.Beginning(now.AddDate(-2, 0, 0), now.AddDate(1, 0, 0))
	require.NoError(t, s.Scan(t.Context(), resolution, oal.StreamService, everything, func(_ cell.ID, sums *cell.Cell) { total += sums.Count }))
	return total
}

func count(t *testing.T, s *Store, table string) (rows int) {
	require.NoError(t, s.db.Reads.QueryRow(t.Context(), `SELECT count(*) FROM spoor_data.`+table).Scan(&rows))
	return rows
}

func TestViewsAgreeWithTheReader(t *testing.T) {
	db, _ := storetest.Open(t)
	s, catalog := New(db), load(t, `
		slowest = from(Service.latency).max();
		quickest = from(Service.latency).min();
		total = from(Service.latency).sum();
		mean = from(Service.latency).doubleAvg();
		slow_calls = from(Service.*).filter(latency > 100).count();
		quick_share = from(Service.*).percent(latency < 100);
		failure_rate = from(Service.*).rate(status == false, latency > 1000);
		stepped = from(Service.latency).percentile(10);
		whole = from(Service.latency).longAvg();
		fine = from(Service.latency).percentile(1);
		spread = from(Service.latency).histogram(25, 4);
		balance = from((str->long)Service.tag["balance"]).longAvg();`)
	require.NoError(t, s.Publish(t.Context(), catalog.Metrics()))
	random := rand.New(rand.NewPCG(1, 2))
	var mistaken []call
	for sequence := range int64(3) {
		calls := make([]call, 150)
		for i := range calls {
			calls[i] = call{"service-" + strconv.Itoa(random.IntN(1+i%12)), now.Add(-time.Duration(random.IntN(3)) * time.Minute), oal.Record{
				Latency: time.Duration(random.Int64N(1 << random.IntN(42))), Untimed: random.IntN(8) == 0, Failed: random.IntN(5) == 0, ApdexThreshold: 500,
				Tags: []oal.Tag{{}, {Value: strconv.Itoa(random.IntN(200) - 150), Present: true}},
			}, false}
		}
		// Each flush takes back a third of the one before, which leaves some cells with nothing.
		require.NoError(t, s.Write(t.Context(), 1, sequence, flushOf(catalog, slices.Concat(calls, mistaken)...)))
		mistaken = calls[:50]
		for i := range mistaken {
			mistaken[i].takenBack = true
		}
	}
	// Cells of the first format, alone and beside the others.
	for sequence, ago := range []int32{1, 5} {
		old := cell.Cell{Time: cell.Minutes.Floor(now) - ago, Count: 2, Sum: 45, Buckets: []cell.Bucket{{Index: 1, Count: 1}, {Index: 3, Count: 1}}}
		series := &cell.Series{Entity: service("service-0").ID, Cells: []cell.Cell{old}}
		require.NoError(t, s.Write(t.Context(), 2, int64(sequence), &cell.Flush{
			Hours: cell.Pack(oal.StreamService, cell.Hours, []*cell.Series{series.Hourly()}), Minutes: cell.Pack(oal.StreamService, cell.Minutes, []*cell.Series{series}),
		}))
	}
	definitions, err := s.Definitions(t.Context(), "")
	require.NoError(t, err)

	for view, resolution := range map[string]cell.Resolution{"metrics": cell.Minutes, "metrics_hourly": cell.Hours} {
		wanted := map[string]float64{}
		for name, definition := range definitions {
			table := cell.Table{}
			require.NoError(t, s.Scan(t.Context(), resolution, definition.Stream, resolution.Beginning(now.Add(-time.Hour), now.Add(time.Hour)), table.Add))
			var entities []cell.Entity
			for i := range 12 {
				entities = append(entities, service("service-"+strconv.Itoa(i)))
			}
			for _, series := range definition.Read(table, entities, resolution) {
				for _, point := range series.Points {
					wanted[fmt.Sprint(name, "|", series.Entity.Name(), "|", point.Time.Unix(), "|", series.Labels["p"], series.Labels["bucket"])] = point.Value
				}
			}
		}
		found := map[string]float64{}
		rows, _ := db.Reads.Query(t.Context(), `
			SELECT concat(name, '|', entity, '|', extract(epoch FROM time)::bigint, '|', percentile, bucket), value FROM spoor.`+view)
		var key string
		var value float64
		tag, err := pgx.ForEachRow(rows, []any{&key, &value}, func() error { found[key] = value; return nil })
		require.NoError(t, err)
		require.Greater(t, len(wanted), 500)
		require.EqualValues(t, len(wanted), tag.RowsAffected())
		require.InDeltaMapValues(t, wanted, found, 1e-6)
	}
}

func TestARoleWithOnlyTheViewCanReadPercentiles(t *testing.T) {
	url := pgtest.NewDatabase(t)
	s, catalog := New(storetest.OpenAt(t, url, clockwork.NewFakeClockAt(now))), load(t, "")
	require.NoError(t, s.Publish(t.Context(), catalog.Metrics()))
	require.NoError(t, s.Write(t.Context(), 1, 1, flushOf(catalog, call{service: "orders", at: now, record: oal.Record{Latency: 35 * time.Millisecond}})))
	admin, err := pgx.Connect(t.Context(), pgtest.AdminURL(t, url))
	require.NoError(t, err)
	defer admin.Close(t.Context())
	tx, err := admin.Begin(t.Context())
	require.NoError(t, err)
	defer tx.Rollback(t.Context())
	_, err = tx.Exec(t.Context(), `
		CREATE ROLE metrics_reader; GRANT USAGE ON SCHEMA spoor TO metrics_reader;
		GRANT SELECT ON spoor.metrics TO metrics_reader; SET LOCAL ROLE metrics_reader`)
	require.NoError(t, err)
	var value float64
	require.NoError(t, tx.QueryRow(t.Context(), `SELECT value FROM spoor.metrics WHERE name = 'service_percentile' AND percentile = 99`).Scan(&value))
	require.EqualValues(t, 35, value)
}

func TestTheViewNamesEntitiesAsTheAPIDoes(t *testing.T) {
	db, _ := storetest.Open(t)
	s, flush := New(db), &cell.Flush{}
	require.NoError(t, s.Publish(t.Context(), load(t, "").Metrics()))
	var wanted []string
	for scope := range metrics.ScopeEndpointRelation + 1 {
		entity := metrics.Entity{Scope: scope, Source: metrics.Side{Service: "a", Member: "b"}, Dest: metrics.Side{Service: "c", Member: "d"}}
		series := &cell.Series{Entity: cell.IDOf(entity), Cells: []cell.Cell{{Time: cell.Minutes.Floor(now), Count: 1}}}
		flush.Entities, wanted = append(flush.Entities, cell.Entity{Entity: entity, ID: series.Entity}), append(wanted, entity.Name())
		flush.Minutes = append(flush.Minutes, cell.Pack(oal.StreamService, cell.Minutes, []*cell.Series{series})...)
	}
	require.NoError(t, s.Write(t.Context(), 1, 1, flush))
	rows, _ := db.Reads.Query(t.Context(), `SELECT entity FROM spoor.metrics WHERE name = 'service_cpm'`)
	found, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	require.ElementsMatch(t, wanted, found)
}

func TestAFlushWrittenAgainCountsOnce(t *testing.T) {
	db, _ := storetest.Open(t)
	s, flush := New(db), flushOf(load(t, ""), call{service: "orders", at: now, record: oal.Record{Latency: 30 * time.Millisecond}})
	for _, attempt := range [][2]int64{{1, 1}, {1, 1}, {1, 2}, {1, 1}, {2, 1}} {
		require.NoError(t, s.Write(t.Context(), attempt[0], attempt[1], flush))
	}
	series, err := s.Minutes(t.Context(), "service_cpm", now, now.Add(time.Minute), 1_000_000)
	require.NoError(t, err)
	require.Equal(t, []metrics.Series{{Entity: service("orders").Entity, Points: []metrics.Point{{Time: now, Value: 3}}}}, series)

	_, err = s.Minutes(t.Context(), "no_such", now, now, 1_000_000)
	require.ErrorContains(t, err, `no metric "no_such"`)
}

func TestEachTableKeepsItsOwnWindow(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	require.NoError(t, s.Write(t.Context(), 1, 1, flushOf(load(t, ""),
		call{service: "a", at: now}, call{service: "a", at: now.AddDate(0, -2, 0)},
		call{service: "a", at: now.AddDate(0, -20, 0)}, call{service: "a", at: now.AddDate(0, 1, 0)})))
	require.EqualValues(t, 1, totalCalls(t, s, cell.Minutes))
	require.EqualValues(t, 2, totalCalls(t, s, cell.Hours))
}

func TestCompactionKeepsTotalsWhileCollectorsWrite(t *testing.T) {
	db, clock := storetest.Open(t)
	s, catalog := New(db), load(t, "")
	const writers, flushes, services = 3, 30, 200
	var group sync.WaitGroup
	failures := make([]error, writers)
	for writer := range int64(writers) {
		group.Go(func() {
			for sequence := int64(0); sequence < flushes && failures[writer] == nil; sequence++ {
				calls := make([]call, services)
				for i := range calls {
					calls[i] = call{service: strconv.Itoa(i), at: now.Add(time.Duration(sequence) * time.Minute)}
				}
				if failures[writer] = s.Write(t.Context(), writer, sequence, flushOf(catalog, calls...)); failures[writer] == nil && sequence%5 == 0 {
					failures[writer] = s.Compact(t.Context(), now)
				}
			}
		})
	}
	group.Wait()
	require.Equal(t, make([]error, writers), failures)
	require.NoError(t, s.Compact(t.Context(), now))
	require.Less(t, count(t, s, "minute_metrics"), 2*2*fanIn)

	clock.Advance(25 * time.Hour)
	require.NoError(t, s.Compact(t.Context(), now))
	for _, resolution := range []cell.Resolution{cell.Minutes, cell.Hours} {
		require.EqualValues(t, writers*flushes*services, totalCalls(t, s, resolution))
		require.LessOrEqual(t, count(t, s, tableOf(resolution).Name), 2*settledParts)
	}
}

func TestPublishedMetricsAreKnownToOtherProcesses(t *testing.T) {
	db, _ := storetest.Open(t)
	before, err := New(db).Catalog(t.Context())
	require.NoError(t, err)
	_, known := before.Lookup("service_sla")
	require.True(t, known)

	require.NoError(t, New(db).Publish(t.Context(), load(t, `mine = from(Endpoint.latency).percentile(5)`).Metrics()))
	after, err := New(db).Catalog(t.Context())
	require.NoError(t, err)
	definition, _ := after.Lookup("mine")
	require.Equal(t, metrics.Definition{Name: "mine", Scope: metrics.ScopeEndpoint, Percentile: true}, definition)
}

func TestADisabledMetricIsWithdrawn(t *testing.T) {
	db, _ := storetest.Open(t)
	for _, script := range []string{"", "disable(service_apdex);", ""} {
		require.NoError(t, New(db).Publish(t.Context(), load(t, script).Metrics()))
		for _, name := range []string{"", "service_apdex"} {
			definitions, err := New(db).Definitions(t.Context(), name)
			require.NoError(t, err)
			_, known := definitions["service_apdex"]
			require.Equal(t, script == "", known)
		}
		_, err := New(db).Minutes(t.Context(), "service_apdex", now, now.Add(time.Minute), 1)
		require.NoError(t, err, "the checks of a collector with another script go on")
	}
}

func TestAnAddressIsAmbiguousUntilARivalHasBeenGoneForTwoDays(t *testing.T) {
	db, clock := storetest.Open(t)
	s, address, sequence := New(db), cell.Address{Environment: "staging", Name: "lb:80"}, int64(0)
	resolveAfter := func(service string, proven bool) string {
		alias := cell.Alias{Address: address, Service: model.ServiceID{Name: service}, Proven: proven}
		sequence++
		require.NoError(t, s.Write(t.Context(), 1, sequence, &cell.Flush{Aliases: []cell.Alias{alias, alias}}))
		aliases, err := s.Aliases(t.Context(), []cell.Address{address, {Name: "lb:80"}})
		require.NoError(t, err)
		if found, candidates := cell.Resolve(aliases, ""); candidates == 1 {
			return found.Service.Name
		}
		return "ambiguous"
	}
	require.Equal(t, "early", resolveAfter("early", false))
	require.Equal(t, "gateway", resolveAfter("gateway", true))
	require.Equal(t, "gateway", resolveAfter("late", false))
	require.Equal(t, "ambiguous", resolveAfter("successor", true))
	clock.Advance(49 * time.Hour)
	require.Equal(t, "successor", resolveAfter("successor", true))
}

func TestOnlyTheSlowestStatementsAreKept(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	for sequence := range int64(2) {
		flush := &cell.Flush{Entities: []cell.Entity{service("orders")}}
		for i := range 15 {
			duration := time.Duration(int(sequence)+i) * time.Millisecond
			flush.Statements = append(flush.Statements, cell.Statement{
				Database: "db:5432", Service: model.ServiceID{Name: "orders"}, Text: "select " + strconv.Itoa(i), Time: now, Duration: duration,
				Period: cell.StatementPeriod(cell.Minutes.Floor(now), duration >= cell.SlowStatement), TraceID: [16]byte{byte(sequence)},
			})
		}
		require.NoError(t, s.Write(t.Context(), 1, sequence, flush))
	}
	require.Equal(t, cell.StatementsPerPeriod, count(t, s, "slow_statements"))
	found, err := s.SlowStatements(t.Context(), StatementQuery{Database: "db:5432", From: now, To: now, Limit: 2})
	require.NoError(t, err)
	require.Len(t, found, 2)
	require.Equal(t, []any{"select 14", 15 * time.Millisecond, byte(1)}, []any{found[0].Text, found[0].Duration, found[0].TraceID[0]})

	clock.Advance(quickStatementsAge + time.Hour)
	require.NoError(t, s.Clean(t.Context()))
	require.Equal(t, []int{0, 1}, []int{count(t, s, "slow_statements"), count(t, s, "metric_entities")})
	clock.Advance(500 * 24 * time.Hour)
	require.NoError(t, s.Clean(t.Context()))
	require.Equal(t, []int{0, 0}, []int{count(t, s, "metric_writers"), count(t, s, "metric_entities")})
}
