package e2e

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// Texts by which the proxy knows a transaction.
const (
	spanWrite   = "INSERT INTO spoor_data.span_inbox"
	logWrite    = "INSERT INTO spoor_data.log_inbox"
	metricWrite = "INSERT INTO spoor_data.metric_writers"
	blockMerge  = "DELETE FROM spoor_data.span_inbox WHERE id"
	logMerge    = "DELETE FROM spoor_data.log_inbox WHERE id"
	conversion  = "DELETE FROM spoor_data.logs "
	migration   = "CREATE VIEW spoor.spans"
)

func behindProxy(t *testing.T, options ...harness.Option) (*harness.Spoor, *harness.Proxy) {
	proxy := harness.NewProxy(t, pgtest.NewDatabase(t))
	return harness.New(t, append(options, harness.Database(proxy.URL))...), proxy
}

func awaitTrap(t *testing.T, trap *harness.Trap) {
	t.Helper()
	select {
	case <-trap.Sprung:
	case <-time.After(harness.Patience):
		require.FailNow(t, "no transaction had the text", trap.Marker)
	}
}

func cutCommit(load *traffic, proxy *harness.Proxy, marker string, afterCommit bool) {
	trap := proxy.SetTrap(marker, afterCommit)
	awaitTrap(load.t, trap)
	close(trap.Release)
	load.awaitProgress()
}

func privateServerPID(t *testing.T, spoor *harness.Spoor) int {
	text, err := os.ReadFile(filepath.Join(spoor.DataDir, "postgres", "postmaster.pid"))
	require.NoError(t, err)
	pid, err := strconv.Atoi(strings.Fields(string(text))[0])
	require.NoError(t, err)
	return pid
}

func killPostgres(load *traffic, spoor *harness.Spoor) {
	killed := privateServerPID(load.t, spoor)
	require.NoError(load.t, syscall.Kill(killed, syscall.SIGKILL))
	began := time.Now()
	load.awaitRefusal()
	load.awaitProgress()
	require.NotEqual(load.t, killed, privateServerPID(load.t, spoor))
	load.t.Logf("writing again %s after the kill", time.Since(began).Round(10*time.Millisecond))
}

// killAndAudit ends the load too.
func killAndAudit(load *traffic, spoor *harness.Spoor) {
	killed := time.Now()
	spoor.Kill()
	dead := time.Now()
	spoor.Start()
	load.t.Logf("ready %s after the kill", time.Since(killed).Round(10*time.Millisecond))
	load.awaitProgress()
	load.requireExactButFor(spoor, killed, dead.Add(sendPause))
}

func TestFaultSpoorKilled(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t)
	load := startTraffic(t, "shop", spoor)
	time.Sleep(metricsLossWindow + 3*time.Second)
	killAndAudit(load, spoor)
}

func TestFaultPostgresKilled(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t)
	load := startTraffic(t, "shop", spoor)
	killPostgres(load, spoor)
	load.requireExact(spoor)
	require.Zero(t, load.segmentsRefused)
	awaitHealth(t, spoor, true)
}

func TestFaultMinuteLongOutage(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t)
	spoor.Start()
	load := startTraffic(t, "shop", spoor)
	for _, link := range []harness.Link{harness.Silent, harness.Refusing} {
		proxy.Set(link)
		half := time.After(30 * time.Second)
		load.awaitRefusal()
		awaitHealth(t, spoor, false)
		var status struct {
			Healthy bool
			Problem string
		}
		spoor.GetJSON("/api/v1/status", &status)
		require.False(t, status.Healthy)
		require.NotEmpty(t, status.Problem)
		<-half
	}
	proxy.Set(harness.Up)
	awaitHealth(t, spoor, true)
	load.awaitProgress()
	load.requireExact(spoor)
	require.Zero(t, load.segmentsRefused, "SkyWalking's data is spooled")
}

func TestFaultSpoolOutlivesAKillAndIsBounded(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t, harness.Args("--set", "exporters.postgres/spooled.spool.max_size=200KiB"))
	spoor.Start()
	load := newTraffic(t, "shop")
	agent := swagent.NewTraceSegmentReportServiceClient(dialEagerly(t, spoor.Address(harness.SkyWalkingGRPC)))
	proxy.Set(harness.Refusing)
	// Once the spool is full the agent is kept waiting.
	for range 500 {
		if load.sendSegments(agent, 8*time.Second); load.segmentsRefused > 0 {
			break
		}
	}
	require.NotZero(t, load.segmentsRefused, "a full spool must not acknowledge")
	require.NotZero(t, refusals(spoor)["skywalking spool_full"])
	require.Greater(t, len(load.acknowledged), 100)
	spoor.Kill()
	proxy.Set(harness.Up)
	spoor.Start()
	load.requireStored(spoor)
}

func TestFaultConnectionCutAroundACommit(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t)
	spoor.Start()
	load := startTraffic(t, "shop", spoor)
	for _, afterCommit := range []bool{false, true} {
		for range 5 {
			cutCommit(load, proxy, spanWrite, afterCommit)
		}
		cutCommit(load, proxy, logWrite, afterCommit)
		cutCommit(load, proxy, metricWrite, afterCommit)
	}
	load.requireExact(spoor)
	require.Zero(t, load.segmentsRefused)
}

func TestFaultKilledDuringAMigration(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t)
	for _, afterCommit := range []bool{false, true} {
		trap := proxy.SetTrap(migration, afterCommit)
		spoor.Launch()
		awaitTrap(t, trap)
		spoor.Kill()
		close(trap.Release)
	}
	spoor.Start()
	startTraffic(t, "shop", spoor).requireExact(spoor)
}

func TestFaultKilledDuringABlockMerge(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t)
	spoor.Start()
	load := startTraffic(t, "shop", spoor)
	// A merge that is cut before its commit is due again at once.
	for i, merge := range []string{blockMerge, logMerge, blockMerge, logMerge} {
		trap := proxy.SetTrap(merge, i >= 2)
		awaitTrap(t, trap)
		spoor.Kill()
		close(trap.Release)
		spoor.Start()
		load.awaitProgress()
	}
	load.finish()
	load.requireStored(spoor)
}

func TestFaultStoppedWithAgentsConnected(t *testing.T) {
	t.Parallel()
	spoor := harness.Start(t)
	load := startTraffic(t, "shop", spoor)
	// A real agent keeps its stream open for as long as it lives.
	stream, err := swagent.NewTraceSegmentReportServiceClient(dialEagerly(t, spoor.Address(harness.SkyWalkingGRPC))).Collect(t.Context())
	require.NoError(t, err)
	segment, mark := load.newSegment()
	require.NoError(t, stream.Send(segment))
	load.awaitProgress()
	load.acknowledge([]string{mark}, 0)

	server, began := privateServerPID(t, spoor), time.Now()
	spoor.Stop()
	t.Logf("stopped in %s", time.Since(began).Round(10*time.Millisecond))
	require.Less(t, time.Since(began), 10*time.Second, "the time that Docker allows")
	require.ErrorIs(t, syscall.Kill(server, 0), syscall.ESRCH, "PostgreSQL stops with Spoor")
	spoor.Start()
	load.awaitProgress()
	load.requireExact(spoor)
}

func TestFaultStoppedWhileTheDatabaseIsSilent(t *testing.T) {
	t.Parallel()
	spoor, proxy := behindProxy(t)
	spoor.Start()
	load := startTraffic(t, "shop", spoor)
	proxy.Set(harness.Silent)
	time.Sleep(time.Second)
	began := time.Now()
	spoor.Stop()
	t.Logf("stopped in %s", time.Since(began).Round(10*time.Millisecond))
	require.Less(t, time.Since(began), 10*time.Second)
	proxy.Set(harness.Up)
	spoor.Start()
	load.finish()
	load.requireStored(spoor)
}
