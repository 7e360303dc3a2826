package logstore

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type object = map[string]any

func after(offset time.Duration) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(storetest.Now.Add(offset))
}

// records builds log records.
type records struct{ plog.Logs }

func newBatch() records { return records{plog.NewLogs()} }

func (b records) add(service string, offset time.Duration, body string, attributes object) plog.LogRecord {
	resource := b.ResourceLogs().AppendEmpty()
	resource.Resource().Attributes().PutStr(model.AttrService, service)
	resource.Resource().Attributes().PutStr(model.AttrInstance, service+"-1")
	record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTimestamp(after(offset))
	record.Body().SetStr(body)
	if err := record.Attributes().FromRaw(attributes); err != nil {
		panic(err)
	}
	return record
}

func (b records) write(t *testing.T, s *Store) (expired int) {
	t.Helper()
	expired, err := s.WriteLogs(t.Context(), b.Logs)
	require.NoError(t, err)
	return expired
}

// bodies follows the cursor to the end.
func bodies(t *testing.T, s *Store, query LogQuery) (all []string) {
	t.Helper()
	if query.Limit == 0 {
		query.Limit = 100
	}
	for {
		logs, next, err := s.Logs(t.Context(), query)
		require.NoError(t, err)
		require.LessOrEqual(t, len(logs), query.Limit)
		for _, line := range logs {
			all = append(all, line.Body)
		}
		if query.After = next; next == "" {
			return all
		}
	}
}

func TestLogSearch(t *testing.T) {
	db, _ := storetest.Open(t)
	s, logs, trace := New(db), newBatch(), model.TraceID("trace")
	logs.add("shop", -48*time.Hour, "Ärger at 100%", nil).SetTraceID(trace)
	logs.add("shop", -time.Minute, "same", object{"order": "A-17"}).SetSeverityText("Warning")
	logs.add("shop", -time.Minute, "same", object{"order": "A-17"}).SetSeverityText("Warning")
	last := logs.add("stock", -time.Minute, `a.c\`, nil)
	last.SetSeverityNumber(plog.SeverityNumberError2)
	last.SetTraceID(trace)
	last.SetSpanID(pcommon.SpanID{7: 1})
	logs.add("shop", -200*time.Hour, "expired", nil)
	require.Equal(t, 1, logs.write(t, s))
	logs.write(t, s)

	check := func(query LogQuery, want ...string) {
		t.Helper()
		require.Equal(t, want, bodies(t, s, query))
		for limit := 1; limit <= 2; limit++ {
			query.Limit, query.ScanLimit = limit, 3-limit
			require.Equal(t, want, bodies(t, s, query), "in pages")
		}
	}
	check(LogQuery{}, `a.c\`, "same", "same", "Ärger at 100%")
	check(LogQuery{TraceIDs: []pcommon.TraceID{trace}}, "Ärger at 100%", `a.c\`)
	check(LogQuery{SpanID: "0000000000000001"}, `a.c\`)
	check(LogQuery{Service: "shop", From: storetest.Now.Add(-time.Hour)}, "same", "same")
	check(LogQuery{Instance: "shop-1", To: storetest.Now.Add(-time.Hour)}, "Ärger at 100%")
	check(LogQuery{MinSeverity: plog.SeverityNumberWarn}, `a.c\`, "same", "same")
	check(LogQuery{Text: "äRGER"}, "Ärger at 100%")
	check(LogQuery{Text: "%"}, "Ärger at 100%")
	check(LogQuery{Text: `.C\`}, `a.c\`)
	check(LogQuery{Text: "a-17"}, "same", "same")
	check(LogQuery{Text: "order"})
	check(LogQuery{Text: "nothing", TextTraceIDs: []pcommon.TraceID{trace}}, `a.c\`, "Ärger at 100%")
	check(LogQuery{Text: "\x00\xff'", Service: "\x00"})

	page, next, err := s.Logs(t.Context(), LogQuery{Text: "ärger", Limit: 10, ScanLimit: 2})
	require.NoError(t, err)
	require.Empty(t, page, "a page stops at its scan limit")
	require.NotEmpty(t, next)
	_, _, err = s.Logs(t.Context(), LogQuery{After: "7fffffffffffffff-1", Limit: 1})
	require.ErrorIs(t, err, ErrBadCursor)

	var severity string
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT severity FROM spoor.logs WHERE trace_id = $1 AND span_id IS NOT NULL`, trace.String()).Scan(&severity))
	require.Equal(t, "ERROR", severity)
}

func TestAwkwardRecordsAreStored(t *testing.T) {
	db, _ := storetest.Open(t)
	s, logs := New(db), newBatch()
	name := "a\x00\xff"
	for i := range 5000 {
		name += strconv.Itoa(i * i)
	}
	attributes := object{"nul\x00": "\x00\xff", "path": `C:\u0000`, "nan": math.NaN(), "big": int64(math.MaxInt64)}
	logs.add(name, 0, "x\x00", attributes).SetSeverityNumber(999)
	for _, kind := range []string{model.RecordInstance, model.RecordEvent} {
		logs.add(name, 0, "\x00", object{model.AttrRecord: kind, "\xff": "\x00"})
	}
	logs.add("clock", 0, "never", nil).SetTimestamp(math.MaxUint64)
	logs.add("clock", 0, "timeless", nil).SetTimestamp(0)
	logs.add("numbers", 0, "", object{"whole": 3.0, "version": "3.0"})
	nested := logs.add("deep", 0, "deep", nil).Attributes()
	for range 20_000 {
		nested = nested.PutEmptyMap("a")
	}
	require.Zero(t, logs.write(t, s))

	found, _, err := s.Logs(t.Context(), LogQuery{Service: name, Limit: 10})
	require.NoError(t, err)
	require.Equal(t, "x\x00", found[0].Body)
	require.JSONEq(t, `{"nul\ufffd": "\ufffd\ufffd", "path": "C:\\u0000", "nan": "NaN", "big": "9223372036854775807"}`, string(found[0].Attributes))
	found, _, err = s.Logs(t.Context(), LogQuery{Service: "clock", Limit: 10, From: storetest.Now, To: storetest.Now})
	require.NoError(t, err)
	require.Len(t, found, 2)
	require.Contains(t, string(found[1].Attributes), "over a day ahead")
	require.Len(t, bodies(t, s, LogQuery{}), 5)
	require.Equal(t, 1, count(t, db, "spoor.logs WHERE (attributes ->> 'whole')::int = 3 AND attributes ->> 'version' = '3.0'"))
	require.Equal(t, 1, count(t, db, "spoor.log_records WHERE sent_ns = 18446744073709551615"))
}

func TestARecordWithNothingInItIsStored(t *testing.T) {
	db, _ := storetest.Open(t)
	s, logs := New(db), newBatch()
	logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	logs.write(t, s)
	require.NoError(t, s.Tidy(t.Context()))
	require.Equal(t, []string{""}, bodies(t, s, LogQuery{Service: model.UnknownService}))
	require.Zero(t, count(t, db, "spoor_data.log_unindexed_blocks"))
}

func TestAPageOfLargeLinesEndsEarly(t *testing.T) {
	db, _ := storetest.Open(t)
	logs := newBatch()
	for range 3 {
		logs.add("shop", 0, strings.Repeat("a", maxPageBytes/2+1), nil)
	}
	logs.write(t, New(db))
	page, next, err := New(db).Logs(t.Context(), LogQuery{Limit: 10})
	require.NoError(t, err)
	require.Equal(t, []int{2, 1}, []int{len(page), len(bodies(t, New(db), LogQuery{After: next}))})
}

func TestPayloadsComeBackIntactAndOnce(t *testing.T) {
	db, _ := storetest.Open(t)
	s, trace := New(db), model.TraceID("trace")
	attributes := object{model.AttrRecord: model.RecordPayload, "body": "\x00\xff", "size": int64(2)}
	logs := newBatch()
	record := logs.add("shop", 0, "", attributes)
	record.SetTraceID(trace)
	record.SetTimestamp(0)
	for attempt := range 2 {
		record.SetObservedTimestamp(after(time.Duration(attempt) * time.Second))
		logs.write(t, s)
	}
	records, err := s.Payloads(t.Context(), trace)
	require.NoError(t, err)
	require.Len(t, records, 1)
	require.Equal(t, attributes, records[0].Attributes().AsRaw())
	require.Empty(t, bodies(t, s, LogQuery{}))
}

func TestInstancesKeepTheirPropertiesUntilTheyExpire(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	first, second := newBatch(), newBatch()
	first.add("shop", -time.Minute, "", object{model.AttrRecord: model.RecordInstance, "language": "go"})
	first.add("shop", -time.Hour, "", object{model.AttrRecord: model.RecordInstance})
	second.add("shop", 0, "", object{model.AttrRecord: model.RecordInstance})
	second.add("stock", 0, "", object{model.AttrRecord: model.RecordInstance})
	first.write(t, s)
	second.write(t, s)
	instances, err := s.Instances(t.Context(), "shop")
	require.NoError(t, err)
	require.Equal(t, []Instance{{Service: "shop", Name: "shop-1", Properties: object{"language": "go"}, LastSeen: storetest.Now}}, instances)
	instances, err = s.Instances(t.Context(), "")
	require.NoError(t, err)
	require.Len(t, instances, 2)

	clock.Advance(store.DefaultRetention.Spans + time.Second)
	newBatch().write(t, s)
	var left int
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT count(*) FROM spoor_data.instances`).Scan(&left))
	require.Zero(t, left)
}

func TestTheHalvesOfAnEventMerge(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	begin := func(logs records, id string) {
		logs.add(id, -time.Minute, "starting", object{model.AttrRecord: model.RecordEvent, model.AttrEventID: id, "from": "v1"}).SetEventName("Upgrade")
	}
	end := func(logs records, id string) {
		logs.add("", 0, "failed", object{model.AttrRecord: model.RecordEvent, model.AttrEventID: id, model.AttrEventEnd: storetest.Now.UnixMilli(), "to": "v2"}).
			SetSeverityNumber(plog.SeverityNumberError)
	}
	for i, order := range [][]func(records, string){{begin, end}, {end, begin}} {
		apart, together, shared := fmt.Sprint("apart", i), fmt.Sprint("together", i), newBatch()
		for _, half := range order {
			alone := newBatch()
			half(alone, apart)
			alone.write(t, s)
			half(shared, together)
		}
		shared.write(t, s)
		for _, id := range []string{apart, together} {
			events, err := s.Events(t.Context(), model.ServiceID{Name: id}, storetest.Now.Add(-time.Second), storetest.Now, 10)
			require.NoError(t, err)
			require.Len(t, events, 1, id)
			require.JSONEq(t, `{"spoor.event.id": "`+id+`", "from": "v1", "to": "v2"}`, string(events[0].Attributes))
			require.Equal(t, Event{storetest.Now.Add(-time.Minute), &storetest.Now, id, "", "", id + "-1", "Upgrade", "Error", "failed", events[0].Attributes}, events[0])
		}
	}
}
