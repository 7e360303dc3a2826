package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	configuration "skywalking.apache.org/repo/goapi/collect/agent/configuration/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
	"github.com/spoor-apm/spoor/internal/testutil/swtest"
)

const serverFault = `otelcol_config_source_fault{key="server"}`

func fromEtcd(server *sourcetest.Server) harness.Option {
	return harness.Env("SW_CONFIGURATION=etcd", "SW_CONFIG_ETCD_ENDPOINTS=http://"+server.Address, "SW_CONFIG_ETCD_PERIOD=1")
}

func slaRule(threshold int) string {
	return fmt.Sprintf("rules:\n  sla_%d_rule: {expression: sum(service_sla < %[1]d) >= 1, period: 10}\n", threshold)
}

func awaitAnswer(t *testing.T, spoor *harness.Spoor, path string, words ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		_, body := spoor.Get(path)
		for _, wanted := range words {
			assert.Contains(t, string(body), wanted)
		}
	}, harness.Patience, 100*time.Millisecond)
}

func TestARuleChangedOnARealServerIsInForceAndOutlivesItsRestart(t *testing.T) {
	t.Parallel()
	check := func(t *testing.T, server *sourcetest.Server, source harness.Option) {
		awaitRule := func(spoor *harness.Spoor, threshold int) {
			t.Helper()
			awaitAnswer(t, spoor, "/api/v1/alarm-rules", `"source":"server"`, `"error":null`, fmt.Sprintf("sla_%d_rule", threshold))
		}
		server.Put(dynamic.AlarmSettings, slaRule(1))
		spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), source)
		awaitRule(spoor, 1)
		server.Put(dynamic.AlarmSettings, slaRule(8000))
		awaitRule(spoor, 8000)

		server.Stop()
		awaitFault(t, spoor, "cannot be read, and the settings in force stay", serverFault)
		spoor.SendTraces(alarmtest.Incident("orders", time.Now().Add(-70*time.Second).Truncate(time.Minute)))
		awaitAnswer(t, spoor, "/api/v1/alarms", "sla_8000_rule", "orders")

		server.Start()
		awaitRule(spoor, 8000)
		require.Contains(t, ownMetrics(spoor), serverFault+" 0\n")
		server.Put(dynamic.AlarmSettings, slaRule(7000))
		awaitRule(spoor, 7000)
		server.Put(dynamic.AlarmSettings, "")
		awaitAnswer(t, spoor, "/api/v1/alarm-rules", "sla_7000_rule", "the key is missing or empty")
	}
	t.Run("etcd", func(t *testing.T) {
		t.Parallel()
		server := sourcetest.Etcd(t)
		check(t, server, fromEtcd(server))
	})
	t.Run("zookeeper", func(t *testing.T) {
		t.Parallel()
		server := sourcetest.ZooKeeper(t)
		check(t, server, harness.Env("SW_CONFIGURATION=zookeeper", "SW_CONFIG_ZK_HOST_PORT="+server.Address, "SW_CONFIG_ZK_PERIOD=1"))
	})
}

func TestANewCollectorHasEverySettingWhileTheServerIsAway(t *testing.T) {
	t.Parallel()
	server, database := sourcetest.Etcd(t), harness.Database(pgtest.NewDatabase(t))
	for key, text := range map[string]string{
		dynamic.AlarmSettings:    slaRule(8000),
		dynamic.AgentSettings:    "configurations: {orders: {agent.sample_rate: 0.25}}",
		dynamic.ApdexThresholds:  "orders: 10",
		dynamic.EndpointGrouping: "grouping: [{service-name: orders, rules: [{endpoint-name: /checkout, regex: /pay}]}]",
		dynamic.SlowDatabase:     "default:100,postgresql:60000",
		dynamic.SamplingPolicy:   "services: [{name: orders, rate: 0}]",
	} {
		server.Put(key, text)
	}
	first := harness.Start(t, database, fromEtcd(server))
	awaitAnswer(t, first, "/api/v1/alarm-rules", "sla_8000_rule")
	server.Put(dynamic.SamplingPolicy, "default: {rate: 0.5}")
	awaitFault(t, first, "traceSamplingPolicy in etcd is not taken", `otelcol_config_source_fault{key="`+dynamic.SamplingPolicy+`"}`)
	first.Stop()
	server.Stop()

	spoor := harness.Start(t, database, fromEtcd(server))
	awaitFault(t, spoor, "etcd cannot be read", serverFault)
	commands, err := configuration.NewConfigurationDiscoveryServiceClient(swtest.Dial(t, spoor.Address(harness.SkyWalkingGRPC))).
		FetchConfigurations(t.Context(), &configuration.ConfigurationSyncRequest{Service: "orders"})
	require.NoError(t, err)
	assert.Contains(t, commands.String(), "0.25")

	spoor.SendTraces(alarmtest.Incident("orders", time.Now().Add(-70*time.Second).Truncate(time.Minute)))
	assert.Equal(t, "/checkout|8", spoor.Psql(`SELECT endpoint, count(*) FROM spoor.spans WHERE request GROUP BY 1`), "the failed ones")
	awaitAnswer(t, spoor, "/api/v1/alarms", "sla_8000_rule", `"trace_id"`)
	assert.Equal(t, "0", spoor.Psql(`SELECT count(*) FROM spoor_data.slow_statements`))
	var overview struct {
		Services []struct{ Calls, Apdex float64 }
	}
	spoor.GetJSON("/api/v1/overview", &overview)
	assert.Equal(t, "[{10 0.1}]", fmt.Sprint(overview.Services), "two successes, both tolerated")
}

func TestASampledBatchCountsOnceAtAnyCollector(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "trace-sampling-policy-settings.yml")
	require.NoError(t, os.WriteFile(path, []byte("default: {rate: 0}\nservices: [{name: some, duration: 2000}]"), 0o600))
	spoor := harness.Start(t, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_SAMPLING_POLICY="+path, "SW_FORCE_SAMPLE_ERROR_SEGMENT=false"))
	began := time.Now().Add(-time.Minute)
	for _, counted := range []string{"36", "0"} {
		for _, service := range []string{"some", "none"} {
			status, answer := spoor.PostOTLP("/v1/traces", encodeTraces(alarmtest.Incident(service, began)))
			require.Equal(t, http.StatusOK, status, "%s", answer)
		}
		metrics := ownMetrics(spoor)
		require.Contains(t, metrics, `otelcol_alarm_spans{outcome="counted"} `+counted+"\n")
		if counted != "0" {
			require.Contains(t, metrics, "\notelcol_alarm_sampled_out_spans 30\n")
			spoor.Restart() // which leaves only the store to know the batches
		}
	}
	assert.Equal(t, "some|6", spoor.Psql(`SELECT service, count(*) FROM spoor.spans GROUP BY 1`))
}
