package runner

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

func (r *rig) reload(runner *Runner) {
	require.NoError(r, runner.poll(r.Context()))
	r.until(r.clock.Now().Add(tick), runner)
}

func TestAFileReloads(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	// As in a ConfigMap mount, the path is a symlink that is swapped.
	link := filepath.Join(t.TempDir(), "current")
	mount := func(text string) {
		r.path = filepath.Join(t.TempDir(), "rules.yml")
		r.write(text)
		require.NoError(t, os.Symlink(r.path, link+".next"))
		require.NoError(t, os.Rename(link+".next", link))
	}
	mount(failing)
	r.settings.Location = link
	r.set("orders", 0, 0, 20)
	runner := r.runner()
	r.until(checkOf(1), runner)

	mount(strings.Replace(failing, "rules:", "rules:\n  other_rule: {expression: 'avg(service_sla) > 1'}", 1))
	r.reload(runner)
	require.Len(t, runner.rules.Load().Rules, 2)
	require.Equal(t, []int{0}, r.notified(), "an unchanged rule stays silent")

	mount(strings.Replace(failing, "period: 2", "period: two", 1))
	r.reload(runner)
	assert.Contains(t, r.configured().Error, `line 3: failing_rule: period is "two"`)

	// Even a restart keeps the last good rules.
	require.NoError(t, runner.Store.ReleaseLease(t.Context(), runner.holder))
	runner = r.runner()
	r.until(checkOf(4), runner)
	require.Equal(t, []int{0, 4}, r.notified())

	mount(strings.Replace(failing, "8000", "7000", 1))
	r.reload(runner)
	assert.Empty(t, r.configured().Error)
	assert.Contains(t, runner.rules.Load().Rules[0].Condition, "7000")
}

func TestTheLastGoodRulesStay(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 0, 0, 20)
	runner := r.runner()
	r.until(checkOf(0), runner)
	stay := func(cause string) {
		t.Helper()
		for range 2 {
			r.reload(runner)
			assert.Contains(t, r.faults(), cause)
			assert.True(t, runner.HasFault(alarm.NotInForce))
			assert.Equal(t, "failing_rule", runner.rules.Load().Rules[0].Name)
			r.leave(runner)
			runner = r.runner()
		}
	}
	for _, text := range []string{"", "# rules:\n", "{}"} {
		r.write(text)
		stay("are empty")
	}
	for _, text := range []string{"rules:\n", strings.Replace(failing, "rules:", "rule:", 1), strings.Replace(failing, "_rule", "", 1)} {
		r.write(text)
		stay("there is no rule")
	}
	require.NoError(t, os.Remove(r.path))
	stay("no such file")

	// Nor does a move to a server that has nothing yet lose them.
	server := alarmtest.NewWeb(t)
	server.Answer(http.StatusOK, "{}")
	r.settings.Location = server.URL
	runner = r.runner()
	stay("the settings URL: the settings are empty")
	require.Len(t, r.records(), 1)
	assert.Empty(t, r.records()[0].Ending)

	server.Answer(http.StatusOK, "rules: {}")
	r.reload(runner)
	assert.Empty(t, runner.rules.Load().Rules)
	assert.False(t, runner.HasFault(alarm.NotInForce))
}

func TestLosingEveryHookIsAFault(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	runner := r.runner()
	r.step(runner)
	rules, _, _ := strings.Cut(failing, "hooks:")
	for _, text := range []string{rules, rules + "hooks:\n", strings.Replace(failing, "hooks:", "hook:", 1)} {
		r.write(failing)
		r.reload(runner)
		assert.Equal(t, "[]", r.faults())
		r.write(text)
		for range 2 {
			r.reload(runner)
			assert.Empty(t, runner.rules.Load().Hooks)
			assert.Contains(t, r.faults(), "no rule has a hook any more")
			assert.True(t, runner.HasFault(alarm.NotInForce))
			r.leave(runner)
			runner = r.runner()
		}
	}
	assert.NotZero(t, r.logs.FilterMessageSnippet("lost their hooks").Len())
	r.write(failing)
	r.reload(runner)
	r.write(strings.Replace(failing, "is-default", "default", 1))
	r.reload(runner)
	assert.Contains(t, r.faults(), "no rule has a hook any more")
	r.write(rules + "hooks: {}")
	r.reload(runner)
	assert.Equal(t, "[]", r.faults())
}

func TestARuleOnAnUnknownMetricIsAFault(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, strings.Replace(failing, "service_sla", "service_sal", 1))
	runner := r.runner()
	r.until(checkOf(0), runner)
	assert.Contains(t, r.faults(), "does not exist: failing_rule")
	assert.True(t, runner.HasFault(alarm.NotInForce))
	r.write(failing)
	r.reload(runner)
	r.step(runner)
	assert.Equal(t, "[]", r.faults())
}

func TestAFileThatIsStillEmptyLeavesTheBuiltInRules(t *testing.T) {
	bothStores(t, "", func(r *rig) {
		runner := r.runner()
		r.step(runner)
		assert.Equal(r, "service_resp_time_rule", runner.rules.Load().Rules[0].Name)
		assert.Contains(r, runner.describe().Error, "are empty")
	})
}

func TestABadFileStopsTheFirstStart(t *testing.T) {
	bothStores(t, "rules:\n  a_rule: {expression: service_sla}", func(r *rig) {
		_, err := Start(r.Context(), r.settings)
		assert.ErrorContains(r, err, r.path+": line 2: a_rule")
		r.settings.Location += ".missing"
		_, err = Start(r.Context(), r.settings)
		assert.ErrorContains(r, err, "rules.yml.missing: no such file")
		r.settings.Location = "consul:8500/v1/kv/rules?token=t0ken"
		_, err = Start(r.Context(), r.settings)
		assert.EqualError(r, err, "the settings file (a URL would begin with http:// or https://): no such file or directory")
	})
}

func TestAURLIsPolledAndTheAPIWins(t *testing.T) {
	t.Parallel()
	r, server := newRig(t, true, ""), alarmtest.NewWeb(t)
	r.settings.Location, r.settings.Headers = server.URL+"/v1/kv/rules?raw&token=t0ken", map[string]string{"X-Consul-Token": "t0ken"}
	runner := r.runner()
	inForce := func() string { return runner.rules.Load().Rules[0].Name }

	server.Handle(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	r.reload(runner)
	assert.Equal(t, "the settings URL: EOF", r.configured().Error)
	assert.Equal(t, "service_resp_time_rule", inForce())

	server.Answer(http.StatusOK, r.expand(failing))
	r.reload(runner)
	assert.Equal(t, "failing_rule", inForce())
	assert.Equal(t, "t0ken", server.Requests()[1].Header.Get("X-Consul-Token"))

	server.Answer(http.StatusNotFound, "")
	r.reload(runner)
	assert.Equal(t, "the settings URL: HTTP 404 Not Found", r.configured().Error)
	assert.Equal(t, "failing_rule", inForce())

	require.NoError(t, alarmstore.New(r.db).Save(t.Context(), new("rules: {saved_rule: {expression: 'avg(service_sla) < 1'}}")))
	server.Answer(http.StatusOK, r.expand(strings.Replace(failing, "failing_rule", "later_rule", 1)))
	r.reload(runner)
	assert.Equal(t, "saved_rule", inForce())

	require.NoError(t, alarmstore.New(r.db).Save(t.Context(), nil))
	r.step(runner)
	assert.Equal(t, "later_rule", inForce())
	assert.NotContains(t, fmt.Sprint(r.logs.All()), "t0ken")
}
