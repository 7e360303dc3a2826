// Package runner checks the rules once a minute and delivers what they raise. Of the collectors
// that share a store, only the holder of the lease does either.
package runner

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/jonboulle/clockwork"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

// Store is what outlives a collector. Package alarmstore documents the methods.
type Store interface {
	AcquireLease(ctx context.Context, holder string) (alarm.Lease, error)
	ReleaseLease(ctx context.Context, holder string) error
	Announce(ctx context.Context, collector alarm.Collector) error
	Leave(ctx context.Context, holder string) error
	Fleet(ctx context.Context) (alarm.Fleet, error)
	LoadSettings(ctx context.Context) (alarm.StoredSettings, error)
	PublishSource(ctx context.Context, holder string, configured alarm.SourceState) error
	Mutes(ctx context.Context) (alarm.Mutes, error)
	Progress(ctx context.Context) (alarm.Progress, error)
	Commit(ctx context.Context, holder string, result alarm.CheckResult) error
	PendingDestinations(ctx context.Context) ([]alarm.Destination, error)
	Due(ctx context.Context, destination alarm.Destination, limit int) ([]alarm.Notification, error)
	Claim(ctx context.Context, holder string, notifications []int64) error
	RecordResults(ctx context.Context, results []alarm.DeliveryResult) error
	Prune(ctx context.Context) error
}

// Settings are a runner's surroundings.
type Settings struct {
	// Location is a path, an http or https URL, alarm.BuiltIn, or empty to follow what the store has.
	Location string
	// Feed is a configuration server, whose text wins over Location. It may be nil.
	Feed *dynamic.Feed
	// Headers go with each request for a URL.
	Headers      map[string]string
	PollInterval time.Duration
	// Delay is how long after its end a minute is checked.
	Delay     time.Duration
	PublicURL string

	Catalog metrics.Catalog
	// Script is the text of the OAL script in the catalog, or empty.
	Script string
	Reader metrics.Reader
	// Store may be nil, to keep everything in memory.
	Store Store
	// Examples may be nil.
	Examples func(context.Context, alarm.Alarm) ([]alarm.Example, error)
	// Explain gives what changed under a service, or anywhere if it has no name, against the time before. It may be nil.
	Explain func(ctx context.Context, service model.ServiceID, from, to time.Time) ([]explain.Cause, error)

	Clock    clockwork.Clock
	Logger   *zap.Logger
	Counters Counters
}

const (
	// tick is the time between renewals of the lease, and between looks at an outbox that is not empty.
	tick = alarm.LeaseDuration / 4
	// shutdownGrace is how long Stop waits for sends under way.
	shutdownGrace = 2 * time.Second
)

// Runner is the alarm side of one collector.
type Runner struct {
	Settings
	holder, name string
	source       interface {
		current() *reading
		poll(context.Context) bool
	}
	checker    checker
	dispatcher dispatcher
	explainer  explainer

	lease atomic.Pointer[alarm.Lease]
	// terms counts the times this collector has become leader.
	terms atomic.Int64
	// rules are those in force. They are nil until this collector first leads.
	rules atomic.Pointer[ruleSet]
	// unchecked tells which rules this collector, as the leader, cannot check.
	unchecked atomic.Pointer[string]
	// failure is nil unless the last check failed.
	failure atomic.Pointer[failure]
	// faults are those of all collectors, as last seen.
	faults atomic.Pointer[[]alarm.Fault]
	alone  atomic.Bool

	wakeChecker, wakeDispatcher signal
	// running ends at Stop.
	running context.Context
	stop    context.CancelFunc
	loops   sync.WaitGroup
}

// signal wakes a loop. Raising it never blocks.
type signal chan struct{}

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Start loads the rules and begins to check them. It fails for a file that does not load,
// unless the store has an earlier version of it.
func Start(ctx context.Context, s Settings) (*Runner, error) {
	r, err := newRunner(ctx, s)
	if err != nil {
		return nil, err
	}
	runCtx := r.running
	r.repeat(runCtx, "renew the lease on alarm checks", nil, func() time.Duration { return tick }, r.renewLease)
	r.repeat(runCtx, "check the alarm rules", r.wakeChecker, r.untilCheck, r.check)
	r.repeat(runCtx, "read the alarm outbox", r.wakeDispatcher, func() time.Duration { return tick }, r.dispatch)
	polled := make(signal, 1)
	if s.Feed != nil {
		s.Feed.Observe(polled.raise)
	}
	if s.Feed != nil || s.Location != "" && s.Location != alarm.BuiltIn {
		r.repeat(runCtx, "read the alarm settings", polled, func() time.Duration { return s.PollInterval }, r.poll)
	}
	return r, nil
}

func newRunner(ctx context.Context, s Settings) (r *Runner, err error) {
	if s.Store == nil {
		s.Store = &memoryStore{clock: s.Clock, started: s.Clock.Now()}
	}
	r = &Runner{Settings: s, holder: uuid.NewString(), name: processName(), wakeChecker: make(signal, 1), wakeDispatcher: make(signal, 1)}
	r.running, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	r.lease.Store(&alarm.Lease{})
	r.dispatcher.client, r.dispatcher.senders = notify.NewClient(s.Clock), map[alarm.Destination]*sender{}
	own, err := openSource(ctx, s)
	if r.source = own; err == nil && s.Feed != nil {
		r.source, err = openServerSource(ctx, own)
	}
	return r, err
}

// repeat runs step at once, then whenever woken or after a pause. It logs only the first of a run of failures.
func (r *Runner) repeat(ctx context.Context, job string, wake signal, pause func() time.Duration, step func(context.Context) error) {
	r.loops.Go(func() {
		for failing := false; ctx.Err() == nil; {
			err := step(ctx)
			failed := err != nil && ctx.Err() == nil && !errors.Is(err, alarm.ErrNotLeader)
			if failed && !failing {
				r.Logger.Warn("Cannot "+job+"; will keep trying", zap.Error(err))
			}
			failing = failed
			timer := r.Clock.NewTimer(pause())
			select {
			case <-ctx.Done():
			case <-wake:
			case <-timer.Chan():
			}
			timer.Stop()
		}
	})
}

func (r *Runner) renewLease(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, alarm.LeaseDuration)
	defer cancel()
	before, lease := r.lease.Load(), alarm.Lease{}
	// A failure to compare must not leave the rules without a leader.
	givesWay, compareErr := r.compare(ctx)
	var err error
	if !givesWay {
		if lease, err = r.Store.AcquireLease(ctx, r.holder); err != nil {
			lease = alarm.Lease{}
		}
	} else if before.Held {
		r.Logger.Info("This collector leaves the alarm checks to one that has settings which it lacks")
		err = r.Store.ReleaseLease(ctx, r.holder)
	}
	if lease.Held && !before.Held {
		r.terms.Add(1)
		r.Logger.Info("This collector checks the alarm rules")
	}
	r.lease.Store(&lease)
	if lease.Held != before.Held || lease.RulesRevision != before.RulesRevision {
		r.wakeChecker.raise()
	}
	return cmp.Or(err, compareErr)
}

func (r *Runner) poll(ctx context.Context) error {
	if r.source.poll(ctx) {
		r.wakeChecker.raise()
	}
	return nil
}

// Stop lets sends under way finish, for a moment, and hands the lease back.
func (r *Runner) Stop(ctx context.Context) {
	r.stop()
	r.loops.Wait()
	r.explainer.working.Wait()
	r.dispatcher.sending.Wait()
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if err := cmp.Or(r.Store.ReleaseLease(ctx, r.holder), r.Store.Leave(ctx, r.holder)); err != nil {
		r.Logger.Warn("Cannot hand back the lease on alarm checks; it will run out", zap.Error(err))
	}
}
