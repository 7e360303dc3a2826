package alarmapi

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric/noop"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/runner"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// raise checks the rules until there are so many alarms.
func raise(t *testing.T, db *stores.All, client *apitest.API, count int) []shownAlarm {
	running, err := runner.Start(t.Context(), runner.Settings{
		Catalog: alarmtest.Catalog(t), Reader: db.Metrics, Store: db.Alarms, Clock: db.Clock, Logger: db.Logger,
		Counters: runner.Counters{CheckedMinutes: noop.Int64Counter{}, Events: noop.Int64Counter{}, DeliveryAttempts: noop.Int64Counter{}},
	})
	require.NoError(t, err)
	defer running.Stop(t.Context())
	var raised page
	require.Eventually(t, func() bool { client.GetJSON("/alarms", &raised); return len(raised.Alarms) == count }, time.Minute, 10*time.Millisecond)
	return raised.Alarms
}

func TestMutesAreSetListedAndRemoved(t *testing.T) {
	t.Parallel()
	db, clock := storestest.Open(t)
	client := apitest.New(t, db, Mount)
	add := func(mute body) (added alarm.Mute) {
		client.Send(http.MethodPost, "/mutes", mute).Decode(&added)
		return added
	}
	list := func() []alarm.Mute {
		var answer struct{ Mutes []alarm.Mute }
		client.GetJSON("/mutes", &answer)
		return answer.Mutes
	}
	deploy := add(body{"service": " orders ", "until": "30m", "reason": "deploy <2.0>\x00"})
	assert.Equal(t, []any{"orders", "deploy <2.0>\uFFFD"}, []any{deploy.Service, deploy.Reason})
	assert.WithinDuration(t, storetest.Now.Add(30*time.Minute), deploy.Until, 0)
	tagged := add(body{"tag": "team=pay", "until": storetest.Now.Add(time.Hour).In(time.FixedZone("", 8*3600)).Format(time.RFC3339)})
	all := add(body{"until": "7d"})
	assert.Equal(t, []alarm.Mute{deploy, tagged, all}, list())

	client.Send(http.MethodDelete, "/mutes/"+all.ID, nil).Decode(&body{})
	client.Send(http.MethodDelete, "/mutes?id="+tagged.ID, nil).Decode(&body{})
	assert.Equal(t, http.StatusNotFound, client.Send(http.MethodDelete, "/mutes/"+all.ID, nil).Status)
	assert.Equal(t, http.StatusNotFound, client.Send(http.MethodDelete, "/mutes/x", nil).Status)
	assert.Equal(t, http.StatusBadRequest, client.Send(http.MethodDelete, "/mutes", nil).Status)

	ingest(t, db, "orders", 4, 3, 2, 1)
	for _, raised := range raise(t, db, client, 7) {
		assert.Equal(t, raised.Service == "orders", raised.Muted, raised.Text)
		assert.Contains(t, raised.Text, "in 4 of the last 10 minutes")
		assert.NotContains(t, raised.Text, "User in User")
	}
	clock.Advance(30 * time.Minute)
	assert.Equal(t, []alarm.Mute{}, list())

	refuses := func(cause string, mute body) {
		t.Helper()
		answer := client.Send(http.MethodPost, "/mutes", mute)
		assert.Equal(t, http.StatusBadRequest, answer.Status)
		assert.Contains(t, string(answer.Body), cause)
	}
	refuses("until is missing", body{"service": "orders"})
	refuses("has passed", body{"until": storetest.Now.Format(time.RFC3339)})
	refuses("is not a time", body{"until": "tomorrow"})
	refuses("servcie", body{"until": "1h", "servcie": "orders"})
	refuses("service is blank", body{"until": "1h", "service": " "})
	refuses("has no key", body{"until": "1h", "tag": "="})
	refuses("reason is longer", body{"until": "1h", "reason": strings.Repeat("x", maxMuteText+1)})
}
