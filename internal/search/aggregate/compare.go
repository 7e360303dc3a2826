package aggregate

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// Selection is a part of a search. Its times may be zero.
type Selection struct {
	Filter   keyword.Filter[model.View]
	From, To time.Time
}

// Comparison is what sets a selection apart from the rest of its search.
type Comparison struct {
	Selected    int64        `json:"selected"`
	Rest        int64        `json:"rest"`
	Differences []Difference `json:"differences"`
	Coverage
}

// Difference is a value that is commoner in the selection. The empty value is the lack of the key.
type Difference struct {
	Key           string  `json:"key"`
	Value         string  `json:"value"`
	SelectedShare float64 `json:"selected_share"`
	RestShare     float64 `json:"rest_share"`
	Query         string  `json:"query"`
	TraceID       string  `json:"trace_id"`

	// strength is how telling it is.
	strength float64
	rank     int
	// spans are the same for differences that may well be one, seen by several keys.
	spans [2]int
}

const (
	// leastGap is the smallest difference of shares worth a look.
	leastGap = 0.05
	// LeastSurprise is the G statistic that chance exceeds once in a thousand times.
	LeastSurprise = 10.8
	// The list has room for so many values of one key, and for so many keys that name the same spans, as a pod's do.
	mostOfKey   = 5
	mostAliases = 3
)

// Compare lists the most telling differences: those whose shares are furthest apart.
func (e *Engine) Compare(ctx context.Context, query search.Query, selection Selection, limit int) (Comparison, error) {
	within := search.Query{From: query.From, To: query.To, AllSpans: true}
	if selection.From.After(within.From) {
		within.From = selection.From
	}
	if !selection.To.IsZero() && selection.To.Before(within.To) {
		within.To = selection.To
	}
	chosen, others := query, query
	chosen.From, chosen.To, others.Except = within.From, within.To, &within
	keyword.Narrow(&chosen, selection.Filter)
	keyword.Narrow(&within, selection.Filter)

	// Apart, so that a rare selection is read whole even where its rest is sampled.
	selected, selectedShare, err := e.countValues(ctx, chosen, e.Limits.Comparison, nil)
	if err != nil {
		return Comparison{}, err
	}
	isExact := true
	for _, key := range selected.keys {
		maps.DeleteFunc(key.values, func(_ string, value *valueCount) bool { return value.weight < leastGap*selected.total.weight })
		isExact = isExact && (!key.hasForgotten || len(key.values) == 0)
	}
	rest, restShare, err := e.countValues(ctx, others, e.Limits.Comparison, selected)
	if err != nil {
		return Comparison{}, err
	}
	differences := shortlist(differencesOf(selected, rest), restatements(selection.Filter.Fields))
	comparison := Comparison{round(selected.total.weight), round(rest.total.weight), differences[:min(len(differences), limit)], CoverageOf(query, min(selectedShare, restShare))}
	comparison.Exact = comparison.Exact && isExact
	return comparison, nil
}

func differencesOf(selected, rest *valueCounts) (differences []Difference) {
	if selected.total.read == 0 || rest.total.read == 0 {
		return nil
	}
	consider := func(key *keyCounts, value, trace string, inSelected, inRest count) {
		share, restShare := inSelected.weight/selected.total.weight, max(inRest.weight/rest.total.weight, 0)
		if share-restShare >= leastGap && Surprise(share, float64(selected.total.read), restShare, float64(rest.total.read)) >= LeastSurprise {
			strength := share - restShare
			if value == "" { // what a span has says more than what it lacks
				strength /= 2
			}
			differences = append(differences, Difference{
				key.field.Name(), value, significant(share, 4), significant(restShare, 4), key.field.Equals(value), trace,
				strength, key.rank, [2]int{inSelected.read, inRest.read},
			})
		}
	}
	for name, key := range selected.keys {
		for text, value := range key.values {
			other := cmp.Or(cmp.Or(rest.keys[name], &keyCounts{}).values[text], &valueCount{trace: value.trace})
			// A value of one trace alone is an id.
			if value.isShared || other.isShared || other.trace != value.trace {
				consider(key, text, value.trace.String(), value.count, other.count)
			}
		}
	}
	lacking := func(counts *valueCounts, key *keyCounts) count {
		return count{counts.total.read - key.read, counts.total.weight - key.weight}
	}
	for name, key := range rest.keys {
		if key.rank == len(builtIn) {
			consider(key, "", "", lacking(selected, cmp.Or(selected.keys[name], &keyCounts{})), lacking(rest, key))
		}
	}
	return differences
}

// Surprise is the G statistic of two shares, of so many observations each. Chance exceeds 3.8 once in 20 times.
func Surprise(a, ofA, b, ofB float64) float64 {
	pooled := (a*ofA + b*ofB) / (ofA + ofB)
	term := func(share, expected float64) float64 {
		if share <= 0 || expected <= 0 {
			return 0
		}
		return share * math.Log(share/expected)
	}
	return 2 * (ofA*(term(a, pooled)+term(1-a, 1-pooled)) + ofB*(term(b, pooled)+term(1-b, 1-pooled)))
}

// shortlist orders the differences, and drops those that say the same as the selection or as one before them.
func shortlist(differences []Difference, restated map[string]bool) []Difference {
	slices.SortFunc(differences, func(a, b Difference) int {
		return cmp.Or(cmp.Compare(b.strength, a.strength), cmp.Compare(a.rank, b.rank), cmp.Compare(a.Key, b.Key), cmp.Compare(a.Value, b.Value))
	})
	listed, ofKey, alike := []Difference{}, map[string]int{}, map[[2]int][]string{}
	for _, d := range differences {
		if restated[d.Key] {
			alike[d.spans] = append(alike[d.spans], d.Value)
		}
	}
	aliases := map[[2]int]int{}
	for _, d := range differences {
		isRespelt := slices.ContainsFunc(alike[d.spans], func(value string) bool { return respells(value, d.Value) })
		if restated[d.Key] || isRespelt || ofKey[d.Key] == mostOfKey || aliases[d.spans] == mostAliases || d.Value == "" && aliases[d.spans] > 0 {
			continue
		}
		if aliases[d.spans] > 0 {
			d.strength /= 2
		}
		listed, alike[d.spans] = append(listed, d), append(alike[d.spans], d.Value)
		ofKey[d.Key]++
		aliases[d.spans]++
	}
	slices.SortStableFunc(listed, func(a, b Difference) int { return cmp.Compare(b.strength, a.strength) })
	return listed
}

// respells reports whether one value is the other with more around it, as an endpoint is its route.
func respells(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	return len(a) >= 3 && a != "true" && a != "false" && strings.Contains(b, a)
}

// synonymous are the sets of keys that say the same.
var synonymous = [][]string{
	{
		"error", `"error"`, "state", model.AttrHTTPResponseStatusCode, model.AttrHTTPStatusCode, model.TagStatusCode, model.AttrUAVState,
		model.AttrRPCResponseStatusCode, model.AttrRPCGRPCStatusCode, model.TagRPCStatusCode, model.TagGRPCStatusCode, model.AttrErrorType, model.AttrOTelStatusCode,
		model.AttrHTTPStatusText,
	},
	{"endpoint", "name", "url", model.AttrHTTPRoute, model.AttrURLPath, model.AttrURLFull, model.AttrHTTPURL, model.AttrHTTPTarget},
	{"statement", model.AttrDBQueryText, model.AttrDBStatement},
	{"instance", model.AttrInstance},
	{"service", model.AttrService},
	{"group", model.AttrGroup},
	append([]string{"environment"}, model.EnvironmentKeys...),
}

// restatements gives the keys that a selection by these fields says nothing about.
func restatements(fields []string) map[string]bool {
	restated := map[string]bool{}
	for _, field := range fields {
		restated[field], restated[keyword.Key(field).Name()] = true, true
		for _, keys := range synonymous {
			if slices.Contains(keys, field) {
				for _, key := range keys {
					restated[key] = true
				}
			}
		}
	}
	return restated
}
