package block

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"unsafe"
)

// PostgreSQL's lz4 looks only 64 KB back, and prompts or stack traces repeat from further away. A dictionary
// with such repeats is stored as a zero byte, a count of pieces, the pieces, and the bytes that they are cut from.
// A piece is an offset into those bytes and a length. The three numbers have 4 bytes each, little-endian.

const (
	lz4Window = 64 << 10
	pieceSize = 8
	// Repeats are looked for only in lines of minLongLine bytes, and are worth a piece from minRepeat bytes.
	minLongLine = 1024
	minRepeat   = 96
	// A rolling hash covers the last hashWindow bytes. About one in 64 is an anchor, and is remembered.
	hashWindow = 32
	anchorMask = 63 << 58
	// maxRepeatedText stops a damaged block from exhausting memory.
	maxRepeatedText = 1 << 28
)

// gear gives each byte a random value for the rolling hash. Readers do not depend on it.
var gear = func() (table [256]uint64) {
	random := rand.NewPCG(1, 2)
	for i := range table {
		table[i] = random.Uint64()
	}
	return table
}()

// repeatFinder has turned text[:done] into pieces.
type repeatFinder struct {
	text, source []byte
	done         int
	// shared is how much of the source pieces other than the last may point into. The rest can be taken back.
	shared int
	pieces [][2]int
	// anchors gives, for a hash, the place in source just after the bytes that had it.
	anchors map[uint64]int
}

// withoutRepeats gives text itself, unless a quarter of it can be saved.
func withoutRepeats(text []byte) []byte {
	if len(text) <= lz4Window || len(text) > maxRepeatedText {
		return text
	}
	f := repeatFinder{text: text, anchors: map[uint64]int{}}
	start := 0
	for line := range bytes.Lines(text) {
		if len(line) >= minLongLine {
			f.search(max(start, f.done), start+len(line))
		}
		start += len(line)
	}
	if len(f.source)+len(text)-f.done+pieceSize*len(f.pieces) > len(text)/4*3 {
		return text
	}
	f.keep(len(text))
	packed := make([]byte, 1, 5+pieceSize*len(f.pieces)+len(f.source))
	packed = binary.LittleEndian.AppendUint32(packed, uint32(len(f.pieces)))
	for _, piece := range f.pieces {
		packed = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(packed, uint32(piece[0])), uint32(piece[1]))
	}
	return append(packed, f.source...)
}

func (f *repeatFinder) search(at, end int) {
	var hash uint64
	for nextAnchor := at + hashWindow; at < end; {
		hash = hash<<(64/hashWindow) + gear[f.text[at]]
		if at++; hash&anchorMask != 0 || at < nextAnchor {
			continue
		}
		nextAnchor = at + hashWindow/2
		if earlier, seen := f.anchors[hash]; seen {
			if f.keep(at); f.repeat(earlier) {
				at, nextAnchor = f.done, f.done+hashWindow
				continue
			}
		}
		f.anchors[hash] = len(f.source) + at - f.done
	}
}

// keep copies the text up to end into the source.
func (f *repeatFinder) keep(end int) {
	f.add(len(f.source), end-f.done)
	f.source, f.done = append(f.source, f.text[f.done:end]...), end
}

func (f *repeatFinder) add(offset, length int) {
	if last := len(f.pieces) - 1; last >= 0 && f.pieces[last][0]+f.pieces[last][1] == offset {
		f.pieces[last][1] += length
	} else if length > 0 {
		f.pieces = append(f.pieces, [2]int{offset, length})
	}
}

// repeat follows a keep. If the text around done stands around a place in the source too, it becomes a piece of that.
func (f *repeatFinder) repeat(place int) bool {
	last, size := &f.pieces[len(f.pieces)-1], len(f.source)
	if place >= size {
		return false
	}
	back := 0
	for back < min(size-f.shared, place, size-place) && f.source[place-back-1] == f.source[size-back-1] {
		back++
	}
	ahead := commonPrefix(f.source[place:size-back], f.text[f.done:])
	if back+ahead < minRepeat {
		return false
	}
	last[1] -= back
	f.source, f.done = f.source[:size-back], f.done+ahead
	f.add(place-back, back+ahead)
	f.shared = len(f.source)
	return true
}

func commonPrefix(a, b []byte) (n int) {
	const stride = 64
	limit := min(len(a), len(b))
	for n+stride <= limit && bytes.Equal(a[n:n+stride], b[n:n+stride]) {
		n += stride
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}

// withRepeats undoes withoutRepeats, and reports whether its input was sound.
func withRepeats(stored []byte, borrow bool) (text string, sound bool) {
	if len(stored) < 5 || stored[0] != 0 {
		if borrow {
			return unsafe.String(unsafe.SliceData(stored), len(stored)), true
		}
		return string(stored), true
	}
	size := pieceSize * int64(binary.LittleEndian.Uint32(stored[1:]))
	if size > int64(len(stored)-5) {
		return "", false
	}
	pieces, source := stored[5:5+size], stored[5+size:]
	cuts := make([][]byte, 0, len(pieces)/pieceSize)
	var total int64
	for ; len(pieces) > 0; pieces = pieces[pieceSize:] {
		offset, length := int64(binary.LittleEndian.Uint32(pieces)), int64(binary.LittleEndian.Uint32(pieces[4:]))
		if total += length; offset+length > int64(len(source)) || total > maxRepeatedText {
			return "", false
		}
		cuts = append(cuts, source[offset:offset+length])
	}
	var whole strings.Builder
	whole.Grow(int(total))
	for _, cut := range cuts {
		whole.Write(cut)
	}
	return whole.String(), true
}
