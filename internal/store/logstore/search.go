package logstore

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

const (
	// defaultScanLimit is how many lines one page looks at. A page that reaches it ends early, with a cursor.
	defaultScanLimit = 5_000_000
	maxPageBytes     = 16 << 20
)

// Logs gives a page of lines, newest first, and a cursor if there may be more.
func (s *Store) Logs(ctx context.Context, query LogQuery) (logs []Log, next string, err error) {
	order := order{oldest: query.Oldest || len(query.TraceIDs) > 0}
	after := rank{math.MaxInt64, math.MaxUint32}
	if query.After != "" {
		if after, err = order.parseCursor(query.After); err != nil {
			return nil, "", err
		}
	}
	logs = []Log{}
	err = s.execute(ctx, &query, func(q *execution) error {
		p := page{order: order, size: max(query.Limit, 1), after: after, unread: math.MinInt64}
		err := p.fill(ctx, q)
		logs, next = p.result()
		return err
	})
	return logs, next, err
}

// page keeps the best lines seen so far.
type page struct {
	order
	size  int
	after rank
	// best has no lines past size or maxPageBytes. hasMore says that some were cut.
	best, newcomers []ranked
	hasMore         bool
	booked          int
	// unread is the best key of the lines that the scan limit left out.
	unread int64
}

type ranked struct {
	rank
	// line holds until its block has been visited; then log does.
	line  block.Line
	log   *model.Log
	bytes int
}

// beyond reports whether lines with this key can no longer get in.
func (p *page) beyond(key int64) bool { return p.hasMore && key < p.best[len(p.best)-1].key }

func (p *page) fill(ctx context.Context, q *execution) error {
	bound := "start_max"
	switch {
	case p.oldest:
		if bound = "-start_min"; q.After != "" {
			q.from = max(q.from, -p.after.key)
			q.selection.Where = q.selection.Where.And("start_max >= %s", q.from)
		}
	case q.After != "":
		q.to = min(q.to, p.after.key)
		q.selection.Where = q.selection.Where.And("start_min <= %s", q.to)
	}
	visit := func(reader *block.Reader) error {
		q.each(reader, func(time int64) bool { return !p.beyond(p.key(time)) }, func(line *block.Line) {
			if rank := p.rank(line.Start(), line.Sequence()); p.after.compare(rank) < 0 {
				p.newcomers = append(p.newcomers, ranked{rank: rank, line: *line})
			}
		})
		return p.settle(ctx)
	}
	if err := q.walkKept(ctx, visit); err != nil {
		return err
	}
	if _, err := q.snapshot.Walk(ctx, q.selection, bound, p.within(cmp.Or(q.ScanLimit, defaultScanLimit)), visit); err != nil || !q.withRows {
		return err
	}
	return q.walkRows(ctx, p.oldest, p.within(cmp.Or(q.ScanLimit, rowScanLimit)), visit)
}

// within says, block by block, whether to read on. It stops for the limit only where the cursor would move.
func (p *page) within(limit int) func(blockstore.Listed) bool {
	return func(next blockstore.Listed) bool {
		if p.beyond(next.Bound) {
			return false
		}
		if limit <= 0 && next.Bound+1 < p.after.key {
			p.unread = max(p.unread, next.Bound)
			return false
		}
		limit -= int(next.Items)
		return true
	}
}

// settle ends a block: it ranks the newcomers and decodes those that got in.
func (p *page) settle(ctx context.Context) error {
	if len(p.newcomers) == 0 {
		return nil
	}
	all := append(p.newcomers, p.best...)
	slices.SortFunc(all, func(a, b ranked) int { return a.compare(b.rank) })
	last, hadMore := rank{}, p.hasMore
	if hadMore {
		last = p.best[len(p.best)-1].rank
	}
	p.best, p.newcomers = p.best[:0], all[:0]
	held := 0
	for _, entry := range all {
		// Nothing may follow a line that was cut, even if smaller lines have since made room.
		if len(p.best) == p.size || held > maxPageBytes || hadMore && last.compare(entry.rank) < 0 {
			p.hasMore = true
			break
		}
		if entry.log == nil {
			entry.bytes = entry.line.Bytes()
		}
		if held += entry.bytes; held > p.booked {
			// Once decoded, and once as the answer.
			if err := budget.Take(ctx, 2*(held-p.booked)); err != nil {
				return err
			}
			p.booked = held
		}
		if entry.log == nil {
			entry.log, entry.line = new(entry.line.Detached()), block.Line{}
		}
		p.best = append(p.best, entry)
	}
	return nil
}

// result leaves out the lines that unread ones may come before.
func (p *page) result() (logs []Log, next string) {
	logs = make([]Log, 0, len(p.best))
	var presenter presenter
	for _, entry := range p.best {
		if entry.key <= p.unread {
			p.hasMore = false
			break
		}
		logs = append(logs, presenter.present(entry.log))
	}
	switch {
	case p.hasMore:
		next = logs[len(logs)-1].Cursor
	case p.unread != math.MinInt64:
		next = p.cursor(rank{key: p.unread + 1})
	}
	return logs, next
}
