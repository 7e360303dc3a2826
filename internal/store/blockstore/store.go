// Package blockstore keeps spans or log lines as blocks. It commits batches, merges small blocks,
// keeps the index over them, sets damage aside, and lists and reads blocks for a search.
package blockstore

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// Layout says where the blocks of one kind lie.
type Layout struct {
	// Table has the blocks, and names their inbox.
	Table store.Table
	// Items is what the blocks hold, and the name of the column that counts them.
	Items string
	// IndexPrefix stands before the names of the index's three tables.
	IndexPrefix string
	// FirstLock is the first of three advisory locks.
	FirstLock int64
	// Columns are those of the kind's own summary, and Values fills them.
	Columns []string
	Values  func(*block.Block) []any
	// MaxItems is the most in a block, and MinOwnItems how many earn a service blocks of its own.
	MaxItems, MinOwnItems int
	TraceTerm             func([16]byte) uint32
	Open                  func(block.Stored, block.Texts) (*block.Reader, error)
}

// Encoder makes blocks of items.
type Encoder[Item any] struct {
	// Start is in nanoseconds, and decides an item's partition.
	Start    func(*Item) int64
	Resource func(*Item) pcommon.Resource
	Encode   func(items []Item, contents block.Contents, maxText int) block.Block
}

// Kind is a Layout with the codec of its items.
type Kind[Item any] struct {
	Layout
	Encoder[Item]
	Decode func(reader *block.Reader, position int) Item
	// Catalog, if set, begins the lists that one commit of new items adds to.
	Catalog func() CatalogUpdate
	// Sweep, if set, is the kind's own upkeep, once a minute.
	Sweep func(context.Context) error
}

// CatalogUpdate hears what a commit's blocks hold, and joins the commit.
type CatalogUpdate interface {
	block.Contents
	Queue(*pgx.Batch)
	Committed()
}

// Store is the blocks of one kind in one database.
type Store[Item any] struct {
	db   *store.DB
	kind Kind[Item]
	tables
	inserts inserts
	queue   queue[Item]
	backlog backlog
	lastID  atomic.Uint64
}

// New makes a store.
func New[Item any](db *store.DB, kind Kind[Item]) *Store[Item] {
	s := &Store[Item]{db: db, kind: kind}
	s.tables = tables{layout: &s.kind.Layout, names: strings.NewReplacer(
		"{blocks}", "spoor_data."+kind.Table.Name, "{inbox}", "spoor_data."+kind.Table.Inbox, "{items}", kind.Items, "{kept}", "spoor_data."+kind.keptTable(),
		"{unindexed}", "spoor_data."+kind.IndexPrefix+"unindexed_blocks",
		"{runs}", "spoor_data."+kind.IndexPrefix+"index_runs", "{pages}", "spoor_data."+kind.IndexPrefix+"index_pages")}
	s.inserts = s.newInserts()
	s.lastID.Store(rand.Uint64())
	s.backlog.wake, s.backlog.newRun = make(chan struct{}, 1), make(chan struct{}, 1)
	return s
}

// tables is what reading needs, whatever the items are.
type tables struct {
	layout *Layout
	names  *strings.Replacer
}

// sql fills in the names in braces.
func (t tables) sql(statement string) string { return t.names.Replace(statement) }

// A block's id is its partition's number (the schema says "slot") and then a count that each process begins at
// random, so collectors need no shared sequence. Two blocks with one id would only be read together.
const idCountBits = 44

func (s *Store[Item]) newID(partition int64) int64 {
	return partition<<idCountBits | int64(s.lastID.Add(1)%(1<<idCountBits))
}

func partitionOfID(id int64) int64 { return id >> idCountBits }

func (t tables) partitionOf(nanoseconds int64) int64 {
	return nanoseconds / int64(t.layout.Table.Width)
}

func (t tables) partitionStart(partition int64) time.Time {
	return time.Unix(0, partition*int64(t.layout.Table.Width))
}

// ServiceHash is what a block's summary has for a service.
func ServiceHash(service string) int64 {
	return int64(max(xxh3.HashString(model.CleanText(service)), 1))
}

func packIDs(ids []int64) []byte {
	packed := make([]byte, 0, 8*len(ids))
	for _, id := range ids {
		packed = binary.LittleEndian.AppendUint64(packed, uint64(id))
	}
	return packed
}

func unpackIDs(packed []byte) []int64 {
	ids := make([]int64, len(packed)/8)
	for i := range ids {
		ids[i] = int64(binary.LittleEndian.Uint64(packed[8*i:]))
	}
	return ids
}
