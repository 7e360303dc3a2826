package notify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/spoor-apm/spoor/internal/alarm"
)

func (c *Client) grpc(ctx context.Context, t Target, notices []alarm.Notice) error {
	connection, err := grpc.NewClient("passthrough:///"+t.URL, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()
	if err = streamAlarms(ctx, connection, t, notices); err == nil {
		return nil
	}
	code := status.Code(err)
	return &Failure{
		Message: fmt.Sprintf("gRPC %s: %s", code, status.Convert(err).Message()),
		Final:   code == codes.Unimplemented && notices[0].Kind == alarm.Recovery, // a receiver written before 10.4
		Refused: code == codes.Unimplemented || code == codes.InvalidArgument || code == codes.PermissionDenied || code == codes.Unauthenticated,
	}
}

func streamAlarms(ctx context.Context, connection *grpc.ClientConn, t Target, notices []alarm.Notice) error {
	method := "/AlarmService/doAlarm"
	if notices[0].Kind == alarm.Recovery {
		method += "Recovery"
	}
	stream, err := connection.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true}, method)
	if err != nil {
		return err
	}
	for _, n := range notices {
		// No Go package is published for this service. An empty message writes its unknown fields as they are.
		carrier := &emptypb.Empty{}
		carrier.ProtoReflect().SetUnknown(encodeAlarm(n, t.IntegerIDs))
		if err = stream.SendMsg(carrier); errors.Is(err, io.EOF) {
			break // the receiver has ended the call, and RecvMsg tells how
		} else if err != nil {
			return err
		}
	}
	if err = stream.CloseSend(); err != nil {
		return err
	}
	err = stream.RecvMsg(&emptypb.Empty{})
	if status.Code(err) == codes.Internal && strings.Contains(err.Error(), "cardinality violation") {
		return nil // the receiver completed the call without the empty response
	}
	return err
}

type wire []byte

func (w wire) text(field protowire.Number, value string) wire {
	return w.bytes(field, []byte(strings.ToValidUTF8(value, "\uFFFD")))
}

func (w wire) bytes(field protowire.Number, value []byte) wire {
	return protowire.AppendBytes(protowire.AppendTag(w, field, protowire.BytesType), value)
}

func (w wire) number(field protowire.Number, value int64) wire {
	return protowire.AppendVarint(protowire.AppendTag(w, field, protowire.VarintType), uint64(value))
}

// encodeAlarm writes an AlarmMessage, or an AlarmRecoveryMessage.
func encodeAlarm(n alarm.Notice, integerIDs bool) []byte {
	w := wire{}.number(1, int64(n.Entity.Scope)).text(2, alarm.ScopeName(n.Entity.Scope)).text(3, n.Entity.Name())
	if id0, id1 := alarm.IDs(n.Entity); integerIDs {
		w = w.number(4, int64(integerID(id0))).number(5, int64(integerID(id1)))
	} else {
		w = w.text(4, id0).text(5, id1)
	}
	var tags wire
	for _, tag := range n.Tags {
		tags = tags.bytes(1, wire{}.text(1, tag.Key).text(2, tag.Value))
	}
	w = w.text(6, n.Rule).text(7, machineMessage(n)).number(8, n.LastFired.UnixMilli()).bytes(9, tags).text(10, n.FiringID)
	if n.Kind == alarm.Recovery {
		w = w.number(11, n.Ended.UnixMilli())
	}
	// Spoor's own fields, far from the numbers that SkyWalking may yet use.
	if subject := alarm.SubjectSide(n.Entity); subject.Group != "" || subject.Environment != "" {
		w = w.text(100, subject.Group).text(101, subject.Environment)
	}
	return w
}
