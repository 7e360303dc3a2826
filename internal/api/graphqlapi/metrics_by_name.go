package graphqlapi

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// The second generation of metric queries names a metric and an entity. Each is a fixed expression, in whole numbers.

type metricArgs struct {
	Condition struct {
		Name   string
		Entity entityNames
	}
	Labels   []text
	Duration duration
}

type intValue struct {
	ID           id
	Value        long
	IsEmptyValue bool
}

type intValues struct{ Values []intValue }

type metricsValues struct {
	Label  *string
	Values *intValues
}

func whole(key id, value float64) intValue {
	if !isFinite(value) {
		return intValue{key, 0, true}
	}
	return intValue{key, long(value), false}
}

// lines are the series of one metric and entity, each with a value for every step.
type lines struct {
	evaluation
	// keys are the ids of the steps.
	keys []id
}

func (l lines) whole(values []float64) *intValues {
	all := make([]intValue, len(l.keys))
	for i, key := range l.keys {
		if all[i] = (intValue{ID: key, IsEmptyValue: true}); values != nil {
			all[i] = whole(key, values[i])
		}
	}
	return &intValues{all}
}

// lines applies a function, or with "" none, to a metric of one of some types. An unknown metric has no series.
func (r *resolver) lines(ctx context.Context, args metricArgs, function string, types ...string) (l lines, _ error) {
	name := args.Condition.Name
	known, catalogErr := r.catalog(ctx)
	within, err := r.period(&args.Duration)
	if err = cmp.Or(catalogErr, err); err != nil {
		return l, err
	}
	if kind := known.typeOf(name); kind != typeUnknown && !slices.Contains(types, kind) {
		return l, api.BadRequest("%s is of the type %s, and this operation reads %s; execExpression reads any", name, kind, types[0])
	}
	steps, err := within.steps(0)
	definition, exists := known.Lookup(name)
	suffix := strings.TrimSuffix("_"+string(entityID(args.Condition.Entity.in(definition.Scope))), "_")
	l.keys = convert(steps.Starts, func(start time.Time) id {
		return id(start.Format(strings.NewReplacer("-", "", " ", "").Replace(within.layout)) + suffix)
	})
	if err == nil && exists {
		l.evaluation, err = r.evaluate(ctx, function+"("+name+")", args.Condition.Entity, args.Duration)
	}
	return l, err
}

// only gives the values of the one series that there should be, or nil.
func (l lines) only(name string, err error) ([]float64, error) {
	switch {
	case err != nil || len(l.results) == 0:
		return nil, err
	case len(l.results) > 1:
		return nil, api.BadRequest("%s has labels; readLabeledMetricsValues and execExpression read it", name)
	}
	return l.results[0].Values, nil
}

func (r *resolver) ReadMetricsValues(ctx context.Context, args metricArgs) (metricsValues, error) {
	l, err := r.lines(ctx, args, "", typeRegular)
	values, err := l.only(args.Condition.Name, err)
	return metricsValues{Values: l.whole(values)}, err
}

func (r *resolver) ReadNullableMetricsValue(ctx context.Context, args metricArgs) (intValue, error) {
	l, err := r.lines(ctx, args, "avg", typeRegular)
	mean, err := l.only(args.Condition.Name, err)
	return whole("", append(mean, math.NaN())[0]), err
}

func (r *resolver) ReadMetricsValue(ctx context.Context, args metricArgs) (long, error) {
	mean, err := r.ReadNullableMetricsValue(ctx, args)
	return mean.Value, err
}

// labelOf is a series' one label in these queries.
func labelOf(labels map[string]string) string {
	return strings.Join(convert(pairsOf(labels), func(pair keyValue) string { return *pair.Value }), "-")
}

// ReadLabeledMetricsValues takes a percentile by its rank, or by its place among the ranks.
func (r *resolver) ReadLabeledMetricsValues(ctx context.Context, args metricArgs) (answer []metricsValues, _ error) {
	const maxLabels = 100
	wanted := given(&args.Labels)
	if len(wanted) > maxLabels {
		return nil, api.BadRequest("labels: there are more than %d", maxLabels)
	}
	l, err := r.lines(ctx, args, "", typeLabelled)
	byLabel := map[string][]float64{}
	for _, result := range l.results {
		label := labelOf(result.Labels)
		if byLabel[label] = result.Values; len(given(&args.Labels)) == 0 && label != "" {
			wanted = append(wanted, label)
		}
		if rank, _ := strconv.Atoi(result.Labels["p"]); slices.Contains(metrics.Ranks[:], rank) {
			byLabel[strconv.Itoa(slices.Index(metrics.Ranks[:], rank))] = result.Values
		}
	}
	return convert(wanted, func(label string) metricsValues { return metricsValues{&label, l.whole(byLabel[label])} }), err
}

type heatMap struct {
	Values  []heatMapColumn
	Buckets []bucket
}

type heatMapColumn struct {
	ID     id
	Values []long
}

type bucket struct{ Min, Max string }

func (r *resolver) ReadHeatMap(ctx context.Context, args metricArgs) (*heatMap, error) {
	l, err := r.lines(ctx, args, "", typeHeatmap)
	if err != nil {
		return nil, err
	}
	drawn := &heatMap{Values: convert(l.keys, func(key id) heatMapColumn { return heatMapColumn{ID: key} })}
	for i, bin := range slices.DeleteFunc(l.results, func(bin mqe.Result) bool { return len(bin.Labels) == 0 }) {
		if drawn.Buckets = append(drawn.Buckets, bucket{labelOf(bin.Labels), "infinite+"}); i > 0 {
			drawn.Buckets[i-1].Max = labelOf(bin.Labels)
		}
		for step, count := range bin.Values {
			drawn.Values[step].Values = append(drawn.Values[step].Values, whole("", count).Value)
		}
	}
	return drawn, nil
}

type topCondition struct {
	Name                        string
	ParentService, Scope, Order text
	ParentEntity                entityNames
	Normal                      *bool
	TopN                        long
}

type topArgs struct {
	Condition topCondition
	Duration  duration
}

type selectedRecord struct {
	Name  string
	ID    id
	Value *string
	RefID *id

	whole long
}

// top ranks a metric of a type. An unknown one has no places.
func (r *resolver) top(ctx context.Context, args topArgs, kind string) (places []selectedRecord, _ error) {
	c := args.Condition
	known, err := r.catalog(ctx)
	if _, exists := known.Lookup(c.Name); err != nil || !exists {
		return nil, err
	}
	if actual := known.typeOf(c.Name); actual != kind && (actual != typeUnknown || kind == typeRecord) {
		return nil, api.BadRequest("%s is of the type %s, and this operation ranks %s", c.Name, actual, kind)
	}
	if c.TopN < 1 || c.TopN > mqe.MaxPlaces {
		return nil, api.BadRequest("topN: %d is not from 1 to %d", c.TopN, mqe.MaxPlaces)
	}
	parent := entityNames{ServiceName: cmp.Or(c.ParentService, c.ParentEntity.ServiceName)}
	e, err := r.evaluate(ctx, fmt.Sprintf("top_n(%s, %d, %s)", c.Name, c.TopN, c.Order), parent, args.Duration)
	if _, err = (lines{evaluation: e}).only(c.Name, err); err != nil || len(e.results) == 0 {
		return nil, err
	}
	for i, place := range e.results[0].Places {
		value := whole("", e.results[0].Values[i]).Value
		selected := selectedRecord{place.Name, entityID(place.Entity), new(fmt.Sprint(value)), unlessEmpty(id(place.TraceID)), value}
		if place.TraceID != "" {
			selected.ID = id(place.TraceID + "." + place.SpanID)
		}
		places = append(places, selected)
	}
	return places, nil
}

func (r *resolver) SortMetrics(ctx context.Context, args topArgs) ([]selectedRecord, error) {
	return r.top(ctx, args, typeRegular)
}

func (r *resolver) ReadRecords(ctx context.Context, args topArgs) ([]selectedRecord, error) {
	return r.top(ctx, args, typeRecord)
}

func (r *resolver) ReadSampledRecords(ctx context.Context, args topArgs) ([]selectedRecord, error) {
	return r.top(ctx, args, typeRecord)
}
