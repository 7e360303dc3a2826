// Package rocketmq answers UAV's monitor agent as a RocketMQ name server and broker would, on one port.
// It speaks what a producer of RocketMQ 3.2 needs, and nothing to consumers.
package rocketmq

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// The codes of requests.
const (
	codeSend          = 10
	codeHeartbeat     = 34
	codeGoodbye       = 35
	codeSettings      = 101
	codeRoute         = 105
	codeSendShortKeys = 310
)

// The codes of answers.
const (
	codeSuccess        = 0
	codeSystemError    = 1
	codeNotSupported   = 3
	codeIllegalMessage = 13
)

const (
	flagAnswer = 1
	flagOneWay = 2

	maxHeaderBytes = 64 << 10
	// maxBodyBytes is sixteen times what the agent sends at most.
	maxBodyBytes = 4 << 20
)

var errNotRocketMQ = errors.New("this is not RocketMQ's protocol with JSON headers")

// header opens a request or an answer.
type header struct {
	Code int `json:"code"`
	// Opaque is the request's number, which its answer repeats.
	Opaque   int32             `json:"opaque"`
	Flag     int               `json:"flag"`
	Language string            `json:"language"`
	Version  int               `json:"version"`
	Remark   string            `json:"remark,omitempty"`
	Fields   map[string]string `json:"extFields,omitempty"`
}

// readHeader reads a frame up to its body, and tells how long that is.
func readHeader(from io.Reader) (h header, bodyBytes int64, err error) {
	var lengths [8]byte
	if _, err = io.ReadFull(from, lengths[:]); err != nil {
		return h, 0, err
	}
	headerBytes := int64(binary.BigEndian.Uint32(lengths[4:]))
	bodyBytes = int64(binary.BigEndian.Uint32(lengths[:])) - 4 - headerBytes
	if headerBytes > maxHeaderBytes || bodyBytes < 0 {
		return h, 0, errNotRocketMQ
	}
	text := make([]byte, headerBytes)
	if _, err = io.ReadFull(from, text); err != nil {
		return h, 0, err
	}
	if err = json.Unmarshal(text, &h); err != nil {
		return h, 0, fmt.Errorf("%w: %w", errNotRocketMQ, err)
	}
	return h, bodyBytes, nil
}

func frame(h header, body []byte) []byte {
	text, _ := json.Marshal(h) // numbers and strings always encode
	framed := binary.BigEndian.AppendUint32(nil, uint32(4+len(text)+len(body)))
	framed = binary.BigEndian.AppendUint32(framed, uint32(len(text)))
	return append(append(framed, text...), body...)
}

// route sends every topic to the one broker at an address.
func route(address string) []byte {
	const broker, queues, readAndWrite = "spoor", 4, 6
	type object = map[string]any
	body, _ := json.Marshal(object{
		"brokerDatas":       []object{{"brokerName": broker, "brokerAddrs": object{"0": address}}},
		"queueDatas":        []object{{"brokerName": broker, "readQueueNums": queues, "writeQueueNums": queues, "perm": readAndWrite, "topicSynFlag": 0}},
		"filterServerTable": object{},
	})
	return body
}
