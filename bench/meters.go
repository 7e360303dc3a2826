package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spoor-apm/spoor/bench/workload"
)

const (
	seriesOfInstance = 500
	// checkedMeter is the counter whose points are compared with what was sent.
	checkedMeter = "shop.orders"
)

// The bounds that the semantic conventions advise for durations, and an SDK's default ones.
var (
	secondBounds  = []float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10}
	defaultBounds = []float64{0, 5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10000}
)

// instrument is a meter that every instance has. Its labels are shared out among its series.
type instrument struct {
	name, unit string
	series     int
	labels     []string
	// bounds make it a histogram. Otherwise next gives a value from the one before and from how busy the series is.
	bounds           []float64
	counter, isWhole bool
	next             func(random *rand.Rand, last, rate float64) float64
}

func grows(random *rand.Rand, last, rate float64) float64 { return last + rate*random.ExpFloat64() }
func swings(random *rand.Rand, _, rate float64) float64   { return rate * 2 * random.Float64() }
func growsBy(size float64) func(*rand.Rand, float64, float64) float64 {
	return func(random *rand.Rand, last, rate float64) float64 { return grows(random, last, size*rate) }
}

// instruments have 500 series: 25% histograms, 40% counters and 35% gauges.
var instruments = []instrument{
	{name: "http.server.request.duration", unit: "s", series: 70, bounds: secondBounds, labels: []string{"http.route", "http.request.method", "http.response.status_code", "url.scheme"}},
	{name: "db.client.operation.duration", unit: "s", series: 35, bounds: secondBounds, labels: []string{"db.collection.name", "db.operation.name", "db.system.name"}},
	{name: "shop.cart.value", unit: "EUR", series: 20, bounds: defaultBounds, labels: []string{"shop.country", "shop.channel"}},
	{name: checkedMeter, unit: "{order}", series: 60, counter: true, isWhole: true, next: grows, labels: []string{"shop.country", "shop.channel"}},
	{name: "messaging.client.sent.messages", unit: "{message}", series: 60, counter: true, isWhole: true, next: grows, labels: []string{"messaging.destination.name", "messaging.system"}},
	{name: "system.network.io", unit: "By", series: 40, counter: true, isWhole: true, next: growsBy(50_000), labels: []string{"network.interface.name", "network.io.direction"}},
	{name: "system.cpu.time", unit: "s", series: 40, counter: true, next: growsBy(0.1), labels: []string{"cpu.logical_number", "cpu.mode"}},
	{name: "system.cpu.utilization", unit: "1", series: 40, next: swings, labels: []string{"cpu.logical_number", "cpu.mode"}},
	{name: "shop.cache.size", unit: "By", series: 45, isWhole: true, labels: []string{"shop.cache"}, next: func(random *rand.Rand, _, rate float64) float64 { return swings(random, 0, rate*1e6) }},
	{name: "db.client.connection.count", unit: "{connection}", series: 50, isWhole: true, next: swings, labels: []string{"db.client.connection.pool.name", "db.client.connection.state"}},
	{name: "shop.queue.limit", unit: "{item}", series: 40, isWhole: true, labels: []string{"shop.queue"}, next: func(_ *rand.Rand, _, rate float64) float64 { return 100 * rate }},
}

// reporter is an instance's SDK. Its request is changed in place from minute to minute, as totals are.
type reporter struct {
	metrics pmetric.Metrics
	// steps move each series on.
	steps []func(at pcommon.Timestamp)
	// checked has the values of the first series of checkedMeter.
	checked []float64
}

func newReporter(random *rand.Rand, instance int, started pcommon.Timestamp) *reporter {
	p := &reporter{metrics: pmetric.NewMetrics()}
	resource := p.metrics.ResourceMetrics().AppendEmpty()
	_ = resource.Resource().Attributes().FromRaw(map[string]any{ // strings cannot fail
		"service.name": workload.Service(instance), "service.instance.id": workload.Pod(instance), "service.version": "4.12.0",
		"host.name": workload.Address(instance), "k8s.pod.name": workload.Pod(instance), "k8s.namespace.name": "shop",
		"deployment.environment.name": "production", "telemetry.sdk.name": "opentelemetry", "telemetry.sdk.language": "go",
	})
	scope := resource.ScopeMetrics().AppendEmpty()
	scope.Scope().SetName("shop/instrumentation")
	for _, of := range instruments {
		metric := scope.Metrics().AppendEmpty()
		metric.SetName(of.name)
		metric.SetUnit(of.unit)
		var numbers pmetric.NumberDataPointSlice
		switch {
		case of.bounds != nil:
			metric.SetEmptyHistogram().SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		case of.counter:
			metric.SetEmptySum().SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
			metric.Sum().SetIsMonotonic(true)
			numbers = metric.Sum().DataPoints()
		default:
			numbers = metric.SetEmptyGauge().DataPoints()
		}
		for series := range of.series {
			// Events a minute: a few series are busy, and most are quiet.
			rate := math.Exp(2 + 2*random.NormFloat64())
			var labels pcommon.Map
			if of.bounds != nil {
				point := metric.Histogram().DataPoints().AppendEmpty()
				point.SetStartTimestamp(started)
				labels = point.Attributes()
				p.addHistogram(random, point, of.bounds, rate)
			} else {
				point := numbers.AppendEmpty()
				point.SetStartTimestamp(started)
				labels = point.Attributes()
				p.addNumber(random, point, of, rate, of.name == checkedMeter && series == 0)
			}
			for i, key := range of.labels {
				labels.PutStr(key, fmt.Sprintf("value-%03d", series>>(2*i)))
			}
		}
	}
	return p
}

func (p *reporter) addNumber(random *rand.Rand, point pmetric.NumberDataPoint, of instrument, rate float64, isChecked bool) {
	value := of.next(random, 0, 10_000*rate) // it has run for a week
	p.steps = append(p.steps, func(at pcommon.Timestamp) {
		point.SetTimestamp(at)
		if value = of.next(random, value, rate); of.isWhole {
			point.SetIntValue(int64(value))
		} else {
			point.SetDoubleValue(value)
		}
		if isChecked {
			p.checked = append(p.checked, math.Trunc(value))
		}
	})
}

func (p *reporter) addHistogram(random *rand.Rand, point pmetric.HistogramDataPoint, bounds []float64, rate float64) {
	point.ExplicitBounds().FromRaw(bounds)
	point.BucketCounts().FromRaw(make([]uint64, len(bounds)+1))
	usual := bounds[1+random.IntN(6)]
	// A sample of the observations stands for all.
	observe := func(count float64) {
		draws := min(int(count), 30)
		for range draws {
			value, weight := usual*math.Exp(random.NormFloat64()), uint64(count/float64(draws))
			bucket, _ := slices.BinarySearch(bounds, value)
			point.BucketCounts().SetAt(bucket, point.BucketCounts().At(bucket)+weight)
			point.SetCount(point.Count() + weight)
			point.SetSum(point.Sum() + value*float64(weight))
		}
	}
	observe(10_000 * rate)
	p.steps = append(p.steps, func(at pcommon.Timestamp) {
		point.SetTimestamp(at)
		observe(rate * random.ExpFloat64())
	})
}

// meters is SDKs that report once a minute, each at its own second, for the time up to now.
func (r *run) meters() error {
	instances := max(r.series/seriesOfInstance, 1)
	start := time.Now().Truncate(time.Minute).Add(-time.Duration(r.minutes) * time.Minute)
	var reporters []*reporter
	load := func(t *target) (sent, error) {
		random := rand.New(rand.NewPCG(r.seed, 6))
		reporters = nil
		for instance := range instances {
			reporters = append(reporters, newReporter(random, instance, pcommon.NewTimestampFromTime(start.AddDate(0, 0, -7))))
		}
		minutes := make([]round, r.minutes)
		for i := range minutes {
			minutes[i].shift = time.Duration(i) * time.Minute
		}
		since := make([]time.Duration, instances)
		replay := replay{rounds: minutes, requests: instances, encode: func(instance int, change round) workload.Message {
			since[instance] += change.shift
			at := start.Add(since[instance] + 59*time.Second*time.Duration(instance)/time.Duration(instances) + time.Duration(random.IntN(5e6)))
			for _, step := range reporters[instance].steps {
				step(pcommon.NewTimestampFromTime(at))
			}
			body, _ := new(pmetric.ProtoMarshaler).MarshalMetrics(reporters[instance].metrics) // it has no failing path
			return workload.Message{Body: body, Spans: seriesOfInstance}
		}}
		return replay.play(overHTTP(t.url(t.meters), protobuf), r.senders)
	}
	return r.compare(trial{
		table: r.report.table(fmt.Sprintf("Meters, %d series for %d minutes", instances*seriesOfInstance, r.minutes), meterGoals), item: "point", load: load,
		ask: func(t *target, column column, c sent) error {
			for _, table := range t.tableSizes() {
				if table.Name == "meter_series" {
					column.add("Bytes of a series' own row", 0, float64(table.Bytes)/float64(instances*seriesOfInstance))
				}
			}
			return errors.Join(t.chartMeters(column, reporters, start), t.holdsPoints(c.items))
		},
	}, r.taking(func(b backend) string { return b.meters })...)
}

// holdsPoints counts without unpacking. An earlier Spoor may have other tables.
func (t *target) holdsPoints(sent int) error {
	if t.name == earlierName {
		return nil
	}
	return t.holds(sent, `(SELECT generate_series(1, count) FROM spoor_data.meter_chunks UNION ALL SELECT unnest(series) FROM spoor_data.meter_inbox) points`)
}

func (t *target) chartMeters(column column, reporters []*reporter, start time.Time) error {
	type answer struct {
		Step   int `json:"step_seconds"`
		Series []struct{ Points []struct{ Value float64 } }
	}
	address := func(meter, instance string) string {
		return t.url(":8088/api/v1/meters/" + meter + "?instance=" + url.QueryEscape(instance) + "&" + timeRange(time.Now(), time.Since(start)))
	}
	times, err := timeQueries(searches, func(i int) (string, func([]byte) error) {
		instance := i * len(reporters) / searches
		return address(checkedMeter, workload.Pod(instance)), func(body []byte) error {
			var got answer
			if err := json.Unmarshal(body, &got); err != nil || len(got.Series) == 0 {
				return errors.Join(err, errors.New("no series"))
			}
			var values []float64
			for _, point := range got.Series[0].Points {
				values = append(values, point.Value)
			}
			// A longer step shows only some.
			if want := reporters[instance].checked; got.Step == 60 && !slices.Equal(values, want) || values[len(values)-1] != want[len(want)-1] {
				return fmt.Errorf("want %v, got %v", want, values)
			}
			return nil
		}
	})
	if err != nil {
		return err
	}
	column.add("A counter's 60 series of one instance, ms", 1, times.median())
	if times, err = t.spoorAPI(7, "meters/"+instruments[0].name+"?"+timeRange(time.Now(), time.Since(start)), "series"); err == nil {
		column.add("A histogram's first 200 series, ms", 1, times.median())
	}
	return err
}
