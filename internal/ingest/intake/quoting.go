package intake

import (
	"sync/atomic"

	"github.com/spoor-apm/spoor/internal/ingest/redact"
)

// redactor is the process's. Input is refused before any pipeline has it, and into a log that all components share.
var redactor atomic.Pointer[redact.Redactor]

// RedactRefusals has Quotable use a redactor, until the function that it gives is called.
func RedactRefusals(r *redact.Redactor) (stop func()) {
	redactor.Store(r)
	return func() { redactor.CompareAndSwap(r, nil) }
}

// Quotable gives the reason for a refusal as it may be logged and kept.
func Quotable(reason string) string { return redactor.Load().Refusal(reason) }
