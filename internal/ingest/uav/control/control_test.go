package control

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/base/networks"
)

const (
	newProbe = `{"JAppMOFMetaData": "{}", "db.password": "hunter2"}`
	started  = `{"` + classes + `InvokeChainSupporter": "OK"}`
)

var lightOn, lightOff = Change{Light: new(true)}, Change{Light: new(false)}

// peer is a probe or an agent that gives its answers in turn.
type peer struct {
	address string
	mutex   sync.Mutex
	asked   []string
}

func newPeer(t *testing.T, answers ...string) *peer {
	p := &peer{}
	p.address = serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if p.asked = append(p.asked, r.URL.RawQuery+string(body)); assert.LessOrEqual(t, len(p.asked), len(answers), "%q", p.asked) {
			_, _ = io.WriteString(w, answers[len(p.asked)-1])
		}
	})
	return p
}

func (p *peer) calls() []string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.asked
}

func serve(t *testing.T, handler http.HandlerFunc) (address string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func clientFor(t *testing.T, listed ...string) *Client {
	list, err := networks.Parse(listed)
	require.NoError(t, err)
	return NewClient(list)
}

func agentSays(result, message string) string {
	text, _ := json.Marshal(agentAnswer{result, message})
	return string(text)
}

func TestWhatPeopleType(t *testing.T) {
	check := func(typed, want Probe) {
		t.Helper()
		clean, err := typed.Clean()
		require.NoError(t, err)
		assert.Equal(t, want, clean)
	}
	check(Probe{Address: " 10.0.0.5:8080 "}, Probe{Address: "10.0.0.5:8080"})
	check(Probe{"HTTP://Shop-01:8080/a/b/?x#y", "", "10101"}, Probe{"shop-01:8080", "a--b", "shop-01:10101"})
	check(Probe{"https://[2001:db8::1]:8443/shop", "商店", ":7"}, Probe{"https://[2001:db8::1]:8443", "商店", "[2001:db8::1]:7"})
	check(Probe{"10.0.0.5:8080/", "ROOT", "http://10.0.0.6:10101/"}, Probe{"10.0.0.5:8080", "ROOT", "10.0.0.6:10101"})
	for want, mistakes := range map[string][]Probe{
		"address: ":     {{}, {Address: "10.0.0.5"}, {Address: ":8080"}, {Address: "a:99999"}, {Address: "ftp://a:21"}, {Address: "user:secret@a:80"}},
		"application: ": {{"a:80", `x","file":"`, ""}, {"a:80", "../x", ""}, {"a:80", "*", ""}, {"a:80", "", "10101"}},
		"agent: ":       {{"a:80", "x", "b"}, {"a:80", "x", "b:1/node"}, {"a:80", "x", "0"}},
	} {
		for _, typed := range mistakes {
			_, err := typed.Clean()
			assert.ErrorContains(t, err, want, typed)
		}
	}
	assert.Equal(t, "http://a:80/---ROOT", Probe{Address: "a:80", Application: "ROOT"}.target())
	assert.Equal(t, "https://a:443/x/y---x--y", Probe{Address: "https://a:443", Application: "x--y"}.target())
}

func TestOnlyListedNetworksAreCalled(t *testing.T) {
	probe := newPeer(t)
	byName := strings.Replace(probe.address, "127.0.0.1", "localhost", 1)
	for _, client := range []*Client{clientFor(t), clientFor(t, "192.0.2.0/24")} {
		for _, address := range []string{probe.address, byName, strings.Replace(probe.address, "127.0.0.1", "[::ffff:127.0.0.1]", 1)} {
			_, err := client.Set(t.Context(), Probe{Address: address}, lightOn)
			assert.ErrorIs(t, err, ErrNotListed, address)
		}
	}
	assert.Empty(t, probe.calls())
}

func TestTheAgentIsNoWayIntoOtherNetworks(t *testing.T) {
	agent := newPeer(t)
	err := clientFor(t, "127.0.0.1").startAndShip(t.Context(), Probe{"127.0.0.2:8080", "shop", agent.address}, light, nil)
	assert.ErrorIs(t, err, ErrNotListed)
	assert.Empty(t, agent.calls())
}

func TestNoProxyIsUsed(t *testing.T) {
	// Go never takes a proxy to loopback, so no call of a test could show it.
	assert.Nil(t, clientFor(t).http.Transport.(*http.Transport).Proxy)
}

func TestAStrangerGetsNoPostAndIsNotRepeated(t *testing.T) {
	elsewhere := newPeer(t)
	for want, address := range map[string]string{
		"status 307": serve(t, func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, "http://"+elsewhere.address+"/hunter2", http.StatusTemporaryRedirect)
		}),
		"status 404":              serve(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "hunter2", http.StatusNotFound) }),
		"not that of a UAV probe": newPeer(t, `{"password": "hunter2"}`).address,
		"longer than 1048576":     newPeer(t, strings.Repeat("hunter2", 200_000)).address,
		"does not speak HTTP": serve(t, func(w http.ResponseWriter, _ *http.Request) {
			socket, _, _ := http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(socket, "hunter2\r\n")
			_ = socket.Close()
		}),
	} {
		_, err := clientFor(t, "127.0.0.1").Set(t.Context(), Probe{Address: address}, lightOn)
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	assert.Empty(t, elsewhere.calls())
}

func TestSwitchingDirectly(t *testing.T) {
	preset := `{"com.creditease.uav.supporters": "a.B,` + heavy.class + `", "db.password": "hunter2"}`
	probe := newPeer(t, preset, started, newProbe, `{"`+light.class+`": "Fail:java.lang.RuntimeException: no folder"}`)
	client := clientFor(t, "127.0.0.0/8")
	state, err := client.Set(t.Context(), Probe{Address: probe.address}, lightOn)
	require.NoError(t, err)
	assert.Equal(t, State{Probe: Probe{Address: probe.address}, Light: Switch{Position: On}, Heavy: Switch{Position: Preset}, LogIDs: Switch{Position: Off}}, state)
	assert.Equal(t, []string{"action=getSystemPro", `action=startSupporter["com.creditease.uav.apm.supporters.InvokeChainSupporter"]`}, probe.calls())

	_, err = client.Set(t.Context(), Probe{Address: probe.address}, Change{Light: new(true), Heavy: new(true)})
	assert.ErrorContains(t, err, `switching light tracing at `+probe.address+`: the probe failed: "java.lang.RuntimeException: no folder"`)
}

func TestTheConsolesJobIsKeptAndChecksecIsWaitedFor(t *testing.T) {
	probe := newPeer(t, newProbe)
	port := strings.TrimPrefix(probe.address, "127.0.0.1:")
	jobs := fmt.Sprintf(`[{"target": "another", "topic": "JQ_IVC", "file": "/ivc/myshop_%s_ivc.0.log"}, {"target": "earlier", "topic": "JQ_IVC", "file": "/ivc/shop_%[1]s_ivc.0.log"}]`, port)
	agent := newPeer(t, agentSays(jobs, ""), agentSays("该节点上的操作[ctrlmof]1秒内只能进行一次", ""), agentSays("OK", started))
	state, err := clientFor(t, "127.0.0.1").Set(t.Context(), Probe{"localhost:" + port, "shop", agent.address}, lightOn)
	require.NoError(t, err)
	assert.Equal(t, []Switch{{On, new(true)}, {Off, new(false)}, {Off, nil}}, []Switch{state.Light, state.Heavy, state.LogIDs})
	assert.Contains(t, agent.calls()[2], `"appuuid":"earlier"`)
	assert.Contains(t, agent.calls()[2], `"server":"http://`+probe.address+`"`, "the agent gets the address that was checked")
}

func TestAFailingAgent(t *testing.T) {
	set := func(change Change, answers ...string) (State, error) {
		return clientFor(t, "127.0.0.1").Set(t.Context(), Probe{newPeer(t, newProbe, "OK").address, "shop", newPeer(t, answers...).address}, change)
	}
	for want, answers := range map[string][]string{
		"feature.collectclient.enable":    {"{}"},
		"not that of a monitor agent":     {"<html>"},
		`it failed: "Connection refused"`: {agentSays("[]", ""), agentSays("ERR", "Connection refused")},
		"it added no job":                 {agentSays("[]", ""), "{}"},
	} {
		_, err := set(lightOn, answers...)
		assert.ErrorContains(t, err, want)
	}
	state, err := set(lightOff, "<html>")
	require.NoError(t, err, "turning off needs no agent")
	assert.Equal(t, Switch{Position: Off}, state.Light)
	assert.Contains(t, state.AgentProblem, "not that of a monitor agent")
}
