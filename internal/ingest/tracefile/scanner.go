package tracefile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	// maxEnvelopes bounds the lists and objects around a record.
	maxEnvelopes   = 8
	objectsPerItem = 10
)

var (
	errLineCut = errors.New("the line ends before its JSON does")
	errTooDeep = errors.New("the lists are nested too deeply: " + formats)
)

// lists names the fields whose items are records, with OTLP's signal where they are its resources. "batches" is Tempo's word.
var lists = map[string]string{
	"data": "", "batches": signalSpans, "resourceSpans": signalSpans, "resource_spans": signalSpans,
	"resourceLogs": signalLogs, "resource_logs": signalLogs, "resourceMetrics": signalMetrics, "resource_metrics": signalMetrics,
}

// position counts from 0.
type position struct{ line, column int }

// scanner cuts JSON into records by its brackets and quotes alone. A decoder of streams could not go on after a mistake.
type scanner struct {
	*reader
	// within is the place of the JSON, if that is not the whole file.
	within string
	in     *bufio.Reader
	at     position
	// text is the record so far, which began at start. It stops growing past the limit.
	text    []byte
	start   position
	objects int
}

func (r *reader) readJSON(in io.Reader) { (&scanner{reader: r}).read(in) }

func (s *scanner) complain(at position, cause error) {
	s.Complain(fmt.Sprintf("%sline %d, column %d", s.within, at.line+1, at.column+1), cause)
}

// read takes any number of documents.
func (s *scanner) read(in io.Reader) {
	s.in = bufio.NewReader(in)
	for lost := false; s.refusal == nil; {
		c, err := s.peek()
		switch {
		case errors.Is(err, io.EOF):
			return
		case err != nil:
		case (c == '{' || c == '[') && (!lost || s.at.column == 0):
			lost, err = false, s.value("", 0)
		case s.follows("\uFEFF"):
			_, _ = s.in.Discard(len("\uFEFF"))
		default:
			// DOS editors end a file with ^Z, and JSON sequences have a separator.
			if !lost && c != ',' && c != 0x1a && c != 0x1e {
				lost = true
				s.complain(s.at, errors.New("this is not JSON, and is left out up to a line that begins with { or [: "+formats))
			}
			_, err = s.next()
		}
		switch {
		case err == nil:
		case errors.Is(err, errLineCut):
			s.Complain(fmt.Sprintf("%sline %d", s.within, s.at.line), err)
		case errors.Is(err, io.EOF):
			s.complain(s.at, errors.New("the file ends before its JSON does: it is cut off, or a bracket or a quote is missing"))
			return
		default:
			s.complain(s.at, err)
			return
		}
	}
}

func (s *scanner) next() (byte, error) {
	c, err := s.in.ReadByte()
	if err != nil {
		return 0, err
	}
	if len(s.text) <= s.RecordBytes {
		s.text = append(s.text, c)
	}
	if c == '\n' {
		s.at = position{line: s.at.line + 1}
	} else if c&0xc0 != 0x80 {
		s.at.column++
	}
	return c, nil
}

// peek gives the next byte that is no white space.
func (s *scanner) peek() (byte, error) {
	for {
		ahead, err := s.in.Peek(1)
		if err != nil {
			return 0, err
		}
		if c := ahead[0]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c, nil
		}
		_, _ = s.next()
	}
}

func (s *scanner) follows(text string) bool {
	ahead, _ := s.in.Peek(len(text))
	return string(ahead) == text
}

// beginsRequest is true at the start of a line of OTLP.
func (s *scanner) beginsRequest() bool {
	return s.at.column == 0 && (s.follows(`{"resourceS`) || s.follows(`{"resourceL`) || s.follows(`{"resourceM`))
}

// value reads the list or the object that comes next.
func (s *scanner) value(signal string, depth int) error {
	if depth > maxEnvelopes {
		return errTooDeep
	}
	s.text, s.start, s.objects = s.text[:0], s.at, 0
	if opening, _ := s.next(); opening == '[' {
		return s.list(signal, depth)
	}
	return s.object(signal, depth)
}

func (s *scanner) list(signal string, depth int) error {
	for complained := false; s.refusal == nil; {
		c, err := s.peek()
		switch {
		case err != nil:
		case signal != "" && s.beginsRequest():
			return errLineCut
		case c == '{' || c == '[':
			err = s.value(signal, depth+1)
		case c == ']':
			_, err = s.next()
			return err
		default:
			if c != ',' && !complained {
				complained = true
				s.complain(s.at, errors.New("the list has something that is no object: "+formats))
			}
			if _, err = s.next(); c == '"' {
				_, err = s.skipString()
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// object reads a record, unless a field shows that it is an envelope of others.
func (s *scanner) object(signal string, depth int) error {
	isEnvelope, level, previous, name := false, 1, byte('{'), ""
	for level > 0 && s.refusal == nil {
		c, err := s.peek()
		if err != nil {
			return err
		}
		opens := c == '{' || c == '['
		if opens && s.at.column == 0 && (!strings.ContainsRune("[,:", rune(previous)) || s.beginsRequest()) {
			return errLineCut
		}
		// Jaeger's API v3 and Tempo's put a request in a field.
		inner, isList := lists[name]
		if level == 1 && signal == "" && previous == ':' && (c == '[' && isList || c == '{' && (name == "result" || name == "trace" || name == "data")) {
			if err = s.value(inner, depth+1); err != nil {
				return err
			}
			isEnvelope, previous = true, ']'
			continue
		}
		_, _ = s.next()
		switch previous = c; c {
		case '{', '[':
			level++
			s.objects++
		case '}', ']':
			level--
		case '"':
			text, err := s.skipString()
			if err != nil {
				return err
			} else if level == 1 {
				name = string(text[:min(len(text), headBytes)])
			}
		}
	}
	if !isEnvelope && level == 0 {
		s.record(signal)
	}
	return nil
}

// skipString also stops at the end of a line, so that a missing quote spoils no more than its record.
func (s *scanner) skipString() (text []byte, err error) {
	from := len(s.text)
	for escaped := false; ; {
		c, err := s.next()
		if err != nil || c == '\n' || c == '"' && !escaped {
			return bytes.TrimSuffix(s.text[from:], []byte(`"`)), err
		}
		escaped = c == '\\' && !escaped
	}
}
