package signalapi

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/logstore"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// shopLogs stores lines that each have an attribute n, a letter in the order of their times.
func shopLogs(t *testing.T) *apitest.API {
	db, _ := storestest.Open(t)
	logs := plog.NewLogs()
	for i, line := range []struct {
		ago                  time.Duration
		service, level, body string
	}{
		{48 * time.Hour, "cart", "INFO", "started"},
		{9 * time.Minute, "cart", "INFO", "the order of user 17 is paid"},
		{9 * time.Minute, "cart", "ERROR", "the order of user 17 is lost"},
		{8 * time.Minute, "stock", "WARN", "connection refused by 192.0.2.1"},
		{7 * time.Minute, "cart", "INFO", "the order of user 204 is paid"},
		{time.Minute, "cart", "", "connection opened"},
	} {
		resource := logs.ResourceLogs().AppendEmpty()
		resource.Resource().Attributes().PutStr(model.AttrService, line.service)
		record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
		record.SetTimestamp(pcommon.NewTimestampFromTime(storetest.Now.Add(-line.ago)))
		record.SetTraceID(model.TraceID(line.body))
		record.SetSeverityText(line.level)
		record.Body().SetStr(line.body)
		record.Attributes().PutStr("n", string(rune('a'+i)))
	}
	_, err := db.Logs.WriteLogs(t.Context(), logs)
	require.NoError(t, err)
	return apitest.New(t, db, Mount)
}

func letters(client *apitest.API, path string) string {
	var page struct {
		Logs []struct{ Attributes struct{ N string } }
	}
	client.GetJSON(path, &page)
	var found strings.Builder
	for _, line := range page.Logs {
		found.WriteString(line.Attributes.N)
	}
	return found.String()
}

func TestLogs(t *testing.T) {
	client := shopLogs(t)
	searching := func(query string) string { return "/logs?search=" + url.QueryEscape(query) }
	old := model.TraceID("started").String()

	t.Run("search", func(t *testing.T) {
		for path, want := range map[string]string{
			searching("paid refused"):                    "edb",
			searching("paid refused") + "&sort=oldest":   "bde",
			searching(`"connection refused"`):            "d",
			searching("order -paid"):                     "c",
			searching("level>=warn"):                     "dc",
			searching("level>=warn") + "&severity=error": "c",
			searching("connection") + "&service=cart":    "f",
			searching("order") + "&q=er+20":              "e",
			searching("service=stock, n=d"):              "d",
			searching("traceId=" + old):                  "a",
		} {
			assert.Equal(t, want, letters(client, path), path)
		}
		mistake := client.Get(searching(`paid "lost`)).Failure(http.StatusBadRequest)
		assert.Equal(t, []any{"bad_query", 6}, []any{mistake.Code, mistake.Position})
	})

	t.Run("advice", func(t *testing.T) {
		for path, want := range map[string]api.Advice{
			searching("paid"):                 {},
			searching("n=z"):                  {},
			searching("paid refused"):         {SuggestedQuery: "paid+refused"},
			searching("user=17"):              {SuggestedQuery: `"user=17"`},
			searching(old) + "&service=stock": {TraceID: old},
		} {
			var got api.Advice
			client.GetJSON(path, &got)
			assert.Equal(t, want != api.Advice{}, got.Hint != "", path)
			got.Hint = ""
			assert.Equal(t, want, got, path)
		}
	})

	t.Run("summary", func(t *testing.T) {
		var summary struct {
			Total    int
			Exact    bool
			Step     int `json:"step_seconds"`
			Volume   []volume
			Patterns []pattern
			Fields   []string
		}
		client.GetJSON("/logs/summary", &summary)
		assert.Equal(t, []any{5, true, 30, 121}, []any{summary.Total, summary.Exact, summary.Step, len(summary.Volume)})
		assert.Equal(t, volume{storetest.Now.Add(-9 * time.Minute), map[string]int64{"info": 1, "error": 1}}, summary.Volume[102])
		assert.Equal(t, map[string]int64{"none": 1}, summary.Volume[118].Counts)
		assert.Subset(t, summary.Fields, []string{"level", "n"})
		found := map[string]string{}
		for _, p := range summary.Patterns {
			found[p.Search] = letters(client, searching(p.Search))
		}
		assert.Equal(t, map[string]string{
			`"the order of user * is paid"`: "eb", `"the order of user * is lost"`: "c", `"connection refused by"`: "d", `"connection opened"`: "f",
		}, found)

		client.GetJSON("/logs/summary?search=paid&step=15m", &summary)
		assert.Equal(t, []int{2, 5}, []int{summary.Total, len(summary.Volume)})
		assert.Equal(t, http.StatusOK, client.Get("/logs/summary?from=0001-01-01T00:00:00Z&to=9999-01-01T00:00:00Z").Status)
	})

	t.Run("around", func(t *testing.T) {
		cursor := func(letter string) string { return logsAt(client, searching("n="+letter))[0].Cursor }
		assert.Equal(t, "abcef", letters(client, "/logs/around?service=cart&cursor="+cursor("c")))
		assert.Equal(t, "bcd", letters(client, "/logs/around?before=1&after=1&cursor="+cursor("c")))
		var page struct {
			Logs   []logstore.Log
			Before bool `json:"more_before"`
			After  bool `json:"more_after"`
		}
		client.GetJSON("/logs/around?before=2&cursor="+cursor("f"), &page)
		assert.Equal(t, []any{3, true, false}, []any{len(page.Logs), page.Before, page.After})
	})

	t.Run("mistakes", func(t *testing.T) {
		for _, path := range []string{"?sort=slowest", "/summary?step=0s", "/summary?step=1s", "/summary?step=often", "/around?cursor=", "/around?cursor=x", "/around?before=0"} {
			name := path[strings.Index(path, "?")+1 : strings.Index(path, "=")]
			assert.Regexp(t, "^"+name, client.Get("/logs"+path).Failure(http.StatusBadRequest).Message)
		}
	})
}
