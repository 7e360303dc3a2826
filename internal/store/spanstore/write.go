package spanstore

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// OutOfWindowError says that some spans of a batch could not be stored, and that the rest were.
type OutOfWindowError struct {
	Expired, Future int
	Oldest, Newest  time.Time
}

func (e *OutOfWindowError) Error() string {
	const rest = "; any other spans of the batch are stored"
	expired := fmt.Sprintf("%d spans are past retention: they start before %s", e.Expired, e.Oldest.UTC().Format(time.RFC3339))
	future := fmt.Sprintf("%d spans start after %s: check the sender's clock", e.Future, e.Newest.UTC().Format(time.RFC3339))
	switch {
	case e.Future == 0:
		return expired + rest
	case e.Expired == 0:
		return future + rest
	}
	return expired + "; " + future + rest
}

// Write returns once the spans are committed. A batch that the store already holds is not stored
// again, and is marked on the context's outcome.
func (s *Store) Write(ctx context.Context, traces ptrace.Traces) error {
	var refused OutOfWindowError
	refused.Oldest, refused.Newest = s.db.Window(store.SpanBlocks)
	oldest, newest := uint64(refused.Oldest.UnixNano()), uint64(refused.Newest.UnixNano())
	spans := slices.DeleteFunc(model.Spans(traces), func(span model.Span) bool {
		switch start := uint64(span.Span.StartTimestamp()); {
		case start < oldest:
			refused.Expired++
		case start > newest:
			refused.Future++
		default:
			return false
		}
		return true
	})
	outcome := batch.OutcomeOf(ctx)
	fingerprint := outcome.FingerprintOf(traces)
	repeated, err := s.blocks.Write(ctx, fingerprint, spans)
	if outcome.IsSampledOut() {
		repeated, err = s.blocks.Claim(ctx, fingerprint)
	}
	if err != nil {
		return err
	}
	if repeated {
		outcome.MarkRepeated(fingerprint)
	}
	if refused.Expired+refused.Future > 0 {
		return &refused
	}
	return nil
}
