package profile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	pprof "github.com/google/pprof/profile"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/spoor-apm/spoor/internal/model"
)

// The limits of a profile, beside those of its upload.
const (
	maxUnpackedBytes = 32 << 20
	// MaxRecords bounds its samples, locations, functions and texts together, and MaxFrames the frames of all its samples.
	MaxRecords = 1_000_000
	MaxFrames  = 10_000_000
)

// ErrTooLarge is the cause of a refusal past a limit.
var ErrTooLarge = errors.New("the profile is too large")

// Parse reads a pprof file, with or without gzip.
func Parse(file []byte) (*Profile, error) {
	if unzipper, err := gzip.NewReader(bytes.NewReader(file)); err == nil {
		if file, err = io.ReadAll(io.LimitReader(unzipper, maxUnpackedBytes+1)); err != nil {
			return nil, fmt.Errorf("the profile cannot be unpacked: %w", err)
		}
	}
	if err := checkSize(file); err != nil {
		return nil, err
	}
	p, err := pprof.ParseUncompressed(file)
	if err == nil {
		err = p.CheckValid()
	}
	if err == nil && len(p.SampleType) == 0 {
		err = errors.New("it measures nothing")
	}
	if err != nil {
		return nil, fmt.Errorf("not a pprof profile: %.200s", err.Error())
	}
	return p, checkDepth(p)
}

// checkSize comes before decoding, in which a record of two bytes takes a hundred.
func checkSize(encoded []byte) error {
	if len(encoded) > maxUnpackedBytes {
		return fmt.Errorf("%w: it unpacks to more than %d MiB", ErrTooLarge, maxUnpackedBytes>>20)
	}
	for records := 0; len(encoded) > 0; records++ {
		if records == MaxRecords {
			return fmt.Errorf("%w: it has more than %d records", ErrTooLarge, MaxRecords)
		}
		_, _, length := protowire.ConsumeField(encoded)
		if length < 0 {
			return fmt.Errorf("not a pprof profile: %w", protowire.ParseError(length))
		}
		encoded = encoded[length:]
	}
	return nil
}

func checkDepth(p *Profile) error {
	frames := 0
	for _, sample := range p.Sample {
		depth := 0
		for _, location := range sample.Location {
			depth += max(len(location.Line), 1)
		}
		frames += depth
		if err := CheckFrames(depth, frames); err != nil {
			return err
		}
	}
	return nil
}

// CheckFrames holds one stack's depth, and the frames of all so far, to their limits.
func CheckFrames(depth, frames int) error {
	switch {
	case depth > model.MaxStackDepth:
		return fmt.Errorf("%w: a stack is deeper than %d frames", ErrTooLarge, model.MaxStackDepth)
	case frames > MaxFrames:
		return fmt.Errorf("%w: its stacks hold more than %d frames", ErrTooLarge, MaxFrames)
	}
	return nil
}

// File is a profile as it is stored.
type File struct {
	// Content is gzipped pprof, which Parse is certain to take.
	Content []byte
	// Memory is about what it takes once parsed.
	Memory int
	// Segments counts the samples of each request, in a Trace task.
	Segments map[string]int64
}

// Pack makes a File.
func Pack(p *Profile) (File, error) {
	var encoded, packed bytes.Buffer
	if err := p.WriteUncompressed(&encoded); err != nil {
		return File{}, err
	}
	if err := checkSize(encoded.Bytes()); err != nil {
		return File{}, err
	}
	zipper := gzip.NewWriter(&packed)
	_, err := zipper.Write(encoded.Bytes())
	err = errors.Join(err, zipper.Close())
	const bytesPerEncodedByte = 12
	return File{Content: packed.Bytes(), Memory: encoded.Len() * bytesPerEncodedByte}, err
}

// Merge adds up profiles that have the same measures.
func Merge(profiles []*Profile) (*Profile, error) {
	if len(profiles) == 1 {
		return profiles[0], nil
	}
	return pprof.Merge(profiles)
}

// framesOf appends a sample's frames, the innermost first.
func framesOf(sample *pprof.Sample, frames []Frame) []Frame {
	for _, location := range sample.Location {
		if len(location.Line) == 0 {
			frames = append(frames, Frame{Function: fmt.Sprintf("%#x", location.Address)})
		}
		for _, line := range location.Line {
			frames = append(frames, Frame{line.Function.Name, line.Function.Filename, line.Line})
		}
	}
	return frames
}
