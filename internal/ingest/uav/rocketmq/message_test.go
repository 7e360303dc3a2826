package rocketmq

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/testutil/uavtest"
)

var samples = map[string]int{"light-2-lines.bin": 2, "light-many-lines.bin": 100, "heavy-gzip.bin": 100}

// withValue is a real message in which Java's form of some UTF-16 has taken the place of the frames.
func withValue(t testing.TB, units []uint16) []byte {
	var text []byte
	for _, u := range units {
		switch {
		case u > 0 && u < 0x80:
			text = append(text, byte(u))
		case u < 0x800:
			text = append(text, 0xc0|byte(u>>6), 0x80|byte(u&0x3f))
		default:
			text = append(text, 0xe0|byte(u>>12), 0x80|byte(u>>6&0x3f), 0x80|byte(u&0x3f))
		}
	}
	head := binary.BigEndian.AppendUint16([]byte{tagString}, uint16(len(text)))
	if len(text) > math.MaxUint16 {
		head = binary.BigEndian.AppendUint64([]byte{tagLongString}, uint64(len(text)))
	}
	sample := uavtest.Recording(t, "light-2-lines.bin")
	start := bytes.Index(sample, []byte(`[{"action"`))
	return slices.Concat(sample[:start-3], head, text, sample[start+int(binary.BigEndian.Uint16(sample[start-2:])):])
}

func gzipped(data []byte) []byte {
	return packed(data, func(to io.Writer) (io.WriteCloser, error) { return gzip.NewWriterLevel(to, gzip.BestSpeed) })
}

func deflated(data []byte) []byte {
	return packed(data, func(to io.Writer) (io.WriteCloser, error) { return zlib.NewWriterLevel(to, zlib.BestSpeed) })
}

func packed(data []byte, open func(io.Writer) (io.WriteCloser, error)) []byte {
	var buffer bytes.Buffer
	writer, _ := open(&buffer)
	_, _ = writer.Write(data)
	_ = writer.Close()
	return buffer.Bytes()
}

func TestRealMessages(t *testing.T) {
	for name, lines := range samples {
		payload, err := Message{Body: uavtest.Recording(t, name)}.Payload()
		require.NoError(t, err, name)
		assert.Regexp(t, `^\[\{"action":"JQ_.*\}\]$`, string(payload))
		assert.Equal(t, lines, bytes.Count(payload, []byte(`"lnum"`)), name)
	}
}

func TestAnyTextSurvivesEveryPacking(t *testing.T) {
	random := rand.New(rand.NewPCG(19, 1))
	// Among them NUL, the last before the surrogates, and both halves of an emoji, which meet only by chance.
	alphabet := []uint16{'a', '"', 0, 0x7f, 0x80, 0x7ff, 0x800, '证', 0xd7ff, 0xd83d, 0xde00, 0xfffd, 0xffff}
	for round := range 150 {
		units := make([]uint16, random.IntN(40))
		if round%30 == 0 {
			units = make([]uint16, 30_000+random.IntN(10_000))
		}
		for i := range units {
			units[i] = alphabet[random.IntN(len(alphabet))]
		}
		message := Message{Body: withValue(t, units), Deflated: random.IntN(2) == 0}
		if random.IntN(2) == 0 {
			message.Body = gzipped(message.Body)
		}
		if message.Deflated {
			message.Body = deflated(message.Body)
		}
		payload, err := message.Payload()
		require.NoError(t, err, round)
		require.Equal(t, string(utf16.Decode(units)), string(payload), round)
	}
}

func TestEveryCutMessageIsRefused(t *testing.T) {
	whole := uavtest.Recording(t, "light-2-lines.bin")
	for length := range whole {
		_, err := Message{Body: whole[:length]}.Payload()
		require.ErrorContains(t, err, "not a message of UAV's agent", length)
	}
}

func TestOtherShapesAreRefused(t *testing.T) {
	whole := string(withValue(t, []uint16{'v'}))
	check := func(want, old, changed string) {
		t.Helper()
		require.Contains(t, whole, old)
		_, err := Message{Body: []byte(strings.Replace(whole, old, changed, 1))}.Payload()
		assert.ErrorContains(t, err, want)
	}
	check("expected the mark of Java's serialization at byte 0", "\xac\xed", "[{")
	check("expected com.creditease.uav.messaging.api.Message", "api.Message", "api.Massage")
	check("expected java.util.HashMap", "util.HashMap", "util.TreeMap")
	check("a map of one entry", "\x00\x00\x00\x01q", "\x7f\xff\xff\xffq")
	check("a reference to a string", "\x01q\x00~\x00\x04", "\x01q\x00~\x00\x00")
	check("a reference to a string", "\x01q\x00~\x00\x04", "\x01q\x00\x00\x00\x04")
	check("18446744073709551615 more bytes", "t\x00\x01v", "|\xff\xff\xff\xff\xff\xff\xff\xff")
	check("expected a string", "t\x00\x01v", "sr")
	check("expected the end", whole, whole+"x")
}

func TestBothDecompressionsAreBounded(t *testing.T) {
	zeros := make([]byte, maxUnpackedBytes+1)
	for _, message := range []Message{{Body: deflated(zeros), Deflated: true}, {Body: deflated(gzipped(zeros)), Deflated: true}} {
		_, err := message.Payload()
		assert.ErrorIs(t, err, ErrTooLarge)
	}
}

func FuzzPayload(f *testing.F) {
	f.Add(uavtest.Recording(f, "light-2-lines.bin"), false)
	f.Add(uavtest.Recording(f, "heavy-gzip.bin"), false)
	f.Add(deflated(withValue(f, []uint16{0, 0xd83d, 0xde00, 0xd83d})), true)
	f.Fuzz(func(t *testing.T, body []byte, deflated bool) {
		payload, err := Message{Body: body, Deflated: deflated}.Payload()
		require.True(t, err == nil || payload == nil)
		if !deflated && !bytes.HasPrefix(body, []byte{0x1f}) {
			require.LessOrEqual(t, len(payload), len(body))
		}
		if utf8.Valid(body) {
			require.Equal(t, body, fromModifiedUTF8(body))
		}
	})
}

func FuzzHeader(f *testing.F) {
	f.Add(uavtest.Recording(f, "rocketmq.bin")[:400])
	f.Fuzz(func(t *testing.T, data []byte) {
		if h, bodyBytes, err := readHeader(bytes.NewReader(data)); err == nil {
			require.GreaterOrEqual(t, bodyBytes, int64(0))
			again, _, err := readHeader(bytes.NewReader(frame(header{Code: h.Code, Opaque: h.Opaque}, nil)))
			require.NoError(t, err)
			require.Equal(t, header{Code: h.Code, Opaque: h.Opaque}, again)
		}
	})
}
