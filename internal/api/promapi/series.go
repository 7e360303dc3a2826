package promapi

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/tsdb/chunkenc"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/spoor-apm/spoor/internal/base/budget"
)

const (
	// labelReplica tells apart series that are reported at the same time with the same labels.
	labelReplica = "spoor_replica"
	// chunkSamples is below the 65,535 that a chunk can count.
	chunkSamples = 60_000
	seriesBytes  = 512
)

func labelsBytes(set labels.Labels) int { return 3 * int(set.ByteSize()) }

// series holds its samples as Prometheus does, in a few bytes each, so that a month of minutes fits.
type series struct {
	labels      labels.Labels
	chunks      []chunkenc.Chunk
	appender    chunkenc.Appender
	samples     int
	first, last int64
}

// add leaves out a sample that is not later than the last.
func (s *series) add(at time.Time, value float64) {
	millis := at.UnixMilli()
	if s.samples == 0 {
		s.first = millis
	} else if millis <= s.last {
		return
	}
	if s.samples%chunkSamples == 0 {
		chunk := chunkenc.NewXORChunk()
		s.appender, _ = chunk.Appender() // an empty chunk has one
		s.chunks = append(s.chunks, chunk)
	}
	s.appender.Append(millis, value)
	s.samples, s.last = s.samples+1, millis
}

// Labels implements storage.Series.
func (s *series) Labels() labels.Labels { return s.labels }

// Iterator implements storage.Series.
func (s *series) Iterator(reused chunkenc.Iterator) chunkenc.Iterator {
	if len(s.chunks) == 1 {
		return s.chunks[0].Iterator(reused)
	}
	parts := make([]chunkenc.Iterable, len(s.chunks))
	for i, chunk := range s.chunks {
		parts[i] = chunk
	}
	return storage.ChainSampleIteratorFromIterables(reused, parts)
}

// count books a series of the answer, or of the engine's.
func (q *querier) count(ctx context.Context, set labels.Labels) error {
	if q.series++; q.series > maxSeries {
		return tooLarge("the request selects more than %d series", maxSeries)
	}
	return book(ctx, set)
}

func book(ctx context.Context, set labels.Labels) error {
	return budget.Take(ctx, seriesBytes+labelsBytes(set))
}

// keep books a finished series and appends it, unless it is empty.
func (q *querier) keep(ctx context.Context, kept []*series, s *series) ([]*series, error) {
	if s.samples == 0 {
		return kept, nil
	}
	if q.samples += s.samples; q.samples > maxSamples {
		return nil, tooLarge("the query reads more than %d samples", maxSamples)
	}
	size := 0
	for _, chunk := range s.chunks {
		size += cap(chunk.Bytes())
	}
	return append(kept, s), cmp.Or(ctx.Err(), q.count(ctx, s.labels), budget.Take(ctx, size))
}

// distinguish sorts series, and leaves no two with the same labels. One that follows another, as after a restart,
// continues it. Those that overlap, as the workers of one instance do, are numbered.
func distinguish(all []*series) (distinct []*series) {
	slices.SortFunc(all, func(a, b *series) int {
		return cmp.Or(labels.Compare(a.labels, b.labels), cmp.Compare(a.first, b.first))
	})
	var namesakes []*series
	for _, next := range all {
		if len(namesakes) > 0 && !labels.Equal(namesakes[0].labels, next.labels) {
			namesakes = nil
		}
		if i := slices.IndexFunc(namesakes, func(s *series) bool { return s.last < next.first }); i >= 0 {
			namesakes[i].chunks, namesakes[i].last = append(namesakes[i].chunks, next.chunks...), next.last
			continue
		}
		if namesakes = append(namesakes, next); len(namesakes) > 1 {
			next.labels = labels.NewBuilder(next.labels).Set(labelReplica, strconv.Itoa(len(namesakes))).Labels()
		}
		distinct = append(distinct, next)
	}
	slices.SortFunc(distinct, func(a, b *series) int { return labels.Compare(a.labels, b.labels) })
	return distinct
}

// seriesSet is a storage.SeriesSet.
type seriesSet struct {
	current *series
	rest    []*series
}

func (s *seriesSet) Next() bool {
	if len(s.rest) == 0 {
		return false
	}
	s.current, s.rest = s.rest[0], s.rest[1:]
	return true
}

func (s *seriesSet) At() storage.Series              { return s.current }
func (*seriesSet) Err() error                        { return nil }
func (*seriesSet) Warnings() annotations.Annotations { return nil }
