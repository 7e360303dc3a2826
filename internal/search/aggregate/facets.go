package aggregate

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/spoor-apm/spoor/internal/search"
)

// Facets are the ways to narrow a search.
type Facets struct {
	Total  int64   `json:"total"`
	Facets []Facet `json:"facets"`
	Coverage
}

// Facet is a field or a key with its commonest values.
type Facet struct {
	Key    string       `json:"key"`
	Count  int64        `json:"count"`
	Values []FacetValue `json:"values"`
}

// FacetValue has the condition that selects it.
type FacetValue struct {
	Value string `json:"value"`
	Count int64  `json:"count"`
	Query string `json:"query"`
}

// Facets lists up to limit values of each key. A key with none that two traces share is an id, and no facet.
func (e *Engine) Facets(ctx context.Context, query search.Query, limit int) (Facets, error) {
	counts, share, err := e.countValues(ctx, query, e.Limits.Facets, nil)
	if err != nil {
		return Facets{}, err
	}
	facets := Facets{round(counts.total.weight), []Facet{}, CoverageOf(query, share)}
	keys := slices.SortedFunc(maps.Values(counts.keys), func(a, b *keyCounts) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(b.weight, a.weight), cmp.Compare(a.field.Name(), b.field.Name()))
	})
	for _, key := range keys {
		values := key.commonest()
		values = values[:min(len(values), limit)]
		if len(values) == 0 || key.rank == len(builtIn) && !slices.ContainsFunc(values, func(v *valueCount) bool { return v.isShared }) {
			continue
		}
		facet := Facet{Key: key.field.Name(), Count: round(key.weight)}
		for _, value := range values {
			facet.Values = append(facet.Values, FacetValue{value.value, round(value.weight), key.field.Equals(value.value)})
		}
		facets.Facets, facets.Exact = append(facets.Facets, facet), facets.Exact && !key.hasForgotten
	}
	return facets, nil
}
