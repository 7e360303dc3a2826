package mqe

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/metrics"
)

// Classic is the condition of a rule in the dialect of SkyWalking 6.0 to 9.5.
type Classic struct {
	Metric string
	// Op is one of > >= < <= == !=.
	Op string
	// Thresholds has one entry, or one for each rank of a percentile metric. NaN skips a rank.
	Thresholds []float64
	// Count of the Period's minutes must breach.
	Count, Period int
	// Labels is nil, or chooses among the series of a labelled metric.
	Labels func(joined string) bool
}

// IsComparison reports whether op is fit for Classic.Op.
func IsComparison(op string) bool { return slices.Contains(comparisons, op) }

// Compile gives the expression that counts the minutes in which any series breaches.
func (c Classic) Compile(catalog metrics.Catalog) (*Expression, error) {
	s := &source{name: c.Metric, text: c.Metric}
	texts := make([]string, len(c.Thresholds))
	ranks := label{key: rankLabel}
	for i, threshold := range c.Thresholds {
		if texts[i] = "-"; isPresent(threshold) {
			texts[i] = strconv.FormatFloat(threshold, 'f', -1, 64)
			ranks.values = append(ranks.values, strconv.Itoa(metrics.Ranks[i]))
		}
	}
	if definition, _ := catalog.Lookup(c.Metric); definition.Percentile {
		s.selector = []label{ranks}
	} else if definition.Labelled {
		s.filter = c.Labels
	}
	e := &Expression{
		Text:    fmt.Sprintf("sum(%s %s %s) >= %d", c.Metric, c.Op, strings.Join(texts, ","), c.Count),
		Minutes: c.Period,
		period:  c.Period,
		sources: []*source{s},
		root:    newBinary(">=", &summary{"sum", &breach{c, s}}, constant(c.Count)),
	}
	return e, e.resolve(catalog)
}

// breach is 1 in each minute in which any series is beyond its threshold.
type breach struct {
	Classic
	source *source
}

func (*breach) isSeries() bool { return true }

func (b *breach) eval(f frame) []row {
	breached, compare := make([]float64, f.minutes), operators[b.Op]
	for _, r := range b.source.eval(f) {
		threshold := b.thresholdOf(r.labels)
		for i, point := range r.points {
			if isPresent(point) && isPresent(threshold) {
				breached[i] = max(breached[i], compare(point, threshold))
			}
		}
	}
	return []row{{points: breached}}
}

func (b *breach) thresholdOf(labels map[string]string) float64 {
	rank, _ := strconv.Atoi(labels[rankLabel])
	if index := slices.Index(metrics.Ranks[:], rank); index >= 0 && index < len(b.Thresholds) {
		return b.Thresholds[index]
	}
	return b.Thresholds[0]
}
