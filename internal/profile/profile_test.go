package profile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
)

// snapshots takes stacks such as "A B", 10 ms apart. "" is one that was dropped.
func snapshots(segment string, stacks ...string) (taken []Snapshot) {
	for i, stack := range stacks {
		if stack != "" {
			taken = append(taken, Snapshot{segment, int32(i), time.UnixMilli(int64(10 * i)), strings.ReplaceAll(stack, " ", "\n")})
		}
	}
	return taken
}

func flame(t *testing.T, p *Profile, view View) Graph {
	graph, err := Flame(t.Context(), p, view)
	require.NoError(t, err)
	return graph
}

// outline writes each node as name=count/total/self.
func outline(nodes []*Node) string {
	var texts []string
	for _, node := range nodes {
		texts = append(texts, strings.TrimSuffix(fmt.Sprintf("%s=%d/%v/%v(%s)", node.Name, node.Count, node.Total, node.Self, outline(node.Children)), "()"))
	}
	return strings.Join(texts, " ")
}

func TestDurationsAndCounts(t *testing.T) {
	check := func(want string, byLine bool, series ...[]Snapshot) {
		t.Helper()
		require.Equal(t, want, outline(flame(t, FromSnapshots(series, byLine), View{ByLine: byLine, MaxNodes: 100}).Children))
	}
	check("A=5/40/20(B=4/20/20 C=1/0/0)", true, snapshots("s", "A B", "A B", "A C", "A B", "A B"))
	check("A=4/20/20", true, snapshots("s", "A", "A", "", "A", "A"))
	check("A=2/10/10 B=1/0/0", true, snapshots("s", "A", "A", "B"))
	check("A=4/20/20", true, Within(slices.Concat(snapshots("s", "A", "A"), snapshots("t", "", "", "A", "A")), nil)...)
	check("A=3/20/20(B:1=2/0/0 B:2=1/0/0)", true, snapshots("s", "A B:1", "A B:2", "A B:1"))
	check("A=3/20/0(B=3/20/20)", false, snapshots("s", "A B:1", "A B:2", "A B:1"))

	all, at := snapshots("s", "A", "A", "A B", "A B", "A", "A"), time.UnixMilli
	own := Period{at(0), at(50)}.Without([]Period{{at(25), at(35)}, {at(15), at(30)}, {at(60), at(70)}})
	check("A=4/20/20", true, Within(all, map[string][]Period{"s": own})...)
}

func TestParseFrame(t *testing.T) {
	require.Equal(t, Frame{Function: `C:\app.py.work`, Line: 12}, ParseFrame(`C:\app.py.work: 12`))
	require.Equal(t, Frame{Function: "java.lang.Thread.sleep"}, ParseFrame("java.lang.Thread.sleep:-2"))
	require.Equal(t, Frame{Function: "std::sort"}, ParseFrame("std::sort"))
}

func TestATreeAddsUpAndKeepsItsWidest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		stacks := make([]string, 60)
		for i := range stacks {
			stacks[i] = "main"
			for range random.IntN(5) {
				stacks[i] += " " + string(rune('a'+random.IntN(2)))
			}
		}
		file, err := Pack(FromSnapshots([][]Snapshot{snapshots("s", stacks...)}, true))
		require.NoError(t, err)
		p, err := Parse(file.Content)
		require.NoError(t, err)
		var totals func(node *Node, whole bool) []float64
		totals = func(node *Node, whole bool) (all []float64) {
			sum := node.Self
			for _, child := range node.Children {
				sum, all = sum+child.Total, append(append(all, child.Total), totals(child, whole)...)
			}
			require.True(t, sum == node.Total || !whole && sum < node.Total)
			slices.Sort(all)
			return all
		}
		full := flame(t, p, View{MaxNodes: 100})
		require.Equal(t, []any{590.0, int64(60), 0}, []any{full.Total, full.Count, full.Omitted})
		widths := totals(full.Node, true)
		most := 1 + random.IntN(len(widths))
		cut := flame(t, p, View{MaxNodes: most})
		require.Equal(t, widths[len(widths)-most:], totals(cut.Node, false))
		require.Equal(t, len(widths)-most, cut.Omitted)
		self := full.Self
		for _, function := range flame(t, p, View{MaxNodes: 1}).Functions {
			self += function.Self
			require.LessOrEqual(t, function.Total, full.Total)
		}
		require.Equal(t, full.Total, self)
	}
}

func TestLimitsOfAFile(t *testing.T) {
	check := func(want string, content []byte) {
		t.Helper()
		_, err := Parse(content)
		require.ErrorContains(t, err, want)
	}
	var packed bytes.Buffer
	zipper, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, err := zipper.Write(make([]byte, maxUnpackedBytes+1))
	require.NoError(t, err)
	require.NoError(t, zipper.Close())
	check("unpacks to more than 32 MiB", packed.Bytes())
	check("cannot be unpacked", packed.Bytes()[:100])
	check("more than 1000000 records", bytes.Repeat([]byte{0x12, 0}, MaxRecords+1))
	check("not a pprof profile", []byte("hello"))
	check("not a pprof profile", nil)

	deep, err := Pack(FromSnapshots([][]Snapshot{snapshots("s", strings.Repeat("A ", model.MaxStackDepth)+"B")}, true))
	require.NoError(t, err)
	check("deeper than 2500 frames", deep.Content)
}

// async-profiler 3.0 starts with each of these. With "event=alloc,cpu" it warns of an unknown argument, and takes no CPU sample.
func TestTheCPUClockComesFirst(t *testing.T) {
	for want, asked := range map[string]Spec{
		"event=cpu,alloc":   {Events: []string{"alloc", "cpu"}},
		"event=itimer,wall": {Events: []string{"wall", "itimer"}},
		"event=wall":        {Events: []string{"wall"}},
		"wall,wall=20ms":    {Events: []string{"wall"}, Options: "wall=20ms"},
	} {
		asked.Kind, asked.Service, asked.DurationMinutes = AsyncProfiler, "shop", 1
		checked, err := asked.Check()
		require.NoError(t, err)
		require.Equal(t, want, checked.AsyncArguments())
	}
	_, err := Spec{Kind: AsyncProfiler, Service: "shop", DurationMinutes: 1, Events: []string{"itimer", "cpu"}}.Check()
	require.EqualError(t, err, "events: cpu, itimer are all clocks for CPU time, and a task takes one")
}
