package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/bench/workload"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/testutil/samples"
)

func bodiesOf(t *testing.T, p *replay) (bodies [][]byte) {
	_, err := p.play(func(messages []workload.Message) error {
		bodies = append(bodies, messages[0].Body)
		return nil
	}, 1)
	require.NoError(t, err)
	return bodies
}

func TestEachRoundOfSpansHasFreshIdsAndEveryBackendTheSameBytes(t *testing.T) {
	spans := llmSpans(1, 2)
	spans[1].Span.SetTraceID(spans[0].TraceID())
	spans[1].Span.SetParentSpanID(spans[0].Span.SpanID())
	rounds, err := planRounds(1, 2, 6, endOf(spans[0]), endOf(spans[1]))
	require.NoError(t, err)
	replay := traceReplay(spans, rounds)
	bodies := bodiesOf(t, replay)
	require.Equal(t, bodies, bodiesOf(t, replay))

	byTrace := map[pcommon.TraceID][]ptrace.Span{}
	for _, body := range bodies {
		traces, err := new(ptrace.ProtoUnmarshaler).UnmarshalTraces(body)
		require.NoError(t, err)
		for _, span := range model.Spans(traces) {
			byTrace[span.TraceID()] = append(byTrace[span.TraceID()], span.Span)
			require.WithinRange(t, endOf(span).AsTime(), time.Now().Add(-time.Minute), time.Now())
		}
	}
	require.Len(t, byTrace, 3)
	for _, trace := range byTrace {
		require.True(t, trace[0].ParentSpanID().IsEmpty())
		require.Equal(t, trace[0].SpanID(), trace[1].ParentSpanID())
	}
}

func TestLogsAreRenewedInTheirTextAndAWrongAnswerFails(t *testing.T) {
	resource := pcommon.NewResource()
	resource.Attributes().PutStr(model.AttrService, "shop")
	var lines []model.Log
	for i, text := range []string{"order f00dcafe-77 paid", "Common common_ground", "common again"} {
		record := plog.NewLogRecord()
		record.SetTimestamp(pcommon.Timestamp(time.Duration(1+i) * 1000 * time.Hour))
		record.SetTraceID(pcommon.TraceID{1, byte(i)})
		record.SetSpanID(pcommon.SpanID{2, byte(i)})
		record.Body().SetStr(fmt.Sprint(record.TraceID(), "/", record.SpanID(), " ", text))
		record.Attributes().PutEmptyMap("context").PutStr("trace", record.TraceID().String())
		lines = append(lines, model.Log{Resource: resource, Scope: pcommon.NewInstrumentationScope(), Record: record})
	}
	closePauses(lines, samples.TimeOf, samples.MoveLine)
	require.Equal(t, 2*longestPause, time.Duration(samples.TimeOf(lines[2])-samples.TimeOf(lines[0])))
	rounds, err := planRounds(1, 3, 6, samples.TimeOf(lines[0]), samples.TimeOf(lines[2]))
	require.NoError(t, err)

	var found []foundLine
	ids := map[pcommon.TraceID]bool{}
	for _, body := range bodiesOf(t, logReplay(lines, 2, rounds)) {
		logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(body)
		require.NoError(t, err)
		for _, line := range model.Logs(logs) {
			ids[line.Record.TraceID()] = true
			require.Contains(t, line.Record.Body().Str(), fmt.Sprint(line.Record.TraceID(), "/", line.Record.SpanID()))
			require.Contains(t, fmt.Sprint(line.Record.Attributes().AsRaw()), line.Record.TraceID().String())
			found = append(found, foundLine{samples.TimeOf(line).AsTime(), line.Record.Body().Str()})
		}
	}
	require.Len(t, ids, 6)

	exam := newLogExam(1, lines, rounds)
	require.Len(t, exam.questions[rareWordRow], 1, "the backends would not agree on the others")
	require.Equal(t, "00dcafe-77", exam.questions[substringRow][0].substring)
	rare := exam.questions[rareWordRow][0]
	require.NoError(t, exam.check(rare, []foundLine{found[0], found[3]}))
	require.ErrorContains(t, exam.check(rare, []foundLine{found[0]}), "want 2 lines")
	require.ErrorContains(t, exam.check(rare, []foundLine{found[0], found[4]}), "should be of")
	require.ErrorContains(t, exam.check(rare, []foundLine{found[0], {found[3].Time, found[0].Body}}), "was sent as")
	require.NoError(t, exam.check(exam.questions[latestLinesRow][0], found))
}

func TestLLMPromptsRepeatBeyondTheWindowOfLZ4(t *testing.T) {
	// By then, conversations are of every length.
	exports := samples.Exports(llmSpans(1, 1700))[12:14]
	encoder, err := zstd.NewWriter(nil)
	require.NoError(t, err)
	var count, byZstd, byLZ4 int
	for _, export := range exports {
		body, err := new(ptrace.ProtoMarshaler).MarshalTraces(export.Traces)
		require.NoError(t, err)
		size, err := lz4.CompressBlock(body, make([]byte, lz4.CompressBlockBound(len(body))), nil)
		require.NoError(t, err)
		count, byZstd, byLZ4 = count+export.Traces.SpanCount(), byZstd+len(encoder.EncodeAll(body, nil)), byLZ4+size
	}
	t.Log(byZstd/count, byLZ4/count)
	require.InEpsilon(t, 3_200, byZstd/count, 0.15)
	require.InEpsilon(t, 27_000, byLZ4/count, 0.15)
}

func TestGoalsAreJudged(t *testing.T) {
	var r report
	table := r.table("Set", recordedGoals)
	table.column(spoorName).add(speedRow("span"), 0, 250)
	table.column(victoriaTracesName).add(speedRow("span"), 0, 100)
	table.column(spoorName).add(diskRow("span"), 0, 60)
	table.column(victoriaTracesName).add(diskRow("span"), 0, 50)
	table.column(spoorName).add(memoryRow, 0, 200)
	require.Contains(t, r.markdown(), "| Spans per CPU-second | 250 | 100 | 2.50× |")
	verdicts := func() (list []string) {
		for _, row := range table.verdicts() {
			list = append(list, row[len(row)-1])
		}
		return list
	}
	require.Equal(t, []string{"met", "**MISSED**", "not compared"}, verdicts())
	table.column(spoorName).note(failedRow, "yes")
	require.NotContains(t, verdicts(), "met")
}
