package runner

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
	"github.com/spoor-apm/spoor/internal/store/alarmstore"
)

const briefed = `
rules:
  failing_rule: {expression: "sum(service_sla < 8000) >= 2", period: 3, silence-period: 1, message: "{name} is failing"}
  down_rule: {expression: "sum(service_sla < 100) >= 1", silence-period: 0, message: "{name} is down", tags: {level: CRITICAL}}
hooks:
  webhook:
    each: {is-default: true, urls: ["${WEB}/each"]}
    whole: {is-default: true, incidents: true, urls: ["${WEB}/whole"], recovery-urls: ["${WEB}/whole"]}
`

var slowStatement = []explain.Cause{
	{Service: "elsewhere", Kind: "errors", Summary: "Another incident."},
	{Service: "payments", Kind: "statement", Summary: "A statement of payments is slower.", TraceID: "ab", SpanID: "cd"},
	{Service: "payments", Kind: "deployment", Summary: "payments 2.0 went out."},
	{Service: "gateway", Kind: "self_time", Summary: "A lesser one."},
}

// traffic is healthy for an hour either side of minute 0, but from first to last.
func (r *rig) traffic(service string, value float64, first, last int) {
	r.set(service, 10000, -60, 60)
	r.set(service, value, first, last)
}

// briefings lists the messages to the incident hook, each after the minute of the last check before it.
func (r *rig) briefings() []string {
	messages := []string{}
	for _, told := range r.web.Alarms() {
		if told["incident"] != nil {
			at, _ := told["recoveryTime"].(float64)
			sent := time.UnixMilli(int64(max(at, told["startTime"].(float64))))
			messages = append(messages, fmt.Sprintf("%d: %s", sent.Sub(checkOf(0))/time.Minute, told["alarmMessage"]))
		}
	}
	return messages
}

func (r *rig) storedIncidents() []alarmstore.IncidentRecord {
	records, err := alarmstore.New(r.db).SearchIncidents(r.Context(), alarmstore.Query{To: r.clock.Now(), Limit: 100})
	require.NoError(r, err)
	return records
}

func TestJoinedAlarmsAreOneIncidentWithOneMessageAndOneRecovery(t *testing.T) {
	bothStores(t, briefed, func(r *rig) {
		r.calls = []string{"User", "gateway", "gateway", "checkout", "checkout", "payments", "User", "search"}
		r.traffic("gateway", 5000, -20, 5)
		r.traffic("payments", 5000, -20, 3)
		var asked []string
		r.settings.PublicURL = "https://spoor.example.com"
		r.settings.Explain = func(_ context.Context, service model.ServiceID, from, _ time.Time) ([]explain.Cause, error) {
			asked = append(asked, fmt.Sprint(service.Name, " ", from.Sub(minute(0))))
			return append([]explain.Cause{}, slowStatement...), nil
		}
		r.clock.Advance(checkOf(0).Sub(r.clock.Now()))
		r.until(checkOf(10), r.runner())

		assert.Equal(r, []string{
			"0: Incident in payments, gateway since 11:40 UTC.\nLikely cause: A statement of payments is slower.\npayments 2.0 went out.\n2 alarms, such as: payments is failing",
			"8: The incident in payments, gateway is over after 30 min.",
		}, r.briefings())
		assert.Equal(r, "gateway -20m0s", asked[0], "the baseline must end where the fault began, long before the rule's window")
		assert.Greater(r, strings.Count(r.bodies("/each"), "ruleName"), 4)
		assert.NotContains(r, r.bodies("/each"), "ncident")
		assert.Equal(r, 2, strings.Count(r.bodies("/whole"), "alarmId"))
		assert.Contains(r, r.bodies("/whole"), `"link":"https://spoor.example.com/traces/ab?span=cd"`)
		if r.db != nil {
			stored := r.storedIncidents()
			require.Len(r, stored, 1)
			assert.Equal(r, []any{minute(-20), checkOf(8), 2, 3, 2}, []any{stored[0].Since, stored[0].Ended, len(stored[0].Alarms), len(stored[0].Causes), len(stored[0].Deliveries)})
			assert.Contains(r, r.bodies("/whole"), `"link":"https://spoor.example.com/incidents/`+stored[0].ID)
		}
	})
}

func TestAnIncidentIsUpdatedWhenItSpreadsOrWorsens(t *testing.T) {
	bothStores(t, briefed, func(r *rig) {
		r.calls = []string{"gateway", "payments"}
		r.traffic("payments", 5000, 0, 20)
		r.traffic("gateway", 5000, 2, 20)
		r.set("payments", 0, 8, 8)
		r.until(checkOf(16), r.runner())
		assert.Equal(r, []string{
			"1: Incident in payments since 12:00 UTC.\npayments is failing",
			"7: Update on the incident in payments, gateway since 12:00 UTC.\n2 alarms, such as: payments is failing",
			"8: Update on the incident in payments, gateway since 12:00 UTC.\n3 alarms, such as: payments is down",
		}, r.briefings())
	})
}

func TestAnAlarmForAnotherHookHidesNeitherARecoveryNorTheNextOutage(t *testing.T) {
	chronic := strings.Replace(briefed, "rules:", `rules:
  chronic_rule: {expression: "sum(service_sla > -1) >= 1", hooks: [webhook.each]}`, 1)
	bothStores(t, chronic, func(r *rig) {
		r.traffic("payments", 0, 2, 2)
		r.set("payments", 0, 6, 6)
		r.until(checkOf(9), r.runner())
		var heads []string
		for _, message := range r.briefings() {
			head, _, _ := strings.Cut(message, " in payments")
			heads = append(heads, head)
		}
		assert.Equal(r, []string{"2: Incident", "3: The incident", "6: Incident", "7: The incident"}, heads)
	})
}

func TestIncidentsStayApartUntilAnAlarmJoinsThem(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, briefed)
	r.calls = []string{"User", "left", "User", "right", "left", "db", "right", "db"}
	r.traffic("left", 5000, 0, 20)
	r.traffic("right", 5000, 1, 20)
	r.traffic("db", 5000, 4, 20)
	running := r.runner()
	r.until(checkOf(4), running)
	apart := r.storedIncidents()
	require.Len(t, apart, 2)

	require.NoError(t, r.settings.Store.ReleaseLease(t.Context(), running.holder))
	r.until(checkOf(7), r.runner())
	joined := r.storedIncidents()
	require.Len(t, joined, 1)
	assert.Equal(t, []any{apart[1].ID, 3}, []any{joined[0].ID, joined[0].FiringCount})
	merged, err := alarmstore.New(r.db).FindIncident(t.Context(), uuid.MustParse(apart[0].ID))
	require.NoError(t, err)
	assert.Equal(t, joined[0].ID, merged.ID, "the link that was sent still leads somewhere")
	assert.Equal(t, []string{
		"5: The incident in right has become part of another after 6 min.",
		"7: Update on the incident in left, right, db since 12:00 UTC.\n3 alarms, such as: left is failing",
	}, r.briefings()[2:])
}

func TestAnExplanationThatHangsOrFailsHoldsNothingBack(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, briefed)
	r.traffic("payments", 5000, 0, 20)
	outcomes := make(chan error)
	r.explanationHangs = true
	r.settings.Explain = func(context.Context, model.ServiceID, time.Time, time.Time) ([]explain.Cause, error) {
		if err := <-outcomes; err != nil {
			return nil, err
		}
		return append([]explain.Cause{}, slowStatement[:2]...), nil
	}
	running := r.runner()
	r.until(checkOf(1), running)
	assert.Contains(t, r.bodies("/each"), "payments is failing")
	r.until(checkOf(1).Add(20*time.Second), running)
	assert.Equal(t, []string{"1: Incident in payments since 12:00 UTC.\npayments is failing"}, r.briefings())

	outcomes <- errors.New("the query ran out of time")
	close(outcomes)
	r.explanationHangs = false
	r.until(checkOf(12), running)
	assert.Equal(t, []string{"7: Update on the incident in payments since 12:00 UTC.\nLikely cause: A statement of payments is slower.\npayments is failing"}, r.briefings()[1:])
}

func TestAMutedIncidentIsToldOnlyIfItOutlastsTheMute(t *testing.T) {
	t.Parallel()
	r := newRig(t, true, briefed)
	r.mute(alarm.Mute{}, 8)
	r.traffic("brief", 5000, 0, 1)
	r.traffic("lasting", 5000, 0, 20)
	r.until(checkOf(9), r.runner())
	assert.Len(t, r.storedIncidents(), 2)
	assert.Equal(t, []string{"7: Incident in lasting since 12:00 UTC.\nlasting is failing"}, r.briefings())
}

func TestAnIncidentThatCameAndWentInAnOutageIsTold(t *testing.T) {
	bothStores(t, briefed, func(r *rig) {
		r.traffic("payments", 5000, 2, 3)
		running := r.runner()
		r.until(checkOf(0), running)
		r.clock.Advance(10 * time.Minute)
		r.until(checkOf(11), running)
		require.Len(r, r.briefings(), 2)
		assert.Contains(r, r.briefings()[1], "is over after 5 min")
	})
}

func TestAHookThatTurnsToIncidentsStillHearsTheEndOfItsAlarms(t *testing.T) {
	bothStores(t, strings.Replace(briefed, "incidents: true, ", "", 1), func(r *rig) {
		r.traffic("payments", 5000, 0, 5)
		running := r.runner()
		r.until(checkOf(1), running)
		r.write(briefed)
		r.reload(running)
		r.until(checkOf(10), running)
		assert.Len(r, r.briefings(), 2)
		assert.Equal(r, []int{4, 2}, []int{strings.Count(r.bodies("/whole"), "alarmId"), strings.Count(r.bodies("/whole"), "recoveryTime")})
	})
}
