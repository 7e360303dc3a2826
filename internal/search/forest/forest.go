// Package forest holds the outlines of many traces at once, for questions about what lies above or below a span.
package forest

import (
	"context"
	"encoding/binary"
	"iter"
	"maps"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model/exception"
	"github.com/spoor-apm/spoor/internal/search"
)

// Node is a span.
type Node struct {
	Trace        pcommon.TraceID
	ID, ParentID pcommon.SpanID
	Start        int64
	Duration     time.Duration
	// Weight is how many spans it stands for. It is 0 for one that is only here for its trace's sake.
	Weight float32
	// Class is an index of Classes, and Parent one of Nodes, or None.
	Class, Parent int32
	Failed        bool
}

// None stands for a span that is not in the forest.
const None = -1

// End is in nanoseconds since 1970, as Start is.
func (n *Node) End() int64 { return n.Start + int64(n.Duration) }

// Plan says what to load.
type Plan[Class comparable] struct {
	// MostRead is search.Sampling's Most. Past MostNodes, every second trace is dropped, as often as it takes.
	MostRead  int64
	MostNodes int
	// TroubleOnly keeps, of each block, the traces that have a failure or an exception in it, and the TroubledTraces.
	TroubleOnly    bool
	TroubledTraces map[pcommon.TraceID]bool
	// Classify gives all else that is wanted of a span, or false to leave it out. It is run as search.Columns.Classify
	// runs its read, on several goroutines, and must clone the texts that it gives.
	Classify func(search.Span) (Class, bool)
}

// Forest is the spans of a range, linked to their parents.
type Forest[Class comparable] struct {
	Nodes   []Node
	Classes []Class
	// Share is that of the traces which are here.
	Share float64
	// Slices is the scan's.
	Slices search.Slices

	// halvings says how often traces were dropped.
	halvings atomic.Int32
	// table has 1 + the index of each node, by open addressing.
	table []int32
}

// classBytes is a guess at a class with its texts.
const classBytes = 600

// Load reads every span in the query's range that its source and its companions select.
func Load[Class comparable](ctx context.Context, spans search.Scanner, query search.Query, plan Plan[Class]) (*Forest[Class], error) {
	var f *Forest[Class]
	query = search.Query{
		From: query.From, To: query.To, AllSpans: true, Companions: query.Companions,
		Service: query.Service, Instance: query.Instance, Group: query.Group, Environment: query.Environment,
	}
	sampling := search.Sampling{Most: plan.MostRead, WholeTraces: true, TroubleOnly: plan.TroubleOnly, TroubledTraces: slices.Collect(maps.Keys(plan.TroubledTraces))}
	read, err := spans.Scan(ctx, query, sampling, func() func(*search.Batch) error {
		f = new(Forest[Class])
		return (&loader[Class]{ctx: ctx, Plan: plan, Forest: f, numbers: map[Class]int32{}}).add
	})
	if err != nil {
		return nil, err
	}
	scale := float32(int64(1) << f.halvings.Load())
	for i := range f.Nodes {
		f.Nodes[i].Weight *= scale
	}
	f.Share, f.Slices = read.Share/float64(scale), read.Slices
	f.link()
	return f, nil
}

type loader[Class comparable] struct {
	ctx context.Context
	Plan[Class]
	*Forest[Class]
	mutex   sync.Mutex
	numbers map[Class]int32
}

func (l *loader[Class]) add(batch *search.Batch) error {
	if l.TroubleOnly {
		keepTroubledTraces(batch, l.TroubledTraces)
	}
	if l.halvings.Load() > 0 {
		kept := make([]bool, len(batch.Starts))
		for i := range kept {
			kept[i] = l.keeps(batch.Span(i).TraceID())
		}
		batch.Keep(kept)
	}
	var classes []Class
	var numbers []int32
	ofSpans := batch.Classify(func(span search.Span) {
		class, wanted := l.Classify(span)
		if classes, numbers = append(classes, class), append(numbers, 0); !wanted {
			numbers[len(numbers)-1] = None
		}
	})

	l.mutex.Lock()
	defer l.mutex.Unlock()
	knownClasses, room := len(l.Classes), cap(l.Nodes)
	for i, class := range classes {
		if numbers[i] != None {
			numbers[i] = l.number(class)
		}
	}
	if needed := len(l.Nodes) + len(ofSpans); needed > room {
		l.Nodes = append(make([]Node, 0, max(min(4*room, l.MostNodes+len(ofSpans)*2), needed)), l.Nodes...)
	}
	for i, class := range ofSpans {
		if span := batch.Span(i); numbers[class] != None && l.keeps(span.TraceID()) {
			l.Nodes = append(l.Nodes, Node{
				span.TraceID(), span.SpanID(), span.ParentSpanID(), batch.Starts[i], batch.Durations[i], batch.Weights[i], numbers[class], None, batch.Failed[i],
			})
		}
	}
	for len(l.Nodes) > l.MostNodes {
		l.halvings.Add(1)
		l.Nodes = slices.DeleteFunc(l.Nodes, func(node Node) bool { return !l.keeps(node.Trace) })
	}
	return budget.Take(l.ctx, (cap(l.Nodes)-room)*int(unsafe.Sizeof(Node{})+16)+(len(l.Classes)-knownClasses)*classBytes)
}

func (l *loader[Class]) number(class Class) int32 {
	number, known := l.numbers[class]
	if !known {
		number, l.Classes = int32(len(l.Classes)), append(l.Classes, class)
		l.numbers[class] = number
	}
	return number
}

func keepTroubledTraces(batch *search.Batch, known map[pcommon.TraceID]bool) {
	kept := search.Holds(batch, func(span search.Span) bool { return span.Failed() || exception.MayHaveThrown(span) })
	traces := map[pcommon.TraceID]bool{}
	for i, isTroubled := range kept {
		if isTroubled {
			traces[batch.Span(i).TraceID()] = true
		}
	}
	for i := range kept {
		trace := batch.Span(i).TraceID()
		kept[i] = traces[trace] || known[trace]
	}
	batch.Keep(kept)
}

func hash(trace pcommon.TraceID, span pcommon.SpanID) uint64 {
	h := uint64(1)
	for _, part := range [...]uint64{binary.BigEndian.Uint64(trace[:8]), binary.BigEndian.Uint64(trace[8:]), binary.BigEndian.Uint64(span[:]), 0} {
		high, low := bits.Mul64(h^part, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	return h
}

func (f *Forest[Class]) keeps(trace pcommon.TraceID) bool {
	halvings := int(f.halvings.Load())
	return halvings == 0 || bits.TrailingZeros64(hash(trace, pcommon.SpanID{})) >= halvings
}

// place gives the entry of the table that has a span, or else a free one.
func (f *Forest[Class]) place(trace pcommon.TraceID, span pcommon.SpanID) *int32 {
	mask := uint64(len(f.table) - 1)
	for at := hash(trace, span) >> 24 & mask; ; at = (at + 1) & mask {
		if entry := &f.table[at]; *entry == 0 || f.Nodes[*entry-1].ID == span && f.Nodes[*entry-1].Trace == trace {
			return entry
		}
	}
}

// link puts the later of two spans that share an id, as Zipkin's halves and repeats do, below the earlier.
func (f *Forest[Class]) link() {
	f.table = make([]int32, 2<<bits.Len(uint(len(f.Nodes))))
	for i := range f.Nodes {
		entry, index := f.place(f.Nodes[i].Trace, f.Nodes[i].ID), int32(i)
		switch other := *entry - 1; {
		case other == None:
			*entry = index + 1
		case f.Nodes[other].Start <= f.Nodes[i].Start:
			*entry, f.Nodes[i].Parent = index+1, other
		default:
			f.Nodes[i].Parent, f.Nodes[other].Parent = f.Nodes[other].Parent, index
		}
	}
	for i := range f.Nodes {
		if node := &f.Nodes[i]; node.Parent == None && !node.ParentID.IsEmpty() && node.ParentID != node.ID {
			node.Parent = f.Find(node.Trace, node.ParentID)
		}
	}
}

// Find gives a span's index, or None.
func (f *Forest[Class]) Find(trace pcommon.TraceID, span pcommon.SpanID) int32 {
	return *f.place(trace, span) - 1
}

// ClassOf gives a node's class.
func (f *Forest[Class]) ClassOf(index int32) *Class { return &f.Classes[f.Nodes[index].Class] }

// maxDepth ends a walk round a cycle.
const maxDepth = 200

// Above yields a node's ancestors, the nearest first.
func (f *Forest[Class]) Above(index int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for at, depth := f.Nodes[index].Parent, 0; at != None && at != index && depth < maxDepth && yield(at); depth++ {
			at = f.Nodes[at].Parent
		}
	}
}

// WeightOf is the Weight that a span of this trace and time has, or would have. It is 0 if that would not be counted.
func (f *Forest[Class]) WeightOf(trace pcommon.TraceID, at int64) float32 {
	switch {
	case f.Slices == nil:
		return 1
	case !f.keeps(trace):
		return 0
	}
	return f.Slices.TimeWeight(at) * float32(int64(1)<<f.halvings.Load())
}

// Spread is search.Slices'.
func (f *Forest[Class]) Spread(at int64) int64 {
	if f.Slices == nil {
		return at
	}
	return f.Slices.Spread(at)
}
