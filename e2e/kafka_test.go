package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"google.golang.org/protobuf/proto"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	swprofile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"
	swlogging "skywalking.apache.org/repo/goapi/collect/logging/v3"
	swmanagement "skywalking.apache.org/repo/goapi/collect/management/v3"

	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// startKafka runs franz-go's broker, which speaks Kafka's protocol on real sockets.
func startKafka(t *testing.T, topics ...string) (brokers []string, variable harness.Option) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(2), kfake.SeedTopics(4, topics...))
	require.NoError(t, err)
	t.Cleanup(cluster.Close)
	return cluster.ListenAddrs(), harness.Env("SPOOR_KAFKA_BROKERS=" + strings.Join(cluster.ListenAddrs(), ","))
}

func role(t *testing.T, config string) harness.Option {
	return harness.Args("--config", shippedConfig(t, config))
}

func TestKafkaTiers(t *testing.T) {
	t.Parallel()
	_, kafka := startKafka(t, "spoor-spans", "spoor-logs", "spoor-metrics")
	database := pgtest.NewDatabase(t)
	proxy := harness.NewProxy(t, database)
	reader := harness.Start(t, role(t, "query-only.yaml"), harness.Database(database))
	gateways := []*harness.Spoor{harness.Start(t, role(t, "kafka-gateway.yaml"), kafka), harness.Start(t, role(t, "kafka-gateway.yaml"), kafka)}
	doomed := harness.Start(t, role(t, "kafka-writer.yaml"), kafka, harness.Database(proxy.URL))
	survivor := harness.Start(t, role(t, "kafka-writer.yaml"), kafka, harness.Database(database))

	// The two halves of each call go through different gateways, and still meet in one writer.
	split := newTraffic(t, "split")
	sendSplit := func() {
		traces, marks := split.newCalls()
		for i, half := range splitByResource(traces) {
			gateways[i].SendTraces(half)
		}
		split.acknowledge(marks, callsPerBatch)
	}
	sendSplit()
	for _, writer := range []*harness.Spoor{doomed, survivor} {
		require.Eventually(t, func() bool {
			sendSplit()
			return hasWrittenSpans(writer)
		}, harness.Patience, auditInterval, "both writers have partitions")
	}
	sendSplit()
	split.requireExact(reader)
	split.requireEdge(reader, func(t require.TestingT, calls int) { require.Equal(t, len(split.calls), calls) })

	// One writer reads on without being able to commit, and is then killed.
	load := startTraffic(t, "shop", gateways...)
	proxy.Set(harness.Silent)
	load.awaitProgress()
	time.Sleep(3 * time.Second) // Offsets are committed every second.
	doomed.Kill()
	load.awaitProgress()
	load.finish()
	load.requireStored(reader)
	require.Zero(t, load.toldToRetry+load.segmentsRefused)
	load.requireEdge(reader, func(t require.TestingT, calls int) {
		require.LessOrEqual(t, calls, len(load.calls))
		require.Greater(t, calls, len(load.calls)/2)
	})
}

func TestKafkaWritersCountEachCollectionOnce(t *testing.T) {
	t.Parallel()
	_, kafka := startKafka(t, "spoor-spans", "spoor-logs", "spoor-metrics")
	database := harness.Database(pgtest.NewDatabase(t))
	reader, gateway := harness.Start(t, role(t, "query-only.yaml"), database), harness.Start(t, role(t, "kafka-gateway.yaml"), kafka)
	start := time.Now().Add(-50 * time.Minute)
	report := func(service string, instance, minute int) {
		metrics := pmetric.NewMetrics()
		resource := metrics.ResourceMetrics().AppendEmpty()
		require.NoError(t, resource.Resource().Attributes().FromRaw(map[string]any{"service.name": service, "service.instance.id": strconv.Itoa(instance)}))
		metric := resource.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
		metric.SetName("jvm.gc.duration")
		metric.SetEmptyHistogram().SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		point := metric.Histogram().DataPoints().AppendEmpty()
		point.Attributes().PutStr("jvm.gc.name", "G1 Young Generation")
		point.SetStartTimestamp(pcommon.NewTimestampFromTime(start.Add(-time.Hour)))
		point.SetTimestamp(pcommon.NewTimestampFromTime(start.Add(time.Duration(minute) * time.Minute)))
		point.SetCount(uint64(1000 + 10*minute))
		body, err := new(pmetric.ProtoMarshaler).MarshalMetrics(metrics)
		require.NoError(t, err)
		status, answer := gateway.PostOTLP("/v1/metrics", body)
		require.Equal(t, http.StatusOK, status, "%s", answer)
	}
	probes := 0
	for _, writer := range []*harness.Spoor{harness.Start(t, role(t, "kafka-writer.yaml"), kafka, database), harness.Start(t, role(t, "kafka-writer.yaml"), kafka, database)} {
		require.Eventually(t, func() bool {
			probes++
			report("probe", probes, 0)
			return regexp.MustCompile(`(?m)^otelcol_exporter_sent_metric_points\S* [1-9]`).MatchString(ownMetrics(writer))
		}, harness.Patience, auditInterval, "both writers have partitions")
	}

	const instances, minutes = 4, 40
	for minute := range minutes + 1 {
		for instance := range instances {
			report("shop", instance, minute)
		}
	}
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		var answer struct {
			Series []struct{ Points []struct{ Value int } }
		}
		require.True(t, reader.TryJSON("/api/v1/metrics/instance_jvm_young_gc_count?service=shop", &answer))
		require.Len(t, answer.Series, instances)
		for _, series := range answer.Series {
			require.Equal(t, slices.Repeat([]struct{ Value int }{{10}}, minutes), series.Points)
		}
	}, harness.Patience, auditInterval)
}

func TestKafkaGatewaySplitsLargeRequests(t *testing.T) {
	t.Parallel()
	_, kafka := startKafka(t, "spoor-spans", "spoor-logs", "spoor-metrics")
	gateway := harness.Start(t, role(t, "kafka-gateway.yaml"), kafka)
	writer := harness.Start(t, role(t, "kafka-writer.yaml"), kafka, harness.Database(pgtest.NewDatabase(t)))
	now := pcommon.NewTimestampFromTime(time.Now())
	send := func(sizes ...int) int {
		logs := plog.NewLogs()
		records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
		for i, size := range sizes {
			record := records.AppendEmpty()
			record.SetTimestamp(now)
			record.Body().SetStr(fmt.Sprint(i, strings.Repeat(".", size)))
		}
		body, err := new(plog.ProtoMarshaler).MarshalLogs(logs)
		require.NoError(t, err)
		status, _ := gateway.PostOTLP("/v1/logs", body)
		return status
	}
	for range 2 {
		require.Equal(t, http.StatusOK, send(slices.Repeat([]int{400}, 8192)...))
	}
	require.Equal(t, http.StatusBadRequest, send(1, 2<<20, 1), "a line that can never fit")
	require.Eventually(t, func() bool { return writer.Psql("SELECT count(*) FROM spoor.logs") == "8194" }, harness.Patience, auditInterval)
}

func TestKafkaTopicsOfSkyWalkingAgents(t *testing.T) {
	t.Parallel()
	const prefix = "prod-skywalking-"
	brokers, kafka := startKafka(t, prefix+"logs")
	spoor := harness.Start(t, role(t, "kafka-skywalking.yaml"), kafka, harness.Env("SPOOR_KAFKA_PREFIX=prod-"), harness.Database(pgtest.NewDatabase(t)))
	producer, err := kgo.NewClient(kgo.SeedBrokers(brokers...))
	require.NoError(t, err)
	defer producer.Close()
	topics, err := kadm.NewClient(producer).ListTopics(t.Context())
	require.NoError(t, err)
	made := map[string]string{}
	for name, topic := range topics {
		made[strings.TrimPrefix(name, prefix)] = fmt.Sprint(len(topic.Partitions), "x", topic.Partitions.NumReplicas())
	}
	require.Equal(t, map[string]string{
		"logs": "4x2", "segments": "3x2", "logs-json": "3x2", "managements": "3x2", "metrics": "3x2", "meters": "3x2", "profilings": "3x2",
	}, made)
	produceBytes := func(topic string, value []byte) {
		// One key, so that all share a partition.
		require.NoError(t, producer.ProduceSync(t.Context(), &kgo.Record{Topic: prefix + topic, Key: []byte("register-one"), Value: value}).FirstErr())
	}
	produce := func(topic string, message proto.Message) {
		value, err := proto.Marshal(message)
		require.NoError(t, err)
		produceBytes(topic, value)
	}

	load, now := newTraffic(t, "shop"), time.Now().UnixMilli()
	produceBytes("segments", []byte("not a segment, and no reason to stop"))
	for range 20 {
		segment, mark := load.newSegment()
		produce("segments", segment)
		load.acknowledge([]string{mark}, 0)
	}
	produce("logs", &swlogging.LogData{Service: load.agent, ServiceInstance: "one", Timestamp: now,
		Body: &swlogging.LogDataBody{Content: &swlogging.LogDataBody_Text{Text: &swlogging.TextLog{Text: "binary"}}}})
	produceBytes("logs-json", []byte(`{"service": "shop-agent", "serviceInstance": "one", "body": {"text": {"text": "json"}}}`))
	produce("managements", &swmanagement.InstanceProperties{Service: load.agent, ServiceInstance: "idle"})
	produce("metrics", &swagent.JVMMetricCollection{Service: load.agent, ServiceInstance: "one",
		Metrics: []*swagent.JVMMetric{{Time: now, Thread: &swagent.Thread{LiveCount: 7}}}})
	produce("meters", &swagent.MeterDataCollection{MeterData: []*swagent.MeterData{{Service: load.agent, ServiceInstance: "one", Timestamp: now,
		Metric: &swagent.MeterData_SingleValue{SingleValue: &swagent.MeterSingleValue{Name: "carts", Value: 3}}}}})

	var task struct{ ID string }
	_, answer := harness.Do(http.MethodPost, spoor.URL(harness.UI, "/api/v1/profile-tasks"), []byte(`{"service": "shop-agent", "endpoint": "/"}`), "Content-Type", "application/json")
	require.NoError(t, json.Unmarshal(answer, &task))
	produce("profilings", &swprofile.ThreadSnapshot{TaskId: task.ID, TraceSegmentId: "s", Time: now, Stack: &swprofile.ThreadStack{CodeSignatures: []string{"Cart.add:7"}}})

	load.requireExact(spoor)
	require.Regexp(t, `(?m)^otelcol_skywalking_encoding_refused\{cause="malformed",.*protocol="skywalking"\} 1$`, ownMetrics(spoor))
	for path, texts := range map[string][]string{
		"logs": {`"binary"`, `"json"`}, "services/shop-agent/instances": {`"idle"`}, "meters?service=shop-agent": {`"carts"`, "jvm.thread"},
		"profile-tasks/" + task.ID + "/flamegraph": {`"Cart.add:7"`},
	} {
		require.EventuallyWithT(t, func(t *assert.CollectT) {
			_, body := spoor.Get("/api/v1/" + path)
			for _, text := range texts {
				require.Contains(t, string(body), text)
			}
		}, harness.Patience, auditInterval, path)
	}
}
