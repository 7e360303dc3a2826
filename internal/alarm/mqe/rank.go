package mqe

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
)

// MaxPlaces bounds a ranking.
const MaxPlaces = 10_000

// layerAttribute is what SkyWalking calls an entity's layer in top_n.
const layerAttribute = "attr0"

// Contender is a series that top_n ranks by its mean. A record, such as a slow statement, is one with a single point.
type Contender struct {
	metrics.Series
	Name, Layer string
	// TraceID and SpanID are a record's.
	TraceID, SpanID string
}

func isRanking(n node) bool {
	switch n := n.(type) {
	case *contest, *rankingMerge:
		return true
	case *ordering:
		return isRanking(n.inner)
	case *mapping:
		return isRanking(n.inner)
	case *relabel:
		return isRanking(n.inner)
	case firstPresent:
		return isRanking(n[0])
	case *binary:
		return n.ranks
	}
	return false
}

// contest gives every contender's mean, in a row for each set of labels. An ordering makes top_n of it.
type contest struct {
	source *source
	takes  []func(layer string) bool
}

func (*contest) isSeries() bool { return true }

func (c *contest) eval(f frame) (rows []row) {
	contenders := f.contenders[c.source.name]
	for i := range contenders {
		one := &contenders[i]
		if len(one.Points) == 0 || !c.source.selects(one.Labels) || slices.ContainsFunc(c.takes, func(takes func(string) bool) bool { return !takes(one.Layer) }) {
			continue
		}
		values := make([]float64, len(one.Points))
		for i, point := range one.Points {
			values[i] = point.Value
		}
		rows = joinRow(rows, row{one.Labels, []float64{fold("avg", values)}, []*Contender{one}})
	}
	return rows
}

// joinRow adds a ranking's places to the row that has their labels.
func joinRow(rows []row, more row) []row {
	i := slices.IndexFunc(rows, func(r row) bool { return maps.Equal(r.labels, more.labels) })
	if i < 0 {
		return append(rows, more)
	}
	rows[i].points, rows[i].places = append(rows[i].points, more.points...), append(rows[i].places, more.places...)
	return rows
}

// rankingMerge is the rankings of top_n_of together.
type rankingMerge struct{ parts []node }

func (*rankingMerge) isSeries() bool { return true }

func (m *rankingMerge) eval(f frame) (rows []row) {
	for _, part := range m.parts {
		for _, r := range part.eval(f) {
			rows = joinRow(rows, r)
		}
	}
	return rows
}

// ordering sorts and cuts the places of a ranking, or else the rows: by some labels, or by a function of their values.
type ordering struct {
	inner      node
	limit      int
	descending bool
	function   string
	labels     []string
}

func (o *ordering) isSeries() bool { return o.inner.isSeries() }

func (o *ordering) eval(f frame) []row {
	rows := o.inner.eval(f)
	switch {
	case o.labels != nil:
		return pick(rows, o.order(len(rows), func(a, b int) (order int) {
			for _, key := range o.labels {
				order = cmp.Or(order, cmp.Compare(rows[a].labels[key], rows[b].labels[key]))
			}
			return order
		}))
	case isRanking(o.inner):
		for i, r := range rows {
			kept := o.order(len(r.points), func(a, b int) int { return cmp.Compare(r.points[a], r.points[b]) })
			rows[i].points, rows[i].places = pick(r.points, kept), pick(r.places, kept)
		}
		return rows
	}
	weights := make([]float64, len(rows))
	for i, r := range rows {
		weights[i] = fold(o.function, slices.Clone(r.points))
	}
	return pick(rows, o.order(len(rows), func(a, b int) int { return cmp.Compare(weights[a], weights[b]) }))
}

// order gives the indexes that are kept of so many. Equals stay as they came.
func (o *ordering) order(count int, compare func(a, b int) int) []int {
	indexes := make([]int, count)
	for i := range indexes {
		indexes[i] = i
	}
	slices.SortStableFunc(indexes, func(a, b int) int {
		if o.descending {
			return compare(b, a)
		}
		return compare(a, b)
	})
	return indexes[:min(count, o.limit)]
}

func pick[T any](all []T, indexes []int) []T {
	picked := make([]T, len(indexes))
	for i, index := range indexes {
		picked[i] = all[index]
	}
	return picked
}

// ranking reads the arguments of top_n or top_n_of.
func (p *parser) ranking(function string) node {
	if function == "top_n_of" {
		merge := &rankingMerge{}
		for more := true; more; more = p.peek().text == "," && p.tokens[1].kind != numberToken && p.accept(",") {
			at := p.peek()
			if merge.parts = append(merge.parts, p.logical()); !isRanking(merge.parts[len(merge.parts)-1]) {
				fail(at, "top_n_of takes the results of top_n")
			}
		}
		return &ordering{inner: merge, limit: p.count(1, MaxPlaces), descending: p.isDescending()}
	}
	all := &contest{source: p.namedSource()}
	all.source.ranked = true
	top := &ordering{inner: all, limit: p.count(1, MaxPlaces), descending: p.isDescending()}
	for p.accept(",") {
		if key := p.next(); key.text != layerAttribute {
			fail(key, "expected %s, which is the layer, but found %s", layerAttribute, key)
		}
		negated := p.accept("!=")
		if !negated {
			p.expect("=")
		}
		quoted := p.take(stringToken, "a layer in quotes, such as 'GENERAL',").text
		all.takes = append(all.takes, func(layer string) bool { return (layer == quoted[1:len(quoted)-1]) != negated })
	}
	return top
}

// ordering reads the arguments of sort_values or sort_label_values.
func (p *parser) ordering(function string) node {
	o := &ordering{inner: p.logical(), limit: math.MaxInt, function: "avg"}
	if function == "sort_values" && p.peek().text == "," && p.tokens[1].kind == numberToken {
		o.limit = p.count(1, MaxPlaces)
	}
	for o.descending = p.isDescending(); p.accept(","); {
		name := p.take(nameToken, "a name")
		if function == "sort_label_values" {
			o.labels = append(o.labels, name.text)
		} else if o.function = strings.ToLower(name.text); !slices.Contains([]string{"avg", "sum", "min", "max", "count", "latest"}, o.function) {
			fail(name, "expected avg, sum, min, max, count or latest but found %s", name)
		}
	}
	return o
}

// isDescending reads a comma and an order.
func (p *parser) isDescending() bool {
	p.expect(",")
	order := p.next()
	if !strings.EqualFold(order.text, "asc") && !strings.EqualFold(order.text, "des") {
		fail(order, "expected asc or des but found %s", order)
	}
	return strings.EqualFold(order.text, "des")
}
