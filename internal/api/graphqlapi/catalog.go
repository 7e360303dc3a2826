package graphqlapi

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store/metricstore"
)

// The protocol's types of metric.
const (
	typeUnknown  = "UNKNOWN"
	typeRegular  = "REGULAR_VALUE"
	typeLabelled = "LABELED_VALUE"
	typeHeatmap  = "HEATMAP"
	typeRecord   = "SAMPLED_RECORD"
)

// catalog knows the derived metrics, the records, and any name of a meter.
type catalog struct{ derived metricstore.Definitions }

func (r *resolver) catalog(ctx context.Context) (catalog, error) {
	derived, err := requestOf(ctx).definitions.get(func() (metricstore.Definitions, error) { return r.db.Metrics.Definitions(ctx, "") })
	return catalog{derived}, err
}

// Lookup implements metrics.Catalog.
func (c catalog) Lookup(name string) (metrics.Definition, bool) {
	if _, isRecord := records[name]; isRecord {
		return metrics.Definition{Name: name, Scope: metrics.ScopeService}, true
	}
	if signal, _ := signals.Parse(name); signal.Kind == signals.Meter {
		return signals.Catalog{Derived: c.derived}.Lookup(name)
	}
	return c.derived.Lookup(name)
}

// typeOf does not know meters, since it takes their data to tell whether they have labels.
func (c catalog) typeOf(name string) string {
	_, isRecord := records[name]
	switch metric, isDerived := c.derived[name]; {
	case isRecord:
		return typeRecord
	case !isDerived:
		return typeUnknown
	case metric.Bins > 0:
		return typeHeatmap
	case metric.Percentile || metric.Labelled:
		return typeLabelled
	}
	return typeRegular
}

func (r *resolver) TypeOfMetrics(ctx context.Context, args struct{ Name string }) (string, error) {
	known, err := r.catalog(ctx)
	return known.typeOf(args.Name), err
}

type metricDefinition struct {
	Name, Type string
	Catalog    *string
}

func (r *resolver) ListMetrics(ctx context.Context, args struct{ Regex text }) (listed []metricDefinition, _ error) {
	const maxPatternBytes = 1024
	pattern, err := regexp.Compile("^(?:" + string(cmp.Or(args.Regex, ".*")) + ")$")
	if err != nil || len(args.Regex) > maxPatternBytes {
		return nil, api.BadRequest("regex: %.100q is no regular expression of up to %d bytes", args.Regex, maxPatternBytes)
	}
	known, err := r.catalog(ctx)
	names := slices.AppendSeq(slices.Collect(maps.Keys(known.derived)), maps.Keys(records))
	slices.Sort(names)
	for _, name := range names {
		if definition, _ := known.Lookup(name); pattern.MatchString(name) {
			listed = append(listed, metricDefinition{name, known.typeOf(name), new(alarm.ScopeName(definition.Scope))})
		}
	}
	return listed, err
}
