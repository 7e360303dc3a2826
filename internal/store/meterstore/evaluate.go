package meterstore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/store"
)

const (
	maxEvaluatedSeries = 20_000
	// unitLabel is added where the series of one name differ in their units, and always keeps them apart.
	unitLabel = "unit"
)

// The faults of a query.
var (
	ErrTooManySeries  = fmt.Errorf("the meter has more than %d series in this range", maxEvaluatedSeries)
	ErrNoDistribution = errors.New("only a histogram or a summary has a mean and percentiles")
)

// Evaluated is the answer to a query of a meter.
type Evaluated struct {
	Lines []meter.Line
	Step  time.Duration
	// Unit is that of the values, or of what a rate counts. It is "" where the series differ in theirs.
	Unit string
	// Groups counts them before the query's limit.
	Groups int
	// Keys are the labels that the series have.
	Keys []string
}

// Evaluate computes a query over the series that a selection names, in the selection's range.
// Without a step it takes that of Series.
func (s *Store) Evaluate(ctx context.Context, name string, selection MeterQuery, query meter.Query) (result Evaluated, err error) {
	from, to := s.db.Clamp(store.MeterChunks, selection.From, selection.To)
	if now := s.db.Clock.Now(); from.Before(now) && to.After(now) {
		to = now
	}
	if query.From, query.To = from, to; query.Step == 0 {
		query.Step = stepFor(from, to)
	}
	result.Step = query.Step
	keys, series, err := s.list(ctx, name, selection, from, to, maxEvaluatedSeries+1)
	switch {
	case err != nil || len(series) == 0:
		return result, err
	case len(series) > maxEvaluatedSeries:
		return result, ErrTooManySeries
	case !slices.ContainsFunc(series, func(one Series) bool { return query.Function.AppliesTo(one.Kind) }):
		return result, fmt.Errorf("%w, and this is a %s", ErrNoDistribution, series[0].Kind)
	}
	for i, one := range series {
		// The level of a histogram or a summary is a count of observations.
		if meter.Mean.AppliesTo(one.Kind) && query.Function.AppliesTo(meter.KindGauge) {
			series[i].Unit = ""
		}
	}
	mixed := slices.ContainsFunc(series, func(one Series) bool { return one.Unit != series[0].Unit })
	if !mixed {
		result.Unit = series[0].Unit
	} else if query.By != nil {
		query.By = append(slices.Clip(query.By), unitLabel)
	}

	var taken []Found
	known := map[string]string{}
	for i, one := range series {
		labels := one.allLabels(mixed)
		if maps.Copy(known, labels); query.Takes(labels) {
			taken = append(taken, Found{one.Meter, labels, keys[i]})
		}
	}
	result.Keys = slices.Sorted(maps.Keys(known))
	evaluation := meter.Evaluate(query)
	err = s.Read(ctx, taken, from.Add(-meter.Lookback).Truncate(time.Minute), to, func(_ int, one meter.Series) error { return evaluation.Add(ctx, one) })
	if err != nil {
		return result, err
	}
	result.Lines, result.Groups = evaluation.Lines()
	return result, nil
}

// allLabels adds the series' source to its labels. As in Prometheus, one of its own with such a name gets a prefix.
func (s *Series) allLabels(withUnit bool) map[string]string {
	labels := map[string]string{"service": s.Service, "group": s.Group, "environment": s.Environment, "instance": s.Instance, meter.RankLabel: ""}
	if withUnit {
		labels[unitLabel] = s.Unit
	}
	var own map[string]json.RawMessage
	_ = json.Unmarshal(s.Labels, &own) // it was stored as an object
	for key, value := range own {
		if _, taken := labels[key]; taken {
			key = "exported_" + key
		}
		var text string
		if json.Unmarshal(value, &text) != nil {
			text = string(value)
		}
		labels[key] = text
	}
	maps.DeleteFunc(labels, func(_, value string) bool { return value == "" })
	return labels
}
