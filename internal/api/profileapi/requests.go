package profileapi

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/words"
	"github.com/spoor-apm/spoor/internal/profile"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/store/profilestore"
	"github.com/spoor-apm/spoor/internal/store/stores"
)

const (
	maxListedRequests = 100
	// maxFoundRequests bounds the search for the spans of a task's requests.
	maxFoundRequests = 1000
	// clockMargin allows for an agent's clock, by which its spans are dated.
	clockMargin = 15 * time.Minute
)

// Request is a sampled segment. Its other fields are nil until its spans have arrived.
type Request struct {
	SegmentID  string     `json:"segment_id"`
	Samples    int64      `json:"samples"`
	CPUOnly    bool       `json:"cpu_only"`
	TraceID    *string    `json:"trace_id"`
	SpanID     *string    `json:"span_id"`
	Instance   *string    `json:"instance"`
	Start      *time.Time `json:"start"`
	DurationNS *int64     `json:"duration_ns"`
}

func segmentOf(span model.View) string {
	segment, _ := span.Attribute(model.AttrSkyWalkingSegmentID)
	return segment
}

func isFirstOfSegment(span model.View) bool {
	number, _ := span.Attribute(model.AttrSkyWalkingSpanID)
	return number == "0"
}

// firstSpans selects the first spans of the segments that a task may have sampled.
func firstSpans(task *profile.Task) search.Query {
	return search.Query{
		Service: task.Service, AllSpans: true, Match: isFirstOfSegment,
		From: task.Created.Add(-clockMargin), To: task.OfferedUntil().Add(task.Duration() + clockMargin),
	}
}

// operationOf gives the name by which agents know an endpoint. Grouping may have given several one name: then the commonest.
func (r routes) operationOf(ctx context.Context, spec profile.Spec) (string, error) {
	if spec.Kind != profile.Trace {
		return "", nil
	}
	now := r.db.Clock.Now()
	query := search.Query{Service: spec.Service, From: now.Add(-time.Hour), To: now.Add(clockMargin), Limit: 200}
	query.And(func(span model.View) bool {
		grouped, _ := span.Attribute(model.AttrEndpoint)
		return span.Name() == spec.Endpoint || grouped == spec.Endpoint
	}, []search.Term{{Words: words.Split(spec.Endpoint)}})
	found, err := r.db.Spans.Search(ctx, query)
	commonest, counts := spec.Endpoint, map[string]int{}
	for _, span := range found.Spans {
		if counts[span.Name()]++; counts[span.Name()] > counts[commonest] {
			commonest = span.Name()
		}
	}
	if counts[spec.Endpoint] > 0 {
		return spec.Endpoint, err
	}
	return commonest, err
}

// slowestRequests finds the requests to a task's operation while it ran.
func (r routes) slowestRequests(ctx context.Context, task *profile.Task, atLeast time.Duration, limit int) ([]model.Span, error) {
	query := firstSpans(task)
	query.From, query.To = task.Created, task.Created
	for _, run := range task.Runs {
		if end := run.Notified.Add(task.Duration() + time.Second); end.After(query.To) {
			query.To = end
		}
	}
	query.Order, query.MinDuration, query.Limit = search.Slowest, atLeast, limit
	query.And(func(span model.View) bool { return span.Name() == task.Operation }, []search.Term{{Words: words.Split(task.Operation)}})
	found, err := r.db.Spans.Search(ctx, query)
	return found.Spans, err
}

// sampled is a segment that has samples, and its first span if that was found.
type sampled struct {
	profilestore.Segment
	span *model.Span
}

// segmentsOf lists a task's sampled requests, the most sampled first. With an id it gives that one alone.
func (r routes) segmentsOf(ctx context.Context, task *profile.Task, id string) ([]sampled, error) {
	stored, err := r.db.Profiles.Segments(ctx, task)
	if err != nil {
		return nil, err
	}
	var segments []sampled
	for _, segment := range stored {
		if id == "" || segment.ID == id {
			segments = append(segments, sampled{Segment: segment})
		}
	}
	if id != "" || task.MinDurationMS == 0 || !slices.ContainsFunc(segments, func(s sampled) bool { return s.CPUOnly }) {
		return segments, r.findSpans(ctx, task, segments, maxListedRequests)
	}
	return r.withoutQuick(ctx, task, segments)
}

// withoutQuick applies the threshold for the Go agent, which does not. A request that is not stored is given the benefit of the doubt.
func (r routes) withoutQuick(ctx context.Context, task *profile.Task, segments []sampled) (kept []sampled, err error) {
	threshold := time.Duration(task.MinDurationMS) * time.Millisecond
	spans, err := r.slowestRequests(ctx, task, threshold, maxFoundRequests)
	if err = cmp.Or(err, r.findSpans(ctx, task, segments, maxFoundRequests)); err != nil {
		return nil, err
	}
	slow := map[string]*model.Span{}
	for i := range spans {
		slow[segmentOf(spans[i])] = &spans[i]
	}
	for i, segment := range segments {
		segment.span = cmp.Or(segment.span, slow[segment.ID])
		if !segment.CPUOnly || segment.span == nil && i < maxFoundRequests || segment.span != nil && segment.span.Duration() >= threshold {
			kept = append(kept, segment)
		}
	}
	return kept, nil
}

// findSpans looks for those that bound snapshots, and for so many of the Go agent's.
func (r routes) findSpans(ctx context.Context, task *profile.Task, segments []sampled, cpuOnly int) error {
	wanted, terms := map[string]*sampled{}, []search.Term(nil)
	for i, segment := range segments[:min(len(segments), maxFoundRequests)] {
		if i < cpuOnly || !segment.CPUOnly {
			wanted[segment.ID], terms = &segments[i], append(terms, search.Term{Words: words.Split(segment.ID)})
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	query := firstSpans(task)
	query.Limit = 2 * len(wanted) // a segment may have been sent twice
	query.And(func(span model.View) bool { return wanted[segmentOf(span)] != nil }, terms)
	found, err := r.db.Spans.Search(ctx, query)
	for _, span := range found.Spans {
		wanted[segmentOf(span)].span = &span
	}
	return err
}

// periodsOf gives the time of each request whose span is known. The Python agent goes on sampling a thread after its request.
func periodsOf(segments []sampled) map[string][]profile.Period {
	periods := map[string][]profile.Period{}
	for _, segment := range segments {
		if segment.span != nil && !segment.CPUOnly {
			periods[segment.ID] = []profile.Period{periodOf(*segment.span)}
		}
	}
	return periods
}

// Requests lists the most sampled requests of a Trace task.
func Requests(ctx context.Context, db *stores.All, task profile.Task) ([]Request, error) {
	detail := taskDetail{taskSummary: taskSummary{Task: task}}
	err := routes{db}.addRequests(ctx, &detail)
	return detail.Requests, err
}

func (r routes) addRequests(ctx context.Context, detail *taskDetail) error {
	segments, err := r.segmentsOf(ctx, &detail.Task, "")
	if err != nil {
		return err
	}
	within, err := r.db.Profiles.CountSnapshots(ctx, &detail.Task, periodsOf(segments))
	if err != nil {
		return err
	}
	for _, segment := range segments {
		listed := Request{SegmentID: segment.ID, Samples: segment.Samples, CPUOnly: segment.CPUOnly}
		if span := segment.span; span != nil {
			listed.TraceID, listed.SpanID = new(span.TraceID().String()), new(span.Span.SpanID().String())
			listed.Instance = new(model.Instance(span.Resource.Attributes()))
			listed.Start, listed.DurationNS = new(span.Span.StartTimestamp().AsTime()), new(int64(span.Duration()))
			if !segment.CPUOnly {
				listed.Samples = within[segment.ID]
			}
		}
		if detail.Samples += listed.Samples; listed.Samples > 0 {
			detail.Requests = append(detail.Requests, listed)
		}
	}
	slices.SortStableFunc(detail.Requests, func(a, b Request) int { return cmp.Compare(b.Samples, a.Samples) })
	detail.RequestCount = len(detail.Requests)
	detail.Requests = detail.Requests[:min(len(detail.Requests), maxListedRequests)]
	return nil
}
