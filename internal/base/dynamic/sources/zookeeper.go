package sources

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"path"
)

// zooKeeper opens a session, reads each node and closes it. A packet is its length and then its fields,
// all big-endian; a string is its length and then its bytes.
type zooKeeper struct{ Settings }

const (
	zkGetData      int32 = 4
	zkCloseSession int32 = -11

	zkNoNode int32 = -101
	zkNoAuth int32 = -102

	// zkHeaderBytes hold an answer's request id, transaction id and error.
	zkHeaderBytes = 4 + 8 + 4
)

var errZKClosed = errors.New("it closed the connection, as a server without a quorum does")

func (z zooKeeper) read(ctx context.Context, endpoint *url.URL, keys []string) (map[string]string, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", endpoint.Host)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	texts, err := z.readSession(conn, keys)
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return texts, err
}

func (z zooKeeper) readSession(conn io.ReadWriter, keys []string) (map[string]string, error) {
	// Protocol version, last transaction seen, timeout, session, password, and that a read-only server will do.
	if _, err := zkExchange(conn, int32(0), int64(0), int32(2*endpointTimeout.Milliseconds()), int64(0), int32(16), [16]byte{}, true); err != nil {
		return nil, err
	}
	// In "a:2181,b:2181/apps" the root is that of all.
	root, request := z.Endpoints[len(z.Endpoints)-1].Path, int32(0)
	texts, err := eachKey(keys, func(key string) (string, error) {
		node := path.Join("/", root, z.Namespace, key)
		request++
		answer, err := zkExchange(conn, request, zkGetData, int32(len(node)), []byte(node), false)
		if err != nil {
			return "", err
		}
		return zkData(answer, node)
	})
	if err == nil {
		_, _ = zkExchange(conn, request+1, zkCloseSession) // or else it times out
	}
	return texts, err
}

func zkData(answer []byte, node string) (string, error) {
	data := answer[zkHeaderBytes:]
	switch code := int32(binary.BigEndian.Uint32(answer[zkHeaderBytes-4:])); {
	case code == zkNoNode:
		return "", nil
	case code == zkNoAuth:
		return "", fmt.Errorf("the ACL of %s does not let everyone read it", node)
	case code != 0:
		return "", fmt.Errorf("error %d for %s", code, node)
	case len(data) < 4:
		return "", errUnexpected
	}
	// A node without data has the length -1.
	length := max(0, int(int32(binary.BigEndian.Uint32(data))))
	if length > len(data)-4 {
		return "", errUnexpected
	}
	return string(data[4 : 4+length]), nil
}

// zkExchange sends a packet and gives the answer, which has at least zkHeaderBytes.
func zkExchange(conn io.ReadWriter, fields ...any) (answer []byte, err error) {
	packet := make([]byte, 4)
	for _, field := range fields {
		if packet, err = binary.Append(packet, binary.BigEndian, field); err != nil {
			return nil, err
		}
	}
	binary.BigEndian.PutUint32(packet, uint32(len(packet)-4))
	if _, err = conn.Write(packet); err != nil {
		return nil, err
	}
	var length uint32
	if err = binary.Read(conn, binary.BigEndian, &length); errors.Is(err, io.EOF) {
		return nil, errZKClosed
	} else if err != nil {
		return nil, err
	}
	if length < zkHeaderBytes || length > maxAnswerBytes {
		return nil, errUnexpected
	}
	if answer, err = io.ReadAll(io.LimitReader(conn, int64(length))); err == nil && len(answer) < int(length) {
		err = io.ErrUnexpectedEOF
	}
	return answer, err
}
