package spanstore

import (
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func write(t *testing.T, s *Store, batches ...ptrace.Traces) (spans []model.Span) {
	for _, traces := range batches {
		require.NoError(t, s.Write(t.Context(), traces))
		spans = append(spans, model.Spans(traces)...)
	}
	return spans
}

func count(t *testing.T, db *store.DB, from string) (n int) {
	require.NoError(t, db.Reads.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n))
	return n
}

// requireTraces checks that the spans, and no others, come back by their trace ids.
func requireTraces(t *testing.T, s *Store, want []model.Span) {
	ids := map[pcommon.TraceID]bool{}
	for _, span := range want {
		ids[span.TraceID()] = true
	}
	traces, err := s.Traces(t.Context(), slices.Collect(maps.Keys(ids)))
	require.NoError(t, err)
	for id, spans := range traces {
		require.Equal(t, id, spans[0].TraceID())
	}
	got := slices.Concat(slices.Collect(maps.Values(traces))...)
	require.Len(t, got, len(want))
	require.Equal(t, spantest.Exact(want), spantest.Exact(got))
}

func TestTracesComeBackWholeAtEveryStage(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	random := spantest.New(1, storetest.Now.Add(-72*time.Hour))
	random.Spread = 72 * time.Hour
	var want []model.Span
	for round := range 2 * blockstore.RunsPerMerge {
		want = append(want, write(t, s, random.Batch(3), random.Batch(40))...)
		if round == 0 {
			random.Spread = time.Hour
			want = append(want, write(t, s, random.Batch(3000))...)
			require.Positive(t, count(t, db, "spoor_data.span_inbox"))
			require.Positive(t, count(t, db, "spoor_data.unindexed_blocks"))
			requireTraces(t, s, want)
		}
		require.NoError(t, s.Tidy(t.Context()))
	}
	require.Zero(t, count(t, db, "spoor_data.span_inbox"))
	require.Zero(t, count(t, db, "spoor_data.unindexed_blocks"))
	require.Less(t, count(t, db, "spoor_data.index_runs"), 2*blockstore.RunsPerMerge, "runs were merged")
	requireTraces(t, s, want)

	unknown, err := s.Trace(t.Context(), model.TraceID("unknown"))
	require.NoError(t, err)
	require.Empty(t, unknown)
}

func TestABatchSentToTwoCollectorsAtOnceIsStoredOnce(t *testing.T) {
	db, clock := storetest.Open(t)
	stores := []*Store{New(db), New(storetest.OpenAt(t, db.Writes.Config().ConnString(), clock))}
	traces := spantest.New(2, storetest.Now).Batch(300)
	outcomes := make([]*batch.Outcome, 8)
	var senders sync.WaitGroup
	for i := range outcomes {
		ctx, outcome := batch.WithOutcome(t.Context())
		outcomes[i] = outcome
		senders.Go(func() { assert.NoError(t, stores[i%2].Write(ctx, traces)) })
	}
	senders.Wait()
	require.Len(t, slices.DeleteFunc(outcomes, (*batch.Outcome).Repeated), 1)
	require.Equal(t, 300, count(t, db, "spoor.spans"))
}

func TestSpansOutsideTheWindowAreReportedAndTheRestStored(t *testing.T) {
	db, _ := storetest.Open(t)
	traces := spantest.New(3, storetest.Now).Batch(10)
	spans := model.Spans(traces)
	spans[0].Span.SetStartTimestamp(1)
	spans[1].Span.SetStartTimestamp(pcommon.NewTimestampFromTime(storetest.Now.Add(-169 * time.Hour)))
	spans[2].Span.SetStartTimestamp(1<<64 - 1)

	err := New(db).Write(t.Context(), traces)
	require.ErrorContains(t, err, "2 spans are past retention: they start before 2026-11-24T12:00:00Z; 1 spans start after")
	requireTraces(t, New(db), spans[3:])
}

func TestUpkeepMergesAQuietInboxWhenItIsOld(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	random := spantest.New(4, storetest.Now)
	want := write(t, s, random.Batch(2), random.Batch(2), random.Batch(2))
	require.NoError(t, s.blocks.KeepUp(t.Context()))
	require.Equal(t, 3, count(t, db, "spoor_data.span_inbox"))

	clock.Advance(blockstore.MergeAge)
	require.NoError(t, s.blocks.KeepUp(t.Context()))
	require.Zero(t, count(t, db, "spoor_data.span_inbox"))
	require.Equal(t, 1, count(t, db, "spoor_data.span_blocks"))
	require.Equal(t, 1, count(t, db, "spoor_data.index_runs"))
	requireTraces(t, s, want)
}

func TestRetentionDropsPartitionsAndWhatPointsAtThem(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	write(t, s, spantest.New(5, storetest.Now.Add(-100*time.Hour)).Batch(500))
	require.NoError(t, s.Tidy(t.Context()))
	kept := write(t, s, spantest.New(6, storetest.Now).Batch(500))
	require.NoError(t, s.Tidy(t.Context()))
	expire := func(after time.Duration) {
		clock.Advance(after)
		require.NoError(t, db.Expire(t.Context()))
		require.NoError(t, s.Tidy(t.Context()))
	}

	expire(67 * time.Hour)
	require.Equal(t, 1000, count(t, db, "spoor.spans"))
	expire(7 * time.Hour)
	requireTraces(t, s, kept)
	require.Equal(t, 1, count(t, db, "spoor_data.index_runs"))
	expire(200 * time.Hour)
	for _, table := range []string{"span_blocks", "index_runs", "index_pages", "span_batches", "span_catalog"} {
		require.Zero(t, count(t, db, "spoor_data."+table), table)
	}
}

func TestTheSizeBudgetDropsOldestFirstAndLateSpansStillLand(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	var days [][]model.Span
	for day := range 3 {
		days = append(days, write(t, s, spantest.New(uint64(day), storetest.Now.AddDate(0, 0, day-2)).Batch(3000)))
	}
	require.NoError(t, s.Tidy(t.Context()))
	usage, err := db.Usage(t.Context())
	require.NoError(t, err)
	require.Equal(t, "span_blocks", usage.Tables[0].Name)

	require.NoError(t, db.SetRetention(t.Context(), store.Values{store.MaxSize: usage.TotalBytes - 100_000}))
	require.NoError(t, db.Expire(t.Context()))
	requireTraces(t, s, slices.Concat(days[1], days[2]))

	require.NoError(t, db.SetRetention(t.Context(), store.Values{store.MaxSize: 1}))
	require.ErrorContains(t, db.Expire(t.Context()), "only the current partitions are left")
	late := write(t, s, spantest.New(9, storetest.Now.AddDate(0, 0, -2)).Batch(1500))
	requireTraces(t, s, slices.Concat(days[2], late))
}

func TestABurstOfSpansDoesNotCostTheMetricsTheirHistory(t *testing.T) {
	db, _ := storetest.Open(t)
	longAgo := storetest.Now.AddDate(0, -6, 0)
	require.NoError(t, db.WriteTo(t.Context(), store.HourMetrics, []time.Time{longAgo}, func(tx pgx.Tx) error {
		_, err := tx.Exec(t.Context(), `INSERT INTO spoor_data.hour_metrics VALUES ($1, 0, 0, 0, true, '', '{}', '{}', '{}')`, longAgo)
		return err
	}))
	write(t, New(db), spantest.New(1, storetest.Now.Add(time.Hour)).Batch(3000))
	usage, err := db.Usage(t.Context())
	require.NoError(t, err)
	metricsLeftUnder := func(budget int64) int {
		require.NoError(t, db.SetRetention(t.Context(), store.Values{store.MaxSize: budget}))
		require.ErrorContains(t, db.Expire(t.Context()), "over its budget")
		partitions, err := db.Partitions(t.Context(), db.Reads, store.HourMetrics)
		require.NoError(t, err)
		return len(partitions)
	}
	require.Equal(t, 1, metricsLeftUnder(usage.TotalBytes/2))
	require.Zero(t, metricsLeftUnder(1000))
}

func TestTheCatalogListsWhatSpansNamedWithinBounds(t *testing.T) {
	db, _ := storetest.Open(t)
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{model.AttrService: "a\x00b", "host.name": "h", model.AttrGroup: "g"}))
	spans := resource.ScopeSpans().AppendEmpty().Spans()
	for i := range 3 * maxOperationsPerService {
		span := spans.AppendEmpty()
		span.SetName(spantest.TraceID(i).String())
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(storetest.Now))
		span.Attributes().PutInt("size", 1)
	}
	write(t, New(db), traces)

	sources, err := New(db).Sources(t.Context())
	require.NoError(t, err)
	require.Equal(t, []Source{{"g", "a\uFFFDb", "h", "otlp", storetest.Now.Local(), "", false}}, sources)
	operations, err := New(db).Operations(t.Context(), sources[0].Service)
	require.NoError(t, err)
	require.Len(t, operations, maxOperationsPerService)
	keys, err := New(db).AttributeKeys(t.Context())
	require.NoError(t, err)
	require.Subset(t, keys, []string{"size", model.AttrService, model.AttrGroup})
}

func TestPackedBytesHaveNoStatistics(t *testing.T) {
	db, _ := storetest.Open(t)
	require.NoError(t, New(db).Write(t.Context(), spantest.New(1, storetest.Now.Add(-time.Hour)).Batch(3)))
	_, err := db.Upkeep.Exec(t.Context(), `ANALYZE spoor_data.span_inbox`)
	require.NoError(t, err)
	rows, _ := db.Reads.Query(t.Context(), `SELECT attname::text FROM pg_stats WHERE tablename = 'span_inbox'`)
	analyzed, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	require.Contains(t, analyzed, "start_max")
	require.NotContains(t, analyzed, "terms")
}
