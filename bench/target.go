package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// The backends' names, which head the report's columns.
const (
	spoorName          = "Spoor"
	earlierName        = "Earlier Spoor"
	redactingName      = "Redacting Spoor"
	victoriaTracesName = "VictoriaTraces"
	victoriaLogsName   = "VictoriaLogs"
)

// backend says how to run one product on a loopback address and where its doors are.
type backend struct {
	name string
	// command gets the address and the data folder.
	command func(host, data string) *exec.Cmd
	// What follows the host in a URL, where the backend has such a door.
	traces, logs, meters, jaeger, logsQL, ready string
	// flushesWithin takes the place of -settle where the time within which background work begins is known.
	flushesWithin time.Duration
	// binary is set for a Spoor.
	binary string
}

// spoor takes "{host}" in an argument for the address.
func spoor(name, binary string, args ...string) backend {
	return backend{name: name, binary: binary, command: func(host, data string) *exec.Cmd {
		cmd := exec.Command(binary)
		for _, arg := range args {
			cmd.Args = append(cmd.Args, strings.ReplaceAll(arg, "{host}", host))
		}
		cmd.Env = append(os.Environ(), "SPOOR_HOST="+host, "SPOOR_DATA_DIR="+data)
		return cmd
	}, traces: ":4318/v1/traces", logs: ":4318/v1/logs", meters: ":4318/v1/metrics", jaeger: ":8088/jaeger", ready: ":8088/healthz"}
}

// victoria has what VictoriaTraces and VictoriaLogs share. Both write what is in memory to disk within 10 s, and merge at once.
func victoria(name, binary, port string) backend {
	return backend{name: name, command: func(host, data string) *exec.Cmd {
		return exec.Command(binary, "-httpListenAddr="+host+port, "-storageDataPath="+data, "-retentionPeriod=8d")
	}, logsQL: port + "/select/logsql/query", ready: port + "/health", flushesWithin: 15 * time.Second}
}

func victoriaTraces(binary string) backend {
	b := victoria(victoriaTracesName, binary, ":10428")
	b.traces, b.jaeger = ":10428/insert/opentelemetry/v1/traces", ":10428/select/jaeger"
	return b
}

// victoriaLogs keeps its default for OTLP, which makes each resource a stream.
func victoriaLogs(binary string) backend {
	b := victoria(victoriaLogsName, binary, ":9428")
	b.logs = ":9428/insert/opentelemetry/v1/logs"
	return b
}

const jaegerConfig = `yaml:
extensions:
  jaeger_storage: {backends: {main: {badger: {ephemeral: false, directories: {keys: "%[2]s/keys", values: "%[2]s/values"}}}}}
  jaeger_query: {storage: {traces: main}, http: {endpoint: "%[1]s:16686"}, grpc: {endpoint: "%[1]s:16685"}}
receivers: {otlp: {protocols: {http: {endpoint: "%[1]s:4318"}}}}
exporters: {jaeger_storage_exporter: {trace_storage: main}}
service:
  extensions: [jaeger_storage, jaeger_query]
  pipelines: {traces: {receivers: [otlp], exporters: [jaeger_storage_exporter]}}
  telemetry: {metrics: {level: none}}
`

func jaeger(binary string) backend {
	return backend{name: "Jaeger on Badger", command: func(host, data string) *exec.Cmd {
		cmd := exec.Command(binary, "--config", fmt.Sprintf(jaegerConfig, host, data))
		cmd.Env = append(os.Environ(), "OTEL_TRACES_SAMPLER=always_off")
		return cmd
	}, traces: ":4318/v1/traces", jaeger: ":16686", ready: ":16686/api/services"}
}

// target is a backend that is running on an empty folder.
type target struct {
	backend
	host, folder string
	cmd          *exec.Cmd
}

// start gives a backend an address of its own, or the chosen one unless its ports may be another backend's.
func start(b backend, host string) (*target, error) {
	if host == "" || b.name != spoorName && b.logsQL == "" {
		host = fmt.Sprintf("127.%d.%d.1", 1+rand.IntN(250), rand.IntN(256))
	}
	if _, err := request(http.MethodGet, "http://"+host+b.ready, "", nil); !errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("%s%s is in use", host, b.ready)
	}
	folder, err := os.MkdirTemp("", "spoor-bench-")
	if err != nil {
		return nil, err
	}
	t := &target{backend: b, folder: folder, host: host}
	log, err := os.Create(filepath.Join(folder, "log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	t.cmd = b.command(t.host, t.data())
	t.cmd.Stdout, t.cmd.Stderr = log, log
	if err := t.cmd.Start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(folder))
	}
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(50 * time.Millisecond) {
		if _, err := request(http.MethodGet, t.url(b.ready), "", nil); err == nil {
			return t, nil
		}
	}
	printed, _ := os.ReadFile(log.Name())
	t.stop()
	return nil, fmt.Errorf("%s did not get ready; it printed:\n%s", b.name, printed)
}

func (t *target) url(rest string) string { return "http://" + t.host + rest }
func (t *target) data() string           { return filepath.Join(t.folder, "data") }
func (t *target) pid() int               { return t.cmd.Process.Pid }

func (t *target) cpu() share {
	_, cpu := family(t.pid())
	return cpu
}

func (t *target) stop() {
	_ = t.cmd.Process.Signal(syscall.SIGTERM)
	_ = t.cmd.Wait()
	_ = os.RemoveAll(t.folder)
}

// settle waits out background work, so that it is paid for and its disk is given back.
func (t *target) settle(loaded time.Time, atLeast time.Duration) {
	const window, quiet = 2 * time.Second, 0.06
	for time.Since(loaded) < max(5*time.Minute, atLeast) {
		before := t.cpu()
		time.Sleep(window)
		if time.Since(loaded) >= atLeast && t.cpu().minus(before).all < quiet {
			return
		}
	}
}
