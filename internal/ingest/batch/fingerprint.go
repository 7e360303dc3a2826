// Package batch tells a batch that is sent again from a new one, and carries the store's verdict on it back upstream.
package batch

import (
	"encoding/binary"
	"math"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/xpdata/entity"

	"github.com/spoor-apm/spoor/internal/model"
)

// Fingerprint is the same for two batches of the same spans, in whatever order. It covers every field of a span,
// its scope and its resource, but for what Spoor itself may write differently at a second attempt.
type Fingerprint [16]byte

// Short is enough to tell apart the batches that one process remembers.
func (f Fingerprint) Short() uint64 { return binary.LittleEndian.Uint64(f[:]) }

// Of computes a batch's fingerprint.
func Of(traces ptrace.Traces) Fingerprint {
	var sum xxh3.Uint128
	for _, resource := range traces.ResourceSpans().All() {
		resourceHash := hashResource(resource.Resource(), resource.SchemaUrl())
		for _, scope := range resource.ScopeSpans().All() {
			origin := hashScope(resourceHash, scope.Scope(), scope.SchemaUrl())
			for _, span := range scope.Spans().All() {
				hash := hashSpan(span, origin)
				sum.Hi += hash.Hi
				sum.Lo += hash.Lo
			}
		}
	}
	return sum.Bytes()
}

func hashScope(resource digest, scope pcommon.InstrumentationScope, schema string) digest {
	return resource.text(schema).text(scope.Name()).text(scope.Version()).number(hashMap(scope.Attributes())).number(uint64(scope.DroppedAttributesCount()))
}

func hashResource(resource pcommon.Resource, schema string) digest {
	d := digest(hashMap(resource.Attributes())).text(schema).number(uint64(resource.DroppedAttributesCount()))
	for _, ref := range entity.ResourceEntityRefs(resource).All() {
		d = d.text(ref.Type()).text(ref.SchemaUrl()).number(uint64(ref.IdKeys().Len()))
		for _, key := range ref.IdKeys().All() {
			d = d.text(key)
		}
		for _, key := range ref.DescriptionKeys().All() {
			d = d.text(key)
		}
	}
	return d
}

func hashSpan(span ptrace.Span, origin digest) xxh3.Uint128 {
	attributes, repairs := hashSent(span.Attributes())
	// A time of arrival is left out. The repair's note has the time that was sent.
	start, eventsFrom := span.StartTimestamp(), pcommon.Timestamp(0)
	if repairs != "" {
		if placed, moved := model.StartsAtArrival(repairs); moved {
			start, eventsFrom = 0, start
		} else if placed {
			start = 0
		}
	}
	d := origin.text(span.Name()).text(span.Status().Message()).text(span.TraceState().AsRaw())
	for _, event := range span.Events().All() {
		d = d.text(event.Name()).number(uint64(event.Timestamp() - eventsFrom)).number(hashMap(event.Attributes())).number(uint64(event.DroppedAttributesCount()))
	}
	for _, link := range span.Links().All() {
		traceID, spanID := link.TraceID(), link.SpanID()
		sent, _ := hashSent(link.Attributes())
		d = d.number(xxh3.Hash(traceID[:])).number(xxh3.Hash(spanID[:])).text(link.TraceState().AsRaw()).
			number(sent).number(pair(link.Flags(), link.DroppedAttributesCount()))
	}
	var fields [88]byte
	*(*pcommon.TraceID)(fields[:]), *(*pcommon.SpanID)(fields[16:]), *(*pcommon.SpanID)(fields[24:]) = span.TraceID(), span.SpanID(), span.ParentSpanID()
	for i, number := range [...]uint64{
		uint64(start), uint64(span.EndTimestamp() - span.StartTimestamp()), attributes, uint64(d),
		pair(uint32(span.Kind()), uint32(span.Status().Code())),
		pair(span.Flags(), span.DroppedAttributesCount()), pair(span.DroppedEventsCount(), span.DroppedLinksCount()),
	} {
		binary.LittleEndian.PutUint64(fields[32+8*i:], number)
	}
	return xxh3.Hash128(fields[:])
}

func pair(high, low uint32) uint64 { return uint64(high)<<32 | uint64(low) }

// hashSent is hashMap without the attributes that depend on what a collector has seen before.
func hashSent(attributes pcommon.Map) (sum uint64, repairs string) {
	for key, value := range attributes.All() {
		switch key {
		case model.AttrEndpointType, model.AttrEndpoint, model.AttrCallerEndpoint:
			continue
		case model.AttrRepairs:
			repairs = value.Str()
		}
		sum += uint64(digest(xxh3.HashString(key)).value(value))
	}
	return sum, repairs
}

// hashMap does not depend on the order of the keys.
func hashMap(attributes pcommon.Map) (sum uint64) {
	for key, value := range attributes.All() {
		sum += uint64(digest(xxh3.HashString(key)).value(value))
	}
	return sum
}

// digest is a hash of a sequence of fields.
type digest uint64

// number is SplitMix64's step, which loses nothing of either input.
func (d digest) number(n uint64) digest {
	d = (d ^ digest(n)) + 0x9e3779b97f4a7c15
	d = (d ^ d>>30) * 0xbf58476d1ce4e5b9
	d = (d ^ d>>27) * 0x94d049bb133111eb
	return d ^ d>>31
}

func (d digest) text(text string) digest {
	if text == "" {
		return d*3 + 1
	}
	return (d * 5).number(xxh3.HashString(text))
}

func (d digest) value(value pcommon.Value) digest {
	kind := value.Type()
	if kind == pcommon.ValueTypeStr {
		return d.text(value.Str())
	}
	switch d = d.number(uint64(kind)); kind {
	case pcommon.ValueTypeInt:
		return d.number(uint64(value.Int()))
	case pcommon.ValueTypeDouble:
		return d.number(math.Float64bits(value.Double()))
	case pcommon.ValueTypeBool:
		if value.Bool() {
			return d.number(1)
		}
	case pcommon.ValueTypeBytes:
		return d.number(xxh3.Hash(value.Bytes().AsRaw()))
	case pcommon.ValueTypeMap:
		return d.number(hashMap(value.Map()))
	case pcommon.ValueTypeSlice:
		d = d.number(uint64(value.Slice().Len()))
		for _, item := range value.Slice().All() {
			d = d.value(item)
		}
	}
	return d
}
