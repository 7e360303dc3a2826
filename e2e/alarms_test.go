package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// alarmRig is a settings file whose rule goes to a local webhook and a local mail server.
type alarmRig struct {
	*testing.T
	web     *alarmtest.Web
	mail    *alarmtest.MailServer
	path    string
	options []harness.Option
	// closed is the start of a minute that has had its check.
	closed time.Time
}

func newAlarmRig(t *testing.T) *alarmRig {
	r := &alarmRig{
		T: t, web: alarmtest.NewWeb(t), mail: alarmtest.NewMailServer(t, alarmtest.MailSettings{StartTLS: true, Mechanism: "PLAIN"}),
		path: filepath.Join(t.TempDir(), "alarm-settings.yml"), closed: time.Now().Add(-70 * time.Second).Truncate(time.Minute),
	}
	r.options = []harness.Option{harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_ALARM_SETTINGS="+r.path, "SPOOR_PUBLIC_URL=https://spoor.example.com/")}
	require.NoError(t, os.WriteFile(r.path, fmt.Appendf(nil, `
rules:
  service_sla_rule:
    metrics-name: service_sla
    op: "<"
    threshold: 8000
    period: 10
    count: 2
    message: "{name} is failing"
webhooks:
  - %s/alarm?token=s3cret-token
hooks:
  email:
    oncall: {is-default: true, host: %s, port: %s, tls: starttls, ca-file: %q, username: %s, password: %s, from: spoor@example.com, to: oncall@example.com}
`, r.web.URL, r.mail.Host, r.mail.Port, r.mail.CAFile, alarmtest.MailUser, alarmtest.MailPassword), 0o600))
	return r
}

// fail sends two minutes of failing requests.
func (r *alarmRig) fail(service string, spoor *harness.Spoor) {
	spoor.SendTraces(alarmtest.Incident(service, r.closed.Add(-time.Minute)))
	spoor.SendTraces(alarmtest.Incident(service, r.closed))
}

// await waits until every delivery is recorded, and requires that each service was reported once to each hook.
func (r *alarmRig) await(spoor *harness.Spoor, services ...string) {
	r.Helper()
	require.Eventually(r, func() bool {
		_, body := spoor.Get("/api/v1/alarms")
		return strings.Count(string(body), `"state":"sent"`) >= 2*len(services)
	}, harness.Patience, 100*time.Millisecond)
	var posted, mailed []string
	for _, told := range r.web.Alarms() {
		posted = append(posted, told["name"].(string))
	}
	for _, mail := range r.mail.Mails() {
		mailed = append(mailed, strings.TrimSuffix(mail.Subject[strings.LastIndex(mail.Subject, "] ")+2:], " is failing"))
	}
	require.Equal(r, services, posted)
	require.Equal(r, services, mailed)
}

func TestFailingRequestsReachHooksOnceAcrossRestarts(t *testing.T) {
	t.Parallel()
	r := newAlarmRig(t)
	spoor := harness.Start(t, r.options...)
	spoor.SendTraces(alarmtest.Incident("orders", r.closed.Add(-time.Minute)))
	spoor.Restart()
	spoor.SendTraces(alarmtest.Incident("orders", r.closed))
	r.await(spoor, "orders")

	example := r.web.Alarms()[0]["examples"].([]any)[0].(map[string]any)
	assert.Contains(t, r.mail.Mails()[0].Body, "https://spoor.example.com/traces/"+example["traceId"].(string))
	status, _ := spoor.Get("/api/v1/traces/" + example["traceId"].(string))
	assert.Equal(t, http.StatusOK, status)

	// A second service's alarm proves that the rule was checked again.
	spoor.Kill()
	spoor.Start()
	r.fail("stock", spoor)
	r.await(spoor, "orders", "stock")
	assert.Equal(t, "orders|firing\nstock|firing", spoor.Psql(`SELECT entity, state FROM spoor.alarms ORDER BY 1`))

	require.NoError(t, os.WriteFile(r.path, []byte("rules:\n  a_rule: 1\n"), 0o600))
	var rules struct{ Error, Text string }
	require.Eventually(t, func() bool { return spoor.TryJSON("/api/v1/alarm-rules", &rules) && rules.Error != "" }, harness.Patience, 100*time.Millisecond)
	assert.Contains(t, rules.Error, "line 2")
	assert.Contains(t, rules.Text, "service_sla_rule")
	assert.NotRegexp(t, "s3cret|"+alarmtest.MailPassword, rules.Text+spoor.Logs())
}

func TestTwoCollectorsRaiseOneAlarmAndFailOver(t *testing.T) {
	t.Parallel()
	r := newAlarmRig(t)
	leader := harness.Start(t, r.options...)
	require.Eventually(t, func() bool { return strings.Contains(leader.Logs(), "checks the alarm rules") }, harness.Patience, 20*time.Millisecond)
	follower := harness.Start(t, r.options...)
	follower.SendTraces(alarmtest.Incident("orders", r.closed.Add(-time.Minute)))
	require.Eventually(t, func() bool { return leader.Psql(`SELECT count(*) FROM spoor.metrics`) != "0" }, harness.Patience, 200*time.Millisecond)
	leader.SendTraces(alarmtest.Incident("orders", r.closed))
	r.await(follower, "orders")

	leader.Kill()
	died := time.Now()
	r.fail("stock", follower)
	r.await(follower, "orders", "stock")
	t.Logf("the follower delivered %s after the leader's death", time.Since(died).Round(100*time.Millisecond))
}

func TestAlarmCommandsNeedNoServer(t *testing.T) {
	t.Parallel()
	output, code := harness.Run(t, nil, "alarm", "test", filepath.Join(harness.Root(t), "testdata", "alarm-cases.json"))
	assert.Zero(t, code, output)
	assert.Contains(t, output, "25 cases passed")

	path := filepath.Join(t.TempDir(), "bad.yml")
	require.NoError(t, os.WriteFile(path, []byte("rules:\n  a_rule:\n    expression: service_sla < 8000\n"), 0o600))
	output, code = harness.Run(t, nil, "alarm", "check", path)
	assert.Equal(t, 1, code)
	assert.Contains(t, output, "error: line 3: a_rule")
}

func TestARuleCountsWhatASearchFinds(t *testing.T) {
	t.Parallel()
	r := newAlarmRig(t)
	require.NoError(t, os.WriteFile(r.path, []byte(`
rules:
  cart_rule: {expression: "sum(requests('url=/cart')) >= 4", period: 10, message: "{name} was counted"}
webhooks: [`+r.web.URL+`]`), 0o600))
	spoor := harness.Start(t, r.options...)
	r.fail("orders", spoor)
	require.Eventually(t, func() bool { return len(r.web.Requests()) > 0 }, 2*harness.Patience, 100*time.Millisecond)
	told := r.web.Alarms()[0]
	assert.Equal(t, "orders was counted", told["alarmMessage"])
	assert.Equal(t, "/cart", told["examples"].([]any)[0].(map[string]any)["url"], "examples are among what was counted")
}
