package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"
	agent "skywalking.apache.org/repo/goapi/collect/language/agent/v3"
	logging "skywalking.apache.org/repo/goapi/collect/logging/v3"
)

// SkyWalking's ids of the libraries that its Java agent traces.
const (
	componentHTTPClient = 2
	componentSpringMVC  = 14
	componentJedis      = 30
	componentMySQL      = 33
)

type skyWalkingAgent struct {
	connection     *grpc.ClientConn
	token          string
	propertiesSent bool
	profilers      map[instance]*profiler
}

func (a *skyWalkingAgent) report(ctx context.Context, b batch) error {
	if a.token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authentication", a.token)
	}
	if !a.propertiesSent {
		if err := a.reportProperties(ctx, b); err != nil {
			return err
		}
		a.propertiesSent = true
	}
	var out skyWalkingReport
	for _, root := range b.traces {
		out.addSegment(skyWalkingID(root)+"1", root, nil)
	}
	if err := sendAll(ctx, agent.NewTraceSegmentReportServiceClient(a.connection).Collect, out.segments); err != nil {
		return err
	}
	if err := sendAll(ctx, logging.NewLogReportServiceClient(a.connection).Collect, out.logs); err != nil {
		return err
	}
	if err := a.reportProfiles(ctx, b); err != nil {
		return err
	}
	return a.reportMetrics(ctx, b)
}

type clientStream[Message any] interface {
	Send(Message) error
	CloseAndRecv() (*common.Commands, error)
}

// sendAll sends messages on a stream of their own and waits for the server's answer.
func sendAll[Message any, Stream clientStream[Message]](ctx context.Context, open func(context.Context, ...grpc.CallOption) (Stream, error), messages []Message) error {
	if len(messages) == 0 {
		return nil
	}
	stream, err := open(ctx)
	if err != nil {
		return err
	}
	for _, message := range messages {
		if err := stream.Send(message); errors.Is(err, io.EOF) {
			break // the server has ended the stream, and its answer says why
		} else if err != nil {
			return err
		}
	}
	_, err = stream.CloseAndRecv()
	return err
}

// skyWalkingID has the shape of the Java agent's ids: process, thread, time and counter.
func skyWalkingID(s *span) string {
	return fmt.Sprintf("%016x%016x.%d.%d000", s.id, ^s.id, 40+s.id%20, s.start.UnixMilli())
}

func segmentID(entry *span) string { return skyWalkingID(entry) + "0" }

func pairs(keysAndValues ...string) (list []*common.KeyStringValuePair) {
	for i := 0; i < len(keysAndValues); i += 2 {
		list = append(list, &common.KeyStringValuePair{Key: keysAndValues[i], Value: keysAndValues[i+1]})
	}
	return list
}

type skyWalkingReport struct {
	segments []*agent.SegmentObject
	logs     []*logging.LogData
}

// addSegment adds what one service did for a request, and the segments of those it called.
func (r *skyWalkingReport) addSegment(traceID string, entry *span, caller *agent.SegmentReference) {
	segment := &agent.SegmentObject{TraceId: traceID, TraceSegmentId: segmentID(entry), Service: entry.at.name, ServiceInstance: entry.at.id()}
	var add func(s *span, parentID int32)
	add = func(s *span, parentID int32) {
		out := toSkyWalking(s)
		out.SpanId, out.ParentSpanId = int32(len(segment.Spans)), parentID
		segment.Spans = append(segment.Spans, out)
		for _, line := range s.logs {
			r.addLog(segment, out.SpanId, line)
		}
		if callee := s.callee(); callee != nil {
			r.addSegment(traceID, callee, &agent.SegmentReference{
				TraceId: traceID, ParentTraceSegmentId: segment.TraceSegmentId, ParentSpanId: out.SpanId,
				ParentService: segment.Service, ParentServiceInstance: segment.ServiceInstance,
				ParentEndpoint: segment.Spans[0].OperationName, NetworkAddressUsedAtPeer: out.Peer,
			})
			return
		}
		for _, child := range s.children {
			add(child, out.SpanId)
		}
	}
	add(entry, -1)
	if caller != nil {
		segment.Spans[0].Refs = []*agent.SegmentReference{caller}
	}
	r.segments = append(r.segments, segment)
}

func (r *skyWalkingReport) addLog(segment *agent.SegmentObject, spanID int32, line logLine) {
	r.logs = append(r.logs, &logging.LogData{
		Timestamp: line.time.UnixMilli(), Service: segment.Service, ServiceInstance: segment.ServiceInstance,
		Body:         &logging.LogDataBody{Content: &logging.LogDataBody_Text{Text: &logging.TextLog{Text: line.text}}},
		TraceContext: &logging.TraceContext{TraceId: segment.TraceId, TraceSegmentId: segment.TraceSegmentId, SpanId: spanID},
		Tags:         &logging.LogTags{Data: pairs("level", line.level)},
	})
}

func toSkyWalking(s *span) *agent.SpanObject {
	out := &agent.SpanObject{StartTime: s.start.UnixMilli(), EndTime: s.end.UnixMilli(), IsError: s.failed(), SpanType: agent.SpanType_Exit}
	switch s.kind {
	case kindServe:
		out.OperationName, out.SpanType, out.SpanLayer, out.ComponentId = s.verb+":"+s.route, agent.SpanType_Entry, agent.SpanLayer_Http, componentSpringMVC
		out.Tags = pairs("url", s.url(), "http.method", s.verb)
	case kindRequest:
		out.OperationName, out.Peer, out.SpanLayer, out.ComponentId = s.path, s.peer(), agent.SpanLayer_Http, componentHTTPClient
		out.Tags = pairs("url", s.url(), "http.method", s.verb)
	case kindQuery:
		out.OperationName, out.Peer, out.SpanLayer, out.ComponentId = "Mysql/JDBC/PreparedStatement/execute", s.peer(), agent.SpanLayer_Database, componentMySQL
		out.Tags = pairs("db.type", "Mysql", "db.instance", s.backend.database, "db.statement", s.statement)
	case kindCache:
		out.OperationName, out.Peer, out.SpanLayer, out.ComponentId = "Jedis/get", s.peer(), agent.SpanLayer_Cache, componentJedis
		out.Tags = pairs("cache.type", "Redis", "cache.cmd", s.verb, "cache.op", "read")
	default:
		out.OperationName, out.SpanType = s.class+"."+s.method+"()", agent.SpanType_Local
	}
	if s.status != 0 {
		out.Tags = append(out.Tags, pairs("http.status_code", strconv.Itoa(s.status))...)
	}
	if e := s.failure; e != nil {
		out.Logs = []*agent.Log{{Time: out.EndTime, Data: pairs("event", "error", "error.kind", e.class, "message", e.message, "stack", e.stack())}}
	}
	return out
}
