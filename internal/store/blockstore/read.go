package blockstore

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/spoor-apm/spoor/internal/store/block"
)

// Snapshot reads one state of the store, whatever is merged or indexed meanwhile.
type Snapshot struct {
	tables
	Tx pgx.Tx
	// others, if set, has the further connections of a scan.
	others *pgxpool.Pool
}

// A Visitor is given blocks, one at a time.
type Visitor = func(id int64, reader *block.Reader) error

// View runs read in a snapshot. It begins again once any damage that it meets is set aside.
func (s *Store[Item]) View(ctx context.Context, read func(Snapshot) error) error {
	return s.pastDamage(ctx, func() error { return s.viewOnce(ctx, read) })
}

func (s *Store[Item]) viewOnce(ctx context.Context, read func(Snapshot) error) error {
	return pgx.BeginTxFunc(ctx, s.db.Reads, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		return read(Snapshot{s.tables, tx, s.db.Reads})
	})
}

const (
	// storedColumns are what scanBlocks reads.
	storedColumns = `id, version, checksum, numbers, dictionary`
	// frontColumns spare the server most of the decompressing and sending.
	frontColumns = `id, version, CASE WHEN front > 0 THEN front_checksum ELSE checksum END, numbers,
		CASE WHEN front > 0 THEN substr(dictionary, 1, front) ELSE dictionary END`
)

// Read calls visit for each of the blocks that exists, in no order. The reader's
// numbers are the connection's buffer: decode what is to be kept before visit returns.
func (s Snapshot) Read(ctx context.Context, ids []int64, visit Visitor) error {
	if len(ids) == 0 {
		return nil
	}
	each := func(rows pgx.Rows) error { return s.scanBlocks(rows, block.Copied, visit) }
	var statements pgx.Batch
	s.queueInboxRead(&statements, ids).Query(each)
	s.queueFinalRead(&statements, storedColumns, ids).Query(each)
	return s.Tx.SendBatch(ctx, &statements).Close()
}

func (t tables) queueInboxRead(statements *pgx.Batch, ids []int64) *pgx.QueuedQuery {
	return statements.Queue(t.sql(`SELECT `+storedColumns+` FROM {inbox} WHERE id = ANY ($1)`), ids)
}

func (t tables) queueFinalRead(statements *pgx.Batch, columns string, ids []int64) *pgx.QueuedQuery {
	return statements.Queue(t.sql(`SELECT `+columns+` FROM {blocks} WHERE id = ANY ($1) AND at >= $2 AND at < $3`),
		ids, t.partitionStart(partitionOfID(slices.Min(ids))), t.partitionStart(partitionOfID(slices.Max(ids))+1))
}

// scanBlocks goes on past a damaged block, so that its error names them all.
func (t tables) scanBlocks(rows pgx.Rows, texts block.Texts, visit Visitor) error {
	var id int64
	var stored block.Stored
	var damaged []int64
	targets := []any{&id, &stored.Version, &stored.Checksum, (*pgtype.DriverBytes)(&stored.Numbers), (*pgtype.DriverBytes)(&stored.Dictionary)}
	_, err := pgx.ForEachRow(rows, targets, func() error {
		reader, err := t.layout.Open(stored, texts)
		if err == nil {
			visited := visit(id, reader)
			err = cmp.Or(reader.Err(), visited)
		}
		if errors.Is(err, block.ErrDamaged) {
			damaged = append(damaged, id)
			return nil
		}
		return err
	})
	if err == nil && len(damaged) > 0 {
		return &damageError{blocks: damaged}
	}
	return err
}
