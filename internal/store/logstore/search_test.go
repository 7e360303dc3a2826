package logstore

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func count(t *testing.T, db *store.DB, from string) (n int) {
	require.NoError(t, db.Reads.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n))
	return n
}

// scatter leaves lines in indexed blocks, in blocks that wait for the index, and in the inbox.
func scatter(t *testing.T, s *Store, random *spantest.Generator) (lines []model.Log) {
	s.sequence.Store(0)
	for i, size := range []int{700, 5, 40, 3, 0, 20, 0, 600, 7, 30} {
		if size == 0 {
			require.NoError(t, s.Tidy(t.Context()))
			continue
		}
		if random.Spread = 30 * time.Hour; i == 7 {
			random.Spread = time.Hour
		}
		logs := random.Logs(size)
		records{logs}.write(t, s)
		lines = append(lines, spantest.Lines(logs, uint32(len(lines)))...)
	}
	for _, table := range []string{"log_inbox", "log_unindexed_blocks", "log_index_runs"} {
		require.Positive(t, count(t, s.db, "spoor_data."+table), table)
	}
	return lines
}

func randomQuery(random *spantest.Generator, lines []model.Log) LogQuery {
	sometimes := func() bool { return random.IntN(4) == 0 }
	like := lines[random.IntN(len(lines))]
	query := LogQuery{Limit: 20 + random.IntN(300), Oldest: sometimes()}
	if sometimes() {
		query.ScanLimit = 1 + random.IntN(500)
	}
	if sometimes() {
		query.From, query.To = time.Unix(0, like.Time).Add(-time.Duration(random.IntN(9))*time.Hour), time.Unix(0, like.Time)
	}
	if resource := like.Resource.Attributes(); sometimes() {
		query.Service, query.Instance, query.Group = model.Service(resource), model.Instance(resource), model.Group(resource)
	}
	if sometimes() {
		query.MinSeverity = plog.SeverityNumber(random.IntN(25))
	}
	body := []rune(like.Body())
	switch found := words.Split(like.Body()); {
	case sometimes():
		query.TraceIDs = []pcommon.TraceID{spantest.TraceID(random.IntN(random.Traces)), spantest.TraceID(1)}
	case len(found) > 0 && random.IntN(3) == 0:
		word := found[random.IntN(len(found))]
		query.Needs = search.Needs{{{Words: []string{word}}}}
		query.Match = func(line model.LogView) bool { return slices.Contains(words.Split(line.Body()), word) }
	case len(body) > 0:
		from := random.IntN(len(body))
		query.Text = strings.ToUpper(string(body[from:min(from+1+random.IntN(12), len(body))]))
	}
	return query
}

// plainly selects the lines of a query, in its order, by looking at each.
func plainly(q LogQuery, lines []model.Log) (found []model.Log) {
	fold := func(text string) string { return strings.ToUpper(strings.ToLower(string([]rune(text)))) }
	for _, line := range lines {
		texts := []string{line.Body(), line.Record.EventName()}
		for _, value := range line.Record.Attributes().All() {
			texts = append(texts, value.AsString())
		}
		resource := line.Resource.Attributes()
		if slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(fold(text), fold(q.Text)) }) &&
			(q.From.IsZero() || line.Time >= q.From.UnixNano() && line.Time <= q.To.UnixNano()) &&
			(q.Service == "" || q.Service == model.Service(resource) && q.Instance == model.Instance(resource) && q.Group == model.Group(resource)) &&
			(q.TraceIDs == nil || slices.Contains(q.TraceIDs, line.TraceID())) &&
			line.Level().Number >= q.MinSeverity && (q.Match == nil || q.Match(line)) {
			found = append(found, line)
		}
	}
	slices.SortStableFunc(found, func(a, b model.Log) int { return cmp.Compare(a.Time, b.Time) })
	if !q.Oldest && q.TraceIDs == nil {
		slices.Reverse(found)
	}
	return found
}

func TestPagesAndSummariesAgreeWithALookAtEveryLine(t *testing.T) {
	db, _ := storetest.Open(t)
	s, random := New(db), spantest.New(1, storetest.Now.Add(-29*time.Hour))
	lines := scatter(t, s, random)
	for range 80 {
		query := randomQuery(random, lines)
		var want []string
		var errors int64
		for _, line := range plainly(query, lines) {
			if want = append(want, line.Body()); line.Level().Range() == 5 {
				errors++
			}
		}
		require.Equal(t, want, bodies(t, s, query), "%+v", query)

		query.ScanLimit = 0
		summary, err := s.Summary(t.Context(), query, time.Hour)
		require.NoError(t, err)
		for _, step := range summary.Volume {
			errors -= step.Counts[5]
		}
		require.Equal(t, []any{int64(len(want)), int64(0), true}, []any{summary.Total, errors, summary.Exact}, "%+v", query)
	}
}

func TestALinesCursorLeadsBothWays(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	for _, bodies := range []string{"a b", "c", "d e"} {
		logs := newBatch()
		for body := range strings.FieldsSeq(bodies) {
			logs.add("shop", 0, body, nil)
		}
		logs.write(t, s)
	}
	page, _, err := s.Logs(t.Context(), LogQuery{Text: "c", Limit: 1})
	require.NoError(t, err)
	require.NoError(t, s.Tidy(t.Context()))
	require.Equal(t, []string{"b", "a"}, bodies(t, s, LogQuery{After: page[0].Cursor}))
	require.Equal(t, []string{"d", "e"}, bodies(t, s, LogQuery{After: page[0].Cursor, Oldest: true}))
}

func TestASummaryFoldsPatternsAndSaysWhenItSamples(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	for minute := range 20 {
		logs := newBatch()
		for i := range 10 {
			logs.add("shop", -time.Duration(minute)*time.Minute, fmt.Sprintf("order %d was paid by card in %d ms", minute, i), object{"order": i})
		}
		logs.add("shop", -time.Duration(minute)*time.Minute, "no stock", nil).SetSeverityText([]string{"info", "warn"}[minute%2])
		logs.write(t, s)
	}
	query := LogQuery{From: storetest.Now.Add(-19 * time.Minute), To: storetest.Now}
	summary, err := s.Summary(t.Context(), query, 10*time.Minute)
	require.NoError(t, err)
	require.Equal(t, Volume{storetest.Now.Add(-10 * time.Minute), [7]int64{100, 0, 0, 5, 5}}, summary.Volume[1])
	require.Equal(t, []string{"order", model.AttrInstance, model.AttrService}, summary.Keys)
	require.Len(t, summary.Patterns, 2)
	paid, stock := summary.Patterns[0], summary.Patterns[1]
	require.Equal(t, []any{"order <*> was paid by card in <*> ms", int64(200), strings.Fields("was paid by card in")}, []any{paid.Text, paid.Count, paid.Words})
	require.Equal(t, []any{"no stock", int64(20), "WARN"}, []any{stock.Example, stock.Count, stock.Severity})

	query.ScanLimit = 5 * 64 // a small block costs as much as 64 lines
	summary, err = s.Summary(t.Context(), query, 10*time.Minute)
	require.NoError(t, err)
	require.Equal(t, []any{false, int64(220), int64(200)}, []any{summary.Exact, summary.Total, summary.Patterns[0].Count})
	require.Positive(t, summary.Volume[0].Counts[0], "the sample reaches the start of the range")
}

func TestSQLShowsEveryLineAndFindsATraceAtEveryStage(t *testing.T) {
	db, _ := storetest.Open(t)
	random := spantest.New(2, storetest.Now.Add(-29*time.Hour))
	random.Traces = 12
	lines := scatter(t, New(db), random)
	var want []string
	for _, line := range lines {
		attributes, resource := spantest.MapInSQL(line.Record.Attributes()), spantest.MapInSQL(line.Resource.Attributes())
		if line.Record.EventName() != "" {
			attributes[model.AttrEventName] = line.Record.EventName()
		}
		service, instance := resource[model.AttrService], resource[model.AttrInstance]
		delete(resource, model.AttrService)
		delete(resource, model.AttrInstance)
		want = append(want, normalJSON(t, []any{
			line.Time / 1000, service, instance, spantest.TextInSQL(line.Level().Text), line.Level().Number, spantest.TextInSQL(line.Body()),
			unlessEmpty(line.TraceID().String()), unlessEmpty(line.SpanID().String()), spantest.TextInSQL(line.ScopeName()), attributes, resource,
		}))
	}
	rows, _ := db.Reads.Query(t.Context(), `
		SELECT json_build_array((extract(epoch FROM time) * 1000000)::bigint, service, instance, severity, severity_number, body,
			trace_id, span_id, scope, attributes, resource)::text FROM spoor.logs`)
	got, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) {
		text, err := pgx.RowTo[string](row)
		return normalJSON(t, json.RawMessage(text)), err
	})
	require.NoError(t, err)
	require.Equal(t, slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got)))

	for n := range random.Traces + 1 {
		id := spantest.TraceID(n)
		ofTrace := len(plainly(LogQuery{TraceIDs: []pcommon.TraceID{id}}, lines))
		require.Equal(t, ofTrace, count(t, db, "spoor.logs WHERE trace_id = '"+id.String()+"'"))
		require.Equal(t, ofTrace, count(t, db, fmt.Sprintf("spoor.trace_logs('trace %d')", n)))
	}
	require.Zero(t, count(t, db, "unnest(spoor.trace_log_blocks('"+model.TraceID("absent").String()+"'))"))
}

// A block that SQL cannot read shows whether a query opens it.
func TestSQLOpensOnlyTheBlocksOfTheTraceThatItAsksFor(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	for _, name := range []string{"wanted", "other"} {
		logs := newBatch()
		logs.add(name, 0, name, nil).SetTraceID(model.TraceID(name))
		logs.write(t, s)
		require.NoError(t, s.Tidy(t.Context()))
	}
	_, err := db.Writes.Exec(t.Context(), `UPDATE spoor_data.log_blocks SET dictionary = 'x' WHERE service = 'other'`)
	require.NoError(t, err)
	require.Equal(t, 1, count(t, db, "spoor.logs WHERE body = 'wanted' AND trace_id = spoor.trace_id('wanted')"))
	require.Equal(t, 1, count(t, db, "spoor.logs WHERE body <> '' AND service = 'wanted'"))
	require.Equal(t, 1, count(t, db, "spoor.log_records WHERE body <> '' AND block_id = ANY (spoor.trace_log_blocks(spoor.trace_id('wanted')))"))
	_, err = db.Reads.Exec(t.Context(), `SELECT body FROM spoor.logs`)
	require.Error(t, err)

	require.Equal(t, []string{"wanted"}, bodies(t, s, LogQuery{}), "a search sets it aside")
	require.Equal(t, 1, count(t, db, "spoor_data.damaged_rows WHERE source = 'log_blocks'"))
	require.Equal(t, 1, count(t, db, "spoor.logs WHERE body <> ''"))
}

// normalJSON writes numbers as doubles, and keys in order.
func normalJSON(t *testing.T, value any) string {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	var decoded any
	require.NoError(t, json.Unmarshal(text, &decoded))
	return fmt.Sprintf("%#v", decoded)
}

func TestRetentionDropsLinesWithTheirIndexAndInbox(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	scatter(t, s, spantest.New(3, storetest.Now.Add(-29*time.Hour)))
	clock.Advance(store.DefaultRetention.Spans + 12*time.Hour)
	require.NoError(t, db.Expire(t.Context()))
	require.Zero(t, count(t, db, "spoor.logs"))
	require.NoError(t, s.Tidy(t.Context()))
	for _, table := range []string{"log_blocks", "log_unindexed_blocks", "log_index_runs", "log_index_pages", "span_batches"} {
		require.Zero(t, count(t, db, "spoor_data."+table), table)
	}
}
