package graphqlapi

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// The first generation of metric queries has ids where the second has names.

type metricByIDArgs struct {
	Metric struct {
		Name string
		ID   text
		IDs  []text
	}
	NumOfLinear long
	LinearIndex []long
	Duration    duration
}

func (r *resolver) byName(ctx context.Context, args metricByIDArgs, typed text) (named metricArgs, _ error) {
	known, err := r.catalog(ctx)
	if err != nil {
		return named, err
	}
	definition, _ := known.Lookup(args.Metric.Name)
	entity, err := parseEntity(definition.Scope, typed)
	named.Condition.Name, named.Condition.Entity, named.Duration = args.Metric.Name, namesOf(entity), args.Duration
	named.Labels = convert(args.LinearIndex, func(index long) text { return text(fmt.Sprint(index)) })
	return named, err
}

func (r *resolver) GetValues(ctx context.Context, args metricByIDArgs) (*intValues, error) {
	if len(args.Metric.IDs) > maxFields {
		return nil, api.BadRequest("ids: there are more than %d", maxFields)
	}
	means := &intValues{}
	for _, typed := range args.Metric.IDs {
		named, err := r.byName(ctx, args, typed)
		if err != nil {
			return nil, err
		}
		mean, err := r.ReadNullableMetricsValue(ctx, named)
		if err != nil {
			return nil, err
		}
		mean.ID = id(typed)
		means.Values = append(means.Values, mean)
	}
	return means, nil
}

func (r *resolver) GetLinearIntValues(ctx context.Context, args metricByIDArgs) (*intValues, error) {
	named, err := r.byName(ctx, args, args.Metric.ID)
	if err != nil {
		return nil, err
	}
	line, err := r.ReadMetricsValues(ctx, named)
	return line.Values, err
}

func (r *resolver) GetSubsetOfMultipleLinearIntValues(ctx context.Context, args metricByIDArgs) ([]intValues, error) {
	named, err := r.byName(ctx, args, args.Metric.ID)
	if err != nil || len(args.LinearIndex) == 0 {
		return nil, err
	}
	all, err := r.ReadLabeledMetricsValues(ctx, named)
	return convert(all, func(line metricsValues) intValues { return *line.Values }), err
}

func (r *resolver) GetMultipleLinearIntValues(ctx context.Context, args metricByIDArgs) ([]intValues, error) {
	for index := range min(args.NumOfLinear, long(len(metrics.Ranks))) {
		args.LinearIndex = append(args.LinearIndex, index)
	}
	return r.GetSubsetOfMultipleLinearIntValues(ctx, args)
}

type thermodynamic struct {
	// Nodes are each a step, a bucket and a count.
	Nodes     [][]*long
	AxisYStep int32
}

func (r *resolver) GetThermodynamic(ctx context.Context, args metricByIDArgs) (*thermodynamic, error) {
	named, err := r.byName(ctx, args, args.Metric.ID)
	if err != nil {
		return nil, err
	}
	drawn, err := r.ReadHeatMap(ctx, named)
	if err != nil {
		return nil, err
	}
	answer := &thermodynamic{}
	if len(drawn.Buckets) > 0 {
		width, _ := strconv.ParseInt(drawn.Buckets[0].Max, 10, 32) // the first begins at 0
		answer.AxisYStep = int32(width)
	}
	for step, column := range drawn.Values {
		for bin, count := range column.Values {
			answer.Nodes = append(answer.Nodes, []*long{new(long(step)), new(long(bin)), &count})
		}
	}
	return answer, nil
}

type topByIDArgs struct {
	ServiceID, Order text
	Name, MetricName string
	TopN             long
	Duration         duration
}

func (r *resolver) topByID(ctx context.Context, args topByIDArgs, kind string) ([]selectedRecord, error) {
	parent, err := parseSide(metrics.ScopeService, args.ServiceID)
	if err != nil {
		return nil, err
	}
	condition := topCondition{Name: cmp.Or(args.Name, args.MetricName), ParentService: text(parent.Service), TopN: args.TopN, Order: args.Order}
	return r.top(ctx, topArgs{condition, args.Duration}, kind)
}

type topEntity struct {
	Name  string
	ID    id
	Value long
}

// GetServiceTopN serves its twins too, since the metric gives the scope.
func (r *resolver) GetServiceTopN(ctx context.Context, args topByIDArgs) ([]topEntity, error) {
	places, err := r.topByID(ctx, args, typeRegular)
	return convert(places, func(place selectedRecord) topEntity { return topEntity{place.Name, place.ID, place.whole} }), err
}

func (r *resolver) GetAllServiceInstanceTopN(ctx context.Context, args topByIDArgs) ([]topEntity, error) {
	return r.GetServiceTopN(ctx, args)
}

func (r *resolver) GetServiceInstanceTopN(ctx context.Context, args topByIDArgs) ([]topEntity, error) {
	return r.GetServiceTopN(ctx, args)
}

func (r *resolver) GetAllEndpointTopN(ctx context.Context, args topByIDArgs) ([]topEntity, error) {
	return r.GetServiceTopN(ctx, args)
}

func (r *resolver) GetEndpointTopN(ctx context.Context, args topByIDArgs) ([]topEntity, error) {
	return r.GetServiceTopN(ctx, args)
}

type topRecord struct {
	Statement, TraceID *string
	Latency            long
}

func (r *resolver) GetTopNRecords(ctx context.Context, args struct{ Condition topByIDArgs }) ([]topRecord, error) {
	places, err := r.topByID(ctx, args.Condition, typeRecord)
	return convert(places, func(place selectedRecord) topRecord {
		return topRecord{&place.Name, (*string)(place.RefID), place.whole}
	}), err
}
