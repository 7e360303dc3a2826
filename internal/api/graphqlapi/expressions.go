package graphqlapi

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm/mqe"
	"github.com/spoor-apm/spoor/internal/metrics"
)

type expressionResult struct {
	debugged
	Type    string
	Results []mqeValues
	Error   *string
}

type mqeValues struct {
	Metric struct{ Labels []keyValue }
	Values []mqeValue
}

type mqeValue struct {
	ID, TraceID *id
	Value       *string
	Owner       *owner
}

type owner struct {
	Scope, ServiceName, ServiceInstanceName, EndpointName *string
	ServiceID, ServiceInstanceID, EndpointID              *id
	Normal                                                *bool
}

var shapeNames = map[mqe.Shape]string{mqe.SingleValue: "SINGLE_VALUE", mqe.TimeSeries: "TIME_SERIES_VALUES", mqe.Ranking: "SORTED_LIST"}

func isFinite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }

// decimal has up to three digits of fraction, and is nil for a gap.
func decimal(value float64) *string {
	if !isFinite(value) {
		return nil
	}
	return new(strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(value, 'f', 3, 64), "0"), "."))
}

func valueAt(at time.Time, value float64) mqeValue {
	return mqeValue{ID: new(id(fmt.Sprint(millisOf(at)))), Value: decimal(value)}
}

func labelled(labels map[string]string, values []mqeValue) (result mqeValues) {
	result.Metric.Labels, result.Values = pairsOf(labels), values
	return result
}

func ownerOf(entity metrics.Entity) *owner {
	side := entity.Source
	o := &owner{Scope: new(scopeNames[entity.Scope]), ServiceName: &side.Service, ServiceID: new(serviceID(side)), Normal: new(!side.Virtual)}
	switch entity.Scope {
	case metrics.ScopeInstance:
		o.ServiceInstanceName, o.ServiceInstanceID = &side.Member, new(memberID(side))
	case metrics.ScopeEndpoint:
		o.EndpointName, o.EndpointID = &side.Member, new(memberID(side))
	}
	return o
}

func (r *resolver) ExecExpression(ctx context.Context, args struct {
	Expression       string
	Entity           entityNames
	Duration         duration
	Debug, DumpDBRsp *bool
}) (expressionResult, error) {
	e, err := r.evaluate(ctx, args.Expression, args.Entity, args.Duration)
	if mistake, found := errors.AsType[badExpression](err); found {
		return expressionResult{Type: typeUnknown, Error: new(mistake.Error())}, nil
	}
	answer := expressionResult{Type: shapeNames[e.shape]}
	if e.ranksRecords {
		answer.Type = "RECORD_LIST"
	}
	for _, result := range e.results {
		values := make([]mqeValue, len(result.Values))
		for i, value := range result.Values {
			switch values[i].Value = decimal(value); e.shape {
			case mqe.TimeSeries:
				values[i] = valueAt(e.starts[i], value)
			case mqe.Ranking:
				place := result.Places[i]
				values[i].ID, values[i].Owner, values[i].TraceID = new(id(place.Name)), ownerOf(place.Entity), unlessEmpty(id(place.TraceID))
			}
		}
		answer.Results = append(answer.Results, labelled(result.Labels, values))
	}
	return answer, err
}
