package uavtest

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Command is a request or an answer in RocketMQ's protocol.
type Command struct {
	Code   int               `json:"code"`
	Opaque int               `json:"opaque"`
	Flag   int               `json:"flag"`
	Remark string            `json:"remark,omitempty"`
	Fields map[string]string `json:"extFields"`
	Body   []byte            `json:"-"`
}

// Send is the request that carries one message.
func Send(opaque int, topic string, body []byte) Command {
	return Command{Code: 310, Opaque: opaque, Fields: map[string]string{"b": topic, "e": "2", "f": "0"}, Body: body}
}

// Producer is a connection to a broker.
type Producer struct {
	net.Conn
	t testing.TB
}

// Dial connects until the test ends.
func Dial(t testing.TB, address string) *Producer {
	socket, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	require.NoError(t, err)
	require.NoError(t, socket.SetDeadline(time.Now().Add(2*time.Minute)))
	t.Cleanup(func() { _ = socket.Close() })
	return &Producer{socket, t}
}

// Post writes a request, and does not wait.
func (p *Producer) Post(request Command) {
	header, err := json.Marshal(request)
	require.NoError(p.t, err)
	lengths := binary.BigEndian.AppendUint64(nil, uint64(4+len(header)+len(request.Body))<<32|uint64(len(header)))
	_, err = p.Write(append(append(lengths, header...), request.Body...))
	require.NoError(p.t, err)
}

// Answer reads the next one.
func (p *Producer) Answer() Command { return readCommand(p.t, p) }

// Call is Post and Answer.
func (p *Producer) Call(request Command) Command {
	p.Post(request)
	return p.Answer()
}

// ReplayAgent sends all that the real agent sent, at once, and requires that each request succeeds.
func (p *Producer) ReplayAgent() {
	recorded := Recording(p.t, "rocketmq.bin")
	_, err := p.Write(recorded)
	require.NoError(p.t, err)
	var asked, answered []int
	for rest := bytes.NewReader(recorded); rest.Len() > 0; {
		request, answer := readCommand(p.t, rest), p.Answer()
		require.Zero(p.t, answer.Code, answer.Remark)
		asked, answered = append(asked, request.Opaque), append(answered, answer.Opaque)
	}
	require.ElementsMatch(p.t, asked, answered)
}

func readCommand(t testing.TB, from io.Reader) (command Command) {
	var lengths struct{ Rest, Header uint32 }
	require.NoError(t, binary.Read(from, binary.BigEndian, &lengths))
	rest := make([]byte, lengths.Rest-4)
	_, err := io.ReadFull(from, rest)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(rest[:lengths.Header], &command))
	command.Body = rest[lengths.Header:]
	return command
}
