package alarmstore

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype/zeronull"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

// queueIncident must follow the alarms that have joined it.
func queueIncident(batch *pgx.Batch, i alarm.Incident) error {
	causes, err := jsonb(append([]explain.Cause{}, i.Causes...))
	if err != nil {
		return err
	}
	var state []byte
	if i.Ended.IsZero() {
		if state, err = json.Marshal(i.IncidentState); err != nil {
			return err
		}
	}
	batch.Queue(`
		INSERT INTO spoor_data.incidents (id, since, started, ended, merged_into, causes, explained, state)
		VALUES ($1, $2, $3, $4, nullif($5, '')::uuid, $6, $7, $8)
		ON CONFLICT (id) DO UPDATE SET since = $2, started = $3, ended = $4, merged_into = excluded.merged_into, causes = $6, explained = $7, state = $8`,
		i.ID, i.Since, i.Started, zeronull.Timestamptz(i.Ended), i.MergedInto, causes, zeronull.Timestamptz(i.Explained), state)
	if len(i.Joined) > 0 {
		batch.Queue(`UPDATE spoor_data.alarms SET incident_id = $1 WHERE id = ANY ($2)`, i.ID, i.Joined)
	}
	return nil
}

// queueMerges must follow all incidents. In a check of several minutes, the whole that took a part may itself have become one.
func queueMerges(batch *pgx.Batch, incidents []alarm.Incident) {
	into := map[string]string{}
	for _, i := range incidents {
		into[i.ID] = i.MergedInto
	}
	for part, whole := range into {
		if whole == "" {
			continue
		}
		for into[whole] != "" {
			whole = into[whole]
		}
		batch.Queue(`UPDATE spoor_data.alarms SET incident_id = $2 WHERE incident_id = $1`, part, whole)
		batch.Queue(`UPDATE spoor_data.alarm_deliveries SET incident_id = $2 WHERE incident_id = $1`, part, whole)
		batch.Queue(`UPDATE spoor_data.incidents SET merged_into = $2 WHERE $1 IN (id, merged_into)`, part, whole)
	}
}

const incidentColumns = `i.id::text, i.since, i.started, i.ended, i.causes, i.explained`

func scanIncident(row pgx.CollectableRow, i *alarm.Incident, further ...any) error {
	var ended, explained zeronull.Timestamptz
	err := row.Scan(append([]any{&i.ID, &i.Since, &i.Started, &ended, lenient{&i.Causes}, &explained}, further...)...)
	i.Since, i.Started, i.Ended, i.Explained = i.Since.UTC(), i.Started.UTC(), time.Time(ended).UTC(), time.Time(explained).UTC()
	return err
}

// openIncidents gives a damaged one no alarms, so that it ends and they form another.
func (s *Store) openIncidents(ctx context.Context) ([]alarm.Incident, error) {
	rows, _ := s.db.Control.Query(ctx, `SELECT `+incidentColumns+`, state FROM spoor_data.incidents AS i WHERE ended IS NULL ORDER BY started, id`)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (i alarm.Incident, err error) {
		err = scanIncident(row, &i, lenient{&i.IncidentState})
		return i, err
	})
}

// IncidentRecord is an incident with a line for each of its alarms, and its latest deliveries.
type IncidentRecord struct {
	alarm.Incident
	// Alarms have no values, examples or deliveries. There are AlarmCount, of which these are the first MaxIncidentAlarms: firing and broad ones first.
	Alarms                  []Record
	AlarmCount, FiringCount int
	Deliveries              []Delivery
}

// MaxIncidentAlarms is the most that a record lists.
const MaxIncidentAlarms = 200

// SearchIncidents gives those that have an alarm which the query selects, but for its state: open ones first, then the newest.
func (s *Store) SearchIncidents(ctx context.Context, q Query) ([]IncidentRecord, error) {
	return s.incidents(ctx, `
		i.started <= $3 AND (i.ended IS NULL OR i.ended >= $2) AND ($6::boolean IS NULL OR $6 = (i.ended IS NULL))
			AND EXISTS (SELECT 1 FROM spoor_data.alarms WHERE incident_id = i.id AND `+selectsAlarm+`)
		ORDER BY i.ended IS NOT NULL, i.started DESC, i.id OFFSET $7 LIMIT $8`,
		q.From, q.To, q.Service.Name, model.CleanText(q.Rule), q.Firing, q.Offset, q.Limit, q.Service.Group, q.Service.Environment)
}

// FindIncident gives an incident or the one that it has become part of, or nil.
func (s *Store) FindIncident(ctx context.Context, id uuid.UUID) (*IncidentRecord, error) {
	found, err := s.incidents(ctx, `i.id = (SELECT coalesce(merged_into, id) FROM spoor_data.incidents WHERE id = $2)`, id.String())
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], err
}

func (s *Store) incidents(ctx context.Context, condition string, arguments ...any) ([]IncidentRecord, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT `+incidentColumns+`, counts.*, `+latestDeliveries(`incident_id = i.id`)+`
		FROM spoor_data.incidents AS i
		CROSS JOIN LATERAL (SELECT count(*), count(*) FILTER (WHERE ended IS NULL) FROM spoor_data.alarms WHERE incident_id = i.id) AS counts
		WHERE `+condition, append([]any{shownDeliveries}, arguments...)...)
	records, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (r IncidentRecord, err error) {
		err = scanIncident(row, &r.Incident, &r.AlarmCount, &r.FiringCount, &r.Deliveries)
		inUTC(r.Deliveries)
		return r, err
	})
	if err != nil {
		return nil, err
	}
	ids, byID := make([]string, len(records)), map[string]*IncidentRecord{}
	for i := range records {
		ids[i], byID[records[i].ID] = records[i].ID, &records[i]
	}
	rows, _ = s.db.Reads.Query(ctx, `
		SELECT `+alarmColumns+`, '[]'::jsonb, '[]'::jsonb, '[]'::jsonb FROM unnest($1::uuid[]) AS wanted (incident) CROSS JOIN LATERAL (
			SELECT * FROM spoor_data.alarms WHERE incident_id = wanted.incident
			ORDER BY ended IS NOT NULL, scope <> $3, started, rule, name LIMIT $2) AS a`, ids, MaxIncidentAlarms, alarm.ScopeName(metrics.ScopeService))
	alarms, err := pgx.CollectRows(rows, scanRecord)
	for _, member := range alarms {
		byID[member.IncidentID].Alarms = append(byID[member.IncidentID].Alarms, member)
	}
	return records, err
}
