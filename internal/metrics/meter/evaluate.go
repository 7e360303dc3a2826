package meter

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/metrics"
)

// What a step and a bucket take, with their share of the answer.
const (
	stepBytes   = 256
	bucketBytes = 48
)

// Line is a group's values. A step without data has no point.
type Line struct {
	Labels map[string]string
	Points []metrics.Point
}

// Evaluation computes a query from one series at a time, so that it holds only the groups.
type Evaluation struct {
	query Query
	// The range is [first, past), and origin is where its first step begins.
	origin, first, past, width minute
	groups                     map[string]*group
	// lives has the series so far by their labels.
	lives map[string][]life
}

type group struct {
	labels map[string]string
	steps  map[minute]*step
	// covered has a bit for each minute from the origin in which a series had a value.
	covered big.Int
}

type step struct {
	scalar
	minutes int
	// total is the sum of so many observations.
	total, observations float64
	buckets             distribution
	// reported has the highest of summaries' values, by rank.
	reported map[float64]float64
}

// life is where a series begins and ends. Its last level is held back, since a successor may replace it within that minute.
type life struct {
	group *group
	began time.Time
	last  Sample
}

// Evaluate begins a query.
func Evaluate(query Query) *Evaluation {
	return &Evaluation{
		query: query, groups: map[string]*group{}, lives: map[string][]life{},
		origin: minuteOf(query.From.Truncate(query.Step)), first: minuteOf(query.From), past: minuteOf(query.To) + 1, width: minute(query.Step / time.Minute),
	}
}

// Add takes a series in, and keeps no reference to its samples. It fails when the query's memory is used up.
func (e *Evaluation) Add(ctx context.Context, series Series) error {
	series.Samples = slices.DeleteFunc(slices.Clone(series.Samples), func(s Sample) bool {
		return s.Time.After(e.query.To) || math.IsNaN(s.Value) || math.IsInf(s.Value, 0)
	})
	if len(series.Samples) == 0 || !e.query.Function.AppliesTo(series.Kind) || !e.query.Takes(series.Labels) {
		return nil
	}
	g := e.groupOf(series.Labels)
	before := g.size()
	switch function := e.query.Function; {
	case function == Mean, function == Percentiles:
		e.addObservations(g, series)
	case series.IsDelta && function == Rate:
		e.addMinutes(g, deltas(series.Samples, time.Minute.Seconds()), e.past-1) // the last minute's sum is not complete
	case series.IsDelta:
		e.addMinutes(g, deltas(series.Samples, 1), e.past-1)
	case function == Rate:
		e.addMinutes(g, rates(series.Samples), e.past)
	default:
		last, key := series.Samples[len(series.Samples)-1], keyOf(series.Labels)
		e.addMinutes(g, levels(series.Samples), minuteOf(last.Time))
		e.lives[key] = append(e.lives[key], life{g, series.Samples[0].Time, last})
	}
	return budget.Take(ctx, g.size()-before)
}

func keyOf(labels map[string]string) string { return fmt.Sprintf("%q", labels) }

func (e *Evaluation) groupOf(labels map[string]string) *group {
	labels = maps.Clone(labels)
	maps.DeleteFunc(labels, func(key, value string) bool {
		return value == "" || e.query.By != nil && !slices.Contains(e.query.By, key)
	})
	key := keyOf(labels)
	if e.groups[key] == nil {
		e.groups[key] = &group{labels: labels, steps: map[minute]*step{}}
	}
	return e.groups[key]
}

func (g *group) size() (bytes int) {
	for _, s := range g.steps {
		bytes += stepBytes + bucketBytes*len(s.buckets)
	}
	return bytes
}

// stepAt is nil outside the range.
func (e *Evaluation) stepAt(g *group, at minute) *step {
	if at < e.first || at >= e.past {
		return nil
	}
	start := at - (at-e.origin)%e.width
	if g.steps[start] == nil {
		g.steps[start] = &step{}
	}
	return g.steps[start]
}

func (e *Evaluation) addMinutes(g *group, values iter.Seq2[minute, float64], past minute) {
	for at, value := range values {
		if at < past {
			e.addMinute(g, at, value)
		}
	}
}

func (e *Evaluation) addMinute(g *group, at minute, value float64) {
	s := e.stepAt(g, at)
	if s == nil {
		return
	}
	s.add(value)
	if bit := int(at - e.origin); g.covered.Bit(bit) == 0 {
		g.covered.SetBit(&g.covered, bit, 1)
		s.minutes++
	}
}

func (e *Evaluation) addObservations(g *group, series Series) {
	for i, sample := range series.Samples {
		s, gained := e.stepAt(g, minuteOf(sample.Time)), sample.Reading
		if s == nil {
			continue
		}
		if series.Kind == KindSummary && e.query.Function == Percentiles {
			s.addQuantiles(sample.Reading, e.query.Ranks)
			continue
		}
		if !series.IsDelta {
			if i == 0 {
				continue // it counts all since the process began
			}
			gained = gained.since(series.Samples[i-1].Reading, series.Kind == KindHistogram)
		}
		if e.query.Function == Percentiles {
			if s.buckets == nil {
				s.buckets = distribution{}
			}
			s.buckets.add(gained)
		} else if gained.Total != nil {
			s.total, s.observations = s.total+*gained.Total, s.observations+gained.Value
		}
	}
}

func (s *step) addQuantiles(summary Reading, ranks []float64) {
	for _, rank := range ranks {
		i := slices.IndexFunc(summary.Bounds, func(quantile float64) bool { return math.Abs(quantile*100-rank) < 1e-9 })
		if i < 0 || math.IsNaN(summary.Amounts[i]) {
			continue
		}
		if s.reported == nil {
			s.reported = map[float64]float64{}
		}
		if highest, known := s.reported[rank]; !known || summary.Amounts[i] > highest {
			s.reported[rank] = summary.Amounts[i]
		}
	}
}

func (e *Evaluation) addLastLevels() {
	for _, lives := range e.lives {
		for _, l := range lives {
			replaces := func(next life) bool {
				return next.began.After(l.last.Time) && minuteOf(next.began) == minuteOf(l.last.Time)
			}
			if !slices.ContainsFunc(lives, replaces) {
				e.addMinute(l.group, minuteOf(l.last.Time), l.last.Value)
			}
		}
	}
	clear(e.lives)
}

// Lines gives the groups with the highest values first, and the number of groups before the limit.
func (e *Evaluation) Lines() (lines []Line, groups int) {
	e.addLastLevels()
	type ranked struct {
		lines  []Line
		height float64
	}
	var all []ranked
	for _, key := range slices.Sorted(maps.Keys(e.groups)) {
		if own := e.linesOf(e.groups[key]); len(own) > 0 {
			var sum float64
			top := own[len(own)-1].Points
			for _, point := range top {
				sum += point.Value
			}
			all = append(all, ranked{own, sum / float64(len(top))})
		}
	}
	slices.SortStableFunc(all, func(a, b ranked) int { return cmp.Compare(b.height, a.height) })
	for _, kept := range all[:min(len(all), cmp.Or(e.query.Limit, len(all)))] {
		lines = append(lines, kept.lines...)
	}
	return lines, len(all)
}

func (e *Evaluation) linesOf(g *group) (lines []Line) {
	starts := slices.Sorted(maps.Keys(g.steps))
	add := func(labels map[string]string, value func(*step) (float64, bool)) {
		line := Line{Labels: labels}
		for _, start := range starts {
			if v, known := value(g.steps[start]); known {
				line.Points = append(line.Points, metrics.Point{Time: time.Unix(int64(start)*60, 0).UTC(), Value: v})
			}
		}
		if len(line.Points) > 0 {
			lines = append(lines, line)
		}
	}
	switch e.query.Function {
	case Percentiles:
		for _, rank := range e.query.Ranks {
			labels := map[string]string{}
			maps.Copy(labels, g.labels)
			labels[RankLabel] = strconv.FormatFloat(rank, 'f', -1, 64)
			add(labels, func(s *step) (float64, bool) {
				if len(s.buckets) > 0 {
					return s.buckets.percentile(rank), true
				}
				value, known := s.reported[rank]
				return value, known
			})
		}
	case Mean:
		add(g.labels, func(s *step) (float64, bool) { return s.total / s.observations, s.observations > 0 })
	default:
		add(g.labels, func(s *step) (float64, bool) { return s.combined(e.query.Combine, s.minutes), true })
	}
	return lines
}
