package settings

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/testutil/alarmtest"
)

func load(t testing.TB, text string) *Settings {
	t.Helper()
	loaded, err := Parse(text, alarmtest.Catalog(t))
	require.NoError(t, err)
	return loaded
}

func everyHook(t testing.TB) string {
	text, err := os.ReadFile("testdata/hooks.yml")
	require.NoError(t, err)
	return string(text)
}

func inConfigMap(text string) string {
	return "kind: Namespace\n---\napiVersion: v1\nkind: ConfigMap\ndata:\n  other: SECRET\n  alarm.default.alarm-settings: |-\n    " +
		strings.ReplaceAll(text, "\n", "\n    ")
}

func TestBuiltInRules(t *testing.T) {
	loaded := load(t, Default)
	assert.Len(t, loaded.Rules, 7)
	assert.Empty(t, loaded.Warnings)

	uncommented := load(t, regexp.MustCompile(`(?m)^#(hooks|  )`).ReplaceAllString(Default, "$1"))
	assert.Empty(t, uncommented.Warnings)
	assert.Equal(t, []string{"webhook.default", "email.oncall"}, uncommented.Rule("service_silent_rule").Hooks)
}

func TestHavingNoRulesMustBeAskedFor(t *testing.T) {
	for _, text := range []string{"", " \n", "# nothing\n", "---\n", "{}", "null", inConfigMap(""), `{"code":0,"data":""}`} {
		_, err := Parse(text, alarmtest.Catalog(t))
		assert.ErrorContains(t, err, `are empty; to have no rules, write "rules: {}"`, text)
		_, stored := InForce(alarm.StoredSettings{Saved: &text})
		assert.Empty(t, load(t, stored).Rules, "the first release could store it")
	}
	assert.Equal(t, &Settings{LacksHooks: true}, load(t, NoRules))
	assert.Equal(t, &Settings{LacksRules: true, LacksHooks: true}, load(t, "rules:\nwebhooks:\n#  - http://127.0.0.1/\n"))
}

func TestRepliesOfConfigurationServers(t *testing.T) {
	const text = `"rules:\n  a_rule: {expression: \"avg(service_cpm) \u003e 1\", perod: 2, message: \uD83D\uDD25}\n"`
	for _, reply := range []string{
		`{"other":"1","alarm.default.alarm-settings":` + text + `}`,                       // Apollo
		`{"code":0,"message":"success","data":` + text + `}`,                              // Nacos 2
		`{"code":0,"message":"success","data":{"resultCode":200,"content":` + text + `}}`, // Nacos 3
	} {
		loaded := load(t, reply)
		assert.Equal(t, "avg(service_cpm) > 1", loaded.Rule("a_rule").Condition)
		assert.Equal(t, "\U0001F525", loaded.Rule("a_rule").Wording)
		assert.Equal(t, 2, loaded.Warnings[0].Line, "the line as the server's editor shows it")
	}
	for _, reply := range []string{`{"code":20004,"message":"not found","data":""}`, `{"code":0,"data":{"content":null}}`, `{"other":"1"}`} {
		_, err := Parse(reply, alarmtest.Catalog(t))
		assert.ErrorContains(t, err, "neither a rules nor a hooks section", reply)
	}
}

func TestHooksOfBothDialects(t *testing.T) {
	loaded := load(t, everyHook(t))
	assert.Empty(t, loaded.Warnings)
	assert.Equal(t, []string{"webhook.default"}, loaded.Rules[0].Hooks)
	assert.Equal(t, []alarm.Tag{{Key: "level", Value: "CRITICAL"}, {Key: "team", Value: "7"}}, loaded.Rules[0].Tags)
	assert.Equal(t, []string{"pagerduty.ops", "email.ops"}, loaded.Rules[1].Hooks)
	target := func(hook string, index int) notify.Target {
		found, ok := loaded.Hook(hook)
		require.True(t, ok, hook)
		return found.Targets[index]
	}
	assert.Equal(t, [][]alarm.Kind{firings, allKinds, recoveries},
		[][]alarm.Kind{target("webhook.default", 0).Kinds, target("webhook.default", 1).Kinds, target("webhook.default", 2).Kinds})
	assert.Equal(t, "Bearer SECRET5", target("webhook.default", 2).Headers["Authorization"])
	assert.Equal(t, notify.Target{Type: notify.GRPC, Kinds: allKinds, URL: "[::1]:9888", IntegerIDs: true}, target("gRPC.old", 0))
	assert.Equal(t, firings, target("slack.team", 0).Kinds)
	assert.Equal(t, allKinds, target("wechat.team", 0).Kinds)
	assert.Equal(t, "mail.example.com:587", target("email.ops", 0).URL)
	assert.Equal(t, notify.StartTLS, target("email.ops", 0).Mail.Security)
	named := loaded

	loaded = load(t, `
rules: {a_rule: {indicator-name: service_sla, op: <, threshold: 8000}}
webhooks: [http://127.0.0.1:1/a, {url: "http://127.0.0.1:1/b", ids: int32}]
gRPCHook: {target_host: 127.0.0.1, target_port: 9888}
slackHooks: {textTemplate: '{"a": "%s"}', webhooks: [http://127.0.0.1:1/c]}
wechatHooks: {webhooks: [http://127.0.0.1:1/d]}
dingtalkHooks: {webhooks: [{url: "http://127.0.0.1:1/send?access_token=SECRET9", secret: SECRET10}]}
feishuHooks: {webhooks: [{url: "http://127.0.0.1:1/e"}]}
discordHooks: {webhooks: [{url: "http://127.0.0.1:1/f"}]}
pagerDutyHooks: {integrationKeys: [k1, k2]}
welinkHooks:
  webhooks:
    - {client_id: SECRET15, client_secret: SECRET16, group_ids: "g1,g2", access_token_url: "http://127.0.0.1:1/tickets", message_url: "http://127.0.0.1:1/chat"}
`)
	assert.Empty(t, loaded.Warnings)
	assert.Len(t, loaded.Rules[0].Hooks, 9)
	assert.False(t, target("webhook.default", 0).IntegerIDs)
	assert.True(t, target("webhook.default", 1).IntegerIDs)
	assert.Equal(t, firings, target("gRPC.default", 0).Kinds)
	assert.Equal(t, "robot", target("discord.default", 0).Sender)
	assert.Equal(t, "k2", target("pagerduty.default", 1).Secret)
	for _, kind := range []string{"dingtalk", "welink"} {
		same, _ := named.Hook(kind + ".team")
		assert.Equal(t, same.Targets[0], target(kind+".default", 0))
	}
}

const rule = "rules:\n  a_rule:\n    metrics-name: service_resp_time\n    op: '>'\n    threshold: 1000\n"

func edited(old, replacement string) string { return strings.Replace(rule, old, replacement, 1) }

func TestErrorsNameLineAndCause(t *testing.T) {
	catalog := alarmtest.Catalog(t)
	check := func(text string, line int, cause string) {
		t.Helper()
		for wrapperLines, text := range map[int]string{0: text, 7: inConfigMap(text)} {
			_, err := Parse(text, catalog)
			assert.ErrorContains(t, err, fmt.Sprintf("line %d: ", line+wrapperLines), text)
			assert.ErrorContains(t, err, cause, text)
			assert.NotContains(t, fmt.Sprint(err), "SECRET")
		}
	}
	check(edited("'>'", ">"), 4, "in plain quotes")
	check(edited("'>'", ">="), 4, "put the operator in quotes")
	check(edited("'>'", "!="), 4, "in plain quotes")
	check(edited("'>'", "“>”"), 4, "in plain quotes")
	check(edited("1000", "1s"), 5, "without a unit")
	check(edited("1000", "1,000"), 5, "without commas")
	check(edited("    threshold: 1000\n", ""), 2, "threshold")
	check(edited("metrics-name", "metric-name"), 2, "neither an expression nor a metrics-name")
	check(edited("    op", "\top"), 4, "not tabs")
	check(edited("op: ", "op:\u00a0"), 4, "no-break")
	check("```yaml\n"+rule+"```", 1, "backticks")
	check(edited("name: ", "name:\u00a0"), 3, "no-break")
	check(edited("op: ", "op："), 4, "full-width colon")
	check(edited("  a_rule", "\u3000a_rule"), 2, "full-width space")
	check(rule+"    period: 0", 6, "from 1 to")
	check(rule+"    count: 2.5", 6, "whole number")
	check(rule+"    only-as-condition: maybe", 6, "true or false")
	check(rule+"    message: {name} is slow", 6, "put the message in quotes")
	check(rule+"    message: '{value}'", 6, "only {name}, {id} and {minutes}")
	check(rule+"    hooks: [slack.nope]", 6, "no hook slack.nope")
	check(rule+"    hooks: [https://example.com/SECRET]", 6, "hooks by name")
	check(rule+"    include-names-regex: a++", 6, "possessive")
	check(rule+"    include-names-regex: '[a-z&&[^b]]'", 6, "intersections")
	check(rule+`    include-names-regex: a\hb`, 6, `\h is not supported`)
	check(rule+"webhooks:\n  - example.com/SECRET", 7, "not an http")
	check(rule+"composite-rules:\n  b_rule:\n    expression: a_rule &", 8, "character 8")
	check(rule+"---\nrules: {}", 7, "second YAML document")
	check("hooks:\n  email:\n    a:\n      host: x:25\n      from: a@b\n      to: a@b", 4, "without a scheme or a port")
	check("hooks:\n  email:\n    a:\n      host: x\n      from: a@b\n      to: a@b; c@d", 6, "must list addresses")
	check("<html>Sign in</html>", 1, "must be a map")
	check(`{"appId": "a"}`, 1, "neither a rules nor a hooks section")
}

func TestWarningsNameLineAndCause(t *testing.T) {
	check := func(text string, line int, cause string) {
		t.Helper()
		warnings := load(t, text).Warnings
		if assert.Len(t, warnings, 1, text) {
			assert.Equal(t, line, warnings[0].Line, text)
			assert.Contains(t, warnings[0].Message, cause)
		}
	}
	check(edited("a_rule", "a"), 2, "must end in _rule")
	check(edited("service_resp_time", "service_nope"), 3, "no metric service_nope")
	check(edited("service_resp_time", "service_percentile"), 5, "p75 and above are not checked")
	check(rule+"    count: 2", 3, "can never fire")
	check(rule+"    silence_period: 2", 6, `"silence_period" is unknown`)
	check(rule+"    threshold: 2", 6, "also on line 5")
	check(rule+"    include-labels: [a]", 6, "no effect")
	check(rule+"    only-as-condition: true", 6, "no composite rule names it")
	check(edited("service_resp", "endpoint_resp")+"    include-names: [/pay]", 6, `"/pay in orders"`)
	check(rule+"composite-rules:\n  b_rule:\n    expression: a_rule || c_rule", 8, "c_rule is not under rules")
	check(rule+"hooks:\n  teams: {}", 7, `"teams" is unknown`)
	check(rule+"wechatHooks:\n  textTemplate: '{%s'\n  webhooks: [http://127.0.0.1:1]", 7, "not a JSON object")
}

func TestAnchorsAndMerges(t *testing.T) {
	loaded := load(t, "usual: &usual {period: 7, count: 2, threshold: 1}\n"+rule+"    <<: *usual\n")
	assert.Empty(t, loaded.Warnings)
	assert.Equal(t, "sum(service_resp_time > 1000) >= 2", loaded.Rules[0].Condition)
	assert.Equal(t, 7, loaded.Rules[0].Silence)

	bomb := "a0: &a0 {x: 1}\n"
	for i := range 9 {
		bomb += fmt.Sprintf("a%d: &a%[1]d {<<: [%s]}\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 20))
	}
	_, err := Parse(bomb+"rules: *a9", alarmtest.Catalog(t))
	assert.ErrorContains(t, err, "aliases expand")
}

func TestLimits(t *testing.T) {
	check := func(head, line string, count int, want string) {
		t.Helper()
		text := []byte(head)
		for i := range count {
			text = fmt.Appendf(text, line, i)
		}
		_, err := Parse(string(text), alarmtest.Catalog(t))
		assert.ErrorContains(t, err, want)
	}
	check("rules:\n", " r%d_rule: {expression: avg(service_sla) > 1}\n", maxRules+1, "line 5002: there may be 5000 rules")
	check("hooks:\n slack:\n", "  h%d:\n", maxHooks+1, "line 503: there may be 500 hooks")
	check(rule+"    include-names-regex: ", "%d|", 2000, "4096 bytes")
	check("#", "%09d", MaxBytes/9+1, "longer than")
}

func TestFingerprintFollowsMeaningAlone(t *testing.T) {
	fingerprint := func(text string) string { return load(t, text).Rules[0].Fingerprint }
	assert.Equal(t, fingerprint(rule), fingerprint("# note\n"+edited("1000", "'1000'")+"webhooks: [http://127.0.0.1:1]"))
	for _, change := range []string{"period: 2", "silence-period: 9", "message: x", "tags: {a: b}", "exclude-names: [a]", "include-names-regex: a"} {
		assert.NotEqual(t, fingerprint(rule), fingerprint(rule+"    "+change), change)
	}
}

func TestJavaPatterns(t *testing.T) {
	check := func(pattern, matching, other string) {
		t.Helper()
		matches, err := compileJava(pattern)
		require.NoError(t, err)
		assert.True(t, matches(matching), pattern)
		assert.False(t, matches(other), pattern)
	}
	check(`instance\_\d+`, "instance_12", "instance_12 of a")
	check(`a|b`, "b", "ab")
	check(`(?!test-).*`, "orders", "test-orders")
	check(`(?i)(\w)\1\_.*(?<!x)`, "Aa_b", "aa_x")
	check(`\Q[a].\E+\\Q`, `[a]..\Q`, `[a]x\Q`)
	check(`[\u4e00-\u9fa5]+`, "订单", "orders")
	check(`(?=a)(a+)+b`, "ab", strings.Repeat("a", 60))
}

func TestMasks(t *testing.T) {
	original := everyHook(t)
	for _, text := range []string{original, inConfigMap(original)} {
		masked, err := Mask(text, "key")
		require.NoError(t, err)
		assert.NotRegexp(t, `ECRET\d|other:`, masked.Text)
		for _, shown := range []string{"https://wiki.example.com/slow?a=1", "%s #ops", "mail.example.com", "username: bell", "http://127.0.0.1:1/hidden-"} {
			assert.Contains(t, masked.Text, shown)
		}
		assert.Empty(t, load(t, masked.Text).Warnings)
		restored, err := masked.Restore(strings.Replace(masked.Text, "period: 5", "period: 6", 1))
		require.NoError(t, err)
		assert.Equal(t, strings.TrimSpace(strings.Replace(original, "period: 5", "period: 6", 1)), strings.TrimSpace(restored))
	}
}

func TestAMaskCarriesItsSecretNowhereElse(t *testing.T) {
	masked, err := Mask(rule+"webhooks: [http://127.0.0.1:1/SECRET]\nemailHook: {pasword: SECRET}\ncomposite-rules:\n  slackHooks: {webhooks: [SECRET]}", "key")
	require.NoError(t, err)
	require.NotContains(t, masked.Text, "SECRET")
	otherKey, err := Mask(rule+"webhooks: [http://127.0.0.1:1/SECRET]", "other")
	require.NoError(t, err)

	for _, draft := range []string{strings.Replace(masked.Text, "127.0.0.1:1", "127.0.0.1:2", 1), otherKey.Text} {
		_, err = masked.Restore(draft)
		assert.ErrorContains(t, err, "line 6: hidden-")
	}
	restored, err := masked.Restore(rule + "    message: http://127.0.0.1:1/" + mask.FindString(masked.Text))
	require.NoError(t, err)
	assert.NotContains(t, restored, "SECRET")
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{Default, rule, everyHook(f), inConfigMap(rule), "rules: &a {a_rule: *a, <<: *a}"} {
		f.Add(seed)
	}
	catalog := alarmtest.Catalog(f)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Parse(text, catalog); err != nil {
			invalid, ok := errors.AsType[*Invalid](err)
			require.True(t, ok && len(invalid.Errors) > 0)
			return
		}
		masked, err := Mask(text, "key")
		require.NoError(t, err)
		_, _ = masked.Restore(masked.Text)
	})
}
