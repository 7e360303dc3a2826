package server

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	common "skywalking.apache.org/repo/goapi/collect/common/v3"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/coalesce"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/translate"
	"github.com/spoor-apm/spoor/internal/ingest/skywalking/wire"
)

// call is one gRPC call or stream, or one HTTP request.
type call struct {
	*Server
	ctx context.Context
	// name is the method or the route.
	name      string
	batches   coalesce.Call
	sender    translate.Sender
	segment   wire.Segment
	goProfile goProfile
	answer    *common.Commands

	received, refused int
	firstRefusal      error
}

// refusal is the answer to input that sending again would not mend.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// handler takes one message. It notes a bad one on the call, and gives an error only if the call cannot go on.
type handler func(c *call, message wire.Message) error

// route says how the messages of a method or a path are taken.
type route struct {
	handle handler
	// converse, in its place, serves a stream that goes both ways.
	converse func(*call, grpc.ServerStream) error
	// canWait is set where a sender loses nothing by waiting for a batch to fill. The others send
	// their next spans or lines only after the answer, so their batch leaves as soon as they wait.
	canWait bool
	// public routes need no token, because some agent sends none.
	public bool
}

func (c *call) take(with handler, message wire.Message) error {
	c.received++
	return with(c, message)
}

// takeEach takes the messages of a list. Those before a damaged place are kept.
func takeEach[M wire.Message](c *call, messages iter.Seq2[M, error], with handler) error {
	for message, err := range messages {
		if err != nil {
			c.received++
			c.reject(err)
		} else if err = c.take(with, message); err != nil {
			return err
		}
	}
	return nil
}

// reject notes that the current message is bad. The call goes on.
func (c *call) reject(err error) {
	cause := intake.CauseMalformed
	if isTooLarge(err) {
		cause = intake.CauseTooLarge
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		cause = intake.CauseTimedOut
	}
	c.refuse(c.ctx, cause, c.name+": "+err.Error())
	if c.refused++; c.firstRefusal == nil {
		c.firstRefusal = fmt.Errorf("message %d: %w", c.received, err)
	}
}

// finish waits until the call's data has been handed over.
func (c *call) finish(canWait bool) error {
	if !canWait {
		c.batches.Flush()
	}
	switch err := c.batches.Wait(c.ctx); {
	case consumererror.IsPermanent(err):
		return refusal{err}
	case err != nil:
		return err
	case c.refused > 0:
		return refusal{fmt.Errorf("%d of %d messages refused, the rest kept; %w", c.refused, c.received, c.firstRefusal)}
	}
	return nil
}

// add has fill put a message into the batcher's current batch.
func add[B coalesce.Builder](c *call, batcher *coalesce.Batcher[B], size int, fill func(B) error) error {
	if batcher == nil {
		c.refuse(c.ctx, causeNoPipeline, c.name+": the receiver is in no pipeline for this signal")
		return nil
	}
	var bad error
	err := batcher.Add(c.ctx, &c.batches, size, func(builder B) { bad = fill(builder) })
	switch {
	case bad != nil:
		c.reject(bad)
	case errors.Is(err, coalesce.ErrClosed):
		c.refuse(c.ctx, causeShutdown, c.name+": "+err.Error())
	case err != nil:
		c.refuse(c.ctx, causeOverloaded, c.name+": the call ended while it waited for the pipeline")
	}
	return err
}

// decoded makes a handler of a function that takes a decoded message.
func decoded[M any, P interface {
	*M
	proto.Message
}](take func(c *call, message P, size int) error) handler {
	return func(c *call, message wire.Message) error {
		into := P(new(M))
		if err := message.Decode(into); err != nil {
			c.reject(err)
			return nil
		}
		return take(c, into, message.Size())
	}
}
