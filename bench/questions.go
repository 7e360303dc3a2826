package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

const questions = 9

// askQuestions times the questions about all of the traffic at once. It checks the counts by service, which must be exact unless mayBeSampled.
func (t *target) askQuestions(column column, tr traffic, c sent, mayBeSampled bool) error {
	if t.logsQL == "" && t.name != spoorName {
		return nil
	}
	from, to := tr.end.Add(-tr.length-time.Minute), tr.end.Add(time.Minute)
	whole := timeRange(to, to.Sub(from))
	address, count := t.url(":8088/api/v1/aggregate?all=true&by=service&"+whole), countOfGroups
	if t.logsQL != "" {
		const stats = `* | stats by ("resource_attr:service.name") count() count, quantile(0.99, duration) p99`
		address, count = t.url(t.logsQL+"?"+url.Values{"query": {stats}, "start": {from.Format(time.RFC3339)}, "end": {to.Format(time.RFC3339)}}.Encode()), countOfStats
	}
	times, err := timeQueries(questions, func(int) (string, func([]byte) error) {
		return address, func(body []byte) error {
			spans, exact, err := count(body)
			if off := math.Abs(float64(spans-c.items)) / float64(c.items); err == nil && (exact && off > 0 || !exact && (!mayBeSampled || off > 0.01)) {
				return fmt.Errorf("want %d spans, got %d (exact: %t)", c.items, spans, exact)
			}
			return err
		}
	})
	if err != nil {
		return err
	}
	if column.add(groupByRow, 0, times.median()); t.logsQL != "" {
		return nil
	}
	for _, question := range [][3]string{
		{compareRow, "compare?all=true&selection=duration>1s&" + whole, "differences"},
		{"Heatmap, ms", "heatmap?" + whole, "edges_ms"}, {"Facets, ms", "facets?" + whole, "facets"},
		{"Errors, ms", "errors?" + whole, "errors"}, {"Statements, ms", "statements?" + whole, "statements"},
		{explainRow, "explain?" + timeRange(tr.end, tr.length/2), ""},
	} {
		if times, err = t.spoorAPI(questions, question[1], question[2]); err != nil {
			return err
		}
		column.add(question[0], 0, times.median())
	}
	return nil
}

func countOfGroups(body []byte) (spans int, exact bool, err error) {
	var answer struct {
		Groups []struct{ Count int }
		Exact  bool
	}
	err = json.Unmarshal(body, &answer)
	for _, group := range answer.Groups {
		spans += group.Count
	}
	return spans, answer.Exact, err
}

// countOfStats leaves out the rows of VictoriaTraces' index, which have no service.
func countOfStats(body []byte) (spans int, exact bool, err error) {
	for line := range bytes.Lines(body) {
		var group struct {
			Service string `json:"resource_attr:service.name"`
			Count   int    `json:"count,string"`
		}
		if err = errors.Join(err, json.Unmarshal(line, &group)); group.Service != "" {
			spans += group.Count
		}
	}
	return spans, true, err
}

// pageQueries are the routes that a page asks at once, each with the key of a list that must not be empty.
var pageQueries = map[string][][2]string{
	"Services": {{"overview?", "services"}, {"services?", "services"}, {"status?", "accepted"}, {"alarms?", ""}},
	"Map":      {{"topology?", "edges"}},
	"Logs":     {{"logs?", ""}, {"logs/summary?", ""}},
	"a service": {
		{"services/checkout/endpoints?", "endpoints"}, {"services/checkout/instance-stats?", "instances"}, {"services/checkout/databases?", "databases"},
		{"slow-statements?service=checkout&", "statements"}, {"metrics/service_percentile?entity=checkout&", "series"},
	},
	"Requests":           {{"requests?total=quick&", "requests"}, {"heatmap?", "edges_ms"}, {"facets?", "facets"}},
	"Requests, searched": {{"requests?total=quick&q=invoices@500&", "requests"}, {"heatmap?q=invoices@500&", "edges_ms"}, {"facets?q=invoices@500&", "facets"}},
	"Requests, slowest":  {{"requests?total=quick&service=checkout&sort=slowest&", "requests"}, {"heatmap?service=checkout&", "edges_ms"}, {"facets?service=checkout&", "facets"}},
	"Requests, grouped":  {{"aggregate?by=endpoint&step=auto&limit=20&", "groups"}},
	"Requests, compared": {{"compare?selection=duration>1s&", ""}},
	"Errors":             {{"errors?", "errors"}},
	"Databases":          {{"statements?", "statements"}},
}

// pages records the time until the slowest page has all its answers.
func (t *target) pages(column column) error {
	var slowest float64
	var slowestPage string
	for _, length := range []time.Duration{time.Hour, 24 * time.Hour, 167 * time.Hour} {
		for _, page := range slices.Sorted(maps.Keys(pageQueries)) {
			var times timings
			for range 5 {
				var queries errgroup.Group
				began := time.Now()
				for _, route := range pageQueries[page] {
					queries.Go(func() error {
						_, err := t.spoorAPI(1, route[0]+timeRange(time.Now(), length), route[1])
						return err
					})
				}
				if err := queries.Wait(); err != nil {
					return err
				}
				times = append(times, time.Since(began).Seconds()*1000)
			}
			slices.Sort(times)
			if progress("%s over %s: %.0f ms", page, length, times.median()); times.median() > slowest {
				slowest, slowestPage = times.median(), fmt.Sprintf("%s over %.0f h", page, length.Hours())
			}
		}
	}
	column.add(slowestPageRow, 0, slowest)
	column.note("That page", slowestPage)
	return nil
}
