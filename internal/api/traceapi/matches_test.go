package traceapi

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
)

func TestFindingReachesAllThatASpanShows(t *testing.T) {
	db, _ := storestest.Open(t)
	traces, other := wideTrace(0, 5), wideTrace(5, 6)
	other.ResourceSpans().At(0).Resource().Attributes().PutStr("service.instance.id", "pod-z")
	other.ResourceSpans().MoveAndAppendTo(traces.ResourceSpans())
	spans := model.Spans(traces)
	spans[1].Span.Attributes().PutStr("db.query.text", "SELECT * FROM 订单 WHERE lower(reference) = $1")
	spans[2].Span.Events().AppendEmpty().Attributes().PutStr("exception.type", "TimeoutException")
	spans[3].Span.Status().SetCode(ptrace.StatusCodeError)
	spans[3].Span.Status().SetMessage("card declined")
	write(t, db, traces)
	logs := plog.NewLogs()
	record := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTraceID(shortID)
	record.SetSpanID(spanID(5))
	record.Attributes().PutStr("exception.type", "IOError")
	_, err := db.Logs.WriteLogs(t.Context(), logs)
	require.NoError(t, err)

	client := apitest.New(t, db, Mount)
	for text, want := range map[string]string{
		"LOWER(reference) 订单": "2", "timeout": "3", "exception.type=*": "35", `exception.type="IOError"`: "5", "declined shop": "4", "error=true": "4",
		"pod-z": "6", "items/2 status_code=200": "3", "select*where": "2", "where*select": "", "declined pod-z": "", "1.4": "5", spanID(2).String(): "2",
	} {
		var answer struct {
			IDs []string `json:"span_ids"`
		}
		client.GetJSON("/traces/abcd/matches?q="+url.QueryEscape(text), &answer)
		require.Equal(t, want, strings.ReplaceAll(strings.Join(answer.IDs, ""), "0", ""), text)
	}
	for _, text := range []string{"", strings.Repeat("a+", maxFindWords+1), strings.Repeat("a", maxFindLength+1)} {
		client.Get("/traces/abcd/matches?q=" + text).Failure(http.StatusBadRequest)
	}
	client.Get("/traces/abce/matches?q=a").Failure(http.StatusNotFound)
}

func TestStatementsThatDifferInTheirLiteralsAreOneOperation(t *testing.T) {
	db, _ := storestest.Open(t)
	traces := wideTrace(0, 4)
	for i, text := range []string{"SELECT a FROM b WHERE id = 1", "SELECT a FROM b WHERE id = 22", "DELETE FROM b"} {
		model.Spans(traces)[1+i].Span.Attributes().PutStr("db.query.text", text)
	}
	write(t, db, traces)
	var drawn outline
	apitest.New(t, db, Mount).GetJSON("/traces/abcd/outline", &drawn)
	var operations []string
	for _, index := range drawn.Columns.Operation {
		operations = append(operations, drawn.Strings[index])
	}
	require.Equal(t, []string{"GET", "SELECT a FROM b WHERE id = ?", "SELECT a FROM b WHERE id = ?", "DELETE FROM b"}, operations)
}
