package blockstore

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/spoor-apm/spoor/internal/store/termindex"
)

// Postings gives, for each term, the ids of the blocks that may hold it, in order.
type Postings map[uint32][]int64

// LookUp finds the terms in the runs that reach between two times, and in the blocks that no run covers.
func (s Snapshot) LookUp(ctx context.Context, terms []uint32, from, to int64) (Postings, error) {
	found := make(Postings, len(terms))
	wanted := make([]int64, len(terms))
	// The filter turns away nearly every stored term before the map is asked.
	var filter [1 << 10]uint64
	for i, term := range terms {
		found[term], wanted[i] = nil, int64(term)
		filter[term>>22] |= 1 << (term & 63)
	}
	var hits []hit
	var id, term int64
	var data pgtype.DriverBytes
	var statements pgx.Batch
	statements.Queue(s.sql(`
		SELECT id, terms FROM {inbox} UNION ALL SELECT id, terms FROM {unindexed}`),
	).Query(func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, []any{&id, &data}, func() error {
			if len(data) == 0 || len(data)%4 != 0 { // see unknownTerms
				for term, blocks := range found {
					found[term] = append(blocks, id)
				}
			}
			for rest := data; len(rest) >= 4; rest = rest[4:] {
				if held := binary.LittleEndian.Uint32(rest); filter[held>>22]&(1<<(held&63)) != 0 {
					if blocks, ok := found[held]; ok {
						found[held] = append(blocks, id)
					}
				}
			}
			return nil
		})
		return err
	})
	statements.Queue(s.sql(`
		SELECT r.id, t, p.data
		FROM {runs} r, unnest($1::bigint[]) t,
			LATERAL (SELECT data FROM {pages} WHERE run = r.id AND last_term >= t ORDER BY last_term LIMIT 1) p
		WHERE r.last_slot >= $2 AND r.first_slot <= $3`), wanted, s.partitionOf(from), s.partitionOf(to),
	).Query(func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, []any{&id, &term, &data}, func() error {
			places, err := termindex.Find(data, uint32(term))
			if err != nil || len(data) == 0 {
				return &damageError{run: id}
			}
			if len(places) > 0 {
				hits = append(hits, hit{id, uint32(term), places})
			}
			return nil
		})
		return err
	})
	if err := s.Tx.SendBatch(ctx, &statements).Close(); err != nil {
		return nil, err
	}
	if err := s.resolve(ctx, found, hits); err != nil {
		return nil, err
	}
	for term, list := range found {
		found[term] = sortedSet(list)
	}
	return found, nil
}

// hit is a term's places, in order, in a run's list of blocks.
type hit struct {
	run    int64
	term   uint32
	places []uint32
}

// resolve adds the blocks of the hits. It reads only the stretch of each list that they lie in.
func (s Snapshot) resolve(ctx context.Context, p Postings, hits []hit) error {
	if len(hits) == 0 {
		return nil
	}
	var runs, firsts, counts []int64
	for _, h := range hits {
		first, last := int64(h.places[0]), int64(h.places[len(h.places)-1])
		runs, firsts, counts = append(runs, h.run), append(firsts, first), append(counts, last-first+1)
	}
	rows, _ := s.Tx.Query(ctx, s.sql(`
		SELECT n, (SELECT substr(blocks, least(8 * first + 1, 1 << 30)::int, least(8 * count, 1 << 29)::int) FROM {runs} WHERE id = run)
		FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) WITH ORDINALITY AS hit (run, first, count, n)`), runs, firsts, counts)
	var n int
	var packed pgtype.DriverBytes
	_, err := pgx.ForEachRow(rows, []any{&n, &packed}, func() error {
		h, blocks := hits[n-1], unpackIDs(packed)
		if int64(len(blocks)) != counts[n-1] {
			return &damageError{run: h.run}
		}
		list := p[h.term]
		for _, place := range h.places {
			list = append(list, blocks[place-h.places[0]])
		}
		p[h.term] = list
		return nil
	})
	return err
}

func sortedSet(ids []int64) []int64 {
	slices.Sort(ids)
	return slices.Compact(ids)
}

// intersect takes and gives sorted sets.
func intersect(a, b []int64) []int64 {
	var both []int64
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			a = a[1:]
		case a[0] > b[0]:
			b = b[1:]
		default:
			both, a, b = append(both, a[0]), a[1:], b[1:]
		}
	}
	return both
}
