package spanstore

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func rowInSQL(s model.Span) map[string]any {
	events, links := []any{}, []any{}
	for _, e := range s.Span.Events().All() {
		events = append(events, map[string]any{"time_ns": int64(e.Timestamp()), "name": spantest.TextInSQL(e.Name()), "attributes": spantest.MapInSQL(e.Attributes())})
	}
	for _, l := range s.Span.Links().All() {
		links = append(links, map[string]any{
			"trace_id": l.TraceID().String(), "span_id": l.SpanID().String(), "trace_state": spantest.TextInSQL(l.TraceState().AsRaw()), "attributes": spantest.MapInSQL(l.Attributes()),
		})
	}
	row := map[string]any{
		"trace_id": s.TraceID().String(), "span_id": s.Span.SpanID().String(), "parent_span_id": nil,
		"service": spantest.TextInSQL(model.Service(s.Resource.Attributes())), "instance": model.Instance(s.Resource.Attributes()),
		"name": spantest.TextInSQL(s.Name()), "type": s.Type(), "kind": strings.ToLower(s.Kind().String()), "start_ns": s.Span.StartTimestamp(),
		"duration_ns": s.Duration(), "error": s.Failed(), "status_message": spantest.TextInSQL(s.Span.Status().Message()), "flags": s.Span.Flags(),
		"trace_state": s.Span.TraceState().AsRaw(), "attributes": spantest.MapInSQL(s.Span.Attributes()), "resource": spantest.MapInSQL(s.Resource.Attributes()),
		"scope":  map[string]any{"name": spantest.TextInSQL(s.ScopeName()), "version": s.Scope.Version(), "attributes": spantest.MapInSQL(s.Scope.Attributes())},
		"events": events, "links": links, "request": model.IsRequest(s.Type(), s.Kind()), "endpoint": nil,
		"service_group": model.Group(s.Resource.Attributes()), "environment": model.Environment(s.Resource.Attributes()),
	}
	if row["request"] == true {
		row["endpoint"] = spantest.TextInSQL(keyword.Endpoint(s))
	}
	if !s.Span.ParentSpanID().IsEmpty() {
		row["parent_span_id"] = s.Span.ParentSpanID().String()
	}
	if row["kind"] == "" {
		row["kind"] = "unspecified"
	}
	return row
}

func TestTheViewShowsWhatWasWritten(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	random := spantest.New(21, storetest.Now.Add(-time.Hour))
	spans := write(t, s, random.Batch(1200), random.Batch(30))
	require.NoError(t, s.Tidy(t.Context()))
	spans = append(spans, write(t, s, random.Batch(30))...)

	rows, _ := db.Reads.Query(t.Context(), `
		SELECT span_id, start_time, (to_jsonb(s) - '{start_time,status,block_id,block_start,block_end}'::text[])::text FROM spoor.spans s`)
	type viewRow struct {
		ID    string
		Start time.Time
		JSON  string
	}
	shown, err := pgx.CollectRows(rows, pgx.RowToStructByPos[viewRow])
	require.NoError(t, err)
	require.Len(t, shown, len(spans))
	byID := map[string]viewRow{}
	for _, row := range shown {
		byID[row.ID] = row
	}
	var wanted, got []string
	for _, span := range spans {
		row := byID[span.Span.SpanID().String()]
		want, err := json.Marshal(rowInSQL(span))
		require.NoError(t, err)
		require.JSONEq(t, string(want), row.JSON)
		require.Equal(t, span.Span.StartTimestamp().AsTime().Truncate(time.Microsecond), row.Start.UTC())
		wanted, got = append(wanted, string(want)), append(got, row.JSON)
	}
	// JSONEq rounds large integers; jsonb does not.
	var same bool
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT $1::text[]::jsonb[] = $2::text[]::jsonb[]`, wanted, got).Scan(&same))
	require.True(t, same)

	var inTrace, inRange int
	for _, span := range spans {
		if span.TraceID() == spantest.TraceID(7) {
			inTrace++
		}
		if !span.Span.StartTimestamp().AsTime().Before(random.From.Add(20 * time.Second)) {
			inRange++
		}
	}
	require.Positive(t, inTrace)
	require.Equal(t, inTrace, count(t, db, "spoor.trace('trace 7')"))
	require.Equal(t, inTrace, count(t, db, "spoor.trace('"+strings.ToUpper(spantest.TraceID(7).String())+"')"))
	require.Equal(t, inRange, count(t, db, "spoor.spans WHERE block_end >= '2026-12-01T11:00:20Z' AND start_time >= '2026-12-01T11:00:20Z'"))
}

func TestATraceIsFoundInSQLWithoutItsLeadingZeros(t *testing.T) {
	db, _ := storetest.Open(t)
	traces := spantest.New(1, storetest.Now).Batch(1)
	model.Spans(traces)[0].Span.SetTraceID([16]byte{14: 0x0a, 15: 0xbc})
	write(t, New(db), traces)
	for id, want := range map[string]int{"ABC": 1, "0000000000000abc": 1, "abd": 0, "xyz": 0} {
		require.Equal(t, want, count(t, db, "spoor.trace('"+id+"')"), id)
	}
}

func TestRepeatedPromptsAndDeepValuesAreStoredSmallAndReadBySQL(t *testing.T) {
	db, _ := storetest.Open(t)
	random := spantest.New(8, storetest.Now)
	traces := random.Batch(30)
	var prompt string
	var want []string
	for i, span := range model.Spans(traces) {
		for range map[bool]int{true: 8000, false: 50}[i == 0] {
			prompt += fmt.Sprintf("%x 提\n", random.Uint32())
		}
		span.Span.Attributes().PutStr("prompt", prompt)
		want = append(want, prompt)
	}
	nested := model.Spans(traces)[0].Span.Attributes()
	for range 20_000 {
		nested = nested.PutEmptyMap("deep")
	}
	s := New(db)
	spans := write(t, s, traces)
	require.NoError(t, s.Tidy(t.Context()))
	found, err := s.Trace(t.Context(), spans[29].TraceID())
	require.NoError(t, err)
	require.Contains(t, spantest.Exact(found), spantest.Exact(spans[29:])[0])

	rows, _ := db.Reads.Query(t.Context(), `SELECT attributes ->> 'prompt' FROM spoor.spans ORDER BY length(attributes ->> 'prompt')`)
	got, err := pgx.CollectRows(rows, pgx.RowTo[string])
	require.NoError(t, err)
	require.True(t, slices.Equal(want, got))
	require.Zero(t, count(t, db, fmt.Sprintf("spoor_data.span_blocks WHERE pg_column_size(dictionary) > %d", 2*len(prompt))))
}
