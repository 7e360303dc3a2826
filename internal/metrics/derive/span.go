package derive

import (
	"encoding/binary"
	"math/bits"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spoor-apm/spoor/internal/metrics/oal"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/model/grouping"
)

// outcome is how a call went.
type outcome struct {
	// receipt is set where the span counts on a presumption.
	receipt    *receipt
	rpcStatus  string
	latency    time.Duration
	minute     int32
	component  int32
	httpStatus int16
	layer      layer
	failed     bool
	// untimed is set on a stream or a poll.
	untimed bool
	// forwarded is set on a proxy's call whose address may be the proxy's own.
	forwarded bool
	// reversed is set to take a count back.
	reversed bool
	// section is a hash, from 1 to 64, of the first segment of the path that was called, or 0.
	section uint8
}

// spanInfo is what metrics need of a span.
type spanInfo struct {
	outcome
	node
	// key and parent are hashes of trace id and span id, or 0 for no id. above is the key that judge gave.
	key, parent, above uint64
	// shape is set where the role is not the usual one of the form, or is undecided.
	shape    uint64
	resource int32
	// twin is one more than the position of an earlier span of the batch with the same key.
	twin int32
	// source is the position of the span that declared a logic endpoint.
	source int32
	// since is when it came, by the pairing table's clock.
	since    uint32
	role     role
	kind     uint8
	nameRank grouping.Rank
	// judged is set where the role is ours to tell, and not the agent's.
	judged bool
	// hasMessage is set on a poll that shows that it got one.
	hasMessage bool
	// hasChild is set on a poll with a child in its batch, and isPresumed on a request that is one for want of an outer span.
	hasChild, isPresumed bool
	// isWrapper is set on a call that names no callee, once a call inside it is seen to count instead.
	isWrapper bool
	// isDropped is set where the sampling policy keeps the span from being stored.
	isDropped bool
	// storedType and storedName are the endpoint type and the endpoint that the span has on it.
	storedType, storedName string
	// name is a request's endpoint, or else the span's own.
	name, statement string
	// system is the type of a database or a cache.
	system string
	remote peerAddress
	// detail is an MQ topic or a cache's operation.
	detail       string
	transmission int64
	tags         []oal.Tag
	callers      []caller
	example      example
	// These are found while counting.
	instance, endpoint *entity
}

// example leads back to the span.
type example struct {
	traceID pcommon.TraceID
	spanID  pcommon.SpanID
	start   pcommon.Timestamp
}

// caller is a link, or a SkyWalking reference, which names the caller itself.
type caller struct {
	key                                  uint64
	service, instance, endpoint, address string
}

// restate gives the amendment that it takes for the span to show a role, and notes that as made.
func (info *spanInfo) restate(as role) (amendment model.Amendment, differs bool) {
	endpointType := as.endpointType(info)
	if as == roleRequest && info.name != info.storedName {
		amendment.Endpoint, info.storedName = info.name, info.name
	} else if endpointType == info.storedType {
		return amendment, false
	}
	amendment.TraceID, amendment.SpanID, amendment.Start = info.example.traceID, info.example.spanID, info.example.start
	amendment.Kind, amendment.Type, info.storedType = ptrace.SpanKind(info.kind), endpointType, endpointType
	return amendment, true
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0xa0761d6478bd642f, b^0xe7037ed1a0b428db)
	high, low = bits.Mul64(high^0x8ebc6af09c88c6e3, low^0x589965cc75374cc3)
	return high ^ low
}

func traceKey(id pcommon.TraceID) uint64 {
	return mix(binary.LittleEndian.Uint64(id[:8]), binary.LittleEndian.Uint64(id[8:]))
}

func spanKey(trace uint64, id pcommon.SpanID) uint64 {
	number := binary.LittleEndian.Uint64(id[:])
	if number == 0 {
		return 0
	}
	return mix(trace, number)
}
