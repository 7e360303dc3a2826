package logstore

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

const maxInstances = 50_000

// Instance is a process that has sent a heartbeat or its properties.
type Instance struct {
	Service, Group, Environment, Name string
	Properties                        map[string]any
	LastSeen                          time.Time
}

type instanceRow struct {
	store.Source
	lastSeen   time.Time
	properties string
}

func instanceKey(from store.Source) int64 {
	// Where the name says all, the key is that of the first format.
	if from.Group == model.GroupInName(from.Service) && from.Environment == "" {
		return key(from.Service, from.Instance)
	}
	return key(from.Service, from.Instance, from.Group, from.Environment)
}

func (b *logBatch) addInstance(at time.Time, from store.Source, record plog.LogRecord) {
	id := instanceKey(from)
	row := instanceRow{from, at, store.JSONObject(record.Attributes(), model.AttrRecord)}
	if earlier, ok := b.instances[id]; ok {
		if row.properties == "{}" {
			row.properties = earlier.properties
		}
		if earlier.lastSeen.After(at) {
			row.lastSeen = earlier.lastSeen
		}
	}
	b.instances[id] = row
}

func (s *Store) writeInstances(ctx context.Context, instances map[int64]instanceRow) error {
	if len(instances) == 0 {
		return nil
	}
	rows := slices.Collect(maps.Values(instances))
	_, err := s.db.Writes.Exec(ctx, `
		INSERT INTO spoor_data.instances AS known (id, last_seen, service, app_group, name, properties, environment)
		SELECT * FROM unnest($1::bigint[], $2::timestamptz[], $3::text[], $4::text[], $5::text[], $6::text[]::jsonb[], $7::text[]) ORDER BY 1
		ON CONFLICT (id) DO UPDATE SET
			last_seen = greatest(known.last_seen, excluded.last_seen),
			app_group = excluded.app_group,
			properties = coalesce(nullif(excluded.properties, '{}'), known.properties)`,
		store.Column(rows, func(r *instanceRow) int64 { return instanceKey(r.Source) }),
		store.Column(rows, func(r *instanceRow) time.Time { return r.lastSeen }),
		store.Column(rows, func(r *instanceRow) string { return r.Service }),
		store.Column(rows, func(r *instanceRow) string { return r.Group }),
		store.Column(rows, func(r *instanceRow) string { return r.Instance }),
		store.Column(rows, func(r *instanceRow) string { return r.properties }),
		store.Column(rows, func(r *instanceRow) string { return r.Environment }))
	return err
}

// Instances lists the instances of a service, or with "" of all, that were seen within retention.
func (s *Store) Instances(ctx context.Context, service string) ([]Instance, error) {
	oldest, _ := s.db.Window(store.LogBlocks)
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT * FROM (
			SELECT service, app_group, environment, name, properties, last_seen FROM spoor_data.instances
			WHERE $1 IN ('', service) AND last_seen >= $2 ORDER BY last_seen DESC LIMIT $3
		) AS latest ORDER BY service, name, last_seen`, model.CleanText(service), oldest, maxInstances)
	instances, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Instance])
	for i := range instances {
		instances[i].LastSeen = instances[i].LastSeen.UTC()
	}
	return instances, err
}
