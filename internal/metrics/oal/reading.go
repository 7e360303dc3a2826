package oal

import "github.com/spoor-apm/spoor/internal/metrics/cell"

// bucketsPerPoint is how many buckets of a histogram take about as much memory as one point.
const bucketsPerPoint = 8

// Reading gathers the cells of one metric, up to a limit on the points that they will give.
type Reading struct {
	Table cell.Table

	metric       *Metric
	limit        int
	needsBuckets bool
	cells        int
	buckets      int
}

// NewReading begins an empty reading.
func (m *Metric) NewReading(limit int) *Reading {
	needsBuckets := m.Formula == FormulaPercentile || m.Formula == formulaRank || m.Formula == formulaHistogram
	return &Reading{Table: cell.Table{}, metric: m, limit: limit, needsBuckets: needsBuckets}
}

// Add merges a cell into the table, unless the reading is past its limit.
func (r *Reading) Add(id cell.ID, sums *cell.Cell) {
	if r.PastLimit() {
		return
	}
	part := *sums
	if !r.needsBuckets {
		part.Buckets = nil
	}
	series := r.Table[id]
	if series == nil {
		series = &cell.Series{Entity: id}
		r.Table[id] = series
	}
	cells := len(series.Cells)
	merged := series.At(part.Time)
	buckets := len(merged.Buckets)
	merged.Add(&part)
	r.cells += len(series.Cells) - cells
	r.buckets += len(merged.Buckets) - buckets
}

// PastLimit reports whether the points, or the histograms behind them, are too many. The table is then incomplete.
func (r *Reading) PastLimit() bool {
	return max(r.cells*r.metric.ValuesPerCell(), r.buckets/bucketsPerPoint) > r.limit
}

// Size is roughly the memory that the table takes, with the room that its slices have to grow.
func (r *Reading) Size() int { return 160*r.cells + 24*r.buckets }
