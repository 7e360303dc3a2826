package runner

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
)

func (r *rig) exec(statement string) {
	_, err := r.db.Control.Exec(r.Context(), statement)
	require.NoError(r, err)
}

func (r *rig) requireSetAside(table string) {
	damage, err := r.db.Damage(r.Context())
	require.NoError(r, err)
	require.Len(r, damage, 1)
	require.Equal(r, table, damage[0].Table)
}

func TestChecksOutliveDamagedStates(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 0, 0, 4)
	r.set("orders", 10000, 5, 20)
	runner := r.runner()
	r.until(checkOf(1), runner)
	r.exec(`UPDATE spoor_data.alarm_progress SET states = '\x0102ffff'`)
	r.until(checkOf(9), runner)
	r.requireSetAside("alarm_progress")
	require.Equal(t, []int{0, 4, -8}, r.notified(), "the open alarm keeps its silence, and recovers")
	require.Len(t, r.records(), 1)
}

func TestDeliveriesOutliveADamagedNotification(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 0, 0, 20)
	runner := r.runner()
	r.until(checkOf(0), runner)
	r.exec(`UPDATE spoor_data.alarm_deliveries SET state = 'pending', notice = '\x0102ffff'`)
	runner.notePending()
	r.until(checkOf(4), runner)
	r.requireSetAside("alarm_deliveries")
	require.Equal(t, []int{0, 4}, r.notified())
}

func TestChecksOutliveADeletedLease(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 0, 2, 20)
	runner := r.runner()
	r.until(checkOf(0), runner)
	r.exec(`DELETE FROM spoor_data.alarm_lease`)
	r.until(checkOf(2), runner)
	require.Equal(t, []int{2}, r.notified())
}

func TestADamagedAlarmHidesNoOther(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	r.set("orders", 0, 0, 0)
	r.set("stock", 0, 0, 0)
	r.until(checkOf(0), r.runner())
	r.exec(`UPDATE spoor_data.alarms SET tags = '7', series = '{}', examples = '"x"' WHERE name = 'orders'`)
	records := r.records()
	require.Len(t, records, 2)
	require.Equal(t, []string{"orders", "stock"}, []string{records[0].Entity.Name(), records[1].Entity.Name()})
	require.Empty(t, records[0].Values)
	require.NotEmpty(t, records[1].Values)
}

func TestChecksThatKeepFailingAreAFault(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, failing)
	runner := r.runner()
	r.until(checkOf(0), runner)
	r.exec(`ALTER TABLE spoor_data.alarm_progress RENAME TO away`)
	for range 2 {
		require.False(t, runner.HasFault(alarm.NotInForce))
		r.clock.Advance(time.Minute)
		require.NoError(t, runner.renewLease(t.Context()))
		require.Error(t, runner.check(t.Context()))
	}
	require.Regexp(t, "the checks have failed .*alarm_progress", r.faults())
	r.exec(`ALTER TABLE spoor_data.away RENAME TO alarm_progress`)
	r.until(checkOf(3), runner)
	require.Equal(t, "[]", r.faults())
}
