package batch

import (
	"context"
	"sync/atomic"

	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Outcome is what the exporter made of a batch. It travels in the context of a synchronous
// pipeline, which itself can only answer with success or an error.
type Outcome struct {
	// traces is the batch that was sent on, and spans how many it held then.
	traces      ptrace.Traces
	spans       int
	fingerprint Fingerprint
	sampledOut  bool
	repeated    atomic.Bool
	// rejection is shared by all batches of a request. It is nil where the sender cannot be told of one.
	rejection *atomic.Pointer[Rejection]
}

// Rejection is the part of a request that was not stored: OTLP's partial success.
type Rejection struct {
	Items  int64
	Reason string
}

type outcomeKey struct{}

// WithOutcome asks the exporter for the outcome of the batch that is sent on with the new context.
func WithOutcome(ctx context.Context) (context.Context, *Outcome) {
	outcome := &Outcome{rejection: OutcomeOf(ctx).rejection}
	return context.WithValue(ctx, outcomeKey{}, outcome), outcome
}

// WithSpans is WithOutcome for a batch of spans, whose fingerprint it computes for all who follow.
func WithSpans(ctx context.Context, traces ptrace.Traces) (context.Context, *Outcome) {
	ctx, outcome := WithOutcome(ctx)
	outcome.traces, outcome.spans, outcome.fingerprint = traces, traces.SpanCount(), Of(traces)
	return ctx, outcome
}

// WithPartialSuccess is WithOutcome for a caller that will tell the sender of any rejection.
func WithPartialSuccess(ctx context.Context) (context.Context, *Outcome) {
	ctx, outcome := WithOutcome(ctx)
	outcome.rejection = new(atomic.Pointer[Rejection])
	return ctx, outcome
}

// OutcomeOf gives the outcome to fill in. If nobody has asked for one, nobody reads it.
func OutcomeOf(ctx context.Context) *Outcome {
	if outcome, ok := ctx.Value(outcomeKey{}).(*Outcome); ok {
		return outcome
	}
	return new(Outcome)
}

// FingerprintOf spares computing it again, unless a sampler or a batcher has made another batch of the one sent on.
func (o *Outcome) FingerprintOf(traces ptrace.Traces) Fingerprint {
	if traces == o.traces && traces.SpanCount() == o.spans {
		return o.fingerprint
	}
	return Of(traces)
}

// NoteSample says that only a part of the batch is sent on. Each attempt keeps the same part, so a repeat of that
// is a repeat of the whole. Where nothing is left, the fingerprint stays that of the whole.
func (o *Outcome) NoteSample(kept ptrace.Traces) {
	o.traces, o.spans = kept, kept.SpanCount()
	if o.sampledOut = o.spans == 0; !o.sampledOut {
		o.fingerprint = Of(kept)
	}
}

// IsSampledOut reports whether an empty batch stands for spans that are counted, so that its fingerprint must be stored.
func (o *Outcome) IsSampledOut() bool { return o.sampledOut }

// MarkRepeated notes that the store held a batch already, from this collector or another.
// That says nothing of the batch that was sent on, if it is a different one.
func (o *Outcome) MarkRepeated(held Fingerprint) {
	if held == o.fingerprint || o.spans == 0 {
		o.repeated.Store(true)
	}
}

// Repeated reports whether the store held the batch already.
func (o *Outcome) Repeated() bool { return o.repeated.Load() }

// Reject reports whether the sender will hear of the rejection. If not, the caller must return an error.
func (o *Outcome) Reject(rejection Rejection) bool {
	if o.rejection != nil {
		o.rejection.Store(&rejection)
	}
	return o.rejection != nil
}

// Rejection is nil if all was stored.
func (o *Outcome) Rejection() *Rejection {
	if o.rejection == nil {
		return nil
	}
	return o.rejection.Load()
}
