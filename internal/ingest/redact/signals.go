package redact

import (
	"iter"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/model"
)

// Traces masks spans, with their names, statuses, events, links, scopes and resources.
func (r *Redactor) Traces(traces ptrace.Traces) {
	if r == nil {
		return
	}
	for _, resource := range traces.ResourceSpans().All() {
		r.attributes(resource.Resource().Attributes())
		for _, scope := range resource.ScopeSpans().All() {
			r.attributes(scope.Scope().Attributes())
			for _, span := range scope.Spans().All() {
				r.span(span)
			}
		}
	}
}

func (r *Redactor) span(span ptrace.Span) {
	span.SetName(r.Text(span.Name()))
	span.Status().SetMessage(r.Text(span.Status().Message()))
	span.TraceState().FromRaw(r.Text(span.TraceState().AsRaw()))
	r.attributes(span.Attributes())
	for _, event := range span.Events().All() {
		event.SetName(r.Text(event.Name()))
		r.attributes(event.Attributes())
	}
	for _, link := range span.Links().All() {
		link.TraceState().FromRaw(r.Text(link.TraceState().AsRaw()))
		r.attributes(link.Attributes())
	}
}

// Logs masks log records, and so also UAV's headers and bodies, events and instances' properties.
func (r *Redactor) Logs(logs plog.Logs) {
	if r == nil {
		return
	}
	for _, resource := range logs.ResourceLogs().All() {
		r.attributes(resource.Resource().Attributes())
		for _, scope := range resource.ScopeLogs().All() {
			r.attributes(scope.Scope().Attributes())
			for _, record := range scope.LogRecords().All() {
				// A snapshot has only frames, and Login.checkPassword:42 is none's password.
				if kind, ok := record.Attributes().Get(model.AttrRecord); !ok || kind.Str() != model.RecordSnapshot {
					r.value(record.Body())
				}
				record.SetEventName(r.Text(record.EventName()))
				r.attributes(record.Attributes())
			}
		}
	}
}

// Metrics masks the labels of data points and of their exemplars.
func (r *Redactor) Metrics(metrics pmetric.Metrics) {
	if r == nil {
		return
	}
	for _, resource := range metrics.ResourceMetrics().All() {
		r.attributes(resource.Resource().Attributes())
		for _, scope := range resource.ScopeMetrics().All() {
			r.attributes(scope.Scope().Attributes())
			for _, metric := range scope.Metrics().All() {
				r.metric(metric)
			}
		}
	}
}

func (r *Redactor) metric(metric pmetric.Metric) {
	r.attributes(metric.Metadata())
	switch metric.Type() {
	case pmetric.MetricTypeGauge:
		maskPoints(r, metric.Gauge().DataPoints().All())
	case pmetric.MetricTypeSum:
		maskPoints(r, metric.Sum().DataPoints().All())
	case pmetric.MetricTypeHistogram:
		maskPoints(r, metric.Histogram().DataPoints().All())
	case pmetric.MetricTypeExponentialHistogram:
		maskPoints(r, metric.ExponentialHistogram().DataPoints().All())
	case pmetric.MetricTypeSummary:
		for _, point := range metric.Summary().DataPoints().All() {
			r.attributes(point.Attributes())
		}
	}
}

func maskPoints[Point interface {
	Attributes() pcommon.Map
	Exemplars() pmetric.ExemplarSlice
}](r *Redactor, points iter.Seq2[int, Point]) {
	for _, point := range points {
		r.attributes(point.Attributes())
		for _, exemplar := range point.Exemplars().All() {
			r.attributes(exemplar.FilteredAttributes())
		}
	}
}

// joinsData knows the keys by which Spoor puts data together. A user's key "id" or "name" must not take them.
func joinsData(key string) bool {
	switch key {
	case model.AttrService, model.AttrInstance, model.AttrGroup, model.AttrProtocol, model.AttrRecord, model.AttrEndpointType,
		model.AttrSourceTraceID, model.AttrEventID, model.AttrProfileTask, model.AttrProfileSequence,
		model.AttrSkyWalkingSegmentID, model.AttrSkyWalkingSpanID, model.AttrUAVSpanID, model.AttrUAVParentID, model.AttrUAVApplication, model.AttrUAVNode:
		return true
	}
	return false
}

func (r *Redactor) attributes(attributes pcommon.Map) {
	var parameters []pcommon.Value
	for key, value := range attributes.All() {
		switch class := r.keys.classOf(key); {
		case joinsData(key) || len(value.Str()) == 2*len(pcommon.SpanID{}) && namesSpanID(key):
		case class != harmless:
			maskWhole(value, class)
		case key == model.TagDBParameters || strings.HasPrefix(key, model.AttrDBQueryParameterPrefix):
			parameters = append(parameters, value)
			fallthrough
		default:
			r.value(value)
		}
	}
	if len(parameters) > 0 && r.bindsSecret(attributes) {
		for _, value := range parameters {
			maskWhole(value, secret)
		}
	}
}

// bindsSecret reports whether a statement's parameters, which have no names, may hold a secret.
func (r *Redactor) bindsSecret(attributes pcommon.Map) bool {
	for _, key := range []string{model.AttrDBQueryText, model.AttrDBStatement} {
		if statement, ok := attributes.Get(key); ok {
			return r.namesSecret(statement.Str())
		}
	}
	return false
}

// value masks the secrets within a value.
func (r *Redactor) value(value pcommon.Value) {
	switch value.Type() {
	case pcommon.ValueTypeStr:
		if masked := r.Text(value.Str()); masked != value.Str() {
			value.SetStr(masked)
		}
	case pcommon.ValueTypeBytes:
		text := string(value.Bytes().AsRaw())
		if masked := r.Text(text); masked != text {
			value.Bytes().FromRaw([]byte(masked))
		}
	case pcommon.ValueTypeInt:
		// A longer one is far more often a random id than a card.
		if number := value.Int(); number >= 1e13 && number < 1e16 && isCard(strconv.AppendInt(nil, number, 10)) {
			value.SetStr(Mask)
		}
	case pcommon.ValueTypeMap:
		r.attributes(value.Map())
	case pcommon.ValueTypeSlice:
		afterFlag := harmless
		for _, element := range value.Slice().All() {
			// A command's arguments: "--password", "…".
			class := afterFlag
			if afterFlag = harmless; strings.HasPrefix(element.Str(), "-") && !strings.Contains(element.Str(), "=") {
				class, afterFlag = harmless, r.keys.classOf(element.Str())
			}
			if class == harmless {
				r.value(element)
			} else {
				maskWhole(element, class)
			}
		}
	}
}

// maskWhole masks the value of a secret's key. Lists keep their shape, and that a value is empty stays known.
func maskWhole(value pcommon.Value, class class) {
	switch value.Type() {
	case pcommon.ValueTypeEmpty, pcommon.ValueTypeBool:
	case pcommon.ValueTypeSlice:
		for _, element := range value.Slice().All() {
			maskWhole(element, class)
		}
	default:
		if text := value.AsString(); text != "" && (class != token || !isCount(text)) {
			value.SetStr(Mask)
		}
	}
}
