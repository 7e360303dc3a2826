package profileapi

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	swagent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	async "skywalking.apache.org/repo/goapi/collect/language/asyncprofiler/v10"
	swprofile "skywalking.apache.org/repo/goapi/collect/language/profile/v3"
	pprof "skywalking.apache.org/repo/goapi/collect/pprof/v10"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
	"github.com/spoor-apm/spoor/internal/testutil/swtest"
)

// serve reports a request to /cart of so many milliseconds that begins now, with a child from 15 to 25 ms.
func (r *rig) serve(id string, length int64) {
	start := r.clock.Now().UnixMilli()
	r.send(swtest.Segments, &swagent.SegmentObject{TraceId: id, TraceSegmentId: id, Service: "shop", ServiceInstance: "one", Spans: []*swagent.SpanObject{
		{ParentSpanId: -1, OperationName: "/cart", StartTime: start, EndTime: start + length},
		{SpanId: 1, SpanType: swagent.SpanType_Local, OperationName: "price", StartTime: start + 15, EndTime: start + 25},
	}})
}

func (r *rig) finish(task taskSummary, instance string) {
	r.send(finish, &swprofile.ProfileTaskFinishReport{Service: task.Service, ServiceInstance: instance, TaskId: task.ID})
}

func TestATraceTaskFromItsPollToItsExpiry(t *testing.T) {
	r := newRig(t, storetest.Now)
	r.announce("shop", "one", "java")
	r.announce("shop", "two", "go")
	task := r.add(object{"service": "shop", "endpoint": "/cart"})
	require.Equal(t, map[string]string{"": "waiting", "one": "waiting", "two": "waiting"}, r.states(task.ID))
	require.Equal(t, map[string]string{
		"command": "ProfileTaskQuery", "TaskId": task.ID, "EndpointName": "/cart", "CreateTime": millis(task.Created), "StartTime": millis(r.clock.Now().Add(time.Second)),
		"Duration": "5", "MinDurationThreshold": "0", "DumpPeriod": "10", "MaxSamplingCount": "5",
	}, r.poll(tracePoll, "shop", "one", -1))
	require.Nil(t, r.poll(tracePoll, "shop", "one", task.Created.UnixMilli()))
	require.Nil(t, r.poll(tracePoll, "other", "one", -1))
	require.Nil(t, r.poll(pprofPoll, "shop", "one", 0))
	require.Equal(t, map[string]string{"": "running", "one": "running", "two": "waiting"}, r.states(task.ID))
	for _, overlapping := range []object{{"service": "shop", "endpoint": "/pay"}, {"kind": "pprof", "service": "shop", "instances": []string{"two"}}} {
		require.Contains(t, r.Send(http.MethodPost, "/profile-tasks", overlapping).Failure(http.StatusConflict).Message, task.ID)
	}

	var taken []proto.Message
	for i, inner := range []string{"B:2", "B:2", "C:3", "B:2", "B:2"} {
		taken = append(taken, &swprofile.ThreadSnapshot{
			TaskId: task.ID, TraceSegmentId: "s1", Sequence: int32(i), Time: r.clock.Now().UnixMilli() + int64(10*i),
			Stack: &swprofile.ThreadStack{CodeSignatures: []string{"A:1", inner}},
		})
	}
	_, err := swtest.Send(t.Context(), r.agents, snapshots, taken...)
	require.Equal(t, codes.PermissionDenied, status.Code(err))
	// The finish, the snapshots and their segment come in the wrong order, and some twice.
	r.finish(task, "one")
	r.send(snapshots, taken[2:]...)
	tooDeep := &swprofile.ThreadSnapshot{TaskId: task.ID, TraceSegmentId: "s2", Stack: &swprofile.ThreadStack{CodeSignatures: make([]string, model.MaxStackDepth+1)}}
	_, err = swtest.Send(swtest.WithToken(t.Context(), swtest.Token), r.agents, snapshots, append([]proto.Message{tooDeep}, taken...)...)
	require.ErrorContains(t, err, "1 of 6 messages refused, the rest kept; message 1: the snapshot's stack is deeper than 2500 frames")
	require.Equal(t, []Request{{SegmentID: "s1", Samples: 5}}, r.detail(task.ID).Requests)
	r.serve("s1", 40)
	listed := r.detail(task.ID).Requests[0]
	require.Equal(t, []any{model.TraceID("s1").String(), "one", int64(40e6)}, []any{*listed.TraceID, *listed.Instance, *listed.DurationNS})
	require.Equal(t, map[string]string{"": "finished", "one": "finished", "two": "missed"}, r.states(task.ID))
	require.Nil(t, r.poll(tracePoll, "shop", "one", -1), "after a restart")

	require.JSONEq(t, `{"name": "all", "total": 40, "self": 0, "count": 5, "measure": "duration", "measures": ["samples", "duration"], "unit": "ms", "omitted": 0,
		"children": [{"name": "A:1", "total": 40, "self": 20, "count": 5, "children": [
			{"name": "B:2", "total": 20, "self": 20, "count": 4, "children": []}, {"name": "C:3", "total": 0, "self": 0, "count": 1, "children": []}]}]}`,
		string(r.Get("/profile-tasks/"+task.ID+"/flamegraph").Body))
	outer, inner := model.SpanID("s1", 0).String(), model.SpanID("s1", 1).String()
	for query, want := range map[string]string{
		"segment_id=s1": "5 40", "segment_id=s9": "0 0", "measure=samples": "5 5",
		"trace_id=s1&span_id=" + outer: "5 40", "children=false&trace_id=s1&span_id=" + outer: "4 20", "trace_id=s1&span_id=" + inner: "1 0",
	} {
		graph := r.graph(task.ID, query)
		require.Equal(t, want, fmt.Sprint(graph.Count, graph.Total), query)
	}
	for _, query := range []string{"measure=bytes", "lines=maybe", "span_id=1", "instance=one", "limit=0"} {
		r.Get("/profile-tasks/" + task.ID + "/flamegraph?" + query).Failure(http.StatusBadRequest)
	}
	var marked struct{ Spans []profiledSpan }
	r.GetJSON("/traces/s1/profiles", &marked)
	require.ElementsMatch(t, []profiledSpan{{outer, task.ID, 5, false}, {inner, task.ID, 1, false}}, marked.Spans)

	rows := func() (stacks, others int) {
		require.NoError(t, r.db.Reads.QueryRow(t.Context(), `SELECT (SELECT count(*) FROM spoor_data.profile_stacks), (SELECT count(*) FROM spoor_data.profile_tasks)
			+ (SELECT count(*) FROM spoor_data.profile_runs) + (SELECT count(*) FROM spoor_data.profile_snapshots)`).Scan(&stacks, &others))
		return stacks, others
	}
	require.Equal(t, "2 7", fmt.Sprint(rows()))
	r.clock.Advance(8 * 24 * time.Hour)
	require.NoError(t, r.db.Expire(t.Context()))
	require.Equal(t, "0 0", fmt.Sprint(rows()))
	r.Get("/profile-tasks/" + task.ID).Failure(http.StatusNotFound)
}

func TestWhyNothingCame(t *testing.T) {
	r := newRig(t, storetest.Now)
	check := func(want map[string]string, run func(taskSummary)) {
		t.Helper()
		task := r.add(object{"service": "shop", "endpoint": "/cart", "duration_minutes": 1, "min_duration_ms": 100})
		run(task)
		r.clock.Advance(20 * time.Minute)
		require.Nil(t, r.poll(tracePoll, "shop", "late", -1))
		require.Equal(t, want, r.states(task.ID))
	}
	check(map[string]string{"": "finished" + notTaken}, func(taskSummary) {})
	check(map[string]string{"": "finished" + notReported, "one": "silent"}, func(taskSummary) { r.poll(tracePoll, "shop", "one", -1) })
	for reason, lengths := range map[string][]int64{noRequests: nil, tooQuick: {40}, noSamples: {40, 500}} {
		check(map[string]string{"": "finished" + reason, "one": "finished"}, func(task taskSummary) {
			r.poll(tracePoll, "shop", "one", -1)
			for _, length := range lengths {
				r.serve(fmt.Sprint(reason, length), length)
			}
			r.finish(task, "one")
		})
	}
}

func TestTheThresholdHidesOnlyGoRequestsThatAreKnownToBeQuick(t *testing.T) {
	r := newRig(t, storetest.Now)
	task := r.add(object{"service": "shop", "endpoint": "/cart", "min_duration_ms": 100})
	r.poll(tracePoll, "shop", "one", -1)
	cpu := profile.NewBuilder(&profile.Measure{Type: "samples"})
	for i, segment := range []string{"quick", "unsent", "slow"} {
		cpu.Values(profile.Stack{cpu.Locate(profile.Frame{Function: "work"})}, segment)[0] = int64(i + 1)
	}
	r.send(goReport, &swprofile.GoProfileData{TaskId: task.ID, Payload: must(profile.Pack(cpu.Profile)).Content, IsLast: true})
	r.serve("quick", 40)
	r.serve("slow", 100)
	requests := r.detail(task.ID).Requests
	require.Len(t, requests, 2)
	require.Equal(t, []string{"slow", "unsent"}, []string{requests[0].SegmentID, requests[1].SegmentID})
}

func TestWhatMayBeAskedFor(t *testing.T) {
	r := newRig(t, storetest.Now)
	r.announce("node", "one", "nodejs")
	r.announce("python", "one", "python")
	traces := ptrace.NewTraces()
	for i, name := range []string{"/users/1", "/users/2", "/users/2", "/"} {
		resource := traces.ResourceSpans().AppendEmpty()
		require.NoError(t, resource.Resource().Attributes().FromRaw(object{model.AttrService: "python", model.AttrInstance: "one"}))
		span := resource.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
		span.SetName(name)
		span.SetTraceID(model.TraceID(fmt.Sprint(i)))
		span.SetSpanID(model.SpanID("", 0))
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(r.clock.Now()))
		span.SetEndTimestamp(span.StartTimestamp())
		span.Attributes().PutStr(model.AttrEndpoint, "/users/{id}")
		if name == "/" {
			resource.Resource().Attributes().PutStr(model.AttrService, "otel")
		}
	}
	require.NoError(t, r.db.Spans.Write(t.Context(), traces))
	for body, want := range map[string]string{
		`"service": ""`:                    "service is missing",
		`"endpoint": " "`:                  "endpoint is missing",
		`"endpoint": "\u0000"`:             "endpoint holds a NUL",
		`"instance": "one"`:                `unknown field "instance"`,
		`"kind": "ebpf"`:                   `kind: "ebpf" is not`,
		`"duration_minutes": 16`:           "duration_minutes: 16 is not from 1 to 15",
		`"period_ms": 9`:                   "period_ms: 9 is not from 10",
		`"max_samples": 10`:                "max_samples: 10 is not from 1 to 9",
		`"min_duration_ms": -1`:            "min_duration_ms: -1 is not from 0",
		`"service": "node"`:                "agent for nodejs does no profiling",
		`"service": "otel"`:                "it reports over otlp",
		`"kind": "pprof"`:                  `no instance of "shop" has reported`,
		`"kind": "pprof", "events": ["x"]`: "exactly one of cpu, heap",

		`"kind": "pprof", "service": "python"`:                       "agent for python has only [trace]",
		`"kind": "async-profiler", "events": ["cpu,file=a"]`:         "one or more of cpu, wall",
		`"kind": "async-profiler", "options": "interval=1ms,file=a"`: `"file=a" is not allowed`,
		`"kind": "async-profiler", "options": "interval=1ns"`:        `"interval=1ns" is not allowed`,
		`"service": "python", "instances": ["1"]`:                    `python has no living instance "1"; it has 1, such as "one"`,
	} {
		failure := r.Send(http.MethodPost, "/profile-tasks", []byte(`{"service": "shop", "endpoint": "/cart", `+body+`}`)).Failure(http.StatusBadRequest)
		require.Contains(t, failure.Message, want)
	}
	r.add(object{"service": "python", "endpoint": "/users/{id}"})
	require.Equal(t, "/users/2", r.poll(tracePoll, "python", "one", -1)["EndpointName"])

	// Tasks that are made in one millisecond still reach an agent one after the other.
	events := []string{"cpu", "heap", "allocs", "goroutine", "threadcreate", "block", "mutex"}
	for _, event := range events {
		r.Send(http.MethodPost, "/profile-tasks", object{"kind": "pprof", "service": "go", "instances": []string{"one"}, "events": []string{event}}).Decode(new(object))
	}
	r.clock.Advance(2 * time.Second)
	var told []string
	for last := int64(0); len(told) < len(events); {
		command := r.poll(pprofPoll, "go", "one", last)
		told, last = append(told, command["Events"]+" "+command["Duration"]+" "+command["DumpPeriod"]), must(strconv.ParseInt(command["CreateTime"], 10, 64))
	}
	require.Equal(t, []string{"cpu 1 0", "heap 0 0", "allocs 0 0", "goroutine 0 0", "threadcreate 0 0", "block 1 10000", "mutex 1 10"}, told)
	require.Nil(t, r.poll(pprofPoll, "go", "two", 0))
}

func TestAnUploadWithoutATokenNeedsItsTask(t *testing.T) {
	r := newRig(t, storetest.Now)
	instances := []string{"good", "also good", "failing", "large", "longer", "garbled", "cpu"}
	task := r.add(object{"kind": "pprof", "service": "shop", "events": []string{"heap"}, "instances": append(instances, "untold")})
	for _, instance := range instances {
		require.NotNil(t, r.poll(pprofPoll, "shop", instance, 0))
	}
	heap := profile.NewBuilder(&profile.Measure{Type: "inuse_objects", Unit: "count"}, &profile.Measure{Type: "inuse_space", Unit: "bytes"})
	copy(heap.Values(profile.Stack{heap.Locate(profile.Frame{Function: "many"})}, ""), []int64{100, 800})
	copy(heap.Values(profile.Stack{heap.Locate(profile.Frame{Function: "large"})}, ""), []int64{1, 4096})
	file := must(profile.Pack(heap.Profile)).Content
	check := func(want string, id, instance string, failed pprof.PprofProfilingStatus, size int, content []byte) {
		t.Helper()
		verdict, err := r.upload(pprofUpload, "",
			&pprof.PprofData{Metadata: &pprof.PprofMetaData{Service: "shop", ServiceInstance: instance, TaskId: id, Type: failed, ContentSize: int32(size)}},
			&pprof.PprofData{Result: &pprof.PprofData_Content{Content: content[:3]}}, &pprof.PprofData{Result: &pprof.PprofData_Content{Content: content[3:]}})
		require.Equal(t, want, fmt.Sprint(int(verdict), status.Code(err)))
	}
	check("1 OK", "guess", "good", 0, len(file), file)
	check("1 OK", task.ID, "untold", 0, len(file), file)
	check("0 OK", task.ID, "good", 0, len(file), file)
	check("1 OK", task.ID, "good", 0, len(file), file)
	check("0 OK", task.ID, "also good", 0, len(file), file)
	check("1 OK", task.ID, "failing", 1, 0, file)
	check("2 OK", task.ID, "large", 0, 30<<20+1, file)
	check("0 InvalidArgument", task.ID, "longer", 0, 4, []byte("hello"))
	check("0 InvalidArgument", task.ID, "garbled", 0, 5, []byte("hello"))
	cpu := must(profile.Pack(profile.NewBuilder(&profile.Measure{Type: "cpu"}).Profile)).Content
	check("0 InvalidArgument", task.ID, "cpu", 0, len(cpu), cpu)
	states := r.states(task.ID)
	require.Contains(t, states["garbled"], "failednot a pprof profile")
	delete(states, "garbled")
	require.Equal(t, map[string]string{
		"": "waiting", "untold": "waiting", "good": "finished", "also good": "finished", "failing": "failedthe agent could not profile: its own log says why",
		"large": "failedthe profile is larger than 30 MiB", "longer": "failedthe agent announced 4 bytes and sent 5",
		"cpu": "failednot a heap profile: it does not measure inuse_space",
	}, states)
	for query, want := range map[string]string{"": "large 8192 bytes", "instance=good": "large 4096 bytes", "measure=inuse_objects": "many 200 count"} {
		graph := r.graph(task.ID, query)
		require.Equal(t, want, fmt.Sprint(graph.Children[0].Name, " ", graph.Children[0].Total, " ", graph.Unit))
	}

	// A trace task, whose id any poll tells, cannot be ended this way.
	traced := r.add(object{"service": "shop", "endpoint": "/cart"})
	r.poll(tracePoll, "shop", "good", -1)
	check("1 OK", traced.ID, "good", 1, 0, file)
	require.Equal(t, "running", r.states(traced.ID)["good"])

	// The Go agent's stream outlives a file that is too large.
	part := &swprofile.GoProfileData{TaskId: traced.ID, Payload: make([]byte, 16<<20)}
	r.send(goReport, part, part, &swprofile.GoProfileData{TaskId: traced.ID, IsLast: true})
	require.Equal(t, "the profile is larger than 30 MiB", r.detail(traced.ID).Problem)
}

func TestAnAsyncProfilerTask(t *testing.T) {
	r := newRig(t, storetest.Now)
	r.announce("shop", "one", "java")
	r.announce("shop", "two", "java")
	task := r.add(object{"kind": "async-profiler", "service": "shop", "events": []string{"lock", "cpu"}, "options": "interval=5ms, threads"})
	for _, instance := range []string{"one", "two"} {
		require.Equal(t, map[string]string{
			"command": "AsyncProfilerTaskQuery", "TaskId": task.ID, "CreateTime": millis(task.Created), "Duration": "60", "ExecArgs": "event=cpu,lock,interval=5ms,threads",
		}, r.poll(asyncPoll, "shop", instance, -1))
	}
	file := must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile("../../profile/jfr/testdata/busy.jfr.gz")))))))
	messages := []proto.Message{
		&async.AsyncProfilerData{MetaData: &async.AsyncProfilerMetaData{Service: "shop", ServiceInstance: "one", TaskId: task.ID, ContentSize: int32(len(file))}},
		&async.AsyncProfilerData{Result: &async.AsyncProfilerData_Content{Content: file}},
	}
	_, err := r.upload(asyncUpload, "", messages...)
	require.Equal(t, codes.PermissionDenied, status.Code(err))
	must(r.upload(asyncUpload, swtest.Token, messages...))
	must(r.upload(asyncUpload, swtest.Token, &async.AsyncProfilerData{
		MetaData: &async.AsyncProfilerMetaData{Service: "shop", ServiceInstance: "two", TaskId: task.ID, Type: 1, ContentSize: -1},
		Result:   &async.AsyncProfilerData_ErrorMessage{ErrorMessage: "No access to perf events"},
	}))
	require.Equal(t, map[string]string{"": "finished", "one": "finished", "two": "failedthe agent could not profile: No access to perf events"}, r.states(task.ID))
	slow := r.graph(task.ID, "").Children[0].Children[0]
	require.Equal(t, "Busy.slow:6 20", fmt.Sprint(slow.Name, " ", slow.Self))
	downloaded := must(profile.Parse(r.Get("/profile-tasks/" + task.ID + "/pprof").Body))
	require.Contains(t, downloaded.String(), "Busy.hoard")
}
