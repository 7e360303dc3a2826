package blockstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// The inbox is merged when it holds this many items, or blocks, or bytes of text, or a block this old.
const (
	mergeItems  = 16_384
	mergeBlocks = 2048
	mergeText   = 8 << 20
	MergeAge    = 30 * time.Second
)

func (l load) fillsInbox() bool {
	return l.inboxItems >= mergeItems || l.inboxBlocks >= mergeBlocks || l.inboxText >= mergeText
}

// textBytes is a block's TextBytes, which the first format did not record.
const textBytes = `coalesce(text_bytes, octet_length(dictionary))`

// mergeInbox moves the oldest small blocks out of the inbox as large ones, and reports whether it did.
func (s *Store[Item]) mergeInbox(ctx context.Context, always bool) (merged bool, err error) {
	var waiting load
	var oldest *time.Time
	var partitions []int64
	err = s.db.Upkeep.QueryRow(ctx, s.sql(`
		SELECT count(*), coalesce(sum({items}), 0), coalesce(sum(`+textBytes+`), 0), min(added_at), array_agg(DISTINCT id >> $1::int) FROM {inbox}`), idCountBits,
	).Scan(&waiting.inboxBlocks, &waiting.inboxItems, &waiting.inboxText, &oldest, &partitions)
	if err != nil {
		return false, err
	}
	s.backlog.setInbox(waiting)
	if waiting.inboxBlocks == 0 || !always && !waiting.fillsInbox() && s.db.Clock.Since(*oldest) < MergeAge {
		return false, nil
	}
	var times []time.Time
	for _, partition := range partitions {
		times = append(times, s.partitionStart(partition))
	}
	return s.move(ctx, times, func(tx pgx.Tx, statements *pgx.Batch) (load, error) {
		readers, lists, err := s.takeInbox(ctx, tx, partitions)
		if err != nil {
			return load{}, err
		}
		written := queueBlocks(s, statements, s.transcoder(), lists, block.Unlisted{}, true)
		for reader, id := range readers {
			if reader.Err() != nil {
				return written, &damageError{blocks: []int64{id}}
			}
		}
		return written, nil
	})
}

// place is an item that is still in its block.
type place struct {
	reader   *block.Reader
	position int
}

// transcoder decodes only a block's worth of items at a time, since they take many times the memory of their blocks.
func (s *Store[Item]) transcoder() Encoder[place] {
	var items []Item
	return Encoder[place]{
		Start:    func(p *place) int64 { return new(p.reader.Row(p.position)).Start() },
		Resource: func(p *place) pcommon.Resource { return new(p.reader.Row(p.position)).Resource() },
		Encode: func(places []place, contents block.Contents, maxText int) block.Block {
			items = items[:0]
			for _, p := range places {
				items = append(items, s.kind.Decode(p.reader, p.position))
			}
			return s.kind.Encode(items, contents, maxText)
		},
	}
}

// Absorb stores, as final blocks, the items that take deletes from somewhere else in the same transaction, and reports whether
// there were any. They lie in the partitions of times. It does nothing while another collector is merging.
func (s *Store[Item]) Absorb(ctx context.Context, times []time.Time, take func(pgx.Tx) ([]Item, error)) (absorbed bool, err error) {
	return s.move(ctx, times, func(tx pgx.Tx, statements *pgx.Batch) (load, error) {
		taken, err := take(tx)
		return queueBlocks(s, statements, s.kind.Encoder, [][]Item{taken}, block.Unlisted{}, true), err
	})
}

func (s *Store[Item]) move(ctx context.Context, times []time.Time, queue func(pgx.Tx, *pgx.Batch) (load, error)) (moved bool, err error) {
	var written load
	var statements pgx.Batch
	err = s.db.WriteTo(ctx, s.kind.Table, times, func(tx pgx.Tx) error {
		mine, err := s.tryLock(ctx, tx, mergeLock)
		if mine {
			written, err = queue(tx, &statements)
		}
		if err != nil || statements.Len() == 0 {
			return err
		}
		return store.SendInParts(ctx, tx.Conn(), &statements)
	})
	if err != nil {
		return false, err
	}
	s.backlog.add(written)
	return statements.Len() > 0, nil
}

// takeInbox takes what fills the inbox twice at most, which bounds a merge's memory. It gives the items, and each block's id.
func (s *Store[Item]) takeInbox(ctx context.Context, tx pgx.Tx, partitions []int64) (ids map[*block.Reader]int64, lists [][]place, err error) {
	rows, _ := tx.Query(ctx, s.sql(`
		DELETE FROM {inbox} WHERE id IN (
			SELECT id FROM (
				SELECT id, sum({items}) OVER earlier AS items_before, sum(`+textBytes+`) OVER earlier AS text_before
				FROM {inbox} WHERE id >> $1::int = ANY ($2)
				WINDOW earlier AS (ORDER BY added_at, id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
			) waiting WHERE items_before IS NULL OR items_before < $3 AND text_before < $4)
		RETURNING `+storedColumns), idCountBits, partitions, 2*mergeItems, 2*mergeText)
	ids = map[*block.Reader]int64{}
	err = s.scanBlocks(rows, block.Copied, func(id int64, reader *block.Reader) error {
		reader.CopyNumbers()
		places := make([]place, reader.Len())
		for position := range places {
			places[position] = place{reader, position}
		}
		ids[reader], lists = id, append(lists, places)
		return s.checkRows(id, reader)
	})
	return ids, lists, err
}

// checkRows finds the damage that would put a block's items in the wrong place.
func (t tables) checkRows(id int64, reader *block.Reader) error {
	for position := range reader.Len() {
		row := reader.Row(position)
		if row.Source(); row.Start() < 0 || t.partitionOf(row.Start()) != partitionOfID(id) {
			return block.ErrDamaged
		}
	}
	return nil
}
