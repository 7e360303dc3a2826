package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
)

// metricsLossWindow is the promise of docs/reliability.md: kill -9 costs the metrics at most this much traffic.
const metricsLossWindow = 10 * time.Second

const auditInterval = 500 * time.Millisecond

// requireStored checks that every acknowledged span and log line can be read, and that none is there twice.
// It gives the number of spans of each service.
func (l *traffic) requireStored(spoor *harness.Spoor) (spans map[string]int) {
	l.t.Helper()
	l.requireOnce(spoor, "spoor.log_records", "body", l.lines)
	return l.requireOnce(spoor, "spoor.spans", "attributes->>'mark'", l.acknowledged)
}

func (l *traffic) requireOnce(spoor *harness.Spoor, view, mark string, acknowledged map[string]bool) (stored map[string]int) {
	l.t.Helper()
	// The times keep a long run of TestChaos from unpacking all earlier rounds in each.
	query := fmt.Sprintf(`SELECT service, %s FROM %s WHERE service IN ('%s', '%s', '%s')
		AND block_end > to_timestamp(%d - 10) AND block_start < to_timestamp(%d + 10)`, mark, view, l.front, l.back, l.agent, l.began, l.lastMark.Load())
	var copies map[string]int
	// Only what is spooled, or on its way through Kafka, takes time to appear.
	require.EventuallyWithT(l.t, func(t *assert.CollectT) {
		rows, err := spoor.Command("psql", "-XAtc", query).CombinedOutput()
		require.NoError(t, err, "%s", rows)
		stored, copies = map[string]int{}, map[string]int{}
		for row := range strings.FieldsSeq(string(rows)) {
			service, mark, _ := strings.Cut(row, "|")
			stored[service]++
			copies[mark]++
		}
		missing := 0
		for mark := range acknowledged {
			if copies[mark] == 0 {
				missing++
			}
		}
		require.Zero(t, missing, "acknowledged, and missing from %s, of %d; stored: %v", view, len(acknowledged), stored)
	}, harness.Patience, auditInterval)
	require.Equal(l.t, len(copies), stored[l.front]+stored[l.back]+stored[l.agent], "some are twice in %s: %v, for %d calls", view, stored, len(l.calls))
	return stored
}

func callsByService(t require.TestingT, spoor *harness.Spoor) map[string]int {
	var overview struct {
		Services []struct {
			Name  string
			Calls int
		}
	}
	require.True(t, spoor.TryJSON("/api/v1/overview", &overview))
	calls := map[string]int{}
	for _, service := range overview.Services {
		calls[service.Name] = service.Calls
	}
	return calls
}

// requireExact finishes the load, and checks its spans and that the metrics count each request once.
func (l *traffic) requireExact(spoor *harness.Spoor) {
	l.t.Helper()
	l.finish()
	segments := l.requireStored(spoor)[l.agent]
	require.EventuallyWithT(l.t, func(t *assert.CollectT) {
		calls := callsByService(t, spoor)
		require.Equal(t, []int{len(l.calls), len(l.calls)}, []int{calls[l.front], calls[l.back]})
		// A stream that broke may have had a part stored, or a part may still be in the spool.
		require.InDelta(t, segments, calls[l.agent], float64(l.segmentsRefused), "SkyWalking requests")
	}, harness.Patience, auditInterval)
	l.t.Logf("%d spans and %d lines acknowledged, all stored once; %d retryable answers; metrics exact", len(l.acknowledged), len(l.lines), l.toldToRetry)
}

// requireExactButFor is requireExact for a load during which a collector was killed between two times.
func (l *traffic) requireExactButFor(spoor *harness.Spoor, killed, restarted time.Time) {
	l.t.Helper()
	l.finish()
	l.requireStored(spoor)
	// Each sender may also have had a batch committed and not yet acknowledged.
	safe := -2 * callsPerBatch
	for _, at := range l.calls {
		if at.Before(killed.Add(-metricsLossWindow)) || at.After(restarted) {
			safe++
		}
	}
	var counted int
	require.EventuallyWithT(l.t, func(t *assert.CollectT) {
		counted = callsByService(t, spoor)[l.front]
		require.GreaterOrEqual(t, counted, max(safe, 1))
	}, harness.Patience, auditInterval)
	require.LessOrEqual(l.t, counted, len(l.calls))
	l.t.Logf("%d spans and %d lines acknowledged, all stored once; metrics have at least %d of %d calls", len(l.acknowledged), len(l.lines), counted, len(l.calls))
}

// requireEdge checks the map's line from the front service to the back one.
func (l *traffic) requireEdge(spoor *harness.Spoor, check func(t require.TestingT, calls int)) {
	l.t.Helper()
	require.EventuallyWithT(l.t, func(t *assert.CollectT) {
		var topology struct {
			Edges []struct {
				Source, Target string
				Calls          int
			}
		}
		require.True(t, spoor.TryJSON("/api/v1/topology", &topology))
		targets := map[string]int{}
		for _, edge := range topology.Edges {
			if edge.Source == l.front {
				targets[edge.Target] = edge.Calls
			}
		}
		require.Len(t, targets, 1, "%v", targets)
		check(t, targets[l.back])
	}, harness.Patience, auditInterval)
}

func awaitHealth(t *testing.T, spoor *harness.Spoor, healthy bool) {
	t.Helper()
	want := map[bool]int{true: http.StatusOK, false: http.StatusServiceUnavailable}[healthy]
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		status, body := spoor.Get("/healthz")
		require.Equal(t, want, status, "%s", body)
	}, harness.Patience, 100*time.Millisecond)
}
