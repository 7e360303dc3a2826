package blockstore

import (
	"cmp"
	"slices"
	"sort"

	"github.com/spoor-apm/spoor/internal/search"
)

// summary is what a sample is chosen by. Times are in nanoseconds, and the cost in items.
type summary struct {
	id, service, from, to, items, cost int64
	inInbox                            bool
}

func (b summary) middle() int64 { return b.from + (b.to-b.from)/2 }

// Sample is the blocks that a scan reads, and what their items stand for.
type Sample struct {
	// Share is that of the data which is counted: 1 if none is left out.
	Share  float64
	blocks []summary
	// weights are by block, and nil where all are 1.
	weights map[int64]float32
	// slices hold the items that count, in order.
	slices []timeSlice
}

// timeSlice includes both ends.
type timeSlice struct {
	from, to int64
	// standsFrom and standsTo bound the time that the slice stands for.
	standsFrom, standsTo int64
	weight               float32
}

// BlockWeight times TimeWeight is how many items one stands for.
func (s *Sample) BlockWeight(id int64) float32 {
	if s.weights == nil {
		return 1
	}
	return s.weights[id]
}

// TimeWeight, Spread and Overlaps make a sample a search.Slices.
func (s *Sample) TimeWeight(at int64) float32 {
	if slice := s.sliceAt(at); slice != nil {
		return slice.weight
	}
	return 0
}

func (s *Sample) Spread(at int64) int64 {
	slice := s.sliceAt(at)
	if slice == nil || slice.weight == 1 {
		return at
	}
	return slice.standsFrom + int64(float64(at-slice.from)/float64(slice.to-slice.from+1)*float64(slice.standsTo-slice.standsFrom))
}

func (s *Sample) Overlaps(from, to int64) bool {
	// A trace that starts in a slice ends after it.
	i := sort.Search(len(s.slices), func(i int) bool { return s.slices[i].to+(s.slices[i].to-s.slices[i].from)/16 >= from })
	return i < len(s.slices) && s.slices[i].from <= to
}

func (s *Sample) sliceAt(at int64) *timeSlice {
	i := 0
	if len(s.slices) > 1 {
		i = sort.Search(len(s.slices)-1, func(i int) bool { return s.slices[i].to >= at })
	}
	if slice := &s.slices[i]; slice.from <= at && at <= slice.to {
		return slice
	}
	return nil
}

func costOf(blocks []summary) (cost int64) {
	for _, b := range blocks {
		cost += b.cost
	}
	return cost
}

func itemsOf(blocks []summary) (items int64) {
	for _, b := range blocks {
		items += b.items
	}
	return items
}

func choose(all []summary, from, to int64, sampling search.Sampling) Sample {
	whole := Sample{Share: 1, blocks: all, slices: []timeSlice{{from, to, from, to, 1}}}
	if sampling.Most == 0 || costOf(all) <= sampling.Most {
		return whole
	}
	slices.SortFunc(all, func(a, b summary) int { return cmp.Or(cmp.Compare(a.middle(), b.middle()), cmp.Compare(a.id, b.id)) })
	if sampling.WholeTraces {
		if sample, fits := chooseSlices(all, from, to, sampling.Most); fits {
			return sample
		}
	}
	whole.blocks, whole.weights = chooseBlocks(all, sampling)
	whole.Share = float64(itemsOf(whole.blocks)) / float64(itemsOf(all))
	return whole
}

// chooseBlocks takes one block of each stretch, to stand for the stretch. No stretch crosses the end of a step or of a service,
// as far as there are few enough of those: so a quiet service is not lost, and a chart shows no stripes.
func chooseBlocks(all []summary, sampling search.Sampling) (chosen []summary, weights map[int64]float32) {
	affordable := max(int(float64(len(all))*float64(sampling.Most)/float64(costOf(all))), 1)
	var strata map[[2]int64][]summary
	for _, by := range []struct{ step, service bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
		if by.step && sampling.Step == 0 {
			continue
		}
		strata = map[[2]int64][]summary{}
		for _, b := range all {
			var key [2]int64
			if by.step {
				key[0] = b.middle() / int64(sampling.Step)
			}
			if by.service {
				key[1] = b.service
			}
			strata[key] = append(strata[key], b)
		}
		if len(strata) <= affordable*2/3 {
			break
		}
	}
	length := (len(all) + affordable - 1) / affordable
	for countStretches(strata, length) > affordable {
		length += 1 + length/16
	}
	weights = map[int64]float32{}
	for _, blocks := range strata {
		for stretch := range slices.Chunk(blocks, length) {
			// By its id, since instances that report in turn would fall in step with a fixed stride.
			b := stretch[scatter(stretch[0].id, len(stretch))]
			chosen, weights[b.id] = append(chosen, b), float32(itemsOf(stretch))/float32(b.items)
		}
	}
	return chosen, weights
}

func countStretches(strata map[[2]int64][]summary, length int) (stretches int) {
	for _, blocks := range strata {
		stretches += (len(blocks) + length - 1) / length
	}
	return stretches
}

// scatter gives a number under n that looks random, and is the same each time.
func scatter(id int64, n int) int { return int(uint64(id) * 0x9e3779b97f4a7c15 >> 32 % uint64(n)) }

// mostSlices is enough for a trend. Each costs the blocks that reach over its ends.
const mostSlices = 48

// chooseSlices takes as many slices as leave most of what is read inside them. It fails where blocks cover too long a time for any.
func chooseSlices(all []summary, from, to, most int64) (best Sample, fits bool) {
	ideal := float64(most) / float64(costOf(all))
	for count := min(mostSlices, len(all)/2); count >= 1 && best.Share < ideal/2; count /= 2 {
		for share := ideal; share*float64(len(all)) >= float64(count) && share > max(ideal/8, best.Share); share *= 0.85 {
			if sample := sliceUp(all, from, to, count, share); costOf(sample.blocks) <= most {
				best, fits = sample, true
			}
		}
	}
	return best, fits
}

// sliceUp parts the blocks into stretches, and takes the time of a share of each. The last reaches the end, where the news is.
func sliceUp(all []summary, from, to int64, count int, share float64) (sample Sample) {
	timeOf := func(i int) int64 {
		switch i {
		case 0:
			return from
		case len(all):
			return to + 1
		}
		return min(max(all[i].middle(), from), to+1)
	}
	for n := range count {
		first, end := n*len(all)/count, (n+1)*len(all)/count
		length := max(int(share*float64(end-first)), 1)
		start := end - length
		if n < count-1 {
			start = first + scatter(all[first].id, end-first-length+1)
		}
		slice := timeSlice{timeOf(start), timeOf(start+length) - 1, timeOf(first), timeOf(end) - 1, float32(end-first) / float32(length)}
		sample.slices, sample.Share = append(sample.slices, slice), sample.Share+float64(length)/float64(len(all))
	}
	for _, b := range all {
		if sample.Overlaps(b.from, b.to) {
			sample.blocks = append(sample.blocks, b)
		}
	}
	return sample
}
