package oal

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

// Formula is a way to read a value from a cell. The view spoor.metrics knows the same names.
type Formula string

// The formulas.
const (
	formulaLongAvg    Formula = "long_avg"
	formulaDoubleAvg  Formula = "double_avg"
	formulaCPM        Formula = "cpm"
	formulaCount      Formula = "count"
	formulaSum        Formula = "sum"
	formulaMax        Formula = "max"
	formulaMin        Formula = "min"
	formulaPercent    Formula = "percent"
	formulaRate       Formula = "rate"
	formulaApdex      Formula = "apdex"
	FormulaPercentile Formula = "percentile"
	formulaRank       Formula = "rank"
	formulaHistogram  Formula = "histogram"
)

// LabelKey is what SkyWalking calls the label of labelCount and labelAvg.
const LabelKey = "n"

// Metric says how a metric is read from stored cells. It is all that a reader needs of the script.
type Metric struct {
	metrics.Definition
	Unit    string
	Stream  string
	Formula Formula
	// Scale divides the result.
	Scale int64
	// Step is the width of the stream's buckets.
	Step int64
	// Parameter is the rank of a single percentile, or the width of a histogram's bins.
	Parameter int64
	// Precise is set on the official means and percentiles. Any other keeps to whole milliseconds and to its Step.
	Precise bool
	// Bins is the number of a histogram's bins before the last, open one.
	Bins int64
}

// Read gives the values of those entities that have cells in the table, ordered by name.
func (m *Metric) Read(table cell.Table, entities []cell.Entity, resolution cell.Resolution) []metrics.Series {
	var all []metrics.Series
	for _, entity := range entities {
		if found := table[entity.ID]; found != nil {
			all = append(all, m.series(entity, found.Cells, resolution)...)
		}
	}
	slices.SortStableFunc(all, func(a, b metrics.Series) int {
		return cmp.Or(strings.Compare(a.Entity.Name(), b.Entity.Name()), strings.Compare(a.Labels[LabelKey], b.Labels[LabelKey]))
	})
	return all
}

// series gives an entity's values: one series, or one for each rank or bin.
func (m *Metric) series(entity cell.Entity, cells []cell.Cell, resolution cell.Resolution) []metrics.Series {
	read := make([]*cell.Cell, 0, len(cells))
	for i := range cells {
		switch sums := &cells[i]; {
		case sums.Count <= 0, sums.Timed() <= 0 && m.readsValues():
		case m.Precise || !m.readsValues() || m.Formula == formulaDoubleAvg:
			read = append(read, sums)
		default:
			read = append(read, sums.Coarse())
		}
	}
	if len(read) == 0 {
		return nil
	}
	var all []metrics.Series
	add := func(labels map[string]string, value func(*cell.Cell) float64) {
		points := make([]metrics.Point, len(read))
		for i, sums := range read {
			points[i] = metrics.Point{Time: resolution.Time(sums.Time), Value: value(sums)}
		}
		all = append(all, metrics.Series{Entity: entity.Entity, Labels: labels, Points: points})
	}
	switch m.Formula {
	case FormulaPercentile:
		for _, rank := range metrics.Ranks {
			add(map[string]string{"p": strconv.Itoa(rank)}, func(sums *cell.Cell) float64 { return m.rank(sums, rank) })
		}
	case formulaHistogram:
		for bin := range m.Bins + 1 {
			add(map[string]string{"bucket": strconv.FormatInt(bin*m.Parameter/m.Scale, 10)}, func(sums *cell.Cell) float64 { return m.bin(sums, bin) })
		}
	default:
		var labels map[string]string
		if m.Labelled {
			labels = map[string]string{LabelKey: entity.Label}
		}
		add(labels, func(sums *cell.Cell) float64 { return m.value(sums, resolution) })
	}
	return all
}

func (m *Metric) value(sums *cell.Cell, resolution cell.Resolution) float64 {
	switch m.Formula {
	case formulaLongAvg:
		if m.Precise {
			return sums.Mean()
		}
		return float64(sums.Sum / sums.Timed() / m.Scale)
	case formulaDoubleAvg:
		return sums.Milliseconds() / float64(m.Scale) / float64(sums.Timed())
	case formulaCPM:
		return float64(sums.Count) / resolution.Unit.Minutes()
	case formulaSum:
		return m.scaled(sums.Sum)
	case formulaMax:
		return m.scaled(sums.Peak)
	case formulaMin:
		return m.scaled(-sums.Peak)
	case formulaPercent:
		return m.scaled((sums.Count - sums.Misses) * 10000 / sums.Count)
	case formulaRate:
		if sums.Count == sums.Misses {
			return 0
		}
		return float64(sums.Sum * 10000 / (sums.Count - sums.Misses))
	case formulaApdex:
		return float64(sums.Apdex())
	case formulaRank:
		return m.rank(sums, int(m.Parameter))
	default:
		return float64(sums.Count)
	}
}

// PerMinute turns counts and sums of longer cells into those of their mean minute, in place. Other values stay.
func (m *Metric) PerMinute(points []metrics.Point, resolution cell.Resolution) []metrics.Point {
	if m.Formula == formulaCount || m.Formula == formulaSum || m.Formula == formulaHistogram {
		for i := range points {
			points[i].Value /= resolution.Unit.Minutes()
		}
	}
	return points
}

// SeriesLabels gives the labels of each series that an entity has, as Read does.
func (m *Metric) SeriesLabels(entity cell.Entity) (all []map[string]string) {
	for _, series := range m.series(entity, []cell.Cell{{Count: 1}}, cell.Minutes) {
		all = append(all, series.Labels)
	}
	return all
}

// Weight orders entities by a cell of their whole range: the highest value first, but the lowest share of success or Apdex.
func (m *Metric) Weight(whole cell.Cell) float64 {
	series := m.series(cell.Entity{}, []cell.Cell{whole}, cell.Minutes)
	switch {
	case len(series) == 0:
		return math.Inf(-1)
	case m.Formula == formulaPercent, m.Formula == formulaApdex:
		return -series[0].Points[0].Value
	default:
		return series[len(series)-1].Points[0].Value
	}
}

// readsValues is false of the formulas that only count.
func (m *Metric) readsValues() bool {
	return m.Step != 0 || m.Formula == formulaLongAvg || m.Formula == formulaDoubleAvg || m.Formula == formulaSum
}

func (m *Metric) rank(sums *cell.Cell, percent int) float64 {
	if m.Precise {
		return sums.Percentile(percent)
	}
	return m.scaled(sums.Rank(percent) * m.Step)
}

func (m *Metric) scaled(value int64) float64 { return float64(value) / float64(m.Scale) }

func (m *Metric) bin(sums *cell.Cell, bin int64) (count float64) {
	for _, bucket := range sums.Buckets {
		if min(bucket.Index*m.Step/m.Parameter, m.Bins) == bin {
			count += float64(bucket.Count)
		}
	}
	return count
}

// ValuesPerCell is the number of series that an entity has.
func (m *Metric) ValuesPerCell() int {
	if m.Percentile {
		return len(metrics.Ranks)
	}
	return int(m.Bins) + 1
}
