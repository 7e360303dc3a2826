package graphqlapi

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/api/metricapi"
	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/derive"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
	"github.com/spoor-apm/spoor/internal/store/rulereader"
)

const (
	maxMeterPoints = 250_000
	bytesPerPoint  = 64
)

// badExpression is a mistake that execExpression tells in its answer, and not among the errors.
type badExpression struct{ error }

func (b badExpression) Unwrap() error { return api.BadRequest("%v", b.error) }

// evaluation is an expression's results, by which every generation of metric queries is answered.
type evaluation struct {
	shape        mqe.Shape
	results      []mqe.Result
	ranksRecords bool
	// starts are those of the range's steps.
	starts []time.Time
}

func (r *resolver) evaluate(ctx context.Context, expression string, entity entityNames, d duration) (e evaluation, _ error) {
	known, catalogErr := r.catalog(ctx)
	within, err := r.period(&d)
	if err = cmp.Or(catalogErr, err); err != nil {
		return e, err
	}
	query, err := mqe.CompileQuery(expression, known)
	if err != nil {
		return e, badExpression{err}
	}
	steps, err := within.steps(query.Lookback)
	if err != nil {
		return e, err
	}
	data := mqe.Data{Starts: steps.Starts, Step: steps.Length, Own: map[string][]metrics.Series{}, Ranked: map[string][]mqe.Contender{}}
	for _, name := range query.Own {
		if known.typeOf(name) == typeRecord {
			return e, badExpression{fmt.Errorf("%s is a list of records, which top_n(%[1]s, 10, des) reads", name)}
		}
		definition, _ := known.Lookup(name)
		if data.Own[name], err = r.series(ctx, known, name, steps, new(entity.in(definition.Scope)), ""); err != nil {
			return e, err
		}
	}
	steps.Starts = steps.Starts[query.Lookback:]
	for _, name := range query.Ranked {
		if record, isRecord := records[name]; isRecord {
			e.ranksRecords = query.Shape == mqe.Ranking
			data.Ranked[name], err = r.statements(ctx, record, string(entity.ServiceName), within)
		} else {
			data.Ranked[name], err = r.contenders(ctx, known, name, steps, string(entity.ServiceName))
		}
		if err != nil {
			return e, err
		}
	}
	e.shape, e.results, e.starts = query.Shape, query.Evaluate(data), steps.Starts
	return e, nil
}

// series reads a metric of one entity or, if that is nil, of all within a service.
func (r *resolver) series(ctx context.Context, known catalog, name string, steps metricapi.Steps, of *metrics.Entity, service string) (all []metrics.Series, err error) {
	switch metric, isDerived := known.derived[name]; {
	case !isDerived:
		all, err = r.meter(ctx, known, name, steps, of, service)
	case of != nil && of.Name() == "": // which the reader would take for all
	case of != nil:
		all, err = metricapi.Series(ctx, r.db, &metric, steps, of.Name(), named(ctx, ""))
	default:
		all, err = metricapi.Series(ctx, r.db, &metric, steps, "", named(ctx, service))
	}
	for _, one := range all {
		err = cmp.Or(err, budget.Take(ctx, bytesPerPoint*max(len(one.Points), len(steps.Starts))))
	}
	return all, err
}

func (r *resolver) meter(ctx context.Context, known catalog, name string, steps metricapi.Steps, of *metrics.Entity, service string) ([]metrics.Series, error) {
	only := named(ctx, service)
	selection := meterstore.MeterQuery{Service: only.Name, Group: only.Group, Environment: only.Environment, From: steps.Starts[0], To: steps.End}
	if of != nil {
		if selection.Service, selection.Instance = of.Source.Service, of.Source.Member; selection.Service == "" || selection.Instance == "" {
			return nil, nil
		}
	}
	signal, _ := signals.Parse(name)
	all, err := rulereader.New(r.db, known.derived).Meter(ctx, signal, selection, steps.Length, maxMeterPoints)
	if errors.Is(err, metrics.ErrTooManyPoints) {
		return nil, api.BadRequest("%s has more than %d points: name a service, or shorten the range", name, maxMeterPoints)
	}
	return all, err
}

// contenders are all the services, or the instances, endpoints or relations of one service or of all.
func (r *resolver) contenders(ctx context.Context, known catalog, name string, steps metricapi.Steps, service string) ([]mqe.Contender, error) {
	if definition, _ := known.Lookup(name); definition.Scope == metrics.ScopeService {
		service = ""
	}
	all, err := r.series(ctx, known, name, steps, nil, service)
	kinds := map[string]cell.Kind{}
	if err == nil && slices.ContainsFunc(all, func(one metrics.Series) bool { return one.Entity.Source.Virtual }) {
		kinds, err = r.kinds(ctx)
	}
	return convert(all, func(one metrics.Series) mqe.Contender {
		source := one.Entity.Source
		contender := mqe.Contender{Series: one, Name: one.Entity.Name(), Layer: cell.Entity{Kind: kinds[source.Service]}.Layer(source)}
		if scope := one.Entity.Scope; hasMember(scope) && !alarm.IsRelation(scope) {
			if contender.Name = source.Member; service == "" {
				contender.Name = source.Service + " - " + source.Member
			}
		}
		return contender
	}), err
}

// kinds tells databases, caches and queues by their names.
func (r *resolver) kinds(ctx context.Context) (map[string]cell.Kind, error) {
	nodes, err := r.inferred(ctx)
	kinds := map[string]cell.Kind{}
	for _, n := range nodes {
		kinds[n.Name] = n.Kind
	}
	return kinds, err
}

// record is a part of the slow statements.
type record struct {
	// ofCaller is set where the parent is the calling service, and not the database or the cache.
	ofCaller       bool
	cacheOperation string
}

var records = map[string]record{
	"top_n_database_statement":         {},
	"top_n_service_database_statement": {ofCaller: true},
	"top_n_cache_read_command":         {cacheOperation: oal.CacheRead},
	"top_n_cache_write_command":        {cacheOperation: oal.CacheWrite},
}

func (r *resolver) statements(ctx context.Context, wanted record, parent string, within period) (found []mqe.Contender, _ error) {
	query := metricstore.StatementQuery{Database: parent, Service: named(ctx, ""), From: within.from, To: within.last(), Limit: maxRows}
	if wanted.ofCaller {
		query.Database, query.Service = "", named(ctx, parent)
	}
	kinds, err := r.kinds(ctx)
	if err != nil {
		return nil, err
	}
	statements, err := r.db.Metrics.SlowStatements(ctx, query)
	for _, s := range statements {
		operation, owner := "", metrics.Side{Service: s.Database, Virtual: true}
		if kinds[s.Database] == cell.KindCache {
			operation = derive.CacheOperation(s.Text)
		}
		if wanted.ofCaller {
			owner = metrics.SideOf(s.Service)
		}
		if operation == wanted.cacheOperation {
			point := metrics.Point{Time: s.Time, Value: float64(s.Duration) / float64(time.Millisecond)}
			found = append(found, mqe.Contender{
				Series: metrics.Series{Entity: metrics.Entity{Scope: metrics.ScopeService, Source: owner}, Points: []metrics.Point{point}},
				Name:   s.Text, Layer: cell.Entity{Kind: kinds[s.Database]}.Layer(owner), TraceID: s.TraceID.String(), SpanID: s.SpanID.String(),
			})
		}
	}
	return found, err
}
