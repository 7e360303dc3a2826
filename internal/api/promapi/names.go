package promapi

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/otlptranslator"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/spoor-apm/spoor/internal/metrics/meter"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
)

const (
	labelJob      = "job"
	labelInstance = "instance"
	labelBound    = "le"
	labelQuantile = "quantile"
)

var (
	metricNamer = otlptranslator.NewMetricNamer("", otlptranslator.UnderscoreEscapingWithSuffixes)
	labelNamer  = otlptranslator.LabelNamer{}
)

// family is a meter as Prometheus knows it.
type family struct {
	name string
	// kind is Prometheus's type.
	kind  string
	parts []part
}

// part is one name of a family.
type part struct {
	name string
	// label is set where there is a series for each of a reading's Bounds.
	label   string
	isTotal bool
}

func familyOf(m meterstore.Meter) family {
	f, kind := family{kind: m.Kind}, otlptranslator.MetricType(otlptranslator.MetricTypeGauge)
	switch m.Kind {
	case meter.KindCounter, meter.KindDelta:
		f.kind, kind = meter.KindCounter, otlptranslator.MetricTypeMonotonicCounter
	case meter.KindHistogram:
		kind = otlptranslator.MetricTypeHistogram
	case meter.KindSummary:
		kind = otlptranslator.MetricTypeSummary
	}
	var err error
	// A name with no Latin letter or digit would be nothing but its suffixes. PromQL can quote it as it is.
	if _, err = metricNamer.Build(otlptranslator.Metric{Name: m.Name}); err == nil {
		f.name, err = metricNamer.Build(otlptranslator.Metric{Name: m.Name, Unit: m.Unit, Type: kind})
	}
	if err != nil {
		f.name = m.Name
	}
	sumAndCount := []part{{name: f.name + "_sum", isTotal: true}, {name: f.name + "_count"}}
	switch m.Kind {
	case meter.KindHistogram:
		f.parts = append(sumAndCount, part{name: f.name + "_bucket", label: labelBound})
	case meter.KindSummary:
		f.parts = append(sumAndCount, part{name: f.name, label: labelQuantile})
	default:
		f.parts = []part{{name: f.name}}
	}
	return f
}

// meterLabels follows OpenTelemetry's rules: job is the group and the service, and values whose keys become the same are joined.
func meterLabels(found meterstore.Found) labels.Labels {
	set := map[string]string{labelJob: strings.TrimPrefix(found.Labels[labelGroup]+"/"+found.Labels[labelService], "/")}
	for _, key := range slices.Sorted(maps.Keys(found.Labels)) {
		name, err := labelNamer.Build(key)
		if err != nil {
			name = key
		}
		switch {
		case name == "":
			continue
		case name == labelName, name == labelJob, name == labelBound && found.Kind == meter.KindHistogram, name == labelQuantile && found.Kind == meter.KindSummary:
			name = "exported_" + name
		}
		if set[name] != "" {
			set[name] += ";"
		}
		set[name] += found.Labels[key]
	}
	return labels.FromMap(set)
}

// labelsAt gives the labels of the part's series, for one bound if it has many.
func (p part) labelsAt(base labels.Labels, bound float64) labels.Labels {
	set := labels.NewBuilder(base).Set(labelName, p.name)
	if p.label != "" {
		set.Set(p.label, strconv.FormatFloat(bound, 'f', -1, 64))
	}
	return set.Labels()
}

// anyBound stands for the bounds where they make no difference.
var anyBound = []float64{math.Inf(1)}
