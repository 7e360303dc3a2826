package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/e2e/harness"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
)

// shopTraffic is in whole milliseconds, which is all that SkyWalking and UAV can say.
func shopTraffic(generator *workload.Generator, start time.Time) []workload.Trace {
	traces := make([]workload.Trace, 400)
	for i := range traces {
		traces[i] = generator.Trace(start.Add(time.Duration(i) * 400 * time.Millisecond))
		for _, span := range traces[i].Spans {
			span.Start, span.Duration = span.Start.Truncate(time.Millisecond), span.Duration.Truncate(time.Millisecond)
			// UAV has no flag for it: there, as in OpenTelemetry's agents, a 4xx fails the client's span.
			span.Failed = span.Failed || span.Kind == workload.Call && span.Status >= http.StatusBadRequest
		}
	}
	return traces
}

func encodeShop(encoder workload.Encoder, traces []workload.Trace) []workload.Message {
	for _, trace := range traces {
		encoder.Add(trace)
	}
	return slices.Concat(encoder.Flush()...)
}

func streamSegments(t *testing.T, spoor *harness.Spoor, messages []workload.Message) {
	stream, err := dialEagerly(t, spoor.Address(harness.SkyWalkingGRPC)).NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true},
		"/skywalking.v3.TraceSegmentReportService/collect", grpc.ForceCodec(rawCodec{}))
	require.NoError(t, err)
	for _, message := range messages {
		require.NoError(t, stream.SendMsg(message.Body))
	}
	require.NoError(t, stream.CloseSend())
	require.NoError(t, stream.RecvMsg(nil))
}

// everyMetricValue reads all metrics, with instances and endpoints respelled as OTLP has them.
func everyMetricValue(spoor *harness.Spoor, respell *strings.Replacer) map[string]float64 {
	var list struct{ Metrics []struct{ Name string } }
	spoor.GetJSON("/api/v1/metrics", &list)
	values := map[string]float64{}
	for _, metric := range list.Metrics {
		var answer struct {
			Series []struct {
				Entity string
				Labels map[string]string
				Points []struct {
					Time  string
					Value float64
				}
			}
		}
		spoor.GetJSON("/api/v1/metrics/"+metric.Name, &answer)
		for _, series := range answer.Series {
			for _, point := range series.Points {
				values[fmt.Sprint(metric.Name, "|", respell.Replace(series.Entity), "|", series.Labels, point.Time)] = point.Value
			}
		}
	}
	return values
}

type mapEdge struct {
	Source, Target string
	Calls, Errors  int
}

// shopEdges works the map out from the traffic itself.
func shopEdges(traces []workload.Trace) (edges []mapEdge) {
	count := func(source, target string, failed bool) {
		i := slices.IndexFunc(edges, func(edge mapEdge) bool { return edge.Source == source && edge.Target == target })
		if i < 0 {
			i, edges = len(edges), append(edges, mapEdge{Source: source, Target: target})
		}
		if edges[i].Calls++; failed {
			edges[i].Errors++
		}
	}
	for _, trace := range traces {
		for _, span := range trace.Spans {
			switch service := workload.Service(span.Instance); {
			case span.Kind == workload.Query:
				count(service, span.Peer+":5432", span.Failed)
			case span.Kind == workload.Serve && span.Parent == nil:
				count("User", service, span.Failed)
			case span.Kind == workload.Serve:
				count(workload.Service(span.Parent.Instance), service, span.Parent.Failed)
			}
		}
	}
	return edges
}

func TestTheSameTrafficGivesTheSameMetricsInEveryProtocol(t *testing.T) {
	t.Parallel()
	script := filepath.Join(t.TempDir(), "extra.oal")
	require.NoError(t, os.WriteFile(script, []byte(`endpoint_abnormal = from(Endpoint.*).filter(responseCode in [404, 500, 503]).count();`), 0o600))
	generator := workload.New(7, 2)
	traces, instances := shopTraffic(generator, time.Now().Add(-10*time.Minute)), generator.Instances()
	spellings := []string{":/api/", " /api/"}
	for instance := range instances {
		spellings = append(spellings, workload.Address(instance)+":8080", workload.Pod(instance))
	}
	post := func(port int, path, contentType string, encoder workload.Encoder) func(*harness.Spoor) {
		return func(spoor *harness.Spoor) {
			for _, message := range encodeShop(encoder, traces) {
				for range 2 { // as after an answer that was lost
					status, answer := harness.Do(http.MethodPost, spoor.URL(port, path), message.Body, "Content-Type", contentType)
					require.Equal(t, 2, status/100, "%s", answer)
				}
			}
		}
	}
	var firstValues map[string]float64
	var firstMap []byte
	for protocol, send := range map[string]func(*harness.Spoor){
		"OTLP": post(harness.OTLPHTTP, "/v1/traces", "application/x-protobuf", workload.OTLP(instances, 50)),
		"UAV":  post(harness.UAV, "/ivc", "text/plain", workload.UAV(instances, 50)),
		"SkyWalking": func(spoor *harness.Spoor) {
			streamSegments(t, spoor, encodeShop(workload.SkyWalking(instances), traces))
		},
	} {
		spoor := harness.Start(t, withoutRace, harness.Database(pgtest.NewDatabase(t)), harness.Env("SPOOR_OAL="+script), harness.Args("--set", "processors.alarm.pair_wait=5m"))
		send(spoor)
		spoor.Restart() // which flushes

		var topology struct{ Edges []mapEdge }
		spoor.GetJSON("/api/v1/topology", &topology)
		require.ElementsMatch(t, shopEdges(traces), topology.Edges, protocol)
		require.Equal(t, fmt.Sprint(len(traces)), spoor.Psql(`SELECT sum(value) FROM spoor.metrics WHERE name = 'endpoint_relation_cpm' AND service = 'User'`))
		require.NotEqual(t, "0", spoor.Psql(`SELECT count(*) FROM spoor.metrics WHERE name = 'endpoint_abnormal'`))

		values := everyMetricValue(spoor, strings.NewReplacer(spellings...))
		var drawn struct{ Nodes, Edges any }
		spoor.GetJSON("/api/v1/topology", &drawn)
		wholeMap, err := json.Marshal(drawn)
		require.NoError(t, err)
		if firstValues == nil {
			firstValues, firstMap = values, wholeMap
		}
		require.Greater(t, len(values), 10_000)
		require.Len(t, values, len(firstValues), protocol)
		for key, value := range firstValues {
			found, ok := values[key]
			require.True(t, ok && found == value, "%s: %s is %v, and %v in another protocol", protocol, key, found, value)
		}
		require.JSONEq(t, string(firstMap), string(wholeMap), protocol)
		spoor.Stop()
	}
}
