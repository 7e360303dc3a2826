package spanstore

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/blockstore"
	"github.com/spoor-apm/spoor/internal/testutil/spantest"
	"github.com/spoor-apm/spoor/internal/testutil/storetest"
)

// filter is Search written the plain way.
func filter(spans []model.Span, q search.Query) []model.Span {
	found := slices.DeleteFunc(slices.Clone(spans), func(s model.Span) bool {
		start, resource := s.Span.StartTimestamp().AsTime(), s.Resource.Attributes()
		return start.Before(q.From) || start.After(q.To) ||
			q.Service != "" && model.CleanText(model.Service(resource)) != model.CleanText(q.Service) ||
			q.Instance != "" && model.Instance(resource) != q.Instance || q.Group != "" && model.Group(resource) != q.Group ||
			!q.AllSpans && !model.IsRequest(s.Type(), s.Kind()) || q.FailedOnly && !s.Failed() ||
			s.Duration() < q.MinDuration || q.Match != nil && !q.Match(s)
	})
	slices.SortFunc(found, func(a, b model.Span) int {
		newest := cmp.Compare(b.Span.StartTimestamp(), a.Span.StartTimestamp())
		first := map[search.Order]int{search.Slowest: cmp.Compare(b.Duration(), a.Duration()), search.Oldest: -newest}[q.Order]
		traceA, traceB := a.TraceID(), b.TraceID()
		return cmp.Or(first, newest, bytes.Compare(traceB[:], traceA[:]))
	})
	return found
}

func spanIDs(spans []model.Span) (ids []pcommon.SpanID) {
	for _, span := range spans {
		ids = append(ids, span.Span.SpanID())
	}
	return ids
}

func randomQuery(random *spantest.Generator) search.Query {
	sometimes := func() bool { return random.IntN(4) == 0 }
	q := search.Query{
		From: storetest.Now.Add(-time.Duration(random.Int64N(int64(30 * time.Hour)))), Order: search.Order(random.IntN(3)),
		Limit: 1 + random.IntN(60), AllSpans: sometimes(), FailedOnly: sometimes(), Counting: search.CountAll,
	}
	q.To = q.From.Add(time.Duration(random.Int64N(int64(40 * time.Hour))))
	if random.IntN(2) == 0 {
		q.Service = spantest.Services[random.IntN(len(spantest.Services))]
	}
	if sometimes() {
		q.Instance = "pod-2"
	}
	if sometimes() {
		q.Group = "back office"
	}
	if sometimes() {
		q.MinDuration = 4900 * time.Millisecond
	}
	if sometimes() {
		name, trace := fmt.Sprint("order-", random.IntN(5000)), spantest.TraceID(random.IntN(random.Traces))
		q.Match = func(s model.View) bool { return s.Name() == name || s.TraceID() == trace }
		q.Needs = search.Needs{{{Words: words.Split(name)}, {TraceID: trace}}}
	}
	return q
}

func TestSearchAgreesWithAPlainFilter(t *testing.T) {
	db, clock := storetest.Open(t)
	s := New(db)
	random := spantest.New(11, storetest.Now)
	random.Traces = 3000
	var spans []model.Span
	// More blocks than one page of the listing, and then some still unindexed or in the inbox.
	for round := range 150 {
		random.From, random.Spread = storetest.Now.Add(-time.Duration(random.Int64N(int64(30*time.Hour)))), 20*time.Minute
		size := 400
		if round%10 == 0 || round > 130 {
			size = 5 + 1500*(round%3/2)
		} else {
			random.Spread = 18 * time.Hour
		}
		spans = append(spans, write(t, s, random.Batch(size))...)
		if round < 130 {
			clock.Advance(blockstore.MergeAge)
			require.NoError(t, s.blocks.KeepUp(t.Context()))
		}
		if round%40 == 0 {
			require.NoError(t, s.Tidy(t.Context()))
		}
	}
	require.Greater(t, count(t, db, "spoor_data.span_blocks"), blockstore.FirstPageSize)
	require.Positive(t, count(t, db, "spoor_data.span_inbox"))

	everything := search.Query{From: storetest.Now.Add(-29 * time.Hour), To: storetest.Now.Add(20 * time.Hour), Limit: 1000, Counting: search.CountAll}
	for i := range 60 {
		q := randomQuery(random)
		if i < 3 {
			q, everything.Order = everything, search.Order(i+1)
		}
		want := filter(spans, q)
		for page := 0; page < 3; page++ {
			result, err := s.Search(t.Context(), q)
			require.NoError(t, err)
			rest := want[min(page*q.Limit, len(want)):]
			require.Equal(t, spanIDs(rest[:min(q.Limit, len(rest))]), spanIDs(result.Spans), "%+v", q)
			require.Equal(t, []any{int64(len(want)), true, len(rest) > q.Limit}, []any{result.Total, result.TotalExact, result.Next != ""}, "%+v", q)
			if q.After = result.Next; q.After == "" {
				break
			}
		}
	}

	q := everything
	q.Order, q.Limit, q.OnePerTrace, q.Counting, q.Instance = search.Newest, 500, true, search.CountQuickly, "pod-1"
	result, err := s.Search(t.Context(), q)
	require.NoError(t, err)
	seen := map[pcommon.TraceID]bool{}
	firsts := slices.DeleteFunc(filter(spans, q), func(span model.Span) bool {
		defer func() { seen[span.TraceID()] = true }()
		return seen[span.TraceID()]
	})
	require.Equal(t, spanIDs(firsts[:500]), spanIDs(result.Spans))
	require.False(t, result.TotalExact, "a quick count stops early")
}

func TestASpanStoredTwiceIsListedAndCountedOnce(t *testing.T) {
	db, _ := storetest.Open(t)
	s := New(db)
	random := spantest.New(12, storetest.Now)
	first, second := random.Batch(20), random.Batch(1)
	write(t, s, first)
	first.ResourceSpans().MoveAndAppendTo(second.ResourceSpans())
	write(t, s, second)

	result, err := s.Search(t.Context(), search.Query{AllSpans: true, Limit: 20, Counting: search.CountAll})
	require.NoError(t, err)
	require.Len(t, slices.Compact(spanIDs(result.Spans)), 20)
	require.EqualValues(t, 21, result.Total)

	_, err = s.Search(t.Context(), search.Query{Order: search.Slowest, After: result.Next})
	require.ErrorIs(t, err, search.ErrBadCursor)
}

func TestAPageOfLargeSpansStaysWithinTheBudget(t *testing.T) {
	db, _ := storetest.Open(t)
	traces := spantest.New(1, storetest.Now).Batch(30)
	for _, span := range model.Spans(traces) {
		span.Span.Attributes().PutStr("body", strings.Repeat(" ", 1<<20))
	}
	write(t, New(db), traces)
	search := func(limit int) error {
		ctx, _ := budget.NewPool(8 << 20).Lease(t.Context())
		_, err := New(db).Search(ctx, search.Query{AllSpans: true, Order: search.Slowest, Limit: limit})
		return err
	}
	require.NoError(t, search(10))
	require.ErrorIs(t, search(30), budget.ErrTooLarge)
}
