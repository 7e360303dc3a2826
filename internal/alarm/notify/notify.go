// Package notify delivers notices to webhooks, gRPC receivers, chat services, PagerDuty, Alertmanager and mail servers.
package notify

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// Type is a kind of hook, spelt as in the settings file.
type Type string

// The types of hook.
const (
	Webhook   Type = "webhook"
	GRPC      Type = "gRPC"
	Slack     Type = "slack"
	WeChat    Type = "wechat"
	DingTalk  Type = "dingtalk"
	Feishu    Type = "feishu"
	WeLink    Type = "welink"
	PagerDuty Type = "pagerduty"
	Discord   Type = "discord"
	Email     Type = "email"

	Alertmanager Type = "alertmanager"
)

// Hook is a named group of destinations.
type Hook struct {
	// Name is the type, a dot and the hook's own name.
	Name string
	Type Type
	// Default hooks get the alarms of rules that name no hook.
	Default bool
	// Incidents is set on a hook that is told of incidents in place of their alarms.
	Incidents bool
	Targets   []Target
}

// Digests tells the hook's destinations apart, in their order, without giving a secret away.
func (h Hook) Digests() []uint32 {
	digests := make([]uint32, len(h.Targets))
	for i, t := range h.Targets {
		sum := sha256.Sum256(fmt.Append(nil, t.URL, t.Recipients))
		if t.Type == PagerDuty {
			sum = sha256.Sum256([]byte(t.Secret))
		}
		digests[i] = binary.BigEndian.Uint32(sum[:])
	}
	return digests
}

// FindTarget finds what was destination number index when the hook had these digests: wherever it has moved to,
// or else its correction in the same place. The zero Target, which takes nothing, means that it is gone.
func (h Hook) FindTarget(index int, then []uint32) Target {
	now := h.Digests()
	if index < len(then) && (index >= len(now) || now[index] != then[index]) {
		if moved := slices.Index(now, then[index]); moved >= 0 {
			return h.Targets[moved]
		}
		if index < len(now) && slices.Contains(then, now[index]) {
			return Target{} // the one that took its place has had its own notifications
		}
	}
	if index >= len(now) {
		return Target{}
	}
	return h.Targets[index]
}

// Target is the settings of one destination. Each type uses the fields that it needs.
type Target struct {
	Type  Type
	Kinds []alarm.Kind
	// URL is host:port for gRPC and mail.
	URL string
	// Secret is a signing key, a routing key, a client secret or a password.
	Secret  string
	Headers map[string]string
	// IntegerIDs selects the wire format of SkyWalking 6 and 7.0.
	IntegerIDs bool
	// An empty template stands for the type's own.
	Template, RecoveryTemplate string
	// Sender is the name of a chat robot, or the From address.
	Sender string
	// Account is WeLink's client id, or the SMTP user.
	Account  string
	TokenURL string
	// Recipients are WeLink's groups, or the To addresses.
	Recipients []string
	Mail       Mail
}

// Takes reports whether notices of a kind go to the target.
func (t Target) Takes(kind alarm.Kind) bool { return slices.Contains(t.Kinds, kind) }

// Batch is how many notices one call of Send may carry.
func (t Target) Batch() int { return max(1, services[t.Type].batch) }

// PerMinute is how many messages the service accepts in a minute, or 0 for no limit.
func (t Target) PerMinute() int { return services[t.Type].perMinute }

// TracksState reports whether receivers of this type keep an alarm open until they hear of its end.
func (t Type) TracksState() bool { return services[t].tracksState }

// service describes a type of hook.
type service struct {
	send        func(c *Client, ctx context.Context, t Target, notices []alarm.Notice) error
	batch       int
	perMinute   int
	tracksState bool
}

var services = map[Type]service{
	Webhook:   {send: (*Client).webhook, batch: 500, tracksState: true},
	GRPC:      {send: (*Client).grpc, batch: 500, tracksState: true},
	Slack:     {send: (*Client).slack, batch: 25},
	WeChat:    {send: (*Client).weChat, perMinute: 20},
	DingTalk:  {send: (*Client).dingTalk, perMinute: 20},
	Feishu:    {send: (*Client).feishu, perMinute: 100},
	WeLink:    {send: (*Client).weLink},
	PagerDuty: {send: (*Client).pagerDuty, tracksState: true},
	Discord:   {send: (*Client).discord},
	Email:     {send: (*Client).email, batch: 50},

	Alertmanager: {send: (*Client).alertmanager, batch: 500, tracksState: true},
}

// Timeout bounds one call of Send.
const Timeout = 12 * time.Second

// Client sends notices.
type Client struct {
	clock clockwork.Clock
	http  *http.Client
}

// NewClient gives a client that keeps no connection open.
func NewClient(clock clockwork.Clock) *Client {
	return &Client{clock: clock, http: &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
		// A followed redirect turns the POST into a GET, whose success would prove nothing.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Failure tells why a delivery failed. Its message holds no secret.
type Failure struct {
	Message string
	// Refused is set when the receiver understood the request and said no, so that a retry will hardly help.
	Refused bool
	// Final is set when another attempt cannot succeed, or would repeat the message to somebody.
	Final bool
	// RetryAfter is the pause that the receiver asked for.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return f.Message }

func finalFailure(format string, args ...any) error {
	return &Failure{Message: fmt.Sprintf(format, args...), Final: true}
}

// Send delivers from one to t.Batch() notices of one kind. Its error is a *Failure.
func (c *Client) Send(ctx context.Context, t Target, notices []alarm.Notice) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	err := services[t.Type].send(c, ctx, t, notices)
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*Failure](err)
	if !ok {
		failure = &Failure{Message: WithoutURL(err).Error()}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			failure.Message = "no answer in time"
		}
	}
	failure.Message = clip(oneLine(t.scrub(failure.Message)), maxFailureBytes) + t.hint(failure)
	return failure
}
