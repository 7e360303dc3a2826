package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

func TestTheDemosIncidentIsOneNotificationThatNamesItsCause(t *testing.T) {
	t.Parallel()
	whole, each, path := alarmtest.NewWeb(t), alarmtest.NewWeb(t), filepath.Join(t.TempDir(), "alarm-settings.yml")
	require.NoError(t, os.WriteFile(path, []byte(settings.Default+`
hooks:
  webhook:
    whole: {is-default: true, incidents: true, urls: [`+whole.URL+`]}
    each: {is-default: true, urls: [`+each.URL+`]}
`), 0o600))
	spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_ALARM_SETTINGS="+path, "SPOOR_PUBLIC_URL=https://spoor.example.com"))
	output, err := spoor.Command("demo", "--history-only").CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Eventually(t, func() bool { return len(whole.Requests()) > 0 }, 3*harness.Patience, 200*time.Millisecond)
	// A check after the message could have added another.
	checked := spoor.Psql(`SELECT checked FROM spoor_data.alarm_progress`)
	require.Eventually(t, func() bool { return spoor.Psql(`SELECT checked FROM spoor_data.alarm_progress`) != checked }, 3*harness.Patience, time.Second)

	require.Len(t, whole.Alarms(), 1)
	assert.Greater(t, len(each.Alarms()), 10)
	told := whole.Alarms()[0]
	t.Log(told["alarmMessage"])
	_, causes, _ := strings.Cut(told["alarmMessage"].(string), "Likely cause: ")
	for _, named := range []string{"payments", "FROM charges", "2.4.0"} {
		assert.Contains(t, causes, named)
	}
	assert.Equal(t, "https://spoor.example.com/incidents/"+spoor.Psql(`SELECT id FROM spoor.incidents`), told["link"])
	assert.Equal(t, "payments|firing|t", spoor.Psql(`SELECT cause_service, state, 'checkout' = ANY (services) FROM spoor.incidents`))
}
