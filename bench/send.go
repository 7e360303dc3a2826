package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/spoor-apm/spoor/bench/workload"
)

const protobuf = "application/x-protobuf"

var client = &http.Client{Timeout: 2 * time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: 2000, DisableCompression: true}}

var errPushedBack = errors.New("asked to try again")

func request(method, url, contentType string, body []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(context.Background(), method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", contentType)
	response, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	switch status := response.StatusCode; {
	case status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests:
		return nil, fmt.Errorf("%s: %w: %.200s", url, errPushedBack, answer)
	case status/100 != 2:
		return nil, fmt.Errorf("%s: %s: %.200s", url, response.Status, answer)
	}
	return answer, err
}

// sender delivers one instance's messages in order.
type sender func(messages []workload.Message) error

// sendAll runs a sender for each instance at once.
func sendAll(send sender, instances [][]workload.Message) error {
	var group errgroup.Group
	for _, messages := range instances {
		group.Go(func() error { return send(messages) })
	}
	return group.Wait()
}

func overHTTP(url, contentType string) sender {
	return func(messages []workload.Message) error {
		for _, message := range messages {
			_, err := request(http.MethodPost, url, contentType, message.Body)
			for attempt := 0; errors.Is(err, errPushedBack) && attempt < 100; attempt++ {
				time.Sleep(200 * time.Millisecond)
				_, err = request(http.MethodPost, url, contentType, message.Body)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

func (t *target) overOTLP() sender { return overHTTP(t.url(t.traces), protobuf) }

// sendInOrder has a number of senders take the next message in turn, so that none runs ahead of the others in time.
func sendInOrder(send sender, senders int, messages []workload.Message) error {
	var group errgroup.Group
	var taken atomic.Int64
	for range senders {
		group.Go(func() error {
			for next := int(taken.Add(1)); next <= len(messages); next = int(taken.Add(1)) {
				if err := send(messages[next-1 : next]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

// rawCodec sends bytes that are protobuf already.
type rawCodec struct{}

func (rawCodec) Name() string                        { return "proto" }
func (rawCodec) Marshal(message any) ([]byte, error) { return message.([]byte), nil }
func (rawCodec) Unmarshal([]byte, any) error         { return nil }

// overSkyWalking keeps one stream open for all of an instance's segments.
func overSkyWalking(address string) sender {
	return func(messages []workload.Message) error {
		conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
		if err != nil {
			return err
		}
		defer conn.Close()
		stream, err := conn.NewStream(context.Background(), &grpc.StreamDesc{ClientStreams: true},
			"/skywalking.v3.TraceSegmentReportService/collect", grpc.ForceCodec(rawCodec{}))
		if err != nil {
			return err
		}
		for _, message := range messages {
			if stream.SendMsg(message.Body) != nil {
				break // the answer has the cause
			}
		}
		return errors.Join(stream.CloseSend(), stream.RecvMsg(nil))
	}
}
