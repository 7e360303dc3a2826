package rocketmq

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
)

// maxUnpackedBytes bounds each of a message's two decompressions.
const maxUnpackedBytes = 16 << 20

// ErrTooLarge is in the error of a message that is past a limit.
var ErrTooLarge = errors.New("the message is too large")

// Message is what a producer sent.
type Message struct {
	Topic string
	Body  []byte
	// Deflated is set when RocketMQ's client has packed the body.
	Deflated bool
}

// Payload undoes RocketMQ's zlib, UAV's gzip and Java's serialization, and gives the text within.
func (m Message) Payload() (payload []byte, err error) {
	body := m.Body
	if m.Deflated {
		if body, err = unpack(zlib.NewReader(bytes.NewReader(body))); err != nil {
			return nil, fmt.Errorf("undoing zlib: %w", err)
		}
	}
	if bytes.HasPrefix(body, []byte{0x1f, 0x8b}) {
		if body, err = unpack(gzip.NewReader(bytes.NewReader(body))); err != nil {
			return nil, fmt.Errorf("undoing gzip: %w", err)
		}
	}
	return readJavaMessage(body)
}

func unpack(from io.Reader, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	unpacked, err := io.ReadAll(io.LimitReader(from, maxUnpackedBytes+1))
	if len(unpacked) > maxUnpackedBytes {
		return nil, fmt.Errorf("%w: over %d bytes once unpacked", ErrTooLarge, maxUnpackedBytes)
	}
	return unpacked, err
}
