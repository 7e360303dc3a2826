package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/forest"
)

func (s *study) describe(f *finding) Cause {
	cause := s.causeAt(f, f.kind)
	cause.Evidence = Evidence{Unit: "share", Baseline: rounded(f.share(baseline)), Current: rounded(f.share(current)), BaselineCount: f.of[baseline], Count: f.of[current]}
	if f.timing != nil {
		s.describeTiming(f, &cause)
	} else {
		s.describeFeature(f, &cause)
	}
	if f.beganEarlier {
		cause.Summary = strings.TrimSuffix(cause.Summary, ".") + "; this began before the period."
	}
	return cause
}

// causeAt has the trace that shows a finding.
func (s *study) causeAt(f *finding, kind Kind) Cause {
	cause := Cause{Service: f.service.Name, Kind: kind}
	if node := f.example().node; node != forest.None {
		cause.TraceID, cause.SpanID = s.periods[current].Nodes[node].Trace.String(), s.periods[current].Nodes[node].ID.String()
	}
	return cause
}

func (s *study) describeTiming(f *finding, cause *Cause) {
	of, evidence, p := f.timing.of, &cause.Evidence, s.periods[current]
	evidence.Unit, evidence.Baseline, evidence.Current = "ms", rounded(f.before/1e6), rounded(f.after/1e6)
	evidence.Subject, evidence.Within = of.name, p.ClassOf(p.requestOf(f.example().node)).name
	service, change := of.service.Name, fmt.Sprintf("%s, up from %s", duration(f.after), duration(f.before))
	switch f.kind {
	case WireTime:
		evidence.Subject = f.timing.callee.service.Name
		cause.Summary = fmt.Sprintf("The time on the wire from %s to %s is %s", service, evidence.Subject, change)
	case CallsNew:
		evidence.Unit, evidence.Baseline, evidence.Current = "calls", rounded(f.before), rounded(f.after)
		evidence.Subject, evidence.Within = f.timing.callee.name, of.name
		cause.Summary = fmt.Sprintf("In %s, %s runs %s %.0f times, up from %.0f", service, of.name, f.timing.callee.phrase(of.service), f.after, f.before)
	case SelfTime:
		cause.Summary = fmt.Sprintf("In %s, the self time of %s is %s", service, of.name, change)
	default:
		cause.Summary = fmt.Sprintf("In %s, %s takes %s", service, of.phrase(of.service), change)
	}
	if f.share(current) < 0.9 {
		cause.Summary += ", in " + percent(f.share(current)) + " of traces"
	}
	cause.Summary += "."
}

func (s *study) describeFeature(f *finding, cause *Cause) {
	of, evidence, p, node := f.feature.of, &cause.Evidence, s.periods[current], f.example().node
	service, where, units := of.service.Name, of.service.Name, "traces"
	if evidence.Within = of.name; of.name != "" {
		where = of.name + " of " + service
	} else if node == forest.None {
		units = "the time"
	}
	change := fmt.Sprintf("in %s of %s, against %s before", percent(f.share(current)), units, percent(f.share(baseline)))
	switch f.kind {
	case Errors:
		failed, how := p.ClassOf(node), ""
		if evidence.Subject, evidence.Within = cmp.Or(failed.failure, failed.name), failed.name; failed.failure != "" {
			how = " with " + quoted(failed.failure)
		}
		if f.feature.failure == anyFailure && how != "" {
			how += " or the like"
		}
		cause.Summary = fmt.Sprintf("In %s, %s fails%s, %s.", service, failed.phrase(of.service), how, change)
		if f.service != of.service {
			cause.Summary = fmt.Sprintf("%s does not answer %s, whose calls fail%s, %s.", f.service.Name, service, how, change)
		}
	case CallsNew:
		// What takes the time may lie some spans further down.
		node = p.costliestBelow(node, f.feature.call.operation)
		call := p.ClassOf(node).operation
		if evidence.Subject, cause.SpanID = call.name, p.Nodes[node].ID.String(); call.isStatement {
			cause.Kind = Statement
		}
		cause.Summary = fmt.Sprintf("%s now runs %s, which takes %s, %s.", where, call.phrase(of.service), duration(float64(p.Nodes[node].Duration)), change)
	case CallsMissing:
		evidence.Subject = f.feature.call.name
		cause.Summary = fmt.Sprintf("%s runs %s %s.", where, f.feature.call.phrase(of.service), change)
	default:
		evidence.Subject = f.feature.text(f.kind == LogsMissing)
		cause.Summary = fmt.Sprintf("%s logs %s %s.", where, quoted(evidence.Subject), change)
	}
}

// costliestBelow follows the spans of one service that take most of their parent's time, and a call to its request.
func (p *period) costliestBelow(node int32, call operation) int32 {
	for range 10 {
		if served := p.served(node); len(served) > 0 {
			return served[max(slices.IndexFunc(served, func(request int32) bool { return p.ClassOf(request).operation == call }), 0)]
		}
		children := p.childrenOf(node)
		i := slices.IndexFunc(children, func(child int32) bool { return 2*p.Nodes[child].Duration > p.Nodes[node].Duration })
		if i < 0 || p.ClassOf(node).isStatement {
			break
		}
		node = children[i]
	}
	return node
}

// text gives the commonest template among a feature's lines, with its number filled in.
func (f *feature) text(ofBaseline bool) string {
	side := current
	if ofBaseline {
		side = baseline
	}
	for f.number.digits == "" {
		next := slices.DeleteFunc(slices.Clone(f.children), func(child *feature) bool { return child.number.digits != "" || len(child.hits[side]) == 0 })
		if len(next) == 0 {
			return f.pattern.text
		}
		f = slices.MaxFunc(next, func(a, b *feature) int { return len(a.hits[side]) - len(b.hits[side]) })
	}
	constants := strings.SplitN(f.pattern.text, model.Variable, f.number.place+2)
	if last := len(constants) - 1; last > f.number.place {
		return strings.Join(constants[:last], model.Variable) + f.number.digits + constants[last]
	}
	return f.pattern.text
}

// phrase names an operation as seen from a service.
func (op operation) phrase(from model.ServiceID) string {
	switch {
	case op.isStatement:
		return "the statement " + quoted(op.name)
	case op.service != from:
		return "the call " + op.name + " to " + op.service.Name
	case op.peer != "":
		return "the call " + op.name + " to " + op.peer
	default:
		return op.name
	}
}

// quoted keeps a sentence short and on one line.
func quoted(text string) string {
	return `"` + model.Clip(strings.Join(strings.Fields(text), " "), 200) + `"`
}

func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return x
}

func duration(nanoseconds float64) string {
	if rounded(nanoseconds) >= 1e9 {
		return strconv.FormatFloat(rounded(nanoseconds/1e9), 'f', -1, 64) + " s"
	}
	return strconv.FormatFloat(rounded(nanoseconds/1e6), 'f', -1, 64) + " ms"
}

func percent(share float64) string {
	if share > 0 && share < 0.01 {
		return strconv.FormatFloat(rounded(100*share), 'f', -1, 64) + "%"
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}
