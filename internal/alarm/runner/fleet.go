package runner

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
)

func processName() string {
	host, _ := os.Hostname() // the process id is still worth showing
	return fmt.Sprintf("%s (pid %d)", host, os.Getpid())
}

// digest tells versions of a text apart. It is never shown, since it would confirm a guess of a secret.
func digest(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text)))
}

func joinErrors(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), "; ")
}

// describe gives what this collector tells the others.
func (r *Runner) describe() alarm.Collector {
	source := r.source.current()
	self := alarm.Collector{Holder: r.holder, Name: r.name, Settings: source.digest, Script: digest(r.Script), Error: source.Error}
	if unchecked := r.unchecked.Load(); unchecked != nil && r.lease.Load().Held {
		self.Error = joinErrors(self.Error, *unchecked)
	}
	if failed := r.failure.Load(); failed != nil && r.Clock.Since(failed.since) >= failurePatience {
		self.Error = joinErrors(self.Error, fmt.Sprintf("no rule is checked, since the checks have failed from %s on: %v", failed.since.UTC().Format(time.RFC3339), failed.last))
	}
	return self
}

// compare announces this collector and looks at the others. It reports whether one of them should lead instead.
func (r *Runner) compare(ctx context.Context) (givesWay bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, tick)
	defer cancel()
	self := r.describe()
	if err = r.Store.Announce(ctx, self); err != nil {
		return false, err
	}
	fleet, err := r.Store.Fleet(ctx)
	if err != nil {
		return false, err
	}
	r.alone.Store(len(fleet.Collectors) == 1)
	faults := fleet.Faults()
	before := r.faults.Swap(&faults)
	for _, fault := range faults {
		// The collector that has an error logs it.
		if fault.Kind != alarm.NotInForce && (before == nil || !slices.Contains(*before, fault)) {
			r.Logger.Warn(fault.Message)
		}
	}
	return slices.ContainsFunc(fleet.Collectors, self.GivesWayTo), nil
}

// IsAlone reports whether this was the only collector when it last looked.
func (r *Runner) IsAlone() bool { return r.alone.Load() }

// HasFault reports whether the settings have a fault of this kind, here or at another collector.
func (r *Runner) HasFault(kind alarm.FaultKind) bool {
	if kind == alarm.NotInForce && r.describe().Error != "" {
		return true // known even while the store is away
	}
	faults := r.faults.Load()
	return faults != nil && slices.ContainsFunc(*faults, func(fault alarm.Fault) bool { return fault.Kind == kind })
}
