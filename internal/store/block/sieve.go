package block

import (
	"encoding/hex"
	"slices"
)

// A block has each of its templates, variables and values once. So a word is found far sooner there, and then in the
// few rows that refer to it, than by putting every row together.

// Vocabulary is a text in which every word of the block's log lines stands, but for numbers and for HexIDs.
func (r *Reader) Vocabulary() string { return r.text[r.lineEnds[0]:r.lineEnds[r.logs.firstBody-1]] }

// HexIDs runs the block's trace ids and span ids together.
func (r *Reader) HexIDs() string { return hex.EncodeToString(slices.Concat(r.traceIDs, r.spanIDs)) }

// Entries is a set of the Vocabulary's lines, numbered from 1.
type Entries []bool

// NewEntries gives the empty set.
func (r *Reader) NewEntries() Entries { return make(Entries, r.logs.firstBody) }

func (e Entries) has(line int64) bool { return uint64(line) < uint64(len(e)) && e[line] }

// RefersTo reports whether any of the line's text is among the entries.
func (l *Line) RefersTo(entries Entries) bool {
	template, variables := l.codes()
	for _, code := range variables {
		if entries.has(int64(code - codeLine)) {
			return true
		}
	}
	for _, field := range [...]int{fieldResource, fieldScope, fieldLevel, fieldExtras} {
		if entries.has(l.field(field)) {
			return true
		}
	}
	columns, place := l.attributes()
	for i := range columns {
		if c := &columns[i]; !c.integer && entries.has(c.at(l.reader.numbers, place)) {
			return true
		}
	}
	return entries.has(int64(template - codeLine))
}
