package rocketmq

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// The tags of Java's serialization that the one shape has.
const (
	tagNull       = 0x70
	tagReference  = 0x71
	tagClass      = 0x72
	tagObject     = 0x73
	tagString     = 0x74
	tagBlock      = 0x77
	tagEnd        = 0x78
	tagLongString = 0x7c

	firstHandle = 0x7e0000
)

// field is a member of a class: the letter of its type, and its name.
type field struct {
	kind byte
	name string
}

// javaReader follows one shape, with no loop or allocation that the input could size.
// After the first mismatch it reads nothing more.
type javaReader struct {
	data []byte
	at   int
	// handles has an entry for all that a reference may name. Only those of strings are not nil.
	handles [][]byte
	err     error
}

// readJavaMessage gives the only parameter of a serialized com.creditease.uav.messaging.api.Message, as UTF-8.
func readJavaMessage(data []byte) ([]byte, error) {
	r := &javaReader{data: data}
	r.expect("the mark of Java's serialization", 0xac, 0xed, 0, 5)
	r.object("com.creditease.uav.messaging.api.Message", field{'J', "timeStamp"}, field{'L', "messageType"}, field{'L', "params"}, field{'L', "systemId"})
	r.take(8) // timeStamp
	r.text()  // messageType
	r.object("java.util.HashMap", field{'F', "loadFactor"}, field{'I', "threshold"})
	r.take(8)
	r.expect("the map's size", tagBlock, 8)
	r.take(4) // its capacity
	r.expect("a map of one entry", 0, 0, 0, 1)
	r.text() // the key, which is the type again
	value := r.text()
	r.expect("the map's end", tagEnd)
	r.text() // systemId
	if r.at < len(data) {
		r.fail("the end")
	}
	if r.err != nil {
		return nil, r.err
	}
	return fromModifiedUTF8(value), nil
}

func (r *javaReader) fail(expected string) {
	if r.err == nil {
		r.err = fmt.Errorf("not a message of UAV's agent: expected %s at byte %d of %d", expected, r.at, len(r.data))
	}
}

func (r *javaReader) take(n uint64) []byte {
	if n > uint64(len(r.data)-r.at) {
		r.fail(fmt.Sprint(n, " more bytes"))
	}
	if r.err != nil {
		return nil
	}
	r.at += int(n)
	return r.data[r.at-int(n) : r.at]
}

func (r *javaReader) number(size uint64) (n uint64) {
	for _, b := range r.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (r *javaReader) expect(what string, want ...byte) {
	if !bytes.HasPrefix(r.data[r.at:], want) {
		r.fail(what)
	}
	r.take(uint64(len(want)))
}

func (r *javaReader) expectName(name string) {
	r.expect(name, append(binary.BigEndian.AppendUint16(nil, uint16(len(name))), name...)...)
}

// object reads the description of a class that has no serializable parent, up to its instance's values.
func (r *javaReader) object(class string, fields ...field) {
	r.expect("an object", tagObject, tagClass)
	r.expectName(class)
	r.take(9) // serialVersionUID and flags
	r.handles = append(r.handles, nil)
	r.expect("the fields of "+class, 0, byte(len(fields)))
	for _, f := range fields {
		r.expect(f.name, f.kind)
		if r.expectName(f.name); f.kind == 'L' {
			r.text() // the field's class
		}
	}
	r.expect("the end of "+class, tagEnd, tagNull)
	r.handles = append(r.handles, nil)
}

// text reads a string, a reference to an earlier one, or null.
func (r *javaReader) text() (text []byte) {
	switch r.number(1) {
	case tagNull:
		return nil
	case tagString:
		text = r.take(r.number(2))
	case tagLongString:
		text = r.take(r.number(8))
	case tagReference:
		if handle := r.number(4) - firstHandle; handle < uint64(len(r.handles)) && r.handles[handle] != nil {
			return r.handles[handle]
		}
		r.fail("a reference to a string")
	default:
		r.fail("a string")
	}
	r.handles = append(r.handles, text)
	return text
}

// fromModifiedUTF8 undoes Java's two departures from UTF-8: NUL has two bytes, and an emoji is two surrogates of three each.
func fromModifiedUTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	plain := make([]byte, 0, len(text))
	for len(text) > 0 {
		switch high := surrogate(text); {
		case bytes.HasPrefix(text, []byte{0xc0, 0x80}):
			plain, text = append(plain, 0), text[2:]
		case high == 0:
			plain, text = append(plain, text[0]), text[1:]
		default:
			joined := utf16.DecodeRune(high, surrogate(text[3:]))
			if plain, text = utf8.AppendRune(plain, joined), text[3:]; joined != utf8.RuneError {
				text = text[3:]
			}
		}
	}
	return plain
}

// surrogate gives the one with which text begins, or 0.
func surrogate(text []byte) rune {
	if len(text) < 3 || text[0] != 0xed || text[1]&0xe0 != 0xa0 || text[2]&0xc0 != 0x80 {
		return 0
	}
	return 0xd000 | rune(text[1]&0x3f)<<6 | rune(text[2]&0x3f)
}
