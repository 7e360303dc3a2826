package main

import (
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/bench/workload"
)

const (
	replicas  = 3
	batchSize = 512
	// chunkSpans are generated before they are sent, so that the generator does not compete for the CPU.
	chunkSpans = 2_000_000
	sampleSize = 200
)

// sample is a trace that must come back whole.
type sample struct {
	id, service, order string
	spans              int
}

func sampleOf(trace workload.Trace) sample {
	root := trace.Spans[0]
	return sample{hex.EncodeToString(trace.ID[:]), workload.Service(root.Instance), root.Order, len(trace.Spans)}
}

// traffic is a stretch of the workload. Its times are fixed when it is made, so every backend gets the same bytes.
type traffic struct {
	seed   uint64
	spans  int
	length time.Duration
	end    time.Time
}

// sent is what went in.
type sent struct {
	// items are spans, lines or points.
	items, bytes, requests int
	// traces counts the traces that each search of the shop should find, by service and search.
	traces  map[[2]string]int
	samples []sample
	// elapsed leaves out the time spent generating.
	elapsed time.Duration
}

func (tr traffic) play(encoder workload.Encoder, send sender) (result sent, err error) {
	generator, pick := workload.New(tr.seed, replicas), rand.New(rand.NewPCG(tr.seed, 2))
	result.traces = map[[2]string]int{}
	for traces := 0; result.items < tr.spans; {
		for until := min(result.items+chunkSpans, tr.spans); result.items < until; traces++ {
			trace := generator.Trace(tr.end.Add(-time.Duration(float64(tr.length) * (1 - float64(result.items)/float64(tr.spans)))))
			encoder.Add(trace)
			result.items += len(trace.Spans)
			countFinds(result.traces, trace)
			if traces < sampleSize {
				result.samples = append(result.samples, sampleOf(trace))
			} else if place := pick.IntN(traces + 1); place < sampleSize {
				result.samples[place] = sampleOf(trace)
			}
		}
		instances := encoder.Flush()
		for _, messages := range instances {
			for _, message := range messages {
				result.bytes, result.requests = result.bytes+len(message.Body), result.requests+1
			}
		}
		began := time.Now()
		if err := sendAll(send, instances); err != nil {
			return result, err
		}
		result.elapsed += time.Since(began)
	}
	return result, nil
}

func countFinds(counts map[[2]string]int, trace workload.Trace) {
	var counted [][2]string
	count := func(span *workload.Span, search string, found bool) {
		if key := [2]string{workload.Service(span.Instance), search}; found && !slices.Contains(counted, key) {
			counts[key], counted = counts[key]+1, append(counted, key)
		}
	}
	for _, span := range trace.Spans {
		count(span, "latest", true)
		count(span, "slow", span.Duration >= time.Second)
		count(span, "failed", span.Failed)
	}
}

func otlpBatches() workload.Encoder { return workload.OTLP(len(workload.Services)*replicas, batchSize) }

// paced sends rate spans a second of present-day traffic until stop closes, each instance once a second.
func paced(send sender, seed uint64, replicas, rate int, stop <-chan time.Time) (result sent, err error) {
	generator := workload.New(seed, replicas)
	encoder := workload.OTLP(generator.Instances(), batchSize)
	const slices = 20 // instances take turns within the second, as unrelated processes would
	for ticker := time.NewTicker(time.Second / slices); ; {
		now := time.Now()
		for n := 0; n < rate; {
			trace := generator.Trace(now.Add(-time.Second + time.Second*time.Duration(n)/time.Duration(rate)))
			encoder.Add(trace)
			n, result.items = n+len(trace.Spans), result.items+len(trace.Spans)
			if n == len(trace.Spans) {
				result.samples = append(result.samples, sampleOf(trace))
			}
		}
		instances := encoder.Flush()
		for slice := range slices {
			<-ticker.C
			if err := sendAll(send, instances[slice*len(instances)/slices:(slice+1)*len(instances)/slices]); err != nil {
				return result, err
			}
		}
		select {
		case <-stop:
			ticker.Stop()
			return result, nil
		default:
		}
	}
}
