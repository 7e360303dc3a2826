package blockstore

import (
	"context"
	"slices"

	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
)

// maxNeededTerms bounds the index look-ups of one search; clauses past it are left to the caller's own test.
const maxNeededTerms = 64

// FindCandidates gives the blocks that the index allows between two times, in order, or nil if it cannot help.
func (s Snapshot) FindCandidates(ctx context.Context, needs search.Needs, from, to int64) (candidates []int64, err error) {
	var clauses [][][]uint32
	var terms []uint32
	for _, clause := range needs {
		var alternatives [][]uint32
		for _, term := range clause {
			alternatives = append(alternatives, s.termHashes(term))
		}
		needed := slices.Concat(alternatives...)
		alwaysHolds := slices.ContainsFunc(alternatives, func(hashes []uint32) bool { return len(hashes) == 0 })
		if len(needed) > 0 && !alwaysHolds && len(terms)+len(needed) <= maxNeededTerms {
			clauses, terms = append(clauses, alternatives), append(terms, needed...)
		}
	}
	if len(clauses) == 0 {
		return nil, nil
	}
	found, err := s.LookUp(ctx, terms, from, to)
	for _, alternatives := range clauses {
		var either []int64
		for _, hashes := range alternatives {
			all := found[hashes[0]]
			for _, hash := range hashes[1:] {
				all = intersect(all, found[hash])
			}
			either = append(either, all...)
		}
		if either = sortedSet(either); candidates != nil {
			either = intersect(candidates, either)
		}
		candidates = append([]int64{}, either...)
	}
	return candidates, err
}

func (t tables) termHashes(term search.Term) []uint32 {
	var hashes []uint32
	for _, word := range term.Words {
		hashes = append(hashes, block.WordTerm(word))
	}
	if term.TraceID != [16]byte{} {
		hashes = append(hashes, t.layout.TraceTerm(term.TraceID))
	}
	if term.LongEventValue != "" {
		hashes = append(hashes, block.LongValueTerm(term.LongEventValue))
	}
	return hashes
}
