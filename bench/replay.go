package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

const (
	// longestPause is what any longer silence in a recording is cut to.
	longestPause = 10 * time.Second
	// longestReplay fits in the default retention. Rounds that would take longer overlap.
	longestReplay = 6 * 24 * time.Hour
	// chunkBytes are encoded before they are sent, so that the encoder does not compete for the CPU.
	chunkBytes = 1 << 30
)

// recording is read when a scenario first needs it.
type recording struct {
	name string
	read func() (samples.Recording, error)
}

func findRecordings(paths []string) (found []*recording, err error) {
	if root := os.Getenv(samples.Variable); len(paths) == 0 && root != "" {
		paths = []string{filepath.Join(root, "recorded"), filepath.Join(root, "incidents")}
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		files := []string{path}
		if info.IsDir() && !samples.IsIncidents(path) {
			entries, err := os.ReadDir(path)
			if err != nil {
				return nil, err
			}
			files = nil
			for _, entry := range entries {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		for _, file := range files {
			found = append(found, &recording{filepath.Base(file), sync.OnceValues(func() (samples.Recording, error) { return readRecording(file) })})
		}
	}
	return found, nil
}

func readRecording(path string) (samples.Recording, error) {
	recorded, err := samples.Read(path)
	if err != nil {
		return recorded, err
	}
	progress("%s has %d spans and %d log lines", path, len(recorded.Spans), len(recorded.Lines))
	if len(recorded.Skipped) > 0 {
		progress("%d parts of it were skipped; the first is %s", len(recorded.Skipped), recorded.Skipped[0])
	}
	closePauses(recorded.Spans, endOf, samples.MoveSpan)
	closePauses(recorded.Lines, samples.TimeOf, samples.MoveLine)
	return recorded, nil
}

func closePauses[Item any](items []Item, at func(Item) pcommon.Timestamp, move func(Item, time.Duration)) {
	var saved time.Duration
	for i := 1; i < len(items); i++ {
		saved += max(time.Duration(at(items[i])-at(items[i-1]))-saved-longestPause, 0)
		move(items[i], -saved)
	}
}

// eachRecording runs a scenario on every recording, also after one has failed.
func (r *run) eachRecording(scenario func(name string, recorded samples.Recording) error) (err error) {
	if len(r.recordings) == 0 {
		progress("Skipped a scenario that needs a recording: pass -replay, or set %s", samples.Variable)
	}
	for _, recording := range r.recordings {
		recorded, failure := recording.read()
		if failure == nil {
			failure = scenario(recording.name, recorded)
		}
		err = errors.Join(err, failure)
	}
	return err
}

// round is one repeat of a recording: how far its times move, and what its ids are XORed with.
// That keeps what ids have in common, such as a padding of zeros, so they compress as the recorded ones do.
type round struct {
	shift time.Duration
	mask  [16]byte
}

// planRounds repeats a recording of count items until about wanted are sent. The last round has just ended.
func planRounds(seed uint64, count, wanted int, first, last pcommon.Timestamp) ([]round, error) {
	length := time.Duration(last - first)
	if length > longestReplay {
		return nil, fmt.Errorf("the recording lasts %s; the most is %s", length, longestReplay)
	}
	rounds := make([]round, max(int(math.Round(float64(wanted)/float64(count))), 1))
	stride := min(length+time.Second, (longestReplay-length)/time.Duration(len(rounds))).Truncate(time.Millisecond)
	// Whole seconds, so that times that were recorded in milliseconds stay so.
	toNow := time.Since(last.AsTime()).Truncate(time.Second) - time.Second
	random := rand.New(rand.NewPCG(seed, 3))
	for i := range rounds {
		rounds[i].shift = toNow - time.Duration(len(rounds)-1-i)*stride
		binary.BigEndian.PutUint64(rounds[i].mask[:], random.Uint64())
		binary.BigEndian.PutUint64(rounds[i].mask[8:], random.Uint64())
	}
	return rounds, nil
}

// since is what turns the data of an earlier round into this one's.
func (r round) since(earlier round) round {
	return round{r.shift - earlier.shift, xor(r.mask, earlier.mask)}
}

func xor(a, b [16]byte) [16]byte {
	for i := range a {
		a[i] ^= b[i]
	}
	return a
}

func (r round) traceID(id pcommon.TraceID) pcommon.TraceID {
	if id.IsEmpty() {
		return id
	}
	return xor(id, r.mask)
}

func (r round) spanID(id pcommon.SpanID) pcommon.SpanID {
	if !id.IsEmpty() {
		binary.BigEndian.PutUint64(id[:], binary.BigEndian.Uint64(id[:])^binary.BigEndian.Uint64(r.mask[8:]))
	}
	return id
}

// text renews a line's ids where text holds them.
func (r round) text(text string, line model.Log) string {
	if id := line.Record.TraceID(); !id.IsEmpty() {
		text = strings.ReplaceAll(text, id.String(), r.traceID(id).String())
	}
	if id := line.Record.SpanID(); !id.IsEmpty() {
		text = strings.ReplaceAll(text, id.String(), r.spanID(id).String())
	}
	return text
}

// replay is a recording's requests, which are changed in place from round to round.
type replay struct {
	rounds   []round
	requests int
	// encode changes a request by the difference between two rounds, and gives it as a message.
	encode  func(request int, change round) workload.Message
	current round
}

func (p *replay) play(send sender, senders int) (result sent, err error) {
	var chunk []workload.Message
	flushed := 0
	for i, round := range p.rounds {
		for request := range p.requests {
			message := p.encode(request, round.since(p.current))
			chunk = append(chunk, message)
			result.items, result.bytes, result.requests = result.items+message.Spans, result.bytes+len(message.Body), result.requests+1
		}
		if p.current = round; i < len(p.rounds)-1 && result.bytes-flushed < chunkBytes {
			continue
		}
		began := time.Now()
		if err := sendInOrder(send, senders, chunk); err != nil {
			return result, err
		}
		result.elapsed, chunk, flushed = result.elapsed+time.Since(began), nil, result.bytes
	}
	return result, nil
}
