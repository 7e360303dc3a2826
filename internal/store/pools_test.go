package store_test

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func withParameter(t *testing.T, database, parameter string) string {
	address, err := url.Parse(database)
	require.NoError(t, err)
	address.RawQuery = strings.TrimPrefix(address.RawQuery+"&"+parameter, "&")
	return address.String()
}

// lock holds a table as VACUUM FULL would, until release or the end of the test.
func lock(t *testing.T, db *store.DB, table string) (release func()) {
	conn, err := pgx.ConnectConfig(t.Context(), db.Reads.Config().ConnConfig)
	require.NoError(t, err)
	release = func() { _ = conn.Close(context.Background()) }
	t.Cleanup(release)
	_, err = conn.Exec(t.Context(), `BEGIN; LOCK spoor_data.`+table)
	require.NoError(t, err)
	return release
}

func TestLogsThatWaitForALockStarveNothingElse(t *testing.T) {
	for _, limit := range []int{5, 20} {
		db := storestest.OpenAt(t, withParameter(t, pgtest.NewDatabase(t), fmt.Sprint("pool_max_conns=", limit)), clockwork.NewFakeClockAt(storetest.Now))
		release := lock(t, db.DB, store.LogBlocks.Inbox)
		var writers sync.WaitGroup
		for i := range 30 {
			logs := plog.NewLogs()
			record := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
			record.SetTimestamp(pcommon.NewTimestampFromTime(storetest.Now))
			record.Body().SetInt(int64(i))
			writers.Go(func() {
				_, err := db.Logs.WriteLogs(t.Context(), logs)
				assert.NoError(t, err)
			})
			// Lines share their commits, so it takes more than them to fill the pool.
			writers.Go(func() {
				_, err := db.Writes.Exec(t.Context(), `SELECT FROM spoor_data.`+store.LogBlocks.Inbox)
				assert.NoError(t, err)
			})
		}
		require.Eventually(t, func() bool { return db.Writes.Stat().AcquiredConns() == db.Writes.Stat().MaxConns() }, time.Minute, 10*time.Millisecond)

		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		require.NoError(t, db.Spans.Write(ctx, spantest.New(1, storetest.Now).Batch(10)), "into a partition that is yet to be made")
		require.NoError(t, db.Check(ctx))
		require.NoError(t, db.Metrics.Write(ctx, 1, 1, new(cell.Flush)))
		lease, err := db.Alarms.AcquireLease(ctx, "one")
		require.NoError(t, err)
		require.True(t, lease.Held)
		_, err = db.Reads.Exec(ctx, `SELECT FROM spoor.logs`)
		require.ErrorContains(t, err, "lock timeout", "a reader gives its connection back")
		cancel()
		release()
		writers.Wait()
	}
}

func TestAllPoolsTogetherKeepToPoolMaxConns(t *testing.T) {
	database := pgtest.NewDatabase(t)
	for limit, pooled := range map[int]int{2: 2, 3: 2, 4: 3, 5: 4, 6: 5, 14: 13, 50: 49} {
		db := storetest.OpenAt(t, withParameter(t, database, fmt.Sprint("pool_max_conns=", limit)), clockwork.NewRealClock())
		sizes := map[*pgxpool.Pool]int32{}
		for _, pool := range []*pgxpool.Pool{db.SpanWrites, db.Writes, db.Control, db.Upkeep, db.Reads} {
			sizes[pool] = pool.Stat().MaxConns()
		}
		for _, size := range sizes {
			pooled -= int(size)
		}
		require.Zero(t, pooled, "of %d", limit)
		require.NoError(t, db.Check(t.Context()))
	}
	db := storetest.OpenAt(t, database, clockwork.NewRealClock())
	for pool, size := range map[*pgxpool.Pool]int32{db.SpanWrites: 4, db.Writes: 3, db.Control: 3, db.Upkeep: 3, db.Reads: 6} {
		require.Equal(t, size, pool.Stat().MaxConns(), "the default, as docs/operations.md has it")
	}
	require.ErrorContains(t, store.CheckURL(withParameter(t, database, "pool_max_conns=1")), "pool_max_conns must be 2 or more")
}

func TestTheCheckFailsWhileATableOfSpansIsLocked(t *testing.T) {
	db, _ := storestest.Open(t)
	release := lock(t, db.DB, "span_inbox")
	require.ErrorContains(t, db.Check(t.Context()), "has locked a table of spans")
	release()
	require.NoError(t, db.Check(t.Context()))
}
