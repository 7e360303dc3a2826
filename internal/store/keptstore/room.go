package keptstore

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/jackc/pgx/v5"

	"github.com/spoor-apm/spoor/internal/store"
)

const (
	// maxBytes is the room of people and imports. Alarms have a quarter as much again, so that neither crowds the other out.
	maxBytes = 1 << 30
	// traceBytes stands for a trace's rows and index entries.
	traceBytes = 1 << 10
	// maxItems is the most spans, and the most lines, of one kept trace.
	maxItems = 100_000
)

// The refusals.
var (
	ErrFull     = errors.New("the room for kept traces is full")
	ErrTooLarge = fmt.Errorf("a kept trace may have %d spans and as many log lines", maxItems)
)

// Room is a cap and its use, in bytes before compression.
type Room struct {
	Bytes    int64 `json:"bytes"`
	MaxBytes int64 `json:"max_bytes"`
}

func (r *Room) take(bytes int64) error {
	if bytes > 0 && r.Bytes+bytes > r.MaxBytes {
		size := func(n int64) string { return humanize.IBytes(uint64(n)) }
		return fmt.Errorf("%w: %s of %s are taken, and the trace needs %s", ErrFull, size(r.Bytes), size(r.MaxBytes), size(bytes))
	}
	r.Bytes += bytes
	return nil
}

// Usage has the room of the traces that a person or an import holds, and that of those which only alarms do.
type Usage struct {
	Chosen Room `json:"chosen"`
	Alarms Room `json:"alarms"`
}

// isChosen is true of the trace t if more than alarms hold it.
const isChosen = `EXISTS (SELECT 1 FROM spoor_data.holds WHERE trace_id = t.trace_id AND reason <> 'alarm')`

// Usage measures both rooms.
func (s *Store) Usage(ctx context.Context) (Usage, error) { return s.usage(ctx, s.db.Reads) }

func (s *Store) usage(ctx context.Context, on store.Querier) (u Usage, err error) {
	// Expiry cannot drop kept traces, so together they get no more than a quarter of the size budget.
	if u.Chosen.MaxBytes = maxBytes; s.db.Retention().MaxBytes > 0 {
		u.Chosen.MaxBytes = min(maxBytes, s.db.Retention().MaxBytes/5)
	}
	u.Alarms.MaxBytes = u.Chosen.MaxBytes / 4
	rows, _ := on.Query(ctx, `
		SELECT (SELECT coalesce(sum(bytes), 0)::bigint FROM spoor_data.kept_traces), coalesce(sum(bytes), 0)::bigint FROM spoor_data.kept_traces t
		WHERE trace_id IN (SELECT trace_id FROM spoor_data.holds WHERE reason = 'alarm') AND NOT `+isChosen)
	_, err = pgx.ForEachRow(rows, []any{&u.Chosen.Bytes, &u.Alarms.Bytes}, func() error { return nil })
	u.Chosen.Bytes -= u.Alarms.Bytes
	return u, err
}
