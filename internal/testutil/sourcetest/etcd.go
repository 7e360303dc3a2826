package sourcetest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Etcd starts one with further flags, or skips the test if there is none to start.
func Etcd(t testing.TB, flags ...string) *Server {
	if _, err := exec.LookPath("etcd"); err != nil {
		t.Skip(`there is no etcd on PATH; "make test" installs Debian's where it may`)
	}
	s := &Server{Address: FreeAddress(t), t: t, folder: t.TempDir()}
	clients, peers := "http://"+s.Address, "http://"+FreeAddress(t)
	s.command = append([]string{
		"etcd", "--data-dir", filepath.Join(s.folder, "data"), "--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default=" + peers,
		"--heartbeat-interval", "20", "--election-timeout", "200",
	}, flags...)
	s.put = func(key, text string) error {
		name := []byte("/skywalking/" + key)
		if text == "" {
			return CallEtcd(s.Address, "kv/deleterange", map[string]any{"key": name})
		}
		return CallEtcd(s.Address, "kv/put", map[string]any{"key": name, "value": []byte(text)})
	}
	s.Start()
	return s
}

// CallEtcd posts to a route of the v3 gateway.
func CallEtcd(address, route string, request map[string]any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	client := http.Client{Timeout: 20 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post("http://"+address+"/v3/"+route, "application/json", bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, answer)
	}
	return nil
}
