package intake

import (
	"context"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/collector/consumer/consumererror"
)

// The causes that several components count under.
const (
	CauseMalformed       = "malformed"
	CauseTooLarge        = "too_large"
	CauseTimedOut        = "timed_out"
	CauseTooManyRequests = "too_many_requests"
	CauseUnauthenticated = "unauthenticated"
	CausePipelineFailed  = "pipeline_failed"
	causeMemoryLimit     = "memory_limit"
)

type countedKey struct{}

// Watch begins a request or a batch. Spoor's components count what they refuse of it, and the collector's
// own do not, so the receiver counts a refusal that nobody else has. It relieves whoever watched before.
func Watch(ctx context.Context) context.Context {
	countedFlag(ctx).Store(true)
	return context.WithValue(ctx, countedKey{}, new(atomic.Bool))
}

func countedFlag(ctx context.Context) *atomic.Bool {
	if counted, ok := ctx.Value(countedKey{}).(*atomic.Bool); ok {
		return counted
	}
	return new(atomic.Bool)
}

// IsCounted reports whether a refusal has been counted since Watch.
func IsCounted(ctx context.Context) bool { return countedFlag(ctx).Load() }

// IsTooLarge knows the error of an exporter that splits batches and met one item that does not fit.
// It is not marked as permanent, though it is.
func IsTooLarge(err error) bool {
	return err != nil && strings.Contains(err.Error(), "dropping items: ")
}

// HandedOver takes a pipeline's answer to n items that were sent with a watched context.
func (c *Counter) HandedOver(ctx context.Context, protocol string, n int, err error) {
	if err == nil {
		c.Flowing(StagePipeline)
		return
	}
	if IsCounted(ctx) || ctx.Err() != nil {
		return
	}
	cause := CausePipelineFailed
	switch {
	case IsTooLarge(err):
		cause = CauseTooLarge
	// The error's value is internal to the collector.
	case strings.Contains(err.Error(), "high memory usage"):
		cause = causeMemoryLimit
	}
	if cause != CauseTooLarge && !consumererror.IsPermanent(err) {
		c.Blocked(StagePipeline, err)
	}
	c.Refused(ctx, protocol, cause, err.Error(), n)
}
