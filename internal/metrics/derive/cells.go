package derive

import (
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/metrics/oal"
)

// maxOpenCells bounds the memory of cells that are not yet encoded, at about 150 bytes each.
const maxOpenCells = 1 << 16

// maxSpareSeries bounds the memory that is kept for use again, at about 1 MiB.
const maxSpareSeries = 1 << 13

// cells holds what was counted since the last seal.
type cells struct {
	catalog *oal.Catalog
	touched map[*oal.Stream][]*entity
	// spare holds the emptied cells of the last seal, since much the same entities are touched again.
	spare [][]cell.Cell
	open  int
	epoch int
}

// add counts a record in each stream of its source that accepts it.
func (c *cells) add(source oal.Source, about *entity, o *outcome, record *oal.Record) {
	if o.receipt.isVoid() {
		return
	}
	for _, stream := range c.catalog.Streams(source) {
		sample, ok := stream.Sample(record)
		about := about
		if ok && stream.MaxLabels > 0 {
			about, ok = about.labelled(stream, stream.Label(record), o.minute)
		}
		switch {
		case !ok:
		case o.receipt == nil && !o.reversed:
			stream.Add(c.at(stream, about, o.minute), sample)
		default:
			made := entry{stream, about, sample, o.reversed}
			c.enter(made, o.minute)
			o.receipt.note(made)
		}
	}
}

func (c *cells) enter(e entry, minute int32) {
	if sums := c.at(e.stream, e.about, minute); e.reversed {
		e.stream.Subtract(sums, e.sample)
	} else {
		e.stream.Add(sums, e.sample)
	}
}

func (c *cells) at(stream *oal.Stream, about *entity, minute int32) *cell.Cell {
	if stream.Index >= len(about.open) || about.open[stream.Index].Cells == nil {
		c.touch(stream, about)
	}
	sums := about.open[stream.Index].At(minute)
	if sums.Count == 0 {
		c.open++
	}
	return sums
}

func (c *cells) touch(stream *oal.Stream, about *entity) {
	if missing := stream.Index + 1 - len(about.open); missing > 0 {
		about.open = append(about.open, make([]cell.Series, missing)...)
		about.firstOpen = [2]cell.Series{}
	}
	about.open[stream.Index].Entity = about.ID
	if last := len(c.spare) - 1; last >= 0 {
		about.open[stream.Index].Cells, c.spare[last], c.spare = c.spare[last], nil, c.spare[:last]
	}
	if c.touched == nil {
		c.touched = map[*oal.Stream][]*entity{}
	}
	c.touched[stream] = append(c.touched[stream], about)
}

// seal encodes the cells, by the minute and by the hour, and forgets them.
func (c *cells) seal() *cell.Flush {
	flush := &cell.Flush{}
	clear(c.spare)
	c.spare = c.spare[:0]
	for stream, touched := range c.touched {
		minutes, hours := make([]*cell.Series, len(touched)), make([]*cell.Series, len(touched))
		for i, about := range touched {
			minutes[i] = &about.open[stream.Index]
			hours[i] = minutes[i].Hourly()
			if about.announced != c.epoch+1 {
				about.announced = c.epoch + 1
				flush.Entities = append(flush.Entities, about.Entity)
			}
		}
		flush.Minutes = append(flush.Minutes, cell.Pack(stream.Name, cell.Minutes, minutes)...)
		flush.Hours = append(flush.Hours, cell.Pack(stream.Name, cell.Hours, hours)...)
		for _, about := range touched {
			series := &about.open[stream.Index]
			if clear(series.Cells); cap(series.Cells) <= 2 && len(c.spare) < maxSpareSeries {
				c.spare = append(c.spare, series.Cells[:0])
			}
			series.Cells = nil
		}
	}
	c.touched, c.open = nil, 0
	return flush
}
