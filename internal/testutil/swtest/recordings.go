package swtest

import (
	"bytes"
	"encoding/json"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	_ "skywalking.apache.org/repo/goapi/collect/agent/configuration/v3" // registers the types of its methods
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	_ "skywalking.apache.org/repo/goapi/collect/language/profile/v3" // likewise
	_ "skywalking.apache.org/repo/goapi/collect/logging/v3"          // likewise
	_ "skywalking.apache.org/repo/goapi/collect/management/v3"       // likewise
	_ "skywalking.apache.org/repo/goapi/collect/pprof/v10"           // likewise
)

// Token is the one that the recorded agents had.
const Token = "demo-token"

// recordingEnd is just after the last recorded time.
var recordingEnd = time.UnixMilli(1797624733000)

var recordedTime = regexp.MustCompile(`"17976247\d{5}"`)

// Call is one recorded call or stream.
type Call struct {
	Method, Token string
	Messages      []proto.Message
}

// Recording reads testdata/skywalking, with its times moved so that it has just ended.
func Recording(t testing.TB) (calls []*Call) {
	shift := time.Since(recordingEnd).Milliseconds()
	for _, name := range []string{"go-agent.jsonl", "node-agent.jsonl"} {
		text := recordedTime.ReplaceAllFunc(ReadFile(t, name), func(quoted []byte) []byte {
			milliseconds, _ := strconv.ParseInt(string(bytes.Trim(quoted, `"`)), 10, 64)
			return strconv.AppendInt(nil, milliseconds+shift, 10)
		})
		calls = append(calls, Calls(t, text)...)
	}
	return calls
}

// ReadFile gives a file of testdata/skywalking.
func ReadFile(t testing.TB, name string) []byte {
	_, thisFile, _, _ := runtime.Caller(0)
	text, err := os.ReadFile(filepath.Join(filepath.Dir(thisFile), "../../../testdata/skywalking", name))
	require.NoError(t, err)
	return text
}

// Calls reads a recording's lines.
func Calls(t testing.TB, text []byte) (calls []*Call) {
	byNumber := map[int]*Call{}
	for encoded := range bytes.Lines(text) {
		var line struct {
			Method, Authentication string
			Call                   int
			Message                json.RawMessage
		}
		require.NoError(t, json.Unmarshal(encoded, &line))
		if byNumber[line.Call] == nil {
			byNumber[line.Call] = &Call{Method: line.Method, Token: line.Authentication}
			calls = append(calls, byNumber[line.Call])
		}
		message := newRequest(t, line.Method)
		require.NoError(t, protojson.Unmarshal(line.Message, message))
		byNumber[line.Call].Messages = append(byNumber[line.Call].Messages, message)
	}
	return calls
}

func newRequest(t testing.TB, method string) proto.Message {
	name := protoreflect.FullName(path.Dir(method)[1:] + "." + path.Base(method))
	descriptor, err := protoregistry.GlobalFiles.FindDescriptorByName(name)
	require.NoError(t, err)
	request, err := protoregistry.GlobalTypes.FindMessageByName(descriptor.(protoreflect.MethodDescriptor).Input().FullName())
	require.NoError(t, err)
	return request.New().Interface()
}

// Recorded lists the recording's messages of one type.
func Recorded[M proto.Message](t testing.TB) (messages []M) {
	for _, call := range Recording(t) {
		for _, message := range call.Messages {
			if wanted, ok := message.(M); ok {
				messages = append(messages, wanted)
			}
		}
	}
	return messages
}

// Replay sends the whole recording, and requires that every call succeeds.
func Replay(t testing.TB, conn *grpc.ClientConn) {
	for _, call := range Recording(t) {
		_, err := Send(WithToken(t.Context(), call.Token), conn, call.Method, call.Messages...)
		require.NoError(t, err, call.Method)
	}
}

// Segment is a served request that began a second ago, in a trace of its own.
func Segment(id string) *agent.SegmentObject {
	now := time.Now().UnixMilli()
	return &agent.SegmentObject{TraceId: id, TraceSegmentId: id, Service: "shop", ServiceInstance: "shop-1", Spans: []*agent.SpanObject{
		{ParentSpanId: -1, OperationName: "GET:/" + id, StartTime: now - 1000, EndTime: now - 900},
	}}
}
