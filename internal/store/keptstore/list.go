package keptstore

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Trace is a kept trace with one of its holds.
type Trace struct {
	TraceID    string    `json:"trace_id"`
	Reason     Reason    `json:"reason"`
	KeptAt     time.Time `json:"kept_at"`
	Note       string    `json:"note"`
	AlarmID    *string   `json:"alarm_id"`
	Rule       *string   `json:"rule"`
	ImportID   *string   `json:"import_id"`
	File       *string   `json:"file"`
	Service    string    `json:"service"`
	Name       string    `json:"name"`
	Start      time.Time `json:"start"`
	DurationMS float64   `json:"duration_ms"`
	Spans      int       `json:"spans"`
	Errors     int       `json:"errors"`
	Lines      int       `json:"lines"`
	Bytes      int64     `json:"bytes"`
}

// Orders has the ways to sort a list.
var Orders = map[string]string{
	"newest": "kept_at DESC, start_time DESC", "slowest": "duration_ns DESC", "largest": "spans DESC", "errors": "errors DESC, start_time DESC",
}

// Query selects holds. Empty fields select everything.
type Query struct {
	Reason            Reason
	ImportID, TraceID string
	// Text must occur, in any case, in the id, the service, the name, the note or the rule.
	Text string
	// Order is a key of Orders.
	Order         string
	Offset, Limit int
}

// List gives a page of holds, and how many there are.
func (s *Store) List(ctx context.Context, q Query) (traces []Trace, total int, err error) {
	from := ` FROM spoor.kept_traces WHERE true`
	for _, filter := range []struct{ value, condition string }{
		{string(q.Reason), `reason = @reason`}, {q.ImportID, `reason = 'import' AND import_id = @import`}, {q.TraceID, `trace_id = @trace`},
		{q.Text, `strpos(lower(concat_ws(' ', trace_id, service, name, note, rule)), lower(@text)) > 0`},
	} {
		if filter.value != "" {
			from += " AND " + filter.condition
		}
	}
	arguments := pgx.NamedArgs{"reason": q.Reason, "import": q.ImportID, "trace": q.TraceID, "text": q.Text, "offset": q.Offset, "limit": q.Limit}
	if err = s.db.Reads.QueryRow(ctx, `SELECT count(*)`+from, arguments).Scan(&total); err != nil {
		return nil, 0, err
	}
	rows, _ := s.db.Reads.Query(ctx, `
		SELECT trace_id, reason, kept_at, note, alarm_id::text, rule, import_id::text, file, service, name, start_time, duration_ns::float8 / 1e6,
			spans, errors, lines, bytes`+from+` ORDER BY `+Orders[q.Order]+`, trace_id, alarm_id, import_id OFFSET @offset LIMIT @limit`, arguments)
	traces, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Trace])
	for i, t := range traces {
		traces[i].KeptAt, traces[i].Start = t.KeptAt.UTC(), t.Start.UTC()
	}
	return traces, total, err
}
