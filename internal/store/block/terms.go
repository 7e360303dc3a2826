package block

import (
	"crypto/sha256"
	"encoding/binary"
	"strconv"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model/words"
)

// A term is the 32-bit hash of a trace id or a word. Two things that share one cost a search
// a wasted block, never a wrong answer. The hashes are part of the stored format.

// TraceTerm is the term of a trace id.
func TraceTerm(id [traceIDSize]byte) uint32 { return term(id[:]) }

// LogTraceTerm is the term of a trace id in a block of logs. SQL can work it out, and so use the index.
func LogTraceTerm(id [traceIDSize]byte) uint32 {
	sum := sha256.Sum256(id[:])
	return max(binary.BigEndian.Uint32(sum[:]), 1)
}

// WordTerm is the term of a word as package words gives it.
func WordTerm(word string) uint32 { return term([]byte(word)) }

// term is never 0, which marks a free entry in a termSet.
func term(text []byte) uint32 { return max(uint32(xxh3.Hash(text)), 1) }

// termSet collects distinct terms by open addressing, several times faster than a map.
type termSet struct {
	table []uint32
	list  []byte
	word  []byte
}

const initialTermTable = 1 << 13

func (t *termSet) reset() {
	if len(t.table) != initialTermTable {
		t.table = make([]uint32, initialTermTable)
	}
	clear(t.table)
	t.list = t.list[:0]
}

func (t *termSet) add(term uint32) {
	if !t.insert(term) {
		return
	}
	t.list = binary.LittleEndian.AppendUint32(t.list, term)
	if count := len(t.list) / 4; count > len(t.table)/2 {
		t.table = make([]uint32, 4*len(t.table))
		for i := range count {
			t.insert(binary.LittleEndian.Uint32(t.list[4*i:]))
		}
	}
}

func (t *termSet) insert(term uint32) bool {
	mask := uint32(len(t.table) - 1)
	for i := term & mask; t.table[i] != term; i = (i + 1) & mask {
		if t.table[i] == 0 {
			t.table[i] = term
			return true
		}
	}
	return false
}

func (t *termSet) addWords(text string) {
	for t.word, text = words.Next(text, t.word); len(t.word) > 0; t.word, text = words.Next(text, t.word) {
		t.add(term(t.word))
	}
}

// LeadingWords is how many words the index holds of an event's name, and of each value of an event
// or a scope. Stack traces and log lines would cost more than all the rest.
const LeadingWords = 8

// LongValueTerm marks a block in which an event has more than the LeadingWords under a key. No word has a colon.
func LongValueTerm(key string) uint32 { return WordTerm(":" + key) }

// addLeadingWords is given the key that a search names the text by.
func (t *termSet) addLeadingWords(key, text string) {
	for taken := 0; ; taken++ {
		switch t.word, text = words.Next(text, t.word); {
		case len(t.word) == 0:
			return
		case taken == LeadingWords:
			t.add(LongValueTerm(key))
			return
		}
		t.add(term(t.word))
	}
}

func (t *termSet) addLeadingWordsOf(attributes pcommon.Map) {
	for key, value := range attributes.All() {
		t.addLeadingWords(key, value.AsString())
	}
}

// addNumber adds the one word of an integer: its digits, without a sign.
func (t *termSet) addNumber(n int64) {
	digits := uint64(n)
	if n < 0 {
		digits = -digits
	}
	t.word = strconv.AppendUint(t.word[:0], digits, 10)
	t.add(term(t.word))
}
