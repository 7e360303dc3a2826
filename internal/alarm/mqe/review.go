package mqe

import (
	"math"
	"slices"
	"strings"
)

// interval holds every value that a node can give.
type interval struct{ low, high float64 }

var unbounded = interval{math.Inf(-1), math.Inf(1)}

// reviewer looks for conditions that cannot hold, and for the threshold to draw.
type reviewer struct {
	*Expression
	thresholds []float64
	// cause is the innermost reason why a comparison cannot hold.
	cause string
}

func (e *Expression) review() {
	r := reviewer{Expression: e}
	if r.bounds(e.root).high < 1 {
		e.warn("it can never fire: %s", r.cause)
	}
	slices.Sort(r.thresholds)
	if distinct := slices.Compact(r.thresholds); len(distinct) == 1 && len(e.Metrics) == 1 && !math.IsInf(distinct[0], 0) {
		e.Threshold = &distinct[0]
	}
}

func (r *reviewer) bounds(n node) interval {
	switch n := n.(type) {
	case constant:
		return interval{float64(n), float64(n)}
	case *source:
		if n.reported {
			return unbounded
		}
		known, _ := rangeOf(n.name)
		return known
	case *absence, presence:
		return interval{0, 1}
	case *breach:
		var result interval
		for _, threshold := range n.Thresholds {
			if isPresent(threshold) {
				result.high = max(result.high, r.bounds(newBinary(n.Op, n.source, constant(threshold))).high)
			}
		}
		return result
	case *summary:
		inner := r.bounds(n.inner)
		switch n.function {
		case "count":
			return interval{0, float64(r.period)}
		case "sum":
			return interval{min(0, inner.low*float64(r.period)), max(0, inner.high*float64(r.period))}
		}
		return inner
	case *binary:
		if isCondition(n) {
			return r.condition(n)
		}
	}
	return unbounded
}

func (r *reviewer) condition(b *binary) interval {
	left, right := r.bounds(b.left), r.bounds(b.right)
	var possible bool
	switch b.op {
	case "&&":
		return interval{0, min(left.high, right.high)}
	case "||":
		return interval{0, max(left.high, right.high)}
	case ">", ">=":
		possible = operators[b.op](left.high, right.low) == 1
	case "<", "<=":
		possible = operators[b.op](left.low, right.high) == 1
	case "==":
		possible = left.low <= right.high && right.low <= left.high
	default:
		possible = true
	}
	s, scale := scaledSource(b.left)
	if limit, ok := b.right.(constant); ok && s != nil {
		r.noteThreshold(s, b.op, float64(limit)/scale)
	}
	if !possible && r.cause == "" {
		r.cause = "its comparison cannot hold within its period; a rule counts minutes, not requests"
		if s != nil {
			_, r.cause = rangeOf(s.name)
		}
	}
	return interval{0, truth(possible)}
}

func (r *reviewer) noteThreshold(s *source, op string, threshold float64) {
	r.thresholds = append(r.thresholds, threshold)
	if known, unit := rangeOf(s.name); !s.reported && known.high == hundredPercent && strings.HasPrefix(op, "<") && threshold > 1 && threshold <= 100 {
		r.warn("%s, so %g means %g%%", unit, threshold, threshold/100)
	}
}

// scaledSource finds the metric of which n is a constant multiple.
func scaledSource(n node) (*source, float64) {
	switch n := n.(type) {
	case *source:
		return n, 1
	case *summary:
		if n.function != "sum" && n.function != "count" {
			return scaledSource(n.inner)
		}
	case *binary:
		if factor, ok := n.right.(constant); ok && factor > 0 && (n.op == "*" || n.op == "/") {
			s, scale := scaledSource(n.left)
			return s, operators[n.op](scale, float64(factor))
		}
	}
	return nil, 1
}

// hundredPercent is 100% in success rates and apdex scores.
const hundredPercent = 10000

// rangeOf goes by SkyWalking's habits of naming. It feeds warnings only.
func rangeOf(name string) (_ interval, explanation string) {
	switch {
	case strings.HasSuffix(name, "_sla"), strings.HasSuffix(name, "_apdex"):
		return interval{0, hundredPercent}, name + " runs from 0 to 10000"
	case name == "service_percent", name == "endpoint_percent":
		return interval{0, 100}, name + " runs from 0 to 100"
	case strings.HasSuffix(name, "_cpm"):
		return interval{1, math.Inf(1)}, "a minute without calls has no value, not 0; to catch silence write the expression absent(" + name + ", 5)"
	default:
		return unbounded, name + " cannot reach the threshold"
	}
}
