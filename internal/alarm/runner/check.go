package runner

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
	"github.com/spoor-apm/spoor/internal/alarm/incident"
	"github.com/spoor-apm/spoor/internal/metrics"
)

const (
	// longestCatchUp is how many missed minutes are still checked. Older alarms would only be noise.
	longestCatchUp = 60
	checkTimeout   = 2 * time.Minute
	examplesBudget = 5 * time.Second
	// recheckPauseFactor keeps rechecks of a minute to a tenth of the time.
	recheckPauseFactor = 10
	// failurePatience is how long checks may fail before that is a fault.
	failurePatience = 30 * time.Second
)

// checker is the state of the loop that checks. The store has the truth; this only saves queries.
type checker struct {
	// applied is what the rules in force were made from.
	applied rulesVersion
	// configured is the source's state as published, and skipped the error that has been added to it.
	configured alarm.SourceState
	skipped    string
	// unloadable tells why the text that should be in force does not load here, or which of its rules cannot be evaluated.
	unloadable string
	checked    alarm.Minute
	pruned     time.Time
	// stale asks for a recheck of the last checked minute, but not before nextRecheck.
	stale       atomic.Bool
	nextRecheck time.Time
	// nextLook is when an incident needs one before the next check, or zero.
	nextLook time.Time
}

// lastDue gives the last minute that is due for its check.
func (r *Runner) lastDue(now time.Time) alarm.Minute { return alarm.MinuteOf(now.Add(-r.Delay)) - 1 }

func (r *Runner) untilCheck() time.Duration {
	now := r.Clock.Now()
	return min(tick, (r.lastDue(now) + 1).End().Add(r.Delay).Sub(now))
}

// DataStored tells the runner that values from the minute of oldest onwards have become readable.
// If that minute has had its check, the latest one is looked at again, which never repeats a firing.
func (r *Runner) DataStored(oldest time.Time) {
	if alarm.MinuteOf(oldest) <= r.lastDue(r.Clock.Now()) {
		r.checker.stale.Store(true)
		r.wakeChecker.raise()
	}
}

func (r *Runner) check(ctx context.Context) error {
	c, lease := &r.checker, r.lease.Load()
	if !lease.Held {
		r.failure.Store(nil)
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	if err := r.applyRules(ctx, lease); err != nil {
		return r.noteFailure(err)
	}
	now := r.Clock.Now()
	if r.lastDue(now) == c.checked && (!c.stale.Load() || now.Before(c.nextRecheck)) {
		return r.followUp(ctx, now)
	}
	c.stale.Store(false)
	done, err := r.evaluate(ctx, lease, now)
	c.nextRecheck = now.Add(max(time.Second, recheckPauseFactor*r.Clock.Since(now)))
	if !done {
		c.stale.Store(true)
		return r.noteFailure(err)
	}
	r.failure.Store(nil)
	c.checked = r.lastDue(now)
	if now.Sub(c.pruned) < time.Hour {
		return nil
	}
	c.pruned = now
	return r.Store.Prune(ctx)
}

// failure is a run of checks that have failed.
type failure struct {
	since time.Time
	last  error
}

func (r *Runner) noteFailure(err error) error {
	if err != nil && !errors.Is(err, alarm.ErrNotLeader) {
		first := cmp.Or(r.failure.Load(), &failure{since: r.Clock.Now()})
		r.failure.Store(&failure{first.since, err})
	}
	return err
}

// evaluate checks every minute that is due, or else the last one again, and commits the outcome.
func (r *Runner) evaluate(ctx context.Context, lease *alarm.Lease, now time.Time) (done bool, err error) {
	progress, err := r.Store.Progress(ctx)
	if err != nil {
		return false, err
	}
	last := r.lastDue(now)
	switch {
	case progress.Checked == 0:
		progress.Checked = last - 1
	case progress.Checked == last+1:
		return true, nil // the leader before had a clock that was slightly ahead
	case progress.Checked > last:
		rewind(&progress, last-1)
	case progress.Checked < last && now.Before(lease.UpSince.Add(r.Delay)):
		return false, nil // what waited out the outage is still arriving
	}
	recheck := progress.Checked == last
	first := min(last, max(progress.Checked+1, last-longestCatchUp+1))

	mutes, err := r.Store.Mutes(ctx)
	if err != nil {
		return false, err
	}
	rules := r.rules.Load()
	e, events := engine.New(rules.Settings, progress.States, now)
	incidents, calls := incident.Resume(progress, now), sync.OnceValue(func() []metrics.Entity { return r.calls(ctx, now) })
	endings, noted := map[string]alarm.Ending{}, 0
	err = e.Walk(ctx, r.Reader, first, last, func(data engine.Data, minute alarm.Minute) error {
		check := engine.Check{Minute: minute, At: minute.End().Add(r.Delay), UpSince: alarm.MinuteOf(lease.UpSince) + 1, Recheck: recheck, Mutes: mutes}
		if minute == last {
			check.At = now
		}
		events = append(events, e.Run(data, check)...)
		for ; noted < len(events); noted++ {
			endings[events[noted].ID] = events[noted].Ending
		}
		incidents.Follow(e.States(), endings, check.At, calls)
		return nil
	})
	if err == nil {
		err = r.reportSkipped(ctx, e.Skipped())
	}
	if err != nil {
		return false, err
	}
	states := e.States()
	changed := !recheck || len(events) > 0 || len(states) != len(progress.States) || e.Adopted()
	r.addExamples(ctx, events)
	result := alarm.CheckResult{Progress: alarm.Progress{Revision: progress.Revision, Checked: last, States: states}}
	for _, event := range events {
		result.Alarms, result.Notifications = append(result.Alarms, event.Alarm), append(result.Notifications, r.notifications(rules, event)...)
	}
	if err = r.commit(ctx, incidents, mutes, result, changed); err != nil {
		return false, err
	}
	if !recheck {
		r.Counters.CheckedMinutes.Add(ctx, int64(last-first+1))
	}
	r.report(ctx, events)
	return true, nil
}

// rewind undoes the work of a clock that was far ahead, which would otherwise silence every rule until then.
func rewind(progress *alarm.Progress, to alarm.Minute) {
	progress.Checked = to
	for i := range progress.States {
		s := &progress.States[i]
		s.Since, s.FirstFired, s.LastFired, s.LastMatched = min(s.Since, to), min(s.FirstFired, to), min(s.LastFired, to), min(s.LastMatched, to)
	}
	for i := range progress.Incidents {
		if state := &progress.Incidents[i].IncidentState; state.Opened.After(to.End()) {
			state.Opened, state.Grew, state.Asked = to.End(), to.End(), time.Time{}
		}
	}
}

// addExamples is best effort: an alarm must not wait long for its traces.
func (r *Runner) addExamples(ctx context.Context, events []engine.Event) {
	ctx, cancel := context.WithTimeout(ctx, examplesBudget)
	defer cancel()
	for i := range events {
		if event := &events[i]; r.Examples != nil && event.Kind == alarm.Firing && ctx.Err() == nil {
			var err error
			if event.Examples, err = r.Examples(ctx, event.Alarm); err != nil {
				r.Logger.Debug("No example traces for an alarm", zap.Error(err))
			}
		}
	}
}

func (r *Runner) notifications(rules *ruleSet, event engine.Event) (all []alarm.Notification) {
	event.PublicURL = r.PublicURL
	for _, name := range event.Hooks {
		hook := rules.hook(name)
		if !event.GoesTo(hook) {
			continue
		}
		event.Destinations = hook.Digests()
		for index, target := range hook.Targets {
			if target.Takes(event.Kind) {
				all = append(all, alarm.Notification{Destination: alarm.Destination{Hook: name, Index: index}, Notice: event.Notice})
			}
		}
	}
	return all
}

func (r *Runner) report(ctx context.Context, events []engine.Event) {
	for _, event := range events {
		add(ctx, r.Counters.Events, "kind", event.Kind)
		about := []zap.Field{zap.String("rule", event.Rule), zap.String("entity", event.Entity.Name())}
		if qualifier := alarm.Qualifier(event.Entity); qualifier != "" {
			about = append(about, zap.String("in", qualifier))
		}
		if event.Mute != nil {
			about = append(about, zap.Time("muted_until", event.Mute.Until))
		}
		if event.Kind == alarm.Firing {
			r.Logger.Info("Alarm fired", about...)
		} else {
			r.Logger.Info("Alarm ended", append(about, zap.String("ending", string(event.Ending)))...)
		}
	}
}
