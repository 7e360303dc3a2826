package runner

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/engine"
	"github.com/spoor-apm/spoor/internal/alarm/incident"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/search/explain"
)

const (
	// mapAge is how recent a call must be to join two services, and mapBudget how long a check waits to learn that.
	mapAge         = 30 * time.Minute
	mapBudget      = 2 * time.Second
	explainTimeout = 30 * time.Second
	// onsetAlarms is how many of an incident's alarms are traced back to their beginning.
	onsetAlarms = 3
	// longestExplained is the most of an incident that is compared with the time before it.
	longestExplained = time.Hour
)

// explainer looks for one incident's causes at a time, apart from the checks, which never wait for it.
type explainer struct {
	// busy is set from a question until its answer has been committed.
	busy    atomic.Bool
	answer  atomic.Pointer[incident.Answer]
	working sync.WaitGroup
}

// calls is best effort: without the map, alarms are joined only by the services that they name.
func (r *Runner) calls(ctx context.Context, now time.Time) (calls []metrics.Entity) {
	ctx, cancel := context.WithTimeout(ctx, mapBudget)
	defer cancel()
	for _, name := range []string{"service_relation_client_cpm", "service_relation_server_cpm"} {
		all, err := r.Reader.Minutes(ctx, name, now.Add(-mapAge).Truncate(time.Minute), now, engine.MaxPoints)
		if err != nil {
			r.Logger.Debug("No map to join alarms by", zap.Error(err))
		}
		for _, series := range all {
			calls = append(calls, series.Entity)
		}
	}
	return calls
}

// followUp does what incidents need between checks.
func (r *Runner) followUp(ctx context.Context, now time.Time) error {
	if next := r.checker.nextLook; r.explainer.answer.Load() == nil && (next.IsZero() || now.Before(next)) {
		return nil
	}
	progress, err := r.Store.Progress(ctx)
	if err != nil {
		return err
	}
	mutes, err := r.Store.Mutes(ctx)
	if err != nil {
		return err
	}
	return r.commit(ctx, incident.Resume(progress, now), mutes, alarm.CheckResult{Progress: progress}, false)
}

// commit adds the incidents' part to a result, stores it if anything has changed, and asks for the next causes.
func (r *Runner) commit(ctx context.Context, incidents *incident.Tracker, mutes alarm.Mutes, result alarm.CheckResult, changed bool) error {
	rules, answer := r.rules.Load(), r.explainer.answer.Load()
	if answer != nil {
		incidents.Take(*answer)
	}
	for _, notice := range incidents.Brief(rules.incidentHooks(), mutes) {
		quiet := notice.Ending == alarm.EndedRuleChanged || notice.Ending == alarm.EndedMerged
		result.Notifications = append(result.Notifications, r.notifications(rules, engine.Event{Notice: notice, Quiet: quiet})...)
	}
	result.Progress.Incidents, result.Incidents = incidents.Open(), incidents.Changed()
	// Even a commit that seems to fail may have been made.
	if len(result.Notifications) > 0 {
		defer r.notePending()
	}
	if changed || len(result.Incidents) > 0 {
		if err := r.Store.Commit(ctx, r.holder, result); err != nil {
			return err
		}
	}
	if r.checker.nextLook = incidents.NextLook(); answer != nil {
		r.explainer.answer.Store(nil)
		r.explainer.busy.Store(false)
	}
	if question, due := incidents.Question(); due && r.explainer.busy.CompareAndSwap(false, true) {
		r.explainer.working.Go(func() {
			r.explainer.answer.Store(new(r.answer(question)))
			r.wakeChecker.raise()
		})
	}
	return nil
}

func (r *Runner) answer(question incident.Question) (answer incident.Answer) {
	// Odd data must not end the collector, least of all in an incident.
	defer func() {
		if fault := recover(); fault != nil {
			r.Logger.Error("Explaining an incident panicked", zap.Any("panic", fault), zap.Stack("stack"))
		}
	}()
	ctx, cancel := context.WithTimeout(r.running, explainTimeout)
	defer cancel()
	answer, now := incident.Answer{IncidentID: question.IncidentID, Failed: true}, r.Clock.Now()
	first := alarm.MinuteOf(now)
	for i, state := range question.Alarms {
		if first = min(first, cmp.Or(state.Since, state.FirstFired)); i < onsetAlarms {
			earliest, _ := engine.Onset(ctx, r.Reader, r.rules.Load().Settings, state) // on failure it gives what the alarm knows
			first = min(first, earliest)
		}
	}
	if answer.Since = first.Start(); r.Explain == nil {
		return answer
	}
	top, isSuspect := question.Suspects(r.calls(ctx, now))
	causes, err := r.Explain(ctx, top, answer.Since, answer.Since.Add(min(now.Sub(answer.Since), longestExplained)))
	if err != nil && r.running.Err() == nil {
		r.Logger.Warn("Cannot explain an incident", zap.String("incident", question.IncidentID), zap.Error(err))
	}
	answer.Causes, answer.Failed = slices.DeleteFunc(causes, func(cause explain.Cause) bool { return !isSuspect(cause.Service) }), err != nil
	return answer
}
