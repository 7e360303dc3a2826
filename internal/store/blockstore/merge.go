package blockstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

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
	return s.Absorb(ctx, times, func(tx pgx.Tx) ([]Item, error) { return s.takeInbox(ctx, tx, partitions) })
}

// Absorb stores, as final blocks, the items that take deletes from somewhere else in the same transaction, and reports whether
// there were any. They lie in the partitions of times. It does nothing while another collector is merging.
func (s *Store[Item]) Absorb(ctx context.Context, times []time.Time, take func(pgx.Tx) ([]Item, error)) (absorbed bool, err error) {
	var written load
	err = s.db.WriteTo(ctx, s.kind.Table, times, func(tx pgx.Tx) error {
		if mine, err := s.tryLock(ctx, tx, mergeLock); !mine {
			return err
		}
		taken, err := take(tx)
		if absorbed = len(taken) > 0; err != nil || !absorbed {
			return err
		}
		var statements pgx.Batch
		written = s.queueBlocks(&statements, [][]Item{taken}, block.Unlisted{}, true)
		return tx.SendBatch(ctx, &statements).Close()
	})
	if err != nil {
		return false, err
	}
	s.backlog.add(written)
	return absorbed, nil
}

// takeInbox takes what fills the inbox twice at most, which bounds a merge's memory.
func (s *Store[Item]) takeInbox(ctx context.Context, tx pgx.Tx, partitions []int64) (items []Item, err error) {
	rows, _ := tx.Query(ctx, s.sql(`
		DELETE FROM {inbox} WHERE id IN (
			SELECT id FROM (
				SELECT id, sum({items}) OVER earlier AS items_before, sum(`+textBytes+`) OVER earlier AS text_before
				FROM {inbox} WHERE id >> $1::int = ANY ($2)
				WINDOW earlier AS (ORDER BY added_at, id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
			) waiting WHERE items_before IS NULL OR items_before < $3 AND text_before < $4)
		RETURNING `+storedColumns), idCountBits, partitions, 2*mergeItems, 2*mergeText)
	err = s.scanBlocks(rows, func(id int64, reader *block.Reader) (err error) {
		items, err = s.appendAll(items, id, reader)
		return err
	})
	return items, err
}

// appendAll decodes a whole block.
func (s *Store[Item]) appendAll(items []Item, id int64, reader *block.Reader) ([]Item, error) {
	for position := range reader.Len() {
		row := reader.Row(position)
		if row.Source(); row.Start() < 0 || s.partitionOf(row.Start()) != partitionOfID(id) {
			return nil, block.ErrDamaged
		}
		items = append(items, s.kind.Decode(reader, position))
	}
	return items, reader.Err()
}
