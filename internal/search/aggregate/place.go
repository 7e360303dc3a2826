package aggregate

import (
	"strings"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/forest"
	"github.com/spoor-apm/spoor/internal/search/keyword"
)

// Scope selects the spans inside requests, such as statements. The query's conditions hold for such a span
// or, unless AllSpans is set, for the request that it is part of.
type Scope struct {
	search.Query
	// Endpoint, if set, is that of the request.
	Endpoint string
}

// place is where a span ran, and what a Scope makes of it.
type place struct {
	service model.ServiceID
	// endpoint is set on a request.
	endpoint                 string
	isRequest, isFrom, meets bool
}

func (s *Scope) placeOf(span search.Span) place {
	p := place{service: model.Identify(span.Resource().Attributes()), isFrom: s.IsFrom(span), meets: s.Meets(span)}
	if p.isRequest = model.IsRequest(span.Type(), span.Kind()); p.isRequest {
		p.endpoint = strings.Clone(keyword.Endpoint(span))
	}
	return p
}

// locate gives the endpoint that a span is part of, or "", and whether the scope selects the span.
func locate[Class comparable](s *Scope, f *forest.Forest[Class], index int32, placeOf func(*Class) *place) (endpoint string, selected bool) {
	own := placeOf(f.ClassOf(index))
	request := own
	for above := range f.Above(index) {
		next := placeOf(f.ClassOf(above))
		if request.isRequest || next.service != own.service {
			break
		}
		request = next
	}
	meets := own.meets || !s.AllSpans && request.isRequest && request.meets
	return request.endpoint, own.isFrom && meets && (s.Endpoint == "" || model.SameText(s.Endpoint, request.endpoint))
}
