package skywalkingencodingextension

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/confmap/confmaptest"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensiontest"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	profile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"
	management "skywalking.apache.org/repo/goapi/collect/management/v3"

	"github.com/spoor-apm/spoor/internal/testutil/swtest"
)

func TestConfig(t *testing.T) {
	load := func(name string) *Config {
		conf, err := confmaptest.LoadConf("testdata/" + name)
		require.NoError(t, err)
		config := NewFactory().CreateDefaultConfig().(*Config)
		require.NoError(t, conf.Unmarshal(config))
		return config
	}
	require.NoError(t, load("good.yaml").Validate())
	require.ErrorContains(t, load("bad.yaml").Validate(), `topic: "profiles" is not one of segments, `)
}

func start(t *testing.T, topic string) extension.Extension {
	created, err := NewFactory().Create(t.Context(), extensiontest.NewNopSettings(NewFactory().Type()), &Config{Topic: topic})
	require.NoError(t, err)
	require.NoError(t, created.Start(t.Context(), componenttest.NewNopHost()))
	t.Cleanup(func() { require.NoError(t, created.Shutdown(t.Context())) })
	return created
}

func TestSegments(t *testing.T) {
	created := start(t, topicSegments)
	require.NotImplements(t, (*plog.Unmarshaler)(nil), created)
	traces, err := created.(ptrace.Unmarshaler).UnmarshalTraces([]byte(swtest.Encode(t, swtest.Segment("a"))))
	require.NoError(t, err)
	require.Equal(t, 1, traces.SpanCount())
	_, err = created.(ptrace.Unmarshaler).UnmarshalTraces([]byte(`{"traceId":"a"}`))
	require.ErrorContains(t, err, "a record of the segments topic: not protobuf")
}

func TestSnapshots(t *testing.T) {
	snapshot := &profile.ThreadSnapshot{TaskId: "t", TraceSegmentId: "s", Sequence: 3, Stack: &profile.ThreadStack{CodeSignatures: []string{"A.run:1", "B.run:2"}}}
	logs, err := start(t, topicProfilings).(plog.Unmarshaler).UnmarshalLogs([]byte(swtest.Encode(t, snapshot)))
	require.NoError(t, err)
	record := logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().At(0)
	require.Equal(t, "A.run:1\nB.run:2", record.Body().Str())
	require.Equal(t, map[string]any{
		"spoor.record": "snapshot", "spoor.profile.task": "t", "spoor.profile.sequence": int64(3), "skywalking.segment_id": "s",
	}, record.Attributes().AsRaw())
}

func TestABadPartCostsOnlyItself(t *testing.T) {
	round := swtest.Recorded[*agent.MeterDataCollection](t)[0]
	round.MeterData = append(round.MeterData, &agent.MeterData{})
	metrics, err := start(t, topicMeters).(pmetric.Unmarshaler).UnmarshalMetrics([]byte(swtest.Encode(t, round)))
	require.NoError(t, err)
	require.Equal(t, 46, metrics.DataPointCount())

	logs, err := start(t, topicLogsJSON).(plog.Unmarshaler).UnmarshalLogs([]byte(`[7, {"service":"a"}]`))
	require.NoError(t, err)
	require.Equal(t, 1, logs.LogRecordCount())
}

func TestHeartbeatsAreToldFromProperties(t *testing.T) {
	check := func(record string, want map[string]any) {
		t.Helper()
		logs, err := start(t, topicManagements).(plog.Unmarshaler).UnmarshalLogs([]byte(record))
		require.NoError(t, err)
		require.Equal(t, want, logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().At(0).Attributes().AsRaw())
	}
	check(swtest.Encode(t, &management.InstanceProperties{Service: "a", Properties: swtest.Pairs("language", "go")}), map[string]any{"spoor.record": "instance", "language": "go"})
	// "H1" happens to be valid protobuf.
	for _, layer := range []string{"", "GENERAL", "FAAS", "H1"} {
		check(swtest.Encode(t, &management.InstancePingPkg{Service: "a", Layer: layer}), map[string]any{"spoor.record": "instance"})
	}
}
