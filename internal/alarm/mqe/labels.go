package mqe

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/metrics"
)

const (
	rankLabel = "p"
	// anonymousLabel is the one label of SkyWalking 9.6 and 9.7. On percentiles it counts ranks from 0.
	anonymousLabel = "_"
)

// label selects the series whose label key has any of the values.
type label struct {
	key    string
	values []string
}

// source reads a metric.
type source struct {
	name     string
	text     string
	selector []label
	// filter is nil, or chooses by the labels' values as a classic rule does.
	filter func(joined string) bool
	// These are as in its metrics.Definition.
	percentile, counted, reported bool
	// ranked is set inside top_n.
	ranked bool
}

func (*source) isSeries() bool { return true }

func (s *source) selects(labels map[string]string) bool {
	for _, wanted := range s.selector {
		value := labels[wanted.key]
		if wanted.key == anonymousLabel {
			value = joined(labels)
		}
		if !slices.Contains(wanted.values, value) {
			return false
		}
	}
	return s.filter == nil || s.filter(joined(labels))
}

// SelectedKeys lists the labels by which the expression selects among a metric's series, but for ranks.
func (e *Expression) SelectedKeys(metric string) (keys []string) {
	for _, s := range e.sources {
		for _, wanted := range s.selector {
			if s.name == metric && wanted.key != anonymousLabel && wanted.key != rankLabel && !slices.Contains(keys, wanted.key) {
				keys = append(keys, wanted.key)
			}
		}
	}
	return keys
}

// joined is a series' one label in SkyWalking before 10: its values in the order of their keys.
func joined(labels map[string]string) string {
	var values []string
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		values = append(values, labels[key])
	}
	return strings.Join(values, "-")
}

func (s *source) eval(f frame) []row {
	if s.counted {
		return s.read(f, 0)
	}
	return s.read(f, empty)
}

// read puts gap in the minutes without data.
func (s *source) read(f frame, gap float64) []row {
	var rows []row
	for _, series := range f.Series(s.name) {
		if !s.selects(series.Labels) {
			continue
		}
		points := slices.Repeat([]float64{gap}, f.minutes)
		for _, point := range within(series.Points, f.Last, f.minutes) {
			points[f.minutes-1-int(f.Last-alarm.MinuteOf(point.Time))] = point.Value
		}
		rows = append(rows, row{labels: series.Labels, points: points})
	}
	if rows == nil {
		return []row{{points: slices.Repeat([]float64{gap}, f.minutes)}}
	}
	return rows
}

// selectRanks turns a percentile's selector into one on rankLabel.
func (e *Expression) selectRanks(s *source) {
	for i, wanted := range s.selector {
		ranks := label{key: rankLabel}
		for _, value := range wanted.values {
			number, err := strconv.Atoi(value)
			switch {
			case err == nil && wanted.key == anonymousLabel && number >= 0 && number < len(metrics.Ranks):
				ranks.values = append(ranks.values, strconv.Itoa(metrics.Ranks[number]))
			case err == nil && wanted.key == rankLabel && slices.Contains(metrics.Ranks[:], number):
				ranks.values = append(ranks.values, strconv.Itoa(number))
			default:
				e.warn("%s has no series %s='%s'; its ranks are p='50,75,90,95,99'", s.name, wanted.key, value)
			}
		}
		if s.selector[i] = ranks; len(ranks.values) == 0 {
			e.disable("no rank of %s is selected", s.name)
		}
	}
}

// labelMerge is aggregate_labels.
type labelMerge struct {
	function string
	keep     []string
	inner    node
}

func (m *labelMerge) isSeries() bool { return m.inner.isSeries() }

func (m *labelMerge) eval(f frame) []row {
	var groups [][]row
	for _, r := range m.inner.eval(f) {
		r.labels = maps.Clone(r.labels)
		maps.DeleteFunc(r.labels, func(key, _ string) bool { return !slices.Contains(m.keep, key) })
		index := slices.IndexFunc(groups, func(group []row) bool { return maps.Equal(group[0].labels, r.labels) })
		if index < 0 {
			index, groups = len(groups), append(groups, nil)
		}
		groups[index] = append(groups[index], r)
	}
	merged := make([]row, len(groups))
	for i, group := range groups {
		merged[i] = group[0]
		column := make([]float64, len(group))
		for minute := range merged[i].points {
			for j, r := range group {
				column[j] = r.points[minute]
			}
			if slices.ContainsFunc(column, isPresent) {
				merged[i].points[minute] = fold(m.function, column)
			}
		}
	}
	return merged
}

// relabel renames label values. Without from, it names the rows in order.
type relabel struct {
	from, to label
	inner    node
}

func (r *relabel) isSeries() bool { return r.inner.isSeries() }

func (r *relabel) eval(f frame) []row {
	rows := r.inner.eval(f)
	for i := range rows {
		labels, index := map[string]string{}, i
		if r.from.key != "" {
			maps.Copy(labels, rows[i].labels)
			index = slices.Index(r.from.values, labels[r.from.key])
			delete(labels, r.from.key)
		}
		if index >= 0 && index < len(r.to.values) {
			labels[r.to.key] = r.to.values[index]
			rows[i].labels = labels
		}
	}
	return rows
}
