// Package derive derives minute metrics and the service map from spans and JVM reports,
// alike for every protocol, and hands them to the store.
package derive

import (
	"context"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
)

// DefaultMaxInstanceRelations covers sixteen instances that call sixteen.
const DefaultMaxInstanceRelations = 256

// Settings say what is derived and how long the two spans of a call wait for each other.
type Settings struct {
	Catalog *oal.Catalog
	Tuning
	// KeepFailed keeps a failed segment whatever the sampling policy says.
	KeepFailed bool
	// PairWait is how long a client span waits before it counts as a call to its address.
	PairWait time.Duration
	// MaxUnpaired bounds the spans that wait.
	MaxUnpaired int
	// MaxInstanceRelations is how many pairs of instances of two services are told apart. Zero is the default.
	MaxInstanceRelations int
	Clock                clockwork.Clock
	// Window gives the first and the last minute that can be kept.
	Window func() (oldest, newest int32)
	// Alone reports whether no other collector gets any of the spans. Nil means that it is not known.
	Alone func() bool
}

// Counts are running totals, for the collector's own metrics.
type Counts struct {
	// Spans were counted; Repeated and Outside, of the window, were not.
	Spans, Repeated, Outside int64
	// SampledOut are those of Spans and Outside that the sampling policy did not pass on.
	SampledOut int64
	// Paired calls had both spans, Unpaired ones only the client's. Evicted spans lost their place early.
	Paired, Unpaired, Evicted int64
}

// Analyzer sums up telemetry in memory until Take is called. It is safe for concurrent use.
type Analyzer struct {
	settings Settings
	batches  sync.Pool

	mutex      sync.Mutex
	counts     Counts
	history    batchHistory
	entities   *entities
	cells      cells
	lineage    *lineage
	shapes     shapes
	undecided  undecided
	amendments []model.Amendment
	// droppedAmendments counts those past maxAmendments.
	droppedAmendments int
	unpaired          pairingTable
	aliases           aliases
	statements        statements
	collectors        gcTotals
	sealed            []*cell.Flush
	// These are scratch space: closures would move local ones to the heap.
	record      oal.Record
	placeholder node
}

// New makes an Analyzer. Its larger tables are allocated by the first span.
func New(settings Settings) *Analyzer {
	a := &Analyzer{settings: settings, shapes: shapes{}, collectors: newGCTotals(settings.Clock), cells: cells{catalog: settings.Catalog}}
	a.batches.New = func() any { return new(spanBatch) }
	a.entities = newEntities(&settings, settings.Clock.Now(), 0)
	a.unpaired.lastTick = settings.Clock.Now()
	a.undecided.room = settings.MaxUnpaired / 5
	a.undecided.renewSpare()
	return a
}

// pairWait is in the seconds of the pairing table's clock.
func (a *Analyzer) pairWait() uint32 {
	return uint32((a.settings.PairWait + time.Second - 1) / time.Second)
}

// Traces writes on each span what it is, passes on what the sampling policy keeps, and counts the whole batch once it will not be sent again.
func (a *Analyzer) Traces(ctx context.Context, traces ptrace.Traces, next consumer.Traces) error {
	// Read first: the next consumer may move or change the spans.
	spans := a.batches.Get().(*spanBatch)
	defer a.batches.Put(spans)
	spans.read(traces, a.settings.Catalog.TagKeys)
	a.mutex.Lock()
	spans.stamp(a.shapes)
	policy := a.settings.Sampling
	a.mutex.Unlock()
	ctx, outcome := batch.WithSpans(ctx, traces)
	whole := outcome.FingerprintOf(traces)
	kept := spans.sample(traces, policy.Drops(traces, a.settings.KeepFailed), outcome)
	sampledOut := len(spans.spans) - kept.SpanCount()
	return a.once(ctx, whole.Short(), len(spans.spans),
		func(ctx context.Context) error { return next.ConsumeTraces(ctx, kept) },
		func() {
			a.counts.SampledOut += int64(sampledOut)
			a.countSpans(spans)
		})
}

// Metrics does the same for the JVM reports in a batch.
func (a *Analyzer) Metrics(ctx context.Context, metrics pmetric.Metrics, next consumer.Metrics) error {
	reports := readJVM(metrics)
	if len(reports.samples) == 0 {
		return next.ConsumeMetrics(ctx, metrics)
	}
	ctx, _ = batch.WithOutcome(ctx)
	return a.once(ctx, reports.fingerprint, 0,
		func(ctx context.Context) error { return next.ConsumeMetrics(ctx, metrics) },
		func() { a.countJVM(reports.samples) })
}

func (a *Analyzer) once(ctx context.Context, fingerprint uint64, spans int, forward func(context.Context) error, count func()) error {
	a.mutex.Lock()
	attempt := a.history.begin(fingerprint)
	a.mutex.Unlock()

	err := forward(ctx)
	willRetry := err != nil && !consumererror.IsPermanent(err)

	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.unpaired.noteOutcome(willRetry, a.settings.Clock)
	if a.history.end(attempt, willRetry, batch.OutcomeOf(ctx).Repeated()) {
		count()
	} else if !willRetry {
		a.counts.Repeated += int64(spans)
	}
	if a.cells.open+a.statements.size() >= maxOpenCells {
		a.seal()
	}
	return err
}

// Take settles the spans that have waited long enough, or all of them if final,
// and hands over everything summed up since the last call.
func (a *Analyzer) Take(final bool) []*cell.Flush {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.sweep(final)
	a.seal()
	sealed := a.sealed
	a.sealed = nil
	return sealed
}

func (a *Analyzer) seal() {
	flush := a.cells.seal()
	flush.Aliases, flush.Statements = a.aliases.take(), a.statements.take()
	flush.Amendments, a.amendments = a.amendments, nil
	flush.DroppedAmendments, a.droppedAmendments = a.droppedAmendments, 0
	if !flush.Empty() || flush.Amendments != nil {
		a.sealed = append(a.sealed, flush)
	}
	if now := a.settings.Clock.Now(); a.entities.isStale(now) {
		a.forget(now)
	} else if now.Sub(a.entities.made) > lingerFactor*a.settings.PairWait {
		a.entities.formerEndpoints = nil // no waiting span refers to them any more
	}
}

// Forget makes later flushes name their entities afresh. Call it when a flush was lost.
func (a *Analyzer) Forget() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.forget(a.settings.Clock.Now())
}

// forget loses no count: ids are hashes, so an entity that is made again adds to the same rows.
func (a *Analyzer) forget(now time.Time) {
	former := a.entities.endpoints
	a.entities = newEntities(&a.settings, now, a.entities.nextSerial)
	a.entities.formerEndpoints = former
	a.aliases.known, a.aliases.saved = nil, nil
	a.cells.epoch++
}

// Counts gives the totals since New.
func (a *Analyzer) Counts() Counts {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.counts
}
