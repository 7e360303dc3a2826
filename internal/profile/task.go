// Package profile holds profiling tasks, and turns what agents send for them into flame graphs.
//
// Thread snapshots and JFR files become pprof profiles, so one merge, one tree and one download serve every kind.
package profile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
)

// Kind is a way of profiling.
type Kind string

// The kinds of task.
const (
	Trace         Kind = "trace"
	Pprof         Kind = "pprof"
	AsyncProfiler Kind = "async-profiler"
)

// Kinds lists them all.
var Kinds = []Kind{Trace, Pprof, AsyncProfiler}

// KindsOf lists what SkyWalking's agent for a language can do. A language that is not known gets the benefit of the doubt.
func KindsOf(language string) []Kind {
	switch strings.ToLower(language) {
	case "java":
		return []Kind{Trace, AsyncProfiler}
	case "go":
		return []Kind{Trace, Pprof}
	case "python":
		return []Kind{Trace}
	case "nodejs", "dotnet", "php", "lua", "ruby", "rust":
		return []Kind{}
	}
	return Kinds
}

// Limits on a task's texts and instances.
const (
	MaxName      = 1024
	MaxInstances = 1000
)

// Spec is what a user asks for.
type Spec struct {
	Kind    Kind   `json:"kind"`
	Service string `json:"service"`
	// Instances is empty where the task goes to every instance that polls.
	Instances       []string `json:"instances"`
	DurationMinutes int      `json:"duration_minutes"`

	// Of a Trace task.
	Endpoint      string `json:"endpoint"`
	MinDurationMS int    `json:"min_duration_ms"`
	PeriodMS      int    `json:"period_ms"`
	MaxSamples    int    `json:"max_samples"`

	// Events has one name for Pprof, and any number for AsyncProfiler.
	Events []string `json:"events"`
	// Rate is the Go runtime's block rate or mutex fraction.
	Rate int `json:"rate"`
	// Options are async-profiler's, with commas between them.
	Options string `json:"options"`
}

// Defaults gives the Spec over which a user's fields are laid.
func Defaults(kind Kind) Spec {
	if kind = cmp.Or(kind, Trace); kind == Trace {
		return Spec{Kind: kind, DurationMinutes: 5, PeriodMS: 10, MaxSamples: 5}
	}
	return Spec{Kind: kind, DurationMinutes: 1, Events: []string{"cpu"}}
}

var (
	pprofEvents = []string{"cpu", "heap", "allocs", "goroutine", "threadcreate", "block", "mutex"}
	// defaultRates has the events that take a rate: a sample for each 10 µs blocked, and one contention in ten.
	defaultRates = map[string]int{"block": 10_000, "mutex": 10}
	asyncEvents  = []string{"cpu", "wall", "lock", "alloc", "ctimer", "itimer"}
	cpuClocks    = []string{"cpu", "ctimer", "itimer"}
	// asyncOption admits none that names a file or a library, since the agent passes them on unchecked.
	// Its units keep a slip from sampling a million times too often.
	asyncOption = regexp.MustCompile(`^(live|threads|cstack=(fp|dwarf|vm|no)|(interval|wall)=[1-9]\d{0,3}m?s|lock=[1-9]\d{0,3}[um]?s|alloc=[1-9]\d{0,3}[km]|jstackdepth=([1-9]\d{0,2}|1\d{3}|2000))$`)
	// pprofMeasures has one that the file of each event must have, where that is not the event's own name.
	pprofMeasures = map[string]string{"heap": "inuse_space", "allocs": "alloc_space", "block": "delay", "mutex": "delay"}
)

// Check holds a Spec to the agents' limits, and clears the fields that its kind does not read.
func (s Spec) Check() (Spec, error) {
	checked := Spec{Kind: s.Kind, Service: s.Service, Instances: sortedSet(s.Instances), DurationMinutes: s.DurationMinutes, Events: []string{}}
	problem := checkName("service", s.Service)
	if len(checked.Instances) > MaxInstances {
		return s, fmt.Errorf("instances: there are more than %d", MaxInstances)
	}
	for _, instance := range checked.Instances {
		problem = cmp.Or(problem, checkName("an instance", instance))
	}
	switch s.Kind {
	case Trace:
		checked.Endpoint, checked.MinDurationMS, checked.PeriodMS, checked.MaxSamples = s.Endpoint, s.MinDurationMS, s.PeriodMS, s.MaxSamples
		const longestRequest = 600_000 // at which the Java agent stops sampling
		problem = cmp.Or(problem, checkName("endpoint", s.Endpoint), within("duration_minutes", s.DurationMinutes, 1, 15),
			within("min_duration_ms", s.MinDurationMS, 0, longestRequest), within("period_ms", s.PeriodMS, 10, longestRequest), within("max_samples", s.MaxSamples, 1, 9))
	case Pprof:
		problem = cmp.Or(problem, checked.takePprof(s))
	case AsyncProfiler:
		problem = cmp.Or(problem, checked.takeAsyncProfiler(s))
	default:
		problem = fmt.Errorf("kind: %.100q is not trace, pprof or async-profiler", s.Kind)
	}
	return checked, problem
}

func (s *Spec) takePprof(asked Spec) error {
	if len(asked.Events) != 1 || !slices.Contains(pprofEvents, asked.Events[0]) {
		return fmt.Errorf("events: a pprof task takes exactly one of %s", strings.Join(pprofEvents, ", "))
	}
	s.Events = asked.Events
	if rate, takesRate := defaultRates[s.Events[0]]; takesRate {
		s.Rate = cmp.Or(asked.Rate, rate)
		return cmp.Or(within("rate", s.Rate, 1, 1e9), within("duration_minutes", s.DurationMinutes, 1, 15))
	}
	if s.Events[0] == "cpu" {
		return within("duration_minutes", s.DurationMinutes, 1, 15)
	}
	s.DurationMinutes = 0 // taken at once
	return nil
}

func (s *Spec) takeAsyncProfiler(asked Spec) error {
	s.Events = sortedSet(asked.Events)
	if len(s.Events) == 0 || slices.ContainsFunc(s.Events, func(event string) bool { return !slices.Contains(asyncEvents, event) }) {
		return fmt.Errorf("events: an async-profiler task takes one or more of %s", strings.Join(asyncEvents, ", "))
	}
	if clocks := s.eventsAmong(cpuClocks); len(clocks) > 1 {
		return fmt.Errorf("events: %s are all clocks for CPU time, and a task takes one", strings.Join(clocks, ", "))
	}
	if len(asked.Options) > MaxName {
		return fmt.Errorf("options is longer than %d bytes", MaxName)
	}
	options := strings.FieldsFunc(asked.Options, func(r rune) bool { return r == ',' || r == ' ' })
	for _, option := range options {
		if !asyncOption.MatchString(option) {
			return fmt.Errorf("options: %.100q is not allowed; there are live, threads, cstack=fp|dwarf|vm|no, "+
				"interval and wall in ms or s, lock in us, ms or s, alloc in k or m, and jstackdepth up to 2000, as in interval=5ms", option)
		}
	}
	s.Options = strings.Join(options, ",")
	return within("duration_minutes", s.DurationMinutes, 1, 20)
}

// CheckResult refuses a profile of another event than the task's, which could not be merged with the rest.
func (s Spec) CheckResult(p *Profile) error {
	if s.Kind != Pprof {
		return nil
	}
	wanted := cmp.Or(pprofMeasures[s.Events[0]], s.Events[0])
	if !slices.ContainsFunc(p.SampleType, func(measure *Measure) bool { return measure.Type == wanted }) {
		return fmt.Errorf("not a %s profile: it does not measure %s", s.Events[0], wanted)
	}
	return nil
}

func (s Spec) eventsAmong(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(s.Events, name) })
}

// AsyncArguments is what async-profiler is started with. It takes a CPU clock only after "event=", and
// the wall clock there only if "wall=" does not set it.
func (s Spec) AsyncArguments() string {
	arguments := s.eventsAmong(slices.Concat(cpuClocks, []string{"wall", "lock", "alloc"}))
	if arguments[0] != "wall" || !strings.Contains(s.Options, "wall=") {
		arguments[0] = "event=" + arguments[0]
	}
	return strings.TrimSuffix(strings.Join(append(arguments, s.Options), ","), ",")
}

func sortedSet(names []string) []string {
	return append([]string{}, slices.Compact(slices.Sorted(slices.Values(names)))...)
}

func checkName(field, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return errors.New(field + " is missing")
	case len(name) > MaxName:
		return fmt.Errorf("%s is longer than %d bytes", field, MaxName)
	case name != model.CleanText(name):
		return errors.New(field + " holds a NUL character")
	}
	return nil
}

func within(field string, value, least, most int) error {
	if value < least || value > most {
		return fmt.Errorf("%s: %d is not from %d to %d", field, value, least, most)
	}
	return nil
}

// Duration is how long an agent profiles, from when it gets the task.
func (s Spec) Duration() time.Duration { return time.Duration(s.DurationMinutes) * time.Minute }

// Covers reports whether the task is for an instance.
func (s Spec) Covers(instance string) bool {
	return len(s.Instances) == 0 || slices.Contains(s.Instances, instance)
}

// Excludes reports whether an agent could not run two tasks of its service at once.
func (s Spec) Excludes(other Spec) bool {
	if len(s.Instances) > 0 && !slices.ContainsFunc(s.Instances, other.Covers) {
		return false
	}
	return s.profiler() == other.profiler()
}

// profiler names what a task holds while it runs. Go's trace profiling takes the runtime's one CPU profiler.
func (s Spec) profiler() string {
	switch {
	case s.Kind != Pprof:
		return string(s.Kind)
	case s.Events[0] == "cpu":
		return string(Trace)
	}
	return s.Events[0]
}
