package graphqlapi

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/profile"
)

const createTask = `mutation { createProfileTask(creationRequest: {serviceId: "PACK", endpointName: "/pack", duration: 5, minDurationThreshold: 0, dumpPeriod: %d, maxSamplingCount: 3}) { %s } }`

func TestProfilingOfRequests(t *testing.T) {
	f := newFixture(t).withShop()
	f.headers = map[string]string{"X-Forwarded-For": "192.0.2.1"}
	f.refuses(fmt.Sprintf(createTask, 10, "id"), "without a password")
	f.check(`getProfileTaskList { id }`, `[]`)
	f.headers = nil
	f.check(fmt.Sprintf(createTask, 1, "id errorReason"), `{null,period_ms: 1 is not from 10 to 600000}`)
	task := strings.Trim(f.ask(fmt.Sprintf(createTask, 10, "id")), "{}")
	assert.Contains(t, f.ask(fmt.Sprintf(createTask, 10, "errorReason")), task)
	changes, err := f.db.Access.Changes(t.Context(), math.MaxInt64, 10)
	require.NoError(t, err)
	require.Len(t, changes, 1)
	assert.Equal(t, map[string]string{"id": task, "kind": "trace", "service": "wh::pack", "endpoint": "/pack"}, changes[0].Details)
	f.check(`getProfileTaskList(serviceId: "PACK", endpointName: "") { id serviceId endpointName duration dumpPeriod maxSamplingCount }`, `[{`+task+`,PACK,/pack,5,10,3}]`)

	for i, inner := range []string{"B:2", "B:2", "C:3", "C:3"} {
		f.log(at(57, 10*i), "A:1\n"+inner, object{
			model.AttrRecord: model.RecordSnapshot, model.AttrProfileTask: task, model.AttrSkyWalkingSegmentID: "s1", model.AttrProfileSequence: i,
		}, nil)
	}
	f.check(`getProfileTaskSegments(taskID: "`+task+`") { traceId instanceName duration start spans { spanId profiled } }`, `[{t.1.2,w1,40,T57,[{0,true},{7,true}]}]`)
	analyze := func(ranges ...[2]int) string {
		queries := convert(ranges, func(r [2]int) string {
			return fmt.Sprintf(`{segmentId: "s1", timeRange: {start: %d, end: %d}}`, at(57, r[0]).UnixMilli(), at(57, r[1]).UnixMilli())
		})
		return `getSegmentsProfileAnalyze(queries: [` + strings.Join(queries, ",") + `]) { trees { elements { id parentId codeSignature duration durationChildExcluded count } } }`
	}
	f.check(analyze([2]int{0, 40}, [2]int{5, 25}), `{[{[{1,0,A:1,30,10,4},{2,1,B:2,10,10,2},{3,1,C:3,10,10,2}]}]}`)
	f.check(analyze([2]int{15, 40}), `{[{[{1,0,A:1,10,0,2},{2,1,C:3,10,10,2}]}]}`)
	f.refuses(`{ getProfileTaskLogs(taskID: "x") { id } }`, "no trace task")
}

func TestProfilingOfProcesses(t *testing.T) {
	f := newFixture(t).withShop()
	const instance = `"PACK_dzE="`
	// finish makes a task, and delivers a profile of one sample for it.
	finish := func(mutation string, values []int64, measures ...*profile.Measure) string {
		task, err := f.db.Profiles.Task(t.Context(), strings.Trim(f.ask(mutation+" { id } }"), "{}"))
		require.NoError(t, err)
		require.NotNil(t, task)
		f.check(mutation+" { code } }", `{ALREADY_PROFILING_ERROR}`)
		_, err = f.db.Profiles.Offer(t.Context(), task.Kind, task.Service, "w1", time.Time{})
		require.NoError(t, err)
		builder := profile.NewBuilder(measures...)
		copy(builder.Values(profile.Stack{builder.Locate(profile.Frame{Function: "main"})}, ""), values)
		var content bytes.Buffer
		require.NoError(t, builder.Profile.Write(&content))
		require.NoError(t, f.db.Profiles.EndRun(t.Context(), task, "w1", "", &profile.File{Content: content.Bytes()}))
		return `"` + task.ID + `"`
	}
	samples := &profile.Measure{Type: "samples", Unit: "count"}
	const tree = `{ tree { elements { id parentId codeSignature total self } } }`

	task := finish(`mutation { createPprofTask(pprofTaskCreationRequest: {serviceId: "PACK", serviceInstanceIds: [`+instance+`], events: CPU, duration: 2})`,
		[]int64{3, 3e7}, samples, &profile.Measure{Type: "cpu", Unit: "nanoseconds"})
	f.check(`queryPprofTaskList(request: {serviceId: "PACK"}) { tasks { serviceInstanceIds events duration } }`, `{[{[PACK_dzE=],CPU,2}]}`)
	f.check(`queryPprofTaskProgress(taskId: `+task+`) { logs { instanceName operationType } successInstanceIds errorInstanceIds }`,
		`{[{w1,NOTIFIED},{w1,EXECUTION_FINISHED}],[PACK_dzE=],[]}`)
	f.check(`queryPprofAnalyze(request: {taskId: `+task+`, instanceIds: [`+instance+`]})`+tree, `{{[{1,0,all,3,0},{2,1,main,3,3}]}}`)
	f.check(`queryPprofAnalyze(request: {taskId: `+task+`, instanceIds: ["PACK_bzE="]})`+tree, `{null}`)

	task = finish(`mutation { createAsyncProfilerTask(asyncProfilerTaskCreationRequest: {serviceId: "PACK", serviceInstanceIds: [`+instance+`], events: [CPU, ALLOC], duration: 61})`,
		[]int64{512, 4}, &profile.Measure{Type: "alloc_space", Unit: "bytes"}, samples)
	f.check(`queryAsyncProfilerTaskList(request: {serviceId: "PACK"}) { tasks { events duration } }`, `{[{[ALLOC,CPU],120}]}`)
	for event, want := range map[string]string{
		"EXECUTION_SAMPLE": `{{[{1,0,all,4,0},{2,1,main,4,4}]}}`, "OBJECT_ALLOCATION_IN_NEW_TLAB": `{{[{1,0,all,512,0},{2,1,main,512,512}]}}`, "LOCK": `{null}`,
	} {
		f.check(`queryAsyncProfilerAnalyze(request: {taskId: `+task+`, instanceIds: [], eventType: `+event+`})`+tree, want)
	}
	f.check(`mutation { createPprofTask(pprofTaskCreationRequest: {serviceId: "ORDERS", serviceInstanceIds: [], events: HEAP}) { code } }`, `{ARGUMENT_ERROR}`)
}
