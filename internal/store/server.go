package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// server is what a PostgreSQL server offers beyond the minimum.
type server struct {
	lz4, timescale, citus bool
}

func inspectServer(ctx context.Context, tx pgx.Tx) (server, error) {
	var found server
	var version int
	var encoding string
	err := tx.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int, current_setting('server_encoding'),
			EXISTS (SELECT FROM pg_settings WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)),
			EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb'),
			EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')`,
	).Scan(&version, &encoding, &found.lz4, &found.timescale, &found.citus)
	switch {
	case err != nil:
		return found, err
	case version < oldestServer:
		return found, fmt.Errorf("the server is PostgreSQL %d: Spoor needs %d or later", version/10000, oldestServer/10000)
	case encoding != "UTF8":
		return found, fmt.Errorf("the database's encoding is %s: create one with ENCODING 'UTF8' TEMPLATE template0", encoding)
	}
	return found, nil
}

// adapt fits a migration to the server.
func (s server) adapt(sql string) string {
	if !s.lz4 {
		sql = strings.ReplaceAll(sql, "COMPRESSION lz4", "")
	}
	if s.timescale && !s.citus {
		sql = strings.ReplaceAll(sql, partitionClause, "")
	}
	return sql
}

// arrangeTables hands tables to TimescaleDB or Citus, and tells which are hypertables.
// A table that began with PostgreSQL's own partitions keeps them when TimescaleDB is added.
func (s server) arrangeTables(ctx context.Context, tx pgx.Tx) (map[string]bool, error) {
	hypertables := map[string]bool{}
	for _, table := range tables {
		name := "spoor_data." + table.Name
		var partitioned bool
		err := tx.QueryRow(ctx, `SELECT relkind = 'p' FROM pg_class WHERE oid = to_regclass($1)`, name).Scan(&partitioned)
		switch {
		case err != nil:
		case !partitioned:
			hypertables[table.Name] = true
			// Not by if_not_exists, which a standby refuses all the same.
			_, err = tx.Exec(ctx, `
				SELECT create_hypertable($1::text::regclass, 'at', chunk_time_interval => $2::interval, create_default_indexes => false)
				WHERE NOT EXISTS (SELECT FROM timescaledb_information.hypertables WHERE hypertable_schema = 'spoor_data' AND hypertable_name = $3)`,
				name, table.Width, table.Name)
		case s.citus && table.distributeBy != "":
			err = distribute(ctx, tx, name, table.distributeBy)
		}
		if err != nil {
			return nil, fmt.Errorf("setting up %s: %w", name, err)
		}
	}
	return hypertables, nil
}

// citusShards is below Citus's default of 32 because every time partition has this many.
const citusShards = 8

func distribute(ctx context.Context, tx pgx.Tx, table, column string) error {
	result, err := tx.Exec(ctx, `
		SELECT create_distributed_table($1::text::regclass, $2, shard_count => $3)
		WHERE NOT EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = $1::text::regclass AND partmethod = 'h')`,
		table, column, citusShards)
	if err == nil && result.RowsAffected() > 0 {
		// Citus copies existing rows to the workers and leaves the originals behind.
		_, err = tx.Exec(ctx, `SELECT truncate_local_data_after_distributing_table($1::text::regclass)`, table)
	}
	return err
}
