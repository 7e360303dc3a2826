package rocketmq

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/spoor-apm/spoor/internal/ingest/admission"
	"github.com/spoor-apm/spoor/internal/ingest/intake"
)

const (
	// idleTimeout is ten of a producer's heartbeats.
	idleTimeout  = 5 * time.Minute
	writeTimeout = 3 * time.Second
)

// connection is one producer's. Its requests overlap, and are answered as each is done.
type connection struct {
	*Broker
	socket   net.Conn
	incoming *bufio.Reader
	pending  sync.WaitGroup
}

func (c *connection) serve() {
	defer c.socket.Close()
	defer c.pending.Wait()
	defer context.AfterFunc(c.reading, c.interrupt)()
	c.incoming = bufio.NewReader(c.socket)
	for {
		// In this order, or the new deadline could undo the interruption.
		if _ = c.socket.SetReadDeadline(time.Now().Add(idleTimeout)); c.reading.Err() != nil {
			return
		}
		request, bodyBytes, err := readHeader(c.incoming)
		if errors.Is(err, errNotRocketMQ) {
			c.Refused(intake.CauseMalformed, fmt.Errorf("from %s: %w", c.socket.RemoteAddr(), err))
		}
		if err != nil || c.handle(request, bodyBytes) != nil {
			return
		}
	}
}

func (c *connection) interrupt() { _ = c.socket.SetReadDeadline(time.Unix(1, 0)) }

// handle reads a request's body. An error ends the connection.
func (c *connection) handle(request header, bodyBytes int64) error {
	if bodyBytes > maxBodyBytes {
		err := fmt.Errorf("%w: %d bytes, where %d may be sent", ErrTooLarge, bodyBytes, maxBodyBytes)
		c.Refused(intake.CauseTooLarge, err)
		c.answer(request, header{Code: codeIllegalMessage, Remark: err.Error()}, nil)
		return err
	}
	if request.Code == codeSend || request.Code == codeSendShortKeys {
		return c.receive(request, bodyBytes)
	}
	if _, err := c.incoming.Discard(int(bodyBytes)); err != nil {
		return err
	}
	switch request.Code {
	case codeRoute:
		c.answer(request, header{}, route(cmp.Or(c.Advertised, c.socket.LocalAddr().String())))
	case codeHeartbeat, codeGoodbye, codeSettings:
		c.answer(request, header{}, nil)
	default:
		c.answer(request, header{Code: codeNotSupported, Remark: "Spoor only takes messages from UAV's monitor agent"}, nil)
	}
	return nil
}

func (c *connection) receive(request header, bodyBytes int64) error {
	ticket := c.Gate.Open(c.interrupt)
	body, err := c.readBody(ticket, bodyBytes)
	if err != nil {
		ticket.Release()
		if c.reading.Err() == nil {
			cause, _ := admission.CauseOf(err)
			c.Refused(cause, fmt.Errorf("reading a message from %s: %w", c.socket.RemoteAddr(), err))
		}
		return err
	}
	field := func(short, long string) string { return cmp.Or(request.Fields[short], request.Fields[long]) }
	flags, _ := strconv.Atoi(field("f", "sysFlag"))
	message := Message{Topic: field("b", "topic"), Body: body, Deflated: flags&1 != 0}
	// The work goes on when the producer gives up or leaves, for it does not send the lines again later.
	c.pending.Go(func() {
		defer ticket.Release()
		c.answer(request, c.deliver(message, field("e", "queueId")), nil)
	})
	return nil
}

// readBody waits for its turn at the gate rather than refuse, since a refused message is lost.
func (c *connection) readBody(ticket *admission.Ticket, size int64) ([]byte, error) {
	err := ticket.Admit()
	for ; errors.Is(err, admission.ErrBusy) && c.reading.Err() == nil; err = ticket.Admit() {
		time.Sleep(pause)
	}
	if err != nil {
		return nil, err
	}
	ticket.Add(int(size))
	body := make([]byte, size)
	_, err = io.ReadFull(c.incoming, body)
	return body, cmp.Or(ticket.Arrived(), err)
}

func (c *connection) deliver(message Message, queue string) header {
	c.deliveries <- struct{}{}
	defer func() { <-c.deliveries }()
	switch err := c.Deliver(c.working, message); {
	case err != nil && c.working.Err() != nil:
		return header{Code: codeSystemError, Remark: "Spoor is stopping"}
	case err != nil:
		return header{Code: codeIllegalMessage, Remark: err.Error()}
	}
	offset := c.offset.Add(1)
	return header{Code: codeSuccess, Fields: map[string]string{
		"msgId": fmt.Sprintf("%032X", offset), "queueId": cmp.Or(queue, "0"), "queueOffset": strconv.FormatInt(offset, 10),
	}}
}

// answer may be called from several goroutines, as a socket takes each write whole.
func (c *connection) answer(request, answer header, body []byte) {
	if request.Flag&(flagAnswer|flagOneWay) != 0 {
		return
	}
	answer.Opaque, answer.Flag, answer.Language, answer.Version = request.Opaque, flagAnswer, "JAVA", request.Version
	_ = c.socket.SetWriteDeadline(time.Now().Add(writeTimeout))
	if _, err := c.socket.Write(frame(answer, body)); err != nil {
		_ = c.socket.Close() // half a frame may have gone
	}
}
