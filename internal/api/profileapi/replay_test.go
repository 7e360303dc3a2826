package profileapi

import (
	"bytes"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/testutil/swtest"
)

// replay sends a recording, with new tasks in the place of those that it names, and gives their ids.
func replay(t *testing.T, name string, specs ...object) (r *rig, ids []string) {
	text := swtest.ReadFile(t, name)
	firstTask := regexp.MustCompile(`"lastCommandTime":"(\d{13})"`).FindSubmatch(text)[1]
	r = newRig(t, time.UnixMilli(must(strconv.ParseInt(string(firstTask), 10, 64))))
	taskID := regexp.MustCompile(`"taskId":"(.+?)"`)
	for _, spec := range specs {
		// Each task's part of the recording ends where the next task is first named.
		recorded := taskID.FindSubmatch(text)[1]
		end := len(text)
		for _, place := range taskID.FindAllSubmatchIndex(text, -1) {
			if !bytes.Equal(text[place[2]:place[3]], recorded) {
				end = bytes.LastIndexByte(text[:place[0]], '\n') + 1
				break
			}
		}
		task := r.add(spec)
		poll := tracePoll
		if task.Kind == profile.Pprof {
			poll = pprofPoll
		}
		require.Equal(t, task.ID, r.poll(poll, task.Service, task.Service+"-1", -1)["TaskId"])
		for _, call := range swtest.Calls(t, bytes.ReplaceAll(text[:end], recorded, []byte(task.ID))) {
			if call.Method == pprofUpload {
				require.Zero(t, must(r.upload(call.Method, call.Token, call.Messages...)))
			} else {
				must(swtest.Send(swtest.WithToken(t.Context(), call.Token), r.agents, call.Method, call.Messages...))
			}
		}
		require.Equal(t, map[string]string{"": "finished", task.Service + "-1": "finished"}, r.states(task.ID))
		ids, text = append(ids, task.ID), text[end:]
	}
	require.Empty(t, text)
	_, refused := r.host.Intake.List()
	require.Empty(t, refused)
	return r, ids
}

func TestTheGoAgent(t *testing.T) {
	specs := []object{{"service": "prices", "endpoint": "GET:/work", "duration_minutes": 1, "min_duration_ms": 300}}
	for _, event := range []string{"heap", "allocs", "goroutine", "threadcreate", "cpu", "block", "mutex"} {
		specs = append(specs, object{"kind": "pprof", "service": "prices", "events": []string{event}})
	}
	r, ids := replay(t, "go-profiling.jsonl", specs...)
	var widest []string
	for _, id := range ids {
		graph := r.graph(id, "lines=false")
		widest = append(widest, graph.Measure+" "+widestLeaf(graph.Node).Name)
	}
	require.Equal(t, []string{
		"duration main.slowChecksum", "inuse_space main.hoard", "alloc_space main.hoard", "goroutine runtime.gopark",
		"threadcreate (unknown)", "cpu main.slowChecksum", "delay runtime.selectgo", "delay all",
	}, widest)

	// It sampled a third request too, of 237 ms.
	requests := r.detail(ids[0]).Requests
	require.Len(t, requests, 2)
	require.Equal(t, []float64{290, 150}, []float64{r.graph(ids[0], "").Total, r.graph(ids[0], "segment_id="+requests[0].SegmentID).Total})
	var marked struct{ Spans []profiledSpan }
	r.GetJSON("/traces/"+*requests[0].TraceID+"/profiles", &marked)
	require.Equal(t, []profiledSpan{{*requests[0].SpanID, ids[0], 15, true}}, marked.Spans)
}

func TestThePythonAgent(t *testing.T) {
	r, ids := replay(t, "python-profiling.jsonl", object{"service": "reports", "endpoint": "/report", "duration_minutes": 1, "period_ms": 20, "max_samples": 2})
	whole := r.graph(ids[0], "")
	require.Equal(t, "/srv/reports/app.py.slow_render:17", widestLeaf(whole.Node).Name)
	// It went on sampling both threads after their requests of 300 ms.
	detail := r.detail(ids[0])
	require.Len(t, detail.Requests, 2)
	require.Equal(t, whole.Count, detail.Samples)
	require.InDelta(t, 550, whole.Total, 50)

	ofSpan := "lines=false&trace_id=" + *detail.Requests[0].TraceID + "&span_id=" + *detail.Requests[0].SpanID
	require.Equal(t, "/srv/reports/app.py.slow_render", widestLeaf(r.graph(ids[0], ofSpan).Node).Name)
	require.Equal(t, "/srv/reports/app.py.quick_lookup", widestLeaf(r.graph(ids[0], ofSpan+"&children=false&measure=samples").Node).Name)
}
