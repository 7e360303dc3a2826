package store

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Usage is the disk that Spoor's tables take, with their indexes and without the write-ahead log.
type Usage struct {
	TotalBytes int64
	// Tables come largest first.
	Tables []TableUsage
	// Flavor names the server, and TimescaleDB or Citus where they hold the spans.
	Flavor string
}

// TableUsage is one table with all its partitions.
type TableUsage struct {
	Name  string
	Bytes int64
}

// Usage measures the database.
func (db *DB) Usage(ctx context.Context) (usage Usage, err error) {
	size := `pg_total_relation_size(c.oid)`
	switch {
	case db.distributed:
		size = `CASE WHEN EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = c.oid AND partmethod = 'h') AND c.relkind = 'r'
			THEN citus_total_relation_size(c.oid, false) ELSE ` + size + ` END`
		usage.Flavor = " with Citus"
	case len(db.hypertables) > 0:
		size = `coalesce(hypertable_size(c.oid), ` + size + `)`
		usage.Flavor = " with TimescaleDB"
	}
	rows, _ := db.Reads.Query(ctx, `
		SELECT coalesce(parent.relname, c.relname)::text, coalesce(sum(`+size+`), 0)::bigint
		FROM pg_class c LEFT JOIN pg_inherits ON inhrelid = c.oid LEFT JOIN pg_class parent ON parent.oid = inhparent
		WHERE c.relnamespace = 'spoor_data'::regnamespace AND c.relkind IN ('r', 'p')
		GROUP BY 1 ORDER BY 2 DESC, 1`)
	if usage.Tables, err = pgx.CollectRows(rows, pgx.RowToStructByPos[TableUsage]); err != nil {
		return usage, err
	}
	for _, table := range usage.Tables {
		usage.TotalBytes += table.Bytes
	}
	err = db.Reads.QueryRow(ctx, `SELECT 'PostgreSQL ' || split_part(current_setting('server_version'), ' ', 1) || $1`, usage.Flavor).Scan(&usage.Flavor)
	return usage, err
}

// OldestSpan gives the start of the oldest span, or nil. Only blocks' ends are indexed, so it looks in the 10,000 that end first.
func (db *DB) OldestSpan(ctx context.Context) (oldest *time.Time, err error) {
	var stored, waiting *time.Time
	batch := &pgx.Batch{}
	batch.Queue(`SELECT min(at) FROM spoor_data.span_inbox`).QueryRow(func(row pgx.Row) error { return row.Scan(&waiting) })
	batch.Queue(`SELECT min(at) FROM (SELECT at FROM spoor_data.span_blocks ORDER BY start_max LIMIT 10000) earliest`).QueryRow(func(row pgx.Row) error { return row.Scan(&stored) })
	if err = db.Reads.SendBatch(ctx, batch).Close(); stored == nil || waiting != nil && waiting.Before(*stored) {
		return waiting, err
	}
	return stored, err
}
