package batch

import (
	"cmp"

	"github.com/zeebo/xxh3"
	"go.opentelemetry.io/collector/pdata/plog"
)

// OfLogs is Of for log records, whose order counts. It leaves out when a record that has
// a time of its own was observed, which a receiver's second attempt does not share.
func OfLogs(logs plog.Logs) Fingerprint {
	var low, high digest
	for _, resource := range logs.ResourceLogs().All() {
		resourceHash := hashResource(resource.Resource(), resource.SchemaUrl())
		for _, scope := range resource.ScopeLogs().All() {
			origin := hashScope(resourceHash, scope.Scope(), scope.SchemaUrl())
			for _, record := range scope.LogRecords().All() {
				traceID, spanID := record.TraceID(), record.SpanID()
				content := origin.value(record.Body()).text(record.SeverityText()).text(record.EventName()).number(hashMap(record.Attributes())).
					number(pair(uint32(record.Flags()), record.DroppedAttributesCount())).number(uint64(record.SeverityNumber()))
				place := digest(cmp.Or(record.Timestamp(), record.ObservedTimestamp())).number(xxh3.Hash(traceID[:])).number(xxh3.Hash(spanID[:]))
				low = low.number(uint64(content)).number(uint64(place))
				high = high.number(uint64(place)).number(uint64(content))
			}
		}
	}
	return xxh3.Uint128{Hi: uint64(high), Lo: uint64(low)}.Bytes()
}

// With gives the fingerprint of the same batch under another circumstance, such as its time of arrival.
func (f Fingerprint) With(circumstance uint64) Fingerprint {
	return xxh3.Hash128Seed(f[:], circumstance).Bytes()
}
