package postgresexporter

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/spoor-apm/spoor/exporter/postgresexporter/internal/metadata"
	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
	"github.com/spoor-apm/spoor/internal/store/spanstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

// retryAfter is how long a spooling exporter leaves a failed database alone.
const retryAfter = 2 * time.Second

type writer struct {
	storeID component.ID
	spools  bool
	counter *intake.Counter
	host    component.Host
	db      *stores.All
	// failedAt is nil while writes succeed.
	failedAt atomic.Pointer[time.Time]
}

func newWriter(settings component.TelemetrySettings, config *Config) (*writer, error) {
	telemetry, err := metadata.NewTelemetryBuilder(settings)
	if err != nil {
		return nil, err
	}
	counter := intake.NewCounter(intake.Instruments{Accepted: telemetry.PostgresExporterAccepted, Refused: telemetry.PostgresExporterRefused})
	return &writer{storeID: config.Store, spools: config.Spool.Storage != nil, counter: counter}, nil
}

func (w *writer) start(ctx context.Context, host component.Host) (err error) {
	w.host = host
	w.db, err = stores.FromHost(host, w.storeID)
	return errors.Join(err, w.counter.Start(ctx, host))
}

const signalSpans = "spans"

// contents describes a batch. Its protocol is that of its first resource.
type contents struct {
	signal, protocol string
	items            int
}

func contentsOf(data any) (c contents) {
	switch data := data.(type) {
	case ptrace.Traces:
		if c.items = data.SpanCount(); c.items > 0 {
			c.signal, c.protocol = signalSpans, model.Protocol(data.ResourceSpans().At(0).Resource().Attributes())
		}
	case plog.Logs:
		if c.items = data.LogRecordCount(); c.items > 0 {
			c.signal, c.protocol = "logs", model.Protocol(data.ResourceLogs().At(0).Resource().Attributes())
		}
	case pmetric.Metrics:
		if c.items = data.DataPointCount(); c.items > 0 {
			c.signal, c.protocol = "metrics", model.Protocol(data.ResourceMetrics().At(0).Resource().Attributes())
		}
	}
	return c
}

// writeResult is what became of a batch.
type writeResult struct {
	contents
	// dropped items were outside the times that the store takes; dropReason says so to the sender.
	dropped    int
	dropReason error
	err        error
}

func (w *writer) traces(ctx context.Context, traces ptrace.Traces) error {
	result := writeResult{contents: contentsOf(traces)}
	if result.items == 0 {
		// A spool is for senders that never send twice.
		if batch.OutcomeOf(ctx).IsSampledOut() && !w.spools {
			return w.db.Spans.Write(ctx, traces)
		}
		return nil
	}
	w.counter.CheckSpanClocks(traces, w.db.Clock.Now()) // normalize may have run at a gateway, which has no status page
	result.err = w.db.Spans.Write(ctx, traces)
	if window, ok := errors.AsType[*spanstore.OutOfWindowError](result.err); ok {
		result.dropped, result.dropReason, result.err = window.Expired+window.Future, window, nil
	}
	w.noteSenders(ctx, result, sendersOfTraces(traces))
	return w.report(ctx, result)
}

func (w *writer) logs(ctx context.Context, logs plog.Logs) error {
	result := writeResult{contents: contentsOf(logs)}
	if result.items == 0 {
		return nil
	}
	w.counter.CheckLogClocks(logs, w.db.Clock.Now())
	result.dropped, result.err = w.db.Logs.WriteLogs(ctx, logs)
	w.noteSenders(ctx, result, sendersOfLogs(logs))
	return w.report(ctx, result)
}

func (w *writer) metrics(ctx context.Context, metrics pmetric.Metrics) error {
	result := writeResult{contents: contentsOf(metrics)}
	if result.items == 0 {
		return nil
	}
	w.counter.CheckMetricClocks(metrics, w.db.Clock.Now())
	result.dropped, result.err = w.db.Meters.WriteMetrics(ctx, metrics)
	w.noteSenders(ctx, result, sendersOfMetrics(metrics))
	return w.report(ctx, result)
}

// report counts a result and sorts its error: permanent where sending again cannot help, else retryable.
func (w *writer) report(ctx context.Context, result writeResult) error {
	refuse := func(cause string, items int, err error) error {
		w.counter.Refused(ctx, result.protocol, cause, err.Error(), items)
		return err
	}
	refuseUnlessSpooled := func(cause string, err error) error {
		if w.spools {
			return err // the sender will not hear of it
		}
		w.noteFlow(result.signal, err)
		return refuse(cause, result.items, err)
	}
	switch {
	case store.IsRejection(result.err):
		return badData(refuse("rejected_by_database", result.items, result.err))
	case errors.Is(result.err, blockstore.ErrBusy):
		return refuseUnlessSpooled("overloaded", result.err)
	case errors.Is(result.err, context.Canceled):
		return result.err // the sender went away, which says nothing of the database
	case result.err != nil:
		now := w.db.Clock.Now()
		if w.failedAt.Swap(&now) == nil {
			componentstatus.ReportStatus(w.host, componentstatus.NewRecoverableErrorEvent(result.err))
		}
		return refuseUnlessSpooled("database_unavailable", fmt.Errorf("the database did not confirm the write; send it again: %w", result.err))
	}
	w.noteFlow(result.signal, nil)
	if w.failedAt.Swap(nil) != nil {
		componentstatus.ReportStatus(w.host, componentstatus.NewEvent(componentstatus.StatusOK))
	}
	if result.items > result.dropped {
		w.counter.Accepted(ctx, result.protocol, result.signal, result.items-result.dropped)
	}
	if result.dropped == 0 {
		return nil
	}
	if result.dropReason == nil {
		result.dropReason = fmt.Errorf("%d %s are past retention; any others of the batch are stored", result.dropped, result.signal)
	}
	err := refuse("past_retention", result.dropped, result.dropReason)
	if result.items > result.dropped && batch.OutcomeOf(ctx).Reject(batch.Rejection{Items: int64(result.dropped), Reason: err.Error()}) {
		return nil
	}
	return badData(err)
}

// noteFlow tells the health check that spans were pushed back, or for nil that they were taken.
func (w *writer) noteFlow(signal string, err error) {
	if signal == signalSpans {
		w.counter.Blocked(intake.StageSpans, err)
	}
}

// badData makes the OTLP receiver answer 400 or INVALID_ARGUMENT. For a bare permanent error it blames itself, with 500.
func badData(err error) error {
	return consumererror.NewPermanent(invalidArgument{err})
}

type invalidArgument struct{ error }

func (e invalidArgument) Unwrap() error { return e.error }

func (e invalidArgument) GRPCStatus() *status.Status {
	return status.New(codes.InvalidArgument, e.Error())
}

func (w *writer) failedRecently() bool {
	at := w.failedAt.Load()
	return at != nil && w.db.Clock.Since(*at) < retryAfter
}
