package graphqlapi

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spoor-apm/spoor/internal/base/budget"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/tracetree"
)

// noParent is the parent of a segment's first span.
const noParent = -1

// position is a span's place in SkyWalking's terms.
type position struct {
	segment string
	number  int32
}

// statedPosition is that which a SkyWalking agent gave a span, or a link's target.
func statedPosition(attributes pcommon.Map) (_ position, stated bool) {
	segment, hasSegment := attributes.Get(model.AttrSkyWalkingSegmentID)
	number, hasNumber := attributes.Get(model.AttrSkyWalkingSpanID)
	if !hasSegment || !hasNumber {
		return position{}, false
	}
	return position{segment.AsString(), int32(model.Number(number))}, true
}

// beginsSegment holds for the first span of a SkyWalking segment, and for any other that begins a trace or serves a caller.
func beginsSegment(span model.View) bool {
	if number, stated := span.Attribute(model.AttrSkyWalkingSpanID); stated {
		return number == "0"
	}
	return span.Type() == model.TypeEntry || span.Type() == model.TypeServer
}

// madeSegment names the segment that a span of another protocol begins. UAV's span ids repeat from trace to trace.
func madeSegment(trace pcommon.TraceID, span pcommon.SpanID) string {
	return trace.String() + "." + span.String()
}

func segmentBegunBy(span model.Span) string {
	if at, stated := statedPosition(span.Span.Attributes()); stated {
		return at.segment
	}
	return madeSegment(span.TraceID(), span.Span.SpanID())
}

// segmented is a trace with a position for each row of its tree.
type segmented struct {
	*tracetree.Tree
	positions []position
	// members has the spans of each segment, in the order of the tree.
	members map[string][]*tracetree.Node
}

// segment leaves SkyWalking's spans where they are. Any other continues its parent's segment, unless it is a request or of another process.
func segment(tree *tracetree.Tree) segmented {
	s, made := segmented{tree, make([]position, len(tree.Nodes)), map[string][]*tracetree.Node{}}, map[string]int32{}
	for row, n := range tree.Nodes {
		at, stated := statedPosition(n.Stored.Span.Attributes())
		if !stated {
			at.segment = madeSegment(tree.TraceID, n.ID)
			if n.Parent != nil && !beginsSegment(n.Stored) && isSameProcess(n, n.Parent) && made[s.positions[n.Parent.Row].segment] > 0 {
				at.segment = s.positions[n.Parent.Row].segment
			}
			at.number = made[at.segment]
			made[at.segment]++
		}
		s.positions[row], s.members[at.segment] = at, append(s.members[at.segment], n)
	}
	return s
}

func isSameProcess(a, b *tracetree.Node) bool {
	return a.Service == b.Service && a.Instance == b.Instance
}

// nodesOf gives a segment's spans.
func (s segmented) nodesOf(segment string) []*tracetree.Node { return s.members[segment] }

// traces reads whole traces, of which an unknown one has no nodes.
func (r *resolver) traces(ctx context.Context, ids []pcommon.TraceID) (map[pcommon.TraceID]segmented, error) {
	ids = slices.Clone(ids)
	slices.SortFunc(ids, func(a, b pcommon.TraceID) int { return bytes.Compare(a[:], b[:]) })
	stored, err := r.db.Spans.Traces(ctx, slices.Compact(ids))
	if err != nil {
		return nil, err
	}
	traces := map[pcommon.TraceID]segmented{}
	for _, trace := range ids {
		if _, built := traces[trace]; !built && !trace.IsEmpty() {
			if err := budget.Take(ctx, len(stored[trace])*tracetree.NodeBytes); err != nil {
				return nil, err
			}
			traces[trace] = segment(tracetree.Build(stored[trace], nil))
		}
	}
	return traces, nil
}

// trace finds one by its hex id or by its agent's own.
func (r *resolver) trace(ctx context.Context, typed text) (segmented, error) {
	candidates := model.TraceIDCandidates(strings.TrimSpace(string(typed)))
	traces, err := r.traces(ctx, candidates)
	for _, candidate := range candidates {
		if found := traces[candidate]; len(found.positions) > 0 {
			return found, nil
		}
	}
	return segment(&tracetree.Tree{}), err
}
