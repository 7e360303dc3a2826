// Package metricstore keeps metric cells, their entities, address aliases and slow statements.
package metricstore

import (
	"context"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// Store reads and writes metrics. It is a metrics.Reader.
type Store struct{ db *store.DB }

// New gives the metrics of a database.
func New(db *store.DB) *Store { return &Store{db} }

func tableOf(resolution cell.Resolution) store.Table {
	if resolution == cell.Hours {
		return store.HourMetrics
	}
	return store.MinuteMetrics
}

// Window gives the times, in units of the resolution, that the store accepts at this moment. Both ends are included.
func (s *Store) Window(resolution cell.Resolution) (oldest, newest int32) {
	from, to := s.db.Window(tableOf(resolution))
	return resolution.Floor(from), resolution.Floor(to)
}

var official = sync.OnceValues(func() (*oal.Catalog, error) {
	catalog, _, err := oal.Load("")
	return catalog, err
})

// Definitions holds metrics by name. It is a metrics.Catalog.
type Definitions map[string]oal.Metric

// Lookup implements metrics.Catalog.
func (d Definitions) Lookup(name string) (metrics.Definition, bool) {
	found, ok := d[name]
	return found.Definition, ok
}

// Catalog knows the metrics that Definitions gives.
func (s *Store) Catalog(ctx context.Context) (metrics.Catalog, error) { return s.Definitions(ctx, "") }

// Definitions gives the published metric of that name, or every one if name is empty.
// Until a collector has published, it gives the official metrics.
func (s *Store) Definitions(ctx context.Context, name string) (Definitions, error) {
	definitions, err := s.published(ctx, name)
	if err != nil || len(definitions) > 0 {
		return definitions, err
	}
	var hasPublished bool
	if err = s.db.Reads.QueryRow(ctx, `SELECT EXISTS (SELECT FROM spoor_data.metric_definitions)`).Scan(&hasPublished); err != nil {
		return nil, err
	}
	if hasPublished {
		return s.published(ctx, name) // it may have done so just now
	}
	catalog, err := official()
	if err != nil {
		return nil, err
	}
	for _, each := range catalog.Metrics() {
		if name == "" || name == each.Name {
			definitions[each.Name] = each
		}
	}
	return definitions, nil
}

func (s *Store) published(ctx context.Context, name string) (Definitions, error) {
	definitions := Definitions{}
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT name, scope, unit, stream, formula, scale, step, parameter, bins, precise, labelled
		FROM spoor_data.metric_definitions WHERE $1 IN ('', name)`, model.CleanText(name))
	var m oal.Metric
	_, err := pgx.ForEachRow(rows, []any{&m.Name, &m.Scope, &m.Unit, &m.Stream, &m.Formula, &m.Scale, &m.Step, &m.Parameter, &m.Bins, &m.Precise, &m.Labelled}, func() error {
		m.Percentile = m.Formula == oal.FormulaPercentile
		definitions[m.Name] = m
		return nil
	})
	return definitions, err
}

// Publish stores definitions, for the SQL views and for processes that only answer queries.
// Where collectors define a name differently, the last to publish wins.
// An official metric that is not among them has been disabled, and is withdrawn.
func (s *Store) Publish(ctx context.Context, metrics []oal.Metric) error {
	catalog, err := official()
	if err != nil {
		return err
	}
	var disabled []string
	for _, each := range catalog.Metrics() {
		if !slices.ContainsFunc(metrics, func(m oal.Metric) bool { return m.Name == each.Name }) {
			disabled = append(disabled, each.Name)
		}
	}
	if _, err = s.db.Control.Exec(ctx, `DELETE FROM spoor_data.metric_definitions WHERE name = ANY ($1)`, disabled); err != nil {
		return err
	}
	_, err = s.db.Control.Exec(ctx, `
		INSERT INTO spoor_data.metric_definitions AS d (name, scope, unit, stream, formula, scale, step, parameter, bins, precise, labelled, seen)
		SELECT *, $12::timestamptz
		FROM unnest($1::text[], $2::smallint[], $3::text[], $4::text[], $5::text[], $6::bigint[], $7::bigint[], $8::bigint[], $9::bigint[], $10::bool[], $11::bool[])
		ORDER BY 1
		ON CONFLICT (name) DO UPDATE SET scope = excluded.scope, unit = excluded.unit, stream = excluded.stream, formula = excluded.formula,
			scale = excluded.scale, step = excluded.step, parameter = excluded.parameter, bins = excluded.bins, precise = excluded.precise,
			labelled = excluded.labelled, seen = excluded.seen`,
		append(columns(metrics, func(m oal.Metric) []any {
			return []any{m.Name, int16(m.Scope), m.Unit, m.Stream, string(m.Formula), m.Scale, m.Step, m.Parameter, m.Bins, m.Precise, m.Labelled}
		}), s.db.Clock.Now())...)
	return err
}

// columns turns rows, of which there is at least one, into an array parameter for each column.
func columns[T any](rows []T, fields func(T) []any) []any {
	var arrays [][]any
	for _, row := range rows {
		values := fields(row)
		if arrays == nil {
			arrays = make([][]any, len(values))
		}
		for i, value := range values {
			arrays[i] = append(arrays[i], value)
		}
	}
	parameters := make([]any, len(arrays))
	for i, array := range arrays {
		parameters[i] = array
	}
	return parameters
}
