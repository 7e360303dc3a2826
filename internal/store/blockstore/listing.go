package blockstore

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Condition is a WHERE clause over block summaries, with its arguments.
type Condition struct {
	parts     []string
	arguments []any
}

// And adds a part in which each %s stands for an argument.
func (c Condition) And(part string, arguments ...any) Condition {
	placeholders := make([]any, len(arguments))
	for i := range arguments {
		placeholders[i] = fmt.Sprintf("$%d", len(c.arguments)+i+1)
	}
	return Condition{append(slices.Clone(c.parts), fmt.Sprintf(part, placeholders...)), slices.Concat(c.arguments, arguments)}
}

func (c Condition) sql() string { return strings.Join(c.parts, " AND ") }

// Listed is a block: the best key that an item in it can have, and how many it holds.
type Listed struct{ Bound, Items, id int64 }

func bestFirst(a, b Listed) int {
	return cmp.Or(cmp.Compare(b.Bound, a.Bound), cmp.Compare(b.id, a.id))
}

// listing walks the summaries of the blocks that meet a condition, best bound first.
type listing struct {
	Snapshot
	Selection
	// bound is the SQL for Listed.Bound.
	bound string

	ready, inbox []Listed
	last         Listed
	pageSize     int
	exhausted    bool
}

const (
	// FirstPageSize is how many summaries a listing asks for at first.
	FirstPageSize = 256
	maxPageSize   = 16_384
	// maxInlineCandidates is how many ids go into the statement; more are checked here.
	maxInlineCandidates = 2000
)

func (s Snapshot) list(selection Selection, bound string) *listing {
	return &listing{Snapshot: s, Selection: selection, bound: bound, exhausted: selection.Candidates != nil && len(selection.Candidates) == 0}
}

// next gives up to n more blocks, and none at the end.
func (l *listing) next(ctx context.Context, n int) ([]Listed, error) {
	for len(l.ready) == 0 && !l.exhausted {
		if err := l.loadPage(ctx); err != nil {
			return nil, err
		}
	}
	n = min(n, len(l.ready))
	blocks := l.ready[:n]
	l.ready = l.ready[n:]
	return blocks, nil
}

func (l *listing) loadPage(ctx context.Context) error {
	var page []Listed
	var statements pgx.Batch
	queue := func(table string, where Condition, limit int, into *[]Listed) {
		sql := l.sql(fmt.Sprintf("SELECT %[1]s, {items}, id FROM %[2]s WHERE %[3]s ORDER BY %[1]s DESC, id DESC LIMIT %[4]d", l.bound, table, where.sql(), limit))
		statements.Queue(sql, where.arguments...).Query(func(rows pgx.Rows) error {
			var block Listed
			_, err := pgx.ForEachRow(rows, []any{&block.Bound, &block.Items, &block.id}, func() error {
				*into = append(*into, block)
				return nil
			})
			return err
		})
	}
	first := l.pageSize == 0
	l.pageSize = min(max(8*l.pageSize, FirstPageSize), maxPageSize)
	for _, branch := range l.branches() {
		if first {
			queue("{inbox}", branch, math.MaxInt32, &l.inbox)
		} else {
			branch = branch.And(l.bound+" <= %[1]s AND ("+l.bound+" < %[1]s OR id < %[2]s)", l.last.Bound, l.last.id)
		}
		queue("{blocks}", branch, l.pageSize, &page)
	}
	if err := l.Tx.SendBatch(ctx, &statements).Close(); err != nil {
		return err
	}
	slices.SortFunc(page, bestFirst)
	if l.exhausted = len(page) < l.pageSize; !l.exhausted {
		page = page[:l.pageSize]
		l.last = page[l.pageSize-1]
	}
	l.inbox = slices.DeleteFunc(l.inbox, func(block Listed) bool {
		due := l.exhausted || block.Bound >= l.last.Bound
		if due {
			page = append(page, block)
		}
		return due
	})
	slices.SortFunc(page, bestFirst)
	l.ready = slices.DeleteFunc(page, func(block Listed) bool {
		return !l.allows(block.id)
	})
	return nil
}

// branches are conditions that no two blocks share, and that together make the selection, but for what allows checks.
func (s Selection) branches() []Condition {
	where := s.Where
	if s.Candidates != nil && len(s.Candidates) <= maxInlineCandidates {
		where = where.And("id = ANY (%s)", s.Candidates)
	}
	if s.Service == "" {
		return []Condition{where}
	}
	// One service's blocks and the mixed ones are asked for apart, so that each comes in order from the index.
	hash := ServiceHash(s.Service)
	return []Condition{where.And("service_hash = %s", hash), where.And("service_hash = 0 AND %s = ANY (service_hashes)", hash)}
}

func (s Selection) allows(id int64) bool {
	_, isCandidate := slices.BinarySearch(s.Candidates, id)
	return s.Candidates == nil || isCandidate
}
