package explain

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
	"github.com/spoor-apm/spoor/internal/search/forest"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// operation is spans that should behave alike. One with no name stands for its whole service.
type operation struct {
	service model.ServiceID
	// name is an endpoint, a folded statement or a span's name.
	name string
	// peer is what a call was addressed to, if that is a database or has no agent's name.
	peer                    string
	isOutgoing, isStatement bool
}

// class is all that is kept of a span beside its times.
type class struct {
	operation
	instance, version     string
	isRequest, isConsumer bool
	// isWanted is set on the requests that the query selects.
	isWanted bool
	// failure is the type and the folded message of a failed span's error.
	failure string
}

// period is the traces of one of the two times.
type period struct {
	*forest.Forest[class]
	from time.Time
	// traces numbers each node's trace, and order lists the nodes trace by trace.
	traces, order []int32
	// children has those of node i from firstChild[i] up to firstChild[i+1].
	children, firstChild []int32
	// counts is false for the nodes that lie outside the query.
	counts []bool
	lines  []line
	// hasLines is false at the times whose lines were not read.
	hasLines func(at int64) bool
	measured int
}

const (
	// mostSpans are read of each of the two times, and mostLines.
	mostSpans = 300_000
	mostLines = 300_000
	maxName   = 300
)

func (s *study) load(ctx context.Context, questions *aggregate.Engine, side int, from, to time.Time) (share float64, err error) {
	query, plan := search.Query{From: from, To: to}, forest.Plan[class]{MostRead: mostSpans, MostNodes: min(mostSpans, questions.Limits.Nodes), Classify: s.classify}
	if s.isNarrowed() {
		// Few traces may be wanted, so more are looked at.
		query.Companions, plan.MostRead = []search.Companion{{Query: s.wanted}}, questions.Limits.Errors
	}
	p := &period{from: from}
	if p.Forest, err = forest.Load(ctx, questions.Spans, query, plan); err != nil {
		return 0, err
	}
	p.index(s.isNarrowed())
	s.periods[side] = p
	linesShare, err := s.loadLines(ctx, questions.Lines, p, query)
	if err != nil {
		return 0, err
	}
	// The measures take about as much again as the forest.
	return min(p.Share, linesShare), budget.Take(ctx, 80*len(p.Nodes)+64*len(p.lines))
}

func (s *study) isNarrowed() bool {
	return s.query.Service != model.ServiceID{} || s.query.Endpoint != ""
}

func (s *study) classify(span search.Span) (class, bool) {
	resource := span.Resource().Attributes()
	c := class{
		operation: operation{service: model.Identify(resource), isOutgoing: model.IsOutgoing(span.Kind())},
		instance:  model.Instance(resource), version: model.ResourceText(span, model.AttrServiceVersion),
		isRequest: model.IsRequest(span.Type(), span.Kind()), isConsumer: span.Kind() == ptrace.SpanKindConsumer,
	}
	switch call := s.folder.Folded(span); {
	case c.isRequest:
		c.name, c.isWanted = model.Clip(keyword.Endpoint(span), maxName), s.wanted.IsFrom(span) && s.wanted.Meets(span)
	case call.Text != "":
		c.name, c.peer, c.isStatement = call.Text, strings.Clone(call.Database), true
	case c.isOutgoing:
		// The port may be the caller's own, and new each time.
		host, _ := model.SplitAddress(model.Address(span))
		c.name, c.peer = foldName(span.Name()), strings.Clone(host)
	default:
		c.name = foldName(span.Name())
	}
	if span.Failed() {
		whole := span.Span()
		failure := exception.Failure(whole)
		if thrown := exception.Thrown(whole.Span); len(thrown) > 0 {
			failure = thrown[len(thrown)-1]
		}
		message, _, _ := strings.Cut(failure.Message, "\n")
		if message == span.Name() || message == c.name { // it stands in for none
			message = ""
		}
		c.failure = model.Clip(strings.Trim(failure.Type+": "+model.FoldText(model.Clip(message, maxName)), ": "), maxName)
	}
	return c, true
}

// foldName takes the ids out of a span's name, and leaves a v1 or an S3.
func foldName(name string) string {
	digits := 0
	for i := range len(name) {
		if name[i] >= '0' && name[i] <= '9' {
			digits++
		}
	}
	if digits > 2 {
		name = model.FoldText(name)
	}
	return model.Clip(name, maxName)
}

// index lists each node's children and trace, and tells which nodes count.
func (p *period) index(isNarrowed bool) {
	p.traces, p.counts = make([]int32, len(p.Nodes)), make([]bool, len(p.Nodes))
	numbers := make(map[pcommon.TraceID]int32, len(p.Nodes)/8)
	for i := range int32(len(p.Nodes)) {
		number, known := numbers[p.Nodes[i].Trace]
		if !known {
			number = int32(len(numbers))
			numbers[p.Nodes[i].Trace] = number
		}
		p.traces[i], p.counts[i] = number, p.Nodes[i].Weight > 0 && (!isNarrowed || p.nearest(i, func(c *class) bool { return c.isWanted }) != forest.None)
	}
	p.order, _ = groupBy(len(p.Nodes), len(numbers), func(i int) int32 { return p.traces[i] })
	p.children, p.firstChild = groupBy(len(p.Nodes), len(p.Nodes), func(i int) int32 { return p.Nodes[i].Parent })
}

// groupBy sorts the numbers under n by a key under keys, and gives where each key's begin. It leaves out those with a negative key.
func groupBy(n, keys int, key func(int) int32) (sorted, starts []int32) {
	starts = make([]int32, keys+2)
	for i := range n {
		if k := key(i); k >= 0 {
			starts[k+2]++
		}
	}
	for k := 1; k < len(starts); k++ {
		starts[k] += starts[k-1]
	}
	sorted = make([]int32, starts[keys+1])
	for i := range n {
		if k := key(i); k >= 0 {
			sorted[starts[k+1]] = int32(i)
			starts[k+1]++
		}
	}
	return sorted, starts
}

func (p *period) childrenOf(node int32) []int32 {
	return p.children[p.firstChild[node]:p.firstChild[node+1]]
}

// nearest gives the node itself or the first above it whose class passes a test, or forest.None.
func (p *period) nearest(node int32, test func(*class) bool) int32 {
	if test(p.ClassOf(node)) {
		return node
	}
	for above := range p.Above(node) {
		if test(p.ClassOf(above)) {
			return above
		}
	}
	return forest.None
}

// requestOf falls back on the node itself.
func (p *period) requestOf(node int32) int32 {
	if request := p.nearest(node, func(c *class) bool { return c.isRequest }); request != forest.None {
		return request
	}
	return node
}

// outermost gives the topmost request above a node that waits for it, or where the query is narrowed, the request that it names.
func (p *period) outermost(node int32) int32 {
	outermost := p.requestOf(node)
	for above := range p.Above(outermost) {
		if c := p.ClassOf(outermost); c.isConsumer || !p.counts[above] {
			break
		} else if p.ClassOf(above).isRequest {
			outermost = above
		}
	}
	return outermost
}

// served gives the requests in other processes that a call led to. A message may have several.
func (p *period) served(call int32) []int32 {
	children := p.childrenOf(call)
	isOwn := func(child int32) bool { return !p.ClassOf(child).isRequest }
	switch {
	case !p.ClassOf(call).isOutgoing:
		return nil
	case slices.ContainsFunc(children, isOwn):
		return slices.DeleteFunc(slices.Clone(children), isOwn)
	}
	return children
}

// selfTime is a node's duration less the time in which any of its children ran.
func (p *period) selfTime(node int32) time.Duration {
	own, children := &p.Nodes[node], p.childrenOf(node)
	if len(children) > 1 {
		slices.SortFunc(children, func(a, b int32) int { return cmp.Compare(p.Nodes[a].Start, p.Nodes[b].Start) })
	}
	self, covered := own.Duration, int64(math.MinInt64)
	for _, index := range children {
		child := &p.Nodes[index]
		start, end := child.Start, child.End()
		// Another process has another clock, so only the length of its span can be trusted.
		if c := p.ClassOf(index); !c.isRequest || c.isConsumer {
			start, end = max(start, own.Start), min(end, own.End())
		}
		if start = max(start, covered); end > start {
			self, covered = self-time.Duration(end-start), end
		}
	}
	return max(self, 0)
}
