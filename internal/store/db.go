// Package store owns the PostgreSQL connection, the schema and its time partitions.
// Its subpackages hold the statements for spans, logs, metrics and alarms; no SQL lives elsewhere.
//
// Nothing here depends on session state, so a pooler in transaction mode may stand in between.
package store

import (
	"cmp"
	"context"
	"math/rand/v2"
	"sync/atomic"

	"github.com/jonboulle/clockwork"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

// Settings say where a database is and how it is kept.
type Settings struct {
	URL string
	// Asked is what this collector was told to keep. For the rest it follows what is stored.
	Asked Values
	// Collector names this process to others. Alone says that there can be none, as on the private server.
	Collector string
	Alone     bool
	Clock     clockwork.Clock
	Logger    *zap.Logger
}

// DB is an open, migrated database.
type DB struct {
	Pools
	Clock  clockwork.Clock
	Logger *zap.Logger

	settings     Settings
	process      int64
	policy       atomic.Pointer[Policy]
	serverClock  atomic.Pointer[serverClock]
	clockWarning atomic.Pointer[intake.Warning]
	hypertables  map[string]bool
	distributed  bool
	partitions   partitionSet
	connections  *connections
	diskFull     atomic.Pointer[failure]
}

// Open connects, brings the schema up to date, and settles the retention.
func Open(ctx context.Context, settings Settings) (*DB, error) {
	db, err := Connect(ctx, settings)
	if err != nil {
		return nil, err
	}
	// A replica can still be read, and whoever keeps the database open settles again.
	if err = db.Migrate(ctx); err == nil && db.SettleRetention(ctx) != nil {
		err = db.LoadRetention(ctx)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// Connect is Open for a visitor: it changes nothing in the database.
func Connect(ctx context.Context, settings Settings) (*DB, error) {
	db := &DB{
		Clock: settings.Clock, Logger: cmp.Or(settings.Logger, zap.NewNop()),
		settings: settings, process: rand.Int64(), connections: newConnections(),
	}
	db.policy.Store(new(unstoredPolicy()))
	if err := db.open(ctx, settings.URL, db.connections); err != nil {
		return nil, err
	}
	return db, nil
}

// CheckURL tells what is wrong with a database URL, without connecting.
func CheckURL(url string) error {
	_, err := parseURL(url)
	return err
}
