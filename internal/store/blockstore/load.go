package blockstore

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/block"
)

const (
	// minMixedItems is how many items of quieter services are worth keeping as they are, unmerged. So is minFinalText.
	minMixedItems = 1024
	minFinalText  = block.MaxText / 4
	// maxServiceColumn keeps the summaries small; a longer name is read from the block.
	maxServiceColumn = 256
)

// load is the upkeep that one transaction's blocks leave to be done.
type load struct{ terms, inboxBlocks, inboxItems, inboxText, rewritten int }

// inserts are the statements that add one block.
type inserts struct{ block, inbox, unindexed string }

func (t tables) columns() []string {
	return append([]string{
		"at", "id", "service_hash", "service", "service_hashes", "start_min", "start_max", t.layout.Items, "version", "checksum", "numbers", "dictionary",
	}, t.layout.Columns...)
}

// values gives those of columns.
func (t tables) values(id int64, b *block.Block) []any {
	slices.Sort(b.Services)
	b.Services = slices.Compact(b.Services)
	var hash int64
	var name *string
	var hashes []int64
	if len(b.Services) == 1 {
		hash = ServiceHash(b.Services[0])
		if text := model.CleanText(b.Services[0]); len(text) <= maxServiceColumn {
			name = &text
		}
	} else {
		for _, service := range b.Services {
			hashes = append(hashes, ServiceHash(service))
		}
	}
	return append([]any{
		blockTime(b), id, hash, name, hashes, b.StartMin, b.StartMax, b.Rows, b.Version, b.Checksum, b.Numbers, b.Dictionary,
	}, t.layout.Values(b)...)
}

func blockTime(b *block.Block) time.Time { return time.Unix(0, b.StartMin).Truncate(time.Microsecond) }

func (t tables) newInserts() inserts {
	insert := func(table string, columns ...string) string {
		parameters := make([]string, len(columns))
		for i := range columns {
			parameters[i] = fmt.Sprint("$", i+1)
		}
		return t.sql(fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), strings.Join(parameters, ", ")))
	}
	return inserts{
		block:     insert("{blocks}", t.columns()...),
		inbox:     insert("{inbox}", append(t.columns(), "terms", "text_bytes", "added_at")...),
		unindexed: insert("{unindexed}", "id", "terms"),
	}
}

type bucketKey struct {
	partition int64
	service   string
}

// queueBlocks sorts items into blocks: one service a block where there are enough, else mixed. What is too
// little even then goes to the inbox, unless all must be final.
func queueBlocks[Stored, Item any](
	s *Store[Stored], statements *pgx.Batch, encoder Encoder[Item], lists [][]Item, contents block.Contents, allFinal bool,
) (written load) {
	add := func(partition int64, items []Item, final bool) {
		for len(items) > 0 {
			// Even parts, so that the last block is not a sliver.
			parts := (len(items) + s.kind.MaxItems - 1) / s.kind.MaxItems
			encoded := encoder.Encode(items[:(len(items)+parts-1)/parts], contents, block.MaxText)
			items = items[encoded.Rows:]
			s.queueBlock(statements, s.newID(partition), &encoded, final, &written)
		}
	}
	buckets := encoder.sortIntoBuckets(s.tables, lists)
	mixed := map[int64][]Item{}
	for _, key := range slices.SortedFunc(maps.Keys(buckets), func(a, b bucketKey) int { return cmp.Compare(a.service, b.service) }) {
		if items := buckets[key]; len(items) >= s.kind.MinOwnItems {
			add(key.partition, items, true)
		} else {
			mixed[key.partition] = append(mixed[key.partition], items...)
		}
	}
	for partition, items := range mixed {
		add(partition, items, allFinal || len(items) >= minMixedItems)
	}
	return written
}

func (s *Store[Item]) queueBlock(statements *pgx.Batch, id int64, b *block.Block, final bool, written *load) {
	if final || b.TextBytes >= minFinalText {
		statements.Queue(s.inserts.block, s.values(id, b)...)
		statements.Queue(s.inserts.unindexed, id, b.Terms)
		written.terms += len(b.Terms) / 4
		return
	}
	statements.Queue(s.inserts.inbox, append(s.values(id, b), b.Terms, b.TextBytes, s.db.Clock.Now())...)
	written.inboxBlocks++
	written.inboxItems += int(b.Rows)
	written.inboxText += b.TextBytes
}

func (e Encoder[Item]) sortIntoBuckets(t tables, lists [][]Item) map[bucketKey][]Item {
	parts := map[bucketKey][][]Item{}
	for _, items := range lists {
		for len(items) > 0 {
			resource := e.Resource(&items[0])
			key := bucketKey{t.partitionOf(e.Start(&items[0])), model.Service(resource.Attributes())}
			n := 1
			for n < len(items) && e.Resource(&items[n]) == resource && t.partitionOf(e.Start(&items[n])) == key.partition {
				n++
			}
			parts[key], items = append(parts[key], items[:n:n]), items[n:]
		}
	}
	buckets := make(map[bucketKey][]Item, len(parts))
	for key, ofBucket := range parts {
		if buckets[key] = ofBucket[0]; len(ofBucket) > 1 {
			buckets[key] = slices.Concat(ofBucket...)
		}
	}
	return buckets
}
