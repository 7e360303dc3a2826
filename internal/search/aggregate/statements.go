package aggregate

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/statement"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// Statements are what was asked of databases and caches.
type Statements struct {
	Statements []Statement `json:"statements"`
	// Total also covers those past the limit.
	Total float64 `json:"total_ms"`
	Coverage
}

// Statement is the calls to one database that differ only in their literals.
type Statement struct {
	Database  string  `json:"database"`
	System    string  `json:"system"`
	Statement string  `json:"statement"`
	Query     string  `json:"query"`
	Calls     int64   `json:"calls"`
	Errors    int64   `json:"errors"`
	Total     float64 `json:"total_ms"`
	Avg       float64 `json:"avg_ms"`
	P95       float64 `json:"p95_ms"`
	Max       float64 `json:"max_ms"`
	// TraceID and SpanID are those of the slowest call.
	TraceID     string   `json:"trace_id"`
	SpanID      string   `json:"span_id"`
	MostInTrace int      `json:"most_in_trace"`
	MostTraceID string   `json:"most_trace_id"`
	Callers     []Caller `json:"callers"`
}

// Caller is an endpoint that runs a statement.
type Caller struct {
	Service     string  `json:"service"`
	Group       string  `json:"group"`
	Environment string  `json:"environment"`
	Endpoint    string  `json:"endpoint"`
	Calls       int64   `json:"calls"`
	Total       float64 `json:"total_ms"`
}

const listedCallers = 10

type statementClass struct {
	place
	// call has the folded text, or is zero.
	call statement.Call
}

type callerKey struct {
	service  model.ServiceID
	endpoint string
}

type callerSum struct{ calls, total float64 }

type statementSum struct {
	call statement.Call
	tally
	slowest *forest.Node
	callers map[callerKey]callerSum
	// traces has an entry for each call.
	traces []pcommon.TraceID
}

// Statements lists them by total time.
func (e *Engine) Statements(ctx context.Context, scope Scope, limit int) (Statements, error) {
	var folder statement.Folder
	f, err := forest.Load(ctx, e.Spans, scope.Query, forest.Plan[statementClass]{
		MostRead: e.Limits.Statements, MostNodes: e.Limits.Nodes,
		Classify: func(span search.Span) (statementClass, bool) {
			call := folder.Folded(span)
			if call.Text == "" {
				// Any other call leads out of the service.
				return statementClass{place: scope.placeOf(span)}, call != statement.Call{} || !model.IsOutgoing(span.Kind())
			}
			call.Database, call.System = strings.Clone(call.Database), strings.Clone(call.System)
			return statementClass{scope.placeOf(span), call}, true
		},
	})
	if err != nil {
		return Statements{}, err
	}
	sums := slices.SortedFunc(maps.Values(sumStatements(&scope, f)), func(a, b *statementSum) int {
		return cmp.Or(cmp.Compare(b.total, a.total), cmp.Compare(a.call.Text, b.call.Text), cmp.Compare(a.call.Database, b.call.Database))
	})
	answer := Statements{Statements: []Statement{}, Coverage: CoverageOf(scope.Query, f.Share)}
	var total float64
	for i, sum := range sums {
		if total += sum.total; i < limit {
			answer.Statements = append(answer.Statements, sum.statement())
		}
	}
	answer.Total = milliseconds(total)
	return answer, nil
}

func sumStatements(scope *Scope, f *forest.Forest[statementClass]) map[statement.Call]*statementSum {
	sums := map[statement.Call]*statementSum{}
	for i := range int32(len(f.Nodes)) {
		node, class := &f.Nodes[i], f.ClassOf(i)
		// An ORM and its driver may both report a statement.
		if node.Weight == 0 || class.call.Text == "" || node.Parent != forest.None && f.ClassOf(node.Parent).call.Text == class.call.Text {
			continue
		}
		endpoint, selected := locate(scope, f, i, func(class *statementClass) *place { return &class.place })
		if !selected {
			continue
		}
		sum := sums[class.call]
		if sum == nil {
			sum = &statementSum{call: class.call, slowest: node, callers: map[callerKey]callerSum{}}
			sums[class.call] = sum
		}
		if node.Duration > sum.longest {
			sum.slowest = node
		}
		sum.add(node.Duration, node.Failed, node.Weight)
		key, weight := callerKey{class.service, endpoint}, float64(node.Weight)
		caller := sum.callers[key]
		sum.callers[key], sum.traces = callerSum{caller.calls + weight, caller.total + weight*float64(node.Duration)}, append(sum.traces, node.Trace)
	}
	return sums
}

func (s *statementSum) statement() Statement {
	figures := s.figures()
	listed := Statement{
		Database: s.call.Database, System: s.call.System, Statement: s.call.Text, Query: keyword.FieldNamed("statement").Equals(s.call.Text),
		Calls: figures.Count, Errors: figures.Errors, Total: milliseconds(s.total), Avg: figures.Avg, P95: figures.P95, Max: milliseconds(float64(s.longest)),
		TraceID: s.slowest.Trace.String(), SpanID: s.slowest.ID.String(),
	}
	calls, busiest := make(map[pcommon.TraceID]int, len(s.traces)), s.slowest.Trace
	for _, trace := range s.traces {
		if calls[trace]++; calls[trace] > listed.MostInTrace {
			listed.MostInTrace, busiest = calls[trace], trace
		}
	}
	listed.MostTraceID = busiest.String()
	for key, sum := range s.callers {
		listed.Callers = append(listed.Callers, Caller{key.service.Name, key.service.Group, key.service.Environment, key.endpoint, round(sum.calls), milliseconds(sum.total)})
	}
	slices.SortFunc(listed.Callers, func(a, b Caller) int {
		return cmp.Or(cmp.Compare(b.Total, a.Total), cmp.Compare(a.Service, b.Service), cmp.Compare(a.Endpoint, b.Endpoint))
	})
	listed.Callers = listed.Callers[:min(len(listed.Callers), listedCallers)]
	return listed
}
