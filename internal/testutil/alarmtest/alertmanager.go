package alarmtest

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

// Alertmanager is Prometheus's own, on loopback and in no cluster.
type Alertmanager struct {
	URL string

	t testing.TB
}

var listening = regexp.MustCompile(`Listening on" address=(127\.0\.0\.1:[1-9]\d*)`)

// NewAlertmanager starts one that sends nothing on, or skips the test if there is none to start.
func NewAlertmanager(t testing.TB) *Alertmanager {
	debian, _ := exec.LookPath("prometheus-alertmanager")
	upstream, _ := exec.LookPath("alertmanager")
	if debian == "" && upstream == "" {
		t.Skip(`there is no Alertmanager on PATH; "make test" installs Debian's where it may`)
	}
	folder := t.TempDir()
	config := filepath.Join(folder, "alertmanager.yml")
	require.NoError(t, os.WriteFile(config, []byte("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n"), 0o600))
	server := exec.CommandContext(t.Context(), cmp.Or(debian, upstream),
		"--config.file="+config, "--storage.path="+folder, "--web.listen-address=127.0.0.1:0", "--cluster.listen-address=")
	log, err := server.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the context has killed it
	var said []string
	for lines := bufio.NewScanner(log); lines.Scan(); said = append(said, lines.Text()) {
		if address := listening.FindStringSubmatch(lines.Text()); address != nil {
			go io.Copy(io.Discard, log) //nolint:errcheck // it ends with the server
			return &Alertmanager{"http://" + address[1], t}
		}
	}
	require.FailNow(t, "Alertmanager ended while starting", "%q", said)
	return nil
}

// Alert is one that is not resolved.
type Alert struct {
	Labels, Annotations map[string]string
	GeneratorURL        string
}

// Alerts lists those that it holds.
func (a *Alertmanager) Alerts() (alerts []Alert) {
	request, err := http.NewRequestWithContext(a.t.Context(), http.MethodGet, a.URL+"/api/v2/alerts", nil)
	require.NoError(a.t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	require.NoError(a.t, err)
	defer response.Body.Close()
	require.NoError(a.t, json.NewDecoder(response.Body).Decode(&alerts))
	return alerts
}
