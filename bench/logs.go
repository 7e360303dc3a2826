package main

import (
	"errors"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

const smallBatch = 8

// logLoad is one way to send the recordings' lines.
type logLoad struct {
	batch, times int
	variant      string
	goals        []goal
	backends     []backend
}

func (r *run) logBackends() []backend { return r.taking(func(b backend) string { return b.logs }) }

func (r *run) fullLogs() error {
	return r.replayLogs(logLoad{batch: samples.FullBatch, times: 1, goals: fullLogGoals, backends: r.logBackends()})
}

func (r *run) smallLogs() error {
	return r.replayLogs(logLoad{batch: smallBatch, times: 1, goals: smallLogGoals, backends: r.logBackends()})
}

func (r *run) tenfoldLogs() error {
	return r.replayLogs(logLoad{batch: samples.FullBatch, times: 10, variant: tenfold, goals: fullLogGoals, backends: []backend{r.self}})
}

func (r *run) replayLogs(load logLoad) error {
	return r.eachRecording(func(name string, recorded samples.Recording) error {
		lines := recorded.Lines[:min(len(recorded.Lines), r.lines)]
		if len(lines) == 0 {
			return nil
		}
		rounds, err := planRounds(r.seed, len(lines), load.times*r.lines, samples.TimeOf(lines[0]), samples.TimeOf(lines[len(lines)-1]))
		if err != nil {
			return err
		}
		replay, exam := logReplay(lines, load.batch, rounds), newLogExam(r.seed, lines, rounds)
		return r.compare(trial{
			table: r.report.table(fmt.Sprintf("Logs of %s, %d a request", name, load.batch), load.goals), variant: load.variant, item: "line",
			load: func(t *target) (sent, error) { return replay.play(overHTTP(t.url(t.logs), protobuf), r.senders) },
			ask: func(t *target, column column, c sent) error {
				return errors.Join(exam.put(t, column), t.holds(c.items, "spoor.logs"))
			},
		}, load.backends...)
	})
}

func logReplay(lines []model.Log, batch int, rounds []round) *replay {
	exports := samples.LogExports(lines, batch)
	return &replay{rounds: rounds, requests: len(exports), encode: func(request int, change round) workload.Message {
		lines := model.Logs(exports[request])
		for _, line := range lines {
			samples.MoveLine(line, change.shift)
			renewText(line.Record.Body(), line, change)
			for _, value := range line.Record.Attributes().All() {
				renewText(value, line, change)
			}
			line.Record.SetTraceID(change.traceID(line.Record.TraceID()))
			line.Record.SetSpanID(change.spanID(line.Record.SpanID()))
		}
		body, _ := new(plog.ProtoMarshaler).MarshalLogs(exports[request]) // it has no failing path
		return workload.Message{Body: body, Spans: len(lines)}
	}}
}

func renewText(value pcommon.Value, line model.Log, change round) {
	switch value.Type() {
	case pcommon.ValueTypeStr:
		value.SetStr(change.text(value.Str(), line))
	case pcommon.ValueTypeMap:
		for _, inner := range value.Map().All() {
			renewText(inner, line, change)
		}
	case pcommon.ValueTypeSlice:
		for _, inner := range value.Slice().All() {
			renewText(inner, line, change)
		}
	}
}
