package runner

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

// mute lasts until a minute begins.
func (r *rig) mute(m alarm.Mute, until int) uuid.UUID {
	id := uuid.New()
	m.ID, m.Created, m.Until = id.String(), r.clock.Now(), minute(until)
	require.NoError(r, alarmstore.New(r.db).AddMute(r.Context(), m))
	return id
}

func TestAnAlarmWithinAMuteIsRecordedAndNeverTold(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.mute(alarm.Mute{Service: "orders", Reason: "deploy"}, 5)
	r.set("orders", 5000, 1, 1)
	r.set("orders", 10000, 2, 9)
	r.until(checkOf(8), r.runner())
	assert.Empty(t, r.notified())
	require.Len(t, r.records(), 1)
	assert.Equal(t, []any{"deploy", alarm.EndedHealthy}, []any{r.records()[0].Mute.Reason, r.records()[0].Ending})
}

func TestAnAlarmThatOutlastsItsMuteIsToldAtOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.mute(alarm.Mute{Rule: "failing_rule"}, 3)
	r.set("orders", 5000, 1, 3)
	r.set("orders", 10000, 4, 9)
	before := r.runner()
	r.until(checkOf(1), before)
	require.NoError(t, r.settings.Store.ReleaseLease(t.Context(), before.holder))
	r.until(checkOf(8), r.runner())
	assert.Equal(t, []int{2, -6}, r.notified(), "the silence of the muted firing would have lasted to minute 5")
	require.Len(t, r.records(), 1)
	assert.Nil(t, r.records()[0].Mute)
}

func TestAMuteStopsRepeatsButNotTheRecovery(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 5000, 1, 5)
	r.set("orders", 10000, 6, 12)
	running := r.runner()
	r.until(checkOf(1), running)
	r.mute(alarm.Mute{Service: "orders"}, 60)
	r.until(checkOf(11), running)
	assert.Equal(t, []int{1, -9}, r.notified())
}

func TestRemovingAMuteTellsWhatItHeldBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, `
rules:
  low_rule: {expression: "sum(service_sla < 8000) >= 1", silence-period: 30, only-as-condition: true}
composite-rules:
  both_rule: {expression: low_rule, tags: {team: pay}}
webhooks: ["${WEB}"]`)
	id := r.mute(alarm.Mute{Tag: "team=pay"}, 60)
	r.set("orders", 5000, 1, 9)
	running := r.runner()
	r.until(checkOf(3), running)
	require.Empty(t, r.notified())
	found, err := alarmstore.New(r.db).RemoveMute(t.Context(), id)
	require.NoError(t, err)
	require.True(t, found)
	r.until(checkOf(6), running)
	assert.Equal(t, []int{3}, r.notified())
}
