package e2e

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/uavtest"
)

const rocketMQPort = 9876

// storedOfTheAgent counts spans, and log records with and without a trace.
const (
	storedOfTheAgent = `SELECT (SELECT count(*) FROM spoor.spans), count(trace_id), count(*) FROM spoor.logs`
	allOfTheAgent    = "66|62|68"
)

func startForTheAgent(t *testing.T, database string, env ...string) *harness.Spoor {
	return harness.Start(t, harness.Database(database), harness.Env("SPOOR_RETENTION=876000h", fmt.Sprint("SPOOR_UAV_MQ_PORT=", rocketMQPort)), harness.Env(env...))
}

func TestUAVProbeIsSwitchedOnAndItsAgentDelivers(t *testing.T) {
	t.Parallel()
	spoor := startForTheAgent(t, pgtest.NewDatabase(t), "SPOOR_UAV_NETWORKS=192.0.2.7, 127.0.0.0/8", "SPOOR_UI_PASSWORD=secret")
	assert.Contains(t, spoor.Logs(), "UAV RocketMQ     "+spoor.Address(rocketMQPort))
	replay, probe := uavtest.ReplayControl(t, spoor.Host), spoor.Address(8080)
	run := func(want string, args ...string) {
		t.Helper()
		output, err := spoor.Command(append([]string{"uav"}, args...)...).CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Regexp(t, want, string(output))
	}
	status, _ := harness.Do(http.MethodPost, spoor.URL(harness.UI, "/api/v1/uav-probes"), fmt.Appendf(nil, `{"address": %q, "light": true}`, probe), "Content-Type", "application/json")
	require.Equal(t, http.StatusUnauthorized, status)
	run(`light +off\n(.*\n)*Nothing is traced`, "add", probe+"/shop", "--agent")
	run(`light +on, shipped by .*:10101\n +heavy +off`, "on", probe)
	run(`heavy +on, shipped by`, "on", probe, "heavy")
	run(`log-ids +on`, "on", probe, "log-ids")
	run(`light +on.*\n +heavy +off`, "off", probe, "heavy")
	run(`light +on, shipped by .*\n +heavy +off\n +log-ids +on`, "show", probe)
	run(`light +off\n +heavy +off\n +log-ids +off`, "off", probe)
	run(`:8080 +shop +.*:10101\nSpoor may call 192.0.2.7/32, 127.0.0.0/8`, "list")
	run(`No probe`, "forget", probe)
	assert.Zero(t, replay.Left())
	_, changes := spoor.Get("/api/v1/changes")
	assert.Regexp(t, `"address":"`+probe+`"[^}]*"heavy":"true"`, string(changes))

	// An answer means a commit, and what the agent sends again is stored once.
	producer := uavtest.Dial(t, spoor.Address(rocketMQPort))
	for range 2 {
		producer.ReplayAgent()
		assert.Equal(t, allOfTheAgent, spoor.Psql(storedOfTheAgent))
	}
	assert.Equal(t, "shop|127.0.0.1:8080|ERROR|t", spoor.Psql(`
		SELECT s.service, l.instance, l.severity, l.time - s.start_time BETWEEN '0' AND '5 s'
		FROM spoor.spans AS s JOIN spoor.logs AS l USING (trace_id) WHERE s.name LIKE '%broken'`))
	_, trace := spoor.Get("/api/v1/traces/" + spoor.Psql(`SELECT trace_id FROM spoor.spans WHERE name LIKE '%item' LIMIT 1`))
	assert.Contains(t, string(trace), `"rpc_rsp_body":"购物车 😀"`)
	assert.NotContains(t, string(trace), "session=secret")

	assert.Zero(t, producer.Call(uavtest.Send(1, "JQ_MONITOR", []byte("anything"))).Code)
	assert.Contains(t, producer.Call(uavtest.Send(2, "JQ_IVC", []byte("anything"))).Remark, "not a message of UAV's agent")
	var counts struct {
		Refused []struct {
			Cause string
			Count int
		}
	}
	spoor.GetJSON("/api/v1/status", &counts)
	assert.Equal(t, "[{malformed 1} {other_topic 1}]", fmt.Sprint(counts.Refused))
}

func TestUAVAgentsMessagesOutliveAnOutageAndAKill(t *testing.T) {
	t.Parallel()
	proxy := harness.NewProxy(t, pgtest.NewDatabase(t))
	spoor := startForTheAgent(t, proxy.URL)
	proxy.Set(harness.Refusing)
	uavtest.Dial(t, spoor.Address(rocketMQPort)).ReplayAgent()
	spoor.Kill()
	proxy.Set(harness.Up)
	spoor.Start()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Equal(t, allOfTheAgent, spoor.Psql(storedOfTheAgent))
	}, harness.Patience, 200*time.Millisecond)
}
