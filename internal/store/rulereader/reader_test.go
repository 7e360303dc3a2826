package rulereader

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestASignalThatHangsCostsOnlyItsOwnRules(t *testing.T) {
	db, _ := storestest.Open(t)
	lock, err := db.Writes.Begin(t.Context())
	require.NoError(t, err)
	defer lock.Rollback(t.Context())
	_, err = lock.Exec(t.Context(), `LOCK spoor_data.events`)
	require.NoError(t, err)

	check, cancel := context.WithTimeout(t.Context(), reserve+time.Second)
	defer cancel()
	reader, from := New(db, alarmtest.Catalog(t)), storetest.Now.Add(-time.Hour)
	_, err = reader.Minutes(check, "events", from, storetest.Now, 100)
	require.ErrorIs(t, err, metrics.ErrTooManyPoints)
	_, err = reader.Minutes(check, "service_sla", from, storetest.Now, 100)
	require.NoError(t, err)
}
