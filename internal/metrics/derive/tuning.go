package derive

import (
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/ingest/sampling"
	"github.com/spoor-apm/spoor/internal/model"
)

// Tuning is the settings that may change while an analyzer runs.
type Tuning struct {
	Apdex                                       Thresholds
	SlowDatabase, SlowCacheRead, SlowCacheWrite SlowThresholds
	Sampling                                    *sampling.Policy
}

// Tune changes the settings for the spans that are counted from now on.
func (a *Analyzer) Tune(change func(*Tuning)) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	change(&a.settings.Tuning)
	a.entities.apdex = a.settings.Apdex
	for _, services := range []map[model.ServiceID]*entity{a.entities.real, a.entities.virtual} {
		for id, known := range services {
			known.service.apdex = a.settings.Apdex.of(id.Name)
		}
	}
}

// sample gives the part of a batch that is passed on, and marks the rest, which no amendment would find.
func (b *spanBatch) sample(traces ptrace.Traces, drops []bool, outcome *batch.Outcome) ptrace.Traces {
	if drops == nil {
		return traces
	}
	for i, dropped := range drops {
		b.spans[i].isDropped = dropped
	}
	kept := sampling.Without(traces, drops)
	outcome.NoteSample(kept)
	return kept
}
