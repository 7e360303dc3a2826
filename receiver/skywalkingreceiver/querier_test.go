package skywalkingreceiver

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/receiver/receivertest"

	"github.com/spoor-apm/spoor/internal/testutil/collectortest"
)

// echo answers with what it was told of the listener, and with the body.
type echo struct {
	component.StartFunc
	component.ShutdownFunc
}

func (echo) ServeQuery(w http.ResponseWriter, r *http.Request, loopback bool) {
	_, _ = fmt.Fprint(w, loopback, " ", string(must(io.ReadAll(r.Body))))
}

func TestQueriesGoToTheOneQueryExtension(t *testing.T) {
	const mixed = `{"query":"{ version checkHealth { score } }"}`
	ask := func(host string, extensions int, body string) string {
		_, port, _ := net.SplitHostPort(freeAddress(t))
		collector := &collectortest.Host{Extensions: map[component.ID]component.Component{}}
		for i := range extensions {
			collector.Extensions[component.MustNewIDWithName("query", strconv.Itoa(i))] = echo{}
		}
		config := newConfig(t, object{"protocols::http::endpoint": net.JoinHostPort(host, port)})
		receiver := must(NewFactory().CreateTraces(t.Context(), receivertest.NewNopSettings(NewFactory().Type()), config, consumertest.NewNop()))
		require.NoError(t, receiver.Start(t.Context(), collector))
		defer func() { require.NoError(t, receiver.Shutdown(t.Context())) }()
		return post(t, "http://127.0.0.1:"+port+"/graphql", body)
	}
	assert.Equal(t, "200 true "+mixed, ask("127.0.0.1", 1, mixed))
	assert.Equal(t, "200 false "+mixed, ask("0.0.0.0", 1, mixed))
	assert.Equal(t, `200 {"data":{"up":{"details":"","score":0}}}`, ask("127.0.0.1", 1, `{"query":"{ up: checkHealth { score } }"}`))
	assert.Regexp(t, `^400 {"errors".*no query extension`, ask("127.0.0.1", 0, mixed))
	assert.Regexp(t, `^400 {"errors".*several`, ask("127.0.0.1", 2, mixed))
}
