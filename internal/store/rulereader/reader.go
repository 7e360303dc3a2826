// Package rulereader gives alarm rules their minutes, from whichever store has them.
package rulereader

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/alarm/signals"
	"github.com/spoor-apm/spoor/internal/metrics"
	"github.com/spoor-apm/spoor/internal/store"
	"github.com/spoor-apm/spoor/internal/store/meterstore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	// readTimeout is the longest that a signal may take. It gets at most a quarter of its caller's time beyond
	// the reserve, so that however many are slow, the other rules are checked and committed.
	readTimeout = 10 * time.Second
	reserve     = 10 * time.Second
)

// Reader is a metrics.Reader of all that a signals.Catalog knows.
type Reader struct {
	db      *stores.All
	derived metrics.Catalog
}

// New takes the derived metrics, whose names win.
func New(db *stores.All, derived metrics.Catalog) *Reader { return &Reader{db, derived} }

// Minutes implements metrics.Reader.
func (r *Reader) Minutes(ctx context.Context, name string, from, to time.Time, limit int) (all []metrics.Series, err error) {
	signal, isSignal := signals.Parse(name)
	if _, isDerived := r.derived.Lookup(name); isDerived || !isSignal {
		return r.db.Metrics.Minutes(ctx, name, from, to, limit)
	}
	timeout := readTimeout
	if deadline, set := ctx.Deadline(); set {
		timeout = min(timeout, max(time.Until(deadline)-reserve, time.Until(deadline)/20)/4)
	}
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	switch signal.Kind {
	case signals.Meter:
		all, err = r.Meter(limited, signal, meterstore.MeterQuery{From: from, To: to}, time.Minute, limit)
	case signals.Events:
		all, err = r.events(limited, signal, from, to, limit)
	case signals.Logs:
		all, err = r.logs(limited, signal, from, to, limit)
	case signals.Requests:
		all, err = r.requests(limited, signal, from, to, limit)
	}
	if err != nil && ctx.Err() == nil && (limited.Err() != nil || store.IsTimeout(err)) {
		err = fmt.Errorf("%w to read in time", metrics.ErrTooManyPoints)
	}
	return all, err
}

// counter adds up counts by entity, labels and minute, up to a limit.
type counter struct {
	series map[seriesKey]map[time.Time]float64
	left   int
}

type seriesKey struct {
	entity metrics.Entity
	// name and kind are an event's labels, or empty.
	name, kind string
}

func newCounter(limit int) *counter { return &counter{map[seriesKey]map[time.Time]float64{}, limit} }

func (c *counter) add(key seriesKey, at time.Time, count float64) error {
	if c.series[key] == nil {
		c.series[key] = map[time.Time]float64{}
	}
	minutes, minute := c.series[key], at.Truncate(time.Minute).UTC()
	if _, known := minutes[minute]; !known {
		if c.left--; c.left < 0 {
			return metrics.ErrTooManyPoints
		}
	}
	minutes[minute] += count
	return nil
}

func (c *counter) list() (all []metrics.Series) {
	for key, minutes := range c.series {
		series := metrics.Series{Entity: key.entity}
		if key.kind != "" {
			series.Labels = map[string]string{"name": key.name, "type": key.kind}
		}
		for _, minute := range slices.SortedFunc(maps.Keys(minutes), time.Time.Compare) {
			series.Points = append(series.Points, metrics.Point{Time: minute, Value: math.Round(minutes[minute])})
		}
		all = append(all, series)
	}
	return all
}
