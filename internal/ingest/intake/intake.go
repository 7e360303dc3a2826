// Package intake counts what this process accepted and refused, for the collector's own metrics and
// for the status page. It also notes senders whose clocks are fast, and when no data gets through.
package intake

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// Count is a running total since the collector started.
type Count struct {
	Protocol string `json:"protocol"`
	// Signal is set on accepted items: spans, logs or metrics.
	Signal string `json:"signal,omitempty"`
	// Cause is set on refused items. It comes from a fixed list, never from the input.
	Cause string `json:"cause,omitempty"`
	// Detail is the latest refusal in full.
	Detail string    `json:"detail,omitempty"`
	Count  int64     `json:"count"`
	Last   time.Time `json:"last"`
	// Collector is set on the counts of another collector.
	Collector string `json:"collector,omitempty"`
}

const maxDetailBytes = 500

type key struct{ protocol, signal, cause string }

// Totals holds the counts of all components of a collector. The zero value is empty.
type Totals struct {
	mutex     sync.Mutex
	counts    map[key]Count
	warnings  map[string]string
	clocks    map[string]fastClock
	blockages [stages]blockage
}

// Observer is an extension that shows the totals, or passes them on.
type Observer interface{ IntakeTotals() *Totals }

// Instruments are the counters that a component declares in its metadata.yaml.
type Instruments struct {
	// Accepted has the attributes protocol and signal. Only an exporter has one.
	Accepted metric.Int64Counter
	// Refused has the attributes protocol and cause.
	Refused metric.Int64Counter
}

// Counter is one component's way to count.
type Counter struct {
	instruments Instruments
	totals      atomic.Pointer[[]*Totals]
}

// NewCounter counts in the instruments, and from Start on also for the status page.
func NewCounter(instruments Instruments) *Counter { return &Counter{instruments: instruments} }

// Start finds the host's observers, which need not have started themselves. It never fails.
func (c *Counter) Start(_ context.Context, host component.Host) error {
	var totals []*Totals
	for _, extension := range host.GetExtensions() {
		if observer, ok := extension.(Observer); ok {
			totals = append(totals, observer.IntakeTotals())
		}
	}
	c.CountIn(totals...)
	return nil
}

// CountIn is Start for what is no component, and has no host.
func (c *Counter) CountIn(totals ...*Totals) { c.totals.Store(&totals) }

// Accepted counts items that are safely stored. Only exporters call it, so that nothing counts twice.
func (c *Counter) Accepted(ctx context.Context, protocol, signal string, n int) {
	c.instruments.Accepted.Add(ctx, int64(n), metric.WithAttributes(attribute.String("protocol", protocol), attribute.String("signal", signal)))
	c.add(key{protocol: protocol, signal: signal}, "", n)
}

// Refused counts items that were turned away. The cause is a short constant such as "malformed".
func (c *Counter) Refused(ctx context.Context, protocol, cause, detail string, n int) {
	c.instruments.Refused.Add(ctx, int64(n), metric.WithAttributes(attribute.String("protocol", protocol), attribute.String("cause", cause)))
	c.add(key{protocol: protocol, cause: cause}, clip(Quotable(detail)), n)
	countedFlag(ctx).Store(true)
}

// clip makes a sender's text fit to be kept.
func clip(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), maxDetailBytes)], ""))
}

func (c *Counter) add(k key, detail string, n int) {
	c.each(func(t *Totals) { t.add(k, detail, n) })
}

func (c *Counter) each(note func(*Totals)) {
	if observed := c.totals.Load(); observed != nil {
		for _, totals := range *observed {
			note(totals)
		}
	}
}

func (t *Totals) add(k key, detail string, n int) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.counts == nil {
		t.counts = map[key]Count{}
	}
	t.counts[k] = Count{Protocol: k.protocol, Signal: k.signal, Cause: k.cause, Detail: detail, Count: t.counts[k].Count + int64(n), Last: time.Now().UTC()}
}

// List gives what was accepted and what was refused.
func (t *Totals) List() (accepted, refused []Count) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	accepted, refused = []Count{}, []Count{}
	for _, count := range t.counts {
		if count.Cause == "" {
			accepted = append(accepted, count)
		} else {
			refused = append(refused, count)
		}
	}
	order := func(a, b Count) int {
		return cmp.Or(cmp.Compare(a.Protocol, b.Protocol), cmp.Compare(a.Signal, b.Signal), cmp.Compare(a.Cause, b.Cause))
	}
	slices.SortFunc(accepted, order)
	slices.SortFunc(refused, order)
	return accepted, refused
}
