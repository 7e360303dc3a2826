package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"
)

// Querier is a pool or a transaction.
type Querier interface {
	Query(ctx context.Context, sql string, arguments ...any) (pgx.Rows, error)
}

// Partitions lists when each partition of a table begins, oldest first.
func (db *DB) Partitions(ctx context.Context, on Querier, table Table) ([]time.Time, error) {
	if db.hypertables[table.Name] {
		rows, _ := on.Query(ctx, `
			SELECT range_start FROM timescaledb_information.chunks
			WHERE hypertable_schema = 'spoor_data' AND hypertable_name = $1 ORDER BY 1`, table.Name)
		return pgx.CollectRows(rows, pgx.RowTo[time.Time])
	}
	rows, _ := on.Query(ctx, `
		SELECT relname::text FROM pg_inherits JOIN pg_class ON oid = inhrelid WHERE inhparent = to_regclass($1) ORDER BY 1`,
		"spoor_data."+table.Name)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (time.Time, error) {
		var name string
		if err := row.Scan(&name); err != nil {
			return time.Time{}, err
		}
		return time.Parse(partitionLayout, strings.TrimPrefix(name, table.Name+"_"))
	})
}

type partition struct {
	table Table
	start time.Time
}

func (p partition) end() time.Time { return p.start.Add(p.table.Width) }

// Expire drops the partitions that are past retention, and then the oldest ones while the data is over
// its size budget. A partition that is still being filled is never dropped.
func (db *DB) Expire(ctx context.Context) error {
	// Another collector may have lengthened it just now.
	if err := db.LoadRetention(ctx); err != nil {
		return err
	}
	var droppable []partition
	var errs []error
	lead, spared := db.serverClock.Load().lead(), false
	for _, table := range tables {
		oldest, _ := db.Window(table)
		// First, or a merge would make a dropped partition again.
		if table.Inbox != "" {
			var batch pgx.Batch
			db.QueueExpiry(&batch, table, `DELETE FROM spoor_data.`+table.Inbox+` WHERE at < $1`, table.PartitionStart(oldest))
			errs = append(errs, db.Upkeep.SendBatch(ctx, &batch).Close())
		}
		starts, err := db.Partitions(ctx, db.Upkeep, table)
		errs = append(errs, err)
		for _, start := range starts {
			p := partition{table, start}
			if !p.end().After(oldest) {
				errs = append(errs, db.drop(ctx, p, db.expiryReason(table)))
				continue
			}
			spared = spared || !p.end().After(oldest.Add(lead+shorteningWait))
			if !p.end().After(db.ExpiryTime()) {
				droppable = append(droppable, p)
			}
		}
	}
	db.warnOfClock(spared)
	if budget := db.inForce(MaxSize); budget > 0 {
		errs = append(errs, db.keepToBudget(ctx, budget, droppable))
	}
	var batch pgx.Batch
	oldest, _ := db.Window(SpanBlocks)
	db.QueueExpiry(&batch, SpanBlocks, `DELETE FROM spoor_data.damaged_rows WHERE found_at < $1`, oldest)
	return errors.Join(append(errs, db.Upkeep.SendBatch(ctx, &batch).Close())...)
}

func (db *DB) expiryReason(table Table) string {
	return fmt.Sprintf("past the %s, %s", table.keptBy.Title(), table.keptBy.Show(db.inForce(table.keptBy)))
}

// QueueExpiry queues a "DELETE FROM spoor_data.…" of rows that are kept as long as a table's, and logs it if it finds any.
func (db *DB) QueueExpiry(batch *pgx.Batch, like Table, statement string, arguments ...any) {
	_, rest, _ := strings.Cut(statement, "spoor_data.")
	table, _, _ := strings.Cut(rest, " ")
	batch.Queue(statement, arguments...).Exec(func(result pgconn.CommandTag) error {
		if rows := result.RowsAffected(); rows > 0 {
			db.Logger.Info("Deleted old rows", zap.String("table", table), zap.Int64("rows", rows), zap.String("reason", db.expiryReason(like)))
		}
		return nil
	})
}

// keepToBudget gives up spans and logs before metrics, which are small and meant to outlive them.
func (db *DB) keepToBudget(ctx context.Context, budget int64, droppable []partition) error {
	slices.SortStableFunc(droppable, func(a, b partition) int {
		if order := a.table.keepRank - b.table.keepRank; order != 0 {
			return order
		}
		return a.end().Compare(b.end())
	})
	for {
		usage, err := db.Usage(ctx)
		if err != nil || usage.TotalBytes <= budget {
			return err
		}
		if len(droppable) == 0 {
			return fmt.Errorf("the data is over its budget of %d bytes and only the current partitions are left: raise max_size or send less", budget)
		}
		// Otherwise a few hours of heavy traffic would wipe out a year of metrics, and gain next to nothing.
		if droppable[0].table.keepRank > 0 && metricBytes(usage) <= budget/2 {
			return fmt.Errorf("the data is over its budget of %d bytes and only metrics and the current partitions are left: raise max_size or send less", budget)
		}
		reason := fmt.Sprintf("the data takes %s, over the size budget (max_size) of %s", MaxSize.Show(usage.TotalBytes), MaxSize.Show(budget))
		if err := db.drop(ctx, droppable[0], reason); err != nil {
			return err
		}
		droppable = droppable[1:]
	}
}

func metricBytes(usage Usage) (bytes int64) {
	for _, used := range usage.Tables {
		if slices.ContainsFunc(tables, func(table Table) bool { return table.Name == used.Name && table.keepRank > 0 }) {
			bytes += used.Bytes
		}
	}
	return bytes
}

func (db *DB) drop(ctx context.Context, p partition, reason string) error {
	name := partitionName(p.table, p.start.UTC())
	defer db.partitions.known.Delete(partitionKey{p.table.Name, p.start.Unix()})
	err := pgx.BeginFunc(ctx, db.Upkeep, func(tx pgx.Tx) error {
		// Writers queue up behind a waiting DROP, so it gives way to a long query and comes back later.
		if _, err := tx.Exec(ctx, `SET LOCAL lock_timeout = '500ms'`); err != nil {
			return err
		}
		var err error
		if db.hypertables[p.table.Name] {
			_, err = tx.Exec(ctx, `SELECT drop_chunks($1::text::regclass, older_than => $2::timestamptz)`, "spoor_data."+p.table.Name, p.end())
		} else {
			_, err = tx.Exec(ctx, `DROP TABLE IF EXISTS spoor_data.`+name)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("dropping partition %s: %w", name, err)
	}
	level := zap.InfoLevel
	if oldest, _ := db.Window(p.table); p.end().After(oldest) {
		level = zap.WarnLevel // it goes early
	}
	db.Logger.Log(level, "Dropped a partition",
		zap.String("table", p.table.Name), zap.Time("from", p.start), zap.Time("until", p.end()), zap.String("reason", reason))
	return nil
}
