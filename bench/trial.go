package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
)

const tenfold = "ten times the data"

// trial is a load, and the questions that follow it.
type trial struct {
	table *table
	// variant tells this trial's columns from others of the same table.
	variant string
	// item is what the load is made of: "span", "line" or "point".
	item string
	load func(*target) (sent, error)
	ask  func(*target, column, sent) error
}

// cost is what taking a load in cost the backend, background work included.
type cost struct {
	sent
	cpuSeconds, memoryMiB share
	disk                  int64
	tables                []tableSize
}

// compare runs a trial on a fresh copy of each backend. Only one is loaded or asked at a time,
// but the next begins while the one before waits, idle, for its late background work.
func (r *run) compare(tr trial, backends ...backend) error {
	targets, costs, errs := make([]*target, len(backends)), make([]cost, len(backends)), make([]error, len(backends))
	var settling sync.WaitGroup
	for i, b := range backends {
		if targets[i], errs[i] = start(b, r.host); errs[i] != nil {
			continue
		}
		defer targets[i].stop()
		progress("%s, %s: running on %s in %s", tr.table.title, tr.heading(b), targets[i].host, targets[i].folder)
		quiet := make(chan struct{})
		settling.Go(func() { costs[i], errs[i] = r.measure(tr, targets[i], sync.OnceFunc(func() { close(quiet) })) })
		<-quiet
	}
	settling.Wait()
	for i, b := range backends {
		if errs[i] == nil {
			column := tr.table.column(tr.heading(b))
			costs[i].record(column, tr.item)
			errs[i] = tr.ask(targets[i], column, costs[i].sent)
		}
		if errs[i] != nil {
			tr.table.column(tr.heading(b)).note(failedRow, "yes")
			errs[i] = fmt.Errorf("%s, %s: %w", tr.table.title, tr.heading(b), errs[i])
		}
	}
	return errors.Join(errs...)
}

func (tr trial) heading(b backend) string { return strings.TrimSuffix(b.name+", "+tr.variant, ", ") }

// measure calls quiet once the load is in and the backend has first come to rest.
func (r *run) measure(tr trial, t *target, quiet func()) (c cost, err error) {
	defer quiet()
	if r.profiles != "" && t.name == spoorName {
		save, failure := t.profile(r.profiles, tr.table.title+" "+tr.variant)
		if failure != nil {
			return c, failure
		}
		defer func() { err = errors.Join(err, save()) }()
	}
	tables := t.tableSizes()
	cpu, disk, peak := t.cpu(), t.diskBytes(), watchMemory(t.pid())
	defer peak()
	if c.sent, err = tr.load(t); err != nil {
		return c, err
	}
	loaded := time.Now()
	t.settle(loaded, 0)
	quiet()
	t.settle(loaded, cmp.Or(t.flushesWithin, r.settle))
	c.cpuSeconds, c.disk, c.memoryMiB = t.cpu().minus(cpu), t.diskBytes()-disk, peak()
	c.tables = growth(tables, t.tableSizes())
	return c, nil
}

func (c cost) record(column column, item string) {
	items, plural := float64(c.items), strings.ToUpper(item[:1])+item[1:]+"s"
	column.add(speedRow(item), 0, items/c.cpuSeconds.all)
	if c.tables != nil {
		column.note("CPU-seconds: Spoor; PostgreSQL", fmt.Sprintf("%.2f; %.2f", c.cpuSeconds.own, c.cpuSeconds.children))
	}
	column.add(diskRow(item), 1, float64(c.disk)/items)
	if c.tables != nil {
		var largest []string
		for _, table := range c.tables[:min(len(c.tables), 5)] {
			if table.Bytes > 0 {
				largest = append(largest, fmt.Sprintf("`%s` %.1f", table.Name, float64(table.Bytes)/items))
			}
		}
		column.note("of which the largest tables", strings.Join(largest, ", "))
	}
	column.add(memoryRow, 0, c.memoryMiB.all)
	if c.tables != nil {
		column.note("Peak MiB: Spoor; PostgreSQL", fmt.Sprintf("%.0f; %.0f", c.memoryMiB.own, c.memoryMiB.children))
	}
	if c.elapsed > 0 {
		column.add(plural+" a second, sender on the same cores", 0, items/c.elapsed.Seconds())
		column.note(plural+" sent; a request; bytes each", fmt.Sprintf("%d; %.0f; %.0f", c.items, items/float64(c.requests), float64(c.bytes)/items))
	}
}
