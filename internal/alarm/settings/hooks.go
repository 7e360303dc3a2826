package settings

import (
	"cmp"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/net/http/httpguts"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
)

var (
	firings    = []alarm.Kind{alarm.Firing}
	recoveries = []alarm.Kind{alarm.Recovery}
	allKinds   = []alarm.Kind{alarm.Firing, alarm.Recovery}
)

// hookType says how a type of hook is written. Both dialects' spellings of a key work in either.
type hookType struct {
	notify.Type
	classicKey string
	targets    func(*section, notify.Target) []notify.Target
}

var hookTypes = []hookType{
	{notify.Webhook, "webhooks", webhookTargets},
	{notify.GRPC, "gRPCHook", grpcTargets},
	{notify.Slack, "slackHooks", chatTargets},
	{notify.WeChat, "wechatHooks", chatTargets},
	{notify.DingTalk, "dingtalkHooks", chatTargets},
	{notify.Feishu, "feishuHooks", chatTargets},
	{notify.Discord, "discordHooks", chatTargets},
	{notify.WeLink, "welinkHooks", weLinkTargets},
	{notify.PagerDuty, "pagerDutyHooks", pagerDutyTargets},
	{notify.Email, "emailHooks", emailTargets},
	{notify.Alertmanager, "alertmanagerHooks", alertmanagerTargets},
}

func (r *reader) readHooks(top *section) {
	named := top.section("hooks")
	for _, kind := range hookTypes {
		ofType := named.section(string(kind.Type))
		for _, e := range ofType.entries {
			s := ofType.named(e.key, string(kind.Type)+"."+e.key)
			r.addHook(s, kind, s.flag("is-default", false))
		}
		if top.get(kind.classicKey) == nil {
			continue
		}
		name := string(kind.Type) + ".default"
		if _, taken := r.Hook(name); taken {
			name = string(kind.Type) + ".classic"
		}
		if kind.Type == notify.Webhook {
			// The classic section is the list of URLs itself.
			list := top.byKey[kind.classicKey]
			r.addHook(&section{reader: r, name: name, at: list.at, byKey: map[string]*entry{"urls": list}}, kind, true)
		} else {
			r.addHook(top.named(kind.classicKey, name), kind, true)
		}
	}
	named.close()
}

func (r *reader) addHook(s *section, kind hookType, isDefault bool) {
	if len(r.Hooks) == maxHooks {
		r.fail(s.at, "there may be %d hooks", maxHooks)
		return
	}
	targets := kind.targets(s, notify.Target{Type: kind.Type})
	incidents := s.flag("incidents", false)
	if incidents && kind.Type == notify.Alertmanager {
		s.fail(s.where("incidents"), "%s: Alertmanager takes single alarms and groups them itself; remove incidents", s.name)
	}
	if s.close(); len(targets) == 0 {
		r.warn(s.at, "%s has no destination", s.name)
	}
	r.Hooks = append(r.Hooks, notify.Hook{Name: s.name, Type: kind.Type, Default: isDefault, Incidents: incidents, Targets: targets})
}

// destinations reads a list whose items are URLs, or maps with a url and what more reads.
func (s *section) destinations(key string, base notify.Target, more func(*section, *notify.Target)) (targets []notify.Target) {
	for _, node := range s.items(key) {
		if node.Kind == yaml.ScalarNode {
			node = &yaml.Node{Kind: yaml.MappingNode, Line: node.Line, Content: []*yaml.Node{{Value: "url", Line: node.Line}, node}}
		}
		item, target := s.reader.section(node, s.name), base
		more(item, &target)
		if target.URL == "" {
			target.URL = item.url("url")
		}
		item.close()
		targets = append(targets, target)
	}
	return targets
}

func (s *section) url(spellings ...string) string {
	text := s.required(spellings...)
	if parsed, err := url.Parse(text); text != "" && (err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https") {
		s.fail(s.where(spellings...), "%s: this is not an http:// or https:// URL", s.name)
	}
	return text
}

func (s *section) integerIDs() bool { return s.choice("ids", "string", "int32") == "int32" }

func (s *section) headers() map[string]string {
	values, headers := map[string]string{}, s.named("headers", s.name+": headers")
	for _, e := range headers.entries {
		if values[e.key] = headers.text(e.key); !httpguts.ValidHeaderFieldName(e.key) || !httpguts.ValidHeaderFieldValue(values[e.key]) {
			s.fail(e.at, "%s: this is not a valid HTTP header", s.name)
		}
	}
	return values
}

// alertmanagerTargets take a server's address with or without the path of its API.
func alertmanagerTargets(s *section, base notify.Target) []notify.Target {
	base.Kinds, base.Headers = allKinds, s.headers()
	return s.destinations("urls", base, func(item *section, t *notify.Target) {
		t.URL = item.url("url")
		if parsed, err := url.Parse(t.URL); err == nil {
			parsed.Path = strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(parsed.Path, "/"), "/api/v1/alerts"), notify.AlertmanagerPath) + notify.AlertmanagerPath
			t.URL = parsed.String()
		}
	})
}

func webhookTargets(s *section, base notify.Target) []notify.Target {
	base.IntegerIDs, base.Headers = s.integerIDs(), s.headers()
	read := func(key string, kinds []alarm.Kind) []notify.Target {
		return s.destinations(key, base, func(item *section, t *notify.Target) {
			t.Kinds, t.IntegerIDs = kinds, item.integerIDs() || t.IntegerIDs
		})
	}
	targets := read("urls", firings)
	for _, recovery := range read("recovery-urls", recoveries) {
		// One target for both, so that a recovery cannot overtake its firing.
		if same := slices.IndexFunc(targets, func(t notify.Target) bool { return t.URL == recovery.URL }); same >= 0 {
			targets[same].Kinds = allKinds
		} else {
			targets = append(targets, recovery)
		}
	}
	return targets
}

func grpcTargets(s *section, t notify.Target) []notify.Target {
	// Receivers written for the classic dialect have no method for recoveries.
	if t.Kinds = allKinds; s.byKey["target_host"] != nil {
		t.Kinds = firings
	}
	t.IntegerIDs = s.integerIDs()
	s.required("target-port", "target_port")
	t.URL = s.address(s.integer(0, 1, 65535, "target-port", "target_port"), "target-host", "target_host")
	return []notify.Target{t}
}

func (s *section) address(port int, spellings ...string) string {
	host := strings.Trim(s.required(spellings...), "[]")
	if _, err := netip.ParseAddr(host); err != nil && strings.ContainsAny(host, ":/ @") {
		s.fail(s.where(spellings...), "%s: %s must be a name or an address alone, without a scheme or a port", s.name, spellings[0])
	}
	return net.JoinHostPort(host, strconv.Itoa(port))
}

// withTemplates reads the templates. A hook with its own words for firings but none for recoveries sends no recovery.
func (s *section) withTemplates(t notify.Target) notify.Target {
	read := func(spellings ...string) string {
		template := s.verbatim(spellings...)
		if err := notify.CheckTemplate(t.Type, template); err != nil {
			s.warn(s.where(spellings...), "%s: nothing can be sent with %s: %v", s.name, spellings[0], err)
		} else if template != "" && !strings.Contains(template, "%s") {
			s.warn(s.where(spellings...), "%s: %s has no %%s, so the rule's message is left out", s.name, spellings[0])
		}
		return template
	}
	t.Template, t.RecoveryTemplate = read("text-template", "textTemplate"), read("recovery-text-template", "recoveryTextTemplate")
	if t.Kinds = allKinds; t.Template != "" && t.RecoveryTemplate == "" {
		t.Kinds = firings
	}
	return t
}

const robotName = "robot"

func chatTargets(s *section, base notify.Target) []notify.Target {
	return s.destinations("webhooks", s.withTemplates(base), func(item *section, t *notify.Target) {
		switch t.Type {
		case notify.DingTalk, notify.Feishu:
			t.Secret = item.text("secret")
		case notify.Discord:
			t.Sender = cmp.Or(item.text("username"), robotName)
		}
	})
}

func weLinkTargets(s *section, base notify.Target) []notify.Target {
	return s.destinations("webhooks", s.withTemplates(base), func(item *section, t *notify.Target) {
		t.Account, t.Secret = item.required("client-id", "client_id"), item.required("client-secret", "client_secret")
		t.TokenURL, t.URL = item.url("access-token-url", "access_token_url"), item.url("message-url", "message_url")
		t.Sender = cmp.Or(item.text("robot-name", "robot_name"), robotName)
		if t.Recipients = item.commaList("group-ids", "group_ids"); len(t.Recipients) == 0 {
			item.fail(item.at, "%s: group-ids is missing", item.name)
		}
	})
}

func pagerDutyTargets(s *section, t notify.Target) (targets []notify.Target) {
	t = s.withTemplates(t)
	if t.Kinds, t.URL = allKinds, notify.PagerDutyURL; s.text("events-api-url", "url") != "" {
		t.URL = s.url("events-api-url", "url")
	}
	for _, t.Secret = range s.texts("integration-keys", "integrationKeys") {
		targets = append(targets, t)
	}
	return targets
}

func emailTargets(s *section, t notify.Target) []notify.Target {
	const submissionPort, implicitTLSPort = 587, 465
	if t = s.withTemplates(t); !s.flag("send-recovery", true) {
		t.Kinds = firings
	}
	t.Mail = notify.Mail{
		Security:   notify.Security(s.choice("tls", string(notify.StartTLS), string(notify.ImplicitTLS), string(notify.NoTLS))),
		CAFile:     s.text("ca-file"),
		SkipVerify: s.flag("insecure-skip-verify", false),
		Subject:    s.text("subject"),
	}
	port := submissionPort
	if t.Mail.Security == notify.ImplicitTLS {
		port = implicitTLSPort
	}
	port = s.integer(port, 1, 65535, "port")
	t.URL = s.address(port, "host")
	switch host := s.text("host"); {
	case t.Mail.Security != "":
	case port == implicitTLSPort:
		t.Mail.Security = notify.ImplicitTLS
	case host == "localhost" || net.ParseIP(host).IsLoopback():
		t.Mail.Security = notify.NoTLS
	default:
		t.Mail.Security = notify.StartTLS
	}
	t.Account, t.Secret = s.text("username"), s.verbatim("password")
	t.Sender, t.Recipients = s.required("from"), s.texts("to")
	if _, err := mail.ParseAddress(t.Sender); err != nil && t.Sender != "" {
		s.fail(s.where("from"), "%s: from is not an address: %v", s.name, err)
	}
	if _, err := mail.ParseAddressList(strings.Join(t.Recipients, ",")); err != nil {
		s.fail(s.where("to"), "%s: to must list addresses: %v", s.name, err)
	}
	return []notify.Target{t}
}
