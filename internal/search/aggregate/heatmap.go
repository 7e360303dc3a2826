package aggregate

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/spoor-apm/spoor/internal/search"
)

// Heatmap counts spans by their start and their duration.
type Heatmap struct {
	Total       int64   `json:"total"`
	Errors      int64   `json:"errors"`
	StepSeconds float64 `json:"step_seconds"`
	// Edges has one more entry than a column has rows.
	Edges   []float64       `json:"edges_ms"`
	Columns []HeatmapColumn `json:"columns"`
	Coverage
}

// HeatmapColumn is one step.
type HeatmapColumn struct {
	Time   time.Time `json:"time"`
	Counts []int64   `json:"counts"`
	Errors []int64   `json:"errors"`
}

// edges are round, so that a box on the heatmap makes a query that reads well. The last row has all that is longer too.
var edges = func() []time.Duration {
	edges := []time.Duration{0}
	for decade := 10 * time.Microsecond; decade < 100*time.Hour; decade *= 10 {
		for _, tenths := range []int64{10, 15, 20, 30, 50, 70} {
			edges = append(edges, time.Duration(int64(decade)*tenths/10))
		}
	}
	return edges
}()

func rowOf(duration time.Duration) int {
	row, isEdge := slices.BinarySearch(edges, duration)
	if !isEdge {
		row--
	}
	return min(max(row, 0), len(edges)-2)
}

// Heatmap covers the whole range, with rows from the shortest span to the longest.
func (e *Engine) Heatmap(ctx context.Context, query search.Query, step time.Duration) (Heatmap, error) {
	steps := stepsOf(query, step)
	var cells []struct{ count, errors float64 }
	var mutex sync.Mutex
	read, err := e.Spans.Scan(ctx, query, search.Sampling{Most: e.Limits.Heatmap, Step: step, FewTexts: true}, func() func(*search.Batch) error {
		cells = make([]struct{ count, errors float64 }, steps.count*len(edges))
		return func(batch *search.Batch) error {
			places := make([]int, len(batch.Starts))
			for i, start := range batch.Starts {
				places[i] = steps.of(start)*len(edges) + rowOf(batch.Durations[i])
			}
			mutex.Lock()
			defer mutex.Unlock()
			for i, place := range places {
				if cells[place].count += float64(batch.Weights[i]); batch.Failed[i] {
					cells[place].errors += float64(batch.Weights[i])
				}
			}
			return nil
		}
	})
	heatmap := Heatmap{StepSeconds: step.Seconds(), Edges: []float64{}, Coverage: CoverageOf(query, read.Share)}
	lowest, end := len(edges), 0
	for place, cell := range cells {
		if row := place % len(edges); cell.count > 0 {
			lowest, end = min(lowest, row), max(end, row+1)
		}
	}
	for row := lowest; row <= end; row++ {
		heatmap.Edges = append(heatmap.Edges, milliseconds(float64(edges[row])))
	}
	for step := range len(cells) / len(edges) {
		column := HeatmapColumn{steps.time(step), []int64{}, []int64{}}
		for row := lowest; row < end; row++ {
			count, errors := round(cells[step*len(edges)+row].count), round(cells[step*len(edges)+row].errors)
			column.Counts, column.Errors = append(column.Counts, count), append(column.Errors, errors)
			heatmap.Total, heatmap.Errors = heatmap.Total+count, heatmap.Errors+errors
		}
		heatmap.Columns = append(heatmap.Columns, column)
	}
	return heatmap, err
}
