package demo

import (
	"math"
	"math/rand/v2"
	"time"
)

var journeys = []struct {
	perMinute float64
	run       func(root *span, release time.Time)
}{
	{34, browseProduct},
	{14, searchProducts},
	{12, addToCart},
	{18, checkOut},
	{12, packOrder},
	{9, listPicks},
	{7, issueInvoice},
	{8, showOrder},
}

// traffic invents the shop's requests.
type traffic struct {
	random *rand.Rand
	// release is when the incident began.
	release time.Time
}

// between gives the traces that start in [from, to), by protocol.
func (t traffic) between(from, to time.Time) map[string][]*span {
	traces := map[string][]*span{}
	begin := func(second time.Time, run func(*span, time.Time)) {
		start := second.Add(time.Duration(t.random.Int64N(int64(time.Second))))
		root := &span{random: t.random, id: t.random.Uint64() | 1, kind: kindServe, start: start, end: start}
		run(root, t.release)
		traces[root.at.protocol] = append(traces[root.at.protocol], root)
	}
	for second := from; second.Before(to); second = second.Add(time.Second) {
		for _, journey := range journeys {
			if t.random.Float64() < journey.perMinute/60*loadFactor(second) {
				begin(second, journey.run)
			}
		}
		if second.Truncate(feedInterval).Equal(second) {
			begin(second, exportFeed)
		}
	}
	return traces
}

// loadFactor lets traffic rise and fall by a fifth over 40 minutes.
func loadFactor(at time.Time) float64 {
	return 1 + 0.2*math.Sin(float64(at.Unix())/2400*2*math.Pi)
}

const metricInterval = 20 * time.Second

// metricTimes gives the moments in [from, to) at which agents report their JVM and their meters.
func metricTimes(from, to time.Time) (times []time.Time) {
	for at := from.Add(metricInterval - 1).Truncate(metricInterval); at.Before(to); at = at.Add(metricInterval) {
		times = append(times, at)
	}
	return times
}

// heapUsed fills and empties as a garbage-collected heap does.
func heapUsed(of instance, at time.Time) int64 {
	return (280 + (at.Unix()+int64(of.index)*170)%420) << 20
}

const heapLimit = 1 << 30
