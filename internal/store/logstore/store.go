// Package logstore keeps what travels as log records: lines, UAV's payloads, events and instances.
//
// Every write is idempotent, so a batch that failed half-way can be sent again whole.
package logstore

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/rollout"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Store reads and writes one database.
type Store struct {
	// WriteSnapshots, if set, takes the records that belong to profiles, and counts those that it cannot place.
	WriteSnapshots func(context.Context, []plog.LogRecord) (orphans int, err error)

	db       *store.DB
	blocks   *blockstore.Store[model.Log]
	sequence atomic.Uint32
	// hasNoRows is set while no line of the first format is known to be left.
	hasNoRows atomic.Bool
	sweeper   store.Sweeper
	versions  rollout.Throttle
}

var lineKind = blockstore.Kind[model.Log]{
	Layout: blockstore.Layout{
		Table: store.LogBlocks, Items: "lines", IndexPrefix: "log_", FirstLock: 0x73706f6f7211,
		Columns:  []string{"traces", "trace_offset", "max_severity"},
		Values:   func(b *block.Block) []any { return []any{b.Traces, b.TraceOffset, b.MaxSeverity} },
		MaxItems: block.MaxLines, MinOwnItems: 256, TraceTerm: block.LogTraceTerm, Open: block.OpenLogs,
	},
	Encoder: blockstore.Encoder[model.Log]{
		Start:    func(log *model.Log) int64 { return log.Time },
		Resource: func(log *model.Log) pcommon.Resource { return log.Resource },
		Encode:   block.EncodeLogs,
	},
	Decode: func(reader *block.Reader, position int) model.Log {
		line := reader.Line(position)
		return line.Log()
	},
}

// New makes the log store of a database.
func New(db *store.DB) *Store {
	s := &Store{db: db, blocks: blockstore.New(db, lineKind)}
	s.sequence.Store(rand.Uint32())
	return s
}

// Maintain merges and indexes blocks, and makes blocks of the first format's rows, until the context ends.
func (s *Store) Maintain(ctx context.Context) {
	var converter sync.WaitGroup
	defer converter.Wait()
	converter.Go(func() { s.keepConverting(ctx) })
	s.blocks.Maintain(ctx)
}

// Tidy does all upkeep now, due or not.
func (s *Store) Tidy(ctx context.Context) error {
	_, err := s.convertRows(ctx)
	return errors.Join(err, s.blocks.Tidy(ctx))
}

func (s *Store) sweep(ctx context.Context) {
	s.sweeper.Sweep(ctx, s.db, store.LogBlocks,
		`DELETE FROM spoor_data.instances WHERE last_seen < $1`, `DELETE FROM spoor_data.events WHERE started < $1`,
		`DELETE FROM spoor_data.service_versions WHERE updated < $1::timestamptz - interval '1 year'`)
}

func key(parts ...string) int64 { return int64(store.Hash(0, parts...)) }
