package logstore

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// The first format has a row for each line. They become blocks in the background, newest first, a transaction
// at a time. Until then a search makes blocks of those that it passes, and so has one way to match a line.

const (
	// rowScanLimit is defaultScanLimit for rows, which take far longer.
	rowScanLimit = 200_000
	// A search reads, and a transaction converts, this many rows at a time, or about maxRowBytes.
	rowsPerRead       = 1024
	rowsPerConversion = 16_384
	maxRowBytes       = 16 << 20
	// conversionInterval is how often rows are looked for again, which a collector that is not yet upgraded may add.
	conversionInterval = time.Minute

	rowColumns = `at, id, service, instance, severity_number, severity, body, trace_id, span_id, scope, attributes::text, resource::text`
)

// firstRows selects some rows in an order, stopping at maxRowBytes.
func firstRows(columns, where, order string, limit int) string {
	return fmt.Sprintf(`
		SELECT %[1]s FROM (
			SELECT *, sum(octet_length(body) + pg_column_size(attributes)) OVER (ORDER BY %[3]s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
			FROM (SELECT * FROM spoor_data.logs WHERE %[2]s ORDER BY %[3]s LIMIT %[4]d) ordered
		) counted WHERE before IS NULL OR before < %[5]d ORDER BY %[3]s`, columns, where, order, limit, maxRowBytes)
}

// scanRows also gives the last row's id.
func scanRows(rows pgx.Rows) (logs []model.Log, id int64, err error) {
	type source struct{ service, instance, attributes string }
	var at time.Time
	var from source
	var level int16
	var severity, body, scope, attributes string
	var traceID, spanID *string
	resources, scopes := map[source]pcommon.Resource{}, map[string]pcommon.InstrumentationScope{}
	targets := []any{&at, &id, &from.service, &from.instance, &level, &severity, &body, &traceID, &spanID, &scope, &attributes, &from.attributes}
	_, err = pgx.ForEachRow(rows, targets, func() error {
		if _, known := resources[from]; !known {
			resource := pcommon.NewResource()
			readAttributes(from.attributes, resource.Attributes())
			if resource.Attributes().PutStr(model.AttrService, from.service); model.Instance(resource.Attributes()) != from.instance {
				resource.Attributes().PutStr(model.AttrInstance, from.instance)
			}
			resources[from] = resource
		}
		if _, known := scopes[scope]; !known {
			scopes[scope] = pcommon.NewInstrumentationScope()
			scopes[scope].SetName(scope)
		}
		record := plog.NewLogRecord()
		record.SetTimestamp(pcommon.NewTimestampFromTime(at))
		record.SetSeverityNumber(plog.SeverityNumber(level))
		record.SetSeverityText(severity)
		record.Body().SetStr(body)
		record.SetTraceID(pcommon.TraceID(readID(traceID)))
		record.SetSpanID(pcommon.SpanID(readID(spanID)))
		readAttributes(attributes, record.Attributes())
		logs = append(logs, model.Log{Resource: resources[from], Scope: scopes[scope], Record: record, Time: at.UnixNano(), Sequence: sequenceOfRow(id)})
		return nil
	})
	return logs, id, err
}

// sequenceOfRow keeps the order of an id's two parts: 38 bits of its batch's fingerprint, and 24 of its place in the batch.
func sequenceOfRow(id int64) uint32 { return uint32(id>>30) + uint32(id%(1<<24)) }

func readAttributes(object string, into pcommon.Map) {
	if value := pcommon.NewValueEmpty(); object != "{}" && model.ValueOfJSON(object, value) == nil && value.Type() == pcommon.ValueTypeMap {
		value.Map().MoveTo(into)
	}
}

// readID gives 16 bytes that begin with the id.
func readID(text *string) []byte {
	id := make([]byte, 16)
	if text != nil {
		raw, _ := hex.DecodeString(*text) // Spoor wrote it
		copy(id, raw)
	}
	return id
}

// walkRows is Snapshot.Walk for rows.
func (q *execution) walkRows(ctx context.Context, oldest bool, wanted func(blockstore.Listed) bool, visit func(*block.Reader) error) error {
	arguments := pgx.NamedArgs{"from": time.Unix(0, q.from), "to": time.Unix(0, q.to), "id": int64(math.MaxInt64)}
	where, sorting, edge := "at BETWEEN @from AND @to AND (at, id) < (@to, @id)", "at DESC, id DESC", "to"
	if oldest {
		where, sorting, edge, arguments["id"] = "at BETWEEN @from AND @to AND (at, id) > (@from, @id)", "at, id", "from", int64(-1)
	}
	if q.Service != "" {
		where, arguments["service"] = where+" AND service_key = @service", key(model.CleanText(q.Service))
	}
	if len(q.TraceIDs) > 0 {
		where, arguments["traces"] = where+" AND trace_id = ANY (@traces)", store.Column(q.TraceIDs, (*pcommon.TraceID).String)
	}
	for {
		rows, _ := q.snapshot.Tx.Query(ctx, firstRows(rowColumns, where, sorting, rowsPerRead), arguments)
		logs, id, err := scanRows(rows)
		if err != nil || len(logs) == 0 || !wanted(blockstore.Listed{Bound: order{oldest}.key(logs[0].Time), Items: int64(len(logs))}) {
			return err
		}
		arguments[edge], arguments["id"] = time.Unix(0, logs[len(logs)-1].Time), id
		if err = visitAsBlocks(logs, visit); err != nil {
			return err
		}
	}
}

func visitAsBlocks(logs []model.Log, visit func(*block.Reader) error) error {
	for len(logs) > 0 {
		encoded := block.EncodeLogs(logs, block.Unlisted{}, block.MaxText)
		logs = logs[encoded.Rows:]
		reader, err := block.OpenLogs(encoded.Stored, block.Copied)
		if err == nil {
			err = visit(reader)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) keepConverting(ctx context.Context) {
	ticker := s.db.Clock.NewTicker(conversionInterval)
	defer ticker.Stop()
	for failing, reclaimed := false, false; ; {
		found, err := s.convertRows(ctx)
		// A round later, no snapshot needs the deleted rows any more.
		if reclaimed = reclaimed && !found; err == nil && !found && !reclaimed {
			reclaimed = s.reclaimRows(ctx) == nil
		}
		if err != nil && !failing && ctx.Err() == nil {
			s.db.Logger.Warn("Moving log lines of the first format into blocks failed; it will be tried again", zap.Error(err))
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
		}
	}
}

// convertRows reports whether there were any. It leaves them to another collector that is at it.
func (s *Store) convertRows(ctx context.Context) (found bool, err error) {
	// Each step begins where the last ended, to stay clear of the rows that it deleted.
	for newest := time.Unix(0, math.MaxInt64); ; found = true {
		err = s.db.Upkeep.QueryRow(ctx, `SELECT at FROM spoor_data.logs WHERE at <= $1 ORDER BY at DESC LIMIT 1`, newest).Scan(&newest)
		if errors.Is(err, pgx.ErrNoRows) {
			if s.hasNoRows.Store(true); found {
				s.db.Logger.Info("Log lines of the first format are now in blocks")
			}
			return found, nil
		} else if err != nil {
			return found, err
		}
		s.hasNoRows.Store(false)
		converted, err := s.blocks.Absorb(ctx, []time.Time{newest}, func(tx pgx.Tx) ([]model.Log, error) {
			const partition = `at BETWEEN $1 AND $2`
			rows, _ := tx.Query(ctx, `
				WITH last AS (SELECT at AS last_at, id AS last_id FROM (`+firstRows("at, id", partition, "at DESC, id DESC", rowsPerConversion)+`) taken ORDER BY at, id LIMIT 1)
				DELETE FROM spoor_data.logs WHERE `+partition+` AND at >= (SELECT last_at FROM last) AND (at, id) >= ((SELECT last_at FROM last), (SELECT last_id FROM last))
				RETURNING `+rowColumns, store.LogBlocks.PartitionStart(newest), newest)
			logs, _, err := scanRows(rows)
			return logs, err
		})
		if err != nil || !converted {
			return true, err
		}
	}
}

// reclaimRows gives the disk of the deleted rows back.
func (s *Store) reclaimRows(ctx context.Context) error {
	if partitions, err := s.db.Partitions(ctx, s.db.Upkeep, store.LogRows); err != nil || len(partitions) == 0 {
		return err
	}
	return pgx.BeginFunc(ctx, s.db.Upkeep, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SET LOCAL lock_timeout = '500ms'; LOCK spoor_data.logs`); err != nil {
			return err
		}
		var left bool
		err := tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM spoor_data.logs)`).Scan(&left)
		if err == nil && !left {
			_, err = tx.Exec(ctx, `TRUNCATE spoor_data.logs`)
		}
		return err
	})
}
