package server

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
)

const (
	// streamWindow is what a held-back stream can make the server buffer. gRPC's own choice grows to 16 MiB.
	streamWindow     = 256 << 10
	connectionWindow = 4 * streamWindow
)

// GRPCOptions must be given to the gRPC server on which a Server is registered.
func GRPCOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.ForceServerCodecV2(codec{encoding.GetCodecV2(proto.Name)}),
		grpc.StaticStreamWindowSize(streamWindow),
		grpc.StaticConnWindowSize(connectionWindow),
		grpc.WaitForHandlers(true),
	}
}

// codec leaves decoding to the handlers: when gRPC itself fails to decode a message, it ends the stream.
type codec struct{ encoding.CodecV2 }

func (c codec) Unmarshal(data mem.BufferSlice, into any) error {
	message, ok := into.(*wire.Binary)
	if !ok {
		return c.CodecV2.Unmarshal(data, into)
	}
	var text strings.Builder
	text.Grow(data.Len())
	for _, buffer := range data {
		text.Write(buffer.ReadOnlyData())
	}
	*message = wire.Binary(text.String())
	return nil
}

// RegisterGRPC adds every service of the protocol, and gRPC's health service.
func (s *Server) RegisterGRPC(server *grpc.Server) {
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	for name, methods := range services {
		s.register(server, name, methods)
		// Agents older than 8.4 leave the package out.
		if bare, ok := strings.CutPrefix(name, "skywalking.v3."); ok {
			s.register(server, bare, methods)
		}
	}
}

// register serves every method as a client stream: on the wire, a unary call is a stream of one message.
func (s *Server) register(server *grpc.Server, service string, methods map[string]route) {
	description := grpc.ServiceDesc{ServiceName: service}
	for method, route := range methods {
		description.Streams = append(description.Streams, grpc.StreamDesc{
			StreamName: method, ClientStreams: true, ServerStreams: route.converse != nil,
			Handler: func(_ any, stream grpc.ServerStream) error { return s.serveStream(stream, service+"/"+method, route) },
		})
	}
	server.RegisterService(&description, nil)
}

func (s *Server) serveStream(stream grpc.ServerStream, name string, route route) error {
	c := &call{Server: s, ctx: stream.Context(), name: name, answer: &common.Commands{}}
	if !route.public && !s.admitsStream(c.ctx) {
		const problem = "the Authentication token is missing or wrong"
		s.refuse(c.ctx, causeUnauthorized, name+" from "+peerOf(c.ctx)+": "+problem)
		return status.Error(codes.PermissionDenied, problem)
	}
	if route.converse != nil {
		return route.converse(c, stream)
	}
	var message wire.Binary
	for {
		message = ""
		switch err := stream.RecvMsg(&message); {
		case errors.Is(err, io.EOF):
			if err = c.finish(route.canWait); err != nil {
				return statusOf(err)
			}
			return stream.SendMsg(c.answer)
		case status.Code(err) == codes.ResourceExhausted:
			s.refuse(c.ctx, intake.CauseTooLarge, name+": "+status.Convert(err).Message())
			return err
		case status.Code(err) == codes.Internal: // it could not be unpacked, or was cut short
			s.refuse(c.ctx, intake.CauseMalformed, name+": "+status.Convert(err).Message())
			return err
		case err != nil:
			return err
		}
		if err := c.take(route.handle, message); err != nil {
			return statusOf(err)
		}
	}
}

func (s *Server) admitsStream(ctx context.Context) bool {
	return s.settings.Token == "" || slices.ContainsFunc(metadata.ValueFromIncomingContext(ctx, "authentication"), s.isToken)
}

func peerOf(ctx context.Context) string {
	if from, ok := peer.FromContext(ctx); ok && from.Addr != nil {
		return from.Addr.String()
	}
	return "an unknown address"
}

// statusOf keeps bad input away from the codes after which the Java agent stops all reporting for 30 s:
// UNAVAILABLE, PERMISSION_DENIED, UNAUTHENTICATED, RESOURCE_EXHAUSTED and UNKNOWN.
func statusOf(err error) error {
	code := codes.Unavailable
	if _, refused := errors.AsType[refusal](err); refused {
		code = codes.InvalidArgument
	} else if errors.Is(err, context.DeadlineExceeded) {
		code = codes.DeadlineExceeded
	}
	return status.Error(code, err.Error())
}
