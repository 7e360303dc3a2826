package runner

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric/noop"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// rig is an installation whose runners take their steps when told to. Its clock begins at minute 0.
type rig struct {
	*testing.T
	clock *clockwork.FakeClock
	// db is nil where runners work in memory.
	db   *store.DB
	web  *alarmtest.Web
	path string
	logs *observer.ObservedLogs

	settings Settings
	mutex    sync.Mutex
	// values are every metric's, by service and minute.
	values map[string]map[int]float64
	// calls are the map: a caller, its callee, and so on.
	calls            []string
	explanationHangs bool
}

const delay = 10 * time.Second

// failing fires on a value under 8000. WEB stands for the rig's server.
const failing = `
rules:
  failing_rule: {expression: "sum(service_sla < 8000) >= 1", period: 2, silence-period: 3}
hooks:
  webhook:
    a: {is-default: true, urls: ["${WEB}/a"], recovery-urls: ["${WEB}/a"]}
`

func newRig(t *testing.T, stored bool, text string) *rig {
	core, logs := observer.New(zap.InfoLevel)
	r := &rig{
		T: t, clock: clockwork.NewFakeClockAt(storetest.Now), web: alarmtest.NewWeb(t), path: filepath.Join(t.TempDir(), "rules.yml"),
		logs: logs, values: map[string]map[int]float64{},
	}
	r.settings = Settings{
		Location: r.path, PollInterval: tick, Delay: delay, Catalog: alarmtest.Catalog(t), Reader: r,
		Clock: r.clock, Logger: zap.New(core),
		Counters: Counters{CheckedMinutes: noop.Int64Counter{}, Events: noop.Int64Counter{}, DeliveryAttempts: noop.Int64Counter{}},
	}
	if stored {
		r.db = storetest.OpenAt(t, pgtest.NewDatabase(t), r.clock)
		r.settings.Store = alarmstore.New(r.db)
	}
	r.write(text)
	return r
}

// bothStores runs a test on PostgreSQL and in memory.
func bothStores(t *testing.T, text string, test func(*rig)) {
	t.Parallel()
	t.Run("postgres", func(t *testing.T) { test(newRig(t, true, text)) })
	t.Run("memory", func(t *testing.T) { test(newRig(t, false, text)) })
}

func (r *rig) expand(text string) string {
	return os.Expand(text, func(string) string { return r.web.URL })
}

func (r *rig) write(text string) {
	require.NoError(r, os.WriteFile(r.path, []byte(r.expand(text)), 0o600))
}

func (r *rig) runner() *Runner {
	made, err := newRunner(r.Context(), r.settings)
	require.NoError(r, err)
	return made
}

func minute(n int) time.Time { return storetest.Now.Add(time.Duration(n) * time.Minute) }

// checkOf is when a minute has its check.
func checkOf(n int) time.Time { return minute(n + 1).Add(delay) }

func (r *rig) set(service string, value float64, first, last int) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.values[service] == nil {
		r.values[service] = map[int]float64{}
	}
	for n := first; n <= last; n++ {
		r.values[service][n] = value
	}
}

func (r *rig) Minutes(_ context.Context, name string, from, to time.Time, limit int) (all []metrics.Series, _ error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if strings.HasPrefix(name, "service_relation_") {
		for pair := range slices.Chunk(r.calls, 2) {
			caller := metrics.Side{Service: pair[0], Virtual: pair[0] == "User"}
			all = append(all, metrics.Series{Entity: metrics.Entity{Scope: metrics.ScopeServiceRelation, Source: caller, Dest: metrics.Side{Service: pair[1]}}})
		}
		return all, nil
	}
	for service, values := range r.values {
		series := metrics.Series{Entity: alarmtest.Service(service)}
		for at := from; at.Before(to); at = at.Add(time.Minute) {
			if value, ok := values[int(at.Sub(storetest.Now)/time.Minute)]; ok {
				series.Points = append(series.Points, metrics.Point{Time: at, Value: value})
			}
		}
		if limit -= len(series.Points); limit < 0 {
			return nil, metrics.ErrTooManyPoints
		}
		all = append(all, series)
	}
	return all, nil
}

// step lets each runner go once through its loops.
func (r *rig) step(runners ...*Runner) {
	for _, each := range runners {
		for _, step := range []func(context.Context) error{each.renewLease, each.check, each.dispatch} {
			require.NoError(r, step(r.Context()))
		}
		if !r.explanationHangs {
			each.explainer.working.Wait()
		}
		each.dispatcher.sending.Wait()
	}
}

// until steps every 10 seconds, up to and at a time.
func (r *rig) until(end time.Time, runners ...*Runner) {
	for r.step(runners...); r.clock.Now().Before(end); r.step(runners...) {
		r.clock.Advance(min(10*time.Second, end.Sub(r.clock.Now())))
	}
}

// notified lists what the webhook was told, as the minute of each check, negative for a recovery.
func (r *rig) notified() []int {
	minutes := []int{}
	for _, told := range r.web.Alarms() {
		at, sign := told["startTime"].(float64), 1
		if recovered, ok := told["recoveryTime"].(float64); ok {
			at, sign = recovered, -1
		}
		minutes = append(minutes, sign*int(time.UnixMilli(int64(at)).Sub(checkOf(0))/time.Minute))
	}
	return minutes
}

func (r *rig) records() []alarmstore.Record {
	records, err := alarmstore.New(r.db).Search(r.Context(), alarmstore.Query{To: r.clock.Now(), Limit: 100})
	require.NoError(r, err)
	return records
}

func (r *rig) configured() alarm.SourceState {
	stored, err := r.settings.Store.LoadSettings(r.Context())
	require.NoError(r, err)
	return stored.Configured
}
