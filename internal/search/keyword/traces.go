package keyword

import (
	"slices"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
)

// isTraceID reports whether text may be an id, bare or as it was pasted.
func isTraceID(text string) bool {
	return model.LooksLikeTraceID(text) || model.LooksLikeTraceID(model.UnwrapTraceID(text))
}

// textOrTrace is what keywords with no field mean. One that may be an id still matches the text too.
func (d *dialect) textOrTrace(keywords alternatives) condition {
	found := d.fields[0].matching(keywords)
	var ids []string
	for _, all := range keywords {
		if len(all) == 1 && isTraceID(all[0].text) {
			ids = append(ids, all[0].text)
		}
	}
	if len(ids) == 0 {
		return found
	}
	found = orTraces(found, d.pastedTraces(ids...))
	if len(ids) < len(keywords) {
		found.traceIDs = nil
	}
	return found
}

// pastedTraces is inTraces, and also holds for a line that names the trace in its body alone.
func (d *dialect) pastedTraces(typed ...string) condition {
	found := inTraces(typed...)
	for _, text := range typed {
		if id := model.UnwrapTraceID(text); d.isProse() && model.LooksLikeTraceID(id) {
			found = orTraces(d.fields[0].matching(alternatives{{newTerm(0, []rune(id))}}), found)
		}
	}
	return found
}

func orTraces(found, traces condition) condition {
	found = either(found, traces)
	found.traceIDs = traces.traceIDs
	return found
}

func inTraces(typed ...string) condition {
	found := condition{field: "trace_id"}
	for _, text := range typed {
		found.traceIDs = append(found.traceIDs, model.TraceIDCandidates(text)...)
	}
	for _, id := range found.traceIDs {
		found.needs = append(found.needs, search.Term{TraceID: id})
	}
	found.holds = func(item model.Item) bool { return slices.Contains(found.traceIDs, item.TraceID()) }
	return found
}
