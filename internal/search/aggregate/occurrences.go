package aggregate

import (
	"context"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
)

const (
	maxMessageBytes = 500
	maxStackBytes   = 8000
	// maxStacks is how many kinds of error have a stack trace kept, and maxLogged how many lines are.
	maxStacks = 1000
	maxLogged = 100_000
)

// signature is what the occurrences of one error share. Its message is folded.
type signature struct{ kind, message, frame string }

type errorKey struct {
	service model.ServiceID
	signature
}

// occurrence is an error where it began.
type occurrence struct {
	errorKey
	version, endpoint string
	at                int64
	weight            float32
	trace             pcommon.TraceID
	span              pcommon.SpanID
}

type errorClass struct {
	place
	version string
	// thrown begins with the span's distinct exceptions. failure is for a failed span that has none.
	thrown  [3]signature
	failure signature
}

// examples keeps one text of each error, and is safe for concurrent use.
type examples struct {
	mutex sync.Mutex
	of    map[errorKey]*example
}

type example struct {
	signature signature
	exception.Exception
	varies bool
}

// sign gives a signature whose texts are no part of the exception's.
func (e *examples) sign(service model.ServiceID, thrown exception.Exception) signature {
	cut := func(text string) string { return strings.ToValidUTF8(text[:min(len(text), maxMessageBytes)], "") }
	message := cut(strings.TrimSpace(thrown.Message))
	key := errorKey{service, signature{cut(thrown.Type), model.FoldText(message), cut(exception.TopFrame(thrown.Stack))}}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	known := e.of[key]
	if known == nil {
		key.kind, key.frame = strings.Clone(key.kind), strings.Clone(key.frame)
		known = &example{signature: key.signature, Exception: exception.Exception{Message: strings.Clone(message)}}
		if len(e.of) < maxStacks {
			known.Stack = model.Clip(thrown.Stack, maxStackBytes)
		}
		e.of[key] = known
	}
	known.varies = known.varies || known.Message != message
	return known.signature
}

// origins finds where the errors of a range began.
type origins struct {
	*forest.Forest[errorClass]
	scope *Scope
	examples
	// thrown has the exceptions of the nodes that have any, with those that they logged.
	thrown map[int32][]signature
	// found are those that the scope selects.
	found []occurrence
	share float64
}

func (e *Engine) findOrigins(ctx context.Context, scope Scope, mostRead int64) (o *origins, err error) {
	o = &origins{scope: &scope, examples: examples{of: map[errorKey]*example{}}, thrown: map[int32][]signature{}}
	// An error may have begun in any service.
	everywhere := search.Query{From: scope.From, To: scope.To, Companions: scope.Companions}
	plan := forest.Plan[errorClass]{MostRead: mostRead, MostNodes: e.Limits.Nodes / 2, TroubleOnly: true, Classify: o.classify}
	if o.Forest, err = forest.Load(ctx, e.Spans, everywhere, plan); err != nil {
		return nil, err
	}
	for i := range int32(len(o.Nodes)) {
		if class := o.ClassOf(i); class.thrown[0] != (signature{}) {
			o.thrown[i] = slices.DeleteFunc(slices.Clone(class.thrown[:]), func(s signature) bool { return s == signature{} })
		}
	}
	logged, share, err := o.readLines(ctx, e.Lines, mostRead)
	if err != nil {
		return nil, err
	}
	o.share = min(share, o.Share)
	o.attach(logged)
	o.addSpans()
	return o, budget.Take(ctx, len(o.of)*3*maxMessageBytes+len(o.found)*200)
}

func (o *origins) classify(span search.Span) (errorClass, bool) {
	class := errorClass{place: o.scope.placeOf(span), version: model.ResourceText(span, model.AttrServiceVersion)}
	if !span.Failed() && !exception.MayHaveThrown(span) {
		return class, true
	}
	whole, distinct := span.Span(), class.thrown[:0]
	for _, thrown := range exception.Thrown(whole.Span) {
		if s := o.sign(class.service, thrown); len(distinct) < cap(distinct) && !slices.Contains(distinct, s) {
			distinct = append(distinct, s)
		}
	}
	if len(distinct) == 0 && span.Failed() {
		class.failure = o.sign(class.service, exception.Failure(whole))
	}
	return class, true
}

// readLines gives the exceptions in the logs of the scope's source.
func (o *origins) readLines(ctx context.Context, lines search.LineScanner, most int64) (logged []occurrence, share float64, err error) {
	var mutex sync.Mutex
	// Past maxLogged, every second line is dropped, as often as it takes.
	var seen, stride int
	read, err := lines.ScanLines(ctx, o.scope.Query, search.Sampling{Most: most / 2, TroubleOnly: true}, func() func(search.Lines) error {
		logged, seen, stride = nil, 0, 1
		return func(lines search.Lines) error {
			var found []occurrence
			for line, weight := range lines {
				if thrown, ok := exception.Logged(line); ok {
					service := model.Identify(line.Resource().Attributes())
					key, version := errorKey{service, o.sign(service, thrown)}, model.ResourceText(line, model.AttrServiceVersion)
					found = append(found, occurrence{key, version, "", line.Start(), weight, line.TraceID(), line.SpanID()})
				}
			}
			mutex.Lock()
			defer mutex.Unlock()
			for _, next := range found {
				if seen++; seen%stride == 0 {
					logged = append(logged, next)
				}
			}
			if len(logged) > maxLogged {
				for i := range len(logged) / 2 {
					logged[i] = logged[2*i]
				}
				logged, stride = logged[:len(logged)/2], 2*stride
			}
			return nil
		}
	})
	for i := range logged {
		logged[i].weight *= float32(stride)
	}
	return logged, read.Share / float64(stride), err
}

// attach gives each logged exception to its span, or else to the last span of its service that failed in its trace.
// The others are occurrences by themselves, once in a trace.
func (o *origins) attach(logged []occurrence) {
	type visit struct {
		trace pcommon.TraceID
		errorKey
	}
	lastFailed, counted := map[visit]int32{}, map[visit]bool{}
	for i := 0; i < len(o.Nodes) && len(logged) > 0; i++ {
		if node := &o.Nodes[i]; node.Failed || o.thrown[int32(i)] != nil {
			key := visit{node.Trace, errorKey{service: o.ClassOf(int32(i)).service}}
			if last, known := lastFailed[key]; !known || o.Nodes[last].Start < node.Start {
				lastFailed[key] = int32(i)
			}
		}
	}
	// A line has no fields of a span to meet conditions with.
	isUnconditional := o.scope.Match == nil && o.scope.Companions == nil && o.scope.MinDuration == 0 && o.scope.Endpoint == ""
	for _, line := range logged {
		index := o.Find(line.trace, line.span)
		if last, known := lastFailed[visit{line.trace, errorKey{service: line.service}}]; known && index == forest.None {
			index = last
		}
		switch key := (visit{line.trace, line.errorKey}); {
		case index != forest.None:
			// An SDK may send an exception both ways.
			if !slices.ContainsFunc(o.thrown[index], func(s signature) bool { return s.kind == line.kind }) {
				o.thrown[index] = append(o.thrown[index], line.signature)
			}
		case !isUnconditional:
		case line.trace.IsEmpty():
			o.found = append(o.found, line)
		case !counted[key]:
			// Where its trace was not read, it cannot be told from one that a span has too.
			if line.weight *= o.WeightOf(line.trace, line.at); line.weight > 0 {
				o.found, counted[key] = append(o.found, line), true
			}
		}
	}
}

// addSpans counts each error at the deepest span that has it.
func (o *origins) addSpans() {
	passesThrough, namesFailure := make([]bool, len(o.Nodes)), map[int32]bool{}
	for i := range int32(len(o.Nodes)) {
		failed, own := o.Nodes[i].Failed, o.thrown[i]
		if !failed && own == nil {
			continue
		}
		for above := range o.Above(i) {
			// An exception that was caught explains only the same one above it, or a bare failure of its own service.
			theirs := o.thrown[above]
			isSame := len(own) > 0 && len(theirs) > 0 && own[0].kind == theirs[0].kind && own[0].message == theirs[0].message
			if failed || isSame || theirs == nil && o.ClassOf(above).service == o.ClassOf(i).service {
				passesThrough[above] = true
			}
		}
	}
	for i := range int32(len(o.Nodes)) {
		if passesThrough[i] || !o.Nodes[i].Failed && o.thrown[i] == nil {
			continue
		}
		switch named := o.nearestThrown(i); {
		case named == forest.None:
			o.add(i, o.ClassOf(i).failure)
		case !namesFailure[named]:
			namesFailure[named] = true
			o.add(named, o.thrown[named]...)
		}
	}
}

// nearestThrown finds the exception that a failure ended in: its span's, or that of one above it in its service.
func (o *origins) nearestThrown(index int32) int32 {
	if o.thrown[index] != nil {
		return index
	}
	for above := range o.Above(index) {
		if o.ClassOf(above).service != o.ClassOf(index).service {
			break
		} else if o.thrown[above] != nil {
			return above
		}
	}
	return forest.None
}

func (o *origins) add(index int32, signatures ...signature) {
	node, class := &o.Nodes[index], o.ClassOf(index)
	if endpoint, selected := locate(o.scope, o.Forest, index, func(class *errorClass) *place { return &class.place }); selected && node.Weight > 0 {
		for _, s := range signatures {
			o.found = append(o.found, occurrence{errorKey{class.service, s}, class.version, endpoint, node.Start, node.Weight, node.Trace, node.ID})
		}
	}
}
