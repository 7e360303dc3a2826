package logstore

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// Event is something that happened to a service, such as a start or a deployment.
type Event struct {
	Time        time.Time  `json:"time"`
	End         *time.Time `json:"end"`
	Service     string     `json:"service"`
	Group       string     `json:"group"`
	Environment string     `json:"environment"`
	Instance    string     `json:"instance"`
	Name        string     `json:"name"`
	// Type is Normal or Error.
	Type       string          `json:"type"`
	Message    string          `json:"message"`
	Attributes json.RawMessage `json:"attributes"`
}

type eventRow struct {
	store.Source
	id                        int64
	started                   time.Time
	ended                     *time.Time
	failed                    bool
	name, message, attributes string
}

func (b *logBatch) addEvent(at time.Time, from store.Source, record plog.LogRecord) {
	attributes := record.Attributes()
	row := eventRow{
		Source: from, started: at, failed: record.SeverityNumber() >= plog.SeverityNumberError,
		name:       model.CleanText(cmp.Or(record.EventName(), text(attributes, model.AttrEventName))),
		message:    model.CleanText(record.Body().AsString()),
		attributes: store.JSONObject(attributes, model.AttrRecord, model.AttrEventEnd),
	}
	if end, ok := attributes.Get(model.AttrEventEnd); ok && end.Int() > 0 && end.Int() <= b.placement.Newest().UnixMilli() {
		row.ended = new(time.UnixMilli(end.Int()))
	}
	if id := text(attributes, model.AttrEventID); id != "" {
		row.id = key(id)
	} else {
		row.id = int64(store.Hash(uint64(timeOf(record)), row.Service, row.Instance, row.name, row.message, row.attributes+row.Group+row.Environment))
	}
	if earlier, ok := b.events[row.id]; ok {
		row.absorb(earlier)
	}
	b.events[row.id] = row
}

// absorb joins two reports of an event as writeEvents does, since one statement cannot touch a row twice.
func (r *eventRow) absorb(earlier eventRow) {
	if earlier.started.Before(r.started) {
		r.started = earlier.started
	}
	if earlier.ended != nil && r.ended == nil {
		r.message = cmp.Or(earlier.message, r.message)
	}
	r.ended, r.failed = cmp.Or(r.ended, earlier.ended), r.failed || earlier.failed
	r.name, r.message = cmp.Or(earlier.name, r.name), cmp.Or(r.message, earlier.message)
	if earlier.name != "" {
		r.Source = earlier.Source
	}
	// Both are objects that hold the event's id, or else are equal. Of a repeated key jsonb keeps the last.
	if earlier.attributes != r.attributes {
		r.attributes = earlier.attributes[:len(earlier.attributes)-1] + "," + r.attributes[1:]
	}
}

// writeEvents merges the reports of an event's start and end, in whichever order they come.
// The report of the end may hold nothing but the id and the time.
func (s *Store) writeEvents(ctx context.Context, events map[int64]eventRow) error {
	if len(events) == 0 {
		return nil
	}
	rows := slices.Collect(maps.Values(events))
	_, err := s.db.Writes.Exec(ctx, `
		INSERT INTO spoor_data.events AS known (id, started, ended, failed, service, instance, name, message, attributes, grp, environment)
		SELECT * FROM unnest($1::bigint[], $2::timestamptz[], $3::timestamptz[], $4::boolean[],
			$5::text[], $6::text[], $7::text[], $8::text[], $9::text[]::jsonb[], $10::text[], $11::text[]) ORDER BY 1
		ON CONFLICT (id) DO UPDATE SET
			started = least(known.started, excluded.started),
			ended = coalesce(excluded.ended, known.ended),
			failed = known.failed OR excluded.failed,
			service = CASE known.name WHEN '' THEN excluded.service ELSE known.service END,
			instance = CASE known.name WHEN '' THEN excluded.instance ELSE known.instance END,
			grp = CASE known.name WHEN '' THEN excluded.grp ELSE known.grp END,
			environment = CASE known.name WHEN '' THEN excluded.environment ELSE known.environment END,
			name = coalesce(nullif(known.name, ''), excluded.name),
			message = CASE WHEN excluded.message = '' OR known.message <> '' AND known.ended IS NOT NULL AND excluded.ended IS NULL
				THEN known.message ELSE excluded.message END,
			attributes = known.attributes || excluded.attributes`,
		store.Column(rows, func(r *eventRow) int64 { return r.id }),
		store.Column(rows, func(r *eventRow) time.Time { return r.started }),
		store.Column(rows, func(r *eventRow) *time.Time { return r.ended }),
		store.Column(rows, func(r *eventRow) bool { return r.failed }),
		store.Column(rows, func(r *eventRow) string { return r.Service }),
		store.Column(rows, func(r *eventRow) string { return r.Instance }),
		store.Column(rows, func(r *eventRow) string { return r.name }),
		store.Column(rows, func(r *eventRow) string { return r.message }),
		store.Column(rows, func(r *eventRow) string { return r.attributes }),
		store.Column(rows, func(r *eventRow) pgtype.Text { return pgtype.Text{String: r.Group, Valid: r.Group != ""} }),
		store.Column(rows, func(r *eventRow) pgtype.Text { return pgtype.Text{String: r.Environment, Valid: r.Environment != ""} }))
	return err
}

// Events lists the events of the services that a filter covers, that overlap a range, newest first.
// An event that was sent with no group or no environment is about all of them.
func (s *Store) Events(ctx context.Context, service model.ServiceID, from, to time.Time, limit int) ([]Event, error) {
	from, to = s.db.Clamp(store.LogBlocks, from, to)
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT started, ended, service, coalesce(grp, ''), coalesce(environment, ''), instance, name,
			CASE WHEN failed THEN 'Error' ELSE 'Normal' END, message, attributes
		FROM spoor_data.events
		WHERE $1 IN ('', service) AND greatest(started, ended) >= $2 AND started <= $3
			AND (grp IS NULL OR spoor_data.selects($5, grp)) AND (environment IS NULL OR spoor_data.selects($6, environment))
		ORDER BY started DESC, id LIMIT $4`, service.Name, from, to, limit, service.Group, service.Environment)
	events, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Event])
	for i, event := range events {
		events[i].Time = event.Time.UTC()
		if event.End != nil {
			events[i].End = new(event.End.UTC())
		}
	}
	return events, err
}

// EventCount is how many events of one source, name and type began in a minute.
type EventCount struct {
	Minute                         time.Time
	Service                        model.ServiceID
	Instance, Endpoint, Name, Type string
	Count                          int64
}

// CountEvents visits the counts of [from, to), for events of one name or else of all.
func (s *Store) CountEvents(ctx context.Context, name string, from, to time.Time, visit func(EventCount) error) error {
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT date_bin('1 minute', started, 'epoch'), service, coalesce(grp, ''), coalesce(environment, ''), instance, coalesce(attributes ->> $4, ''), name,
			CASE WHEN failed THEN 'Error' ELSE 'Normal' END, count(*)
		FROM spoor_data.events WHERE started >= $1 AND started < $2 AND name <> '' AND $3 IN ('', name)
		GROUP BY 1, 2, 3, 4, 5, 6, 7, 8`, from, to, name, model.AttrSkyWalkingEndpoint)
	var c EventCount
	columns := []any{&c.Minute, &c.Service.Name, &c.Service.Group, &c.Service.Environment, &c.Instance, &c.Endpoint, &c.Name, &c.Type, &c.Count}
	_, err := pgx.ForEachRow(rows, columns, func() error { return visit(c) })
	return err
}

// EventNames lists up to 1,000 names of the events since a time.
func (s *Store) EventNames(ctx context.Context, since time.Time) ([]string, error) {
	rows, _ := s.db.Reads.Query(ctx, `SELECT DISTINCT name FROM spoor_data.events WHERE started >= $1 AND name <> '' ORDER BY 1 LIMIT 1000`, since)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}
