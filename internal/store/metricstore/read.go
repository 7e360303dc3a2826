package metricstore

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
)

const rowColumns = `at, entities, slots, cells`

func scanRow(rows pgx.CollectableRow, resolution cell.Resolution, stream string) (cell.Row, error) {
	row := cell.Row{Stream: stream}
	var at time.Time
	err := rows.Scan(&at, &row.Entities, &row.Slots, &row.Cells)
	row.Start = resolution.Floor(at)
	return row, err
}

// Scan visits the selected cells of a stream in no order. One cell may come in several parts.
func (s *Store) Scan(ctx context.Context, resolution cell.Resolution, stream string, selection cell.Selection, visit func(cell.ID, *cell.Cell)) error {
	if selection.From >= selection.To {
		return nil
	}
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT `+rowColumns+` FROM spoor_data.`+tableOf(resolution).Name+`
		WHERE stream = $1 AND at >= $2 AND at < $3 AND last_entity >= $4 AND first_entity <= $5`,
		stream, resolution.Time(resolution.RowStart(selection.From)), resolution.Time(selection.To), selection.IDs.First, selection.IDs.Last)
	defer rows.Close()
	damaged := map[int32]bool{}
	for rows.Next() {
		row, err := scanRow(rows, resolution, stream)
		if err != nil {
			return err
		}
		if row.Each(selection, visit) != nil {
			damaged[row.Start] = true
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	for start := range damaged {
		if err := s.setAside(ctx, resolution, stream, resolution.Time(start)); err != nil {
			return err
		}
	}
	return nil
}

// FirstMinute gives the minute of a stream's first record, or 0. Where that minute has expired, it gives the start of its hour.
func (s *Store) FirstMinute(ctx context.Context, stream string) (int32, error) {
	var firsts [2]int32
	for i, resolution := range []cell.Resolution{cell.Hours, cell.Minutes} {
		var at *time.Time
		var slot int32
		table := `spoor_data.` + tableOf(resolution).Name
		err := s.db.Reads.QueryRow(ctx, `SELECT min(at), coalesce(min(slots[1]), 0) FROM `+table+`
			WHERE stream = $1 AND at = (SELECT min(at) FROM `+table+` WHERE stream = $1)`, stream).Scan(&at, &slot)
		if err != nil {
			return 0, err
		}
		if at != nil {
			firsts[i] = resolution.Floor(*at) + slot
		}
	}
	if hour, minute := firsts[0], firsts[1]; hour > 0 && (minute == 0 || hour < minute/60) {
		return hour * 60, nil
	}
	return firsts[1], nil
}

// Entities finds entities by id.
func (s *Store) Entities(ctx context.Context, ids []cell.ID) ([]cell.Entity, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	return s.entities(ctx, `id = ANY ($1)`, ids)
}

// EntitiesNamed finds entities by the name that SkyWalking gives them. Namesakes share one, and so do an entity's labels.
func (s *Store) EntitiesNamed(ctx context.Context, scope metrics.Scope, name string) ([]cell.Entity, error) {
	if scope == metrics.ScopeService {
		name = cell.Name(name)
	}
	name = model.CleanText(name)
	found, err := s.entities(ctx, `name_hash = $1 AND scope = $2`, nameHash(name), scope)
	return slices.DeleteFunc(found, func(e cell.Entity) bool { return e.Name() != name }), err
}

// EntityNames gives the names in a scope, or none if it has more than limit entities.
func (s *Store) EntityNames(ctx context.Context, scope metrics.Scope, limit int) (map[string]bool, error) {
	found, err := s.entities(ctx, `scope = $1 AND label = '' LIMIT $2`, scope, limit+1)
	names := map[string]bool{}
	if len(found) > limit {
		return names, nil
	}
	for _, entity := range found {
		names[entity.Name()] = true
	}
	return names, err
}

func nameHash(name string) int32 { return int32(xxh3.HashString(name)) }

func (s *Store) entities(ctx context.Context, condition string, arguments ...any) ([]cell.Entity, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT id, scope, kind, service, virtual, member, dest_service, dest_virtual, dest_member, grp, environment, dest_grp, dest_environment, label
		FROM spoor_data.metric_entities WHERE `+condition, arguments...)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (e cell.Entity, err error) {
		err = row.Scan(&e.ID, &e.Scope, &e.Kind, &e.Source.Service, &e.Source.Virtual, &e.Source.Member, &e.Dest.Service, &e.Dest.Virtual, &e.Dest.Member,
			&e.Source.Group, &e.Source.Environment, &e.Dest.Group, &e.Dest.Environment, &e.Label)
		return e, err
	})
}

// Minutes implements metrics.Reader.
func (s *Store) Minutes(ctx context.Context, name string, from, to time.Time, limit int) ([]metrics.Series, error) {
	definitions, err := s.published(ctx, name)
	if err != nil {
		return nil, err
	}
	definition, ok := definitions[name]
	if !ok {
		// Another collector may have withdrawn what this one's rules still read. That must not stop their checks.
		catalog, err := official()
		if err != nil {
			return nil, err
		}
		definition, ok = catalog.Metric(name)
	}
	if !ok {
		return nil, fmt.Errorf("there is no metric %q", name)
	}
	reading := definition.NewReading(limit)
	scan, stop := context.WithCancel(ctx)
	defer stop()
	err = s.Scan(scan, cell.Minutes, definition.Stream, cell.Minutes.Beginning(from, to), func(id cell.ID, sums *cell.Cell) {
		if reading.Add(id, sums); reading.PastLimit() {
			stop()
		}
	})
	if reading.PastLimit() {
		return nil, metrics.ErrTooManyPoints
	}
	if err != nil {
		return nil, err
	}
	entities, err := s.Entities(ctx, slices.Collect(maps.Keys(reading.Table)))
	return definition.Read(reading.Table, entities, cell.Minutes), err
}
