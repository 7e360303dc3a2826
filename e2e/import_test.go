package e2e

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// oldZipkinSpan is of 2017, and in trace ab.
const oldZipkinSpan = `{"traceId":"ab","id":"1","name":"get /old","kind":"SERVER","timestamp":1500000000000000,"duration":9,` +
	`"localEndpoint":{"serviceName":"archive"},"tags":{"http.url":"/old?password=hunter2"}}`

func TestImportSignsInAndKeepsWhatIsGood(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_UI_PASSWORD=secret", "SPOOR_REDACT=on"))
	folder := t.TempDir()
	good, bad := filepath.Join(folder, "good.json"), filepath.Join(folder, "bad.csv")
	// The blanks make it three parts.
	require.NoError(t, os.WriteFile(good, []byte("["+strings.Repeat(" ", 1<<20)+oldZipkinSpan+"]"), 0o600))
	require.NoError(t, os.WriteFile(bad, []byte("trace,span\n"), 0o600))
	const line = `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"traceId":"000000000000000000000000000000ab","body":{"stringValue":"login password=hunter2"}}]}]}]}`
	run := func(variable string, paths ...string) (string, error) {
		command := spoor.Command(append([]string{"import"}, paths...)...)
		command.Env, command.Stdin = append(command.Env, "SPOOR_UI_PASSWORD=", variable), strings.NewReader(oldZipkinSpan+line)
		output, err := command.CombinedOutput()
		return string(output), err
	}
	token := func(role string) string {
		status, body := harness.Do(http.MethodPost, spoor.URL(harness.UI, "/api/v1/tokens"), []byte(`{"name":"`+role+`","role":"`+role+`"}`),
			"Content-Type", "application/json", "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("admin:secret")))
		require.Equal(t, http.StatusOK, status, "%s", body)
		var made struct{ Token string }
		require.NoError(t, json.Unmarshal(body, &made))
		return "SPOOR_API_TOKEN=" + made.Token
	}

	output, err := run("SPOOR_UI_PASSWORD=", good)
	assert.Error(t, err)
	assert.Contains(t, output, "set SPOOR_UI_PASSWORD")
	output, err = run(token("viewer"), good)
	assert.Error(t, err)
	assert.Contains(t, output, "viewer")
	require.Equal(t, "0", spoor.Psql(`SELECT count(*) FROM spoor.kept_traces`))

	output, err = run("SPOOR_UI_PASSWORD=secret", bad, "missing.json", good)
	assert.Error(t, err)
	for _, said := range []string{"bad.csv: line 1, column 1: this is not JSON", "missing.json: no such file", "good.json: 1 trace, 1 span (Zipkin JSON)", "/kept?import=", "2 of 3 files"} {
		assert.Contains(t, output, said)
	}
	output, err = run(token("admin"), "-")
	require.NoError(t, err, output)

	spoor.GetJSON("/jaeger/api/traces/ab", new(any))
	stored := spoor.Psql(`SELECT attributes::text FROM spoor.trace('ab') UNION ALL SELECT body FROM spoor.trace_logs('ab')`)
	assert.Equal(t, []int{2, 0}, []int{strings.Count(stored, "password="), strings.Count(stored, "hunter2")}, stored)
	var listed struct {
		Imports  []struct{ Name string }
		Changes  []struct{ Request string }
		Services []any
	}
	for _, route := range []string{"imports", "changes", "services"} {
		spoor.GetJSON("/api/v1/"+route, &listed)
	}
	assert.Equal(t, []struct{ Name string }{{"-"}, {"good.json"}}, listed.Imports)
	assert.Len(t, listed.Changes, 2+3+1, "two tokens, three files and a removal, but no parts")
	assert.Empty(t, listed.Services)
}
