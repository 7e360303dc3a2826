// Package sourcetest runs configuration servers for tests: a real etcd, a real ZooKeeper, and one in memory.
package sourcetest

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Listen takes a port on SPOOR_HOST, or else on a loopback address of its own, where it stays free while its server restarts.
func Listen(t testing.TB) net.Listener {
	host := os.Getenv("SPOOR_HOST")
	if host == "" && runtime.GOOS == "linux" {
		host = fmt.Sprintf("127.255.%d.%d", rand.IntN(255), 1+rand.IntN(254))
	} else if host == "" {
		host = "127.0.0.1"
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
	require.NoError(t, err)
	return listener
}

// FreeAddress is one where nothing listens.
func FreeAddress(t testing.TB) string {
	listener := Listen(t)
	defer listener.Close()
	return listener.Addr().String()
}

// Server is a real server, whose data outlasts Stop.
type Server struct {
	Address string

	t       testing.TB
	folder  string
	command []string
	// put writes a key in the place where OAP looks by default.
	put     func(key, text string) error
	process *exec.Cmd
}

// Start waits until the server takes writes.
func (s *Server) Start() {
	log, err := os.Create(filepath.Join(s.folder, "log"))
	require.NoError(s.t, err)
	defer log.Close()
	s.process = exec.Command(s.command[0], s.command[1:]...)
	s.process.Stdout, s.process.Stderr = log, log
	require.NoError(s.t, s.process.Start())
	s.t.Cleanup(s.Stop)
	for deadline := time.Now().Add(90 * time.Second); s.put("ready", "yes") != nil; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			said, _ := os.ReadFile(log.Name())
			require.FailNow(s.t, "the server did not start", "%s", said)
		}
	}
}

// Stop is kill -9.
func (s *Server) Stop() {
	if s.process != nil {
		_, _ = s.process.Process.Kill(), s.process.Wait() // Wait reports the signal
		s.process = nil
	}
}

// Put writes a key. An empty text deletes it.
func (s *Server) Put(key, text string) { require.NoError(s.t, s.put(key, text)) }

// Memory is a dynamic.Source, and a dynamic.Archive.
type Memory struct {
	mutex sync.Mutex
	texts map[string]string
	err   error
}

// Put writes a key.
func (m *Memory) Put(key, text string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.texts == nil {
		m.texts = map[string]string{}
	}
	m.texts[key] = text
}

// Fail makes every call fail, until it is given nil.
func (m *Memory) Fail(err error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.err = err
}

// Read gives every key.
func (m *Memory) Read(context.Context, []string) (map[string]string, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.err != nil {
		return nil, m.err
	}
	return maps.Clone(m.texts), nil
}

// Get gives one key.
func (m *Memory) Get(ctx context.Context, key string) ([]byte, error) {
	texts, err := m.Read(ctx, nil)
	return []byte(texts[key]), err
}

// Set is Put.
func (m *Memory) Set(ctx context.Context, key string, text []byte) error {
	_, err := m.Read(ctx, nil)
	if err == nil {
		m.Put(key, string(text))
	}
	return err
}
