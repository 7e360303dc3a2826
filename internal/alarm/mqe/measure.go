package mqe

import (
	"slices"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
)

// BadMinutes lists, in order, which of the window's last minutes breach when each is judged alone.
// It is empty for a condition that says nothing about single minutes, such as absent.
func (e *Expression) BadMinutes(w Window, minutes int) (bad []alarm.Minute) {
	var rows []row
	for _, condition := range e.minuteConditions(e.root) {
		rows = append(rows, condition.eval(frame{w, minutes})...)
	}
	for i := range minutes {
		if slices.ContainsFunc(rows, func(r row) bool { return r.points[i] == 1 }) {
			bad = append(bad, w.Last-alarm.Minute(minutes-1-i))
		}
	}
	return bad
}

// minuteConditions turns each comparison of a whole window into one of a minute.
func (e *Expression) minuteConditions(n node) []node {
	b, ok := n.(*binary)
	if !ok {
		return nil
	}
	if b.op == "&&" || b.op == "||" {
		return append(e.minuteConditions(b.left), e.minuteConditions(b.right)...)
	}
	if counted := countedCondition(b); counted != nil {
		return []node{counted}
	}
	condition := newBinary(b.op, e.unfolded(b.left), e.unfolded(b.right))
	if !condition.isSeries() {
		return nil
	}
	return []node{condition}
}

// countedCondition finds x > 1 in sum(x > 1) >= 3, or gives nil.
func countedCondition(b *binary) node {
	if s, ok := b.left.(*summary); ok && s.function == "sum" && s.inner.isSeries() {
		if _, isBreach := s.inner.(*breach); isBreach || isCondition(s.inner) {
			return s.inner
		}
	}
	return nil
}

// unfolded gives, for each minute, what a value would be if the whole window were like that minute.
func (e *Expression) unfolded(n node) node {
	switch n := n.(type) {
	case *summary:
		if n.function == "sum" {
			return newBinary("*", n.inner, constant(e.period))
		} else if n.function != "count" {
			return n.inner
		}
	case *binary:
		return newBinary(n.op, e.unfolded(n.left), e.unfolded(n.right))
	}
	return n
}

// Measure is the quantity that an expression holds against a threshold, to be drawn. Of several it is the first.
type Measure struct {
	// Metric names the metric whose unit it has, or is empty.
	Metric    string
	Threshold *float64
	// Falls is set where lower is worse.
	Falls bool

	value   node
	minutes int
}

// Measure finds the quantity. Where there is no comparison, it is the first metric.
func (e *Expression) Measure() Measure {
	m := Measure{value: e.sources[0], minutes: 1, Falls: e.WatchesAbsence}
	for n := e.root; ; {
		if classic, ok := n.(*breach); ok {
			m.Threshold, m.Falls = e.Threshold, strings.HasPrefix(classic.Op, "<")
		}
		b, ok := n.(*binary)
		if !ok {
			break
		}
		if n = countedCondition(b); n != nil {
			continue
		}
		if n = b.left; b.op == "&&" || b.op == "||" {
			continue
		}
		value, limit := b.left, b.right
		m.Falls = strings.HasPrefix(b.op, "<")
		if _, turned := value.(constant); turned {
			value, limit, m.Falls = limit, value, strings.HasPrefix(b.op, ">")
		}
		if threshold, ok := limit.(constant); ok {
			m.Threshold = new(float64(threshold))
		}
		if m.value = value; !value.isSeries() {
			m.minutes = e.period
		}
		break
	}
	if s, scale := scaledSource(m.value); s != nil && scale == 1 {
		m.Metric = s.name
	}
	return m
}

// At gives the worst value of any label at the window's last minute.
func (m Measure) At(w Window) (worst float64, ok bool) {
	for _, r := range m.value.eval(frame{w, m.minutes}) {
		if value := r.points[len(r.points)-1]; isFinite(value) && (!ok || m.IsWorse(value, worst)) {
			worst, ok = value, true
		}
	}
	return worst, ok
}

// IsWorse compares two values.
func (m Measure) IsWorse(a, b float64) bool { return a != b && a < b == m.Falls }
