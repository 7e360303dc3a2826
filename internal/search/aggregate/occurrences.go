package aggregate

import (
	"context"
	"iter"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
	"github.com/spoor-apm/spoor/internal/search/keyword"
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
	// class is that of its span, if it has one. isFrom is set on a line of the scope's source.
	class  *errorClass
	isFrom bool
}

type errorClass struct {
	place
	version string
	// isRefusal is set for an HTTP status of 4xx, which is a proper answer.
	isRefusal bool
	// thrown begins with the span's distinct exceptions. failure is for a failed span that has none.
	thrown  [8]signature
	failure signature
	// query finds the span and its like.
	query string
}

// origins finds where the errors of a range began.
type origins struct {
	*forest.Forest[errorClass]
	scope *Scope
	*examples
	// thrown has the exceptions of the nodes that have any, with those that they logged.
	thrown map[int32][]signature
	// found are those that the scope selects, and passing those that began below a failed span that it selects.
	found, passing []occurrence
	share          float64
}

func (e *Engine) findOrigins(ctx context.Context, scope Scope, mostRead int64) (o *origins, err error) {
	o = &origins{scope: &scope, examples: newExamples(), thrown: map[int32][]signature{}}
	logged, share, err := o.readLines(ctx, e.Lines, mostRead)
	if err != nil {
		return nil, err
	}
	// An error may have begun in any service.
	everywhere := search.Query{From: scope.From, To: scope.To, Companions: scope.Companions}
	plan := forest.Plan[errorClass]{MostRead: mostRead, MostNodes: e.Limits.Nodes / 2, TroubleOnly: true, TroubledTraces: tracesOf(logged), Classify: o.classify}
	if o.Forest, err = forest.Load(ctx, e.Spans, everywhere, plan); err != nil {
		return nil, err
	}
	for i := range int32(len(o.Nodes)) {
		if class := o.ClassOf(i); class.thrown[0] != (signature{}) {
			o.thrown[i] = slices.DeleteFunc(slices.Clone(class.thrown[:]), func(s signature) bool { return s == signature{} })
		}
	}
	o.share = min(share, o.Share)
	o.attach(logged)
	o.addSpans()
	return o, budget.Take(ctx, o.bytes()+(len(o.found)+len(o.passing)+len(logged))*200)
}

func (o *origins) classify(span search.Span) (errorClass, bool) {
	class := errorClass{place: o.scope.placeOf(span), version: model.ResourceText(span, model.AttrServiceVersion)}
	state := model.State(span)
	if class.isRefusal = len(state) == 3 && state[0] == '4'; !span.Failed() && !exception.MayHaveThrown(span) {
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
	if kind := typeField.Read(span); len(distinct) > 0 && kind != "" {
		class.query = typeField.Equals(kind)
	} else if named := nameField.Equals(span.Name()); span.Failed() && named != "" {
		class.query = "error=true, " + named
	}
	return class, true
}

var typeField, nameField = keyword.Key(model.AttrExceptionType), keyword.FieldNamed("name")

// addSpans counts each error at the deepest span that has it.
func (o *origins) addSpans() {
	passesThrough, counted := make([]bool, len(o.Nodes)), map[int32]bool{}
	for i := range int32(len(o.Nodes)) {
		if o.Nodes[i].Failed || o.thrown[i] != nil {
			for above := range o.reached(i) {
				passesThrough[above] = passesThrough[above] || o.explains(i, above)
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
		case !counted[named]:
			counted[named] = true
			o.add(named, o.thrown[named]...)
		}
	}
}

// reached yields the spans above one that its error can have reached. A request that succeeded has dealt with it.
func (o *origins) reached(index int32) iter.Seq[int32] {
	hasSucceeded := func(i int32) bool {
		return o.ClassOf(i).isRequest && !o.Nodes[i].Failed && !o.ClassOf(i).isRefusal && (o.thrown[i] == nil || i == index)
	}
	return func(yield func(int32) bool) {
		if hasSucceeded(index) {
			return
		}
		for above := range o.Above(index) {
			if hasSucceeded(above) || !yield(above) {
				return
			}
		}
	}
}

// explains reports whether what went wrong at a span above is the error of one below.
func (o *origins) explains(below, above int32) bool {
	own, theirs, service := o.thrown[below], o.thrown[above], o.ClassOf(above).service
	isLocal, failed := service == o.ClassOf(below).service, o.Nodes[below].Failed
	switch {
	case theirs == nil:
		return failed || isLocal || o.ClassOf(below).isRefusal
	case failed && !isLocal && !o.ClassOf(below).isRefusal:
		// Across a wire, an exception says nothing of the one that it answers.
		return true
	case own == nil:
		// Within a service, that exception is the one that a bare failure goes by.
		return false
	case !failed && !o.ClassOf(below).isRefusal:
		return own[0].sameType(theirs[0]) && own[0].message == theirs[0].message
	}
	return o.mayWrap(errorKey{service, theirs[len(theirs)-1]}, own[len(own)-1])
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
	placeOf := func(class *errorClass) *place { return &class.place }
	endpoint, selected := locate(o.scope, o.Forest, index, placeOf)
	list := &o.found
	if !selected {
		list = &o.passing
		for above := range o.reached(index) {
			if _, selected = locate(o.scope, o.Forest, above, placeOf); selected && o.Nodes[above].Failed {
				break
			}
			selected = false
		}
	}
	for _, s := range signatures {
		if selected && node.Weight > 0 {
			*list = append(*list, occurrence{
				errorKey: errorKey{class.service, s}, version: class.version, endpoint: endpoint, at: node.Start, weight: node.Weight, trace: node.Trace, span: node.ID, class: class,
			})
		}
	}
}
