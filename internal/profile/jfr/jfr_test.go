package jfr

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/profile"
)

func unzip(t testing.TB, path string) []byte {
	packed, err := os.ReadFile(path)
	require.NoError(t, err)
	unzipper, err := gzip.NewReader(bytes.NewReader(packed))
	require.NoError(t, err)
	content, err := io.ReadAll(unzipper)
	require.NoError(t, err)
	return content
}

// The figures are those of the JDK's own "jfr print".
func TestARecordingOfTheJDK(t *testing.T) {
	file := unzip(t, "testdata/busy.jfr.gz")
	for chunks := 1.0; chunks <= 2; chunks++ {
		parsed, err := Parse(bytes.Repeat(file, int(chunks)))
		require.NoError(t, err)
		check := func(measure string, total float64, widest ...string) {
			t.Helper()
			graph, err := profile.Flame(t.Context(), parsed, profile.View{Measure: measure, ByLine: true, MaxNodes: 100})
			require.NoError(t, err)
			require.Equal(t, []string{"alloc_space", "delay", "samples"}, graph.Measures)
			require.InDelta(t, total*chunks, graph.Total, 0.001)
			var path []string
			for node := graph.Node; len(node.Children) > 0; node = node.Children[0] {
				path = append(path, node.Children[0].Name)
			}
			require.Equal(t, widest, path)
		}
		check("", 25, "Busy.main:16", "Busy.slow:6", "java.lang.Long.rotateLeft:1871")
		check("alloc_space", 167772480, "Busy.main:17", "Busy.hoard:7", "byte[]")
		check("delay", 200.351256, "Busy.main:18", "Busy.pause:8", "java.util.concurrent.locks.LockSupport.parkNanos:252", "jdk.internal.misc.Unsafe.park", "Busy")
	}
}

// The JDK's reader finds 12 samples in STATE_DEFAULT, and 263 in other states.
func TestAsyncProfilersTwoClocksStayApart(t *testing.T) {
	parsed, err := Parse(unzip(t, "testdata/waiting.jfr.gz"))
	require.NoError(t, err)
	widest := func(measure string, total float64) string {
		graph, err := profile.Flame(t.Context(), parsed, profile.View{Measure: measure, MaxNodes: 1000})
		require.NoError(t, err)
		require.Equal(t, total, graph.Total)
		main := slices.IndexFunc(graph.Children, func(node *profile.Node) bool { return node.Name == "Waiting.main" })
		return graph.Children[main].Children[0].Name
	}
	require.Equal(t, "Waiting.slow", widest("samples", 12))
	require.Equal(t, "Waiting.nap", widest("wall_samples", 263))
}

func TestDamageIsAnError(t *testing.T) {
	file := unzip(t, "testdata/busy.jfr.gz")
	for want, damaged := range map[string][]byte{"does not begin as one": nil, "cut short": file[:len(file)-1]} {
		_, err := Parse(damaged)
		require.ErrorContains(t, err, want)
	}
	random, refused := rand.New(rand.NewPCG(1, 2)), 0
	for range 200 {
		damaged := slices.Clone(file)
		// Most of the file is the metadata's text, and the constants lie at its ends.
		at := (len(file) - 8000 + random.IntN(16000)) % (len(file) - 5)
		copy(damaged[at:], []byte{0xff, 0xff, 0xff, 0xff, 0x0f}[random.IntN(5):])
		if parsed, err := Parse(damaged); err != nil {
			refused++
		} else {
			require.NoError(t, parsed.CheckValid())
		}
	}
	require.Greater(t, refused, 20)
}
