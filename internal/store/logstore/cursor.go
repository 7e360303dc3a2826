package logstore

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// ErrBadCursor is the answer to a cursor that no page gave.
var ErrBadCursor = errors.New("the cursor is not the next of an earlier page")

// rank places a line in a page's order: the greater comes first.
type rank struct {
	key int64
	tie uint32
}

func (r rank) compare(other rank) int {
	return cmp.Or(cmp.Compare(other.key, r.key), cmp.Compare(other.tie, r.tie))
}

type order struct{ oldest bool }

func (o order) key(time int64) int64 { return o.rank(time, 0).key }

// rank is its own inverse: from a rank it gives the time and the sequence.
func (o order) rank(time int64, sequence uint32) rank {
	if o.oldest {
		return rank{-time, ^sequence}
	}
	return rank{time, sequence}
}

func (o order) cursor(r rank) string {
	place := o.rank(r.key, r.tie)
	return cursorOf(place.key, place.tie)
}

// cursorOf names a place among the lines, which holds in either order and whatever blocks they are merged into.
func cursorOf(time int64, sequence uint32) string {
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, uint64(time)), sequence))
}

func (o order) parseCursor(cursor string) (rank, error) {
	var micros, id int64
	// The first format's is longer.
	if _, err := fmt.Sscanf(cursor, "%x-%x\n", &micros, &id); err == nil && len(cursor) > 16 && 0 <= micros && micros <= math.MaxInt64/1000 {
		return o.rank(1000*micros, sequenceOfRow(id)), nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || len(raw) != 12 || raw[0] >= 0x80 {
		return rank{}, ErrBadCursor
	}
	return o.rank(int64(binary.BigEndian.Uint64(raw)), binary.BigEndian.Uint32(raw[8:])), nil
}
