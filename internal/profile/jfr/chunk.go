package jfr

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/profile"
)

const (
	magic      = "FLR\x00"
	headerSize = 68
	// The types of the two events that describe the others.
	metadataEvent, constantsEvent = 0, 1
	maxNesting                    = 16
	// stepsPerByte bounds the work on a file whose values take no room, or are looked up again and again.
	stepsPerByte = 32
	maxTextBytes = 64 << 10
)

// damage is what the reader panics with, so that each read need not be checked. Parse recovers it.
type damage struct{ error }

func fail(format string, args ...any) {
	panic(damage{fmt.Errorf("not a JFR file: "+format, args...)})
}

// class is a type that the chunk's metadata describes.
type class struct {
	name   string
	fields []field
	// constants has the offset of each value in the class's pool.
	constants map[int64]int
}

type field struct {
	name          string
	class         *class
	pooled, array bool
}

// chunk reads one self-contained part of a file. Constants stay where they are until they are looked up.
type chunk struct {
	data []byte
	at   int
	// steps is the work that is left, and constants the number in all pools.
	steps, constants int
	ticksPerSecond   int64
	classes          map[int64]*class
	stringClass      *class
}

func openChunk(file []byte) *chunk {
	if len(file) < headerSize || string(file[:len(magic)]) != magic {
		fail("a chunk does not begin as one")
	}
	word := func(offset int) int64 { return int64(binary.BigEndian.Uint64(file[offset:])) }
	size, metadata := word(8), word(24)
	if size < headerSize || size > int64(len(file)) || metadata < headerSize || metadata >= size {
		fail("it is cut short")
	}
	if major, compressed := binary.BigEndian.Uint16(file[4:]), file[headerSize-1]&1 == 1; major != 2 || !compressed {
		fail("only version 2 with compressed integers is read, and this is version %d", major)
	}
	c := &chunk{data: file[:size], at: int(metadata), steps: int(size) * stepsPerByte, ticksPerSecond: max(word(56), 1), classes: map[int64]*class{}}
	c.readMetadata()
	c.events(func(kind int64) {
		if kind == constantsEvent {
			c.readConstants()
		}
	})
	return c
}

func (c *chunk) spend(steps int) {
	if c.steps -= steps; c.steps < 0 {
		fail("it describes far more than it holds")
	}
}

func (c *chunk) take(length int) []byte {
	if length > len(c.data)-c.at {
		fail("it is cut short")
	}
	c.at += length
	return c.data[c.at-length : c.at]
}

// number reads up to eight groups of 7 bits, and then one of 8.
func (c *chunk) number() (value int64) {
	for shift := 0; ; shift += 7 {
		next := int64(c.take(1)[0])
		if shift == 56 || next < 0x80 {
			return value | next<<shift
		}
		value |= next & 0x7f << shift
	}
}

// count reads a number of things that follow, each of which takes a byte or more.
func (c *chunk) count() int {
	count := c.number()
	if count < 0 || count > int64(len(c.data)-c.at) {
		fail("a count of %d is more than it holds", count)
	}
	return int(count)
}

// text reads a string. One that refers to the pool is looked up only if follow is set.
func (c *chunk) text(follow bool) string {
	const null, empty, pooled, utf8, utf16, latin1 = 0, 1, 2, 3, 4, 5
	var text strings.Builder
	switch encoding := c.take(1)[0]; encoding {
	case null, empty:
	case pooled:
		if key := c.number(); follow {
			c.lookUp(c.stringClass, key, func() { text.WriteString(c.text(false)) })
		}
	case utf8:
		text.Write(c.take(c.count()))
	case utf16:
		for range c.count() {
			text.WriteRune(rune(c.number()))
		}
	case latin1:
		for _, character := range c.take(c.count()) {
			text.WriteRune(rune(character))
		}
	default:
		fail("a string has the encoding %d", encoding)
	}
	c.spend(text.Len())
	return text.String()[:min(text.Len(), maxTextBytes)]
}

// events calls read at the first field of each event.
func (c *chunk) events(read func(kind int64)) {
	for start := headerSize; start < len(c.data); {
		c.at = start
		size := c.number()
		if size <= 0 || size > int64(len(c.data)-start) {
			fail("an event has the size %d", size)
		}
		read(c.number())
		start += int(size)
	}
}

func (c *chunk) classOf(id int64) *class {
	if c.classes[id] == nil {
		const maxClasses = 10_000
		if len(c.classes) == maxClasses {
			fail("it has more than %d types", maxClasses)
		}
		c.classes[id] = &class{constants: map[int64]int{}}
	}
	return c.classes[id]
}

// readMetadata reads a table of strings, and then a tree of elements whose names and attributes are its indexes.
func (c *chunk) readMetadata() {
	if _, kind := c.number(), c.number(); kind != metadataEvent {
		fail("its metadata is missing")
	}
	_, _, _ = c.number(), c.number(), c.number() // start, duration and version
	var texts []string
	for range fewerThanRecords(c.count()) {
		texts = append(texts, c.text(false))
	}
	text := func() string {
		index := c.number()
		if index < 0 || index >= int64(len(texts)) {
			fail("its metadata names a string that it lacks")
		}
		return texts[index]
	}
	elements := 0
	var element func(owner *class, depth int)
	element = func(owner *class, depth int) {
		if elements = fewerThanRecords(elements + 1); depth > maxNesting {
			fail("its metadata is nested too deeply")
		}
		name, attributes := text(), map[string]string{}
		for range c.count() {
			key := text()
			attributes[key] = text()
		}
		named := func(key string) *class {
			id, _ := strconv.ParseInt(attributes[key], 10, 64)
			return c.classOf(id)
		}
		switch {
		case name == "class":
			owner = named("id")
			if owner.name = attributes["name"]; owner.name == "java.lang.String" {
				c.stringClass = owner
			}
		case name == "field" && owner != nil:
			owner.fields = append(owner.fields, field{attributes["name"], named("class"), attributes["constantPool"] == "true", attributes["dimension"] == "1"})
		}
		for range c.count() {
			element(owner, depth+1)
		}
	}
	element(nil, 0)
}

func fewerThanRecords(count int) int {
	if count > profile.MaxRecords {
		panic(damage{fmt.Errorf("%w: it has more than %d records", profile.ErrTooLarge, profile.MaxRecords)})
	}
	return count
}

func (c *chunk) readConstants() {
	_, _, _, _ = c.number(), c.number(), c.number(), c.take(1) // start, duration, the way to the one before, and flags
	for range c.count() {
		pool := c.classOf(c.number())
		for range c.count() {
			key := c.number()
			pool.constants[key] = c.at
			c.constants = fewerThanRecords(c.constants + 1)
			c.skip(field{class: pool}, 0)
		}
	}
}

// lookUp calls read at a constant, if there is one, and comes back.
func (c *chunk) lookUp(pool *class, key int64, read func()) {
	if pool == nil {
		return
	}
	if offset, found := pool.constants[key]; found {
		back := c.at
		c.at = offset
		read()
		c.at = back
	}
}

// object reads a value's fields. visit reports whether it has read one; the others are skipped.
func (c *chunk) object(of *class, visit func(field) bool) {
	for _, f := range of.fields {
		if c.spend(1); !visit(f) {
			c.skip(f, 0)
		}
	}
}

func (c *chunk) skip(f field, depth int) {
	if c.spend(1); depth > maxNesting {
		fail("a type holds itself")
	}
	switch name := f.class.name; {
	case f.array:
		for range c.count() {
			c.skip(field{class: f.class, pooled: f.pooled}, depth)
		}
	case f.pooled, name == "long", name == "int", name == "short", name == "char":
		c.number()
	case name == "boolean", name == "byte":
		c.take(1)
	case name == "float":
		c.take(4)
	case name == "double":
		c.take(8)
	case f.class == c.stringClass:
		c.text(false)
	case name == "":
		fail("it uses a type that it does not describe")
	default:
		for _, inner := range f.class.fields {
			c.skip(inner, depth+1)
		}
	}
}
