// Package jfr reads the stacks of a Java Flight Recorder file, as async-profiler and the JDK write it.
//
// It believes no count in the file, so a damaged one costs an error and a bounded amount of work.
package jfr

import (
	"strings"

	"github.com/spoor-apm/spoor/internal/profile"
)

// The places of the measures.
const (
	allocatedBytes = iota
	liveBytes
	lockTime
	wallSamples
	samples
)

// eventKind says which measure an event adds to, and which of its fields holds the amount. Without one it adds 1.
type eventKind struct {
	measure int
	amount  string
}

var eventKinds = map[string]eventKind{
	"jdk.ExecutionSample":             {samples, ""},
	"profiler.WallClockSample":        {wallSamples, "samples"},
	"jdk.ObjectAllocationInNewTLAB":   {allocatedBytes, "tlabSize"},
	"jdk.ObjectAllocationOutsideTLAB": {allocatedBytes, "allocationSize"},
	"jdk.ObjectAllocationSample":      {allocatedBytes, "weight"},
	"profiler.LiveObject":             {liveBytes, "allocationSize"},
	"jdk.JavaMonitorEnter":            {lockTime, "duration"},
	"jdk.ThreadPark":                  {lockTime, "duration"},
}

// Parse gives a profile with a measure for each kind of event. The class that was allocated or locked is the innermost frame.
func Parse(file []byte) (_ *profile.Profile, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case damage:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	r := reader{builder: profile.NewBuilder(
		&profile.Measure{Type: "alloc_space", Unit: "bytes"}, &profile.Measure{Type: "inuse_space", Unit: "bytes"},
		&profile.Measure{Type: "delay", Unit: "nanoseconds"},
		&profile.Measure{Type: "wall_samples", Unit: "count"}, &profile.Measure{Type: "samples", Unit: "count"},
	)}
	for first := true; first || len(file) > 0; first = false {
		r.chunk, r.sums, r.names = openChunk(file), map[origin][]int64{}, map[constant]string{}
		r.marksCPU = r.hasCPUState()
		r.events(r.readEvent)
		file = file[len(r.data):]
	}
	// The last measure that has events is what a graph and "go tool pprof" show.
	for measure := range r.seen {
		if r.seen[measure] {
			r.builder.Profile.DefaultSampleType = r.builder.Profile.SampleType[measure].Type
		}
	}
	return r.builder.Profile, nil
}

type constant struct {
	pool *class
	key  int64
}

// origin is where an event happened: its stack, and the class that it concerns, if any.
type origin struct{ stack, class constant }

type reader struct {
	*chunk
	builder *profile.Builder
	frames  int
	seen    [samples + 1]bool
	// The rest holds for one chunk.
	sums     map[origin][]int64
	names    map[constant]string
	marksCPU bool
}

// cpuState marks the samples of a CPU clock since async-profiler 3.0. Those in any other state are then the wall clock's.
const cpuState = "STATE_DEFAULT"

func (r *reader) hasCPUState() bool {
	for _, states := range r.classes {
		if states.name != "jdk.types.ThreadState" {
			continue
		}
		for key := range states.constants {
			if r.nameOf(constant{states, key}, 0) == cpuState {
				return true
			}
		}
	}
	return false
}

func (r *reader) readEvent(id int64) {
	event := r.classes[id]
	if event == nil || id == metadataEvent || id == constantsEvent {
		return
	}
	kind, wanted := eventKinds[event.name]
	if !wanted {
		return
	}
	var from origin
	amount := int64(1)
	r.object(event, func(f field) bool {
		switch f.name {
		case "stackTrace":
			from.stack = constant{f.class, r.number()}
		case "objectClass", "monitorClass", "parkedClass":
			from.class = constant{f.class, r.number()}
		case "state":
			if state := r.nameOf(constant{f.class, r.number()}, 0); r.marksCPU && state != cpuState {
				kind.measure = wallSamples
			}
		case kind.amount:
			amount = r.number()
		default:
			return false
		}
		return true
	})
	if kind.measure == lockTime {
		amount = int64(float64(amount) * 1e9 / float64(r.ticksPerSecond))
	}
	if r.sums[from] == nil {
		r.sums[from] = r.builder.Values(r.stackOf(from), "")
		fewerThanRecords(len(r.sums) + len(r.builder.Profile.Sample) + len(r.builder.Profile.Location))
	}
	r.sums[from][kind.measure] += max(amount, 0)
	r.seen[kind.measure] = true
}

func (r *reader) stackOf(from origin) (stack profile.Stack) {
	add := func(frame profile.Frame) {
		stack = append(stack, r.builder.Locate(frame))
		r.frames++
		if err := profile.CheckFrames(len(stack), r.frames); err != nil {
			panic(damage{err})
		}
	}
	if name := r.nameOf(from.class, 0); name != "" {
		add(profile.Frame{Function: javaType(name)})
	}
	r.lookUp(from.stack.pool, from.stack.key, func() {
		r.object(from.stack.pool, func(frames field) bool {
			if frames.name != "frames" {
				return false
			}
			for range r.count() {
				add(r.readFrame(frames.class))
			}
			return true
		})
	})
	return stack
}

func (r *reader) readFrame(of *class) (frame profile.Frame) {
	r.object(of, func(f field) bool {
		switch f.name {
		case "method":
			frame.Function = r.nameOf(constant{f.class, r.number()}, 0)
		case "lineNumber":
			frame.Line = int64(max(int32(r.number()), 0))
		default:
			return false
		}
		return true
	})
	return frame
}

// nameOf names a symbol, a state, a class or a method. A method's name begins with that of its class.
func (r *reader) nameOf(of constant, depth int) string {
	name, known := r.names[of]
	if known {
		return name
	}
	if depth > maxNesting {
		fail("a name holds itself")
	}
	var owner string
	r.lookUp(of.pool, of.key, func() {
		r.object(of.pool, func(f field) bool {
			switch {
			case f.name == "type" && f.pooled:
				owner = r.nameOf(constant{f.class, r.number()}, depth+1)
			case f.name == "name" && f.pooled:
				name = r.nameOf(constant{f.class, r.number()}, depth+1)
			case f.name == "string" || f.name == "name" && f.class == r.stringClass:
				name = r.text(true)
			default:
				return false
			}
			return true
		})
	})
	if owner != "" {
		name = strings.ReplaceAll(owner, "/", ".") + "." + name
		r.spend(len(name))
	}
	r.names[of] = name
	return name
}

var primitives = map[string]string{"B": "byte", "C": "char", "D": "double", "F": "float", "I": "int", "J": "long", "S": "short", "Z": "boolean"}

// javaType writes the JVM's name of a class as Java's source does: "[[B" is byte[][].
func javaType(name string) string {
	element := strings.TrimLeft(name, "[")
	dimensions := len(name) - len(element)
	if primitive, found := primitives[element]; dimensions > 0 && found {
		element = primitive
	} else if dimensions > 0 {
		element = strings.TrimSuffix(strings.TrimPrefix(element, "L"), ";")
	}
	return strings.ReplaceAll(element, "/", ".") + strings.Repeat("[]", dimensions)
}
