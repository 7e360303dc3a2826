package mqe

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// empty stands for a minute without data.
var empty = math.NaN()

func isPresent(point float64) bool { return !math.IsNaN(point) }

func isFinite(point float64) bool { return isPresent(point) && !math.IsInf(point, 0) }

// row is one series, or one single value, with its labels.
type row struct {
	labels map[string]string
	points []float64
	// places says whose each point is, in a ranking.
	places []*Contender
}

func single(value float64) []row { return []row{{points: []float64{value}}} }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func hasData(rows []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool { return slices.ContainsFunc(r.points, isPresent) })
}

// frame is a window of a given length.
type frame struct {
	Window
	minutes int
}

type node interface {
	// eval gives rows that the caller may change.
	eval(frame) []row
	// isSeries tells a point for each minute from a single value.
	isSeries() bool
}

type constant float64

func (c constant) eval(frame) []row { return single(float64(c)) }
func (constant) isSeries() bool     { return false }

type binary struct {
	op            string
	left, right   node
	series, ranks bool
}

func newBinary(op string, left, right node) *binary {
	return &binary{op, left, right, left.isSeries() || right.isSeries(), isRanking(left) || isRanking(right)}
}

var operators = map[string]func(a, b float64) float64{
	"+":  func(a, b float64) float64 { return a + b },
	"-":  func(a, b float64) float64 { return a - b },
	"*":  func(a, b float64) float64 { return a * b },
	"/":  func(a, b float64) float64 { return a / b },
	"%":  math.Mod,
	">":  func(a, b float64) float64 { return truth(a > b) },
	">=": func(a, b float64) float64 { return truth(a >= b) },
	"<":  func(a, b float64) float64 { return truth(a < b) },
	"<=": func(a, b float64) float64 { return truth(a <= b) },
	"==": func(a, b float64) float64 { return truth(a == b) },
	"!=": func(a, b float64) float64 { return truth(a != b) },
	"&&": func(a, b float64) float64 { return truth(a == 1 && b == 1) },
	"||": func(a, b float64) float64 { return truth(a == 1 || b == 1) },
}

func (b *binary) isSeries() bool { return b.series }

func (b *binary) eval(f frame) []row {
	var result []row
	apply, rights := operators[b.op], b.right.eval(f)
	for _, left := range b.left.eval(f) {
		for _, right := range rights {
			if len(left.labels) > 0 && len(right.labels) > 0 && !maps.Equal(left.labels, right.labels) {
				continue
			}
			x, y := operandPoints(left, b.left, right, b.right), operandPoints(right, b.right, left, b.left)
			pair := row{left.labels, make([]float64, max(len(x), len(y))), slices.Concat(left.places, right.places)}
			if len(pair.labels) == 0 {
				pair.labels = right.labels
			}
			for i := range pair.points {
				pair.points[i] = empty
				if a, b := x[i%len(x)], y[i%len(y)]; isPresent(a) && isPresent(b) {
					pair.points[i] = apply(a, b)
				}
			}
			result = append(result, pair)
		}
	}
	return result
}

// operandPoints gives an operand's points. An empty single value that meets a series or labelled values acts as 0.
func operandPoints(own row, ownNode node, other row, otherNode node) []float64 {
	plain := len(own.labels) == 0 && !isPresent(own.points[0]) && !ownNode.isSeries()
	if plain && (otherNode.isSeries() || len(other.labels) > 0) {
		return []float64{0}
	}
	return own.points
}

// summary folds each series into one value.
type summary struct {
	function string
	inner    node
}

func (*summary) isSeries() bool { return false }

func (s *summary) eval(f frame) []row {
	rows := s.inner.eval(f)
	for i, r := range rows {
		rows[i].points, rows[i].places = append(r.points[:0], fold(s.function, r.points)), nil
	}
	return rows
}

// fold overwrites points.
func fold(function string, points []float64) float64 {
	points = slices.DeleteFunc(points, math.IsNaN)
	var total float64
	for _, point := range points {
		total += point
	}
	switch {
	case function == "sum":
		return total
	case function == "count":
		return float64(len(points))
	case len(points) == 0:
		return empty
	case function == "avg":
		return total / float64(len(points))
	case function == "min":
		return slices.Min(points)
	case function == "max":
		return slices.Max(points)
	default:
		return points[len(points)-1]
	}
}

// mapping changes each point.
type mapping struct {
	apply func(float64) float64
	inner node
}

var plainFunctions = map[string]func(float64) float64{"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor}

func roundTo(decimals int) func(float64) float64 {
	scale := math.Pow10(decimals)
	return func(x float64) float64 { return math.Round(x*scale) / scale }
}

func (m *mapping) isSeries() bool { return m.inner.isSeries() }

func (m *mapping) eval(f frame) []row {
	rows := m.inner.eval(f)
	for _, r := range rows {
		for i, point := range r.points {
			r.points[i] = m.apply(point)
		}
	}
	return rows
}

// trend is increase or rate.
type trend struct {
	source    *source
	minutes   int
	perSecond bool
}

func (*trend) isSeries() bool { return true }

func (t *trend) eval(f frame) []row {
	rows := t.source.eval(frame{f.Window, f.minutes + t.minutes})
	for i, r := range rows {
		for minute := range f.minutes {
			if r.points[minute] = r.points[minute+t.minutes] - r.points[minute]; t.perSecond {
				r.points[minute] /= cmp.Or(f.step, time.Minute).Seconds() * float64(t.minutes)
			}
		}
		rows[i].points = r.points[:f.minutes]
	}
	return rows
}

// absence holds when a metric has had no value for some minutes in which one could have arrived.
type absence struct {
	source  *source
	minutes int
}

func (*absence) isSeries() bool { return false }

func (a *absence) eval(f frame) []row {
	listening := f.Last-alarm.Minute(a.minutes)+1 >= f.UpSince
	return single(truth(listening && !hasData(a.source.read(frame{f.Window, a.minutes}, empty))))
}

// presence is is_present.
type presence []node

func (presence) isSeries() bool { return false }

func (p presence) eval(f frame) []row { return single(truth(hasData(firstPresent(p).eval(f)))) }

// firstPresent is view_as_seq.
type firstPresent []node

func (p firstPresent) isSeries() bool { return p[0].isSeries() }

func (p firstPresent) eval(f frame) (rows []row) {
	for _, choice := range p {
		if rows = choice.eval(f); hasData(rows) {
			break
		}
	}
	return rows
}
