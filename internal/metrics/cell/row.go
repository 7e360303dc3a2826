package cell

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Resolution is the length of a cell, and how many such lengths one row covers.
type Resolution struct {
	Unit  time.Duration
	slots int32
}

// A row holds an hour of minutes or a day of hours.
var (
	Minutes = Resolution{time.Minute, 60}
	Hours   = Resolution{time.Hour, 24}
)

// latest keeps a far-off time within Cell.Time.
const latest = 1<<31 - 1<<16

// Floor gives the Cell.Time that holds t.
func (r Resolution) Floor(t time.Time) int32 {
	return int32(min(max(t.Unix()/int64(r.Unit/time.Second), 0), latest))
}

// Ceil gives the first Cell.Time that begins at t or later.
func (r Resolution) Ceil(t time.Time) int32 { return r.Floor(t.Add(r.Unit - 1)) }

// Time gives the moment at which a Cell.Time begins.
func (r Resolution) Time(units int32) time.Time {
	return time.Unix(int64(units)*int64(r.Unit/time.Second), 0).UTC()
}

// RowStart gives the Row.Start of the rows that hold a Cell.Time.
func (r Resolution) RowStart(units int32) int32 { return units - units%r.slots }

// RowLength is the time that a row covers.
func (r Resolution) RowLength() time.Duration { return r.Unit * time.Duration(r.slots) }

// rowEntities trades the fixed cost of a row against reading other entities' cells along with the wanted one.
const rowEntities = 128

// Row is the stored form of the cells of neighbouring entities. A row for each cell would take
// twenty times the disk. Several rows may hold parts of the same cell.
type Row struct {
	// Stream names the records that were summed up, such as the calls of endpoints.
	Stream string
	Start  int32
	// Entities is in order and never empty.
	Entities []ID
	// Cells[i] holds the cells of time Start+Slots[i], in the order of Entities.
	Slots []int16
	Cells [][]byte
}

// IDs is the range of the row's entities.
func (r *Row) IDs() IDRange { return IDRange{r.Entities[0], r.Entities[len(r.Entities)-1]} }

// Size is roughly the memory that the row takes.
func (r *Row) Size() int {
	size := 128 + 8*len(r.Entities)
	for _, data := range r.Cells {
		size += 32 + cap(data)
	}
	return size
}

// Selection picks the cells of some entities with times in [From, To).
type Selection struct {
	IDs      IDRange
	From, To int32
}

// Beginning selects every entity's cells that begin in [from, to).
func (r Resolution) Beginning(from, to time.Time) Selection {
	return Selection{AllIDs, r.Ceil(from), r.Ceil(to)}
}

// Each visits the selected cells. The cell is reused between calls.
func (r *Row) Each(selection Selection, visit func(ID, *Cell)) error {
	if len(r.Entities) == 0 || len(r.Slots) != len(r.Cells) {
		return ErrCorrupt
	}
	if ids := r.IDs(); ids.Last < selection.IDs.First || ids.First > selection.IDs.Last {
		return nil
	}
	var cell Cell
	for i, slot := range r.Slots {
		if cell.Time = r.Start + int32(slot); cell.Time < selection.From || cell.Time >= selection.To {
			continue
		}
		for in, position := newDecoder(r.Cells[i]), uint64(0); len(in.data) > 0; position++ {
			if position += in.cell(&cell); in.broken || position >= uint64(len(r.Entities)) {
				return ErrCorrupt
			}
			if id := r.Entities[position]; id > selection.IDs.Last {
				break
			} else if id >= selection.IDs.First {
				visit(id, &cell)
			}
		}
	}
	return nil
}

// Pack encodes series, which it sorts and may change.
func Pack(stream string, resolution Resolution, series []*Series) []Row {
	slices.SortFunc(series, func(a, b *Series) int { return cmp.Compare(a.Entity, b.Entity) })
	distinct := series[:0]
	for _, next := range series {
		if last := len(distinct) - 1; last >= 0 && distinct[last].Entity == next.Entity {
			distinct[last].Add(next)
		} else {
			distinct = append(distinct, next)
		}
	}
	// A row's cells are all of one kind. The kinds meet only in the hour or the day of an upgrade.
	durations := slices.ContainsFunc(distinct, func(one *Series) bool {
		return slices.ContainsFunc(one.Cells, func(cell Cell) bool { return cell.Durations })
	})
	var rows []Row
	var sorted Cell
	open := map[int32]*rowBuilder{}
	for _, one := range distinct {
		var builder *rowBuilder
		for i := range one.Cells {
			// Sorting a copy spares each cell buckets of its own.
			buckets := append(sorted.Buckets[:0], one.Cells[i].Buckets...)
			sorted = one.Cells[i]
			sorted.Buckets = buckets
			cell := &sorted
			if cell.Sort(); cell.isZero() {
				continue
			} else if durations && !cell.Durations {
				cell = cell.refined()
			}
			if start := resolution.RowStart(cell.Time); builder == nil || builder.row.Start != start {
				if builder = open[start]; builder != nil && len(builder.row.Entities) == rowEntities {
					rows, builder = append(rows, builder.row), nil
				}
				if builder == nil {
					builder = &rowBuilder{row: Row{Stream: stream, Start: start, Entities: make([]ID, 0, min(len(distinct), rowEntities))}}
					open[start] = builder
				}
				builder.row.Entities = append(builder.row.Entities, one.Entity)
			}
			builder.add(cell)
		}
	}
	for _, start := range slices.Sorted(maps.Keys(open)) {
		rows = append(rows, open[start].row)
	}
	return rows
}

type rowBuilder struct {
	row Row
	// passed counts, for each of the row's slots, the entities up to and including the last that has a cell there.
	passed []int
}

// add encodes a cell of the row's last entity.
func (b *rowBuilder) add(cell *Cell) {
	row, slot := &b.row, int16(cell.Time-b.row.Start)
	i, found := slices.BinarySearch(row.Slots, slot)
	if !found {
		data := make([]byte, 0, 64)
		if cell.Durations {
			data = append(data, durationsMark...)
		}
		row.Slots, row.Cells, b.passed = slices.Insert(row.Slots, i, slot), slices.Insert(row.Cells, i, data), slices.Insert(b.passed, i, 0)
	}
	row.Cells[i] = appendCell(row.Cells[i], len(row.Entities)-1-b.passed[i], cell)
	b.passed[i] = len(row.Entities)
}

// Merge adds up rows so that each cell is stored once. It decodes one row's worth of entities at a time.
func Merge(resolution Resolution, rows []Row) ([]Row, error) {
	type period struct {
		stream string
		start  int32
	}
	periods := map[period][]*Row{}
	for i := range rows {
		key := period{rows[i].Stream, rows[i].Start}
		periods[key] = append(periods[key], &rows[i])
	}
	var merged []Row
	for key, parts := range periods {
		if len(parts) == 1 {
			merged = append(merged, *parts[0])
			continue
		}
		var ids []ID
		for _, part := range parts {
			ids = append(ids, part.Entities...)
		}
		slices.Sort(ids)
		for group := range slices.Chunk(slices.Compact(ids), rowEntities) {
			table := Table{}
			selection := Selection{IDRange{group[0], group[len(group)-1]}, key.start, key.start + resolution.slots}
			for _, part := range parts {
				if err := part.Each(selection, table.Add); err != nil {
					return nil, err
				}
			}
			merged = append(merged, Pack(key.stream, resolution, slices.Collect(maps.Values(table)))...)
		}
	}
	return merged, nil
}

// Table collects cells by entity and time.
type Table map[ID]*Series

// Add merges a cell into the table.
func (t Table) Add(id ID, cell *Cell) {
	series := t[id]
	if series == nil {
		series = &Series{Entity: id}
		t[id] = series
	}
	series.At(cell.Time).Add(cell)
}

// Cells counts an entity's cells.
func (t Table) Cells(id ID) int {
	if series := t[id]; series != nil {
		return len(series.Cells)
	}
	return 0
}
