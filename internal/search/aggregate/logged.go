package aggregate

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/exception"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
)

const (
	// maxLogged is how many lines are kept, and maxLoggedTraces of how many traces the spans are fetched for their sake.
	maxLogged       = 100_000
	maxLoggedTraces = 1000
)

// tracesOf gives the traces of the latest lines.
func tracesOf(logged []occurrence) map[pcommon.TraceID]bool {
	slices.SortFunc(logged, func(a, b occurrence) int { return cmp.Compare(b.at, a.at) })
	traces := map[pcommon.TraceID]bool{}
	for _, line := range logged {
		if line.isFrom && !line.trace.IsEmpty() && len(traces) < maxLoggedTraces {
			traces[line.trace] = true
		}
	}
	return traces
}

// readLines gives the exceptions in the logs of all services.
func (o *origins) readLines(ctx context.Context, lines search.LineScanner, most int64) (logged []occurrence, share float64, err error) {
	var mutex sync.Mutex
	// Past maxLogged, every second line is dropped, as often as it takes.
	var seen, stride int
	read, err := lines.ScanLines(ctx, search.Query{From: o.scope.From, To: o.scope.To}, search.Sampling{Most: most / 2, TroubleOnly: true}, func() func(search.Lines) error {
		logged, seen, stride = nil, 0, 1
		return func(lines search.Lines) error {
			var found []occurrence
			for line, weight := range lines {
				if thrown, ok := exception.Logged(line); ok {
					service := model.Identify(line.Resource().Attributes())
					key, version := errorKey{service, o.sign(service, thrown)}, model.ResourceText(line, model.AttrServiceVersion)
					found = append(found, occurrence{
						errorKey: key, version: version, at: line.Start(), weight: weight, trace: line.TraceID(), span: line.SpanID(), isFrom: o.scope.IsFrom(line),
					})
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
			if !slices.ContainsFunc(o.thrown[index], line.sameType) {
				o.thrown[index] = append(o.thrown[index], line.signature)
			}
		case !isUnconditional || !line.isFrom:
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
