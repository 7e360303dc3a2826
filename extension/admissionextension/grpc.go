package admissionextension

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

// call is an admitted gRPC call.
type call struct {
	*admission.Ticket
	method string
	// decoded is set once the message is on its way to a pipeline.
	decoded bool
}

type callKey struct{}

func (m *middleware) GetGRPCServerOptions(context.Context) ([]grpc.ServerOption, error) {
	return []grpc.ServerOption{
		grpc.InTapHandle(m.admitCall), grpc.StatsHandler(callWatcher{m}), grpc.ChainUnaryInterceptor(m.serveCall),
		// Without a handler, gRPC answers these itself and tells nobody.
		grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error {
			return status.Error(codes.Unimplemented, "unknown service or method: this port takes OTLP")
		}),
	}, nil
}

// admitCall is a tap, since an interceptor runs only after the message is decoded.
func (m *middleware) admitCall(ctx context.Context, info *tap.Info) (context.Context, error) {
	// A call that is cut off ends with CANCELLED, after which OTLP senders try again, as after UNAVAILABLE.
	watched, cutOff := context.WithCancel(intake.Watch(ctx))
	ticket := m.gate.Open(cutOff)
	if err := ticket.Admit(); err != nil {
		ticket.Release()
		m.refused(watched, intake.CauseTooManyRequests, describeCall(ctx, info.FullMethodName), err)
		cutOff()
		return ctx, status.Error(codes.Unavailable, err.Error())
	}
	context.AfterFunc(ctx, ticket.Release)
	return context.WithValue(watched, callKey{}, &call{Ticket: ticket, method: info.FullMethodName}), nil
}

func (m *middleware) serveCall(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	c := ctx.Value(callKey{}).(*call)
	if err := c.Arrived(); err != nil {
		return nil, status.Error(codes.Unavailable, err.Error())
	}
	if c.decoded = true; !strings.HasPrefix(info.FullMethod, "/opentelemetry.proto.collector.") {
		return handle(ctx, request)
	}
	ctx, outcome := batch.WithPartialSuccess(ctx)
	response, err := handle(ctx, request)
	switch answer := status.Convert(err); {
	case err != nil:
		m.handedOver(ctx, errors.New(answer.Message()), answer.Code() == codes.Unavailable)
		if intake.IsTooLarge(err) {
			err = status.Error(codes.InvalidArgument, answer.Message())
		}
		return nil, err
	case outcome.Rejection() != nil:
		response = partialSuccess(outcome.Rejection())
	}
	m.handedOver(ctx, nil, false)
	return response, nil
}

// callWatcher charges a call for its message, and counts one that ends before that is decoded.
type callWatcher struct{ *middleware }

func (w callWatcher) HandleRPC(ctx context.Context, event stats.RPCStats) {
	c, admitted := ctx.Value(callKey{}).(*call)
	if !admitted {
		return
	}
	switch event := event.(type) {
	case *stats.Begin:
		if event.IsClientStream {
			_ = c.Arrived() // a stream may be idle for as long as it likes
		}
	case *stats.InPayload:
		c.Add(event.Length)
	case *stats.End:
		// Health checks and reflection bring no data.
		if event.Error != nil && !c.decoded && !strings.HasPrefix(c.method, "/grpc.") {
			cause, err := c.failure(status.Convert(event.Error))
			w.refused(ctx, cause, describeCall(ctx, c.method), err)
		}
	}
}

func (c *call) failure(answer *status.Status) (cause string, err error) {
	if err = c.Arrived(); err != nil {
		return intake.CauseTimedOut, err
	}
	switch answer.Code() {
	case codes.ResourceExhausted:
		cause = intake.CauseTooLarge
	case codes.Canceled, codes.DeadlineExceeded, codes.Unavailable:
		cause = intake.CauseTimedOut
	case codes.Unimplemented:
		cause = causeUnknownPath
	case codes.Unauthenticated:
		cause = intake.CauseUnauthenticated
	default:
		cause = intake.CauseMalformed
	}
	return cause, errors.New(answer.Message())
}

func describeCall(ctx context.Context, method string) string {
	name := method[strings.LastIndexByte(method, '.')+1:]
	if from, ok := peer.FromContext(ctx); ok && from.Addr != nil {
		return name + " from " + from.Addr.String()
	}
	return name
}

func (callWatcher) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (callWatcher) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (callWatcher) HandleConn(context.Context, stats.ConnStats)                       {}
