package rulereader

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

// Meter gives a gauge's level, a counter's growth a minute, and the percentiles of a histogram or a summary.
// The selection's To is the start of the step after the last, so that the last one counts as complete.
func (r *Reader) Meter(ctx context.Context, signal signals.Signal, selection meterstore.MeterQuery, step time.Duration, limit int) (all []metrics.Series, _ error) {
	reported, err := r.db.Meters.Meters(ctx, selection)
	if err != nil {
		return nil, err
	}
	for _, each := range reported {
		formula, isRead := signal.Reads(each.Name)
		if !isRead {
			continue
		}
		query := meter.Query{Function: meter.Level, Step: step}
		switch {
		case each.Kind == meter.KindHistogram || each.Kind == meter.KindSummary:
			query.Function = meter.Percentiles
			for _, rank := range metrics.Ranks {
				query.Ranks = append(query.Ranks, float64(rank))
			}
		case each.Kind == meter.KindCounter || formula.Total && each.Kind == meter.KindGauge:
			query.Function, formula.Scale = meter.Rate, formula.Scale*time.Minute.Seconds()
		}
		found, err := r.db.Meters.Evaluate(ctx, each.Name, selection, query)
		if errors.Is(err, meterstore.ErrTooManySeries) {
			return nil, metrics.ErrTooManyPoints
		} else if err != nil {
			return nil, err
		}
		for _, line := range found.Lines {
			series := seriesOf(line, formula.Scale, selection.To)
			if limit -= len(series.Points); limit < 0 {
				return nil, metrics.ErrTooManyPoints
			}
			all = append(all, series)
		}
	}
	return all, nil
}

func seriesOf(line meter.Line, scale float64, to time.Time) metrics.Series {
	labels := maps.Clone(line.Labels)
	take := func(key string) string {
		defer delete(labels, key)
		return labels[key]
	}
	side := metrics.Side{Service: take("service"), Group: take("group"), Environment: take("environment"), Member: cmp.Or(take("instance"), metrics.UnknownInstance)}
	points := slices.DeleteFunc(line.Points, func(point metrics.Point) bool { return !point.Time.Before(to) })
	for i := range points {
		if scale != 1 {
			// Twelve digits drop the product's rounding error, which would tip a comparison with a whole number.
			points[i].Value, _ = strconv.ParseFloat(strconv.FormatFloat(points[i].Value*scale, 'g', 12, 64), 64)
		}
	}
	return metrics.Series{Entity: metrics.Entity{Scope: metrics.ScopeInstance, Source: side}, Labels: labels, Points: points}
}
