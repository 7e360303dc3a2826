package alarmstore

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/model"
)

// Record is an alarm with its own and its incident's latest deliveries, oldest first.
type Record struct {
	alarm.Alarm
	// IncidentID is empty for an alarm that ended in the first format.
	IncidentID string
	Deliveries []Delivery
}

// Delivery is what became of one notification.
type Delivery struct {
	Hook string `json:"hook"`
	// Destination counts the hook's URLs or keys from 1.
	Destination int                 `json:"destination"`
	Kind        alarm.Kind          `json:"kind"`
	State       alarm.DeliveryState `json:"state"`
	Attempts    int                 `json:"attempts"`
	Time        time.Time           `json:"time"`
	Error       *string             `json:"error"`
}

const shownDeliveries = 50

// Query selects the alarms that were firing at some time from From to To.
type Query struct {
	From, To time.Time
	// Service matches either end of a relation. Empty fields select everything.
	Service       model.ServiceID
	Rule          string
	Firing        *bool
	Offset, Limit int
}

// selectsAlarm takes the service as $4, $9 and $10, and the rule as $5.
const selectsAlarm = `$5 IN ('', rule) AND EXISTS (
	SELECT 1 FROM unnest(ARRAY[entity -> 'Source', entity -> 'Dest']) AS side
	WHERE side ->> 'Service' <> '' AND $4 IN ('', side ->> 'Service') AND ($4 <> '' OR side -> 'Virtual' = 'false' OR scope NOT LIKE '%RELATION')
		AND spoor_data.selects($9, side ->> 'Group') AND spoor_data.selects($10, side ->> 'Environment'))`

// Search gives firing alarms first, then the newest.
func (s *Store) Search(ctx context.Context, q Query) ([]Record, error) {
	return s.records(ctx, `
		started <= $3 AND (ended IS NULL OR ended >= $2) AND ($6::boolean IS NULL OR $6 = (ended IS NULL)) AND `+selectsAlarm+`
		ORDER BY ended IS NOT NULL, started DESC, rule, name, id OFFSET $7 LIMIT $8`,
		q.From, q.To, q.Service.Name, model.CleanText(q.Rule), q.Firing, q.Offset, q.Limit, q.Service.Group, q.Service.Environment)
}

// Find gives one alarm, or nil.
func (s *Store) Find(ctx context.Context, id uuid.UUID) (*Record, error) {
	found, err := s.records(ctx, `id = $2`, id.String())
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], err
}

// lenient reads as much of a JSON column as fits, so that a damaged alarm shows without that part and hides no other.
type lenient struct{ into any }

func (l lenient) ScanBytes(encoded []byte) error {
	_ = json.Unmarshal(encoded, l.into)
	return nil
}

// alarmColumns are those that scanRecord reads, before the values, the examples and the deliveries.
const alarmColumns = `id::text, rule, entity, wording, tags, expression, threshold, started, last_fired, ended, coalesce(ending, ''),
	mute, bad_minutes, coalesce(incident_id::text, '')`

// latestDeliveries takes their number as $1.
func latestDeliveries(condition string) string {
	return `(SELECT coalesce(jsonb_agg(latest ORDER BY id), '[]') FROM (
		SELECT id, hook, target + 1 AS destination, kind, state, attempts, changed AS time, nullif(error, '') AS error
		FROM spoor_data.alarm_deliveries WHERE ` + condition + ` ORDER BY id DESC LIMIT $1) AS latest)`
}

func (s *Store) records(ctx context.Context, condition string, arguments ...any) ([]Record, error) {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT `+alarmColumns+`, series, examples, `+latestDeliveries(`alarm_id = a.id OR incident_id = a.incident_id`)+`
		FROM spoor_data.alarms AS a WHERE `+condition, append([]any{shownDeliveries}, arguments...)...)
	return pgx.CollectRows(rows, scanRecord)
}

func scanRecord(row pgx.CollectableRow) (r Record, err error) {
	var ended *time.Time
	err = row.Scan(&r.ID, &r.Rule, lenient{&r.Entity}, &r.Wording, lenient{&r.Tags}, &r.Expression, &r.Threshold, &r.Started, &r.LastFired, &ended, &r.Ending,
		lenient{&r.Mute}, &r.BadMinutes, &r.IncidentID, lenient{&r.Values}, lenient{&r.Examples}, &r.Deliveries)
	if r.Started, r.LastFired = r.Started.UTC(), r.LastFired.UTC(); ended != nil {
		r.Ended = ended.UTC()
	}
	inUTC(r.Deliveries)
	return r, err
}

func inUTC(deliveries []Delivery) {
	for i := range deliveries {
		deliveries[i].Time = deliveries[i].Time.UTC()
	}
}
