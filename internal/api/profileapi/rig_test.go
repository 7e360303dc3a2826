package profileapi

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"
	swprofile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"
	management "skywalking.apache.org/repo/goapi/collect/management/v3"
	pprof "skywalking.apache.org/repo/goapi/collect/pprof/v10"

	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/collectortest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
	"github.com/spoor-apm/spoor/internal/testutil/swtest"
	"github.com/spoor-apm/spoor/receiver/skywalkingreceiver"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type object = map[string]any

const (
	tracePoll   = "/skywalking.v3.ProfileTask/getProfileTaskCommands"
	snapshots   = "/skywalking.v3.ProfileTask/collectSnapshot"
	goReport    = "/skywalking.v3.ProfileTask/goProfileReport"
	finish      = "/skywalking.v3.ProfileTask/reportTaskFinish"
	pprofPoll   = "/skywalking.v10.PprofTask/getPprofTaskCommands"
	pprofUpload = "/skywalking.v10.PprofTask/collect"
	asyncPoll   = "/skywalking.v10.AsyncProfilerTask/getAsyncProfilerTaskCommands"
	asyncUpload = "/skywalking.v10.AsyncProfilerTask/collect"
)

// rig is two collectors on one database: one has the API, and the other the agents.
type rig struct {
	*apitest.API
	t      *testing.T
	db     *stores.All
	clock  *clockwork.FakeClock
	host   *collectortest.Host
	agents *grpc.ClientConn
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRig(t *testing.T, now time.Time) *rig {
	url, clock := pgtest.NewDatabase(t), clockwork.NewFakeClockAt(now)
	db, reader := storestest.OpenAt(t, url, clock), storestest.OpenAt(t, url, clock)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	require.NoError(t, listener.Close())
	r := &rig{apitest.New(t, reader, Mount), t, db, clock, collectortest.WithStore(db), swtest.Dial(t, address)}

	factory := skywalkingreceiver.NewFactory()
	config, settings := factory.CreateDefaultConfig(), receivertest.NewNopSettings(factory.Type())
	require.NoError(t, confmap.NewFromStringMap(object{"protocols::grpc::endpoint": address, "token": swtest.Token, "batch::timeout": "1ms"}).Unmarshal(config))
	logs := must(consumer.NewLogs(func(ctx context.Context, logs plog.Logs) error {
		// The receiver dates heartbeats by the real clock.
		for _, resource := range logs.ResourceLogs().All() {
			for _, record := range resource.ScopeLogs().At(0).LogRecords().All() {
				record.SetObservedTimestamp(0)
			}
		}
		_, err := db.Logs.WriteLogs(ctx, logs)
		return err
	}))
	signals := []component.Component{
		must(factory.CreateTraces(t.Context(), settings, config, must(consumer.NewTraces(db.Spans.Write)))), must(factory.CreateLogs(t.Context(), settings, config, logs)),
	}
	for _, signal := range signals {
		require.NoError(t, signal.Start(t.Context(), r.host))
		t.Cleanup(func() { require.NoError(t, signal.Shutdown(context.Background())) })
	}
	return r
}

func (r *rig) send(method string, messages ...proto.Message) *common.Commands {
	r.t.Helper()
	answer, err := swtest.Send(swtest.WithToken(r.t.Context(), swtest.Token), r.agents, method, messages...)
	require.NoError(r.t, err)
	return answer
}

func (r *rig) announce(service, instance, language string) {
	r.send("/skywalking.v3.ManagementService/reportInstanceProperties",
		&management.InstanceProperties{Service: service, ServiceInstance: instance, Properties: swtest.Pairs("language", language)})
}

// add makes a task, and waits until the other collector knows of it.
func (r *rig) add(spec object) (task taskSummary) {
	r.t.Helper()
	r.Send(http.MethodPost, "/profile-tasks", spec).Decode(&task)
	r.clock.Advance(2 * time.Second)
	return task
}

// poll has no token, as the Go agent's has none. It gives the arguments of the command, or nil.
func (r *rig) poll(method, service, instance string, after int64) (arguments map[string]string) {
	answer := must(swtest.Send(r.t.Context(), r.agents, method, &swprofile.ProfileTaskCommandQuery{Service: service, ServiceInstance: instance, LastCommandTime: after}))
	for _, command := range answer.GetCommands() {
		arguments = map[string]string{"command": command.GetCommand()}
		for _, argument := range command.GetArgs() {
			arguments[argument.GetKey()] = argument.GetValue()
		}
		require.NotEmpty(r.t, arguments["SerialNumber"])
		delete(arguments, "SerialNumber")
	}
	return arguments
}

// upload sends the first message, and the others if the answer allows.
func (r *rig) upload(method, token string, messages ...proto.Message) (pprof.PprofProfilingStatus, error) {
	stream := must(r.agents.NewStream(swtest.WithToken(r.t.Context(), token), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method))
	var answer pprof.PprofCollectionResponse
	_ = stream.SendMsg(messages[0]) // a failure shows in the answer
	err := stream.RecvMsg(&answer)
	for i := 1; err == nil && answer.GetStatus() == 0 && i < len(messages); i++ {
		_ = stream.SendMsg(messages[i])
	}
	if err == nil {
		require.NoError(r.t, stream.CloseSend())
		if err = stream.RecvMsg(new(pprof.PprofCollectionResponse)); errors.Is(err, io.EOF) {
			err = nil
		}
	}
	return answer.GetStatus(), err
}

func (r *rig) detail(id string) (detail taskDetail) {
	r.t.Helper()
	r.GetJSON("/profile-tasks/"+id, &detail)
	return detail
}

func (r *rig) states(id string) map[string]string {
	detail := r.detail(id)
	states := map[string]string{"": string(detail.State) + detail.Reason}
	for _, row := range detail.Progress {
		states[row.Instance] = string(row.State) + row.Problem
	}
	return states
}

func (r *rig) graph(id, query string) (graph profile.Graph) {
	r.t.Helper()
	r.GetJSON("/profile-tasks/"+id+"/flamegraph?"+query, &graph)
	return graph
}

func widestLeaf(node *profile.Node) *profile.Node {
	if len(node.Children) == 0 {
		return node
	}
	widest := new(profile.Node)
	for _, child := range node.Children {
		if leaf := widestLeaf(child); leaf.Total > widest.Total {
			widest = leaf
		}
	}
	return widest
}

func millis(at time.Time) string { return strconv.FormatInt(at.UnixMilli(), 10) }
