// Package explain finds what changed between a baseline and a period, and which change is the cause of the others.
//
// Every signal comes down to one question: is the share of traces that show something greater in the period than chance explains?
// Traces are counted rather than spans, since the spans of one trace rise and fall together. docs/explain.md has the method.
package explain

import (
	"context"
	"time"

	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/search"
	"github.com/spoor-apm/spoor/internal/search/aggregate"
)

// Query names the two times, and may narrow the search.
type Query struct {
	From, To time.Time
	// The baseline defaults to the time just before.
	BaselineFrom, BaselineTo time.Time
	// Service and Endpoint, if set, keep to the requests that they select and to all below those.
	Service  model.ServiceID
	Endpoint string
}

// shortestBaseline is what a short period is compared with by default.
const shortestBaseline = 10 * time.Minute

// WithBaseline fills in the defaults.
func (q Query) WithBaseline() Query {
	if q.BaselineTo.IsZero() {
		q.BaselineTo = q.From
	}
	if q.BaselineFrom.IsZero() {
		q.BaselineFrom = q.BaselineTo.Add(-max(q.To.Sub(q.From), shortestBaseline))
	}
	return q
}

// Explanation has the likeliest cause first, and those of one service together.
type Explanation struct {
	Causes       []Cause   `json:"causes"`
	BaselineFrom time.Time `json:"baseline_from"`
	BaselineTo   time.Time `json:"baseline_to"`
	// Hint says why nothing could be compared.
	Hint string `json:"hint,omitempty"`
	aggregate.Coverage
}

// Cause is a measured difference.
type Cause struct {
	Service  string   `json:"service"`
	Kind     Kind     `json:"kind"`
	Summary  string   `json:"summary"`
	Evidence Evidence `json:"evidence"`
	TraceID  string   `json:"trace_id"`
	SpanID   string   `json:"span_id,omitempty"`
}

// Kind is what was measured.
type Kind string

// The kinds.
const (
	SelfTime     Kind = "self_time"
	Statement    Kind = "statement"
	CallTime     Kind = "call_time"
	WireTime     Kind = "wire_time"
	Errors       Kind = "errors"
	CallsMissing Kind = "calls_missing"
	CallsNew     Kind = "calls_new"
	LogsMissing  Kind = "logs_missing"
	LogsNew      Kind = "logs_new"
	Value        Kind = "value"
	Deployment   Kind = "deployment"
)

// Evidence has the figures of a Cause.
type Evidence struct {
	Subject string `json:"subject"`
	Within  string `json:"within,omitempty"`
	// Unit is ms, calls or share.
	Unit     string  `json:"unit"`
	Baseline float64 `json:"baseline"`
	Current  float64 `json:"current"`
	// The counts are of the traces that were measured.
	BaselineCount int       `json:"baseline_count"`
	Count         int       `json:"count"`
	Time          time.Time `json:"time,omitzero"`
}

// Event is something that happened to a service, such as an upgrade or a start.
type Event struct {
	Time          time.Time
	Name, Message string
}

// Explainer reads the stores through the engine of the other questions.
type Explainer struct {
	Questions *aggregate.Engine
	Events    func(ctx context.Context, service model.ServiceID, from, to time.Time) ([]Event, error)
}

// The two times are indexes of arrays.
const (
	baseline = iota
	current
)

const (
	listedServices = 10
	// causesOfService does not count a value or a deployment, which only the first few services are asked for.
	causesOfService    = 4
	servicesWithValues = 3
)

// Explain gives no causes if nothing changed.
func (e *Explainer) Explain(ctx context.Context, query Query) (Explanation, error) {
	query = query.WithBaseline()
	answer := Explanation{Causes: []Cause{}, BaselineFrom: query.BaselineFrom.UTC(), BaselineTo: query.BaselineTo.UTC()}
	s, share := newStudy(query), 1.0
	for side, times := range [2][2]time.Time{{query.BaselineFrom, query.BaselineTo.Add(-1)}, {query.From, query.To}} {
		read, err := s.load(ctx, e.Questions, side, times[0], times[1])
		if err != nil {
			return answer, err
		}
		share = min(share, read)
	}
	answer.Coverage = aggregate.CoverageOf(search.Query{From: query.From, To: query.To}, share)
	s.measure()
	for side, name := range [2]string{"baseline", "period"} {
		if s.periods[side].measured == 0 {
			answer.Hint = "The " + name + " has no spans or lines to compare."
			return answer, nil
		}
	}
	suspects := s.rank(s.findings())
	for place, suspect := range suspects[:min(len(suspects), listedServices)] {
		for _, found := range suspect.findings[:min(len(suspect.findings), causesOfService)] {
			answer.Causes = append(answer.Causes, s.describe(found))
		}
		if place < servicesWithValues {
			causes, err := s.valueBehind(ctx, e.Questions, suspect.findings[0])
			if err != nil {
				return answer, err
			}
			answer.Causes = append(answer.Causes, causes...)
		}
		causes, err := s.deploymentOf(ctx, e, suspect.findings[0])
		if err != nil {
			return answer, err
		}
		answer.Causes = append(answer.Causes, causes...)
	}
	return answer, nil
}
