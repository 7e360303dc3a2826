package explain

import (
	"cmp"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/model/statement"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// study is one explanation at work.
type study struct {
	query Query
	// wanted selects the requests that the query names.
	wanted  search.Query
	periods [2]*period
	folder  statement.Folder

	operations map[operation]*measures
	// The lists keep the order of first sight.
	features    map[featureKey]*feature
	featureList []*feature
	timings     map[timingKey]*timing
	timingList  []*timing
	patterns    patterns
}

func newStudy(query Query) *study {
	s := &study{query: query, operations: map[operation]*measures{}, features: map[featureKey]*feature{}, timings: map[timingKey]*timing{}}
	s.wanted = search.Query{Service: query.Service.Name, Group: query.Service.Group, Environment: query.Service.Environment}
	keyword.NarrowToEndpoint(&s.wanted, query.Endpoint)
	return s
}

// measures are the roots of an operation's features.
type measures struct {
	operation
	// runs has the traces that ran it, and logged those of them whose lines were read.
	runs, logged *feature
	// callee is the service that answered this call in the baseline, if any did.
	callee *measures
}

// hit is a trace that shows something, and a node at which it does. For lines outside traces it is a stretch of time, with no node.
type hit struct{ trace, node int32 }

// featureKey is something that may hold where its parent does. It has a call, a failure, a pattern or a number.
type featureKey struct {
	parent  *feature
	call    *measures
	failure string
	pattern *pattern
	number  number
}

type feature struct {
	featureKey
	of       *measures
	hits     [2][]hit
	children []*feature
}

// anyFailure counts all of a service's together, for messages that are each different.
const anyFailure = "\x00"

// maxFeatures bounds the memory that names with ids in them can take. What comes past it is not measured.
const maxFeatures = 200_000

// note must be called trace by trace.
func (f *feature) note(side int, at hit) {
	if f != nil && (len(f.hits[side]) == 0 || f.hits[side][len(f.hits[side])-1].trace != at.trace) {
		f.hits[side] = append(f.hits[side], at)
	}
}

// feature gives nil when there are too many.
func (s *study) feature(key featureKey) *feature {
	f := s.features[key]
	if f == nil && key.parent != nil && len(s.features) < maxFeatures {
		f = &feature{featureKey: key, of: key.parent.of}
		s.features[key], s.featureList, key.parent.children = f, append(s.featureList, f), append(key.parent.children, f)
	}
	return f
}

func (s *study) measuresOf(op operation) *measures {
	m := s.operations[op]
	if m == nil {
		m = &measures{operation: op}
		m.runs, m.logged = &feature{of: m}, &feature{of: m}
		s.operations[op] = m
	}
	return m
}

// timingKey is an operation's self time, a service's time on the wire to a callee, or how often one span makes a call.
type timingKey struct {
	kind       Kind
	of, callee *measures
}

type timing struct {
	timingKey
	samples [2][]sample
}

// sample is one trace's part in a timing. Its node has the greatest value.
type sample struct {
	hit
	// value is the mean of count values, and cost the nanoseconds that they took.
	value, greatest, cost float32
	count                 int32
}

// addSample must be called trace by trace.
func (s *study) addSample(key timingKey, side int, at hit, value float32, cost time.Duration) {
	t := s.timings[key]
	if t == nil {
		t = &timing{timingKey: key}
		s.timings[key], s.timingList = t, append(s.timingList, t)
	}
	if n := len(t.samples[side]); n == 0 || t.samples[side][n-1].trace != at.trace {
		t.samples[side] = append(t.samples[side], sample{hit: at})
	}
	last := &t.samples[side][len(t.samples[side])-1]
	last.count, last.cost = last.count+1, last.cost+float32(cost)
	if last.value += (value - last.value) / float32(last.count); value > last.greatest {
		last.greatest, last.node = value, at.node
	}
}

func (s *study) measure() {
	// A period with no lines at all says more about how they are shipped than about any service.
	hasLines := len(s.periods[current].lines) > 0
	for side, p := range s.periods {
		w := walk{study: s, period: p, side: side, hasFailureBelow: make([]bool, len(p.Nodes))}
		for _, c := range p.Classes {
			w.own, w.whole = append(w.own, s.measuresOf(c.operation)), append(w.whole, s.measuresOf(operation{service: c.service}))
		}
		for node := range int32(len(p.Nodes)) {
			if p.Nodes[node].Failed {
				for above := range p.Above(node) {
					w.hasFailureBelow[above] = true
				}
			}
		}
		for _, node := range p.order {
			if p.counts[node] {
				w.visit(hit{p.traces[node], node})
				p.measured++
			}
		}
		if hasLines {
			w.visitLines()
		}
	}
}

// walk measures one period.
type walk struct {
	*study
	*period
	side int
	// own and whole have the measures of each class's operation, and of its service.
	own, whole      []*measures
	hasFailureBelow []bool
	repeats         []repeat
}

// repeat is the children of one span that make the same call.
type repeat struct {
	call  *measures
	count int
	cost  time.Duration
}

func (w *walk) visit(at hit) {
	node := &w.Nodes[at.node]
	own, whole := w.own[node.Class], w.whole[node.Class]
	own.runs.note(w.side, at)
	whole.runs.note(w.side, at)
	if w.hasLines(node.Start) && w.hasLines(node.End()) {
		own.logged.note(w.side, at)
	}
	if node.Failed && !w.hasFailureBelow[at.node] {
		w.feature(featureKey{parent: whole.runs, failure: anyFailure}).note(w.side, at)
		w.feature(featureKey{parent: whole.runs, failure: cmp.Or(w.ClassOf(at.node).failure, own.name)}).note(w.side, at)
	}
	if served := w.served(at.node); len(served) > 0 {
		for _, request := range served {
			callee, wire := w.whole[w.Nodes[request].Class], node.Duration-w.Nodes[request].Duration
			if w.ClassOf(request).isConsumer {
				wire = time.Duration(w.Nodes[request].Start - node.Start)
			}
			if w.addSample(timingKey{WireTime, whole, callee}, w.side, at, float32(max(wire, 0)), max(wire, 0)); w.side == baseline {
				own.callee = callee
			}
		}
		return
	}
	self := w.selfTime(at.node)
	w.addSample(timingKey{kind: SelfTime, of: own}, w.side, at, float32(self), self)
	w.visitChildren(at, own)
}

// visitChildren knows a call by the endpoint that it reached, since its own name may be a bare GET.
func (w *walk) visitChildren(at hit, own *measures) {
	w.repeats = w.repeats[:0]
	for _, child := range w.childrenOf(at.node) {
		served := w.served(child)
		for _, request := range served {
			w.noteCall(own, w.own[w.Nodes[request].Class], hit{at.trace, child})
		}
		if len(served) == 0 {
			w.noteCall(own, w.own[w.Nodes[child].Class], hit{at.trace, child})
		}
	}
	for _, r := range w.repeats {
		w.addSample(timingKey{CallsNew, own, r.call}, w.side, at, float32(r.count), r.cost)
	}
}

func (w *walk) noteCall(caller, call *measures, at hit) {
	const mostKinds = 16
	i := slices.IndexFunc(w.repeats, func(r repeat) bool { return r.call == call })
	if i < 0 {
		if w.feature(featureKey{parent: caller.runs, call: call}).note(w.side, at); len(w.repeats) == mostKinds {
			return
		}
		i, w.repeats = len(w.repeats), append(w.repeats, repeat{call: call})
	}
	w.repeats[i].count, w.repeats[i].cost = w.repeats[i].count+1, w.repeats[i].cost+w.Nodes[at.node].Duration
}
