package main

import (
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/spoor-apm/spoor/bench/workload"
)

// upTo is traffic that ends a little ahead, so that the last minute is not empty when it is queried.
func (r *run) upTo(spans int, length, ahead time.Duration) traffic {
	return traffic{seed: r.seed, spans: spans, length: length, end: time.Now().Add(ahead).Truncate(time.Second)}
}

const syntheticTitle = "Synthetic shop"

// otlp is the comparison on the seeded workload: every backend takes the same traffic and answers the same questions.
func (r *run) otlp() error {
	// Over by the time the peers are asked, since VictoriaTraces does not look for a trace in the future.
	return r.compare(r.synthetic(r.upTo(r.spans, time.Hour, r.settle), ""), r.taking(func(b backend) string { return b.traces })...)
}

func (r *run) synthetic(tr traffic, variant string) trial {
	return trial{
		table: r.report.table(syntheticTitle, syntheticGoals), variant: variant, item: "span",
		load: func(t *target) (sent, error) { return tr.play(otlpBatches(), t.overOTLP()) },
		ask:  func(t *target, column column, c sent) error { return t.askOfTraffic(column, tr, c) },
	}
}

func (t *target) askOfTraffic(column column, tr traffic, c sent) error {
	record := func(name string, median float64) { column.add(name+", ms", 1, median) }
	peak := watchMemory(t.pid())
	defer peak()
	times, err := t.traceByID(c.samples)
	if err != nil {
		return err
	}
	record("Trace by id", times.median())
	if err := t.search(tr, c, record); err != nil {
		return err
	}
	column.add(answeringMemoryRow, 0, peak().all)
	if err := t.askQuestions(column, tr, c, tr.length > time.Hour); err != nil {
		return err
	}
	if t.binary == "" {
		return nil
	}
	for _, preset := range []string{"L1min", "s100in1hr", "L100", "s100"} {
		if preset == "L1min" && time.Since(tr.end) > 45*time.Second {
			continue // loading the other backends took so long that the last minute is empty
		}
		if times, err = t.spoorAPI(searches, "requests?preset="+preset, "requests"); err != nil {
			return err
		}
		record("Preset "+preset, times.median())
	}
	return nil
}

// protocol sends the workload another way, and checks that every span is there.
func (r *run) protocol(variant string, encoder workload.Encoder, send func(*target) sender) error {
	tr := r.upTo(r.spans, time.Hour, 0)
	trial := r.synthetic(tr, variant)
	trial.load = func(t *target) (sent, error) { return tr.play(encoder, send(t)) }
	trial.ask = func(t *target, _ column, c sent) error { return t.holdsSpans(c.items) }
	return r.compare(trial, r.self)
}

func (r *run) skyWalking() error {
	return r.protocol("SkyWalking", workload.SkyWalking(len(workload.Services)*replicas), func(t *target) sender { return overSkyWalking(t.host + ":11800") })
}

func (r *run) uav() error {
	return r.protocol("UAV", workload.UAV(len(workload.Services)*replicas, batchSize), func(t *target) sender { return overHTTP(t.url(":12900/ivc"), "text/plain") })
}

// trickling is 1,008 instances that each send about four spans once a second.
func (r *run) trickling() error {
	const manyReplicas = 84
	trial := r.synthetic(traffic{}, "trickle")
	trial.load = func(t *target) (sent, error) {
		return paced(t.overOTLP(), r.seed, manyReplicas, 4*manyReplicas*len(workload.Services), time.After(r.trickle))
	}
	trial.ask = func(t *target, _ column, c sent) error {
		_, err := t.traceByID(c.samples)
		return err
	}
	return r.compare(trial, r.self)
}

// week is ten times the data over seven days, and then each page's queries while more comes in.
func (r *run) week() error {
	tr := r.upTo(10*r.spans, 167*time.Hour, time.Duration(r.spans)*200*time.Microsecond+r.settle)
	trial := r.synthetic(tr, tenfold)
	trial.ask = func(t *target, column column, c sent) error {
		if err := t.askOfTraffic(column, tr, c); err != nil {
			return err
		}
		return r.pagesDuringIngest(t, column)
	}
	return r.compare(trial, r.self)
}

func (r *run) pagesDuringIngest(t *target, column column) error {
	const liveRate = 20_000
	stop, ended := make(chan time.Time), make(chan error)
	go func() {
		_, err := paced(t.overOTLP(), r.seed+1, replicas, liveRate, stop)
		ended <- err
	}()
	time.Sleep(10 * time.Second)
	err := t.pages(column)
	close(stop)
	return errors.Join(err, <-ended)
}

// idle is a Spoor with next to nothing to do.
func (r *run) idle() error {
	const probes = 20
	t, err := start(r.self, r.host)
	if err != nil {
		return err
	}
	defer t.stop()
	column := r.report.table(syntheticTitle, syntheticGoals).column(spoorName + ", idle")
	generator := workload.New(r.seed, replicas)
	encoder := workload.OTLP(generator.Instances(), batchSize)
	var slowest time.Duration
	for range probes {
		trace := generator.Trace(time.Now())
		encoder.Add(trace)
		if err := sendAll(t.overOTLP(), encoder.Flush()); err != nil {
			return err
		}
		acknowledged := time.Now()
		body, err := request(http.MethodGet, t.url(":8088/api/v1/traces/"+sampleOf(trace).id), "", nil)
		slowest = max(slowest, time.Since(acknowledged))
		var answer struct{ Spans []any }
		if err = errors.Join(err, json.Unmarshal(body, &answer)); err != nil || len(answer.Spans) != len(trace.Spans) {
			return errors.Join(err, errors.New("an acknowledged trace was not whole at the first read"))
		}
	}
	column.add("Acknowledged to read back, slowest of 20, ms", 0, slowest.Seconds()*1000)
	time.Sleep(2 * r.settle)
	column.add("Memory at rest, MiB", 0, memoryMiB(t.pid()).all)
	return nil
}
