// Package examples finds stored spans that show what an alarm is about.
package examples

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm"
	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
)

const (
	perAlarm    = 3
	maxURLBytes = 1024
	// longestSearch keeps a rule with a period of days from scanning them all.
	longestSearch = time.Hour
	timeout       = 3 * time.Second
)

var latencyMetric = regexp.MustCompile(`resp_time|percentile|latency|apdex|_avg$|_p\d\d$`)

// Find gives the entity's slowest requests in the alarm's window if the alarm is about speed.
// Otherwise it gives the latest failed ones, where there are any. For a rule that counts requests, both are among those.
func Find(ctx context.Context, spans search.Searcher, a alarm.Alarm) ([]alarm.Example, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	q := selection(a.Entity)
	q.Limit, q.OnePerTrace = perAlarm, true
	prefersFailed := false
	for _, series := range a.Values {
		if first := series.Points[0].Time; q.From.IsZero() || first.Before(q.From) {
			q.From = first
		}
		if last := series.Points[len(series.Points)-1].Time.Add(time.Minute - 1); last.After(q.To) {
			q.To = last
		}
		prefersFailed = prefersFailed || !latencyMetric.MatchString(series.Metric)
	}
	for _, series := range a.Values {
		if signal, _ := signals.Parse(series.Metric); signal.Kind == signals.Requests && signal.Narrow(&q) == nil {
			break
		}
	}
	if q.To.IsZero() {
		return nil, nil
	}
	q.From = slices.MaxFunc([]time.Time{q.From, q.To.Add(-longestSearch)}, time.Time.Compare)
	if failed := q; prefersFailed {
		failed.FailedOnly = true
		if found, err := find(ctx, spans, failed); err != nil || len(found) > 0 {
			return found, err
		}
	}
	q.Order = search.Slowest
	return find(ctx, spans, q)
}

func find(ctx context.Context, spans search.Searcher, q search.Query) (found []alarm.Example, err error) {
	result, err := spans.Search(ctx, q)
	for _, span := range result.Spans {
		url := model.URL(span)
		found = append(found, alarm.Example{
			TraceID: span.TraceID().String(), SpanID: span.Span.SpanID().String(),
			URL: strings.ToValidUTF8(url[:min(len(url), maxURLBytes)], ""), Duration: span.Duration(), Error: span.Failed(),
		})
	}
	return found, err
}

// selection picks the requests that the entity served, or the calls to it where no agent reports for it.
func selection(entity metrics.Entity) (q search.Query) {
	callee := entity.Source
	if alarm.IsRelation(entity.Scope) {
		callee = entity.Dest
	}
	subject := alarm.SubjectSide(entity)
	alone := subject.ServiceID().Alone()
	if q.Environment = alone.Environment; !subject.Virtual {
		q.Service, q.Group = alone.Name, alone.Group
	}
	if callee.Virtual {
		host, _ := model.SplitAddress(callee.Service)
		q.AllSpans, q.Needs = true, search.Needs{{{Words: words.Split(strings.TrimSuffix(host, "-local"))}}}
		q.Match = func(span model.View) bool {
			return model.IsOutgoing(span.Kind()) && reaches(span, callee.Service) && isInScope(span, callee)
		}
		return q
	}
	var endpoint string
	if _, q.Instance, endpoint = alarm.Subject(entity); endpoint != "" {
		q.Match = func(span model.View) bool {
			name, grouped := span.Attribute(model.AttrEndpoint)
			if !grouped {
				name = span.Name()
			}
			return name == endpoint || len(name) >= len(endpoint) && cell.Name(name) == endpoint
		}
	}
	return q
}

// reaches reports whether a call went to what the metrics know by this name: an address, or else the kind of system.
func reaches(span model.View, name string) bool {
	if address := model.Address(span); address != "" {
		return address == name || address+":80" == name || address+":443" == name
	}
	for _, key := range []string{model.AttrDBSystemName, model.AttrDBSystem, model.TagDBType, model.AttrMessagingSystem, model.TagCacheType} {
		if system, ok := span.Attribute(key); ok {
			return system == strings.TrimSuffix(name, "-local")
		}
	}
	return false
}

// isInScope reports whether a call comes from the machine or the namespace to which its callee's address belongs.
func isInScope(span model.View, callee metrics.Side) bool {
	switch {
	case callee.Group == "":
		return true
	case model.IsLoopback(callee.Service):
		return callee.Group == cell.Name(model.MachineOf(span))
	}
	namespace, _ := span.ResourceAttribute(model.AttrK8SNamespaceName)
	group, _ := span.ResourceAttribute(model.AttrGroup)
	return callee.Group == cell.Name(cmp.Or(namespace, group))
}
