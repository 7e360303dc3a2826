package metricstore

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// statementsLock keeps two collectors from pruning each other's rows in opposite orders ("spoors" in ASCII).
const statementsLock = 0x73706f6f7273

// quickStatementsAge is how long a statement is kept that was merely the slowest in a healthy hour.
const quickStatementsAge = 24 * time.Hour

// qualifiedHash gives a name with no qualifiers the hash that the first format gave it.
func qualifiedHash(name, group, environment string) uint64 {
	if group == "" && environment == "" {
		return xxh3.HashString(name)
	}
	return store.Hash(0, name, group, environment)
}

func queueStatements(batch *pgx.Batch, statements []cell.Statement, now time.Time) {
	statements = slices.DeleteFunc(slices.Clone(statements), func(s cell.Statement) bool {
		return s.IsQuick() && now.Sub(s.Time) > quickStatementsAge
	})
	if len(statements) == 0 {
		return
	}
	arrays := columns(statements, func(s cell.Statement) []any {
		return []any{
			s.Period, int64(qualifiedHash(s.Database, s.Machine, s.Service.Environment)),
			int64(xxh3.HashStringSeed(s.Text, qualifiedHash(s.Service.Name, s.Service.Group, ""))),
			s.Time, s.Duration.Nanoseconds(), s.TraceID[:], s.SpanID[:], s.Database, s.Service.Name, s.Text,
			s.Service.Group, s.Service.Environment, s.Machine, s.Inner,
		}
	})
	batch.Queue(`SELECT pg_advisory_xact_lock($1)`, int64(statementsLock))
	batch.Queue(`
		INSERT INTO spoor_data.slow_statements AS s
		SELECT DISTINCT ON (1, 2, 3) *
		FROM unnest($1::int[], $2::bigint[], $3::bigint[], $4::timestamptz[], $5::bigint[], $6::bytea[], $7::bytea[], $8::text[], $9::text[], $10::text[],
			$11::text[], $12::text[], $13::text[], $14::bool[])
		ORDER BY 1, 2, 3, 5 DESC
		ON CONFLICT (period, database_id, id) DO UPDATE
		SET at = excluded.at, duration_ns = excluded.duration_ns, trace_id = excluded.trace_id, span_id = excluded.span_id
		WHERE excluded.duration_ns > s.duration_ns`, arrays...)
	batch.Queue(`
		DELETE FROM spoor_data.slow_statements WHERE ctid = ANY (ARRAY(
			SELECT beaten.ctid FROM (SELECT DISTINCT * FROM unnest($1::int[], $2::bigint[])) AS touched (period, database_id), LATERAL (
				SELECT ctid FROM spoor_data.slow_statements s WHERE s.period = touched.period AND s.database_id = touched.database_id
				ORDER BY duration_ns DESC, id OFFSET $3
			) beaten
		))`, arrays[0], arrays[1], cell.StatementsPerPeriod)
}

// StatementQuery selects slow statements. Whatever is empty selects all.
type StatementQuery struct {
	Database string
	Service  model.ServiceID
	From, To time.Time
	// Limit applies to each database.
	Limit int
}

// SlowStatements gives the slowest run of each statement in a range, slowest first.
func (s *Store) SlowStatements(ctx context.Context, query StatementQuery) ([]cell.Statement, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT database, machine, is_inner, service, grp, environment, statement, at, duration_ns, trace_id, span_id
		FROM (
			SELECT database_id, id, (max(ARRAY[duration_ns, period]))[2]::int AS period,
				row_number() OVER (PARTITION BY database_id ORDER BY max(duration_ns) DESC, id) AS place
			FROM spoor_data.slow_statements
			WHERE period BETWEEN $1 - 60 AND $2 + 1 AND at BETWEEN $3 AND $4 AND $5 IN ('', database) AND $6 IN ('', service)
				AND spoor_data.selects($8, grp) AND spoor_data.selects($9, environment)
			GROUP BY database_id, id
		) slowest
		JOIN spoor_data.slow_statements USING (period, database_id, id)
		WHERE place <= $7 ORDER BY duration_ns DESC, id LIMIT 1000`,
		cell.Minutes.Floor(query.From), cell.Minutes.Floor(query.To), query.From, query.To,
		cell.Name(query.Database), cell.Name(query.Service.Name), query.Limit, cell.Name(query.Service.Group), cell.Name(query.Service.Environment))
	all, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (found cell.Statement, err error) {
		var traceID, spanID []byte
		err = row.Scan(&found.Database, &found.Machine, &found.Inner, &found.Service.Name, &found.Service.Group, &found.Service.Environment,
			&found.Text, &found.Time, (*int64)(&found.Duration), &traceID, &spanID)
		copy(found.TraceID[:], traceID)
		copy(found.SpanID[:], spanID)
		return found, err
	})
	return withoutRepeats(all), err
}

// withoutRepeats drops an inner span's statement where a call has it too, since the call knows the database.
func withoutRepeats(all []cell.Statement) []cell.Statement {
	type key struct {
		service model.ServiceID
		text    string
	}
	called := map[key]bool{}
	for _, s := range all {
		if !s.Inner {
			called[key{s.Service, s.Text}] = true
		}
	}
	return slices.DeleteFunc(all, func(s cell.Statement) bool { return s.Inner && called[key{s.Service, s.Text}] })
}
