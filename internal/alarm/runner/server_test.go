package runner

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

func (r *rig) connect(server *sourcetest.Memory) {
	r.settings.Feed = dynamic.NewFeed(dynamic.Settings{Source: server, Name: "etcd", Logger: zap.NewNop(), Report: func(string, error) {}})
	r.settings.Feed.Poll(r.Context())
}

func TestAServersRulesWinAndStay(t *testing.T) {
	t.Parallel()
	for own, ownRule := range map[alarm.Source]string{alarm.SourceFile: "failing_rule", alarm.SourceDefault: "service_resp_time_rule"} {
		r, server := newRig(t, true, failing), &sourcetest.Memory{}
		if own == alarm.SourceDefault {
			r.settings.Location = ""
		}
		r.connect(server)
		runner := r.runner()
		// check requires the same after a poll and after a restart.
		check := func(text string, source alarm.Source, rule, fault string) {
			t.Helper()
			server.Put(dynamic.AlarmSettings, r.expand(text))
			r.settings.Feed.Poll(t.Context())
			for range 2 {
				r.reload(runner)
				require.Equal(t, source, r.configured().Source)
				require.Equal(t, rule, runner.rules.Load().Rules[0].Name)
				require.Contains(t, r.faults(), fault)
				require.Equal(t, fault != "", runner.HasFault(alarm.NotInForce), r.faults())
				r.leave(runner)
				runner = r.runner()
			}
		}
		served := strings.Replace(failing, "failing_rule", "served_rule", 1)
		check("", own, ownRule, "")
		check("rules:\n  a_rule: 1", own, ownRule, "alarm.default.alarm-settings in etcd: line 2")
		check(served, alarm.SourceServer, "served_rule", "")
		check("", alarm.SourceServer, "served_rule", `the key is missing or empty; to do without it, set it to "unset"`)
		check("rules:\n  a_rule: 1", alarm.SourceServer, "served_rule", "line 2")
		check("rules:\n", alarm.SourceServer, "served_rule", "there is no rule")
		server.Fail(errors.New("connection refused"))
		check(served, alarm.SourceServer, "served_rule", "connection refused")
		server.Fail(nil)
		check(served, alarm.SourceServer, "served_rule", "")
		check("unset", own, ownRule, "")
		check("", own, ownRule, "")
	}
}

func TestACollectorThatIsCutOffFromTheServerGivesWay(t *testing.T) {
	t.Parallel()
	r, near, far := newRig(t, true, failing), &sourcetest.Memory{}, &sourcetest.Memory{}
	var runners []*Runner
	for _, server := range []*sourcetest.Memory{far, near} {
		server.Put(dynamic.AlarmSettings, r.expand(failing))
		r.connect(server)
		runners = append(runners, r.runner())
	}
	r.until(checkOf(0), runners...)
	require.True(t, runners[0].lease.Load().Held)

	far.Fail(errors.New("no answer"))
	near.Put(dynamic.AlarmSettings, r.expand(strings.Replace(failing, "8000", "7000", 1)))
	for _, runner := range runners {
		runner.Feed.Poll(t.Context())
		require.NoError(t, runner.poll(t.Context()))
	}
	r.until(checkOf(1), runners...)
	require.True(t, runners[1].lease.Load().Held)
	require.Contains(t, r.configured().Text, "7000")
}
