package postgresexporter

import (
	"testing"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/exportertest"
	"go.opentelemetry.io/collector/extension/extensiontest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/exporter/postgresexporter/internal/metadata"
	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/collectortest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// metadata.yaml names these for the generated tests.
var withPostgres, hostWithStore = pgtest.Suite, collectortest.WithNewStore

func TestConfig(t *testing.T) {
	good := collectortest.Config[*Config](t, NewFactory(), "good")
	require.NoError(t, good.Validate())
	require.EqualValues(t, 200<<20, good.Spool.MaxSize)
	err := collectortest.Config[*Config](t, NewFactory(), "bad").Validate()
	require.ErrorContains(t, err, "timeout:")
	require.ErrorContains(t, err, "spool::max_size:")

	traces, err := createTraces(t.Context(), exportertest.NewNopSettings(metadata.Type), good)
	require.NoError(t, err)
	require.ErrorContains(t, traces.Start(t.Context(), componenttest.NewNopHost()), `"postgres/main" is not a postgres extension`)
	require.NoError(t, traces.Shutdown(t.Context()))
}

func settings() exporter.Settings {
	settings := exportertest.NewNopSettings(metadata.Type)
	settings.ID = component.NewID(metadata.Type)
	return settings
}

func run[C component.Component](t *testing.T, host component.Host, c C, err error) C {
	require.NoError(t, err)
	require.NoError(t, c.Start(t.Context(), host))
	return c
}

func count(t *testing.T, db *stores.All, view string) (n int) {
	require.NoError(t, db.Reads.QueryRow(t.Context(), "SELECT count(*) FROM "+view).Scan(&n))
	return n
}

// setWritable stands in for an outage: with its table renamed, no batch can be written.
func setWritable(t *testing.T, db *stores.All, writable bool) {
	statement := map[bool]string{false: "span_batches RENAME TO away", true: "away RENAME TO span_batches"}[writable]
	_, err := db.Writes.Exec(t.Context(), "ALTER TABLE spoor_data."+statement)
	require.NoError(t, err)
}

func TestSuccessMeansCommittedAndErrorsSayWhetherToRetry(t *testing.T) {
	db, _ := storestest.Open(t)
	host, random := collectortest.WithStore(db), spantest.New(1, storetest.Now)
	traces, err := createTraces(t.Context(), settings(), defaultConfig())
	defer func() { require.NoError(t, traces.Shutdown(t.Context())) }()
	run(t, host, traces, err)

	spans := random.Batch(10)
	setWritable(t, db, false)
	err = traces.ConsumeTraces(t.Context(), spans)
	require.ErrorContains(t, err, "send it again")
	require.False(t, consumererror.IsPermanent(err))
	require.Equal(t, componentstatus.StatusRecoverableError, host.Status())

	setWritable(t, db, true)
	for _, repeated := range []bool{false, true} {
		ctx, outcome := batch.WithOutcome(t.Context())
		require.NoError(t, traces.ConsumeTraces(ctx, spans))
		require.Equal(t, repeated, outcome.Repeated())
		require.Equal(t, 10, count(t, db, "spoor.spans"))
	}
	require.Equal(t, componentstatus.StatusOK, host.Status())

	spans = random.Batch(5)
	model.Spans(spans)[0].Span.SetStartTimestamp(1)
	err = traces.ConsumeTraces(t.Context(), spans)
	require.ErrorContains(t, err, "1 spans are past retention")
	require.True(t, consumererror.IsPermanent(err))
	require.Equal(t, 14, count(t, db, "spoor.spans"))
}

func TestLogsAndMetrics(t *testing.T) {
	db, _ := storestest.Open(t)
	host, now := collectortest.WithStore(db), pcommon.NewTimestampFromTime(storetest.Now)
	logs, err := createLogs(t.Context(), settings(), defaultConfig())
	run(t, host, logs, err)
	metrics, err := createMetrics(t.Context(), settings(), defaultConfig())
	run(t, host, metrics, err)

	lines := plog.NewLogs()
	records := lines.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	records.AppendEmpty().SetTimestamp(now)
	records.AppendEmpty().SetTimestamp(now - 200*3600e9)
	require.ErrorContains(t, logs.ConsumeLogs(t.Context(), lines), "1 logs are past retention")
	require.Equal(t, 1, count(t, db, "spoor.logs"))

	meters := pmetric.NewMetrics()
	meter := meters.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	meter.SetName("queue_depth")
	point := meter.SetEmptyGauge().DataPoints().AppendEmpty()
	point.SetTimestamp(now)
	point.SetIntValue(7)
	require.NoError(t, metrics.ConsumeMetrics(t.Context(), meters))
	require.Equal(t, 1, count(t, db, "spoor_data.meter_samples"))
	require.NoError(t, logs.Shutdown(t.Context()))
	require.NoError(t, metrics.Shutdown(t.Context()))
}

func TestTheSpoolOutlivesAnOutageAndARestartUpToItsSize(t *testing.T) {
	db, _ := storestest.Open(t)
	host, storageID := collectortest.WithStore(db), component.MustNewID("file_storage")
	storageConfig := filestorage.NewFactory().CreateDefaultConfig().(*filestorage.Config)
	storageConfig.Directory = t.TempDir()
	storage, err := filestorage.NewFactory().Create(t.Context(), extensiontest.NewNopSettings(storageID.Type()), storageConfig)
	host.Extensions[storageID] = run(t, host, storage, err)
	config := defaultConfig().(*Config)
	config.Spool = SpoolConfig{Storage: &storageID, MaxSize: 100_000}

	setWritable(t, db, false)
	traces, err := createTraces(t.Context(), settings(), config)
	run(t, host, traces, err)
	accepted := 0
	for random := spantest.New(2, storetest.Now); err == nil && accepted < 10_000; {
		if err = traces.ConsumeTraces(t.Context(), random.Batch(50)); err == nil {
			accepted += 50
		}
	}
	require.ErrorContains(t, err, "the spool takes no more")
	require.False(t, consumererror.IsPermanent(err))
	require.Greater(t, accepted, 100)
	require.NoError(t, traces.Shutdown(t.Context()))

	setWritable(t, db, true)
	traces, err = createTraces(t.Context(), settings(), config)
	run(t, host, traces, err)
	require.Eventually(t, func() bool { return count(t, db, "spoor.spans") == accepted }, time.Minute, 20*time.Millisecond)
	require.NoError(t, traces.Shutdown(t.Context()))
	require.NoError(t, storage.Shutdown(t.Context()))
}
