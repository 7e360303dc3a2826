package promapi

import (
	"context"
	"errors"
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

var errShortRange = errors.New("meters keep one sample a minute, so a rate needs a range of 2m or more; in Grafana, set the data source's scrape interval to 60s")

var needTwoSamples = []string{"rate", "irate", "increase", "delta", "idelta", "deriv"}

// source is a stored series with those of its parts that a selector may take.
type source struct {
	meterstore.Found
	labels labels.Labels
	family string
	parts  []part
}

func (s source) hasBounds() bool {
	return slices.ContainsFunc(s.parts, func(p part) bool { return p.label != "" })
}

func (s selector) meterQuery() meterstore.MeterQuery {
	query := meterstore.MeterQuery{Service: s.only(labelService), Instance: s.only(labelInstance), From: s.from, To: s.to}
	// The store would read these as "none".
	if group := s.only(labelGroup); group != model.Unset {
		query.Group = group
	}
	if environment := s.only(labelEnvironment); environment != model.Unset {
		query.Environment = environment
	}
	return query
}

// families gives the meters that have a name which the selector allows, with those parts alone. A derived metric hides its namesake.
func (q *querier) families(ctx context.Context, s selector) (map[meterstore.Meter]family, error) {
	isDerived := func(name string) bool { _, found := q.definitions[name]; return found }
	if isDerived(s.only(labelName)) {
		return nil, nil
	}
	variants, err := q.db.Meters.Variants(ctx, s.meterQuery())
	families := map[meterstore.Meter]family{}
	for _, variant := range variants {
		f := familyOf(variant)
		if f.parts = slices.DeleteFunc(f.parts, func(p part) bool { return p.name == "" || isDerived(p.name) || !s.allows(labelName, p.name) }); len(f.parts) > 0 {
			families[variant] = f
		}
	}
	return families, err
}

// eachSource visits the stored series that may have a part which the selector takes.
func (q *querier) eachSource(ctx context.Context, s selector, visit func(source) error) error {
	families, err := q.families(ctx, s)
	if err != nil || len(families) == 0 {
		return err
	}
	var names []string
	for variant := range families {
		names = append(names, variant.Name)
	}
	byOtherLabels := s.without(labelName, labelBound, labelQuantile)
	return q.db.Meters.Find(ctx, names, s.meterQuery(), func(found meterstore.Found) error {
		f, wanted := families[found.Meter]
		if set := meterLabels(found); wanted && byOtherLabels.takes(set) {
			return visit(source{found, set, f.name, f.parts})
		}
		return nil
	})
}

// readSources visits each source's samples in a range.
func (q *querier) readSources(ctx context.Context, sources []source, from, to time.Time, visit func(source, meter.Series) error) error {
	found := make([]meterstore.Found, len(sources))
	for i := range sources {
		found[i] = sources[i].Found
	}
	return q.db.Meters.Read(ctx, found, from, to, func(i int, read meter.Series) error {
		read.Samples = slices.DeleteFunc(read.Samples, func(s meter.Sample) bool { return s.Time.Before(from) || s.Time.After(to) })
		return visit(sources[i], read)
	})
}

// bounds gives each family's. All its series get the same, or their buckets could not be added up.
func (q *querier) bounds(ctx context.Context, sources []source, from, to time.Time) (map[string][]float64, error) {
	grids := map[string]*meter.Grid{}
	bounded := slices.DeleteFunc(slices.Clone(sources), func(s source) bool { return !s.hasBounds() })
	err := q.readSources(ctx, bounded, from, to, func(s source, read meter.Series) error {
		if grids[s.family] == nil {
			grids[s.family] = &meter.Grid{}
		}
		grids[s.family].Add(read.Samples)
		return nil
	})
	bounds := map[string][]float64{}
	for name, grid := range grids {
		bounds[name] = grid.Bounds()
	}
	return bounds, err
}

// listMeters reads samples only if the bounds of histograms and summaries matter.
func (q *querier) listMeters(ctx context.Context, s selector, needsBounds bool, visit func(labels.Labels) error) error {
	needsBounds = needsBounds || len(s.without(labelBound, labelQuantile).matchers) < len(s.matchers)
	list := func(one source, bounds []float64) error {
		for _, p := range one.parts {
			own := anyBound
			if p.label != "" {
				own = bounds
			}
			for _, bound := range own {
				if set := p.labelsAt(one.labels, bound); s.takes(set) {
					if err := visit(set); err != nil {
						return err
					}
				}
			}
		}
		return nil
	}
	var bounded []source
	err := q.eachSource(ctx, s, func(one source) error {
		if needsBounds && one.hasBounds() {
			bounded = append(bounded, one)
			return book(ctx, one.labels)
		}
		return list(one, anyBound)
	})
	if err != nil {
		return err
	}
	bounds, err := q.bounds(ctx, bounded, s.from, s.to)
	for _, one := range bounded {
		own := bounds[one.family]
		if one.Kind == meter.KindSummary && len(own) > 0 {
			own = own[:len(own)-1] // +Inf is no quantile
		}
		if err == nil {
			err = list(one, own)
		}
	}
	return err
}

func (q *querier) readMeters(ctx context.Context, s selector, hints *storage.SelectHints) (found []*series, err error) {
	var sources []source
	err = q.eachSource(ctx, s, func(one source) error {
		sources = append(sources, one)
		return book(ctx, one.labels)
	})
	if err != nil || len(sources) == 0 {
		return nil, err
	}
	if hints.Range > 0 && hints.Range < (2*time.Minute).Milliseconds() && slices.Contains(needTwoSamples, hints.Func) {
		q.notes.Add(errShortRange)
	}
	// A total of deltas begins at zero, where the engine takes the process to have begun. So it must begin before the range.
	// Selectors without a range share that beginning, or "x - x offset 5m" would compare two different totals.
	if hints.Range == 0 && slices.ContainsFunc(sources, func(one source) bool { return one.Kind == meter.KindDelta || one.Kind == meter.KindHistogram }) {
		s.from = slices.MinFunc([]time.Time{s.from, q.earliest}, time.Time.Compare)
	}
	from, until := s.from.Add(-meter.Lookback).Truncate(time.Minute), slices.MinFunc([]time.Time{s.to, q.now}, time.Time.Compare)
	bounds, err := q.bounds(ctx, sources, from, s.to)
	if err != nil {
		return nil, err
	}
	err = q.readSources(ctx, sources, from, s.to, func(one source, read meter.Series) (err error) {
		for _, p := range one.parts {
			var own []float64
			if p.label == labelBound {
				own = bounds[one.family]
			}
			for _, each := range s.seriesOf(p, one.labels, read.Totals(own, until)) {
				if found, err = q.keep(ctx, found, each); err != nil {
					return err
				}
			}
		}
		return nil
	})
	return found, err
}

// seriesOf gives those series of one part that the selector takes.
func (s selector) seriesOf(p part, base labels.Labels, samples iter.Seq[meter.Sample]) []*series {
	// A series is nil if it is not taken.
	byBound := map[float64]*series{}
	seriesAt := func(bound float64) *series {
		found, known := byBound[bound]
		if !known && len(byBound) < meter.MaxBounds && !math.IsNaN(bound) {
			if set := p.labelsAt(base, bound); s.takes(set) {
				found = &series{labels: set}
			}
			byBound[bound] = found
		}
		return found
	}
	var bounds []float64
	var targets []*series
	for sample := range samples {
		if p.label == "" {
			sample.Bounds, sample.Amounts = anyBound, []float64{sample.Value}
		}
		if p.isTotal {
			if sample.Total == nil {
				continue
			}
			sample.Amounts[0] = *sample.Total
		}
		if !slices.Equal(bounds, sample.Bounds) {
			bounds, targets = sample.Bounds, nil
			for _, bound := range bounds {
				targets = append(targets, seriesAt(bound))
			}
		}
		for i, target := range targets {
			if target != nil {
				target.add(sample.Time, sample.Amounts[i])
			}
		}
	}
	return slices.DeleteFunc(slices.Collect(maps.Values(byBound)), func(s *series) bool { return s == nil })
}
