// Package spanstore writes spans as blocks, lists what they name, and searches them.
package spanstore

import (
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// Store is the spans of one database.
type Store struct {
	db      *store.DB
	blocks  *blockstore.Store[model.Span]
	catalog catalogMemory
}

var layout = blockstore.Layout{
	Table: store.SpanBlocks, Items: "spans", FirstLock: 0x73706f6f7201,
	Columns: []string{"max_duration", "max_request_duration", "requests", "errors", "front", "front_checksum"},
	Values: func(b *block.Block) []any {
		return []any{b.MaxDuration, b.MaxRequestDuration, b.Requests, b.Errors, b.Front, b.FrontChecksum}
	},
	MaxItems: block.MaxSpans, MinOwnItems: 192, TraceTerm: block.TraceTerm, Open: block.OpenSpans,
}

// New makes the span store of a database.
func New(db *store.DB) *Store {
	s := &Store{db: db}
	s.blocks = blockstore.New(db, blockstore.Kind[model.Span]{
		Layout: layout,
		Encoder: blockstore.Encoder[model.Span]{
			Start:    func(span *model.Span) int64 { return int64(span.Span.StartTimestamp()) },
			Resource: func(span *model.Span) pcommon.Resource { return span.Resource },
			Encode:   block.EncodeSpans,
		},
		Decode: func(reader *block.Reader, position int) model.Span {
			row := reader.Row(position)
			return row.Span()
		},
		Catalog: func() blockstore.CatalogUpdate { return s.catalog.begin(db.Clock.Now()) },
		Sweep:   s.sweepCatalog,
	})
	return s
}

// Maintain merges, indexes and sweeps until the context ends. Any number of collectors may run it.
func (s *Store) Maintain(ctx context.Context) { s.blocks.Maintain(ctx) }

// Tidy does all upkeep now, due or not.
func (s *Store) Tidy(ctx context.Context) error { return s.blocks.Tidy(ctx) }
