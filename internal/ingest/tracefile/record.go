package tracefile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"
)

// fields is an object whose values are not decoded yet.
type fields = map[string]json.RawMessage

// record reads the object that the scanner has just passed.
func (s *scanner) record(signal string) {
	defer s.endRecord(len(s.text))
	if len(s.text) > s.RecordBytes || s.objects > objectsPerItem*s.RecordItems {
		s.complain(s.start, s.tooLarge())
		return
	}
	var object fields
	if mistake, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(s.text, &object)); ok {
		s.complain(s.positionOf(int(mistake.Offset)-1), fmt.Errorf("%w; the object from line %d on is left out", mistake, s.start.line+1))
		return
	}
	if !utf8.Valid(s.text) {
		s.complain(s.positionOf(validPrefix(s.text)), errors.New("this is not UTF-8, so some characters are lost: save the file as UTF-8"))
	}
	switch {
	case signal != "":
		s.addResource(signal, object)
	case object["spans"] != nil:
		s.addJaegerTrace(object)
	case object["traceID"] != nil && object["process"] != nil:
		s.addJaegerSpans([]json.RawMessage{s.text}, nil)
	case object["traceId"] != nil:
		s.blame(nil, s.addZipkinSpan(object))
	case !isEmptyEnvelope(object):
		names := slices.Sorted(maps.Keys(object))
		s.complain(s.start, fmt.Errorf("an object with the fields %.30q is no trace: %s", names[:min(len(names), 4)], formats))
	}
}

func isEmptyEnvelope(object fields) bool {
	for name := range lists {
		if string(object[name]) == "null" {
			return true
		}
	}
	return len(object) == 0
}

// blame notes why a part of the record, or else all of it, is left out.
func (s *scanner) blame(part []byte, cause error) {
	if cause == nil {
		return
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](cause); ok {
		cause = fmt.Errorf("the field %q cannot be this %s", mismatch.Field, bytes.Fields([]byte(mismatch.Value))[0])
	}
	// Looking for every bad part of a large record would take quadratic time.
	at := s.start
	if s.ProblemCount < 10*maxProblems {
		at = s.positionOf(bytes.Index(s.text, part))
	}
	s.complain(at, cause)
}

func (s *scanner) positionOf(offset int) position {
	at, before := s.start, s.text[:max(offset, 0)]
	if last := bytes.LastIndexByte(before, '\n'); last >= 0 {
		at, before = position{line: at.line + bytes.Count(before, []byte("\n"))}, before[last+1:]
	}
	at.column += utf8.RuneCount(before)
	return at
}

func validPrefix(text []byte) (length int) {
	for length < len(text) {
		r, size := utf8.DecodeRune(text[length:])
		if r == utf8.RuneError && size == 1 {
			break
		}
		length += size
	}
	return length
}
