package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// startForUAV keeps data long enough for the samples, whose dates are fixed.
func startForUAV(t *testing.T, options ...harness.Option) *harness.Spoor {
	return harness.Start(t, append(options, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_RETENTION=876000h"))...)
}

func uavFiles(t *testing.T, folder string) (names []string) {
	entries, err := os.ReadDir(filepath.Join(uavSamples, folder))
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, folder+"/"+entry.Name())
	}
	return names
}

func appendUAV(t *testing.T, path string, text []byte) {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	require.NoError(t, err)
	defer file.Close()
	_, err = file.Write(text)
	require.NoError(t, err)
}

func copyUAV(t *testing.T, root string, change func([]byte) []byte, folders ...string) {
	for _, folder := range folders {
		for _, name := range uavFiles(t, folder) {
			appendUAV(t, filepath.Join(root, name), change(uavSample(t, name)))
		}
	}
}

func postUAV(t *testing.T, spoor *harness.Spoor, path string, body []byte, headers ...string) {
	t.Helper()
	status, answer := harness.Do(http.MethodPost, spoor.URL(harness.UAV, path), body, headers...)
	require.Equal(t, http.StatusOK, status, "%s", answer)
}

func TestUAVFiles(t *testing.T) {
	t.Parallel()
	expected, root := loadUAVExpected(t), t.TempDir()
	copyUAV(t, root, bytes.Clone, "ivc", "ivcdat", "applog")
	spoor := startForUAV(t, harness.Env("SPOOR_UAV_DIR="+root))
	expected.requireChains(t, spoor, true)
	expected.requireApplicationLog(t, spoor)
	assert.Equal(t, "42|36", spoor.Psql(`SELECT count(*), count(parent.span_id) FROM spoor.spans AS child
		LEFT JOIN spoor.spans AS parent ON (parent.trace_id, parent.span_id) = (child.trace_id, child.parent_span_id)`))

	copyUAV(t, filepath.Join(root, "ivc"), bytes.Clone, "malformed")
	expected.requireMalformedReported(t, spoor)
	expected.requireChains(t, spoor, true)
}

func TestUAVLinesOverHTTP(t *testing.T) {
	t.Parallel()
	expected := loadUAVExpected(t)
	spoor := startForUAV(t, harness.Args("--set", "receivers.uav.masked_headers=[]"))
	for _, folder := range []string{"ivcdat", "applog", "ivc", "malformed"} {
		for _, name := range uavFiles(t, folder) {
			postUAV(t, spoor, "/"+name, uavSample(t, name))
		}
	}
	expected.requireChains(t, spoor, false)
	expected.requireApplicationLog(t, spoor)
	expected.requireMalformedReported(t, spoor)

	var topology struct {
		Edges []struct {
			Source, Target string
			Calls, Errors  int
		}
	}
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		require.True(t, spoor.TryJSON("/api/v1/topology?from=2026-12-01T01:55:00Z&to=2026-12-01T02:05:00Z", &topology))
		for _, edge := range []string{"{ccsp servproxy 4 1}", "{servproxy certsvc 2 0}"} {
			assert.Contains(t, fmt.Sprint(topology.Edges), edge)
		}
	}, harness.Patience, 500*time.Millisecond)
}

func TestUAVFramesOverHTTP(t *testing.T) {
	t.Parallel()
	expected := loadUAVExpected(t)
	spoor := startForUAV(t, harness.Env("SPOOR_TOKEN=secret"))
	light, heavy := uavSample(t, "envelopes/JQ_IVC.jsonl"), uavSample(t, "envelopes/JQ_SLW.jsonl")
	status, _ := harness.Do(http.MethodPost, spoor.URL(harness.UAV, "/"), light, "Authorization", "Bearer wrong")
	require.Equal(t, http.StatusUnauthorized, status)
	for payload := range bytes.Lines(light) {
		postUAV(t, spoor, "/", payload, "Authorization", "Bearer secret", "Content-Type", "application/json")
	}
	postUAV(t, spoor, "/", gzipped(t, heavy, 1), "Authorization", "Bearer secret", "Content-Type", "application/json")

	spans := expected.requireChains(t, spoor, true)
	for _, envelope := range expected.Envelopes {
		for _, id := range envelope.Lines {
			if span, isLight := spans[id]; isLight {
				assert.Equal(t, []any{envelope.AppID, envelope.AppGroup, envelope.Target}, []any{span.Service, span.Group, span.Resource["uav.target"]}, id)
			}
		}
	}
}

func TestUAVShipper(t *testing.T) {
	t.Parallel()
	expected, root := loadUAVExpected(t), t.TempDir()
	asOnWindows := func(text []byte) []byte {
		return append([]byte("\uFEFF"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...)
	}
	copyUAV(t, root, asOnWindows, "ivc", "ivcdat", "applog")
	spoor := startForUAV(t, harness.Env("SPOOR_TOKEN=secret"))
	shipper := harness.Start(t, harness.Args("--config", shippedConfig(t, "uav-shipper.yaml")),
		harness.Env("SPOOR_UAV_DIR="+root, "SPOOR_SERVER="+spoor.Address(harness.OTLPGRPC), "SPOOR_TOKEN=mistyped"))
	require.Eventually(t, func() bool { return strings.Contains(shipper.Logs(), "wait in their file") }, harness.Patience, 100*time.Millisecond)

	shipper.Env = append(shipper.Env, "SPOOR_TOKEN=secret")
	shipper.Restart()
	expected.requireChains(t, spoor, true)
	expected.requireApplicationLog(t, spoor)
}

// Each round adds a backlog and ends the process while it is being read.
func TestUAVLinesAreStoredOnceAcrossRestarts(t *testing.T) {
	t.Parallel()
	const rounds, linesPerRound = 4, 40_000
	root, now := t.TempDir(), time.Now().UnixMilli()
	stem := filepath.Join(root, "ivc", "shop_8080_ivc")
	spoor := startForUAV(t, withoutRace, harness.Env("SPOOR_UAV_DIR="+root))
	for round := range rounds {
		var lines []byte
		for i := range linesPerRound {
			lines = fmt.Appendf(lines, "192.0.2.1_8080_%d_%d_%d;1;N;E;%[1]d;5;192.0.2.1:8080;shop;http.service,mtd=GET;Cart;show;http://shop/cart;200\n", now, round, i)
		}
		if round == 2 {
			require.NoError(t, os.Rename(stem+".0.log", stem+".1.log"))
		}
		appendUAV(t, stem+".0.log", lines)
		require.Eventually(t, func() bool {
			status, _ := spoor.Get(fmt.Sprintf("/api/v1/traces/192.0.2.1_8080_%d_%d_0", now, round))
			return status == http.StatusOK
		}, harness.Patience, 5*time.Millisecond)
		if round%2 == 0 {
			spoor.Kill()
		} else {
			spoor.Stop()
		}
		spoor.Start()
	}
	require.Eventually(t, func() bool {
		status, _ := spoor.Get(fmt.Sprintf("/api/v1/traces/192.0.2.1_8080_%d_%d_%d", now, rounds-1, linesPerRound-1))
		return status == http.StatusOK
	}, harness.Patience, 100*time.Millisecond)
	total := strconv.Itoa(rounds * linesPerRound)
	assert.Equal(t, total+"|"+total, spoor.Psql("SELECT count(*), count(DISTINCT trace_id) FROM spoor.spans"))
}

func TestIVCCommands(t *testing.T) {
	t.Parallel()
	run := func(command string) string {
		output, err := harness.Command(t, nil, "ivc", command, filepath.Join(uavSamples, "ivc.data")).Output()
		require.NoError(t, err)
		return strings.Join(strings.Fields(string(output)), " ")
	}
	checked, converted := run("check"), run("convert")
	var traced []string
	for _, method := range loadUAVExpected(t).IVC.Methods {
		signature := strings.TrimSpace(method.Name) + "(" + strings.Join(method.Types, ",") + ")"
		assert.Contains(t, checked, "Application "+method.AppID+" "+method.Class)
		if !method.Accepted || method.Blanks {
			assert.NotContains(t, checked, signature)
			assert.Regexp(t, `warning: line \d+: [a-z ]*`+strconv.Quote(method.Name), checked)
			continue
		}
		var captured []string
		for _, number := range method.Arguments {
			captured = append(captured, fmt.Sprint("argument ", number))
		}
		if method.Result {
			captured = append(captured, "the return value")
		} else if captured == nil {
			captured = []string{"nothing"}
		}
		assert.Contains(t, checked, signature+" captures "+strings.Join(captured, ", ")+" ")
		assert.Contains(t, converted, `<method method="`+method.Name+"(")
		traced = append(traced, method.Name)
	}
	assert.Contains(t, converted, "methods.include=com.example.servproxy.service.IssueService["+strings.Join(traced, ",")+"]")
}
