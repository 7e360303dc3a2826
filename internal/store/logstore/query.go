package logstore

import (
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/block"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
)

// LogQuery selects log lines. Empty fields select everything.
type LogQuery struct {
	// TraceIDs selects the lines of any of these traces, and implies Oldest.
	TraceIDs                  []pcommon.TraceID
	SpanID, Service, Instance string
	// Group and Environment may be model.Unset.
	Group, Environment string
	// MinSeverity selects lines at least this severe.
	MinSeverity plog.SeverityNumber
	// Text must occur, in any case, in the body or in an attribute's value.
	Text string
	// TextTraceIDs are the traces that Text may name. Their lines match it too.
	TextTraceIDs []pcommon.TraceID
	// Match is any further condition. It must not keep the view or its body.
	Match func(model.LogView) bool
	// Needs lets the index skip blocks, and must follow from Match. The index has a line's trace id, and the words
	// of its body, attributes, resource, scope name, severity and event name.
	Needs search.Needs
	// From and To are both included.
	From, To time.Time
	// Oldest turns the order to oldest first.
	Oldest bool
	Limit  int
	// ScanLimit replaces the default number of lines that the page may look at.
	ScanLimit int
	// After is the cursor of the page before, or of any line.
	After string
}

// execution is one query at work in its snapshot.
type execution struct {
	*LogQuery
	snapshot blockstore.Snapshot
	from, to int64
	// withRows says that lines of the first format may be left.
	withRows bool
	// hasKept says that a trace which the query names has lines outside retention.
	hasKept   bool
	selection blockstore.Selection
	text      *substring
	sieve     *sieve
	// Lines come by resource, so the verdict on the last one mostly serves the next.
	lastResource pcommon.Resource
	takesLast    bool
}

// execute does not call run for a range of which nothing is kept.
func (s *Store) execute(ctx context.Context, query *LogQuery, run func(*execution) error) error {
	from, to, hasKept, err := s.clamp(ctx, query)
	if err != nil || from.After(to) {
		return err
	}
	// Asked before the snapshot is taken, which may still show rows that have become blocks since.
	withRows := !s.hasNoRows.Load()
	return s.blocks.View(ctx, func(snapshot blockstore.Snapshot) error {
		q := &execution{LogQuery: query, snapshot: snapshot, from: from.UnixNano(), to: to.UnixNano(), withRows: withRows, hasKept: hasKept}
		if err := q.prepare(ctx); err != nil {
			return err
		}
		return run(q)
	})
}

// prepare works out which blocks to read, and what to look for in their dictionaries.
func (q *execution) prepare(ctx context.Context) (err error) {
	if q.sieve = sieveOf(q.Needs); q.Text != "" {
		if q.text = (&substring{folded: appendFolded(nil, q.Text)}); q.sieve == nil && q.TextTraceIDs == nil {
			q.sieve = q.text.sieve()
		}
	}
	q.selection = blockstore.Selection{Where: q.snapshot.Between(q.from, q.to), Service: q.Service}
	if q.MinSeverity > 0 {
		q.selection.Where = q.selection.Where.And("max_severity >= %s", int16(q.MinSeverity))
	}
	q.selection.Candidates, err = q.snapshot.FindCandidates(ctx, q.needs(), q.from, q.to)
	return err
}

func (q *execution) needs() search.Needs {
	ofTraces := make([]search.Term, len(q.TraceIDs))
	for i, id := range q.TraceIDs {
		ofTraces[i].TraceID = id
	}
	needs := slices.Concat(search.Needs{ofTraces}, q.Needs)
	for _, name := range []string{q.Instance, q.Group, q.Environment} {
		needs = append(needs, []search.Term{{Words: words.Split(name)}})
	}
	return needs
}

// each calls visit for the lines of a block that match, and that wanted takes by their time. The line is valid until visit returns.
func (q *execution) each(reader *block.Reader, wanted func(time int64) bool, visit func(*block.Line)) {
	entries, mayPass := q.sieve.sift(reader)
	if !mayPass {
		return
	}
	var line block.Line
	for position := range reader.Len() {
		line = reader.Line(position)
		if len(q.TraceIDs) > 0 && !slices.Contains(q.TraceIDs, line.TraceID()) || entries != nil && !line.RefersTo(entries) {
			continue
		}
		if start := line.Start(); start < q.from || start > q.to || !wanted(start) || !q.matches(&line) {
			continue
		}
		hasText := q.text == nil || slices.Contains(q.TextTraceIDs, line.TraceID()) || q.text.isIn(&line)
		if hasText && (q.Match == nil || q.Match(&line)) {
			visit(&line)
		}
	}
}

func (q *execution) matches(line *block.Line) bool {
	if q.MinSeverity > 0 && line.Level().Number < q.MinSeverity || q.SpanID != "" && line.SpanID().String() != q.SpanID {
		return false
	}
	if q.Service == "" && q.Instance == "" && q.Group == "" && q.Environment == "" {
		return true
	}
	if resource := line.Resource(); resource != q.lastResource {
		service, instance := line.Source()
		attributes := resource.Attributes()
		q.lastResource = resource
		q.takesLast = model.IsNamed(q.Service, service) && model.IsNamed(q.Instance, instance) &&
			model.Selects(q.Group, model.Group(attributes)) && model.Selects(q.Environment, model.Environment(attributes))
	}
	return q.takesLast
}
