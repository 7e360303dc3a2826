package profile

import (
	"encoding/binary"
	"strconv"
	"strings"

	pprof "github.com/google/pprof/profile"
)

// Profile is the form that all profiles take.
type Profile = pprof.Profile

// Measure is what one of a sample's values counts, in pprof's units.
type Measure = pprof.ValueType

// Frame is a place in the code. Line is 0 where it is not known.
type Frame struct {
	Function, File string
	Line           int64
}

// ParseFrame reads Java's "class.method:line" and Python's "file.function: line".
func ParseFrame(signature string) Frame {
	if colon := strings.LastIndexByte(signature, ':'); colon > 0 {
		if line, err := strconv.ParseInt(strings.TrimSpace(signature[colon+1:]), 10, 32); err == nil {
			return Frame{Function: signature[:colon], Line: max(line, 0)} // a native method's is negative
		}
	}
	return Frame{Function: signature}
}

// Builder makes a Profile, with one sample for each stack of each segment.
type Builder struct {
	Profile   *Profile
	functions map[Frame]*pprof.Function
	locations map[Frame]*pprof.Location
	samples   map[string]*pprof.Sample
	key       []byte
}

// NewBuilder starts a profile. A graph shows the last of its measures unless asked for another.
func NewBuilder(measures ...*Measure) *Builder {
	return &Builder{
		Profile:   &Profile{SampleType: measures, PeriodType: new(Measure)},
		functions: map[Frame]*pprof.Function{}, locations: map[Frame]*pprof.Location{}, samples: map[string]*pprof.Sample{},
	}
}

// Stack is a list of a Builder's frames, the innermost first.
type Stack = []*pprof.Location

// Locate gives the one location of a frame.
func (b *Builder) Locate(frame Frame) *pprof.Location {
	location := b.locations[frame]
	if location != nil {
		return location
	}
	name := Frame{Function: frame.Function, File: frame.File}
	function := b.functions[name]
	if function == nil {
		function = &pprof.Function{ID: uint64(len(b.functions) + 1), Name: frame.Function, Filename: frame.File}
		b.functions[name], b.Profile.Function = function, append(b.Profile.Function, function)
	}
	location = &pprof.Location{ID: uint64(len(b.locations) + 1), Line: []pprof.Line{{Function: function, Line: frame.Line}}}
	b.locations[frame], b.Profile.Location = location, append(b.Profile.Location, location)
	return location
}

// Values gives the values of a stack's sample, for the caller to add to. The segment may be empty. The stack is kept.
func (b *Builder) Values(stack Stack, segment string) []int64 {
	b.key = b.key[:0]
	for _, location := range stack {
		b.key = binary.AppendUvarint(b.key, location.ID)
	}
	b.key = append(append(b.key, 0), segment...)
	sample := b.samples[string(b.key)]
	if sample == nil {
		sample = &pprof.Sample{Location: stack, Value: make([]int64, len(b.Profile.SampleType))}
		if segment != "" {
			sample.Label = map[string][]string{segmentLabel: {segment}}
		}
		b.samples[string(b.key)], b.Profile.Sample = sample, append(b.Profile.Sample, sample)
	}
	return sample.Value
}
