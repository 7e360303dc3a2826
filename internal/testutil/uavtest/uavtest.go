// Package uavtest plays back what a real UAV probe and monitor agent said.
package uavtest

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Recording reads a file of testdata/uav/recorded.
func Recording(t testing.TB, name string) []byte {
	_, here, _, _ := runtime.Caller(0)
	data, err := os.ReadFile(filepath.Join(filepath.Dir(here), "../../../testdata/uav/recorded", name))
	require.NoError(t, err)
	return data
}

type exchange struct {
	Port                         int
	Method, URI, Request, Answer string
	Changes                      bool
}

// Replay is a probe and its agent. They take changes in the recorded order only, and answer reads as they did after the last.
type Replay struct {
	t     testing.TB
	mutex sync.Mutex
	left  []exchange
}

// ReplayControl serves the probe on a host's port 8080, and the agent on 10101. Any call that was not recorded fails the test.
func ReplayControl(t testing.TB, host string) *Replay {
	r := &Replay{t: t}
	for line := range bytes.Lines(bytes.ReplaceAll(Recording(t, "control.jsonl"), []byte("127.0.0.1"), []byte(host))) {
		var e exchange
		require.NoError(t, json.Unmarshal(line, &e))
		r.left = append(r.left, e)
	}
	for _, port := range []int{8080, 10101} {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
		require.NoError(t, err)
		server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: r}}
		server.Start()
		t.Cleanup(server.Close)
	}
	return r
}

func (r *Replay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for i, e := range r.left {
		if strings.HasSuffix(request.Host, ":"+strconv.Itoa(e.Port)) && e.Method == request.Method && e.URI == request.RequestURI && e.Request == string(body) {
			if e.Changes {
				r.left = r.left[i+1:]
			}
			_, _ = io.WriteString(w, e.Answer)
			return
		} else if e.Changes {
			break
		}
	}
	r.t.Errorf("not in the recording at this point: %s %s%s %s", request.Method, request.Host, request.RequestURI, body)
	w.WriteHeader(http.StatusInternalServerError)
}

// Left counts the exchanges that are still to come.
func (r *Replay) Left() int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return len(r.left)
}
