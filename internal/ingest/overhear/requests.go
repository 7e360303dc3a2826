package overhear

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/spoor-apm/spoor/internal/ingest/intake"
	"github.com/spoor-apm/spoor/internal/model"
)

// Requests wraps the tracer that the collector's HTTP servers get. Its span is all that surrounds their decompression
// and their authenticator, so it counts the refusals that nothing further in has counted or watched for.
func Requests(tracer trace.Tracer, name string, options []trace.TracerOption, refuse Refuse) trace.Tracer {
	config := trace.NewTracerConfig(options...)
	attributes := config.InstrumentationAttributes()
	kind, _ := attributes.Value(kindKey)
	id, _ := attributes.Value(componentKey)
	// Spoor's own receivers have a handler for these.
	if receiver := receiverType(kind.AsString(), id.AsString()); (receiver == model.ProtocolOTLP || receiver == "zipkin") && strings.HasSuffix(name, "/otelhttp") {
		return requestTracer{tracer, receiver, refuse}
	}
	return tracer
}

type requestTracer struct {
	trace.Tracer
	protocol string
	refuse   Refuse
}

func (t requestTracer) Start(ctx context.Context, name string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	ctx, span := t.Tracer.Start(intake.Watch(ctx), name, options...)
	return ctx, answerSpan{span, func(status int64) {
		if !intake.IsCounted(ctx) {
			t.count(ctx, status, options)
		}
	}}
}

func (t requestTracer) count(ctx context.Context, status int64, options []trace.SpanStartOption) {
	config := trace.NewSpanStartConfig(options...)
	attributes := attribute.NewSet(config.Attributes()...)
	text := func(key string) string {
		value, _ := attributes.Value(attribute.Key(key))
		return value.AsString()
	}
	cause, reason := intake.CauseMalformed, http.StatusText(int(status))
	switch method := text(model.AttrHTTPRequestMethod); {
	case method == http.MethodGet, method == http.MethodHead: // a probe, which brings no data
		return
	case status == http.StatusBadRequest:
		reason = "the Content-Encoding is unknown, or the body is not what the headers say"
	case status == http.StatusUnauthorized:
		cause = intake.CauseUnauthenticated
	case status >= http.StatusTooManyRequests:
		cause = intake.CausePipelineFailed
	}
	t.refuse(ctx, t.protocol, cause, fmt.Sprintf("%s %.80s from %s: %s", text(model.AttrHTTPRequestMethod), text(model.AttrURLPath), text(model.AttrNetworkPeerAddress), reason))
}

// answerSpan tells of an answer that is an error.
type answerSpan struct {
	trace.Span
	failed func(status int64)
}

func (s answerSpan) SetAttributes(attributes ...attribute.KeyValue) {
	s.Span.SetAttributes(attributes...)
	for _, set := range attributes {
		if string(set.Key) == model.AttrHTTPResponseStatusCode && set.Value.AsInt64() >= http.StatusBadRequest {
			s.failed(set.Value.AsInt64())
		}
	}
}
