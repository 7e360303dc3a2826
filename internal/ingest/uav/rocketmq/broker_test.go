package rocketmq

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/testutil/uavtest"
)

// rig is a broker that holds the messages of the topic "slow" until the test lets one go.
type rig struct {
	*Broker
	address  string
	messages chan Message
	release  chan struct{}
	refusals chan string
}

func newRig(t *testing.T, settings Settings, wrap ...func(net.Listener) net.Listener) *rig {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	r := &rig{address: listener.Addr().String(), messages: make(chan Message, 10), release: make(chan struct{}), refusals: make(chan string, 10)}
	if settings.Gate == nil {
		settings.Gate = admission.NewGate(64<<20, time.Minute)
	}
	settings.Refused = func(cause string, why error) { r.refusals <- cause + ": " + why.Error() }
	settings.Deliver = func(ctx context.Context, message Message) error {
		switch r.messages <- message; message.Topic {
		case "bad":
			return errors.New("no good")
		case "slow":
			select {
			case <-r.release:
			case <-ctx.Done():
			}
		}
		return ctx.Err()
	}
	for _, w := range wrap {
		listener = w(listener)
	}
	r.Broker = Serve(listener, settings)
	t.Cleanup(func() { _ = r.Stop(t.Context()) })
	return r
}

func requireClosed(t *testing.T, producer *uavtest.Producer) {
	t.Helper()
	rest, _ := io.ReadAll(producer)
	require.Empty(t, rest)
}

func TestTheRouteLeadsToTheSamePort(t *testing.T) {
	for _, advertised := range []string{"", "spoor.example.com:19876"} {
		r := newRig(t, Settings{Advertised: advertised})
		if advertised == "" {
			advertised = r.address
		}
		answer := uavtest.Dial(t, r.address).Call(uavtest.Command{Code: codeRoute, Opaque: 7})
		assert.Equal(t, []int{codeSuccess, 7, flagAnswer}, []int{answer.Code, answer.Opaque, answer.Flag})
		assert.JSONEq(t, `{"brokerDatas": [{"brokerName": "spoor", "brokerAddrs": {"0": "`+advertised+`"}}], "filterServerTable": {},
			"queueDatas": [{"brokerName": "spoor", "readQueueNums": 4, "writeQueueNums": 4, "perm": 6, "topicSynFlag": 0}]}`, string(answer.Body))
	}
}

func TestRequestsOverlapAndAreAnsweredOnceDelivered(t *testing.T) {
	r := newRig(t, Settings{})
	producer := uavtest.Dial(t, r.address)
	producer.Post(uavtest.Send(1, "slow", []byte("one")))
	assert.Equal(t, Message{Topic: "slow", Body: []byte("one")}, <-r.messages)
	producer.Post(uavtest.Command{Code: codeHeartbeat, Opaque: 2, Flag: flagOneWay, Body: []byte("{}")})

	older := producer.Call(uavtest.Command{Code: codeSend, Opaque: 3, Fields: map[string]string{"topic": "long", "sysFlag": "1", "queueId": "3"}})
	assert.Equal(t, Message{Topic: "long", Body: []byte{}, Deflated: true}, <-r.messages)
	assert.Equal(t, 3, older.Opaque)
	assert.Equal(t, map[string]string{"msgId": "00000000000000000000000000000001", "queueId": "3", "queueOffset": "1"}, older.Fields)
	bad := producer.Call(uavtest.Send(4, "bad", nil))
	assert.Equal(t, []any{4, codeIllegalMessage, "no good"}, []any{bad.Opaque, bad.Code, bad.Remark})
	const pull = 11
	assert.Equal(t, codeNotSupported, producer.Call(uavtest.Command{Code: pull}).Code)

	close(r.release)
	slow := producer.Answer()
	assert.Equal(t, []int{1, codeSuccess}, []int{slow.Opaque, slow.Code})
}

func TestAMessageWaitsForItsTurnAtTheGate(t *testing.T) {
	r := newRig(t, Settings{Gate: admission.NewGate(1, time.Minute)})
	first, second := uavtest.Dial(t, r.address), uavtest.Dial(t, r.address)
	first.Post(uavtest.Send(1, "slow", []byte("a")))
	<-r.messages
	second.Post(uavtest.Send(2, "next", []byte("b")))
	assert.Never(t, func() bool { return len(r.messages) > 0 }, 3*pause, pause)
	close(r.release)
	assert.Equal(t, codeSuccess, second.Answer().Code)
	assert.Empty(t, r.refusals)
}

func TestStoppingAcknowledgesOnlyWhatWasDelivered(t *testing.T) {
	for delivered, want := range map[bool]int{true: codeSuccess, false: codeSystemError} {
		r := newRig(t, Settings{})
		producer := uavtest.Dial(t, r.address)
		producer.Post(uavtest.Send(1, "slow", nil))
		<-r.messages
		grace, end := context.WithCancel(t.Context())
		go func() {
			if <-r.reading.Done(); delivered {
				close(r.release)
			} else {
				end()
			}
		}()
		require.NoError(t, r.Stop(grace))
		end()
		assert.Equal(t, want, producer.Answer().Code)
		requireClosed(t, producer)
	}
}

func TestBadFramesEndOnlyTheirConnection(t *testing.T) {
	r := newRig(t, Settings{Gate: admission.NewGate(64<<20, 100*time.Millisecond)})
	good := uavtest.Dial(t, r.address)
	check := func(want, sent string) {
		t.Helper()
		producer := uavtest.Dial(t, r.address)
		_, err := io.WriteString(producer, sent)
		require.NoError(t, err)
		assert.Regexp(t, want, <-r.refusals)
		_, _ = io.ReadAll(producer)
	}
	check("^malformed: .*not RocketMQ's protocol", "GET / HTTP/1.1\r\n\r\n")
	check("^malformed", "\x00\x00\x00\x05\x00\x00\x00\x02{}")
	check("^malformed", "\x00\x00\x00\x06\x00\x00\x00\x02[]")
	check("^too_large: .*4194304", "\xff\xff\xff\xff\x00\x00\x00\x0c"+`{"code":310}`)
	check("^timed_out", "\x00\x00\x01\x00\x00\x00\x00\x0c"+`{"code":310}half`)
	assert.Equal(t, codeSuccess, good.Call(uavtest.Command{Code: codeHeartbeat}).Code)
	assert.Empty(t, r.messages)
}

// distant makes every connection seem to come from one address.
type distant struct {
	net.Listener
	from string
}

type distantConn struct {
	net.Conn
	from string
}

func (l distant) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	return distantConn{socket, l.from}, err
}

func (c distantConn) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(c.from), 1))
}

func TestOnlyListedNetworksMayConnect(t *testing.T) {
	check := func(admitted bool, from string, listed ...string) {
		t.Helper()
		list, err := networks.Parse(listed)
		require.NoError(t, err)
		r := newRig(t, Settings{Networks: list}, func(l net.Listener) net.Listener { return distant{l, from} })
		producer := uavtest.Dial(t, r.address)
		if admitted {
			assert.Equal(t, codeSuccess, producer.Call(uavtest.Send(1, "any", nil)).Code)
		} else {
			assert.Equal(t, "unauthenticated: "+from+" may not send to the RocketMQ port: add its network to SPOOR_UAV_NETWORKS", <-r.refusals)
			requireClosed(t, producer)
		}
	}
	check(true, "127.0.0.1")
	check(false, "192.0.2.7")
	check(true, "::ffff:192.0.2.7", "192.0.2.0/24")
	check(false, "198.51.100.7", "192.0.2.0/24")
	check(false, "127.0.0.1", "192.0.2.7")
}
