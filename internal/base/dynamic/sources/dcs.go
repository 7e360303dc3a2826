package sources

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/emptypb"
)

// dcs is the client of SkyWalking's Dynamic Configuration Service, which users implement. Each of its messages
// has two fields, both strings or messages: {clusterName, uuid}, {repeated configTable, uuid} and {name, value}.
type dcs struct {
	Settings
	// uuid names the version of the table. A key that a later version leaves out keeps its value.
	uuid  string
	table map[string]string
}

func (d *dcs) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	var request []byte
	for i, value := range []string{d.Cluster, d.uuid} {
		request = protowire.AppendString(protowire.AppendTag(request, protowire.Number(i+1), protowire.BytesType), value)
	}
	answer, err := d.call(ctx, endpoint, request)
	if err != nil {
		return nil, err
	}
	entries, uuid, err := twoFields(answer)
	if err != nil {
		return nil, err
	}
	if uuid != d.uuid || uuid == "" {
		table := maps.Clone(d.table)
		for _, entry := range entries {
			names, value, err := twoFields([]byte(entry))
			if err != nil || len(names) != 1 {
				return nil, errUnexpected
			}
			table[names[0]] = value
		}
		d.uuid = uuid
		d.table, _ = pick(table, keys)
	}
	return d.table, nil
}

func (d *dcs) call(ctx context.Context, endpoint *url.URL, request []byte) ([]byte, error) {
	security := insecure.NewCredentials()
	if endpoint.Scheme == "https" {
		security = credentials.NewTLS(d.TLS)
	}
	// gRPC would log each failure to connect, and keep only its words.
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", endpoint.Host)
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	conn, err := grpc.NewClient("passthrough:///"+endpoint.Host, grpc.WithTransportCredentials(security),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return socket, nil }))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	// An empty message keeps whatever it is given as unknown fields, which spares generated code.
	var in, out emptypb.Empty
	in.ProtoReflect().SetUnknown(request)
	switch err = conn.Invoke(ctx, "/ConfigurationService/call", &in, &out, grpc.MaxCallRecvMsgSize(maxAnswerBytes)); {
	case err == nil:
		return out.ProtoReflect().GetUnknown(), nil
	case status.Code(err) == codes.DeadlineExceeded:
		return nil, context.DeadlineExceeded
	case status.Code(err) == codes.Unimplemented:
		return nil, errors.New("it does not serve ConfigurationService")
	}
	return nil, fmt.Errorf("gRPC status %s", status.Code(err))
}

// twoFields gives each value of a message's field 1, and that of field 2.
func twoFields(message []byte) (first []string, second string, err error) {
	for len(message) > 0 {
		number, kind, length := protowire.ConsumeField(message)
		if length < 0 {
			return nil, "", errUnexpected
		}
		if kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(message)
			switch value, _ := protowire.ConsumeString(message[tagLength:]); number {
			case 1:
				first = append(first, value)
			case 2:
				second = value
			}
		}
		message = message[length:]
	}
	return first, second, nil
}
