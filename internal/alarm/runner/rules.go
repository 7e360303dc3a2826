package runner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/notify"
	"github.com/spoor-apm/spoor/internal/alarm/settings"
)

// maxRetiredHooks bounds the removed hooks that are remembered. The oldest give way.
const maxRetiredHooks = 500

// ruleSet is the settings in force.
type ruleSet struct {
	*settings.Settings
	// retired hooks have been removed, newest first. They take nothing but the ends of the alarms that they hold open.
	retired []notify.Hook
}

// hook gives the zero Hook, which has no destination, for a name that is unknown.
func (s *ruleSet) hook(name string) notify.Hook {
	hook, found := s.Hook(name)
	if index := slices.IndexFunc(s.retired, func(old notify.Hook) bool { return old.Name == name }); !found && index >= 0 {
		return s.retired[index]
	}
	return hook
}

// incidentHooks names those that ask for incidents.
func (s *ruleSet) incidentHooks() (names []string) {
	for _, hook := range s.Hooks {
		if hook.Incidents {
			names = append(names, hook.Name)
		}
	}
	return names
}

// followedBy gives the set that next makes of this one.
func (s *ruleSet) followedBy(next *settings.Settings) *ruleSet {
	set := &ruleSet{Settings: next}
	for _, hook := range slices.Concat(s.Hooks, s.retired) {
		if _, stays := next.Hook(hook.Name); stays || !hook.Type.TracksState() || len(set.retired) == maxRetiredHooks {
			continue
		}
		hook.Targets = slices.Clone(hook.Targets)
		for i, target := range hook.Targets {
			if target.Takes(alarm.Recovery) {
				hook.Targets[i].Kinds = []alarm.Kind{alarm.Recovery}
			} else {
				hook.Targets[i].Kinds = nil
			}
		}
		set.retired = append(set.retired, hook)
	}
	return set
}

type rulesVersion struct {
	term, revision int64
	source         *reading
}

// applyRules puts the winning text in force whenever it may have changed.
func (r *Runner) applyRules(ctx context.Context, lease *alarm.Lease) error {
	next := rulesVersion{r.terms.Load(), lease.RulesRevision, r.source.current()}
	if next == r.checker.applied {
		return nil
	}
	stored, err := r.Store.LoadSettings(ctx)
	if err != nil {
		return err
	}
	before := r.rules.Load()
	if before == nil {
		before = r.storedRules(stored)
	}
	configured := next.source.SourceState
	if next.source.digest == "" && stored.Configured.Loaded {
		// This collector was told nothing, or cannot read what it was told. The last that any leader read stays.
		configured = stored.Configured
		configured.Error = next.source.Error
	}
	if configured != stored.Configured {
		if err = r.Store.PublishSource(ctx, r.holder, configured); err != nil {
			return err
		}
		stored.Configured = configured
	}
	r.checker.configured, r.checker.skipped, r.checker.unloadable = configured, "", ""
	source, text := settings.InForce(stored)
	rules, err := settings.Parse(text, r.Catalog)
	if err != nil {
		// The text was valid when it was stored, so this collector has other metrics.
		r.checker.unloadable = "the stored rules do not load here: " + err.Error()
	} else if r.checker.unloadable = describeDisabled(rules); r.checker.unloadable != "" {
		r.Logger.Error("Some alarm rules are not checked; the others go on", zap.String("error", r.checker.unloadable))
	}
	r.unchecked.Store(new(r.checker.unloadable))
	switch {
	case err == nil:
		r.rules.Store(before.followedBy(rules))
		r.Logger.Info("Alarm rules are in force", zap.String("source", string(source)), zap.Int("rules", len(rules.Rules)), zap.Int("hooks", len(rules.Hooks)))
	case r.rules.Load() == nil:
		return errors.New(r.checker.unloadable)
	default:
		r.Logger.Error("The stored alarm rules do not load here; the rules in force stay", zap.Error(err))
	}
	r.checker.applied = next
	r.checker.stale.Store(true)
	r.notePending()
	return nil
}

// describeDisabled names the rules that cannot be evaluated. It is empty if there are none.
func describeDisabled(rules *settings.Settings) string {
	const shown = 5
	var names []string
	for _, rule := range rules.Rules {
		if rule.Expression != nil && rule.Expression.Disabled {
			names = append(names, rule.Name)
		}
	}
	if len(names) == 0 {
		return ""
	}
	if len(names) > shown {
		names = append(names[:shown], fmt.Sprintf("and %d more", len(names)-shown))
	}
	return "not checked, for a metric or label that does not exist: " + strings.Join(names, ", ")
}

// storedRules gives what the last leader had in force, as far as it loads here.
func (r *Runner) storedRules(stored alarm.StoredSettings) *ruleSet {
	_, text := settings.InForce(stored)
	rules, err := settings.Parse(text, r.Catalog)
	if err != nil {
		rules = &settings.Settings{}
	}
	return &ruleSet{Settings: rules}
}

// reportSkipped tells the API and the log whenever the rules that are left out change.
func (r *Runner) reportSkipped(ctx context.Context, cause error) error {
	published, skipped := r.checker.configured, ""
	if cause != nil {
		skipped = cause.Error()
	}
	if skipped == r.checker.skipped {
		return nil
	}
	published.Error = joinErrors(published.Error, skipped)
	if err := r.Store.PublishSource(ctx, r.holder, published); err != nil {
		return err
	}
	r.unchecked.Store(new(joinErrors(r.checker.unloadable, skipped)))
	if r.checker.skipped = skipped; cause != nil {
		r.Logger.Error("Some alarm rules are not checked; the others go on", zap.Error(cause))
	} else {
		r.Logger.Info("Every alarm rule is checked again")
	}
	return nil
}
