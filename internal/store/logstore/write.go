package logstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spoor-apm/spoor/internal/ingest/batch"
	"github.com/spoor-apm/spoor/internal/model"
	"github.com/spoor-apm/spoor/internal/store"
)

// logBatch is a batch of log records, sorted into their tables.
type logBatch struct {
	placement *store.Placement
	expired   int
	lines     []model.Log
	// arrival is the time given to the lines that have no usable one, if there are any.
	arrival   int64
	payloads  []payloadRow
	instances map[int64]instanceRow
	events    map[int64]eventRow
	snapshots []plog.LogRecord
}

// WriteLogs stores every record in the table for its model.AttrRecord, and counts those past retention.
func (s *Store) WriteLogs(ctx context.Context, logs plog.Logs) (expired int, err error) {
	var sorted logBatch
	fingerprint := batch.OfLogs(logs)
	err = s.db.Arrange(ctx, store.LogBlocks, func(placement *store.Placement) {
		sorted = logBatch{placement: placement, lines: make([]model.Log, 0, logs.LogRecordCount()), instances: map[int64]instanceRow{}, events: map[int64]eventRow{}}
		for _, resource := range logs.ResourceLogs().All() {
			sorted.addResource(resource)
		}
	}, func() []byte { return fingerprint[:] })
	if err == nil {
		// Each table is tried, so that one that rejects its rows does not cost the others theirs.
		err = retryableFirst(s.writeLines(ctx, sorted.lines, fingerprint.With(uint64(sorted.arrival))), s.writePayloads(ctx, sorted.payloads),
			s.writeInstances(ctx, sorted.instances), s.writeEvents(ctx, sorted.events), s.writeSnapshots(ctx, &sorted))
	}
	if err != nil {
		return 0, fmt.Errorf("storing logs: %w", err)
	}
	s.sweep(ctx)
	return sorted.expired, nil
}

func (s *Store) writeSnapshots(ctx context.Context, sorted *logBatch) error {
	if s.WriteSnapshots == nil {
		return nil
	}
	orphans, err := s.WriteSnapshots(ctx, sorted.snapshots)
	sorted.expired += orphans
	return err
}

// retryableFirst keeps a rejection, which is final, from the sender until the other writes have succeeded.
func retryableFirst(errs ...error) error {
	return cmp.Or(errors.Join(slices.DeleteFunc(slices.Clone(errs), store.IsRejection)...), errors.Join(errs...))
}

func (b *logBatch) addResource(logs plog.ResourceLogs) {
	for _, scope := range logs.ScopeLogs().All() {
		line := model.Log{Resource: logs.Resource(), Scope: scope.Scope(), ResourceSchema: logs.SchemaUrl(), ScopeSchema: scope.SchemaUrl()}
		for _, record := range scope.LogRecords().All() {
			at, kept := b.placement.Place(timeOf(record))
			switch kind := text(record.Attributes(), model.AttrRecord); {
			case !kept:
				b.expired++
			case kind == model.RecordPayload && !record.TraceID().IsEmpty():
				b.addPayload(at, record)
			case kind == model.RecordInstance:
				b.addInstance(at, store.SourceOf(line.Resource.Attributes()), record)
			case kind == model.RecordEvent:
				b.addEvent(at, store.SourceOf(line.Resource.Attributes()), record)
			case kind == model.RecordSnapshot:
				b.snapshots = append(b.snapshots, record)
			default:
				line.Record = record
				b.addLine(at, line)
			}
		}
	}
}

func timeOf(record plog.LogRecord) pcommon.Timestamp {
	return cmp.Or(record.Timestamp(), record.ObservedTimestamp())
}

func text(attributes pcommon.Map, name string) string {
	if value, ok := attributes.Get(name); ok {
		return value.AsString()
	}
	return ""
}

func (b *logBatch) addLine(at time.Time, line model.Log) {
	stamp := timeOf(line.Record)
	isAhead := b.placement.IsAhead(stamp)
	if line.Time = int64(stamp); stamp == 0 || isAhead {
		line.Time, b.arrival = at.UnixNano(), at.UnixNano()
	}
	if isAhead {
		marked := plog.NewLogRecord()
		line.Record.CopyTo(marked)
		marked.Attributes().PutStr(model.AttrRepairs, fmt.Sprintf("the time (%d ns) was over a day ahead: set to the time of arrival", uint64(stamp)))
		line.Record = marked
	}
	b.lines = append(b.lines, line)
}

func (s *Store) writeLines(ctx context.Context, lines []model.Log, fingerprint batch.Fingerprint) error {
	first := s.sequence.Add(uint32(len(lines))) - uint32(len(lines))
	for i := range lines {
		lines[i].Sequence = first + uint32(i)
	}
	_, err := s.blocks.Write(ctx, fingerprint, lines)
	return err
}
