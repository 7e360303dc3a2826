package metricapi

import (
	"context"
	"maps"
	"slices"

	"github.com/spoor-apm/spoor/internal/metrics/cell"
)

const (
	// longestSummedByMinute is the longest range that is added up from minutes alone.
	longestSummedByMinute = 6 * 60
	maxSparkSteps         = 60
)

// total is an entity's calls over a range.
type total struct {
	cell.Entity
	cell.Cell
	// milliseconds stands in for the cell's Sum, which a year of nanoseconds may overflow.
	milliseconds float64
	steps        []step
}

func (t *total) merge(other *total) {
	t.Add(&other.Cell)
	t.milliseconds += other.milliseconds
	for i := range other.steps {
		t.steps[i].add(other.steps[i])
	}
}

// step is traffic with no histogram.
type step struct {
	calls, errors, timed int64
	milliseconds         float64
}

func (s *step) add(other step) {
	*s = step{s.calls + other.calls, s.errors + other.errors, s.timed + other.timed, s.milliseconds + other.milliseconds}
}

// plan says which cells make up a range, and how they fall into a sparkline's steps.
type plan struct {
	// Hours are read for [firstHour, lastHour), and minutes for the rest.
	firstHour, lastHour int32
	origin, width       int32
	steps               int
}

func (h handler) plan(within minutes) plan {
	oldest, _ := h.metrics.Window(cell.Minutes)
	p, unit := plan{origin: within.from}, int32(1)
	if within.to-within.from > longestSummedByMinute || within.from < oldest {
		unit, p.origin = 60, within.from/60*60
		p.firstHour, p.lastHour = (within.from+59)/60, within.to/60
		// Where the minutes are gone, the hour that holds an end stands in for them.
		if within.from < oldest {
			p.firstHour = within.from / 60
		}
		if p.lastHour*60 < oldest {
			p.lastHour = (within.to + 59) / 60
		}
	}
	length := int64(within.to - p.origin)
	p.width = unit * int32(ceilDiv(length, int64(unit)*maxSparkSteps))
	p.steps = int(ceilDiv(length, int64(p.width)))
	return p
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// totals adds up a stream by entity. Without detail it leaves out histograms and steps.
func (h handler) totals(ctx context.Context, stream string, ids cell.IDRange, within minutes, detail bool) ([]*total, error) {
	p, totals := h.plan(within), map[cell.ID]*total{}
	type part struct {
		resolution cell.Resolution
		from, to   int32
	}
	parts := []part{{cell.Minutes, within.from, within.to}}
	if p.firstHour < p.lastHour {
		parts = []part{{cell.Minutes, within.from, 60 * p.firstHour}, {cell.Hours, p.firstHour, p.lastHour}, {cell.Minutes, 60 * p.lastHour, within.to}}
	}
	for _, part := range parts {
		length := int32(part.resolution.Unit.Minutes())
		err := h.metrics.Scan(ctx, part.resolution, stream, cell.Selection{IDs: ids, From: part.from, To: part.to}, func(id cell.ID, sums *cell.Cell) {
			sum := totals[id]
			if sum == nil {
				sum = &total{}
				totals[id] = sum
			}
			sum.milliseconds += sums.Milliseconds()
			if !detail {
				sum.Add(&cell.Cell{Count: sums.Count, Misses: sums.Misses, Untimed: sums.Untimed})
				return
			}
			if sum.steps == nil {
				sum.steps = make([]step, p.steps)
			}
			sum.steps[(sums.Time*length-p.origin)/p.width].add(step{sums.Count, sums.Misses, sums.Timed(), sums.Milliseconds()})
			sum.Add(sums)
		})
		if err != nil {
			return nil, err
		}
	}
	maps.DeleteFunc(totals, func(_ cell.ID, sum *total) bool { return sum.Count <= 0 }) // all was taken back
	entities, err := h.metrics.Entities(ctx, slices.Collect(maps.Keys(totals)))
	named := make([]*total, len(entities))
	for i, entity := range entities {
		named[i] = totals[entity.ID]
		named[i].Entity = entity
	}
	return named, err
}

func (t *total) traffic() step { return step{t.Count, t.Misses, t.Timed(), t.milliseconds} }
