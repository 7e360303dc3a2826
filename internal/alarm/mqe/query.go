package mqe

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// MaxLookback bounds the steps that a Query reads before its range.
const MaxLookback = 500

// Shape is what the values of a Query are.
type Shape int

// The shapes.
const (
	SingleValue Shape = iota
	TimeSeries
	Ranking
)

func shapeOf(n node) Shape {
	switch {
	case isRanking(n):
		return Ranking
	case n.isSeries():
		return TimeSeries
	}
	return SingleValue
}

// Query is an expression that need be no condition, and may rank entities.
type Query struct {
	Shape Shape
	// Own names the metrics that it reads of one entity, and Ranked those that it reads of all.
	Own, Ranked []string
	// Lookback is how many steps before the range it reads of Own.
	Lookback int

	root node
}

// CompileQuery refuses an expression that names what does not exist.
func CompileQuery(text string, catalog metrics.Catalog) (_ *Query, err error) {
	defer catch(&err)
	p := parser{scanner: scan(text), Expression: &Expression{}, isQuery: true}
	root := p.logical()
	p.finish()
	q := &Query{Shape: shapeOf(root), Lookback: p.Minutes, root: root}
	for _, s := range p.sources {
		definition, known := catalog.Lookup(s.name)
		switch {
		case !known:
			return nil, fmt.Errorf("there is no metric %s", s.name)
		case definition.Percentile:
			p.selectRanks(s)
		}
		names := &q.Own
		if s.ranked {
			names = &q.Ranked
		}
		if !slices.Contains(*names, s.name) {
			*names = append(*names, s.name)
		}
	}
	switch {
	case p.Disabled:
		return nil, errors.New(p.obstacle)
	case q.Lookback > MaxLookback:
		return nil, fmt.Errorf("it may look back %d steps", MaxLookback)
	}
	return q, nil
}

// Data is what a Query reads, by metric.
type Data struct {
	// Starts has the start of each step, those of the Lookback first. A point counts for the step in which it lies.
	Starts []time.Time
	Step   time.Duration
	Own    map[string][]metrics.Series
	Ranked map[string][]Contender
}

// Result has a value for each step, for each place of a Ranking, or just one. NaN is no value.
type Result struct {
	Labels map[string]string
	Values []float64
	Places []*Contender
}

// Evaluate gives a Result for each set of labels.
func (q *Query) Evaluate(data Data) []Result {
	own := map[string][]metrics.Series{}
	for name, all := range data.Own {
		for _, series := range all {
			own[name] = append(own[name], stepsAsMinutes(series, data.Starts))
		}
	}
	w := Window{Last: alarm.Minute(len(data.Starts) - 1), Series: func(name string) []metrics.Series { return own[name] }, step: data.Step, contenders: data.Ranked}
	var results []Result
	for _, r := range q.root.eval(frame{w, len(data.Starts) - q.Lookback}) {
		results = append(results, Result{r.labels, r.points, r.places})
	}
	return results
}

// stepsAsMinutes puts the points of step n in the minute n, since a Window counts minutes.
func stepsAsMinutes(series metrics.Series, starts []time.Time) metrics.Series {
	series.Points = slices.Clone(series.Points)
	for i, point := range series.Points {
		step := sort.Search(len(starts), func(i int) bool { return starts[i].After(point.Time) }) - 1
		series.Points[i].Time = alarm.Minute(step).Start()
	}
	return series
}
