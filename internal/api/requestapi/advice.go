package requestapi

import (
	"context"

	"github.com/spoor-apm/spoor/internal/api"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

func (r routes) advise(ctx context.Context, filter keyword.Filter[model.View], found bool) (api.Advice, error) {
	if !found && len(filter.TraceIDs) > 0 {
		traces, err := r.spans.Traces(ctx, filter.TraceIDs)
		for _, id := range filter.TraceIDs {
			if len(traces[id]) > 0 {
				return api.Advice{Hint: "The trace is stored, but has no request within this range and these filters.", TraceID: id.String()}, err
			}
		}
		return api.Advice{}, err
	}
	hint, err := filter.Hint(found, func() ([]string, error) { return r.spans.AttributeKeys(ctx) })
	return api.Advice{Hint: hint.Message, SuggestedQuery: hint.Query}, err
}
