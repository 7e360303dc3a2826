package uavapi

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"

	"github.com/gofiber/fiber/v2"
	"github.com/stretchr/testify/assert"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/uav/control"
	"github.com/spoor-apm/spoor/internal/store/stores"
	"github.com/spoor-apm/spoor/internal/testutil/apitest"
	"github.com/spoor-apm/spoor/internal/testutil/pgtest"
	"github.com/spoor-apm/spoor/internal/testutil/storestest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type object = map[string]any

// newRig gives the routes, and the address of a probe that is off and of its agent.
func newRig(t *testing.T, allowed string) (client *apitest.API, address string, calls *atomic.Int32) {
	calls = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		_, _ = io.WriteString(w, `{"JAppMOFMetaData": "{}", "db.password": "hunter2", "rs": "[]"}`)
	}))
	t.Cleanup(server.Close)
	db, _ := storestest.Open(t)
	return apitest.New(t, db, func(router fiber.Router, db *stores.All) {
		Mount(router, db.Probes, networks.List{netip.MustParsePrefix(allowed)})
	}), server.Listener.Addr().String(), calls
}

func TestTheListRemembersHowAProbeIsReached(t *testing.T) {
	client, address, _ := newRig(t, "127.0.0.1/32")
	check := func(asked object, want ...control.Probe) {
		t.Helper()
		answer := client.Send(http.MethodPost, "/uav-probes", asked)
		answer.Decode(new(control.State))
		assert.NotContains(t, string(answer.Body), "hunter2")
		var list struct{ Probes []control.Probe }
		client.GetJSON("/uav-probes", &list)
		assert.Equal(t, want, list.Probes)
	}
	shop := control.Probe{Address: address, Application: "shop", Agent: address}
	check(object{"address": address}, control.Probe{Address: address})
	check(object{"address": "http://" + address + "/shop", "agent": address}, shop)
	check(object{"address": address}, shop)
	check(object{"address": address, "application": "ROOT"}, control.Probe{Address: address, Application: "ROOT"}, shop)
	client.GetJSON("/uav-probes/state?address="+address, new(control.State))
	assert.Contains(t, client.Send(http.MethodPost, "/uav-probes", object{"address": address, "light": true}).Failure(http.StatusBadRequest).Message, "has several")

	forget := "/uav-probes?application=ROOT&address=" + address
	client.Send(http.MethodDelete, forget, nil).Decode(new(object))
	client.Send(http.MethodDelete, forget, nil).Failure(http.StatusNotFound)
	check(object{"address": address, "agent": ""}, control.Probe{Address: address, Application: "shop"})
}

func TestRefusalsCallNobody(t *testing.T) {
	client, address, calls := newRig(t, "192.0.2.0/24")
	post := func(status int, body object) string {
		t.Helper()
		failure := client.Send(http.MethodPost, "/uav-probes", body).Failure(status)
		return failure.Code + ": " + failure.Message + " " + failure.Hint
	}
	assert.Regexp(t, "^network_not_listed: .*127.0.0.1 is not in a network.*SPOOR_UAV_NETWORKS", post(http.StatusForbidden, object{"address": address, "light": true}))
	assert.Contains(t, post(http.StatusBadRequest, object{"address": address, "class": "a.B"}), `unknown field "class"`)
	assert.Contains(t, post(http.StatusBadRequest, object{"address": address, "light": false, "heavy": true}), "while light tracing is off")
	assert.Contains(t, post(http.StatusBadRequest, object{"address": "shop"}), "10.0.0.5:8080")
	assert.JSONEq(t, `{"probes": [], "networks": ["192.0.2.0/24"], "editable": true}`, string(client.Get("/uav-probes").Body))
	assert.Zero(t, calls.Load())
}

func TestAReaderCannotHaveAProbeCalled(t *testing.T) {
	client, address, calls := newRig(t, "127.0.0.1/32")
	client.ReadOnly = true
	assert.Equal(t, "read_only", client.Get("/uav-probes/state?address="+address).Failure(http.StatusForbidden).Code)
	assert.Zero(t, calls.Load())
}
