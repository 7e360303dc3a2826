package runner

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func TestAlertmanagerHoldsAnAlarmUntilItEnds(t *testing.T) {
	t.Parallel()
	manager := alarmtest.NewAlertmanager(t)
	r := newRig(t, true, strings.ReplaceAll(`
rules:
  failing_rule:
    expression: sum(service_sla < 8000) >= 1
    period: 2
    silence-period: 1000000
    message: "{name} is failing"
    tags: {level: CRITICAL, on-call.team: 支付, 1st: x, alertname: other, empty: ""}
  brief_rule: {expression: "sum(service_sla < 8000) >= 1", silence-period: 0, include-names: [stock], hooks: [alertmanager.path]}
hooks:
  alertmanager:
    bare: {is-default: true, urls: [MANAGER/]}
    path: {urls: [MANAGER/api/v2/alerts]}
  webhook:
    mistaken: {is-default: true, urls: [MANAGER/api/v2/alerts]}
`, "MANAGER", manager.URL))
	// Alertmanager judges an alert's end by the real time, so the rig runs just before it.
	first := int(time.Since(storetest.Now)/time.Minute) - 2
	r.clock.Advance(time.Duration(first-4) * time.Minute)
	r.settings.PublicURL = "https://spoor.example.com"
	r.set(`or"ders`, 5000, first-1, first+5)
	r.set("stock", 5000, first-1, first-1)
	running := r.runner()
	r.until(checkOf(first-1), running)

	byName := func() map[string]alarmtest.Alert {
		alerts := map[string]alarmtest.Alert{}
		for _, alert := range manager.Alerts() {
			alerts[alert.Labels["alertname"]+" "+alert.Labels["service"]] = alert
		}
		return alerts
	}
	require.Len(t, byName(), 3)
	orders := byName()[`failing_rule or"ders`]
	assert.Equal(t, map[string]string{
		"alertname": "failing_rule", "scope": "SERVICE", "entity": `or"ders`, "service": `or"ders`,
		"severity": "critical", "level": "CRITICAL", "on_call_team": "支付", "_st": "x",
	}, orders.Labels)
	assert.Equal(t, `or"ders is failing`, orders.Annotations["summary"])
	assert.Equal(t, "https://spoor.example.com/alarms/"+orders.Annotations["alarm_id"], orders.GeneratorURL)
	for _, delivery := range r.records()[1].Deliveries {
		if delivery.Hook == "webhook.mistaken" {
			assert.Contains(t, *delivery.Error, "needs a hook of the type alertmanager")
		} else {
			assert.Equal(t, alarm.Sent, delivery.State)
		}
	}

	r.until(checkOf(first), running)
	assert.NotContains(t, byName(), "brief_rule stock", "it ended for lack of data")
	assert.Len(t, byName(), 2)
	r.write("rules: {}\nhooks: {}")
	r.reload(running)
	assert.Empty(t, byName())
}
