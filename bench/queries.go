package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/spoor-apm/spoor/bench/workload"
)

const searches = 48

// timings are in milliseconds, in order.
type timings []float64

func (t timings) median() float64 { return t[len(t)/2] }

// timeQueries asks n questions one after another. Each gives a URL and a check of its answer, which is not timed.
func timeQueries(n int, question func(i int) (string, func([]byte) error)) (timings, error) {
	var times timings
	for i := range n {
		address, check := question(i)
		began := time.Now()
		answer, err := request(http.MethodGet, address, "", nil)
		times = append(times, float64(time.Since(began))/float64(time.Millisecond))
		if err == nil {
			err = check(answer)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", address, err)
		}
	}
	slices.Sort(times)
	return times, nil
}

type jaegerAnswer struct {
	Data []struct {
		TraceID string
		Spans   []struct{ SpanID string }
	}
}

func isWhole(want sample) func([]byte) error {
	return func(body []byte) error {
		var answer jaegerAnswer
		if err := json.Unmarshal(body, &answer); err != nil {
			return err
		}
		if len(answer.Data) != 1 || answer.Data[0].TraceID != want.id || len(answer.Data[0].Spans) != want.spans {
			return fmt.Errorf("want trace %s with %d spans, got %.500s", want.id, want.spans, fmt.Sprintf("%+v", answer.Data))
		}
		return nil
	}
}

func hasTraces(want int) func([]byte) error {
	return func(body []byte) error {
		var answer jaegerAnswer
		if err := json.Unmarshal(body, &answer); err != nil {
			return err
		}
		if len(answer.Data) != want {
			return fmt.Errorf("want %d traces, got %d", want, len(answer.Data))
		}
		return nil
	}
}

func (t *target) traceByID(samples []sample) (timings, error) {
	return timeQueries(len(samples), func(i int) (string, func([]byte) error) {
		return t.url(t.jaeger + "/api/traces/" + samples[i].id), isWhole(samples[i])
	})
}

// search times the four searches through Jaeger's API, over the whole of the traffic.
func (t *target) search(tr traffic, c sent, record func(name string, median float64)) error {
	address := func(service, key, value string) string {
		query := url.Values{
			"service": {service}, "limit": {"20"},
			"start": {strconv.FormatInt(tr.end.Add(-tr.length-time.Minute).UnixMicro(), 10)}, "end": {strconv.FormatInt(tr.end.Add(time.Minute).UnixMicro(), 10)},
		}
		if key != "" {
			query.Set(key, value)
		}
		return t.url(t.jaeger + "/api/traces?" + query.Encode())
	}
	for _, search := range [][3]string{{"latest", "", ""}, {"slow", "minDuration", "1s"}, {"failed", "tags", `{"error":"true"}`}} {
		times, err := timeQueries(searches, func(i int) (string, func([]byte) error) {
			return address(workload.Service(i), search[1], search[2]), hasTraces(min(c.traces[[2]string{workload.Service(i), search[0]}], 20))
		})
		if err != nil {
			return err
		}
		record("20 "+search[0]+" traces of a service", times.median())
	}
	times, err := timeQueries(searches, func(i int) (string, func([]byte) error) {
		wanted := c.samples[i%len(c.samples)]
		return address(wanted.service, "tags", `{"order.id":"`+wanted.order+`"}`), isWhole(wanted)
	})
	if err == nil {
		record("One rare attribute value", times.median())
	}
	return err
}

// spoorAPI times one of Spoor's own routes, whose answer must hold a list that is not empty under key.
func (t *target) spoorAPI(n int, route, key string) (timings, error) {
	return timeQueries(n, func(int) (string, func([]byte) error) {
		return t.url(":8088/api/v1/" + route), func(body []byte) error {
			var answer map[string]any
			if err := json.Unmarshal(body, &answer); err != nil {
				return err
			}
			if list, _ := answer[key].([]any); key != "" && len(list) == 0 {
				return fmt.Errorf("no %s in %.200s", key, body)
			}
			return nil
		}
	})
}

func timeRange(end time.Time, length time.Duration) string {
	return "from=" + end.Add(-length).UTC().Format(time.RFC3339) + "&to=" + end.UTC().Format(time.RFC3339)
}
