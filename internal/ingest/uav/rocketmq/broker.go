package rocketmq

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spoor-apm/spoor/internal/base/networks"
	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

const (
	maxConnections = 10_000
	// maxDeliveries bounds the messages that are being unpacked and stored. Further ones wait.
	maxDeliveries = 16
	// pause is the wait before another try at the listener or the gate.
	pause = 50 * time.Millisecond
)

// Settings say who may send, and where messages go.
type Settings struct {
	// Networks may connect. Without any, only this machine may.
	Networks networks.List
	// Advertised is the host and port to which agents are told to send. Empty: those that each connected to.
	Advertised string
	Gate       *admission.Gate
	// Deliver returns nil once a message is safe. Unless ctx has ended, an error means that it never will be.
	Deliver func(ctx context.Context, message Message) error
	// Refused hears of a connection or a message that did not get as far as Deliver.
	Refused func(cause string, why error)
}

// Broker serves one listener.
type Broker struct {
	Settings
	listener   net.Listener
	deliveries chan struct{}
	open       atomic.Int64
	// offset numbers the messages, since an answer must.
	offset atomic.Int64

	// reading ends first, so that what has been read can still be stored and answered.
	reading, working         context.Context
	stopReading, stopWorking context.CancelFunc
	running                  sync.WaitGroup
}

// Serve answers on the listener until Stop.
func Serve(listener net.Listener, settings Settings) *Broker {
	b := &Broker{Settings: settings, listener: listener, deliveries: make(chan struct{}, maxDeliveries)}
	b.working, b.stopWorking = context.WithCancel(context.Background())
	b.reading, b.stopReading = context.WithCancel(b.working)
	b.running.Go(b.accept)
	return b
}

// Stop lets the messages in progress finish until ctx ends.
func (b *Broker) Stop(ctx context.Context) error {
	defer b.stopWorking()
	defer context.AfterFunc(ctx, b.stopWorking)()
	b.stopReading()
	err := b.listener.Close()
	b.running.Wait()
	return err
}

func (b *Broker) accept() {
	for {
		socket, err := b.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of file descriptors, most likely
			time.Sleep(pause)
			continue
		}
		if cause, why := b.check(socket); why != nil {
			b.Refused(cause, why)
			_ = socket.Close()
			continue
		}
		b.open.Add(1)
		b.running.Go(func() {
			defer b.open.Add(-1)
			(&connection{Broker: b, socket: socket}).serve()
		})
	}
}

func (b *Broker) check(socket net.Conn) (cause string, why error) {
	from := socket.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	switch {
	case !b.Networks.Contains(from) && (len(b.Networks) > 0 || !from.IsLoopback()):
		return intake.CauseUnauthenticated, fmt.Errorf("%s may not send to the RocketMQ port: add its network to SPOOR_UAV_NETWORKS", from)
	case b.open.Load() >= maxConnections:
		return intake.CauseTooManyRequests, fmt.Errorf("the RocketMQ port has %d connections", maxConnections)
	}
	return "", nil
}
