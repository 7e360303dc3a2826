package configsourceextension

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/extension/extensiontest"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spoor-apm/spoor/internal/base/dynamic"
	"github.com/spoor-apm/spoor/internal/testutil/collectortest"
	"github.com/spoor-apm/spoor/internal/testutil/sourcetest"
)

func TestOAPsVariables(t *testing.T) {
	// check takes variables with blanks between them, and compares all fields that are set, or else the error.
	check := func(config Config, variables, want string) {
		t.Run(config.Source, func(t *testing.T) {
			t.Setenv("KUBERNETES_SERVICE_HOST", "")
			t.Setenv("KUBERNETES_SERVICE_PORT", "")
			for pair := range strings.FieldsSeq(variables) {
				name, value, _ := strings.Cut(pair, "=")
				t.Setenv(name, value)
			}
			p, err := config.resolve()
			if err != nil {
				require.ErrorContains(t, err, want)
				require.NotContains(t, err.Error(), "s3cret")
				return
			}
			require.Equal(t, want, strings.Join(strings.Fields(fmt.Sprintln(p.Endpoints, p.period, p.Namespace, p.Group, p.Cluster, p.AppID,
				p.LabelSelector, p.Username, p.Password, p.Token, p.TokenFile, p.caFile, p.AccessKey, p.SecretKey)), " "))
		})
	}
	of := func(source string) Config { return Config{Source: source} }
	check(of("none"), "", "[] 0s")
	check(of("etcd"), "SW_CONFIG_ETCD_USER=unused", "[http://localhost:2379] 1m0s /skywalking")
	check(of("etcd"), "SW_CONFIG_ETCD_ENDPOINTS=https://a:1,b SW_CONFIG_ETCD_NAMESPACE= SW_CONFIG_ETCD_GROUP=unused SW_CONFIG_ETCD_PERIOD=5 "+
		"SW_CONFIG_ETCD_AUTHENTICATION=true SW_CONFIG_ETCD_USER=u SW_CONFIG_ETCD_password=pa$$", "[https://a:1 http://b:2379] 5s u pa$$")
	check(of("etcd"), "SW_CONFIG_ETCD_SERVER_ADDR=old:2379", "[http://old:2379] 1m0s /skywalking skywalking")
	check(of(" ZooKeeper"), "SW_CONFIG_ZK_HOST_PORT=a:1,[::1]/apps", "[http://a:1 http://[::1]:2181/apps] 1m0s /default")
	check(of("grpc"), "SW_DCS_SERVER_HOST=dcs SW_DCS_SERVER_PORT=9555", "[http://dcs:9555] 20s SkyWalking")
	check(of("consul"), "SW_CONFIG_CONSUL_HOST_AND_PORTS=a,b:1 SW_CONFIG_CONSUL_ACL_TOKEN=t", "[http://a:8500 http://b:1] 1m0s t")
	check(of("nacos"), `SW_CONFIG_NACOS_SERVER_ADDR=n SW_CONFIG_NACOS_USERNAME="" SW_CONFIG_NACOS_ACCESSKEY=a SW_CONFIG_NACOS_SECRETKEY=s`,
		"[http://n:8848] 1m0s skywalking a s")
	check(of("apollo"), "SW_CONFIG_APOLLO=http://meta/ APOLLO_ACCESSKEY_SECRET=s", "[http://meta] 5s application default skywalking s")
	check(of("k8s-configmap"), "KUBERNETES_SERVICE_HOST=::1 KUBERNETES_SERVICE_PORT=6443",
		"[https://[::1]:6443] 1m0s default app=collector,release=skywalking "+serviceAccount+"token "+serviceAccount+"ca.crt")
	check(Config{Source: "etcd", Endpoints: []string{"mine"}, Period: time.Second, Namespace: "/own", Username: "u"},
		"SW_CONFIG_ETCD_SERVER_ADDR=theirs SW_CONFIG_ETCD_PERIOD=x SW_CONFIG_ETCD_NAMESPACE=", "[http://mine:2379] 1s /own u")

	check(of("zk"), "", `source: "zk" is not one of none, apollo, consul, etcd, grpc, k8s-configmap, nacos, zookeeper`)
	check(of("consul"), "", "endpoints or SW_CONFIG_CONSUL_HOST_AND_PORTS must give the server's address")
	check(of("etcd"), "SW_CONFIG_ETCD_PERIOD=60s", "SW_CONFIG_ETCD_PERIOD a whole number of seconds")
	check(of("etcd"), "SW_CONFIG_ETCD_ENDPOINTS=a,http://u:s3cret/@b", "address 2 is neither")
	check(of("nacos"), "SW_CONFIG_NACOS_SERVER_PORT=x", `SW_CONFIG_NACOS_SERVER_PORT: "x" is not a port`)
	check(Config{Source: "zookeeper", Password: "s3cret"}, "", "password: the source zookeeper has no use for it")
}

func TestAChangeIsInForceAtTheNextMultipleOfThePeriod(t *testing.T) {
	var served atomic.Pointer[string]
	server := &httptest.Server{Listener: sourcetest.Listen(t), Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if text := served.Load(); text != nil {
			fmt.Fprint(w, *text)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})}}
	server.Start()
	defer server.Close()
	factory, host := NewFactory(), &collectortest.Host{}
	created, err := factory.Create(t.Context(), extensiontest.NewNopSettings(factory.Type()), &Config{Source: "consul", Endpoints: []string{server.URL}, Period: time.Minute})
	require.NoError(t, err)
	clock := clockwork.NewFakeClockAt(time.Date(2026, 12, 1, 12, 0, 20, 0, time.UTC))
	created.(*poller).clock = clock
	require.NoError(t, created.Start(t.Context(), host), "a server that is away stops nothing")
	defer func() { require.NoError(t, created.Shutdown(t.Context())) }()
	require.Contains(t, fmt.Sprint(host.Intake.Warnings()), "consul cannot be read")

	var inForce atomic.Value
	created.(dynamic.Provider).Feed().Follow(t.Context(), dynamic.ApdexThresholds, func(text string) error {
		inForce.Store(text)
		return nil
	})
	after := func(wait time.Duration) any {
		require.NoError(t, clock.BlockUntilContext(t.Context(), 1))
		clock.Advance(wait)
		require.NoError(t, clock.BlockUntilContext(t.Context(), 1))
		return inForce.Load()
	}
	served.Store(new("one"))
	require.Equal(t, "one", after(retryInterval))
	require.Empty(t, host.Intake.Warnings())
	served.Store(new("two"))
	require.Equal(t, "one", after(34*time.Second))
	require.Equal(t, "two", after(time.Second))
}

func TestAServerWithNoneOfTheKeysIsWarnedOfOnce(t *testing.T) {
	server := &httptest.Server{Listener: sourcetest.Listen(t), Config: &http.Server{Handler: http.NotFoundHandler()}}
	server.Start()
	defer server.Close()
	address := server.Listener.Addr().String()
	for source, where := range map[string]string{"consul": address, "nacos": address + ", group skywalking"} {
		factory := NewFactory()
		core, logs := observer.New(zap.WarnLevel)
		settings := extensiontest.NewNopSettings(factory.Type())
		settings.Logger = zap.New(core)
		created, err := factory.Create(t.Context(), settings, &Config{Source: source, Endpoints: []string{"http://u:s3cret@" + address}})
		require.NoError(t, err)
		created.(*poller).clock = clockwork.NewFakeClock()
		require.NoError(t, created.Start(t.Context(), &collectortest.Host{}))
		require.NoError(t, created.Shutdown(t.Context()))
		created.(dynamic.Provider).Feed().Poll(t.Context())
		require.Equal(t, 1, logs.Len())
		require.Equal(t, map[string]any{"source": source, "where": where}, logs.All()[0].ContextMap())
	}
}
