package logstore

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/store"
)

// maxTracePayloadBytes bounds the memory that reading one trace takes.
const maxTracePayloadBytes = 128 << 20

// recordBytes is what a decoded heavy line takes beside its text.
const recordBytes = 1500

type payloadRow struct {
	at      time.Time
	id      int64
	traceID [16]byte
	record  []byte
}

func (b *logBatch) addPayload(at time.Time, record plog.LogRecord) {
	alone := plog.NewLogs()
	copied := alone.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.CopyTo(copied)
	// A line that is read twice differs only in when it was observed.
	copied.SetObservedTimestamp(0)
	encoded, _ := new(plog.ProtoMarshaler).MarshalLogs(alone) // never fails
	b.payloads = append(b.payloads, payloadRow{at, int64(xxh3.Hash(encoded)), record.TraceID(), encoded})
}

func (s *Store) writePayloads(ctx context.Context, rows []payloadRow) error {
	if len(rows) == 0 {
		return nil
	}
	times := store.Column(rows, func(r *payloadRow) time.Time { return r.at })
	return s.db.WriteTo(ctx, store.Payloads, times, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `
			INSERT INTO spoor_data.payloads (at, id, trace_id, record)
			SELECT * FROM unnest($1::timestamptz[], $2::bigint[], $3::uuid[], $4::bytea[]) ORDER BY 3, 1, 2
			ON CONFLICT DO NOTHING`,
			times,
			store.Column(rows, func(r *payloadRow) int64 { return r.id }),
			store.Column(rows, func(r *payloadRow) [16]byte { return r.traceID }),
			store.Column(rows, func(r *payloadRow) []byte { return r.record }))
		return err
	})
}

// Payloads gives the heavy lines of a trace, each once, oldest first, up to 128 MiB of them.
func (s *Store) Payloads(ctx context.Context, traceID pcommon.TraceID) ([]plog.LogRecord, error) {
	rows, err := s.db.Reads.Query(ctx, `
		SELECT id, record FROM (
			SELECT at, id, record FROM spoor_data.payloads WHERE trace_id = $1
			UNION ALL SELECT at, id, record FROM spoor_data.kept_payloads WHERE trace_id = $2) either
		ORDER BY at, id`, [16]byte(traceID), traceID.String())
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var records []plog.LogRecord
	var damaged [][]byte
	seen := map[int64]bool{}
	for size := 0; size < maxTracePayloadBytes && rows.Next(); {
		var id int64
		var encoded []byte
		if err = rows.Scan(&id, &encoded); err != nil {
			return nil, err
		}
		if seen[id] {
			continue
		}
		seen[id], size = true, size+len(encoded)
		if err = budget.Take(ctx, len(encoded)+recordBytes); err != nil {
			return nil, err
		}
		logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(encoded)
		if err != nil || logs.LogRecordCount() == 0 {
			damaged = append(damaged, encoded)
			continue
		}
		for _, resource := range logs.ResourceLogs().All() {
			for _, scope := range resource.ScopeLogs().All() {
				for _, record := range scope.LogRecords().All() {
					records = append(records, record)
				}
			}
		}
	}
	if rows.Close(); rows.Err() != nil || len(damaged) == 0 {
		return records, rows.Err()
	}
	_, err = s.db.SetAside(ctx, s.db.Writes, store.Payloads.Name, fmt.Errorf("a payload of trace %s is damaged", traceID),
		`trace_id = $1 AND record = ANY ($2)`, [16]byte(traceID), damaged)
	return records, err
}
