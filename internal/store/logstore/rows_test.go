package logstore

import (
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// addRows stores lines as the first format did: three an instant, a minute apart.
func addRows(t *testing.T, db *store.DB, n int) {
	for hours := 0; hours <= n/180+1; hours++ {
		require.NoError(t, db.EnsurePartitions(t.Context(), store.LogRows, storetest.Now.Add(-time.Duration(hours)*time.Hour)))
	}
	_, err := db.Writes.Exec(t.Context(), `
		INSERT INTO spoor_data.logs
		SELECT $1::timestamptz - ($2 - 1 - i) / 3 * interval '1 minute', (7::bigint << 40) + i, $3, i % 3 * 9, (ARRAY['', 'Info', 'ERROR'])[i % 3 + 1],
			'shop', (ARRAY['', 'host-1', 'pod-2'])[i % 3 + 1], CASE WHEN i % 500 = 1 THEN $4 END, CASE WHEN i % 2 = 1 THEN '00000000000000ab' END,
			'library', 'line ' || i || ' 100% é', jsonb_build_object('n', i, 'big', '1152921504606846976', 'list', '[1.5, null, {"a": 1e300}]'::jsonb, 'event.name', 'e'),
			CASE i % 3 WHEN 0 THEN '{}' ELSE '{"host.name": "host-1", "service.namespace": "g"}' END::jsonb
		FROM generate_series(0, $2 - 1) i`, storetest.Now, n, key("shop"), model.TraceID("trace").String())
	require.NoError(t, err)
}

func TestRowsOfTheFirstFormatReadTheSameBeforeWhileAndAfterTheyBecomeBlocks(t *testing.T) {
	db, _ := storetest.Open(t)
	const n = rowsPerRead + 200
	addRows(t, db, n)
	s, fresh := New(db), newBatch()
	fresh.add("shop", -90*time.Second, "fresh", nil)
	fresh.write(t, s)
	read := func() (all []any) {
		for _, query := range []LogQuery{
			{}, {Oldest: true, ScanLimit: 10}, {Service: "shop", Instance: "pod-2", Group: "g"}, {Text: "LINE 7 "},
			{TraceIDs: []pcommon.TraceID{model.TraceID("trace")}},
		} {
			query.Limit = 500
			all = append(all, bodies(t, s, query))
		}
		page, _, err := s.Logs(t.Context(), LogQuery{Limit: 9})
		require.NoError(t, err)
		summary, err := s.Summary(t.Context(), LogQuery{}, time.Hour)
		require.NoError(t, err)
		rows, _ := db.Reads.Query(t.Context(), `SELECT l::text FROM spoor.logs l ORDER BY 1`)
		inSQL, err := pgx.CollectRows(rows, pgx.RowTo[string])
		require.NoError(t, err)
		return append(all, page, summary.Volume, inSQL, count(t, db, "spoor.trace_logs('trace')"))
	}
	before := read()
	require.Len(t, before[0], n+1)
	require.Len(t, before[1], n+1)
	require.Equal(t, []string{fmt.Sprintf("line %d 100%% é", n-1), fmt.Sprintf("line %d 100%% é", n-2)}, before[0].([]string)[:2])
	require.Equal(t, []any{[]string{"line 7 100% é"}, 3}, []any{before[3], before[8]})

	// The second partition's transaction fails as a killed one would: after its rows are deleted.
	_, err := db.Writes.Exec(t.Context(), `
		CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'cut short'; END $$;
		CREATE TRIGGER fails BEFORE INSERT ON spoor_data.log_blocks FOR EACH ROW WHEN (NEW.at < '2026-12-01 06:00Z') EXECUTE FUNCTION fail()`)
	require.NoError(t, err)
	require.ErrorContains(t, s.Tidy(t.Context()), "cut short")
	left := count(t, db, "spoor_data.logs")
	require.True(t, 0 < left && left < n, left)
	require.Equal(t, before, read())

	_, err = db.Writes.Exec(t.Context(), `DROP FUNCTION fail CASCADE`)
	require.NoError(t, err)
	require.NoError(t, s.Tidy(t.Context()))
	require.Zero(t, count(t, db, "spoor_data.logs"))
	require.NoError(t, s.reclaimRows(t.Context()))
	require.Equal(t, before, read())
	require.Zero(t, count(t, db, "pg_class WHERE relname LIKE 'logs\\_2026%' AND relkind = 'r' AND pg_relation_size(oid) > 0"))
}

func TestPagesMissNoRowOfManyBatchesOfOneInstant(t *testing.T) {
	db, _ := storetest.Open(t)
	addRows(t, db, 300)
	instant := storetest.Now.Add(-time.Minute)
	// TimescaleDB moves no row to another chunk.
	_, err := db.Writes.Exec(t.Context(), `
		WITH later AS (DELETE FROM spoor_data.logs WHERE at > $1)
		UPDATE spoor_data.logs SET at = $1, id = abs(hashint8extended(id, 1)) >> 25 << 24 | 1 WHERE at <= $1`, instant)
	require.NoError(t, err)
	rows, _ := db.Reads.Query(t.Context(), `SELECT body FROM spoor_data.logs ORDER BY id DESC`)
	want, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	var id int64
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT id FROM spoor_data.logs WHERE body = $1`, want[99]).Scan(&id))
	s := New(db)
	for range 2 {
		require.Equal(t, want, bodies(t, s, LogQuery{Limit: 17}))
		require.Equal(t, want[100:], bodies(t, s, LogQuery{After: fmt.Sprintf("%x-%x", instant.UnixMicro(), id)}), "by a cursor of that release")
		require.NoError(t, s.Tidy(t.Context()))
	}
}
