package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
)

func numberFromEnv(t *testing.T, name string, fallback uint64) uint64 {
	text := os.Getenv(name)
	if text == "" {
		return fallback
	}
	number, err := strconv.ParseUint(text, 10, 64)
	require.NoError(t, err, name)
	return number
}

// TestChaos puts three long-lived installations through random faults under load. "make chaos" runs 100 rounds.
func TestChaos(t *testing.T) {
	t.Parallel()
	rounds, seed := numberFromEnv(t, "SPOOR_CHAOS_ROUNDS", 4), numberFromEnv(t, "SPOOR_CHAOS_SEED", uint64(rand.Uint32()))
	t.Logf("make chaos ROUNDS=%d SEED=%d repeats this run", rounds, seed)
	random := rand.New(rand.NewPCG(seed, 0))
	upTo := func(limit time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(limit)))) }
	private := harness.Start(t)
	external, proxy := behindProxy(t)
	external.Start()
	pair := newReplicas(t)
	replicated := harness.Start(t, harness.Database(pair.url))

	outage := func(link harness.Link) func(*traffic) {
		return func(*traffic) {
			proxy.Set(link)
			upTo(5 * time.Second)
			proxy.Set(harness.Up)
		}
	}
	faults := []struct {
		name  string
		spoor *harness.Spoor
		// strike is nil for kill -9 of Spoor.
		strike func(*traffic)
	}{
		{"kill -9 of Spoor and its PostgreSQL", private, nil},
		{"kill -9 of Spoor", external, nil},
		{"SIGTERM", private, func(*traffic) { private.Restart() }},
		{"kill -9 of PostgreSQL", private, func(load *traffic) { killPostgres(load, private) }},
		{"kill -9 of PostgreSQL's checkpointer", private, func(load *traffic) {
			pid, err := private.Command("psql", "-U", "postgres", "-XAtc", "SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'").Output()
			require.NoError(t, err)
			number, err := strconv.Atoi(string(pid[:len(pid)-1]))
			require.NoError(t, err)
			require.NoError(t, syscall.Kill(number, syscall.SIGKILL))
		}},
		{"refused connections", external, outage(harness.Refusing)},
		{"a silent network", external, outage(harness.Silent)},
		{"a failover from a primary that refuses", replicated, func(load *traffic) { pair.failOver(load, harness.Refusing) }},
		{"a failover from a primary that is silent", replicated, func(load *traffic) { pair.failOver(load, harness.Silent) }},
		{"a cut around a commit of spans", external, func(load *traffic) { cutCommit(load, proxy, spanWrite, random.IntN(2) == 0) }},
		{"a cut around a commit of logs", external, func(load *traffic) { cutCommit(load, proxy, logWrite, random.IntN(2) == 0) }},
		{"a cut around a commit of metrics", external, func(load *traffic) { cutCommit(load, proxy, metricWrite, random.IntN(2) == 0) }},
	}

	history := map[*traffic]*harness.Spoor{}
	began := time.Now()
	for round := range rounds {
		fault := faults[random.IntN(len(faults))]
		t.Logf("round %d, at %s: %s", round+1, time.Since(began).Round(time.Second), fault.name)
		load := startTraffic(t, fmt.Sprintf("round%d", round+1), fault.spoor)
		history[load] = fault.spoor
		upTo(2 * time.Second)
		if fault.strike == nil {
			killAndAudit(load, fault.spoor)
			continue
		}
		fault.strike(load)
		load.awaitProgress()
		load.requireExact(fault.spoor)
	}
	// A later fault must not have harmed what an earlier round stored.
	spans, lines := 0, 0
	for load, spoor := range history {
		load.requireStored(spoor)
		spans, lines = spans+len(load.acknowledged), lines+len(load.lines)
	}
	t.Logf("%d rounds, %d acknowledged spans and %d log lines: none lost, none twice", rounds, spans, lines)
}
