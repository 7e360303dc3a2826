package logstore

import (
	"bytes"
	"slices"

	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// sieve passes the lines of a block that may hold one of some texts, each of which a block stores uncut.
type sieve struct {
	// parts are folded.
	parts  [][]byte
	buffer []byte
}

// sieveOf gives nil if no clause is of words alone.
func sieveOf(needs search.Needs) *sieve {
	for _, clause := range needs {
		if len(clause) == 0 || slices.ContainsFunc(clause, func(term search.Term) bool { return len(term.Words) == 0 }) {
			continue
		}
		s := new(sieve)
		for _, term := range clause {
			s.parts = append(s.parts, appendFolded(nil, slices.MaxFunc(term.Words, func(a, b string) int { return len(a) - len(b) })))
		}
		return s
	}
	return nil
}

// sift gives the entries that a line must refer to, or nil where any line may pass. It reports whether one can.
func (s *sieve) sift(reader *block.Reader) (entries block.Entries, mayPass bool) {
	if s == nil || slices.ContainsFunc(s.parts, func(part []byte) bool { return s.mayBeUnlisted(reader, part) }) {
		return nil, true
	}
	s.buffer = appendFolded(s.buffer[:0], reader.Vocabulary())
	for _, part := range s.parts {
		for rest, line := s.buffer, 0; ; {
			at := bytes.Index(rest, part)
			if at < 0 {
				break
			}
			if entries == nil {
				entries = reader.NewEntries()
			}
			line += bytes.Count(rest[:at], []byte{'\n'})
			entries[line], rest = true, rest[at+len(part):]
		}
	}
	return entries, entries != nil
}

// mayBeUnlisted is for what is not stored as its text: short numbers in bodies, numbers in attributes, and ids.
func (s *sieve) mayBeUnlisted(reader *block.Reader, part []byte) bool {
	if len(bytes.Trim(part, "0123456789")) == 0 {
		for range reader.Keys {
			return true
		}
		if len(part) <= 3 {
			return true
		}
	}
	if len(bytes.Trim(part, "0123456789ABCDEF")) > 0 {
		return false
	}
	s.buffer = appendFolded(s.buffer[:0], reader.HexIDs())
	return bytes.Contains(s.buffer, part)
}
