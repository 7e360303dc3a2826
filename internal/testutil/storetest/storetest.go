// Package storetest opens a migrated store on a real PostgreSQL for a test.
package storetest

import (
	"context"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap/zaptest"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// Now is where the clock of a test store starts.
var Now = time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)

var migrated = pgtest.Template{Prepare: func(url string) error {
	db, err := store.Connect(context.Background(), store.Settings{URL: url, Clock: clockwork.NewFakeClockAt(Now)})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.Migrate(context.Background())
}}

// Open gives an empty store and its clock. The package's TestMain must call pgtest.Main.
func Open(t testing.TB) (*store.DB, *clockwork.FakeClock) {
	clock := clockwork.NewFakeClockAt(Now)
	return OpenAt(t, migrated.NewDatabase(t), clock), clock
}

// OpenAt opens the database at url, as a second collector or a restarted one would.
func OpenAt(t testing.TB, url string, clock clockwork.Clock) *store.DB {
	db, err := store.Open(t.Context(), store.Settings{URL: url, Clock: clock, Logger: zaptest.NewLogger(t)})
	require.NoError(t, err)
	t.Cleanup(db.Close)
	return db
}
