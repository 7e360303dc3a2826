package tail

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/stanza/fileconsumer/matcher"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/extension/xextension/storage"
	"go.uber.org/goleak"
)

func TestMain(c *testing.M) { goleak.VerifyTestMain(c) }

const (
	maxLine   = 64 << 10
	waitLimit = time.Minute
	tick      = 5 * time.Millisecond
)

// disk is a storage whose state can be copied at any moment, as a kill would leave it.
type disk struct {
	storage.Client
	mutex  sync.Mutex
	values map[string][]byte
	writes int
}

func newDisk() *disk { return &disk{values: map[string][]byte{}} }

func (d *disk) snapshot() *disk {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return &disk{values: maps.Clone(d.values), writes: d.writes}
}

func (d *disk) Get(_ context.Context, key string) ([]byte, error) {
	return d.snapshot().values[key], nil
}

func (d *disk) Set(ctx context.Context, key string, value []byte) error {
	return d.Batch(ctx, storage.SetOperation(key, value))
}

func (d *disk) Batch(_ context.Context, operations ...*storage.Operation) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, operation := range operations {
		d.values[operation.Key] = slices.Clone(operation.Value)
	}
	d.writes++
	return nil
}

// sink stands for a store with the shortest memory: it knows only its last chunk for a repeat, and only to the byte.
type sink struct {
	mutex sync.Mutex
	last  string
	lines []string
}

func (s *sink) deliver(_ context.Context, chunk Chunk) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if key := chunk.Path + string(chunk.Text); key != s.last {
		s.last = key
		for line := range strings.Lines(string(chunk.Text)) {
			s.lines = append(s.lines, fmt.Sprintf("%d:%s", chunk.FirstLine, strings.TrimSpace(line[:min(len(line), 20)])))
			chunk.FirstLine++
		}
	}
	return nil
}

func (s *sink) sorted() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Sorted(slices.Values(s.lines))
}

func (s *sink) await(t *testing.T, want ...string) {
	t.Helper()
	require.Eventually(t, func() bool { return len(s.sorted()) >= len(want) }, waitLimit, tick)
	require.Equal(t, slices.Sorted(slices.Values(want)), s.sorted())
}

func watch(folder string, d *disk, deliver Deliver) *Watcher {
	return Watch(Settings{componenttest.NewNopTelemetrySettings(), d, 10 * time.Millisecond, maxLine}, func() []string { return []string{folder} }, deliver)
}

func appendTo(t *testing.T, path, text string) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	require.NoError(t, err)
	_, err = file.WriteString(text)
	require.NoError(t, err)
	require.NoError(t, file.Close())
}

// numbered gives count lines of uneven length, and how a sink lists them.
func numbered(name string, first, count int) (text string, listed []string) {
	var lines strings.Builder
	for number := first; number < first+count; number++ {
		fmt.Fprintf(&lines, "%-*s\n", 100+number*number%211, fmt.Sprint(name, number))
		listed = append(listed, fmt.Sprintf("%d:%s%d", number, name, number))
	}
	return lines.String(), listed
}

func rotate(t *testing.T, stem string) {
	_ = os.Rename(stem+".1.log", stem+".2.log") // absent the first time
	require.NoError(t, os.Rename(stem+".0.log", stem+".1.log"))
}

func TestRotationWhileRunningAndWhileStopped(t *testing.T) {
	folder, d, got := filepath.Join(t.TempDir(), "not [yet] {there}"), newDisk(), new(sink)
	stem := filepath.Join(folder, "shop*_80_ivc")
	watcher := watch(folder, d, got.deliver)
	require.NoError(t, os.Mkdir(folder, 0o700))
	appendTo(t, stem+".0.log.lck", "locked\n")
	appendTo(t, stem+".0.log", "a1\r\na2\na")
	got.await(t, "1:a1", "2:a2")

	appendTo(t, stem+".0.log", "3\n")
	rotate(t, stem)
	appendTo(t, stem+".0.log", "b1\n")
	got.await(t, "1:a1", "2:a2", "3:a3", "1:b1")
	require.NoError(t, watcher.Stop())

	appendTo(t, stem+".0.log", "b2\n")
	rotate(t, stem)
	appendTo(t, stem+".0.log", "c1\n")
	got = new(sink)
	watcher = watch(folder, d, got.deliver)
	got.await(t, "2:b2", "1:c1")

	// Switching tracing on deletes the files.
	for _, n := range []string{"0", "1", "2"} {
		require.NoError(t, os.Remove(stem+"."+n+".log"))
	}
	appendTo(t, stem+".0.log", "d1\n")
	got.await(t, "2:b2", "1:c1", "1:d1")
	require.NoError(t, watcher.Stop())
}

func TestEqualFilesOfTwoApplicationsAreBothRead(t *testing.T) {
	folder, got := t.TempDir(), new(sink)
	text, want := numbered("message", 1, 10)
	appendTo(t, filepath.Join(folder, "audit_80_ivcdat.0.log"), text)
	appendTo(t, filepath.Join(folder, "billing_80_ivcdat.0.log"), text)
	watcher := watch(folder, newDisk(), got.deliver)
	got.await(t, slices.Concat(want, want)...)
	require.NoError(t, watcher.Stop())
}

func TestALongLineCostsOnlyItself(t *testing.T) {
	path, got := filepath.Join(t.TempDir(), "shop.0.log"), new(sink)
	long := strings.Repeat("x", 20)
	appendTo(t, path, "a\n"+strings.Repeat("x", 250*maxLine)+"\nb\n"+strings.Repeat("x", maxLine+2))
	watcher := watch(filepath.Dir(path), newDisk(), got.deliver)
	got.await(t, "1:a", "2:"+long, "3:b", "4:"+long)
	appendTo(t, path, "xxx\nc\n")
	got.await(t, "1:a", "2:"+long, "3:b", "4:"+long, "5:c")
	require.NoError(t, watcher.Stop())
}

func TestAnIdleFollowerLeavesTheDiskAlone(t *testing.T) {
	d := newDisk()
	j, err := openJournal(t.Context(), d, "shop", nil)
	require.NoError(t, err)
	for range 3 {
		require.NoError(t, j.persister(matcher.Criteria{}).Set(t.Context(), "any", []byte("offsets")))
	}
	assert.Equal(t, 1, d.writes)
}

// Each run ends at a random chunk of a backlog or at its last, by a kill or a stop, before or after the sink took the chunk.
func TestEveryLineArrivesOnceAcrossKillsAndStops(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 1))
	path, d, got := filepath.Join(t.TempDir(), "shop.0.log"), newDisk(), new(sink)
	var want []string
	for round := range 24 {
		text, listed := numbered("line", len(want)+1, 1+random.IntN(9000))
		appendTo(t, path, text)
		want = append(want, listed...)

		killed, taken, remaining := round%2 == 0, round%4 < 2, random.IntN(5)
		ended := make(chan *disk)
		watcher := watch(filepath.Dir(path), d, func(ctx context.Context, chunk Chunk) error {
			final := chunk.FirstLine+int64(bytes.Count(chunk.Text, []byte("\n"))) > int64(len(want))
			if remaining--; remaining >= 0 && !final {
				return got.deliver(ctx, chunk)
			}
			if taken {
				_ = got.deliver(ctx, chunk)
			}
			ended <- d.snapshot()
			<-ctx.Done()
			if round%8 == 1 {
				return nil // finished while stopping
			}
			return ctx.Err()
		})
		atTheKill := <-ended
		require.NoError(t, watcher.Stop())
		if killed {
			d = atTheKill
		}
	}
	watcher := watch(filepath.Dir(path), d, got.deliver)
	require.Eventually(t, func() bool {
		got.mutex.Lock()
		defer got.mutex.Unlock()
		return slices.Contains(got.lines, want[len(want)-1])
	}, waitLimit, 10*tick)
	require.NoError(t, watcher.Stop())
	require.Equal(t, len(want), len(got.lines))
	assert.True(t, slices.Equal(want, got.lines))
}

func TestTheSavedPlaceHoldsNoTextAndThatOfTheReleaseIsRead(t *testing.T) {
	const line = "password=hunter2"
	folder, d, s := t.TempDir(), newDisk(), &sink{}
	path := filepath.Join(folder, "a.log")
	appendTo(t, path, line+"\n")
	var during *disk
	watcher := watch(folder, d, func(ctx context.Context, chunk Chunk) error {
		during = d.snapshot()
		return s.deliver(ctx, chunk)
	})
	offsets := offsetsKey(filepath.Join(folder, "a"))
	require.Eventually(t, func() bool { return bytes.Contains(d.snapshot().values[offsets], []byte(digestMark)) }, waitLimit, tick)
	require.NoError(t, watcher.Stop())
	for _, saved := range []*disk{during, d} {
		for key, value := range saved.values {
			assert.NotContains(t, string(value), line, key)
			assert.NotContains(t, string(value), base64.StdEncoding.EncodeToString([]byte(line[:15])), key)
		}
	}

	d.values[offsets] = restoreOpenings(d.values[offsets], matcher.Criteria{Include: []string{path}})
	require.Contains(t, string(d.values[offsets]), line)
	appendTo(t, path, "next\n")
	watcher = watch(folder, d, s.deliver)
	s.await(t, "1:"+line, "2:next")
	require.NoError(t, watcher.Stop())
}
