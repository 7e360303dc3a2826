// Bench measures Spoor, and any peers it is given, on the same recorded or seeded traffic over loopback.
// It reads /proc, so it runs on Linux. docs/performance.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

// run holds one invocation's choices and what it has measured.
type run struct {
	seed                  uint64
	spans, lines, senders int
	series, minutes       int
	settle, trickle       time.Duration
	host, profiles        string
	self                  backend
	peers                 []backend
	recordings            []*recording
	report                report
}

type scenario struct {
	name string
	run  func(*run) error
}

var scenarios = []scenario{
	{"recorded", (*run).recordedTraces}, {"logs", (*run).fullLogs}, {"logs-small", (*run).smallLogs}, {"logs-tenfold", (*run).tenfoldLogs},
	{"llm", (*run).llm}, {"otlp", (*run).otlp}, {"meters", (*run).meters},
	{"skywalking", (*run).skyWalking}, {"uav", (*run).uav}, {"trickle", (*run).trickling}, {"week", (*run).week}, {"idle", (*run).idle},
}

// What runs unless -scenarios says otherwise.
const (
	withGoals  = "recorded,logs,logs-small,logs-tenfold,llm,otlp,meters"
	withReplay = "recorded,logs,logs-small"
)

func main() {
	var r run
	chosen, err := r.configure()
	if err == nil {
		for _, scenario := range chosen {
			err = errors.Join(err, scenario.run(&r))
		}
		fmt.Print(r.report.markdown())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (r *run) configure() ([]scenario, error) {
	var names, paths []string
	for _, scenario := range scenarios {
		names = append(names, scenario.name)
	}
	peer := func(name, usage string, of func(binary string) backend) {
		flag.Func(name, usage, func(binary string) error {
			if binary == "" {
				return nil
			}
			r.peers = append(r.peers, of(binary))
			_, err := exec.LookPath(binary)
			return err
		})
	}
	binary := flag.String("spoor", "bin/spoor", "Spoor's binary; arguments after the flags and -- go to it")
	peer("victoriatraces", "a VictoriaTraces `binary` to compare with", victoriaTraces)
	peer("victorialogs", "a VictoriaLogs `binary` to compare with", victoriaLogs)
	peer("jaeger", "a Jaeger 2 `binary` to compare with", jaeger)
	peer("earlier", "an earlier Spoor's `binary` to compare with", func(binary string) backend { return spoor(earlierName, binary) })
	redacting := flag.Bool("redact", false, "compare with the same binary with redaction on")
	flag.Func("replay", "the `path` of a recorded OTLP file, or a folder of them or of incidents; may be repeated (default: those under "+samples.Variable+")",
		func(path string) error {
			paths = append(paths, path)
			return nil
		})
	list := flag.String("scenarios", "", `"all", or some of `+strings.Join(names, ",")+"\n(default "+withGoals+"; with -replay, "+withReplay+")")
	flag.Uint64Var(&r.seed, "seed", 1, "seed of the traffic")
	flag.IntVar(&r.spans, "spans", 2_000_000, "spans of the synthetic shop; a recording sends about half as many, and llm a two-hundredth")
	flag.IntVar(&r.lines, "lines", 1_000_000, "about how many log lines to send")
	flag.IntVar(&r.series, "series", 100_000, "about how many series the meters scenario has")
	flag.IntVar(&r.minutes, "minutes", 90, "points that it sends of each, a minute apart")
	flag.IntVar(&r.senders, "senders", 16, "requests of a recording that are under way at once")
	flag.DurationVar(&r.settle, "settle", 40*time.Second, "least time to wait for the background work of Spoor and Jaeger after a load")
	flag.DurationVar(&r.trickle, "trickle", 5*time.Minute, "length of the trickle scenario")
	flag.StringVar(&r.profiles, "profile", "", "a `folder` in which to save a CPU profile of each of Spoor's loads")
	flag.StringVar(&r.host, "host", "", "the loopback `address` to run on (default: a random one)")
	flag.Parse()

	if min(r.spans, r.lines, r.series, r.minutes, r.senders) < 1 {
		return nil, errors.New("-spans, -lines, -series, -minutes and -senders must be 1 or more")
	}
	if r.host != "" && !net.ParseIP(r.host).To4().IsLoopback() {
		return nil, fmt.Errorf("-host: %q is not an address in 127.0.0.0/8", r.host)
	}
	args := flag.Args()
	if *redacting {
		r.peers = append(r.peers, spoor(redactingName, *binary, append(slices.Clone(args), "--set", "processors.redact.mask=on")...))
	}
	if r.profiles != "" {
		args = append(args, profilerArguments()...)
	}
	r.self = spoor(spoorName, *binary, args...)
	switch {
	case *list == "all":
		*list = strings.Join(names, ",")
	case *list == "" && len(paths) > 0:
		*list = withReplay
	case *list == "":
		*list = withGoals
	}
	var chosen []scenario
	for name := range strings.SplitSeq(*list, ",") {
		place := slices.Index(names, name)
		if place < 0 {
			return nil, fmt.Errorf("no scenario is called %q; there are %s", name, strings.Join(names, ", "))
		}
		chosen = append(chosen, scenarios[place])
	}
	var err error
	r.recordings, err = findRecordings(paths)
	return chosen, err
}

// taking gives Spoor, and the peers that have a door.
func (r *run) taking(door func(backend) string) []backend {
	return slices.DeleteFunc(append([]backend{r.self}, r.peers...), func(b backend) bool { return door(b) == "" })
}
