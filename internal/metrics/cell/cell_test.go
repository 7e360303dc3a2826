package cell

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/spoor-apm/spoor/internal/metrics"
)

var everything = Selection{AllIDs, 0, latest}

func cellOf(latencies ...int64) *Cell {
	cell := &Cell{}
	for _, latency := range latencies {
		cell.Count++
		cell.Sum += latency
		cell.Observe(latency / LatencyStep)
	}
	return cell
}

func randomCell(random *rand.Rand, withHistogram bool) *Cell {
	latencies := make([]int64, 1+random.IntN(1<<random.IntN(6)))
	for i := range latencies {
		latencies[i] = random.Int64N(1 << random.IntN(32))
	}
	cell := cellOf(latencies...)
	cell.Time, cell.Misses, cell.Slowness = 1000+random.Int32N(130), random.Int64N(2), random.Int64N(2)
	if !withHistogram {
		cell.Buckets, cell.Sum = nil, -cell.Sum
		cell.RaisePeak(random.Int64N(100) - 50)
	}
	return cell
}

func decode(t *testing.T, rows []Row, selection Selection) (table Table, parts int) {
	table = Table{}
	for _, row := range rows {
		require.LessOrEqual(t, len(row.Entities), rowEntities)
		require.NoError(t, row.Each(selection, func(id ID, cell *Cell) { table.Add(id, cell); parts++ }))
	}
	return table, parts
}

func cellsOf(table Table) map[ID][]Cell {
	cells := map[ID][]Cell{}
	for id, series := range table {
		cells[id] = series.Cells
	}
	return cells
}

func TestASeriesStaysInOrder(t *testing.T) {
	random, wanted := rand.New(rand.NewPCG(4, 4)), map[int32]int64{}
	var series Series
	for range 2000 {
		time := random.Int32N(300)
		series.At(time).Count++
		wanted[time]++
	}
	require.Len(t, series.Cells, len(wanted))
	for i, cell := range series.Cells {
		require.Equal(t, wanted[cell.Time], cell.Count)
		require.True(t, i == 0 || series.Cells[i-1].Time < cell.Time)
	}
}

func TestCellsSurvivePackingAndMerging(t *testing.T) {
	for seed := range uint64(20) {
		random, wanted := rand.New(rand.NewPCG(seed, 0)), Table{}
		var rows []Row
		for range 4 {
			series := make([]*Series, 1+random.IntN(600))
			for i := range series {
				series[i] = &Series{Entity: ID(random.IntN(400) - 200)}
				for range 1 + random.IntN(4) {
					cell := randomCell(random, seed%2 == 0)
					series[i].At(cell.Time).Add(cell)
					wanted.Add(series[i].Entity, cell)
				}
			}
			rows = append(rows, Pack("stream", Minutes, series)...)
		}
		found, _ := decode(t, rows, everything)
		require.Equal(t, cellsOf(wanted), cellsOf(found))

		merged, err := Merge(Minutes, rows)
		require.NoError(t, err)
		found, parts := decode(t, merged, everything)
		require.Equal(t, cellsOf(wanted), cellsOf(found))
		for id := range wanted {
			parts -= wanted.Cells(id)
		}
		require.Zero(t, parts, "each cell is stored once")
	}
}

func TestASelectionPicksEntitiesAndTimes(t *testing.T) {
	var series []*Series
	for id := range ID(5) {
		series = append(series, &Series{Entity: id})
		for minute := range int32(5) {
			series[id].At(58 + minute).Add(cellOf(1))
		}
	}
	found, parts := decode(t, Pack("s", Minutes, series), Selection{IDRange{1, 2}, 59, 61})
	require.Equal(t, []int{4, 2, 2}, []int{parts, found.Cells(1), found.Cells(2)})
	hours := series[0].Hourly().Cells
	require.Equal(t, []int64{2, 3}, []int64{hours[0].Count, hours[1].Count})
}

func TestALoneCallTakesTwoBytes(t *testing.T) { require.Len(t, appendCell(nil, 3, cellOf(120)), 2) }

func TestRankIsTheLowerEdgeOfABucket(t *testing.T) {
	check := func(cell *Cell, wanted ...int64) {
		for i, rank := range metrics.Ranks {
			require.Equal(t, wanted[i], cell.Rank(rank)*LatencyStep)
		}
	}
	check(cellOf(5, 15, 25, 1234), 10, 20, 1230, 1230, 1230)
	check(cellOf(1009), 1000, 1000, 1000, 1000, 1000)
	check(cellOf(99_999, 123_456_789), 99_990, 123_000_000, 123_000_000, 123_000_000, 123_000_000)
}

func TestFarOffTimesStayInRange(t *testing.T) {
	require.EqualValues(t, 0, Minutes.Floor(time.Time{}))
	require.EqualValues(t, latest, Minutes.Ceil(time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)))
}

func TestIDsArePartOfTheStoredFormat(t *testing.T) {
	endpoint := metrics.Entity{Scope: metrics.ScopeEndpoint, Source: metrics.Side{Service: "orders", Member: "/pay"}}
	require.Equal(t, ID(-6301446045556557805), IDOf(endpoint))
	require.True(t, ServiceIDs("orders").Holds(IDOf(endpoint)))
	virtual := endpoint
	virtual.Source.Virtual = true
	require.NotEqual(t, IDOf(endpoint), IDOf(virtual))
}

func TestNameIsValidBoundedAndStable(t *testing.T) {
	for _, raw := range []string{"", "a\x00\xff", strings.Repeat("界", 1000)} {
		name := Name(raw)
		require.True(t, utf8.ValidString(name) && len(name) <= maxNameBytes && !strings.Contains(name, "\x00"))
		require.Equal(t, name, Name(name))
	}
}

func FuzzRow(f *testing.F) {
	f.Add(appendCell(appendCell(nil, 0, cellOf(5, 500, 500)), 1, cellOf(7)))
	f.Fuzz(func(t *testing.T, data []byte) {
		row := Row{Entities: []ID{1, 2, 3}, Slots: []int16{0}, Cells: [][]byte{data}}
		err := row.Each(everything, func(_ ID, cell *Cell) { require.Positive(t, cell.Count) })
		if err != nil {
			require.ErrorIs(t, err, ErrCorrupt)
		}
	})
}

func TestWhatIsTakenBackCancelsInAnyMerge(t *testing.T) {
	for seed := range uint64(50) {
		random, wanted := rand.New(rand.NewPCG(seed, 1)), Table{}
		var rows []Row
		store := func(change func(*Cell)) {
			series := &Series{Entity: ID(1)}
			change(series.At(1000))
			rows = append(rows, Pack("stream", Minutes, []*Series{series})...)
		}
		for range 6 {
			part := &Cell{Time: 1000, Durations: true, Count: 2, Untimed: 1, Misses: random.Int64N(2), Slowness: random.Int64N(3)}
			part.AddDuration(time.Duration(random.Int64N(1 << random.IntN(40))))
			part.Sort()
			if store(func(c *Cell) { c.Add(part) }); random.IntN(3) == 0 {
				wanted.Add(1, part)
			} else {
				store(func(c *Cell) { c.Subtract(part) })
			}
		}
		for len(rows) > 1 {
			random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			merged, err := Merge(Minutes, rows[:2])
			require.NoError(t, err)
			rows = append(rows[2:], merged...)
		}
		found, _ := decode(t, rows, everything)
		require.Equal(t, cellsOf(wanted), cellsOf(found))
	}
}
