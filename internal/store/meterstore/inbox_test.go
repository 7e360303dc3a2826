package meterstore

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

func rowsIn(t *testing.T, s *Store, table string) (rows int) {
	t.Helper()
	require.NoError(t, s.db.Reads.QueryRow(t.Context(), `SELECT count(*) FROM spoor_data.`+table).Scan(&rows))
	return rows
}

func exec(t *testing.T, s *Store, statement string, arguments ...any) {
	t.Helper()
	_, err := s.db.Writes.Exec(t.Context(), statement, arguments...)
	require.NoError(t, err)
}

func requireRows(t *testing.T, s *Store, inbox, chunks int) {
	t.Helper()
	require.NoError(t, s.mergeDue(t.Context()))
	require.Equal(t, []int{inbox, chunks}, []int{rowsIn(t, s, "meter_inbox"), rowsIn(t, s, "meter_chunks")})
}

func describe(samples []sample) (lines []string) {
	for _, s := range samples {
		line := fmt.Sprint(s.micros-s.chunk(), s.isDelta, s.Value, s.Bounds, s.Amounts)
		if s.Total != nil {
			line += fmt.Sprint(*s.Total)
		}
		lines = append(lines, line)
	}
	return lines
}

func TestPackedPointsReadBackInGoAndInSQL(t *testing.T) {
	db, _ := storetest.Open(t)
	random := rand.New(rand.NewPCG(1, 2))
	number := func() float64 {
		odd := []float64{0, math.Copysign(0, -1), math.NaN(), math.Inf(1), math.Inf(-1), 5e-324, math.MaxFloat64, 1 << 52, -1 << 52, 1<<52 + 1, 1 << 63}
		return []float64{odd[random.IntN(len(odd))], float64(random.IntN(5) - 2), float64(random.Int64N(1 << 53)), math.Float64frombits(random.Uint64())}[random.IntN(4)]
	}
	for range 20 {
		samples, bounds := make([]sample, 60), []float64(nil)
		for i := range samples {
			samples[i] = sample{1, storetest.Now.UnixMicro() + random.Int64N(chunkWidth.Microseconds()), random.IntN(2) == 0, Reading{Value: number()}}
			if i > 0 && random.IntN(2) == 0 {
				samples[i] = samples[i-1]
				continue
			}
			if random.IntN(2) == 0 {
				samples[i].Total = new(number())
			}
			if random.IntN(3) == 0 {
				bounds = []float64{number(), number(), number()}[:random.IntN(4)]
			}
			for _, bound := range bounds[:len(bounds)*min(random.IntN(4), 1)] {
				samples[i].Bounds, samples[i].Amounts = append(samples[i].Bounds, bound), append(samples[i].Amounts, number())
			}
		}
		row := packedRow{[]int64{1}, storetest.Now, pack(samples)}
		unpacked, err := row.unpack(nil, nil)
		require.NoError(t, err)
		require.Equal(t, describe(samples), describe(unpacked))

		rows, _ := db.Reads.Query(t.Context(), `SELECT micros::bigint, is_delta, value, total, bounds, amounts FROM spoor_data.unpack_points($1)`, row.points)
		unpacked, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (s sample, err error) {
			err = row.Scan(&s.micros, &s.isDelta, &s.Value, &s.Total, &s.Bounds, &s.Amounts)
			return s, err
		})
		require.NoError(t, err)
		require.Equal(t, describe(samples), describe(unpacked))

		for range 20 {
			row.points[headerSize+random.IntN(len(row.points)-headerSize)] ^= byte(1 + random.IntN(255))
			_, err = row.unpack(nil, nil)
			require.ErrorIs(t, err, errDamaged)
			binary.BigEndian.PutUint32(row.points[1:], crc32.ChecksumIEEE(row.points[headerSize:]))
			require.NotPanics(t, func() { _, _ = row.unpack(nil, nil) })
		}
	}
}

func TestAnswersAreTheSameBeforeAndAfterAMergeAndARetry(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	send := func() {
		writeMetric(t, New(db), "depth", numbers(false, -1700, 1, -50, 2, 10, 3))
		writeMetric(t, New(db), "gc", numbers(true, -60, 0, -60, 4, -30, 5, 20, 6))
	}
	check := func(late float64) {
		requirePoints(t, s, "depth", aroundNow, "gauge -29m0s 1", fmt.Sprint("gauge -1m0s ", late), "gauge 0s 3")
		requirePoints(t, s, "gc", aroundNow, "delta -1m0s 9", "delta 0s 6")
		var sum float64
		require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT sum(value) FROM spoor_data.meter_samples`).Scan(&sum))
		require.Equal(t, 19+late, sum)
	}
	send()
	check(2)
	requireRows(t, s, 2, 2)
	check(2)
	send()
	writeMetric(t, s, "depth", numbers(false, -20, 7))
	writeMetric(t, s, "gc", numbers(true, -45, 0))
	check(7)
	clock.Advance(chunkWidth)
	requireRows(t, s, 0, 4)
	check(7)
	var points int
	require.NoError(t, db.Reads.QueryRow(t.Context(), `SELECT sum(count) FROM spoor_data.meter_chunks`).Scan(&points))
	require.Equal(t, 6, points)

	writeMetric(t, s, "depth", numbers(false, 70, 1))
	clock.Advance(9 * 24 * time.Hour)
	require.NoError(t, db.Expire(t.Context()))
	requireRows(t, s, 0, 0)
}

func TestAResourceThatReportsOftenOrMuchIsMergedWhole(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	for second := range mergeRounds {
		writeMetric(t, s, "depth", numbers(false, float64(second), float64(second)))
	}
	requireRows(t, s, 0, 1)
	requirePoints(t, s, "depth", aroundNow, "gauge 0s 59", "gauge 1m0s 119")

	const series, minutes = 50, mergeRows/50 + 1
	writeMetric(t, s, "wide", func(metric pmetric.Metric) {
		points := metric.SetEmptyHistogram().DataPoints()
		for i := range series * minutes {
			point := points.AppendEmpty()
			point.SetTimestamp(after(time.Duration(i/series) * time.Minute))
			point.Attributes().PutInt("user", int64(i%series))
			// So many that each point fills a row.
			for bucket := range rowBuckets {
				point.BucketCounts().Append(uint64(bucket % 2))
			}
		}
	})
	require.Greater(t, rowsIn(t, s, "meter_inbox"), mergeRows)
	clock.Advance(chunkWidth)
	requireRows(t, s, 0, 1+series)
	result, err := s.Series(t.Context(), "wide", aroundNow)
	require.NoError(t, err)
	require.Len(t, result.Series, series)
	for _, found := range result.Series {
		require.Len(t, found.Points, minutes)
	}
}

func TestPointsOfFormat1AreReadBesideNewOnes(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	writeMetric(t, s, "depth", numbers(false, 10, 1, 70, 2))
	writeMetric(t, s, "gc", numbers(true, 0, 5))
	// As the release left them, until they report again.
	exec(t, s, `UPDATE spoor_data.meter_series SET source = NULL`)
	writeMetric(t, New(db), "depth", numbers(false, 70, 2))
	writeMetric(t, New(db), "gc", numbers(true, 0, 5))
	require.NoError(t, db.EnsurePartitions(t.Context(), store.MeterPoints, storetest.Now))
	exec(t, s, `
		INSERT INTO spoor_data.meter_points (series, at, value, sampled)
		SELECT id, $1::timestamptz + second * interval '1 second', value, sampled FROM spoor_data.meter_series JOIN (VALUES
			('depth', -60, 7, 0), ('depth', 0, 8, 20e6), ('depth', 60, 9, 5e6), ('gc', 0, 5, 0), ('gc', 30, 6, 0), ('gc', 60, 0, -1)
		) point (name, second, value, sampled) USING (name)`, storetest.Now)
	for range 2 {
		requirePoints(t, s, "depth", aroundNow, "gauge -1m0s 7", "gauge 0s 8", "gauge 1m0s 2")
		requirePoints(t, s, "gc", aroundNow, "delta 0s 11", "delta 1m0s 0")
		clock.Advance(chunkWidth)
		requireRows(t, s, 0, 2)
	}
}

func TestADamagedRowIsSetAsideAndTheRestServed(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	damage := func(table string, at time.Duration) {
		exec(t, s, `UPDATE spoor_data.`+table+` SET points = points || '\x00'::bytea WHERE at = $1`, storetest.Now.Add(at))
	}
	writeMetric(t, s, "depth", numbers(false, -3000, 1, -1000, 2, 10, 3, 1900, 4))
	damage("meter_inbox", 0)
	requireRows(t, s, 1, 2)
	damage("meter_chunks", -time.Hour)
	requirePoints(t, s, "depth", aroundNow, "gauge -17m0s 2", "gauge 31m0s 4")
	damage("meter_chunks", -chunkWidth)
	writeMetric(t, s, "depth", numbers(false, -900, 5))
	clock.Advance(chunkWidth)
	requireRows(t, s, 0, 2)
	requirePoints(t, s, "depth", aroundNow, "gauge -15m0s 5", "gauge 31m0s 4")
	require.Equal(t, 3, rowsIn(t, s, "damaged_rows"))
}
