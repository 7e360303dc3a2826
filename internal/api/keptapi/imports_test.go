package keptapi

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// zipkinFile has traces 1 to count of 2017, each of one span that takes as many microseconds.
func zipkinFile(count int) string {
	var file strings.Builder
	for n := 1; n <= count; n++ {
		fmt.Fprintf(&file, `{"traceId":"%x","id":"1","name":"old","timestamp":1500000000000000,"duration":%[1]d}`+"\n", n)
	}
	return file.String()
}

func (f *fixture) begin(file string, sent int) (state progress) {
	f.Send(http.MethodPost, fmt.Sprintf("/imports?name=old.json&size=%d", len(file)), []byte(file[:sent])).Decode(&state)
	return state
}

func (f *fixture) finish(state progress, file string) progress {
	for !state.Done {
		part := file[state.Received:min(int(state.Received)+500, len(file))]
		f.Send(http.MethodPost, fmt.Sprintf("/imports/%s?offset=%d", state.ID, state.Received), []byte(part)).Decode(&state)
	}
	return state
}

func (f *fixture) importFile(file string) progress { return f.finish(f.begin(file, 0), file) }

func TestAnOldFileOpensAndStaysOutOfLiveData(t *testing.T) {
	f := newFixture(t)
	const logs = `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":{"stringValue":"of no trace"}},
		{"traceId":"00000000000000000000000000000001","timeUnixNano":"1500000000000000500","body":{"stringValue":"written long ago"}}]}]}]}`
	file := logs + "\n" + zipkinFile(12) + "cut"
	state := f.begin(file, 100)
	f.Send(http.MethodPost, "/imports/"+state.ID+"?offset=0", []byte(file[:100])).Decode(&state)
	first := f.finish(state, file)
	assert.Equal(t, []int{12, 12, 1, 1, 1}, []int{first.Traces, first.Spans, first.Lines, first.Skipped, first.ProblemCount}, "a part that is sent again is taken once")
	assert.Equal(t, "line 15, column 1", first.Problems[0].Place)

	second := f.importFile(logs + zipkinFile(1))
	assert.Equal(t, []string{"old", "written long ago"}, f.sql(`SELECT name FROM spoor.trace('1') UNION ALL SELECT body FROM spoor.trace_logs('1')`))
	assert.Empty(t, f.sql(`SELECT name FROM spoor.spans UNION ALL SELECT body FROM spoor.logs UNION ALL SELECT name FROM spoor_data.span_catalog`))
	var found struct{ Logs []struct{ Body string } }
	f.GetJSON("/logs?trace_id=1", &found)
	assert.Len(t, found.Logs, 1)

	page := f.list("sort=slowest&limit=5&import=" + first.ID)
	page = f.list("sort=slowest&limit=5&import=" + first.ID + "&cursor=" + page.Next)
	assert.Equal(t, []any{12, 0.007, "old.json", 2017}, []any{page.Total, page.Traces[0].DurationMS, *page.Traces[0].File, page.Traces[0].Start.Year()})

	f.Send(http.MethodDelete, "/imports/"+first.ID, nil).Decode(new(any))
	f.Get("/traces/2").Failure(http.StatusNotFound)
	f.GetJSON("/traces/1", new(any))
	f.Send(http.MethodDelete, "/imports/"+second.ID, nil).Decode(new(any))
	assert.Zero(t, f.list("").Usage.Chosen.Bytes)
}

func TestAnUploadThatStopsKeepsWhatCameAndFreesItsPlace(t *testing.T) {
	f := newFixture(t)
	file := zipkinFile(20)
	stalled, removed := f.begin(file, len(zipkinFile(10))), f.begin(file, 0)
	assert.Equal(t, "busy", f.Send(http.MethodPost, "/imports", []byte(file)).Failure(http.StatusTooManyRequests).Code)
	f.Send(http.MethodPost, "/imports/"+removed.ID+"?offset=1", []byte(file)).Failure(http.StatusBadRequest)
	ended := f.importer.upload(removed.ID).ended
	f.Send(http.MethodDelete, "/imports/"+removed.ID, nil).Decode(new(any))
	<-ended

	require.Eventually(t, func() bool {
		f.clock.Advance(partTimeout)
		return f.importer.upload(stalled.ID) == nil
	}, time.Minute, 10*time.Millisecond)
	f.GetJSON("/imports/"+stalled.ID, &stalled)
	require.Len(t, stalled.Problems, 1)
	assert.Equal(t, fmt.Sprintf("line 11, column 1: the upload stopped after %d of %d bytes", len(zipkinFile(10)), len(file)), stalled.Problems[0].String())
	assert.Equal(t, []int{10, 20}, []int{stalled.Traces, f.importFile(file).Traces})
}
