package rulereader

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/metrics/cell"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/keyword"
	"github.com/spoor-apm/spoor/internal/store/logstore"
)

// sampling counts exactly unless a search has more than this to read.
var sampling = search.Sampling{Most: 2_000_000, Step: time.Minute}

func (r *Reader) events(ctx context.Context, signal signals.Signal, from, to time.Time, limit int) ([]metrics.Series, error) {
	counts := newCounter(limit)
	err := r.db.Logs.CountEvents(ctx, signal.Subject, from, to, func(event logstore.EventCount) error {
		key := seriesKey{entity: metrics.Entity{Scope: metrics.ScopeService, Source: metrics.SideOf(event.Service)}}
		switch {
		case event.Service.Name == "" || signal.Type != "" && event.Type != signal.Type:
			return nil
		case signal.ByName:
			key.name, key.kind = event.Name, event.Type
		case signal.BySource && event.Instance != "":
			key.entity.Scope, key.entity.Source.Member = metrics.ScopeInstance, event.Instance
		case signal.BySource && event.Endpoint != "":
			key.entity.Scope, key.entity.Source.Member = metrics.ScopeEndpoint, event.Endpoint
		}
		return counts.add(key, event.Minute, float64(event.Count))
	})
	return counts.list(), err
}

// serviceCounter counts by the service of a resource, for several goroutines.
type serviceCounter struct {
	sync.Mutex
	*counter
}

// block counts one block's matches. They come by resource, so the key of the last mostly serves the next.
func (c *serviceCounter) block() (add func(pcommon.Resource, int64, float32) error) {
	var last pcommon.Resource
	var key seriesKey
	return func(resource pcommon.Resource, start int64, weight float32) error {
		if resource != last || key.entity.Scope == metrics.ScopeAll {
			id := model.Identify(resource.Attributes())
			side := metrics.Side{Service: cell.Name(id.Name), Group: cell.Name(id.Group), Environment: cell.Name(id.Environment)}
			last, key.entity = resource, metrics.Entity{Scope: metrics.ScopeService, Source: side}
		}
		c.Lock()
		defer c.Unlock()
		return c.add(key, time.Unix(0, start), float64(weight))
	}
}

func (r *Reader) logs(ctx context.Context, signal signals.Signal, from, to time.Time, limit int) ([]metrics.Series, error) {
	filter, err := keyword.ParseLogs(signal.Subject)
	if err != nil {
		return nil, err
	}
	var counts serviceCounter
	query := logstore.LogQuery{From: from, To: to.Add(-1), Match: filter.Match, Needs: filter.Needs, MinSeverity: filter.MinSeverity}
	_, err = r.db.Logs.Scan(ctx, query, sampling, func() func(search.Lines) error {
		counts.counter = newCounter(limit)
		return func(lines search.Lines) error {
			add := counts.block()
			for line, weight := range lines {
				if err := add(line.Resource(), line.Start(), weight); err != nil {
					return err
				}
			}
			return nil
		}
	})
	return counts.list(), err
}

func (r *Reader) requests(ctx context.Context, signal signals.Signal, from, to time.Time, limit int) ([]metrics.Series, error) {
	query := search.Query{From: from, To: to.Add(-1)}
	if err := signal.Narrow(&query); err != nil {
		return nil, err
	}
	var counts serviceCounter
	_, err := r.db.Spans.Scan(ctx, query, sampling, func() func(*search.Batch) error {
		counts.counter = newCounter(limit)
		return func(batch *search.Batch) error {
			add := counts.block()
			for i, start := range batch.Starts {
				if err := add(batch.Span(i).Resource(), start, batch.Weights[i]); err != nil {
					return err
				}
			}
			return nil
		}
	})
	return counts.list(), err
}
