package alarm

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spoor-apm/spoor/internal/metrics"
)

func TestWhatAMuteCovers(t *testing.T) {
	call := metrics.Entity{
		Scope: metrics.ScopeServiceRelation, Source: metrics.Side{Service: "gateway"}, Dest: metrics.Side{Service: "orders", Environment: "staging"},
	}
	check := func(covers bool, mute Mute) {
		t.Helper()
		assert.Equal(t, covers, Mutes{mute}.Of("slow_rule", []Tag{{"level", "WARNING"}}, call) != nil)
	}
	check(true, Mute{})
	check(true, Mute{Service: "gateway"})
	check(true, Mute{Service: "orders", Environment: "staging", Rule: "slow_rule", Tag: "level"})
	check(true, Mute{Tag: "level = warning"})
	check(false, Mute{Service: "order"})
	check(false, Mute{Service: "orders", Environment: "-"})
	check(false, Mute{Service: "gateway", Environment: "staging"})
	check(false, Mute{Service: "orders", Rule: "other_rule"})
	check(false, Mute{Tag: "level=CRITICAL"})
	check(false, Mute{Tag: "team"})
}

func TestTextIsForPeopleAndMessageForPrograms(t *testing.T) {
	a := Alarm{Wording: `Calls from {name}\nwere slow in {minutes} minutes`, BadMinutes: 9, Entity: metrics.Entity{
		Scope: metrics.ScopeEndpointRelation, Source: metrics.Side{Service: "User", Member: "User", Virtual: true}, Dest: metrics.Side{Service: "orders", Member: `C:\new`},
	}}
	assert.Equal(t, "Calls from User to C:\\new in orders\nwere slow in 9 minutes", a.Text())
	assert.Equal(t, `Calls from User in User to C:\new in orders\nwere slow in 9 minutes`, a.Message())
}
