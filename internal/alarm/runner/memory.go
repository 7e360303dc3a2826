package runner

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// maxPendingPerDestination bounds the memory behind a dead hook. The oldest notifications give way.
const maxPendingPerDestination = 5000

// memoryStore is the Store of a collector without a database. It keeps no history.
type memoryStore struct {
	clock   clockwork.Clock
	started time.Time

	mutex      sync.Mutex
	self       alarm.Collector
	configured alarm.SourceState
	progress   alarm.Progress
	outbox     map[alarm.Destination][]*outboxEntry
	lastID     int64
}

type outboxEntry struct {
	alarm.Notification
	queued, retryAt time.Time
}

func (m *memoryStore) lock() (unlock func()) {
	m.mutex.Lock()
	return m.mutex.Unlock
}

func (m *memoryStore) AcquireLease(context.Context, string) (alarm.Lease, error) {
	return alarm.Lease{Held: true, UpSince: m.started}, nil
}

func (m *memoryStore) ReleaseLease(context.Context, string) error { return nil }

func (m *memoryStore) Announce(_ context.Context, self alarm.Collector) error {
	defer m.lock()()
	m.self = self
	return nil
}

func (m *memoryStore) Leave(context.Context, string) error { return nil }

func (m *memoryStore) Fleet(context.Context) (alarm.Fleet, error) {
	defer m.lock()()
	return alarm.Fleet{Collectors: []alarm.Collector{m.self}}, nil
}

func (m *memoryStore) LoadSettings(context.Context) (alarm.StoredSettings, error) {
	defer m.lock()()
	return alarm.StoredSettings{Configured: m.configured}, nil
}

func (m *memoryStore) PublishSource(_ context.Context, _ string, configured alarm.SourceState) error {
	defer m.lock()()
	m.configured = configured
	return nil
}

func (m *memoryStore) Mutes(context.Context) (alarm.Mutes, error) { return nil, nil }

func (m *memoryStore) Progress(context.Context) (alarm.Progress, error) {
	defer m.lock()()
	return m.progress, nil
}

func (m *memoryStore) Commit(_ context.Context, _ string, result alarm.CheckResult) error {
	defer m.lock()()
	if m.progress = result.Progress; m.outbox == nil {
		m.outbox = map[alarm.Destination][]*outboxEntry{}
	}
	now := m.clock.Now()
	for _, notification := range result.Notifications {
		queue := m.outbox[notification.Destination]
		if notification.Notice.Incident != nil || !slices.ContainsFunc(queue, func(entry *outboxEntry) bool {
			return entry.Notice.ID == notification.Notice.ID && entry.Notice.Kind == notification.Notice.Kind
		}) {
			m.lastID++
			notification.ID = m.lastID
			m.outbox[notification.Destination] = append(queue[max(0, len(queue)+1-maxPendingPerDestination):], &outboxEntry{notification, now, now})
		}
	}
	return nil
}

func (m *memoryStore) PendingDestinations(context.Context) (destinations []alarm.Destination, _ error) {
	defer m.lock()()
	for name := range m.outbox {
		destinations = append(destinations, name)
	}
	return destinations, nil
}

func (m *memoryStore) Due(_ context.Context, name alarm.Destination, limit int) (notifications []alarm.Notification, _ error) {
	defer m.lock()()
	var due []*outboxEntry
	blocked := map[[2]any]bool{}
	for _, entry := range m.outbox[name] {
		key := [2]any{entry.Notice.Rule, entry.Notice.Entity}
		if entry.Notice.Incident != nil {
			key = [2]any{entry.Notice.ID}
		}
		if !blocked[key] && !entry.retryAt.After(m.clock.Now()) {
			due = append(due, entry)
		}
		blocked[key] = true
	}
	slices.SortStableFunc(due, func(a, b *outboxEntry) int { return a.retryAt.Compare(b.retryAt) })
	for _, entry := range due[:min(limit, len(due))] {
		notifications = append(notifications, entry.Notification)
	}
	return notifications, nil
}

// filter visits every notification, and drops those for which it gives false.
func (m *memoryStore) filter(visit func(*outboxEntry) bool) error {
	defer m.lock()()
	for name, queue := range m.outbox {
		if m.outbox[name] = slices.DeleteFunc(queue, func(entry *outboxEntry) bool { return !visit(entry) }); len(m.outbox[name]) == 0 {
			delete(m.outbox, name)
		}
	}
	return nil
}

func (m *memoryStore) Claim(_ context.Context, _ string, notifications []int64) error {
	return m.filter(func(entry *outboxEntry) bool {
		if slices.Contains(notifications, entry.ID) {
			entry.Attempts++
		}
		return true
	})
}

func (m *memoryStore) RecordResults(_ context.Context, results []alarm.DeliveryResult) error {
	return m.filter(func(entry *outboxEntry) bool {
		index := slices.IndexFunc(results, func(result alarm.DeliveryResult) bool { return result.NotificationID == entry.ID })
		if index >= 0 {
			entry.retryAt = results[index].RetryAt
		}
		return index < 0 || results[index].State == alarm.Pending
	})
}

func (m *memoryStore) Prune(context.Context) error {
	return m.filter(func(entry *outboxEntry) bool { return m.clock.Since(entry.queued) < alarm.MaxPendingTime })
}
