package sources

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

const rules = "rules: {} # 规则\n"

var onlyRules = map[string]string{dynamic.AlarmSettings: rules}

func open(t *testing.T, settings Settings, endpoints ...string) dynamic.Source {
	var err error
	settings.Endpoints, err = ParseEndpoints(strings.Join(endpoints, ","), "1")
	require.NoError(t, err)
	source, err := New(settings)
	require.NoError(t, err)
	return source
}

func requireTexts(t *testing.T, source dynamic.Source, want map[string]string) {
	t.Helper()
	texts, err := source.Read(t.Context(), dynamic.Keys)
	require.NoError(t, err)
	require.Equal(t, want, texts)
}

// requireFailure also holds the message to its promises: no secret, and the same words each time.
func requireFailure(t *testing.T, source dynamic.Source, words string) {
	t.Helper()
	_, err := source.Read(t.Context(), dynamic.Keys)
	require.ErrorContains(t, err, words)
	require.NotContains(t, err.Error(), "s3cret")
	_, again := source.Read(t.Context(), dynamic.Keys)
	require.EqualError(t, again, err.Error())
}

func TestEtcd(t *testing.T) {
	t.Parallel()
	server := sourcetest.Etcd(t, "--enable-v2", "--bcrypt-cost=4")
	settings := Settings{Kind: Etcd, Namespace: "/skywalking/"}
	anonymous := open(t, settings, sourcetest.FreeAddress(t), server.Address)
	requireTexts(t, anonymous, map[string]string{})
	server.Put(dynamic.AlarmSettings, rules)
	server.Put(dynamic.AlarmSettings+"/other", "x")
	requireTexts(t, anonymous, onlyRules)

	request, err := http.NewRequest(http.MethodPut, "http://"+server.Address+"/v2/keys/old/"+dynamic.ApdexThresholds+"?value="+url.QueryEscape("default: 9"), nil)
	require.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	requireTexts(t, open(t, Settings{Kind: Etcd, Group: "old"}, server.Address), map[string]string{dynamic.ApdexThresholds: "default: 9"})

	settings.Username, settings.Password = "root", "s3cret"
	root := open(t, settings, server.Address)
	requireTexts(t, root, onlyRules)
	require.NoError(t, sourcetest.CallEtcd(server.Address, "auth/user/add", map[string]any{"name": "root", "password": "s3cret"}))
	require.NoError(t, sourcetest.CallEtcd(server.Address, "auth/user/grant", map[string]any{"user": "root", "role": "root"}))
	require.NoError(t, sourcetest.CallEtcd(server.Address, "auth/enable", map[string]any{}))
	requireTexts(t, root, onlyRules)
	requireFailure(t, anonymous, "it asks for a user name and a password")
	settings.Password = "s3cret!"
	requireFailure(t, open(t, settings, server.Address), "logging in: the user name or the password is wrong")

	stale := &etcd{Settings: Settings{Namespace: "/skywalking", Username: "root", Password: "s3cret"}, web: newWeb(nil), session: session{"stale.1"}}
	texts, err := stale.read(t.Context(), &url.URL{Scheme: "http", Host: server.Address}, dynamic.Keys)
	require.NoError(t, err)
	require.Equal(t, onlyRules, texts)
}

func TestZooKeeper(t *testing.T) {
	t.Parallel()
	server := sourcetest.ZooKeeper(t)
	source := open(t, Settings{Kind: ZooKeeper, Namespace: "/default"}, sourcetest.FreeAddress(t), server.Address)
	requireTexts(t, source, map[string]string{})
	server.Put(dynamic.AlarmSettings, rules)
	requireTexts(t, source, onlyRules)
	requireTexts(t, open(t, Settings{Kind: ZooKeeper, Namespace: "/"}, server.Address, sourcetest.FreeAddress(t)+"/default"), onlyRules)

	texts, err := open(t, Settings{Kind: ZooKeeper}, server.Address).Read(t.Context(), []string{"default"})
	require.NoError(t, err)
	require.Empty(t, texts, "a node without data")

	large := strings.Repeat("x", 900_000)
	server.Put(dynamic.AlarmSettings, "")
	server.Put(dynamic.AgentSettings, large)
	requireTexts(t, source, map[string]string{dynamic.AgentSettings: large})
	server.Stop()
	requireFailure(t, source, server.Address+": connect: connection refused")
}

// dcsDefinition has the messages of SkyWalking's configuration-service.proto.
const dcsDefinition = `name: "dcs.proto" syntax: "proto3"
message_type {name: "Request" field {name: "clusterName" number: 1 type: TYPE_STRING} field {name: "uuid" number: 2 type: TYPE_STRING}}
message_type {name: "Response" field {name: "configTable" number: 1 label: LABEL_REPEATED type_name: "Config"} field {name: "uuid" number: 2 type: TYPE_STRING}}
message_type {name: "Config" field {name: "name" number: 1 type: TYPE_STRING} field {name: "value" number: 2 type: TYPE_STRING}}`

func TestGRPC(t *testing.T) {
	var definition descriptorpb.FileDescriptorProto
	require.NoError(t, prototext.Unmarshal([]byte(dcsDefinition), &definition))
	file, err := protodesc.NewFile(&definition, nil)
	require.NoError(t, err)
	requests, answers := make(chan string, 1), make(chan string, 1)
	server, listener := grpc.NewServer(), sourcetest.Listen(t)
	server.RegisterService(&grpc.ServiceDesc{ServiceName: "ConfigurationService", Methods: []grpc.MethodDesc{{
		MethodName: "call",
		Handler: func(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
			request, response := dynamicpb.NewMessage(file.Messages().Get(0)), dynamicpb.NewMessage(file.Messages().Get(1))
			if err := decode(request); err != nil {
				return nil, err
			}
			requests <- protojson.Format(request)
			return response, protojson.Unmarshal([]byte(<-answers), response)
		},
	}}}, nil)
	go server.Serve(listener) //nolint:errcheck // it ends at Stop
	defer server.Stop()

	source := open(t, Settings{Kind: GRPC, Cluster: "prod"}, listener.Addr().String())
	check := func(request, answer string, want map[string]string) {
		t.Helper()
		answers <- strings.NewReplacer("ALARM", dynamic.AlarmSettings, "APDEX", dynamic.ApdexThresholds).Replace(answer)
		requireTexts(t, source, want)
		require.JSONEq(t, request, <-requests)
	}
	check(`{"clusterName": "prod"}`, `{"uuid": "1", "configTable": [{"name": "ALARM", "value": "a"}, {"name": "other", "value": "b"}]}`,
		map[string]string{dynamic.AlarmSettings: "a"})
	check(`{"clusterName": "prod", "uuid": "1"}`, `{"uuid": "1", "configTable": [{"name": "ALARM", "value": "unread"}]}`,
		map[string]string{dynamic.AlarmSettings: "a"})
	check(`{"clusterName": "prod", "uuid": "1"}`, `{"uuid": "2", "configTable": [{"name": "APDEX", "value": "c"}]}`,
		map[string]string{dynamic.AlarmSettings: "a", dynamic.ApdexThresholds: "c"})
	check(`{"clusterName": "prod", "uuid": "2"}`, `{"uuid": "3", "configTable": [{"name": "ALARM"}]}`, map[string]string{dynamic.ApdexThresholds: "c"})
	server.Stop()
	requireFailure(t, source, ": connect: connection refused")
}
