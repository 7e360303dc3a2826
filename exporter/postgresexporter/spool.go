package postgresexporter

import (
	"context"
	"fmt"
	"maps"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/config/configretry"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/exporterhelper"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/zap"

	"github.com/spoor-apm/spoor/internal/ingest/spool"
)

type pushFunc[Data any] func(context.Context, Data) error

// directWriteTimeout is how long a batch waits for the database before it is spooled instead.
const directWriteTimeout = 3 * time.Second

// assemble builds one signal's exporter. With a spool there are two: the outer one writes straight to the
// database and hands only what fails to the inner one, whose persistent queue is the spool. A queue in
// front of every batch would cost more than the write itself.
func assemble[Data any, Exporter component.Component](
	settings exporter.Settings, config *Config,
	write func(*writer, context.Context, Data) error,
	consume func(Exporter, context.Context, Data) error,
	build func(exporter.Settings, pushFunc[Data], ...exporterhelper.Option) (Exporter, error),
) (none Exporter, err error) {
	w, err := newWriter(settings.TelemetrySettings, config)
	if err != nil {
		return none, err
	}
	direct := func(ctx context.Context, data Data) error { return write(w, ctx, data) }
	timeout := exporterhelper.WithTimeout(exporterhelper.TimeoutConfig{Timeout: config.Timeout})
	if config.Spool.Storage == nil {
		return build(settings, direct, timeout, exporterhelper.WithStart(w.start))
	}

	queue, err := build(spoolSettings(settings), direct, timeout, spoolQueue(config.Spool), spoolRetry())
	if err != nil {
		return none, err
	}
	var guard spool.Guard
	push := func(ctx context.Context, data Data) error {
		if !w.failedRecently() {
			directCtx, cancel := context.WithTimeout(ctx, directWriteTimeout)
			defer cancel()
			if err := direct(directCtx, data); err == nil || consumererror.IsPermanent(err) {
				return err
			}
		}
		batch := contentsOf(data)
		if batch.items == 0 {
			return nil
		}
		ctx = context.WithoutCancel(ctx)
		err := guard.Offer(ctx, func() error { return consume(queue, ctx, data) })
		if err != nil {
			err = fmt.Errorf("the database is away and the spool takes no more: %w", err)
			w.counter.Refused(ctx, batch.protocol, "spool_full", err.Error(), batch.items)
		}
		w.noteFlow(batch.signal, err)
		return err
	}
	stopping, stop := context.WithCancel(context.Background())
	shutdown := func(ctx context.Context) error {
		stop()
		return queue.Shutdown(ctx)
	}
	start := func(ctx context.Context, host component.Host) error {
		if err := w.start(ctx, host); err != nil {
			return err
		}
		return queue.Start(ctx, spoolHost{host, *config.Spool.Storage, stopping.Done()})
	}
	return build(settings, push, timeout, exporterhelper.WithStart(start), exporterhelper.WithShutdown(shutdown))
}

// spoolHost hands the queue a storage that keeps its items through a full disk.
type spoolHost struct {
	component.Host
	storageID component.ID
	stopping  <-chan struct{}
}

func (h spoolHost) GetExtensions() map[component.ID]component.Component {
	extensions := maps.Clone(h.Host.GetExtensions())
	if found, ok := extensions[h.storageID].(storage.Extension); ok {
		extensions[h.storageID] = spool.Storage{Extension: found, Stopping: h.stopping}
	}
	return extensions
}

// spoolSettings gives the spool a name of its own, for its metrics and its file, and spares the log a line for each retry.
func spoolSettings(settings exporter.Settings) exporter.Settings {
	settings.ID = component.NewIDWithName(settings.ID.Type(), settings.ID.Name()+"_spool")
	if settings.Logger.Core().Enabled(zap.WarnLevel) {
		settings.Logger = settings.Logger.WithOptions(zap.IncreaseLevel(zap.WarnLevel))
	}
	return settings
}

func spoolQueue(config SpoolConfig) exporterhelper.Option {
	queue := exporterhelper.NewDefaultQueueConfig()
	queue.StorageID, queue.Sizer, queue.QueueSize = config.Storage, exporterhelper.RequestSizerTypeBytes, int64(config.MaxSize)
	queue.NumConsumers = 4
	// Joined batches would have new fingerprints, and one whose commit was in doubt would be stored twice.
	queue.Batch = configoptional.None[exporterhelper.BatchConfig]()
	return exporterhelper.WithQueue(configoptional.Some(queue))
}

func spoolRetry() exporterhelper.Option {
	retry := configretry.NewDefaultBackOffConfig()
	retry.InitialInterval, retry.MaxInterval, retry.MaxElapsedTime = 500*time.Millisecond, 3*time.Second, 0
	return exporterhelper.WithRetry(retry)
}
