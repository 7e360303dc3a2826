package notify

import (
	"context"
	"hash/crc32"
	"math"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// legacyAlarm has the fields of SkyWalking 7.0, in its order.
type legacyAlarm struct {
	ScopeID  int    `json:"scopeId"`
	Scope    string `json:"scope"`
	Name     string `json:"name"`
	ID0      any    `json:"id0"`
	ID1      any    `json:"id1"`
	RuleName string `json:"ruleName"`
	Message  string `json:"alarmMessage"`
}

type times struct {
	StartTime    int64 `json:"startTime"`
	RecoveryTime int64 `json:"recoveryTime,omitempty"`
}

// fullAlarm has the fields of SkyWalking 10.4, then Spoor's own.
type fullAlarm struct {
	legacyAlarm
	Tags []alarm.Tag `json:"tags"`
	times
	Hooks       []string          `json:"hooks"`
	Expression  string            `json:"expression"`
	Snapshot    map[string]string `json:"mqeMetricsSnapshot"`
	UUID        string            `json:"uuid"`
	AlarmID     string            `json:"alarmId"`
	Ending      alarm.Ending      `json:"ending,omitempty"`
	Link        string            `json:"link,omitempty"`
	Examples    []webhookExample  `json:"examples"`
	Group       string            `json:"group,omitempty"`
	Environment string            `json:"environment,omitempty"`
	Incident    *webhookIncident  `json:"incident,omitempty"`
}

type webhookExample struct {
	TraceID    string `json:"traceId"`
	URL        string `json:"url"`
	DurationMs int64  `json:"durationMs"`
	Error      bool   `json:"error"`
	Link       string `json:"link,omitempty"`
}

func (c *Client) webhook(ctx context.Context, t Target, notices []alarm.Notice) error {
	body := make([]any, len(notices))
	for i, n := range notices {
		body[i] = webhookAlarm(n, t.IntegerIDs)
	}
	_, err := c.post(ctx, t.URL, t.Headers, body)
	return err
}

// hint names the usual cause of a webhook's 400, which the receiver's own words seldom do.
func (t Target) hint(failure *Failure) string {
	if t.Type == Webhook && strings.Contains(t.URL, AlertmanagerPath) {
		return " (Alertmanager needs a hook of the type alertmanager)"
	}
	if t.Type != Webhook || t.IntegerIDs || !strings.HasPrefix(failure.Message, "HTTP 400 ") {
		return ""
	}
	return ` (a receiver that declares id0 and id1 as integers needs "ids: int32" on its hook)`
}

func webhookAlarm(n alarm.Notice, integerIDs bool) any {
	id0, id1 := alarm.IDs(n.Entity)
	old := legacyAlarm{int(n.Entity.Scope), alarm.ScopeName(n.Entity.Scope), n.Entity.Name(), id0, id1, n.Rule, machineMessage(n)}
	when := times{StartTime: n.LastFired.UnixMilli()}
	if n.Kind == alarm.Recovery {
		when.RecoveryTime = n.Ended.UnixMilli()
	}
	if integerIDs {
		old.ID0, old.ID1 = integerID(id0), integerID(id1)
		return struct {
			legacyAlarm
			times
		}{old, when}
	}
	full := fullAlarm{
		legacyAlarm: old, Tags: append([]alarm.Tag{}, n.Tags...), times: when, Hooks: n.Hooks, Expression: n.Expression,
		Snapshot: snapshot(n), UUID: n.FiringID, AlarmID: n.ID, Ending: n.Ending, Link: n.Link(), Examples: []webhookExample{},
		Group: alarm.SubjectSide(n.Entity).Group, Environment: alarm.SubjectSide(n.Entity).Environment, Incident: incidentOf(n),
	}
	for _, example := range n.Examples {
		full.Examples = append(full.Examples, webhookExample{example.TraceID, example.URL, example.Duration.Milliseconds(), example.Error, n.TraceLink(example)})
	}
	return full
}

// integerID gives a positive 32-bit number that stays the same for an id, or 0 for none.
func integerID(id string) uint32 {
	if id == "" {
		return 0
	}
	return crc32.ChecksumIEEE([]byte(id))%math.MaxInt32 + 1
}

type object = map[string]any
