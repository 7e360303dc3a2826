package alarmprocessor

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/processor/processortest"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

func TestTheLogSaysWhichSamplingPolicyIsInForce(t *testing.T) {
	config := defaultConfig().(*Config)
	config.SamplingPolicy = filepath.Join(t.TempDir(), "policy.yml")
	require.NoError(t, os.WriteFile(config.SamplingPolicy, []byte("default: {rate: 1000}"), 0o600))
	core, logs := observer.New(zap.InfoLevel)
	settings := processortest.NewNopSettings(NewFactory().Type())
	settings.Logger = zap.New(core)
	p, err := newAlarmProcessor(settings, config, clockwork.NewFakeClock())
	require.NoError(t, err)
	p.keepInMemory()
	var server, archive sourcetest.Memory
	feed := dynamic.NewFeed(dynamic.Settings{Source: &server, Name: "etcd", Archive: &archive, Logger: zap.NewNop(), Report: func(string, error) {}})
	expect := func(rate, source string) {
		t.Helper()
		feed.Poll(t.Context())
		lines := logs.TakeAll()
		require.Len(t, lines, 1)
		require.Equal(t, "A sampling policy is in force: the default rate is "+rate+" of 10000 traces", lines[0].Message)
		require.Equal(t, source, lines[0].ContextMap()["source"])
	}
	p.followTunables(t.Context(), feed)
	expect("1000", config.SamplingPolicy)
	server.Put(dynamic.SamplingPolicy, "default: {rate: 50}")
	expect("50", "etcd")
	server.Put(dynamic.SamplingPolicy, dynamic.Unset)
	expect("1000", config.SamplingPolicy)
}
