package main

import (
	"errors"
	"math/rand/v2"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

func endOf(span model.Span) pcommon.Timestamp { return span.Span.EndTimestamp() }

func (r *run) recordedTraces() error {
	return r.eachRecording(func(name string, recorded samples.Recording) error {
		if len(recorded.Spans) == 0 {
			return nil
		}
		return r.replayTraces(r.report.table("Spans of "+name, recordedGoals), recorded.Spans, max(r.spans/2, 1), r.senders)
	})
}

func (r *run) replayTraces(table *table, spans []model.Span, wanted, senders int) error {
	spans = spans[:min(len(spans), wanted)]
	rounds, err := planRounds(r.seed, len(spans), wanted, endOf(spans[0]), endOf(spans[len(spans)-1]))
	if err != nil {
		return err
	}
	replay, whole := traceReplay(spans, rounds), sampleTraces(r.seed, spans, rounds)
	return r.compare(trial{
		table: table, item: "span",
		load: func(t *target) (sent, error) { return replay.play(t.overOTLP(), senders) },
		ask: func(t *target, column column, c sent) error {
			times, err := t.traceByID(whole)
			if len(times) > 0 {
				column.add("Trace by id, ms", 1, times.median())
			}
			return errors.Join(err, t.holdsSpans(c.items))
		},
	}, r.taking(func(b backend) string { return b.traces })...)
}

func traceReplay(spans []model.Span, rounds []round) *replay {
	exports := samples.Exports(spans)
	return &replay{rounds: rounds, requests: len(exports), encode: func(request int, change round) workload.Message {
		spans := model.Spans(exports[request].Traces)
		for _, span := range spans {
			samples.MoveSpan(span, change.shift)
			span.Span.SetTraceID(change.traceID(span.TraceID()))
			span.Span.SetSpanID(change.spanID(span.Span.SpanID()))
			span.Span.SetParentSpanID(change.spanID(span.Span.ParentSpanID()))
			for _, link := range span.Span.Links().All() {
				link.SetTraceID(change.traceID(link.TraceID()))
				link.SetSpanID(change.spanID(link.SpanID()))
			}
		}
		body, _ := new(ptrace.ProtoMarshaler).MarshalTraces(exports[request].Traces) // it has no failing path
		return workload.Message{Body: body, Spans: len(spans)}
	}}
}

// sampleTraces picks traces from all rounds. It leaves out those that outlast VictoriaTraces' window for a trace's further spans.
func sampleTraces(seed uint64, spans []model.Span, rounds []round) (picked []sample) {
	const longest = 5 * time.Minute
	type extent struct {
		spans      int
		start, end pcommon.Timestamp
	}
	var ids []pcommon.TraceID
	traces := map[pcommon.TraceID]extent{}
	for _, span := range spans {
		trace, known := traces[span.TraceID()]
		if !known {
			ids, trace.start = append(ids, span.TraceID()), span.Span.StartTimestamp()
		}
		traces[span.TraceID()] = extent{trace.spans + 1, min(trace.start, span.Span.StartTimestamp()), endOf(span)}
	}
	random := rand.New(rand.NewPCG(seed, 2))
	for _, place := range random.Perm(len(ids)) {
		if trace := traces[ids[place]]; len(picked) < sampleSize && time.Duration(trace.end-trace.start) < longest {
			picked = append(picked, sample{id: rounds[random.IntN(len(rounds))].traceID(ids[place]).String(), spans: trace.spans})
		}
	}
	return picked
}
