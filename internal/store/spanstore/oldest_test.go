package spanstore

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestTheOldestSpanIsNotTheStartOfItsPartition(t *testing.T) {
	db, _ := storetest.Open(t)
	oldest, err := db.OldestSpan(t.Context())
	require.NoError(t, err)
	require.Nil(t, oldest)
	// The first batch makes full blocks, and the second waits in the inbox.
	for i, size := range []int{3000, 5} {
		write(t, New(db), spantest.New(uint64(i), storetest.Now.Add(-time.Duration(1+i)*100*time.Minute)).Batch(size))
		var want time.Time
		require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT to_timestamp(min(start_ns) / 1e9) FROM spoor.spans`).Scan(&want))
		oldest, err = db.OldestSpan(t.Context())
		require.NoError(t, err)
		require.WithinDuration(t, want, *oldest, time.Millisecond)
	}
}
