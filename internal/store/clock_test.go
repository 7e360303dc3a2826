package store_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// withSettableServerClock gives the function that sets how far the server's clock is ahead of the system's.
func withSettableServerClock(t *testing.T) (installation, func(time.Duration)) {
	i := newInstallation(t)
	pgtest.Exec(t, i.url, `ALTER ROLE CURRENT_USER SET search_path = public, pg_catalog`)
	set := func(ahead time.Duration) {
		pgtest.Exec(t, i.url, fmt.Sprintf(`CREATE OR REPLACE FUNCTION public.clock_timestamp() RETURNS timestamptz
			RETURN pg_catalog.clock_timestamp() + interval '%d seconds'`, int64(ahead.Seconds())))
	}
	set(0)
	return i, set
}

func TestACollectorWhoseClockIsAheadExpiresByTheServers(t *testing.T) {
	i, setServerClock := withSettableServerClock(t)
	setServerClock(-400 * day)
	i.clock.Advance(400 * day)
	db := i.start("fast", nil)
	require.NoError(t, db.Spans.Tidy(t.Context()))
	require.Equal(t, 20, i.after(2*time.Hour, db))
	warnings := db.RetentionWarnings()
	require.Len(t, warnings, 1)
	require.Contains(t, warnings[0].Message, "clock is 400 days ahead of the database's")
	require.Equal(t, 1, i.logs.FilterMessage(warnings[0].Message).Len())

	require.Equal(t, 10, i.after(11*day, db), "what is old by both clocks still goes")
}

// The private server has the collector's clock.
func TestALeapOfBothClocksWaitsAnHour(t *testing.T) {
	const leap = 15 * day
	for name, want := range map[string]int{"corrected": 20, "left": 10} {
		t.Run(name, func(t *testing.T) {
			i, setServerClock := withSettableServerClock(t)
			pgtest.Exec(t, i.url, fmt.Sprintf(`UPDATE spoor_data.expiry_clock SET trusted = trusted - interval '%d days'`, leap/day))
			i.clock.Advance(leap)
			db := i.start("a", nil)
			require.Equal(t, 20, i.after(0, db))
			require.Equal(t, store.RetentionChange, db.RetentionWarnings()[0].Subject)
			require.Equal(t, 1, i.logs.FilterMessageSnippet("the database was last in use at").Len())

			setServerClock(59 * time.Minute)
			i.stop(db)
			db = i.start("a", nil)
			require.Equal(t, 20, i.after(0, db))
			if setServerClock(61 * time.Minute); name == "corrected" {
				pgtest.Exec(t, i.url, `UPDATE spoor_data.expiry_clock SET trusted = now()`)
				i.clock.Advance(-leap)
			}
			require.Equal(t, want, i.after(0, db))
			require.Empty(t, db.RetentionWarnings())
		})
	}
}

func TestAStopThatCostsNoDataIsNotAnnounced(t *testing.T) {
	i := newInstallation(t)
	pgtest.Exec(t, i.url, `UPDATE spoor_data.expiry_clock SET trusted = trusted - interval '3 days'`)
	db := i.start("a", nil)
	require.Equal(t, 20, i.after(3*day, db))
	require.Empty(t, db.RetentionWarnings())
}
