package store

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const partitionLayout = "20060102_15"

// partitionSet remembers the partitions that are known to exist.
type partitionSet struct{ known sync.Map }

type partitionKey struct {
	table string
	start int64
}

func partitionName(table Table, start time.Time) string {
	return table.Name + "_" + start.Format(partitionLayout)
}

// WriteTo runs write in a transaction, after making sure that table has a partition for each of
// the times. They must lie in the table's Window.
func (db *DB) WriteTo(ctx context.Context, table Table, times []time.Time, write func(pgx.Tx) error) error {
	return db.withPartitions(ctx, table, times, func(conn *pgxpool.Conn) error {
		return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
			err := write(tx)
			if err == nil {
				_, err = tx.Exec(ctx, AwaitStandbys)
			}
			return err
		})
	})
}

// WriteInTwoSteps is WriteTo in two round trips, with the statements that first and then second queue.
// If the second finds that there is nothing to write, it must queue AwaitStandbys.
func (db *DB) WriteInTwoSteps(ctx context.Context, table Table, times []time.Time, first, second func(*pgx.Batch)) error {
	return db.withPartitions(ctx, table, times, func(conn *pgxpool.Conn) error {
		var opening, closing pgx.Batch
		opening.Queue(`BEGIN`)
		first(&opening)
		err := conn.SendBatch(ctx, &opening).Close()
		if err == nil {
			second(&closing)
			closing.Queue(`COMMIT`)
			err = SendInParts(ctx, conn.Conn(), &closing)
		}
		if err != nil {
			_, _ = conn.Exec(ctx, `ROLLBACK`) // if this fails too, the pool closes the connection
		}
		return err
	})
}

// partBytes is where SendInParts cuts.
const partBytes = 32 << 10

// SendInParts sends a transaction's statements in one round trip, unless they carry many bytes.
// pgx gathers a batch in a buffer that it grows anew each time, which for a large one costs more than further trips.
func SendInParts(ctx context.Context, conn *pgx.Conn, statements *pgx.Batch) error {
	var part pgx.Batch
	size := 0
	for _, statement := range statements.QueuedQueries {
		own := 0
		for _, argument := range statement.Arguments {
			if bytes, ok := argument.([]byte); ok {
				own += len(bytes)
			}
		}
		if size += own; own > partBytes/4 && size > max(own, partBytes) {
			if err := conn.SendBatch(ctx, &part).Close(); err != nil {
				return err
			}
			part, size = pgx.Batch{}, own
		}
		part.QueuedQueries = append(part.QueuedQueries, statement)
	}
	return conn.SendBatch(ctx, &part).Close()
}

func (db *DB) withPartitions(ctx context.Context, table Table, times []time.Time, write func(*pgxpool.Conn) error) error {
	err := db.EnsurePartitions(ctx, table, times...)
	if err == nil {
		err = db.WriterOf(table).AcquireFunc(ctx, write)
	}
	db.NoteWriteError(err)
	return err
}

// AwaitStandbys makes the commit of a transaction that found its rows already there wait for synchronous standbys,
// as only one that writes does. Those rows may be of an attempt that gave up waiting for them, and so on the primary alone.
const AwaitStandbys = `UPDATE spoor_data.health SET checked_at = now() WHERE pg_current_xact_id_if_assigned() IS NULL`

// NoteWriteError forgets the known partitions when a write found one missing, as after
// another collector's size budget dropped it. The caller's next attempt then creates it again.
// It also notes a full disk for Check.
func (db *DB) NoteWriteError(err error) {
	switch sqlState(err) {
	case checkViolation:
		db.partitions.known.Clear()
	case diskFull:
		db.diskFull.Store(&failure{err, db.Clock.Now()})
	}
}

// EnsurePartitions creates the partitions that hold the times. Call it outside any transaction.
func (db *DB) EnsurePartitions(ctx context.Context, table Table, times ...time.Time) error {
	if db.hypertables[table.Name] {
		return nil
	}
	var previous time.Time
	for _, at := range times {
		start := table.PartitionStart(at)
		if start.Equal(previous) {
			continue
		}
		previous = start
		key := partitionKey{table.Name, start.Unix()}
		if _, known := db.partitions.known.Load(key); known {
			continue
		}
		if err := db.createPartition(ctx, table, start); err != nil {
			return fmt.Errorf("creating partition %s: %w", partitionName(table, start), err)
		}
		db.partitions.known.Store(key, nil)
	}
	return nil
}

func (db *DB) createPartition(ctx context.Context, table Table, start time.Time) error {
	parent, name := "spoor_data."+table.Name, "spoor_data."+partitionName(table, start)
	return pgx.BeginFunc(ctx, db.WriterOf(table), func(tx pgx.Tx) error {
		// Each table has a lock of its own, so that waiting for one does not hold up another's next partition.
		_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock_shared($1), pg_advisory_xact_lock($2)`, int64(schemaLock), int64(Hash(schemaLock, table.Name)))
		if err != nil {
			return err
		}
		var exists bool
		err = tx.QueryRow(ctx, `
			SELECT EXISTS (SELECT FROM pg_class WHERE relnamespace = 'spoor_data'::regnamespace AND relname = $1)`,
			partitionName(table, start)).Scan(&exists)
		if err != nil || exists {
			return err
		}
		// ATTACH, unlike PARTITION OF, does not wait for somebody's long query on the parent.
		// Citus forwards a statement's whole text to its workers, so the two are sent apart.
		_, err = tx.Exec(ctx, fmt.Sprintf(
			`CREATE TABLE %s (LIKE %s INCLUDING DEFAULTS INCLUDING CONSTRAINTS INCLUDING STORAGE INCLUDING COMPRESSION)`, name, parent))
		if err != nil {
			return err
		}
		if _, err = tx.Exec(ctx, `SELECT spoor_data.skip_statistics_of_bytes($1::text::regclass)`, name); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, fmt.Sprintf(`ALTER TABLE %s ATTACH PARTITION %s FOR VALUES FROM ('%s') TO ('%s')`,
			parent, name, start.Format(time.RFC3339), start.Add(table.Width).Format(time.RFC3339)))
		return err
	})
}
