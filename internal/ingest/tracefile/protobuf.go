package tracefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/protobuf/encoding/protowire"
)

const (
	formatProtobuf = "OTLP protobuf"
	// lengthBytes stand before each message of the collector's file exporter.
	lengthBytes = 4
	// resourceTag begins every request. It is also a line feed.
	resourceTag = 0x0a
)

// isFramed takes any length under 128 MiB before a request, or before JSON, or either in zstd. Text in UTF-16 has a zero there.
func isFramed(head []byte) bool {
	if len(head) <= lengthBytes || head[0] >= 8 {
		return false
	}
	message := head[lengthBytes:]
	return message[0] == resourceTag || message[0] == '{' || bytes.HasPrefix(message, []byte(zstdMagic))
}

// isProtobuf tells a request from text that begins with an empty line by the tags of its fields.
func isProtobuf(head []byte) bool {
	return len(head) > 1 && head[0] == resourceTag && head[1] != 0 && slices.ContainsFunc(head, func(c byte) bool { return c < '\t' || c == 0x12 })
}

func (r *reader) readFrames(in io.Reader) {
	for number, offset := 1, int64(0); r.refusal == nil; number++ {
		place := fmt.Sprintf("message %d, at byte %d", number, offset)
		var length uint32
		var message bytes.Buffer
		err := binary.Read(in, binary.BigEndian, &length)
		switch {
		case errors.Is(err, io.EOF):
			return
		case err != nil:
		case int64(length) > int64(r.RecordBytes):
			r.Complain(place, r.tooLarge())
			_, err = io.CopyN(io.Discard, in, int64(length))
		default:
			if _, err = io.CopyN(&message, in, int64(length)); err == nil {
				r.readFrame(place, message.Bytes())
			}
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the file ends within this message: it is cut off")
		}
		if offset += lengthBytes + int64(length); err != nil {
			r.Complain(place, err)
			return
		}
	}
}

func (r *reader) readFrame(place string, message []byte) {
	var err error
	if bytes.HasPrefix(message, []byte(zstdMagic)) {
		var content io.ReadCloser
		if content, err = unzstd(bytes.NewReader(message)); err == nil {
			defer content.Close()
			message, err = r.readRecord(&limited{from: content, reader: r})
		}
	}
	switch {
	case err != nil:
	case bytes.HasPrefix(message, []byte("{")):
		(&scanner{reader: r, within: place + ", "}).read(bytes.NewReader(message))
	default:
		err = r.addMessage(message)
	}
	if err != nil {
		r.Complain(place, err)
	}
}

func (r *reader) readRecord(in io.Reader) ([]byte, error) {
	record, err := io.ReadAll(io.LimitReader(in, int64(r.RecordBytes)+1))
	if len(record) > r.RecordBytes {
		return nil, r.tooLarge()
	}
	return record, err
}

// readRequest reads a file that is one request, as it would be posted.
func (r *reader) readRequest(in io.Reader) {
	message, err := r.readRecord(in)
	if err == nil {
		err = r.addMessage(message)
	}
	if err != nil {
		r.Complain("", err)
	}
}

// addMessage tries each signal, since nothing names it. Their items' first fields differ in type or in length.
func (r *reader) addMessage(message []byte) error {
	defer r.endRecord(len(message))
	if countItems(message, 1, 2, 2) > r.RecordItems {
		return r.tooLarge()
	}
	traces, problem := new(ptrace.ProtoUnmarshaler).UnmarshalTraces(message)
	if problem == nil {
		r.addTraces(formatProtobuf, traces)
	} else if logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(message); err == nil {
		r.addLogs(formatProtobuf, logs)
	} else if metrics, err := new(pmetric.ProtoUnmarshaler).UnmarshalMetrics(message); err == nil {
		r.Skipped += metrics.MetricCount()
	} else {
		return fmt.Errorf("this is not OTLP's protobuf, or is damaged: %w", problem)
	}
	return nil
}

// countItems counts the messages on a path of field numbers, without the hundreds of bytes that decoding each takes.
func countItems(message []byte, path ...protowire.Number) (count int) {
	for len(path) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			break
		}
		if number == path[0] && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			inner, _ := protowire.ConsumeBytes(message[tagSize:])
			count += 1 + countItems(inner, path[1:]...)
		}
		message = message[size:]
	}
	return count
}
