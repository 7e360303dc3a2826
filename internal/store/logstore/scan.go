package logstore

import (
	"context"
	"fmt"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// ScanLines makes the store a search.LineScanner.
func (s *Store) ScanLines(ctx context.Context, of search.Query, sampling search.Sampling, begin func() func(search.Lines) error) (read search.Sample, err error) {
	query := LogQuery{From: of.From, To: of.To, Service: of.Service, Instance: of.Instance, Group: of.Group, Environment: of.Environment}
	return s.Scan(ctx, query, sampling, begin)
}

// Scan is ScanLines for all that a LogQuery can ask.
func (s *Store) Scan(ctx context.Context, query LogQuery, sampling search.Sampling, begin func() func(search.Lines) error) (read search.Sample, err error) {
	read.Share = 1
	begin() // for a range of which nothing is kept
	err = s.execute(ctx, &query, func(q *execution) (err error) {
		visit := begin()
		read, err = q.scan(ctx, sampling, func(_ *block.Reader, lines search.Lines) error { return visit(lines) })
		return err
	})
	return read, err
}

// scan calls visit from several goroutines. The share is under 1 also where lines of the first format were left out.
func (q *execution) scan(ctx context.Context, sampling search.Sampling, visit func(*block.Reader, search.Lines) error) (read search.Sample, err error) {
	selection := q.selection
	if sampling.TroubleOnly {
		if selection, err = q.snapshot.Troubled(ctx, selection, fmt.Sprint("max_severity >= ", int(plog.SeverityNumberError)), nil, q.from, q.to); err != nil {
			return read, err
		}
	}
	sample, err := q.snapshot.Plan(ctx, selection, q.from, q.to, sampling)
	if err != nil {
		return read, err
	}
	err = q.snapshot.Scan(ctx, sample, func() blockstore.Visitor {
		own := q.forOneGoroutine()
		return func(id int64, reader *block.Reader) error {
			weight := sample.BlockWeight(id)
			return visit(reader, own.lines(reader, func(at int64) float32 { return weight * sample.TimeWeight(at) }))
		}
	})
	whole := func(reader *block.Reader) error {
		return visit(reader, q.lines(reader, func(int64) float32 { return 1 }))
	}
	if err == nil {
		err = q.walkKept(ctx, whole)
	}
	if read = (search.Sample{Share: sample.Share, Slices: &sample}); err != nil || !q.withRows {
		return read, err
	}
	var listed int64
	err = q.walkRows(ctx, false, func(next blockstore.Listed) bool {
		listed += next.Items
		return listed <= rowScanLimit
	}, whole)
	read.Share *= min(rowScanLimit/float64(max(listed, 1)), 1)
	return read, err
}

func (q *execution) lines(reader *block.Reader, weightAt func(int64) float32) search.Lines {
	return func(yield func(search.Line, float32) bool) {
		goesOn := true
		q.each(reader, func(at int64) bool { return goesOn && weightAt(at) > 0 }, func(line *block.Line) { goesOn = yield(line, weightAt(line.Start())) })
	}
}

// forOneGoroutine gives a copy with buffers of its own.
func (q *execution) forOneGoroutine() *execution {
	own := *q
	if q.sieve != nil {
		own.sieve = &sieve{parts: q.sieve.parts}
	}
	if q.text != nil {
		own.text = &substring{folded: q.text.folded}
	}
	return &own
}
